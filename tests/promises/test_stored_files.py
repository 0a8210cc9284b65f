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
    own_data = folder / "synthetic.csv"
    data = own_data if own_data.exists() else DELIVERY
    assert cli("run", folder / "plan.toml", "--data", data, "--out", tmp_path)[0] == 0
    fresh = pathdtr.load(tmp_path)
    assert_blips_match(fresh.comparison, stored.comparison)
    stored.to_word(tmp_path / "manuscript.docx")
    if own_data.exists():
        table = pd.DataFrame(
            {"young": [0, 1], "use1": [0, 2], "quit1": 0, "quit2": 0, "start": [1, 2]}
        )
    else:
        table = pathdtr.read_panel(DELIVERY).people() if "people" in folder.name else path_table
    for stage in stored.blips["stage"].unique()[:2].tolist():
        pd.testing.assert_frame_equal(
            stored.recommend(table, stage), fresh.recommend(table, stage), atol=1e-6
        )
