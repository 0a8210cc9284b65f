"""What every plot does to its Axes: labels, title and legend."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pathdtr.basics.arrays import Floats
from pathdtr.report.text.numbers import as_shown
from pathdtr.results.stored import Interval, Results


def plain(text: str, width: int = 60) -> str:
    """Wrap a label, and stop matplotlib from reading its dollar signs as mathematics."""
    printable = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.fill(printable, width, max_lines=3, placeholder="…").replace("$", r"\$")


def tidy(ax: Axes, title: str, width: int = 80) -> None:
    # Given its height, matplotlib doesn't measure every label at each drawing to find one.
    ax.set_title(plain(title, width), loc="left", y=1, fontsize=10, fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(8.5)


def shown(results: Results, interval: Interval, decimals: int, scale: float = 1) -> Floats:
    """The estimate and its limits, times `scale`, with NaN for any that is absent.

    An SVG holds its points exactly, so they are rounded as the workbook's cells are.
    """
    exact = scale * np.array([interval.estimate, interval.lower, interval.upper], dtype=float)
    if not results.estimates.options.min_count:
        return exact
    return np.array([as_shown(x, decimals) if np.isfinite(x) else x for x in exact])


def label_rows(ax: Axes, labels: list[str]) -> None:
    ax.tick_params(left=False)
    ax.locator_params("x", nbins=6)
    ax.set_yticks(range(len(labels)), [plain(label) for label in labels])
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)


def legend(ax: Axes, handles: Sequence[Any] = ()) -> None:
    if handles := handles or ax.get_legend_handles_labels()[0]:
        ax.legend(
            handles=handles, fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )


def say_in_middle(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", fontsize=9, transform=ax.transAxes)


def mark_no_effect(ax: Axes) -> None:
    ax.axvline(0, color="black", linewidth=0.7, zorder=0)
