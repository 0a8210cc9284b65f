"""Codes, rules and pairing: what a codebook can say, and what it must."""

import itertools
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_allclose
from support import DELIVERY, ROOT, assert_is_reference_table, extend, read_reference, refusal

from pathdtr import read_panel, read_table

SMALL = """format = 1
[panel]
layout = "long"
wave_column = "wave"
waves = [1, 2]
person = "id"
household = "home"
[codes.missing]
-9 = "refused"
[weights]
weight = "w"
wave = 1
[households]
outcome = "well"
[variables.age]
wave = 1
column = "age"
range = [0, 120]
[variables.well]
wave = 2
column = "score"
range = [0, 10]
threshold = { at_least = 6.5 }
"""


@pytest.fixture
def small(tmp_path):
    """Households of two, of three, of two who part, and of one."""
    first = pd.DataFrame(
        {
            "id": [10, 9, 3, 2, 1, 20, 21, 30],
            "home": list("AABBBCCD"),
            "age": [40, 45, 70, 17, 30, 50, 50, 60],
            "w": [1, 4, 2, 2, 8, 3, 3, 5],
            "wave": 1,
        }
    )
    second = first.assign(
        wave=2, home=list("AABBBCED"), score=[6.5, 6.4, 9, 9, 0, 1, 7, 3], w=np.nan
    )
    (tmp_path / "small.toml").write_text(SMALL)
    return read_panel(pd.concat([first, second]), tmp_path / "small.toml")


@pytest.mark.parametrize(
    ("options", "pairs"),
    [
        ({}, ["9 10", "1 2", "20 21"]),
        ({"descending": True}, ["10 9", "3 2", "21 20"]),
        ({"order_by": "age"}, ["10 9", "2 1", "20 21"]),
        ({"order_by": "age", "descending": True}, ["9 10", "3 1", "20 21"]),
        ({"larger": "exclude"}, ["9 10", "20 21"]),
        ({"eligible": {"age": {"at_least": 18}}, "larger": "exclude"}, ["9 10", "1 3", "20 21"]),
        ({"together": [2]}, ["9 10", "1 2"]),
    ],
)
def test_pairing_options(small, options, pairs):
    table = small.households(**options)
    assert (table["id_s"] + " " + table["id_r"]).tolist() == pairs


@pytest.mark.parametrize(
    ("rule", "weights"),
    [("mean", [2.5, 5, 3]), ("geometric_mean", [2, 4, 3]), ("s", [4, 8, 3]), ("r", [1, 2, 3])],
)
def test_pair_weights_and_thresholds(small, rule, weights):
    table = small.households(pair_weight=rule)
    assert_allclose(table["weight"], weights)
    assert table[["well_s", "well_r", "utility", "age_h"]].iloc[0].tolist() == [0, 1, 2, 85]


def test_bad_household_options_are_refused(small):
    assert "largr: this key is unknown" in refusal(small.households, largr="exclude")
    assert "must be 0 or 1" in refusal(small.households, outcome="age")
    assert "No household is left" in refusal(small.households, eligible={"age": {"above": 65}})
    assert "no variable agee" in refusal(small.households, ["agee"])


def test_every_household_is_accounted_for():
    flow = json.loads(read_panel(DELIVERY).households().attrs["pathdtr"])["flow"]
    left = 1700 - np.cumsum([sum(step["lost"].values()) for step in flow])
    assert left.tolist() == [1700, 1050, 856, 790]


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


def test_a_codebook_can_extend_another_and_change_one_name(waves, tmp_path):
    waves[1] = waves[1].rename(columns={"R01_HHID": "HOME"})
    waves[2] = waves[2].rename(columns={"R02R_A_AGE": "R02R_A_AGE_YRS"})
    problems = refusal(read_panel, waves).split("\n")
    assert "no column R01_HHID" in problems[0]
    assert "Nearest: R02R_A_AGE_YRS" in problems[1]
    changes = '[panel]\nhousehold.1 = "HOME"\n[variables.under35]\ncolumn.2 = "R02R_A_AGE_YRS"'
    assert_is_reference_table(read_panel(waves, extend(tmp_path, changes)).households())


