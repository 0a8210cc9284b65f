"""`solve` is a pure function: what the full sample decides reaches replicates as a value."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import FEW_FAY, METHODS, path_stages

from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.secondary_analyses import rule_findings, secondary_analyses
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.kernels import ordinal, propensity
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.regime.solve import solve
from pathdtr.results.description import describe
from pathdtr.results.estimates import estimates_of
from pathdtr.results.tables.catalogue import further_fits


def test_no_call_changes_a_later_one(path_table):
    stages = [replace(stage, flexible=True) for stage in path_stages()[1:]]
    setup = set_up(path_table, stages, "utility", FEW_FAY, Options(compare=METHODS))
    problem, base, block = setup.problem, setup.design.base[None], setup.design.block(range(3))
    untouched = pickle.loads(pickle.dumps(problem))
    solve(problem, block[:1])
    found = solve(problem, block, solve(problem, base)).coefficients
    for model, rows in solve(untouched, block, solve(untouched, base)).coefficients.items():
        assert_array_equal(found[model], rows)


def test_a_row_of_a_block_is_that_rows_own_fit(path_table):
    setup = set_up(path_table, path_stages(), "utility", FEW_FAY, Options(compare=METHODS))
    problem, block = setup.problem, setup.design.block(range(3))
    together = solve(problem, block, solve(problem, setup.design.base[None])).coefficients
    for model, alone in solve(problem, block[2:]).coefficients.items():
        assert_allclose(together[model][2:], alone, atol=1e-5)


def test_nothing_after_inference_fits_a_model(path_table, monkeypatch):
    table = path_table.assign(utility=path_table["utility"].mask(np.arange(790) % 9 == 0))
    options = Options(completeness="male_h", relabellings=2)
    analysis = analyse(set_up(table, path_stages(), "utility", FEW_FAY, options), Runner())
    secondary = secondary_analyses(analysis, rule_findings(analysis), further_fits())
    for kernel in (ordinal, propensity):
        monkeypatch.setattr(kernel, "maximise", lambda *_, **__: pytest.fail("A model was fitted."))
    tables = describe(analysis, estimates_of(analysis), secondary).description
    assert tables.values
    assert tables.relabelling
