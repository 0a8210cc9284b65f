"""Saving and loading results."""

import json
import pickle

import pandas as pd
import pytest
from support import refusal

import pathdtr
from pathdtr.results.stored import FORMAT


def test_a_loaded_or_pickled_fit_is_the_same_fit(saved, path_fit, path_table):
    for same in (pathdtr.load(saved), pickle.loads(pickle.dumps(path_fit))):
        assert same.comparison.equals(path_fit.comparison)
        assert same.recommend(path_table, 2).equals(path_fit.recommend(path_table, 2))
        assert same.summary() == path_fit.summary()


def test_damaged_results_are_refused(saved, tmp_path):
    whole = (saved / "results.json").read_text()
    hostile = whole.replace('"formula": "plan3_h"', '"formula": "I(open(1))"')
    for text, message in (
        (whole[:-99], "not a whole"),
        (whole.replace(f'"format": {FORMAT}', f'"format": {FORMAT + 1}'), "Upgrade"),
    ):
        (tmp_path / "results.json").write_text(text)
        assert message in refusal(pathdtr.load, tmp_path)
    (tmp_path / "results.json").write_text(hostile)
    profile = pd.DataFrame({"under35_3_s": [0], "under35_3_r": 0, "plan3_h": 0})
    assert "not allowed" in refusal(lambda: pathdtr.load(tmp_path).recommend(profile, 3))


def test_results_json_is_standard_json(saved):
    assert (
        json.loads((saved / "results.json").read_text(), parse_constant=pytest.fail)["format"] == 4
    )
