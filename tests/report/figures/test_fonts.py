"""Labels in any script are drawn if a font has them, and give one plain warning if none has."""

import io
import warnings

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager, get_data_path
from matplotlib.figure import Figure

import pathdtr

LABEL = "收入"


@pytest.fixture
def fit(study1_table):
    table = study1_table.assign(**{LABEL: study1_table["x3_s"]})
    table = table.assign(**{f"{LABEL}x_{member}": table[f"a_{member}"] for member in "sr"})
    return pathdtr.dwpom(table, pathdtr.Stage(f"{LABEL}x", LABEL, LABEL), inference="none")


@pytest.fixture(autouse=True)
def bundled_fonts_only(monkeypatch):
    fonts = font_manager.fontManager.ttflist
    own = [font for font in fonts if font.fname.startswith(get_data_path())]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", own)


def install_font(path):
    """A font with no bold, whose only letters are the label's."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 800))
    pen.lineTo((800, 0))
    pen.closePath()
    names, glyph, builder = [".notdef", "peak"], pen.glyph(), FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, LABEL), "peak"))
    builder.setupGlyf(dict.fromkeys(names, glyph))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Peaks", "styleName": "Regular"})
    builder.setupOS2(usWeightClass=400)
    builder.setupPost()
    builder.save(path)
    font_manager.fontManager.addfont(path)


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [(warning.category, "boxes" in str(warning.message)) for warning in caught]


def draw(fit, kind):
    ax = getattr(fit, f"plot_{kind}")(ax=Figure(layout="constrained").subplots())
    ax.figure.savefig(io.BytesIO(), format="png", dpi=50)
    return ax


def test_with_no_font_there_is_one_plain_warning(fit, tmp_path, caplog):
    one = [(pathdtr.PathdtrWarning, True)]
    assert said(lambda: fit.save(tmp_path)) == one
    assert LABEL in (tmp_path / "figures" / "blips.svg").read_text(encoding="utf-8")
    for kind in ("blips", "rules", "balance", "overlap"):
        assert said(lambda kind=kind: draw(fit, kind)) == one
    assert not caplog.records


def test_an_installed_font_is_used(fit, tmp_path, caplog):
    install_font(tmp_path / "peaks.ttf")
    assert not said(lambda: [draw(fit, kind) for kind in ("blips", "rules", "balance", "overlap")])
    assert not said(lambda: fit.to_excel(tmp_path / "report.xlsx"))
    label = draw(fit, "blips").get_yticklabels()[1]
    assert LABEL in label.get_text() and "Peaks" in label.get_fontfamily()
    assert not caplog.records
