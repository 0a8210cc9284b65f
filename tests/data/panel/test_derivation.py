"""Deriving variables by the codebook's rules."""

import itertools

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from support import assert_is_reference_table, extend, read_reference, refusal

from pathdtr import read_panel


def test_quit_and_plan_follow_their_rules_for_every_combination(waves):
    expected = read_reference("path/households.csv.gz")
    cases = list(itertools.product([1, 2, 3, -1, -7], [1, 2, -1, -8], [1, 2, -99988]))
    people = expected["id_s"][: len(cases)]

    def answer(wave, columns, rows):
        waves[wave] = waves[wave].set_index("PERSONID")
        waves[wave].loc[people, columns] = np.array(rows, dtype=float)
        waves[wave] = waves[wave].reset_index()

    answer(4, ["R04_AC1003", "R04_AN0105"], [case[:2] for case in cases])
    answer(2, ["R02_AN0235", "R02R_A_CUR_ESTD_CIGS"], [case[1:] for case in cases])
    panel = read_panel(waves)
    found = panel.households(["plan2", "abstinent"], required=[]).set_index("id_s").loc[people]
    yes_no = {1: 1, 2: 0}
    quit = [
        1 if s in (3, -1) else (yes_no | {-1: 0}).get(t, np.nan) if s > 0 else np.nan
        for s, t, _ in cases
    ]
    plan = [
        {1: 0, 2: 1}.get(smoker, np.nan) if a == -1 else yes_no.get(a, np.nan)
        for _, a, smoker in cases
    ]
    assert_allclose(found["quit_s"], quit)
    assert_allclose(found["plan2_s"], plan)
    assert_allclose(found["abstinent_s"], [{1: 0, 2: 0, -7: np.nan}.get(s, 1) for s, _, _ in cases])


def test_a_quit_only_outcome(waves):
    table = read_panel(waves).households(outcome="abstinent")
    stopped = waves[4].set_index("PERSONID")["R04_AC1003"].isin([3, -1]).astype(int)
    assert (table["utility"] == 1 + table["id_s"].map(stopped) + table["id_r"].map(stopped)).all()
    assert len(table) > 790


def test_a_catch_all_rule_does_not_swallow_the_unknown(waves, tmp_path):
    rules = "rules = [{ when = { smokes = 0 }, value = 1 }, { when = {}, value = 0 }]"
    ours = read_panel(waves, extend(tmp_path, f"[variables.abstinent]\n{rules}"))
    assert ours.households(outcome="abstinent").equals(
        read_panel(waves).households(outcome="abstinent")
    )


def test_fallback_names_have_their_own_codes(waves):
    for wave in (1, 2):
        table = waves[wave]
        table[f"R0{wave}R_A_AGECAT7"] = 1 + np.digitize(
            table.pop(f"R0{wave}R_A_AGE"), [25, 35, 45, 55, 65, 75]
        )
        years = table.pop(f"R0{wave}_AM0018")
        table[f"R0{wave}R_A_AM0018"] = np.where(
            years < 0, -99977, 1 + np.digitize(years, [2, 4, 5, 7, 9])
        )
    assert_is_reference_table(read_panel(waves).households())


def test_single_precision_numbers_meet_a_threshold_as_written(waves, tmp_path):
    third = waves[3].assign(R03R_A_AGE=np.where(waves[3]["R03R_A_AGE"] < 35, 20, 35.1).astype("f4"))
    third.to_stata(tmp_path / "third.dta", write_index=False)
    codebook = extend(tmp_path, "[variables.under35]\nthreshold = { below = 35.1 }")
    found = read_panel(waves | {3: tmp_path / "third.dta"}, codebook).households()
    assert found["under35_3_h"].equals(read_reference("path/households.csv.gz")["under35_3_h"])


def test_using_a_fallback_is_warned_of_with_the_nearest_names(waves, tmp_path):
    waves[2]["R02R_A_AGECAT7"] = 1
    codebook = extend(tmp_path, '[variables.under35]\ncolumn.2 = "R02R_A_AEG"')
    origin = read_panel(waves, codebook).households().attrs["pathdtr"]
    assert "since there is no R02R_A_AEG. Nearest: R02R_A_AGE" in origin


def test_presence_is_a_flag(waves, tmp_path):
    codebook = extend(tmp_path, '[panel]\npresent.2 = "TOOK_PART"')
    second = waves[2].assign(TOOK_PART=1)
    absent = waves[1].loc[~waves[1]["PERSONID"].isin(second["PERSONID"]), ["PERSONID"]]
    second = pd.concat([second, absent.assign(TOOK_PART=0)])
    assert_is_reference_table(read_panel(waves | {2: second}, codebook).households())
    assert "other values" in refusal(
        read_panel, waves | {2: second.assign(TOOK_PART="Y")}, codebook
    )
