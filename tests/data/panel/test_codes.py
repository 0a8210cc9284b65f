"""Raw codes, labels and missing values."""

import pyreadstat
import pytest
from support import assert_is_reference_table, extend, refusal

from pathdtr import read_panel, read_table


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


def test_a_text_code_is_not_a_special_missing_letter(waves, tmp_path):
    sex = waves[1]["R01R_A_SEX"]
    waves[1]["R01R_A_SEX"] = sex.map({1: "M", 2: "F"}).fillna(".M")
    codes = waves[2]["R02_AO1003C"]
    waves[2]["R02_AO1003C"] = codes.astype(object).mask(codes < -1, "M")
    text = '[codes.missing]\n".M" = "refused"\n[variables.male]\ncodes = { M = 1, F = 0 }'
    assert_is_reference_table(read_panel(waves, extend(tmp_path, text)).households())
