"""Formulas mean what they do in formulaic, can be stored, and can't run code."""

from dataclasses import replace

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import STUDY1, estimates, refusal

import pathdtr
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder


@pytest.mark.parametrize(
    "formula",
    [
        "x1_s * x2_s + a_s:a_r:x3_h + x4_r",
        "(x1_s + x2_s + x3_s)**2 - x3_s",
        "0 + x1_s",
        "I(1 * (x1_s > 0.5) + (x1_r > 0.5)) + I((x2_s > 0) & (x3_s == 1))",
        "log(x1_s) + exp(x2_s):a_s + np.sqrt(x1_r) + I(x2_r > 0)",
        "C(x3_h) * x1_s + center(x2_s) + scale(x2_r) + poly(x1_r, 3)",
        "bs(x1_s, knots=[0.3, 0.6], lower_bound=-0.013, upper_bound=1.07)",
    ],
)
def test_columns_are_formulaics_before_and_after_storage(study1_table, formula):
    table = study1_table.astype({"x3_h": int})
    expected = formulaic.model_matrix(formula, table)
    columns = Columns.read(table, Encoder(formula=formula).variables)
    encoder = Encoder.model_validate_json(Encoder.learn(formula, columns).model_dump_json())
    assert list(encoder.names) == list(expected)
    assert_allclose(
        encoder.matrix(columns.take(np.arange(2))), expected[:2].astype(float), atol=1e-12
    )


def test_a_caret_is_a_power_inside_a_function_and_refused_outside(study1_table):
    caret = replace(STUDY1, propensity="exp(x1) + I(x2^2) + x3 + x4")
    assert_allclose(estimates(study1_table, caret), estimates(study1_table, STUDY1))
    assert "Write I(x**2)" in refusal(replace, STUDY1, propensity="x2^2")


def test_a_saved_rule_with_splines_and_factors_recommends_the_same(study1_table, tmp_path):
    table = study1_table.assign(**{"home area": np.where(study1_table["x4_s"], "town", "country")})
    stage = replace(
        STUDY1,
        treatment_free="cr(x1_s, df=3) + x1_r + `home area`",
        blip_s="bs(x1_s, df=4)",
        blip_both="C(x3_h)",
        flexible=True,
    )
    fit = pathdtr.dwpom(table, stage)
    fit.save(tmp_path)
    new = table.iloc[[5]]
    pd.testing.assert_frame_equal(
        pathdtr.load(tmp_path).recommend(new), fit.recommend(table).iloc[[5]]
    )
    assert "level that the fit did not have" in refusal(fit.recommend, new.assign(x3_h=3))
    assert "beyond upper and/or lower" in refusal(fit.recommend, new.assign(x1_s=7))
    stored = (tmp_path / "results.json").read_text()
    assert not any(f"{value}," in stored for value in table["x1_s"].quantile([0, 0.5, 1]))


@pytest.mark.parametrize(
    "formula",
    [
        "I(open('{marker}', 'w'))",
        "{{open('{marker}', 'w').close() or x}}",
        "I(__import__('os').mkdir('{marker}'))",
        "np.save('{marker}', x)",
        "I(x.to_csv('{marker}'))",
        "C(x, levels=open('{marker}', 'w'))",
        "C(x, contr.treatment(open('{marker}', 'w')))",
        "I([open('{marker}', 'w') for _ in x])",
        "I((lambda: x)())",
        "I(x[0])",
        "I(x.__class__)",
        "log(x, out=x)",
        "bs(x, _state=1)",
        "I(x + 9**9**9**9)",
        "I('a' * 99999999999 == x)",
        "Q('x')",
        """{{poly(x, `a'`="'", `=open('{marker}', 'w'), `=1)#`=1)#`}}""",
        """center(x, '"] + open("{marker}", "w") + ["')""",
        "I(0 < x < 1)",
        "I(x > 0 && z == 1)",
        "`log(x)` + log(x)",
        "`1`",
        "x / z",
        "y ~ x",
        "x | z",
        "x + (",
        "(" * 2000 + "x" + ")" * 1999,
    ],
)
def test_only_listed_functions_are_allowed(formula, tmp_path):
    marker = tmp_path / "ran"
    assert "The formula" in refusal(pathdtr.Stage, "a", formula.format(marker=marker.as_posix()))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "formula",
    [
        " * ".join(f"x{k}" for k in range(40)),
        "(" + " + ".join(f"x{k}" for k in range(30)) + ")**30",
        " + ".join(f"x{k}" for k in range(400)),
        "x + " * 5000 + "x",
        "bs(x, df=1000000)",
        "poly(x, 1000000)",
    ],
    ids=range(6),
)
def test_oversized_formulas_are_refused_before_any_work(formula):
    assert "limit" in refusal(pathdtr.Stage, "a", formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("log(x3_s)", "log(x3_s) is infinite or undefined"),
        ("C(x1_s)", "levels in a C() term"),
        (
            ":".join(f"bs({x}, df=30)" for x in ("x1_s", "x1_r", "x2_s", "x2_r")),
            "columns in a model",
        ),
    ],
)
def test_terms_that_cannot_be_built_are_refused(study1_table, formula, message):
    assert message in refusal(estimates, study1_table, replace(STUDY1, treatment_free=formula))
