"""The same panel in every format and layout."""

import re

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
    assert "wave's number or time in every row" in refusal(
        read_panel, {"data": long, "weights": waves["weights"]}, codebook
    )
