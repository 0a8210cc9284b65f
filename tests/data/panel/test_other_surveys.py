"""One wave in one file, people numbered within households, and labels in place of codes."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import assert_is_reference_table, extend, refusal, small_codebook, small_wave

from pathdtr import read_panel
from pathdtr.basics.provenance import Origin

SUMS = [1, 1, 0] * 6 + [1, 1]


def test_one_wave_in_one_file_with_its_weights(tmp_path):
    wave = small_wave().assign(w=2.5)
    wave.to_csv(path := tmp_path / "wave.csv", index=False)
    codebook = small_codebook(tmp_path, more='[weights]\nweight = "w"')
    for data in (path, wave, [wave], {1: path}, {"data": wave, "weights": path}, tmp_path):
        table = read_panel(data, codebook).households()
        assert (table["q_h"].tolist(), set(table["weight"])) == (SUMS, {2.5})


def test_a_person_may_be_a_cluster_a_household_and_a_line(tmp_path):
    # Run together, 1 and 11 would be 11 and 1. And 9 is a missing code only among answers.
    wave = pd.DataFrame(
        [[1, 11, 10, 1], [1, 11, 9, 2], [11, 1, 1, 1], [11, 1, 2, 1], [2, 9, 1, 2], [2, 9, 2, 2]],
        columns=["v1", "v2", "line", "q"],
    )
    weights = wave[::-1].astype(str).assign(w=[6, 5, 4, 3, 2, 1])
    panel = 'person = ["v1", "v2", "line"]\nhousehold = ["v1", "v2"]'
    more = '[codes.missing]\n9 = "refused"\n[weights]\nweight = "w"\n'
    more += '[variables.line]\ncolumn = "line"\nrange = [1, 20]\ncodes = { 9 = 9 }'
    codebook = small_codebook(tmp_path, panel=panel, more=more)
    table = read_panel([wave, weights], codebook).households()
    assert table[["household", "id_s", "line_s", "q_s", "q_r", "weight"]].to_numpy().tolist() == [
        ["1_11", "1_11_9", 9, 0, 1, 1.5],
        ["2_9", "2_9_1", 1, 0, 0, 5.5],
        ["11_1", "11_1_1", 1, 1, 1, 3.5],
    ]
    blank = wave.assign(line=wave["line"].mask(wave.index == 0))
    assert "v1 + v2 + line is blank" in refusal(read_panel, [blank, weights], codebook)
    assert "repeat" not in refusal(read_panel, [wave.drop(columns="line"), weights], codebook)
    codebook = small_codebook(tmp_path, panel='person = "line"\nhousehold = "v1"')
    assert 'person = ["HOUSEHOLD", "LINE"]' in refusal(read_panel, wave, codebook)


def test_waves_link_by_household_and_line(waves, tmp_path):
    for table in waves.values():
        table["DU"], table["LINE"] = table["PERSONID"].str[:7], table.pop("PERSONID").str[7:]
    waves[2]["LINE"] = waves[2]["LINE"].astype(float)
    table = read_panel(waves, extend(tmp_path, '[panel]\nperson = ["DU", "LINE"]')).households()
    assert_is_reference_table(table.replace({"id_s": "_", "id_r": "_"}, "", regex=True))


@pytest.mark.parametrize("form", ["csv", "categorical"])
def test_bare_labels_give_what_their_codes_give(tmp_path, form):
    coded = small_wave().assign(q=np.resize([1, 2, -1, 1, 1, -7, 2], 40))
    data = coded.assign(q=coded["q"].map({1: "YES ", 2: "No", -1: "N/A", -7: "Refused"}))
    if form == "csv":
        data.to_csv(data := tmp_path / "wave.csv", index=False)
    else:
        data["q"] = data["q"].astype("category")
    variable = "codes = { 1 = 1, 2 = 0 }\nskip = 0\n"
    shared = '[codes]\nskip = -1\nmissing = { -7 = "refused" }\n'
    codebook = small_codebook(tmp_path, variable, more=shared)
    assert "labels = { Yes = 1" in refusal(read_panel, data, codebook)
    shared += 'labels = { "N/A" = -1, Refused = -7, No = 1 }'
    codebook = small_codebook(tmp_path, variable + "labels = { Yes = 1, No = 2 }", more=shared)
    found, expected = (read_panel(d, codebook).households() for d in (data, coded))
    pd.testing.assert_frame_equal(found, expected)
    assert len(found) == 15


@pytest.mark.parametrize("ending", ["sav", "dta", "csv"])
def test_check_shows_the_files_own_labels(cli, tmp_path, ending):
    wave = small_wave().assign(age=np.resize([30, 40, 99, 50], 40))
    labels = {"q": {1: "Every day", 2: "Not at all"}, "age": {99: "Or older"}}
    if ending == "csv":
        wave["q"] = wave["q"].map({1: "(1) 1 = Every day", 2: "2 = Not at all"})
        wave.assign(age=wave["age"].replace(99, "(99) Or older")).to_csv(tmp_path / "wave.csv")
    else:
        getattr(pyreadstat, f"write_{ending}")(
            wave,
            tmp_path / f"wave.{ending}",
            column_labels={"q": "Smokes now"},
            variable_value_labels=labels,
        )
    small_codebook(tmp_path, more='[variables.age]\ncolumn = "age"\nrange = [0, 120]')
    (tmp_path / "plan.toml").write_text('format = 1\ncodebook = "small.toml"')
    text = " ".join(cli("check", tmp_path / "plan.toml", "--data", tmp_path)[1].split())
    assert '1 "Every day" 14 -> 1 2 "Not at all" 26 -> 0' in text
    assert '0 to 120 30 -> kept as it is 99 "Or older" 10 -> kept as it is' in text
    assert ('q <- q "Smokes now"' in text) == (ending != "csv")


def test_a_sas_catalog_gives_labels(external):
    from pathdtr.data.files.common import ReadOptions
    from pathdtr.data.files.formats import read_header

    header = read_header(external / "formats" / "hadley.sas7bdat", ReadOptions())
    assert header.value_labels["gender"] == {"f": "Female", "m": "Male"}


ANSWER_CODES = "[codes.missing]\n" + "\n".join(f'{code} = "no answer"' for code in (8, 9, 98, 99))


@pytest.mark.parametrize("households", [99, 150])
def test_serial_numbers_are_not_missing_codes(tmp_path, households):
    wave = small_wave(2 * households).assign(pid=lambda t: t.index + 1)
    table = read_panel(wave, small_codebook(tmp_path, more=ANSWER_CODES)).households()
    assert table["household"].tolist() == [str(k + 1) for k in range(households)]
    assert not Origin.of(table).provenance.warnings


@pytest.mark.parametrize(("households", "lost", "kept"), [(20, 2, 19), (150, 2, 148)])
def test_a_code_beyond_the_series_or_a_crowded_one_is_missing(tmp_path, households, lost, kept):
    wave = small_wave(2 * households)
    wave.loc[: lost - 1, "hid"] = 99
    table = read_panel(wave, small_codebook(tmp_path, more=ANSWER_CODES)).households()
    assert (len(table), "99" in set(table["household"])) == (kept, False)
    assert "hid holds one of the codebook's missing" in Origin.of(table).provenance.warnings[0]


def test_one_wave_needs_no_person_identifier(tmp_path):
    wave, weights = small_wave().assign(w=lambda t: t["pid"] / 2), '[weights]\nweight = "w"'
    expected = read_panel(wave, small_codebook(tmp_path, more=weights)).households()
    codebook = small_codebook(tmp_path, panel='household = "hid"', more=weights)
    wave.drop(columns="pid").to_csv(tmp_path / "wave.csv", index=False)
    found = read_panel(tmp_path, codebook).households()
    pd.testing.assert_frame_equal(*(t.drop(columns=["id_s", "id_r"]) for t in (found, expected)))
    assert found["id_r"].tolist()[:2] == ["2", "4"]
    assert "lower row number" in Origin.of(found).provenance.pairing
    assert "once for every imputation" in refusal(read_panel, wave.assign(_mi_m=1), codebook)
    codebook.write_text(codebook.read_text().replace("waves = [1]", "waves = [1, 2]"))
    assert "`person` needs a name at every wave" in refusal(read_panel, wave, codebook)


def test_a_labelled_non_answer_within_the_range_is_not_a_number(tmp_path):
    wave = small_wave().assign(school=[0, 12, 16, 98] * 10)
    labels = {"school": {0: "Not applicable", 16: "Refused a place", 98: "Don't know/Refused"}}
    pyreadstat.write_dta(wave, path := tmp_path / "wave.dta", variable_value_labels=labels)
    school = '[variables.school]\ncolumn = "school"\nrange = [0, 99]\n'
    message = refusal(read_panel, path, small_codebook(tmp_path, more=school))
    assert """list: 98 (which the file labels "Don't know/Refused") in 10 rows.""" in message
    codebook = small_codebook(tmp_path, more=school + 'missing = { 98 = "unsure" }')
    assert read_panel(path, codebook).households()["school_h"].tolist() == [12] * 10


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("foot", [{"pid": "Total"}, {"q": 66}, {"pid": "TOTAL:", "q": 66}])
def test_a_row_of_totals_is_named(tmp_path, ending, foot):
    wave, path = pd.concat([small_wave(), pd.DataFrame([foot])]), tmp_path / f"wave.{ending}"
    (wave.to_csv if ending == "csv" else wave.to_excel)(path, index=False)
    assert "seems to end in a row of totals" in refusal(read_panel, path, small_codebook(tmp_path))
