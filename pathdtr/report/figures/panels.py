"""Lay panels out on a figure. matplotlib's own layout would take as long as all of the drawing."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import NullLocator
from matplotlib.transforms import offset_copy

from pathdtr.report.figures.fonts import quiet_fonts, supply_fonts

# In inches: the space over a panel for its title, and the margin.
TITLE, MARGIN = 0.3, 0.12


@contextmanager
def drawing() -> Iterator[None]:
    """Letters this fine need no hinting, which is slow. The salt makes an SVG repeatable."""
    with (
        quiet_fonts(),
        rc_context(
            {"text.hinting": "no_hinting", "svg.fonttype": "none", "svg.hashsalt": "pathdtr"}
        ),
    ):
        yield


def renderer_of(figure: Figure) -> RendererAgg:
    assert isinstance(figure.canvas, FigureCanvasAgg)
    return figure.canvas.get_renderer()


class _Panel(Axes):
    """Axes whose rows are named by plain text. A tick for each would take a third of the time."""

    _names: tuple[Text, ...] = ()

    def set_yticks(self, rows: Iterable[float], labels: Iterable[str]) -> None:  # type: ignore[override]
        self.yaxis.set_major_locator(NullLocator())
        beside = offset_copy(self.get_yaxis_transform(), self.get_figure(True), x=-0.08)
        self._names = tuple(
            self.text(0, row, label, ha="right", va="center", fontsize=8, transform=beside)
            for row, label in zip(rows, labels, strict=True)
        )

    def get_yticklabels(self) -> list[Text]:  # type: ignore[override]
        return list(self._names)

    def set_yticklabels(self, labels: Iterable[str]) -> None:  # type: ignore[override]
        for name, label in zip(self._names, labels, strict=True):
            name.set_text(label)


def add_panel(figure: Figure) -> Axes:
    return figure.add_axes(_Panel(figure, (0.3, 0.3, 0.6, 0.6)))


class _Margins(NamedTuple):
    """The inches that a panel's text takes on each side of it."""

    row_names: float
    left: float
    below: float
    legend: float


def _measure(ax: Axes, figure: Figure) -> _Margins:
    renderer, dpi = renderer_of(figure), figure.dpi
    x_axis = ax.xaxis.get_tightbbox(renderer) or ax.bbox
    name_edges = [name.get_window_extent(renderer).x0 for name in ax.get_yticklabels()]
    row_names = (ax.bbox.x0 - min([ax.bbox.x0, *name_edges])) / dpi + 0.06
    legend = ax.get_legend()
    return _Margins(
        row_names=row_names,
        left=row_names + ax.yaxis.label.get_window_extent(renderer).width / dpi,
        below=max(ax.bbox.y0 - x_axis.y0, 0) / dpi + MARGIN,
        legend=legend.get_window_extent(renderer).width / dpi if legend else 0.0,
    )


def _measure_each(figure: Figure, axes: list[Axes]) -> list[_Margins]:
    supply_fonts(figure)
    with drawing():
        return [_measure(ax, figure) for ax in axes]


def stack(figure: Figure, axes: list[Axes], shares: list[float], title: float = TITLE) -> None:
    """Place panels one over another, with room for their labels and legend."""
    margins = _measure_each(figure, axes)
    page = figure.get_figwidth()
    left = min(max(margin.left for margin in margins), 0.6 * page) + MARGIN
    right = max(margin.legend for margin in margins)
    width = page - left - right - 2 * MARGIN

    height = figure.get_figheight()
    for_text = sum(margin.below for margin in margins) + title * len(axes) + MARGIN
    for_panels = max(height - for_text, 0.1 * height)
    top = height - MARGIN
    for ax, share, margin in zip(axes, shares, margins, strict=True):
        _pin_labels(ax, -margin.row_names)
        panel = for_panels * share / sum(shares)
        bottom = top - title - panel
        ax.set_position((left / page, bottom / height, width / page, panel / height))
        top = bottom - margin.below


def side_by_side(figure: Figure, axes: list[Axes], title: float) -> None:
    """Place panels of one size in a row. They share their rows, which the first one names."""
    margins = _measure_each(figure, axes)
    page, height = figure.get_size_inches()
    left = min(margins[0].left, 0.5 * page) + MARGIN
    gap = 2 * MARGIN
    width = (page - left) / len(axes) - gap
    bottom = max(margin.below for margin in margins)
    for ax, margin in zip(axes, margins, strict=True):
        _pin_labels(ax, -margin.row_names)
        ax.set_position((left / page, bottom / height, width / page, 1 - (bottom + title) / height))
        left += width + gap


def _pin_labels(ax: Axes, left: float) -> None:
    """Fix the places of the axes' labels, or each drawing measures every tick to find them."""
    below = (ax.xaxis.label.get_position()[1] - ax.bbox.y0) / ax.figure.dpi
    ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, ax.get_figure(True), y=below))
    ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, ax.get_figure(True), x=left))
