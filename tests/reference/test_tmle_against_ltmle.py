"""TMLE and the followers' weighted mean against R's ltmle, run under each set of weights."""

import pytest
from numpy.testing import assert_allclose
from support import FAY, read_reference

import pathdtr


def stage(j, outcome_history="", blip_history="", treatment_history=""):
    known = f"white + college + under35_{j} + plan{j} + daily{j}"
    return pathdtr.Stage(
        f"ecig{j}",
        known + outcome_history,
        blip=f"under35_{j}" + blip_history,
        propensity=known + treatment_history,
    )


STAGES = [
    stage(1),
    stage(2, " + smoker2 + ecig1", " + ecig1", " + smoker2 + ecig1"),
    stage(3, " + smoker3 + ecig1 + ecig2", " + ecig2", " + smoker3 + ecig2"),
]


@pytest.fixture(scope="module")
def fit():
    return pathdtr.dwpom(
        read_reference("tmle/people.csv.gz"),
        STAGES,
        "abstinent",
        design=FAY,
        policies={"Under 35 only": [f"under35_{j} == 1" for j in (1, 2, 3)]},
        evaluator="tmle",
        min_count=0,
    )


def test_risks_differences_and_their_errors(fit):
    theirs = read_reference("tmle/values.csv").set_index("policy")
    rows = fit.table("evaluators").set_index(["evaluator", "policy"])
    ours = rows.loc["tmle"].loc[theirs.index]
    assert_allclose(ours[["chance", "estimate"]], theirs[["risk", "difference"]], rtol=0, atol=1e-6)
    assert_allclose(ours[["chance_se", "se"]], theirs[["risk_se", "difference_se"]], rtol=1e-4)
    weighted = rows.loc["weighted"].loc[theirs.index, "chance"]
    assert_allclose(weighted, theirs["weighted_followers"], rtol=0, atol=1e-6)


def test_as_the_main_evaluator_it_gives_the_contrasts_and_the_headline(fit):
    theirs = read_reference("tmle/values.csv").set_index("policy")["difference"]
    rows = fit.table("contrasts").query("against == 'Treat no one'").set_index("policy")
    assert_allclose(rows["estimate"], theirs[rows.index], rtol=0, atol=1e-6)
    assert_allclose(fit.table("sensitivity")["everyone"], theirs["Treat everyone"], atol=1e-6)
