"""Finding each wave's file."""

import os
import shutil

import pyreadstat
import pytest
from support import assert_is_reference_table, refusal

from pathdtr import read_panel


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


def test_a_waves_own_file_never_gives_way_to_another(copied, waves):
    pyreadstat.write_sav(waves[2], copied / "pilot.sav")
    renamed = waves[2].rename(columns=lambda name: name.replace("R02", "W2"))
    pyreadstat.write_sav(renamed, copied / "DS2001" / "36231-2001-Data.sav")
    assert "36231-2001-Data.sav has no column R02_AO1003C" in refusal(read_panel, copied)


@pytest.mark.parametrize("folder", ["DS2001", "text/DS2001"])
def test_a_copy_in_another_format_is_passed_over_only_if_it_agrees(copied, waves, folder):
    os.utime(copied / "DS2001" / "36231-2001-Data.sav", (1e9, 1e9))
    path = copied / folder / "36231-2001-Data.tsv"
    path.parent.mkdir(parents=True, exist_ok=True)
    waves[2][::-1].to_csv(path, sep="\t", index=False)
    assert_is_reference_table(read_panel(copied).households())
    waves[2].loc[5, "R02_AM0018"] += 1
    waves[2].to_csv(path, sep="\t", index=False)
    assert "More than one file could be wave 2" in refusal(read_panel, copied)


@pytest.mark.parametrize("name", ["DS2001/36231-2001-Data.dat", "second.feather"])
def test_a_file_of_unknown_format_is_not_called_absent(copied, name):
    (copied / "DS2001" / "36231-2001-Data.sav").rename(copied / name)
    (copied / "DS2001" / "codebook.pdf").write_text("")
    (copied / "DS2001" / "notes.txt").write_text("Terms of use")
    assert f"{name} is not in a known format" in refusal(read_panel, copied)


def test_a_folder_of_other_things_gets_no_advice_to_convert_its_pictures(tmp_path):
    for name in ("rules.png", "photo.JPG", "one.feather", "two.feather"):
        (tmp_path / name).write_text("")
    line = refusal(read_panel, tmp_path).splitlines()[1]
    assert "one.feather, two.feather are not in a known format" in line
    assert line.count("Note that") == 1