@pytest.mark.parametrize(
    "form", ["({0:.0f}) {0:.0f} = Some label", "{0:.0f} = Some label", "{0:03.0f}"]
)
def test_labels_give_the_same_result_as_codes(waves, form):
    for wave in (1, 2, 3, 4):
        names = waves[wave].select_dtypes(float).columns
        waves[wave][names] = waves[wave][names].map(form.format).astype("category")
    assert_is_reference_table(read_panel(waves).households())


def test_an_unlisted_code_names_the_file_variable_code_and_count(waves, tmp_path):
    waves[3].loc[:4, "R03_AV1003EC"] = 4
    waves[2].loc[:1, "R02R_A_AGE"] = 999
    pyreadstat.write_sav(waves[3], tmp_path / "third.sav")
    message = refusal(read_panel, waves | {3: tmp_path / "third.sav"})
    assert (
        "third.sav: R03_AV1003EC (ecig3) has codes that the codebook doesn't list: 4 in 5 rows"
        in message
    )
    assert "999 in 2 rows" in message


def test_a_user_missing_code_within_the_valid_range_is_not_a_value(waves, tmp_path):
    waves[2].loc[:1, "R02R_A_AGE"] = 99
    pyreadstat.write_sav(waves[2], tmp_path / "second.sav", missing_ranges={"R02R_A_AGE": [99]})
    data = waves | {2: tmp_path / "second.sav"}
    assert "99 (which the file declares missing)" in refusal(read_panel, data)
    assert (
        len(
            read_panel(
                data, extend(tmp_path, '[variables.under35.missing]\n99 = "refused"')
            ).households()
        )
        <= 790
    )


def test_blanked_skips_stop_the_run_until_blanks_are_declared(waves, tmp_path):
    waves[2]["R02_AO1003C"] = waves[2]["R02_AO1003C"].mask(waves[2]["R02_AO1003C"] == -1)
    assert 'say what blanks mean: blank = "skip"' in refusal(read_panel, waves)
    assert_is_reference_table(
        read_panel(waves, extend(tmp_path, '[variables.ecig]\nblank = "skip"')).households()
    )
    assert (
        len(read_panel(waves, extend(tmp_path, '[variables.ecig]\nblank = "unknown"')).households())
        < 400
    )


def test_the_codebook_decides_what_special_missing_letters_mean(waves, tmp_path):
    codes = waves[2]["R02_AO1003C"]
    waves[2]["R02_AO1003C"] = codes.astype(object).mask(codes == -1, "s").mask(codes < -1, "r")
    path = tmp_path / "second.dta"
    pyreadstat.write_dta(waves[2], path, missing_user_values={"R02_AO1003C": ["r", "s"]})
    assert ".R in 10 rows, .S in 1070 rows" in refusal(read_panel, waves | {2: path})
    codebook = extend(tmp_path, '[codes]\nskip = [-1, ".S"]\nmissing.".R" = "refused"')
    for second in (path, read_table(path).sample(frac=1, random_state=0)):
        assert_is_reference_table(read_panel(waves | {2: second}, codebook).households())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[variables.male]\ncolum = "X"', "variables.male.colum: this key is unknown"),
        ('[variables.new]\nwave = 1\ncolumn = "X"', "list its `codes`"),
        ("[variables.male]\nwave = 7", "Add that to [panel] waves"),
        ('[variables.male]\ncolumn = "PERSONID"', "which is an identifier"),
        ('[variables.ecig]\ncolumn.default = "R0{wave}_NEW"', "no column R02_NEW"),
        ('[variables.male]\ncodes = { 1 = 1, 2 = 0, "N/A" = 0 }', "are blanks"),
        ("[variables.under35]\nthreshold = { below = 18, above = 65 }", "no number is within"),
        ('[panel]\nlayout = "wide"\n[variables.ecig]\ncolumn = "E"', "one column at several waves"),
        ('[variables.male]\ncodes = { 1 = 1, 2 = "no" }', "mix numbers and text"),
        ("[households]\neligible = { smoker = 2 }", "not for the raw codes"),
        ("[households]\neligible = { smokr = 1 }", "Nearest: smoker"),
        ("[variables.quit]\nrules = [{ when = { quit = 1 }, value = 1 }]", "in a circle"),
        (
            "[variables.quit]\nrules = [{ when = { smokes = 0 }, value = 1 }]",
            "for whom smokes4 is 1",
        ),
        ('[files]\nwaves = "C:\\Users\\data"', "single quotes"),
        ('[files]\nwaves = "data\\new"', "single quotes"),
        ("title = \u201cPATH\u201d", "curly quotation marks"),
        ("# " + "x" * 1_000_000, "Too many bytes"),
    ],
    ids=range(17),
)
def test_faulty_codebooks_are_refused(waves, tmp_path, text, message):
    assert message in refusal(read_panel, waves, extend(tmp_path, text))


