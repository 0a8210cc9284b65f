"""Pillow's letters stand where matplotlib's own would."""

import io
import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pathdtr.report.figures.lettering import Canvas, as_svg
from pathdtr.report.figures.panels import drawing

LABEL = "Quit by wave 4 (\N{MINUS SIGN}0.5)\n\nLight jumps"


def lettered(canvas, **style):
    figure = Figure((3, 1), dpi=243)
    canvas(figure)
    figure.text(0.5, 0.5, LABEL, fontsize=8, color="#0072B2", **style)
    return figure


def ink(figure):
    """The ink's box in pixels, its centre of mass, and its deepest colour."""
    with drawing():
        figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[..., :3]
    rows, columns = np.nonzero(pixels[..., 0] < 128)
    places = [rows.min(), rows.max(), rows.mean(), columns.min(), columns.max(), columns.mean()]
    return np.array(places), pixels.reshape(-1, 3).min(axis=0).tolist()


@pytest.mark.parametrize(
    "style",
    [
        {"ha": "right", "va": "center"},
        {"ha": "center", "va": "top", "fontweight": "bold"},
        {"ha": "center", "va": "center", "rotation": 10},
    ],
)
def test_the_ink_is_within_two_points_of_matplotlibs(style):
    places, colour = ink(lettered(Canvas, **style))
    expected_places, _ = ink(lettered(FigureCanvasAgg, **style))
    assert np.abs(places - expected_places).max() < 2 * 243 / 72
    assert colour == [0x00, 0x72, 0xB2]


def test_an_svg_places_its_lines_as_matplotlibs_does():
    def places(svg):
        return np.array(re.findall(rb'translate\(([\d.]+) ([\d.]+)\)"', svg), dtype=float)

    figure, expected = lettered(Canvas, ha="right", va="center"), io.BytesIO()
    with drawing():
        ours = as_svg(figure)
        lettered(FigureCanvasAgg, ha="right", va="center").savefig(expected, format="svg")
    assert len(places(ours)) >= 2
    np.testing.assert_allclose(places(ours), places(expected.getvalue()), atol=1)
    assert b"Light jumps</text>" in ours
    assert figure.dpi == 243
