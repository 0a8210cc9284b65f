"""Finding a delivery's files, in any format and layout, and linking its people."""

import re
import shutil

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import (
    DELIVERY,
    FAY,
    ROOT,
    assert_blips_match,
    assert_is_reference_table,
    extend,
    path_stages,
    read_reference,
    refusal,
)

import pathdtr
from pathdtr import read_panel

NUMBERS = {1: 1001, 2: 2001, 3: 3001, 4: 4001, "weights": 4111}
WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "dta": pyreadstat.write_dta,
    "sas7bdat": pyreadstat.write_sas7bdat,
    "xpt": pyreadstat.write_xport,
    "tsv": lambda table, path: table.to_csv(path, sep="\t", index=False),
    "csv": lambda table, path: table.to_csv(
        path, sep=";", decimal=",", index=False, encoding="utf-16"
    ),
    "csv.gz": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False, startrow=2),
}


def deliver(waves, folder, endings):
    for (key, table), ending in zip(waves.items(), endings, strict=True):
        path = folder / f"DS{NUMBERS[key]}" / f"36231-{NUMBERS[key]}-Data.{ending}"
        path.parent.mkdir(parents=True, exist_ok=True)
        WRITERS[ending](table.sample(frac=1, random_state=0).rename(columns=str.lower), path)
    return folder


@pytest.fixture
def copied(tmp_path):
    return shutil.copytree(DELIVERY, tmp_path / "my data")


@pytest.mark.parametrize(
    "endings", [*([e] * 5 for e in WRITERS), ["xlsx", "dta", "csv", "xpt", "tsv"]], ids=" ".join
)
def test_every_format_with_lower_case_names_and_shuffled_rows(waves, tmp_path, endings):
    table = read_panel(deliver(waves, tmp_path, endings)).households()
    assert_is_reference_table(table)
    found = pathdtr.dwpom(table, path_stages(), design=FAY).comparison
    assert_blips_match(found, read_reference("path/blips.csv").query("balancing == 'adjusted'"))


def test_portable_files_with_their_eight_letter_names(waves, tmp_path):
    def shorten(name):
        return re.sub(r"R0(\d)R?_(A_)?(CUR_ESTD_|A01)?", r"W\1", name).replace("WGT", "W")[:8]

    for key, table in waves.items():
        pyreadstat.write_por(table.rename(columns=shorten), tmp_path / f"{key}.por")
    text = (ROOT / "codebooks" / "path_restricted.toml").read_text()
    text = text.replace('"R04_A_A01WGT{replicate}"', '"W4W{replicate}"')
    text = re.sub(r'"(R0[\w{}]+)"', lambda m: f'"{shorten(m[1].replace("{wave}", "9"))}"', text)
    (tmp_path / "codebook.toml").write_text(text.replace('"W9', '"W{wave}'))
    paths = {key: tmp_path / f"{key}.por" for key in waves}
    table = read_panel(paths, tmp_path / "codebook.toml").households()
    found = pathdtr.dwpom(table, path_stages(), design=FAY).comparison
    assert_blips_match(found, read_reference("path/blips.csv").query("balancing == 'adjusted'"))


def test_dataframes_and_explicit_paths(waves):
    paths = sorted(DELIVERY.glob("*/*.sav"))
    for data in (waves, list(waves.values()), paths, waves | {2: paths[1]}):
        assert_is_reference_table(read_panel(data).households())
    assert "No file was given for wave 3" in refusal(
        read_panel, {k: v for k, v in waves.items() if k != 3}
    )


def test_one_wide_file(waves, tmp_path):
    wide = waves[1]
    for key in (2, 3, 4, "weights"):
        wide = wide.merge(waves[key], on="PERSONID", how="left")
    wide.to_csv(tmp_path / "wide.csv", index=False)
    table = read_panel(
        tmp_path / "wide.csv", extend(tmp_path, '[panel]\nlayout = "wide"')
    ).households()
    assert_is_reference_table(table)
    assert '"A member is not in wave 2":104' in table.attrs["pathdtr"]


def test_one_long_file(waves, tmp_path):
    long = pd.concat([waves[wave].assign(WAVE=wave) for wave in (3, 1, 4, 2)])
    codebook = extend(tmp_path, '[panel]\nlayout = "long"\nwave_column = "wave"')
    assert_is_reference_table(
        read_panel({"data": long, "weights": waves["weights"]}, codebook).households()
    )
    long["WAVE"] = long["WAVE"].mask(long.index == 5)
    assert "wave's number in every row" in refusal(
        read_panel, {"data": long, "weights": waves["weights"]}, codebook
    )


def test_renumbered_files_are_found_by_their_columns(copied):
    (copied / "DS4111" / "36231-4111-Data.sav").rename(copied / "weights.sav")
    (copied / "DS2001" / "36231-2001-Data.sav").rename(copied / "DS4111" / "36231-4111-Data.sav")
    (copied / "DS1001" / "notes.txt").write_text("Terms of use")
    table = read_panel(copied).households()
    assert_is_reference_table(table)
    assert "so weights.sav was taken" in table.attrs["pathdtr"]


def test_the_same_data_in_several_formats_is_not_ambiguous(copied):
    for ending in ("tsv", "rda", "stc"):
        (copied / "DS2001" / f"36231-2001-Data.{ending}").write_text("never read")
    shutil.copytree(copied / "DS3001", copied / "backup" / "DS3001")
    assert_is_reference_table(read_panel(copied).households())


@pytest.mark.parametrize("other", ["DS2001/edited.sav", "old/DS2001/36231-2001-Data.sav"])
def test_two_candidate_files_are_an_error(copied, waves, other):
    (copied / other).parent.mkdir(parents=True, exist_ok=True)
    pyreadstat.write_sav(waves[2].iloc[1:], copied / other)
    message = refusal(read_panel, copied)
    assert "More than one file could be wave 2" in message
    assert other in message


def test_absent_and_unreadable_files_are_named(copied):
    shutil.rmtree(copied / "DS3001")
    (copied / "DS2001" / "36231-2001-Data.sav").rename(copied / "DS2001" / "36231-2001-Data.stc")
    first, second = refusal(read_panel, copied).split("\n")
    assert "36231-2001-Data.stc is a SAS CPORT" in first
    assert "is wave 3" in second
    assert "no folder or file" in refusal(read_panel, copied / "nowhere")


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


def test_a_waves_own_file_never_gives_way_to_another(copied, waves):
    pyreadstat.write_sav(waves[2], copied / "pilot.sav")
    renamed = waves[2].rename(columns=lambda name: name.replace("R02", "W2"))
    pyreadstat.write_sav(renamed, copied / "DS2001" / "36231-2001-Data.sav")
    assert "36231-2001-Data.sav has no column R02_AO1003C" in refusal(read_panel, copied)


def test_a_wave_that_is_a_copy_or_cut_short_is_noticed(copied, waves):
    table = read_panel(waves | {2: waves[2].iloc[:1500]}).households()
    assert "Wave 2 lacks over 20%" in table.attrs["pathdtr"]
    assert "lacks" not in read_panel(waves).households().attrs["pathdtr"]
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