def test_format_versions_and_loops(waves, tmp_path):
    path = tmp_path / "codebook.toml"
    for text, message in (
        ("format = 2", "Upgrade"),
        ("", "format = 1"),
        ('format = 1\nextends = "codebook.toml"', "extends itself"),
    ):
        path.write_text(text)
        assert message in refusal(read_panel, waves, path)
    path.rename(tmp_path / "codebook.toml.txt")
    assert "but there is codebook.toml.txt" in refusal(read_panel, waves, path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_codebook_saved_by_notepad(waves, tmp_path, encoding):
    text = (ROOT / "codebooks" / "path_restricted.toml").read_text().replace('"Male"', '"Mâle"')
    (tmp_path / "codebook.toml").write_text(text, encoding=encoding, newline="\r\n")
    table = read_panel(waves, tmp_path / "codebook.toml").households()
    assert_is_reference_table(table)
    assert "Mâle" in table.attrs["pathdtr"]


def test_a_text_code_is_not_a_special_missing_letter(waves, tmp_path):
    sex = waves[1]["R01R_A_SEX"]
    waves[1]["R01R_A_SEX"] = sex.map({1: "M", 2: "F"}).fillna(".M")
    codes = waves[2]["R02_AO1003C"]
    waves[2]["R02_AO1003C"] = codes.astype(object).mask(codes < -1, "M")
    text = '[codes.missing]\n".M" = "refused"\n[variables.male]\ncodes = { M = 1, F = 0 }'
    assert_is_reference_table(read_panel(waves, extend(tmp_path, text)).households())


def test_single_precision_numbers_meet_a_threshold_as_written(waves, tmp_path):
    third = waves[3].assign(R03R_A_AGE=np.where(waves[3]["R03R_A_AGE"] < 35, 20, 35.1).astype("f4"))
    third.to_stata(tmp_path / "third.dta", write_index=False)
    codebook = extend(tmp_path, "[variables.under35]\nthreshold = { below = 35.1 }")
    found = read_panel(waves | {3: tmp_path / "third.dta"}, codebook).households()
    assert found["under35_3_h"].equals(read_reference("path/households.csv.gz")["under35_3_h"])


def test_an_extension_can_change_how_a_variable_is_made(waves, tmp_path):
    text = (
        "[variables.college]\nrange = [1, 11]\nthreshold = { at_least = 3 }\n"
        '[variables.quit]\ncolumn = "R04R_A_CUR_ESTD_CIGS"\ncodes = { 1 = 0, 2 = 1 }'
    )
    table = read_panel(waves, extend(tmp_path, text)).households().set_index("id_s")
    first, last = (waves[wave].set_index("PERSONID").loc[table.index] for wave in (1, 4))
    assert (table["college1_s"] == (first["R01_AM0018"] >= 3)).all()
    assert (table["quit_s"] == last["R04R_A_CUR_ESTD_CIGS"] - 1).all()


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
