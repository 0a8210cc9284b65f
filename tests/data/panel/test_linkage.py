"""Linking people across tables."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support import assert_is_reference_table, extend, read_reference, refusal

from pathdtr import read_panel
from pathdtr.basics.provenance import Origin


def test_identifiers_link_as_numbers_text_padded_or_with_zeros(waves):
    forms = (float, "{:012d}".format, " {} ".format, "{}.0".format, int)
    for table, form in zip(waves.values(), forms, strict=True):
        table["PERSONID"] = [form(int(person[1:])) for person in table["PERSONID"]]
    found, expected = read_panel(waves).households(), read_reference("path/households.csv.gz")
    assert found["id_s"].tolist() == [str(int(person[1:])) for person in expected["id_s"]]
    assert_is_reference_table(found.assign(id_s=expected["id_s"], id_r=expected["id_r"]))


@pytest.mark.parametrize(
    "code", [None, "", "  ", "-9", "-99999", "NA", ".A", "#REF!", "-", "unknown"]
)
def test_a_missing_household_identifier_forms_no_household(waves, code):
    gone = read_reference("path/households.csv.gz")["household"][:3]
    waves[1]["R01_HHID"] = (
        waves[1]["R01_HHID"].astype(object).mask(waves[1]["R01_HHID"].isin(gone), code)
    )
    assert len(read_panel(waves).households()) == 787


@pytest.mark.parametrize(
    ("key", "damage", "message"),
    [
        (2, lambda t: pd.concat([t, t.iloc[:2]]), "wave 2: PERSONID has 2 rows that repeat"),
        (3, lambda t: t.assign(PERSONID="X" + t["PERSONID"]), "wave 3: PERSONID links to no one"),
        (
            3,
            lambda t: t.assign(PERSONID=t["PERSONID"].mask(t.index == 0)),
            "blank or a missing code in 1 rows",
        ),
        (3, lambda t: t.assign(PERSONID=1e17 + t.index.to_numpy()), "last digits may be lost"),
        (
            1,
            lambda t: t.assign(R01_HHID=np.float32(2e7) + t.index.to_numpy("f4")),
            "digits may be lost",
        ),
        (1, lambda t: t.assign(R01_HHID=[f"{1e8 + k:.2e}" for k in t.index]), "digits may be lost"),
        (
            2,
            lambda t: t.assign(
                R02_AM0018=t["R02_AM0018"].astype(object).mask(t.index == 3, t["PERSONID"])
            ),
            "like an identifier",
        ),
        (3, lambda t: t.drop(columns="PERSONID"), "no column PERSONID"),
        (
            1,
            lambda t: t.assign(R01_HHID=t["R01_HHID"].mask(t.index < 99, "0")),
            "99 people in one household",
        ),
        (
            1,
            lambda t: t.assign(R01_HHID=t["R01_HHID"].mask(t.index < 9, t["R01_HHID"].str.lower())),
            "letter case",
        ),
        (1, lambda t: t.assign(R01R_A_SEX=t["PERSONID"]), "3066 different values"),
        (1, lambda t: t.assign(r01r_a_sex=1), "more than one column named R01R_A_SEX"),
        ("weights", lambda t: t.drop(columns="R04_A_A01WGT100"), "no column R04_A_A01WGT100"),
        ("weights", lambda t: t.assign(R04_A_A01WGT101=1.0), "more replicate weights"),
        ("weights", lambda t: t.assign(R04_A_A01WGT7=-9), "R04_A_A01WGT7 has negative"),
        ("weights", lambda t: t.assign(R04_A_A01WGT7=0), "R04_A_A01WGT7 is zero"),
        (
            "weights",
            lambda t: t.assign(R04_A_A01WGT=np.where(t.index == 4, np.nan, 1)),
            "R04_A_A01WGT is blank",
        ),
    ],
)
def test_damaged_tables_are_refused(waves, key, damage, message):
    assert message in refusal(read_panel, waves | {key: damage(waves[key])})


def test_a_wave_that_is_a_copy_or_cut_short_is_noticed(copied, waves):
    table = read_panel(waves | {2: waves[2].iloc[:1500]}).households()
    usual = Origin.of(read_panel(waves).households()).provenance.warnings
    (added,) = set(Origin.of(table).provenance.warnings) - set(usual)
    assert "Wave 2 lacks over 20%" in added
    assert len(usual) == 1  # That of the codebook's unconfirmed columns.
    shutil.copy(
        copied / "DS2001" / "36231-2001-Data.sav", copied / "DS3001" / "36231-3001-Data.sav"
    )
    assert "is a copy of" in refusal(read_panel, copied)


def test_identifiers_in_text_files_are_not_taken_for_numbers(waves, tmp_path):
    number = waves[1]["R01_HHID"].str[1:].astype(int)
    waves[1]["R01_HHID"] = [f"{k // 20 + 1}.{k % 20 + 1}" for k in number]
    assert {"12.1", "12.10"} <= set(waves[1]["R01_HHID"])
    waves[1].to_csv(tmp_path / "first.csv", index=False)
    found = read_panel(waves | {1: tmp_path / "first.csv"}).households()
    assert set(found["id_s"]) == set(read_reference("path/households.csv.gz")["id_s"])


def test_a_missing_code_is_never_a_weight(waves, tmp_path):
    weights = waves["weights"].set_index("PERSONID")
    weights.loc[read_reference("path/households.csv.gz")["id_s"][0]] = 999_999
    codebook = extend(tmp_path, '[codes.missing]\n999999 = "no weight"')
    assert len(read_panel(waves | {"weights": weights.reset_index()}, codebook).households()) == 789


def test_weights_or_a_first_wave_that_lack_many_people_are_noticed(waves):
    weights = waves["weights"].set_index("PERSONID")
    blanked = weights.mask(pd.Series(np.arange(len(weights)) % 2 == 0, weights.index), axis=0)
    for damage, warning in (
        ({"weights": waves["weights"].iloc[:1400]}, "weights lacks over 20%"),
        ({"weights": blanked.reset_index()}, "weights lacks over 20%"),
        ({1: waves[1].iloc[:1400]}, "first wave lacks over half"),
    ):
        assert warning in read_panel(waves | damage).households().attrs["pathdtr"]
