"""Censoring weights: who counts as lost, and that the weights are those made by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit
from statsmodels.genmod.families import Binomial

import pathdtr
from pathdtr import PathdtrError, Stage, SurveyDesign
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.regime.weighting import weigh

STAGES = [
    Stage("a1", "x1", propensity="x1", censoring="x1 + a1"),
    Stage("a2", "x1 + a1 + x2", propensity="x2", eligible="smoker2 == 1", censoring="x2 + a2"),
]
UNCENSORED = [Stage(**vars(stage) | {"censoring": None}) for stage in STAGES]
REPLICATES = [f"w{k}" for k in range(1, 5)]
DESIGN = SurveyDesign("w", REPLICATES, method="bootstrap")


def cohort(n=900, seed=0):
    """`lost` is the stage after which each person left, or 0."""
    rng = np.random.default_rng(seed)

    def flip(log_odds):
        return 1.0 * (rng.random(n) < expit(log_odds))

    x1 = rng.normal(size=n)
    a1 = flip(0.5 * x1)
    x2, smoker2 = x1 / 2 + a1 / 2 + rng.normal(size=n), flip(1.5 - a1 / 2)
    a2 = flip(0.5 * x2)
    y = flip(-1 + x2 + a2 * smoker2 / 2)
    lost = np.select([flip(1.5 + x1 / 2 - a1) == 0, flip(1.5 - x2 + a2) == 0], [1, 2])
    table = pd.DataFrame({"x1": x1, "a1": a1, "x2": x2, "smoker2": smoker2, "a2": a2, "y": y})
    table.loc[lost == 1, ["x2", "smoker2", "a2"]] = np.nan
    table.loc[lost > 0, "y"] = np.nan
    w = rng.uniform(1, 3, n)
    return table.assign(lost=lost, w=w, **{k: w * rng.gamma(4, 0.25, n) for k in REPLICATES})


def as_pairs(table):
    halves = [half.reset_index(drop=True) for half in (table[::2], table[1::2])]
    pairs = halves[0].add_suffix("_s").join(halves[1].add_suffix("_r"))
    return pairs.assign(utility=1 + pairs.y_s + pairs.y_r)


def p_stay(rows, stays, formula, weight):
    data = rows.assign(stays=1 * stays)
    model = smf.glm(f"stays ~ {formula}", data, family=Binomial(), var_weights=weight[rows.index])
    return model.fit(tol=1e-12).fittedvalues


def by_hand(table, weight):
    seen = table[(table.lost != 1) & table.x2.notna()]
    first = p_stay(table, table.lost != 1, "x1 + a1", weight)
    return weight / first / p_stay(seen, seen.lost == 0, "x2 + a2", weight)


def problem_of(table, stages=STAGES, outcome="y", **options):
    return set_up(table, stages, outcome, None, Options(**options)).problem


def weights_of(problem):
    return weigh(problem, np.ones((1, len(problem.table))), with_propensities=False).weights[0]


def test_every_estimate_and_replicate_is_as_with_weights_made_by_statsmodels():
    table = cohort()
    weighted = table.assign(**{k: by_hand(table, table[k]) for k in ["w", *REPLICATES]})
    ours = pathdtr.dwpom(table, STAGES, "y", design=DESIGN)
    theirs = pathdtr.dwpom(weighted[table.lost == 0], UNCENSORED, "y", design=DESIGN)
    for name in ("coefficients", "table1"):
        columns = ["estimate", "se"]
        np.testing.assert_allclose(
            ours.table(name)[columns], theirs.table(name)[columns], atol=1e-6
        )
    for column in ("chance", "estimate"):
        np.testing.assert_allclose(
            *(
                fit.table("contrasts").query("policy == 'Treat everyone'")[column]
                for fit in (ours, theirs)
            ),
            atol=1e-6,
        )
    flow = ours.table("flow").set_index("text")["count"].filter(like="Lost after")
    assert flow.tolist() == [(table.lost == 1).sum(), (table.lost == 2).sum()]


def test_completeness_weights_multiply_them_and_are_fitted_to_those_followed():
    table = cohort()
    table.loc[::7, "x2"] = np.nan
    one, followed = pd.Series(1.0, table.index), table[table.lost == 0]
    expected = by_hand(table, one) / p_stay(followed, followed.x2.notna(), "x1", one)
    problem = problem_of(table, completeness="x1")
    np.testing.assert_allclose(weights_of(problem), expected.dropna(), rtol=1e-6)


def test_imputation_fills_unknown_answers_but_no_missed_wave():
    table = cohort()
    table.loc[::15, "x2"] = np.nan
    fit = pathdtr.dwpom(table, STAGES, "y", design=DESIGN, imputations=2)
    assert fit.table("missing")["count"][0] == (table.x2.isna() & (table.lost == 0)).sum()
    whole = pathdtr.dwpom(cohort(), STAGES, "y", design=DESIGN)
    np.testing.assert_allclose(*(f.table("coefficients").estimate for f in (fit, whole)), atol=0.2)


PAIR_STAGES = [
    Stage("a1", "x1_h", propensity="x1", censoring="x1_h + a1_h"),
    Stage("a2", "a1_h + smoker2_h", eligible="smoker2 == 1", censoring="x2_h + a2_h"),
]


def test_a_pair_is_lost_with_the_first_of_its_members():
    pairs = as_pairs(cohort())
    first = pairs[["lost_s", "lost_r"]].replace(0, np.nan).min(axis=1).fillna(0)
    assert (problem_of(pairs, PAIR_STAGES, "utility").dropout.lost_after == first).all()


@pytest.mark.parametrize("options", [{"symmetric": True}, {"relabellings": 2}])
def test_further_fits_of_pairs_get_the_weights(options):
    fit = pathdtr.dwpom(as_pairs(cohort(1600)), PAIR_STAGES, resamples=4, **options)
    assert len(fit.table("members")) and (options.get("symmetric") or len(fit.table("relabelling")))


def test_those_whose_event_settles_their_outcome_are_not_at_risk():
    table = cohort()
    died = table.smoker2 == 0
    table.loc[died, ["x2", "a2", "y", "lost"]] = np.nan, np.nan, 1, 0
    one = pd.Series(1.0, table.index)
    expected = by_hand(table, one).where(~died, 1 / p_stay(table, table.lost != 1, "x1 + a1", one))
    np.testing.assert_allclose(weights_of(problem_of(table)), expected[table.lost == 0], rtol=1e-6)


def test_one_stage_falls_back_from_the_sandwich_only_if_someone_is_lost():
    table = cohort()
    assert set_up(table, STAGES[:1], "y", None, Options()).kind == "bootstrap"
    setup = set_up(table.dropna(), STAGES[:1], "y", None, Options())
    assert setup.kind == "sandwich" and "no one lost" in [note.kind for note in setup.notes]
    with pytest.raises(PathdtrError, match="The sandwich covers"):
        set_up(table, STAGES[:1], "y", None, Options(inference="sandwich"))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a2", "`censoring` uses a2"),
        ("y", "`censoring` uses y"),
        ("x2", "`censoring` uses x2"),
        ("x9", "no column x9"),
        ("x1 + I(2 * x1)", "censoring model has aliased terms"),
        (None, "lost after stage 1, which has no `censoring`"),
    ],
)
def test_a_faulty_censoring_model_is_refused(formula, message):
    with pytest.raises(PathdtrError, match=message):
        problem_of(cohort(), [Stage("a1", censoring=formula), STAGES[1]])


def test_blanks_that_are_not_clearly_a_loss_are_refused():
    table = cohort()
    returned = table.copy()
    returned.loc[table.index[table.lost == 0][:3], ["a2", "x2"]] = np.nan
    with pytest.raises(PathdtrError, match="has blanks in"):
        problem_of(returned)
    table.loc[table.index[table.lost == 1][:3], "x2"] = 0.5
    with pytest.raises(PathdtrError, match=r"3 rows .* yet have x2"):
        problem_of(table, imputations=2)


def test_a_baseline_variable_that_only_a_later_stage_uses_is_no_sign_of_being_seen():
    table = cohort().assign(male=lambda rows: rows.index % 2)
    stages = [STAGES[0], Stage("a2", "a1 + male", eligible="smoker2 == 1", censoring="male")]
    assert (problem_of(table, stages).dropout.lost_after == table.lost).all()


def test_the_weights_give_the_published_estimate_in_nhefs(external):
    table = pd.read_csv(external / "real" / "nhefs.csv.gz")
    terms = "sex + race + C(education) + C(exercise) + C(active)" + "".join(
        f" + {name} + I({name} ** 2)" for name in ("age", "smokeintensity", "smokeyrs", "wt71")
    )
    table["gained"] = (table.wt82_71 > 0).astype(float).where(table.censored == 0)
    stage = Stage("qsmk", terms, propensity=terms, censoring=f"qsmk + {terms}")
    problem = problem_of(table, [stage], "gained")
    weighting = weigh(problem, np.ones((1, len(table))))
    kept = table[table.censored == 0]
    residual = weighting.weights[0] * (kept.qsmk - weighting.propensities[1].joint[1, 0])
    # Hernan and Robins's g-estimate of the weight gained by quitting, recomputed in R.
    assert residual @ kept.wt82_71 / (residual @ kept.qsmk) == pytest.approx(3.445899, abs=1e-5)
