"""A table and a method are each declared once, and the rest follows."""

import numpy as np
from support import WEIGHTED, cells, path_stages, text_of

import pathdtr
from pathdtr.report.tables import catalogue, layout
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.table import Listing, Table
from pathdtr.results import description
from pathdtr.results.tables.computed import ComputedTable


def _smokers(analysis, _):
    for name, rows in {"Many": np.arange(790) % 2 == 0, "Few": np.arange(790) < 4}.items():
        yield {"group": name, "count": rows, "weight": analysis.weights[rows].sum()}


def test_a_declaration_gives_the_frame_the_sheet_and_the_suppression(
    path_table, tmp_path, monkeypatch
):
    columns = (
        Column("Group", key="group"),
        Column("Households", layout.COUNT, key="count", counted=True),
        Column("Weight", layout.ONE, key="weight"),
    )
    table = Table("sizes", columns, Listing("Sizes", "Two groups"))
    monkeypatch.setitem(catalogue.GROUPS, "Further", (table,))
    monkeypatch.setitem(catalogue.TABLES, "sizes", table)
    computed = [*description.COMPUTED_TABLES, ComputedTable("sizes", _smokers)]
    monkeypatch.setattr(description, "COMPUTED_TABLES", computed)
    pathdtr.dwpom(path_table, path_stages()[2], design=WEIGHTED).save(tmp_path)

    frame = pathdtr.load(tmp_path).table("sizes").set_index("group")
    assert frame["count"]["Many"] == 395
    assert frame.loc["Few"].isna().all()
    assert "Few * *" in " ".join(text_of(cells(tmp_path / "report.xlsx")["Sizes"]).split())
