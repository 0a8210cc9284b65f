"""The summary, the methods paragraph and the plots."""

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from support import cells, path_stages, text_of

import pathdtr


@pytest.mark.parametrize("kind", ["blips", "rules", "balance", "overlap"])
def test_plots_take_and_return_axes(path_fit, kind):
    plot, ax = getattr(path_fit, f"plot_{kind}"), Figure().subplots()
    assert plot(stage=2, ax=ax) is ax
    assert ax.has_data()
    assert "Stage 2" in ax.get_title("left")
    assert "Stage 3" in plot().get_title("left")


def test_the_forest_plot_shows_the_estimates(path_fit):
    lines = {line.get_label(): line for line in path_fit.plot_blips(1, Figure().subplots()).lines}
    assert_allclose(
        lines["IV: adjusted overlap"].get_xdata(), path_fit.blips["estimate"][:6].round(3)
    )


def test_the_summary_reads_in_a_terminal_and_a_notebook(path_fit):
    summary = path_fit.summary()
    assert repr(summary) == str(summary)
    assert summary.isascii()
    assert max(map(len, summary.splitlines())) <= 88
    assert f"{path_fit.table('contrasts')['member_chance'][0]:.1%}" in summary
    assert summary._repr_html_().count("<table") == 1


def test_the_methods_paragraph_follows_the_settings(saved, path_table, tmp_path):
    usual = text_of(cells(saved / "report.xlsx")["Methods"])
    options = {"pseudo": "draws", "draws": 2, "penalty": "weak", "relabellings": 3, "resamples": 8}
    fit = pathdtr.dwpom(
        path_table, path_stages()[1:], balancing="none", inference="adaptive", **options
    )
    fit.to_excel(tmp_path / "other.xlsx")
    sheets = cells(tmp_path / "other.xlsx")
    other = text_of(sheets["Methods"])
    for phrase in ("3 waves in 790", "rho = 0.3", "Judkins DR", "survey weight"):
        assert (phrase in usual, phrase in other) == (True, False)
    for phrase in ("2 random draws", "weak normal penalty", "Chakraborty B", "8 resamples"):
        assert (phrase in usual, phrase in other) == (False, True)
    assert "Relabelling" in sheets


def test_a_summary_spells_out_control_characters(path_table):
    table = path_table.assign(**{f"e\x1b[2J_{m}": path_table[f"ecig4_{m}"] for m in "sr"})
    summary = pathdtr.dwpom(table, pathdtr.Stage("e\x1b[2J"), inference="none").summary()
    assert "\x1b" not in summary
    assert "e\\x1b[2J" in summary
