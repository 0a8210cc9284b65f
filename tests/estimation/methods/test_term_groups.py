"""Which terms are taken for one effect."""

from dataclasses import replace

import pytest
from support import DELIVERY, FEW_FAY, path_stages

import pathdtr


def test_renaming_a_column_changes_no_headline(study1_table):
    def headline(first, second):
        table = study1_table.assign(**{first: study1_table["x3_s"], second: study1_table["x1_r"]})
        fit = pathdtr.dwpom(
            table, pathdtr.Stage("a", f"{first} + {second}", first, second), rule="pooled"
        )
        assert fit.table("groups")["group"].tolist() == [1, 2, 1, 3, 4]
        return fit.table("overall").iloc[0].tolist()

    assert headline("q1", "q2") == pytest.approx(headline("smoker", "urban"))


def test_a_codebook_says_which_columns_are_one_variable():
    table = pathdtr.read_panel(DELIVERY).households()
    stages = [replace(stage, blip_r="1", blip_both="0") for stage in path_stages()]
    stages[2] = replace(stages[2], blip_s="under35_3_s + under35_3_r + college3_s")
    fit = pathdtr.dwpom(table, stages, design=FEW_FAY, inference="none")
    group = fit.table("groups").set_index("term")["group"]
    assert group["under35_1_s"] == group["under35_2_s"] == group["under35_3_s"]
    assert len({group["under35_3_s"], group["under35_3_r"], group["college3_s"]}) == 3
