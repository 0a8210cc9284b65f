"""What users stored with any release still opens."""

import pandas as pd
import pytest
from support import DELIVERY, ROOT, assert_blips_match

import pathdtr

FORMATS = sorted((ROOT / "tests" / "promises" / "stored").glob("v*"))


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_files_of_every_format_version_still_work(cli, folder, tmp_path, path_table):
    stored = pathdtr.load(folder / "results.json")
    stored.to_excel(tmp_path / "report.xlsx")
    assert cli("run", folder / "plan.toml", "--data", DELIVERY, "--out", tmp_path)[0] == 0
    fresh = pathdtr.load(tmp_path)
    assert_blips_match(fresh.comparison, stored.comparison)
    stored.to_word(tmp_path / "manuscript.docx")
    table = pathdtr.read_panel(DELIVERY).people() if "people" in folder.name else path_table
    for stage in (1, 2):
        pd.testing.assert_frame_equal(
            stored.recommend(table, stage), fresh.recommend(table, stage), atol=1e-6
        )
