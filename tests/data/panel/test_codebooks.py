"""Reading, extending and refusing codebooks."""

import pytest
from support import ROOT, assert_is_reference_table, extend, refusal

from pathdtr import read_panel


def test_a_codebook_can_extend_another_and_change_one_name(waves, tmp_path):
    waves[1] = waves[1].rename(columns={"R01_HHID": "HOME"})
    waves[2] = waves[2].rename(columns={"R02R_A_AGE": "R02R_A_AGE_YRS"})
    problems = refusal(read_panel, waves).split("\n")
    assert "no column R01_HHID" in problems[0]
    assert "Nearest: R02R_A_AGE_YRS" in problems[1]
    changes = '[panel]\nhousehold.1 = "HOME"\n[variables.under35]\ncolumn.2 = "R02R_A_AGE_YRS"'
    assert_is_reference_table(read_panel(waves, extend(tmp_path, changes)).households())


def test_a_wave_that_is_not_kept_is_read_only_on_request(waves, tmp_path):
    widened = extend(tmp_path, "[variables.ecig]\nwaves = [1, 2, 3, 4]")
    assert "ecig1_s" in read_panel(waves, widened).households()
    waves[1] = waves[1].drop(columns="R01_AE1003")
    assert_is_reference_table(read_panel(waves).households())
    assert "no column R01_AE1003" in refusal(read_panel(waves).households, ["ecig1"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[variables.ecig]\nkeep_waves = [5]", "must be among its `waves`"),
        ('[variables.male]\ncolum = "X"', "male.colum: this key is unknown. Did you mean `column`"),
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
    ids=range(18),
)
def test_faulty_codebooks_are_refused(waves, tmp_path, text, message):
    assert message in refusal(read_panel, waves, extend(tmp_path, text))


def test_format_versions_and_loops(waves, tmp_path):
    path = tmp_path / "codebook.toml"
    for text, message in (
        ("format = 99", "Upgrade"),
        ("", "format = 4"),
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


def test_an_extension_can_change_how_a_variable_is_made(waves, tmp_path):
    text = (
        "[variables.college]\nrange = [1, 11]\nthreshold = { at_least = 3 }\n"
        '[variables.quit]\ncolumn = "R04R_A_CUR_ESTD_CIGS"\ncodes = { 1 = 0, 2 = 1 }'
    )
    table = read_panel(waves, extend(tmp_path, text)).households().set_index("id_s")
    first, last = (waves[wave].set_index("PERSONID").loc[table.index] for wave in (1, 4))
    assert (table["college1_s"] == (first["R01_AM0018"] >= 3)).all()
    assert (table["quit_s"] == last["R04R_A_CUR_ESTD_CIGS"] - 1).all()
