"""R's files, which from_r/make.R wrote, and Parquet."""

import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import refusal, small_codebook

from pathdtr import PathdtrWarning, read_panel, read_table
from pathdtr.data.files.common import ReadOptions
from pathdtr.data.files.formats import read_header
from pathdtr.data.panel.codes import distinct_codes

FROM_R = Path(__file__).parent / "from_r"


def cells(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


def test_an_rds_file_has_the_values_that_r_shows():
    expected = {
        "id": [1, 2, 3, 4],
        "text_id": ["11", "12", None, "14"],
        "count": [5, None, 0, -1],
        "weight": [1.5, None, 0, 0.001],
        "flag": [1, 0, None, 1],
        "level": ["20", "10", None, "20"],
        "grade": ["low", "high", "high", "mid"],
        "town": ["Zürich", "Łódź", None, "NA"],
        "day": [pd.Timestamp("2020-02-29"), None, *pd.date_range("1969-12-31", periods=2)],
        "answer": [1, 2, -9, None],
    }
    table = read_table(FROM_R / "kinds.rds", list(expected))
    assert cells(table) == expected
    assert table["grade"].max() == "high"
    assert table.attrs["user_missing"] == {"answer": [[-9, -9]]}
    assert ".s" in distinct_codes(table["answer"])[0]
    header = read_header(FROM_R / "kinds.rds", ReadOptions())
    assert (header.labels["answer"], header.value_labels["answer"][-9]) == ("Smokes now", "Refused")
    assert "nested is not a simple vector" in refusal(read_table, FROM_R / "kinds.rds")


def test_a_workspace_with_two_tables_needs_one_named():
    assert "da1, other" in refusal(read_table, FROM_R / "workspace.RData")
    assert cells(read_table(FROM_R / "workspace.RData", sheet="other")) == {"x": [1, 2]}


def test_the_skips_that_icpsr_has_blanked_are_noticed(tmp_path):
    variable, more = "codes = { 1 = 1, 2 = 0 }\nskip = 0", "[codes]\nskip = -1"
    codebook = small_codebook(tmp_path, variable, more=more)
    assert "2 blanks and no skip code" in refusal(read_panel, FROM_R / "icpsr.rda", codebook)
    codebook = small_codebook(tmp_path, f'{variable}\nblank = "skip"', more=more)
    table = read_panel(FROM_R / "icpsr.rda", codebook).households()
    assert cells(table[["id_s", "q_h"]]) == {
        "id_s": ["P01", "P03", "P05", "P07"],
        "q_h": [1, 1, 0, 1],
    }


def test_without_rdata_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pathdtr.data.files.r_parser", None)
    assert "`r` extra" in refusal(read_table, FROM_R / "kinds.rds")


def test_parquet_keeps_long_identifiers_beside_blanks(tmp_path):
    columns = {
        "pid": [1, 2, 3, 4, 5],
        "hid": [2**60 + 1, 2**60 + 1, 2**60 + 2, 2**60 + 2, None],
        "q": pa.array(["1", "2", "1", "1", "2"]).dictionary_encode(),
        "w": [Decimal("1.25")] * 4 + [None],
        "unused": [[1], [], None, [2, 3], [4]],
    }
    pq.write_table(pa.table(columns), path := tmp_path / "wave.parquet")
    table = read_panel(path, small_codebook(tmp_path)).households()
    assert table["household"].tolist() == [str(2**60 + 1), str(2**60 + 2)]
    assert table["q_h"].tolist() == [1, 2]
    assert read_table(path, ["w"])["w"].fillna(0).tolist() == [1.25] * 4 + [0]
    assert "several values" in refusal(read_table, path)


def test_falling_sequences_are_read_whole_from_among_fitted_models():
    assert cells(read_table(FROM_R / "models.RData")) == {
        "down": list(range(12, 0, -1)),
        "through_zero": list(range(5, -7, -1)),
        "y": [0, 1, 1] * 4,
    }


@pytest.mark.parametrize("index", [range(1, 4), range(9, 3, -2), [5, 1, 2]])
def test_a_named_index_is_a_column(tmp_path, index):
    pd.DataFrame({"y": [0, 1, 1]}, pd.Index(index, name="pid")).to_parquet(tmp_path / "d.parquet")
    assert cells(read_table(tmp_path / "d.parquet")) == {"y": [0, 1, 1], "pid": list(index)}
    assert cells(read_table(tmp_path / "d.parquet", ["PID"])) == {"PID": list(index)}


@pytest.mark.parametrize(
    ("levels", "how"), [(["none", "one", "both"], {"use_dictionary": False}), ([3, 1, 2], {})]
)
def test_an_order_that_was_not_stored_is_not_made_up(tmp_path, levels, how):
    grade = pd.Categorical.from_codes([2, 1, -1, 0], levels, ordered=True)
    pd.DataFrame({"grade": grade}).to_parquet(tmp_path / "d.parquet", **how)
    with pytest.warns(PathdtrWarning, match="grade is an ordered factor whose order"):
        table = read_table(tmp_path / "d.parquet")
    assert cells(table) == {"grade": [levels[2], levels[1], None, levels[0]]}
    assert table["grade"].dtype == pd.CategoricalDtype(levels, ordered=False)
    assert list(table["grade"].cat.categories) == sorted(levels)
