"""`cluster`: copies of a row are worth no more than the row, whatever is estimated from them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import refusal, warned

import pathdtr
from pathdtr.analysis.setup.setup import set_up
from pathdtr.estimation.problem.options import Options
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort

PERSON = pathdtr.Stage("ecig1", "plan1 + male", propensity="plan1", blip="under35_1")
PAIR = pathdtr.Stage("ecig1", "plan1_h", propensity="plan1", blip_both="0")
WEIGHTED = pathdtr.SurveyDesign("weight")


def smokers(count, members=1):
    cohort = simulate_cohort(np.random.default_rng(3), count, Mechanism(0.5, 0.5, waves=2), members)
    table = cohort.table("quit")
    table = table.assign(utility=table["quit"]) if members == 1 else table
    name = "id" if members == 1 else "household"
    return table.assign(**{name: [f"P{number:09}" for number in range(count)]})


def thrice(table):
    return pd.concat([table.assign(start=start) for start in (1, 2, 3)], ignore_index=True)


def assert_same_numbers(once, repeated, *tables):
    for name in tables:
        expected, actual = (fit.table(name).select_dtypes(float) for fit in (once, repeated))
        assert expected.notna().any(axis=None)
        pd.testing.assert_frame_equal(actual, expected, rtol=1e-4, atol=1e-6, obj=name)


@pytest.mark.parametrize("people", [60, 400])  # The smaller needs the bound for sparse data.
def test_copies_change_no_estimate_interval_or_test(people):
    table, options = smokers(people), {"design": WEIGHTED, "min_count": 0}
    once = pathdtr.dwpom(table, PERSON, **options)
    repeated = pathdtr.dwpom(thrice(table), PERSON, cluster="id", **options)
    assert warned(once, "floored blip") or people > 60
    pd.testing.assert_frame_equal(repeated.blips, once.blips, rtol=1e-5)
    assert_same_numbers(once, repeated, "overall", "contrasts", "evaluators")


@pytest.mark.parametrize(
    "options",
    [
        {"inference": "bootstrap", "resamples": 10},
        {"inference": "adaptive", "resamples": 10},
        {"inference": "none", "folds": 3},
        {"inference": "none", "penalty": "weak"},
        {"design": pathdtr.SurveyDesign(strata="white", method="bootstrap", count=10)},
    ],
)
def test_resamples_and_folds_take_whole_people(options):
    table = smokers(400)
    once = pathdtr.dwpom(table, PERSON, **options).blips
    repeated = pathdtr.dwpom(thrice(table), PERSON, cluster="id", **options).blips
    pd.testing.assert_frame_equal(repeated, once, rtol=1e-5)


def test_a_learner_is_never_trained_on_the_person_whom_it_predicts():
    from sklearn.linear_model import LogisticRegression

    learner = LogisticRegression(C=1e12, tol=1e-10, solver="newton-cholesky")
    table, stage = smokers(400), replace(PERSON, learner=learner)
    once = pathdtr.dwpom(table, stage, inference="none").blips
    repeated = pathdtr.dwpom(thrice(table), stage, inference="none", cluster="id").blips
    pd.testing.assert_frame_equal(repeated, once, rtol=1e-5)


def test_a_pair_is_relabelled_in_all_its_rows_at_once():
    table, options = smokers(300, members=2), {"relabellings": 4, "min_count": 0}
    once = pathdtr.dwpom(table, PAIR, **options)
    repeated = pathdtr.dwpom(thrice(table), PAIR, cluster="household", **options)
    assert_same_numbers(once, repeated, "relabelling", "members")
    assert "900 pair-waves from 300 pairs" in repeated.summary()


def test_imputation_gives_a_person_one_sex_and_learns_from_their_other_rows():
    table = thrice(smokers(300))
    table.loc[:5, "plan1"] = 1 - table.loc[:5, "plan1"]  # So that plans are seen to change.
    truth = table.copy()
    table.loc[table["id"] < "P000000040", "male"] = np.nan
    table.loc[100:199, ["male", "plan1"]] = np.nan
    setup = set_up(table, [PERSON], "utility", None, Options(imputations=2, cluster="id"))
    for problem in setup.problems:
        male, plan = problem.columns["male"], problem.columns["plan1"]
        assert np.ptp(male.reshape(3, -1), axis=0).max() == 0
        assert (male[100:200] == truth["male"][100:200]).all()
        assert (plan[100:200] == truth["plan1"][100:200]).mean() > 0.9


def test_four_people_are_too_few_however_many_rows_they_have():
    table = pd.DataFrame({"id": [1, 2, 3, 4], "a": [0, 0, 1, 1], "utility": [0, 1, 0, 1]})
    message = refusal(pathdtr.dwpom, thrice(table), pathdtr.Stage("a"), cluster="id")
    assert "fewer distinct people than `min_count`" in message


def test_repeated_people_are_refused_or_noticed_without_cluster():
    table = thrice(smokers(200))
    assert "`cluster`" in refusal(pathdtr.dwpom, table, PERSON)
    renamed = table.rename(columns={"id": "PERSONID"}).drop(columns="start")
    for unidentified in (renamed, table.drop(columns="id")):
        assert warned(pathdtr.dwpom(unidentified, PERSON, inference="none"), "repeated people")
    fit = pathdtr.dwpom(renamed, PERSON, inference="none", cluster="PERSONID")
    assert not warned(fit, "repeated people", "copies")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({}, {"cluster": "idd"}, "no column idd"),
        ({"who": [None, *range(599)]}, {"cluster": "who"}, "blank in 1 rows"),
        ({"who": 1}, {"cluster": "who"}, "same in every row"),
        ({"who": range(600)}, {"cluster": "who"}, "another value of `cluster`"),
        ({"start": 1}, {"cluster": "id"}, "within one `start`"),
        ({}, {"cluster": "male"}, "not a covariate"),
        (
            {},
            {"cluster": "id", "design": pathdtr.SurveyDesign(psu="start", method="jk1")},
            "different PSUs",
        ),
    ],
)
def test_a_cluster_that_cannot_be_right_is_refused(change, options, words):
    assert words in refusal(pathdtr.dwpom, thrice(smokers(200)).assign(**change), PERSON, **options)


def test_replicates_that_are_numbered_otherwise_at_one_wave_are_noticed():
    table = thrice(smokers(200))
    names = [f"weight{number}" for number in range(1, 101)]
    fay = pathdtr.SurveyDesign("weight", names, "fay", 0.3)

    def kinds():
        setup = set_up(table, [PERSON], "utility", fay, Options(cluster="id"))
        return {note.kind for note in setup.notes}

    assert "replicates split people" not in kinds()
    table.loc[400:, names] = table.loc[400:, names[::-1]].to_numpy()
    assert "replicates split people" in kinds()
