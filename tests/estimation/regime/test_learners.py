"""Learned joint propensities."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import FEW_FAY, STUDY1, path_stages

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.estimation.regime import classifier
from pathdtr.simulation.running import STUDIES


@pytest.mark.parametrize(
    "learner", [make_pipeline(StandardScaler(), LogisticRegression()), KNeighborsClassifier(150)]
)
def test_any_classifier_serves_with_weights_and_replicates(path_table, learner):
    usual, learned = (
        pathdtr.dwpom(path_table, replace(path_stages()[2], learner=own), design=FEW_FAY)
        for own in (None, learner)
    )
    assert 0.001 < np.abs(learned.blips["estimate"] - usual.blips["estimate"]).max() < 0.4
    assert learned.table("propensity").empty
    assert not hasattr(learner, "classes_")


def test_a_learner_never_predicts_a_household_that_it_was_trained_on(study1_table):
    """A nearest neighbour would otherwise give each household its own configuration for certain."""
    stage = replace(STUDY1, learner=KNeighborsClassifier(1))
    fit = pathdtr.dwpom(study1_table, stage, inference="none")
    assert fit._results.description.stages[0].arms[1].received[2] < 0.01


def test_a_learner_corrects_a_wrong_treatment_model():
    trials = STUDIES["learned"].settings[0].sample
    regrets = [[run()["MRV"] for run in trials(generator(0, "test", k)).values()] for k in range(4)]
    logistic, trees = np.mean(regrets, axis=0)
    assert trees < logistic / 2


def test_the_orthogonal_fit_needs_its_learner_only_in_the_full_sample(study1_table, monkeypatch):
    from sklearn.naive_bayes import GaussianNB

    fits, fit = [], classifier._fit
    monkeypatch.setattr(classifier, "_fit", lambda *given: fits.append(1) or fit(*given))
    stage = pathdtr.Stage("a", "x1_s", propensity="x1", learner=GaussianNB())
    pathdtr.dwpom(study1_table, stage, balancing="orthogonal", resamples=6, jobs=1).summary()
    assert len(fits) == classifier.CROSS_FITTING_FOLDS
