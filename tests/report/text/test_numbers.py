"""Numbers keep their figures, and round one way, wherever they are shown."""

from fractions import Fraction

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import cells, text_of

import pathdtr
from pathdtr.report.tables import layout
from pathdtr.report.text import numbers


@pytest.mark.parametrize(
    ("number", "decimals", "text"),
    [
        (36.25, 1, "36.3"),
        (36.24999999999999, 1, "36.3"),
        (36.2499, 1, "36.2"),
        (-0.125, 2, "-0.13"),
        (-0.03, 1, "-0.03"),
        (-0.0004, 2, "0.00"),
        (-0.0, 1, "0.0"),
        (12345.6, 0, "12,346"),
    ],
)
def test_rounding(number, decimals, text):
    assert numbers.written(number, decimals) == text


@given(st.integers(1, 799), st.floats(-1e-14, 1e-14))
def test_a_share_rounds_as_exact_arithmetic_does_whatever_its_last_bits(count, noise):
    tenths = int(Fraction(1000 * count, 800) + Fraction(1, 2))
    assert numbers.percent(count / 800 * (1 + noise)) == f"{tenths // 10}.{tenths % 10}%"


@given(st.floats(-50, 50), st.floats(0.1, 9), st.integers(-12, 3))
def test_in_any_units_a_coefficient_is_shown_to_a_twentieth_of_its_se(z, se, power):
    se *= 10.0**power
    decimals = numbers.coefficient_decimals(z * se, se)
    assert abs(float(numbers.written(z * se, decimals).replace(",", "")) - z * se) <= se / 19.99
    # Nor is it shown more finely than that needs, which could disclose a count.
    assert decimals == 3 or 10.0**-decimals >= se / 100.01


def test_the_noise_in_a_constants_se_asks_for_no_decimals():
    assert numbers.coefficient_decimals(5000.0, 4e-13) == 3


def test_long_codes_stay_apart():
    values = [36061001.0, 36061002.0, 1234567.25, 0.10000000149, -0.0, 0.00003]
    texts = ["36061001", "36061002", "1234567.25", "0.1", "0", "0.00003"]
    assert [numbers.data_value(value) for value in values] == texts


@pytest.mark.parametrize(
    ("number", "form", "shown"),
    [
        (36.24999999999999, layout.ONE, (36.3, "0.0")),
        (0.031, layout.in_brackets(layout.ONE), (0.03, '"("0.00")"')),
        (0.0031, layout.PERCENT, (0.003, "0.0%")),
        (0.125, layout.PERCENT, (0.13, "0%")),
        (0.3, layout.COUNT, (0.3, "#,##0.0")),
        (1234.5, layout.COUNT, (1235, layout.COUNT)),
    ],
)
def test_a_cell_holds_what_its_format_shows(number, form, shown):
    sheet = layout.Sheet("", "", [layout.Column("", form)], [layout.Line([number])])
    assert layout.for_display(sheet, rounding=True).rows[0].entries == [layout.Formatted(*shown)]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Income is in dollars, cadmium is tiny, a score's mean is -0.0001, and 290 of 800 quit."""
    rng = np.random.default_rng(7)
    income, score = np.exp(rng.normal(10.7, 0.5, 800)).round(), rng.normal(size=800)
    a = rng.integers(2, size=800)
    latent = a * (1.5 - 3e-5 * income) + rng.logistic(size=800)
    table = pd.DataFrame({"income": income, "score": score - score.mean() - 0.0001, "a": a})
    table["cadmium"] = np.exp(rng.normal(-7, 0.5, 800))
    table["y"] = 1 * (latent >= np.sort(latent)[-290])
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", "income + cadmium + score", blip="income"), "y")
    folder = tmp_path_factory.mktemp("numbers")
    fit.to_excel(folder / "r.xlsx")
    fit.to_word(folder / "m.docx")
    return table, fit, folder


def test_a_blip_per_dollar_keeps_its_figures(study):
    table, fit, folder = study
    blip = fit.blips.iloc[1]
    near = pytest.approx([blip["estimate"], blip["se"]], abs=blip["se"] / 20)
    sheets = cells(folder / "r.xlsx")
    assert next(row for row in sheets["Blips"] if row[2] == "income")[3:5] == near
    assert next(row for row in sheets["Estimates"] if row[3] == "income")[5:7] == near
    drawn = fit.plot_blips(1, Figure().subplots()).lines[0].get_xdata()[1]
    assert drawn == pytest.approx(blip["estimate"], abs=blip["se"] / 20)

    sheet = openpyxl.load_workbook(folder / "r.xlsx")["Blips"]
    se = next(row for row in sheet.iter_rows() if row[2].value == "income")[4]
    assert se.number_format == '"("0.0000000")"'
    assert sheet.column_dimensions[se.column_letter].width > len("(0.0000000)")

    regression = pathdtr.ordinal_regression("y ~ income", table)
    slope = regression.coefficients.iloc[-1]
    line = next(line for line in regression.summary().splitlines() if " income " in line)
    assert float(line.split()[1]) == pytest.approx(slope["estimate"], abs=slope["se"] / 20)


def test_the_documents_agree_on_means_and_shares(study):
    table, fit, folder = study
    sheets, paper = cells(folder / "r.xlsx"), docx.Document(folder / "m.docx")
    in_paper = {row.cells[0].text: row.cells[1].text for t in paper.tables for row in t.rows[1:]}
    in_book = {row[0]: row[2] for row in sheets["Table 1"]}
    assert in_book["cadmium, mean"] == pytest.approx(table["cadmium"].mean(), rel=0.01)
    assert float(in_paper["[cadmium], mean (SD)"].split()[0]) == in_book["cadmium, mean"]
    assert in_paper["[score], mean (SD)"].startswith("0.0 (")
    assert in_book["y = 1"] == 36.3
    prose = " ".join(paragraph.text for paragraph in paper.paragraphs)
    assert "was 36.3%." in prose
    assert "36.3% under observed practice" in prose
    assert "36.3%" in fit.summary()


def test_the_tests_sheet_says_what_shares_an_effect(study, saved):
    assert "shared by a variable's terms" in text_of(cells(study[2] / "r.xlsx")["Tests"])
    assert "shared by the members and stages" in text_of(cells(saved / "report.xlsx")["Tests"])
