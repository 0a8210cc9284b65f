"""The check of the blips against TMLE must not cry wolf where the two are one estimator."""

import numpy as np
import pandas as pd
import pytest
from support import warned

import pathdtr


@pytest.mark.parametrize("seed", range(3))
def test_a_gap_that_only_the_penalty_makes_is_no_disagreement(seed):
    rng = np.random.default_rng(seed)
    a = 1 * (rng.random(1000) < 0.3)
    table = pd.DataFrame({"a": a, "y": 1 * (rng.random(1000) < 0.2 + 0.3 * a)})
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "y", penalty="weak", jobs=1)
    rows = fit.table("evaluators").query("policy == 'Treat everyone'").set_index("evaluator")
    assert 0 < abs(rows["estimate"]["blips"] - rows["estimate"]["tmle"]) < 0.005
    assert rows["gap_p_value"]["tmle"] > 0.05
    assert not warned(fit, "evaluators disagree")
