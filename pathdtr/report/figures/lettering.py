"""Set a figure's plain text with Pillow, which is five times as quick at it as matplotlib.

Lettering would otherwise be two fifths of the figures' time. Text that is turned, is mathematics or
is in another script is still matplotlib's, which can shape it and fall back on other fonts.
"""

import io
from functools import cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont

_POINTS_PER_INCH = 72
# Pillow fits letters to whole pixels, so an SVG's text is measured as if it had this many an inch.
_MEASURING_DPI = 720

# A line of text's width, height, and descent below its baseline.
Extent = tuple[float, float, float]


def _is_plain(text: str, is_math: bool | str) -> bool:
    return bool(text.strip()) and not is_math and text.replace("\N{MINUS SIGN}", "-").isascii()


@cache
def _open_font(path: str, pixels: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, pixels, layout_engine=ImageFont.Layout.BASIC)


def _font(properties: FontProperties, dpi: float) -> ImageFont.FreeTypeFont:
    pixels = properties.get_size_in_points() * dpi / _POINTS_PER_INCH
    return _open_font(str(findfont(properties)), pixels)


def _extent(text: str, font: ImageFont.FreeTypeFont) -> Extent:
    left, top, right, bottom = font.getbbox(text, anchor="ls")
    return right - left, bottom - top, bottom


class _Pixels(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Extent:
        if not _is_plain(s, ismath):
            return super().get_text_width_height_descent(s, prop, ismath)
        return _extent(s, _font(prop, self.dpi))

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        """The baseline starts at `x` and `y`, in pixels from the top left."""
        if angle or not _is_plain(s, ismath):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        font = _font(prop, self.dpi)
        left, top, right, bottom = map(int, font.getbbox(s, anchor="ls"))
        ink = Image.new("L", (right - left, bottom - top))
        ImageDraw.Draw(ink).text((-left, -top), s, fill=255, font=font, anchor="ls")
        letters = np.empty((ink.height, ink.width, 4), dtype=np.uint8)
        letters[..., :3] = np.multiply(gc.get_rgb()[:3], 255).round()
        letters[..., 3] = np.asarray(ink)
        # An image is placed from the bottom left, and its lowest row comes first.
        self.draw_image(gc, round(x), round(self.height - y) - bottom, letters[::-1])


class _Vectors(RendererSVG):
    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Extent:
        if not _is_plain(s, ismath):
            return super().get_text_width_height_descent(s, prop, ismath)
        width, height, descent = _extent(s, _font(prop, _MEASURING_DPI))
        scale = _POINTS_PER_INCH / _MEASURING_DPI
        return width * scale, height * scale, descent * scale


class Canvas(FigureCanvasAgg):
    """It keeps one renderer, so its figure must keep its size."""

    _pixels: _Pixels | None = None

    def get_renderer(self) -> RendererAgg:
        if self._pixels is None:
            self._pixels = _Pixels(*self.get_width_height(), self.figure.dpi)
        return self._pixels


def as_svg(figure: Figure) -> bytes:
    """The letters stay text, which the viewer's fonts will draw."""
    svg, dpi = io.StringIO(), figure.dpi
    width, height = figure.get_size_inches() * _POINTS_PER_INCH
    renderer = _Vectors(width, height, svg, metadata={"Date": None})
    figure.set_dpi(_POINTS_PER_INCH)
    try:
        figure.draw(renderer)
    finally:
        figure.set_dpi(dpi)
    renderer.finalize()
    return svg.getvalue().encode()
