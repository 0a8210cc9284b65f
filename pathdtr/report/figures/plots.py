"""The plots of one stage. Each draws on the Axes that it is given."""

import textwrap
from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from pathdtr.basics.arrays import Floats
from pathdtr.report.figures.colours import COLOURS, METHOD_STYLES
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.method_names import BALANCING
from pathdtr.results.stored import Results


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


def shown(results: Results, numbers: Sequence[float | None]) -> Floats:
    """An SVG holds its points exactly, so they are rounded as the workbook's cells are."""
    exact = np.array(numbers, dtype=float)
    return exact.round(3) if results.estimates.options.min_count else exact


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


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, ha="center", va="center", fontsize=9, transform=ax.transAxes)


def plot_blips(results: Results, stage: int, ax: Axes) -> Axes:
    labels, methods = Labels(results), results.estimates.options.methods
    for position, method in enumerate(methods):
        blips = [b for b in results.estimates.blips if (b.stage, b.balancing) == (stage, method)]
        estimate, lower, upper = (
            shown(results, [getattr(blip, key) for blip in blips])
            for key in ("estimate", "lower", "upper")
        )
        rows = np.arange(len(blips)) + 0.7 * ((position + 0.5) / len(methods) - 0.5)
        colour, marker = METHOD_STYLES[method]
        ax.hlines(rows, lower, upper, color=colour, linewidth=1.2)
        ax.plot(estimate, rows, marker, color=colour, markersize=4, label=BALANCING[method].title)
    label_rows(
        ax,
        [
            f"{labels.members.part_titles[blip.component]}: {labels.term(blip.term)}"
            for blip in blips
        ],
    )
    ax.axvline(0, color="black", linewidth=0.7, zorder=0)
    ax.set_xlabel("Log odds ratio of a better outcome, with 95% interval. Right is better.")
    legend(ax)
    tidy(ax, labels.stage(stage))
    return ax


def rule_grid(results: Results, stage: int) -> tuple[int, list[tuple], list[tuple]]:
    """Split the tailoring variables into the first few, for rows, and the rest, for columns."""
    found = results.description.stages[stage - 1]
    profiles, variables = [profile.values for profile in found.profiles], len(found.tailoring)
    sizes = [len({values[k] for values in profiles}) for k in range(variables)]
    split = variables
    while (
        found.full_grid
        and split > 1
        and prod(sizes[split - 1 :]) <= min(prod(sizes[: split - 1]), 9)
    ):
        split -= 1
    if found.full_grid and split == variables > 1 and sizes[-1] <= 9:
        split -= 1
    rows = list(dict.fromkeys(values[:split] for values in profiles))
    return split, rows, sorted({values[split:] for values in profiles})


def plot_rules(results: Results, stage: int, ax: Axes) -> Axes:
    labels, found = Labels(results), results.description.stages[stage - 1]
    split, rows, columns = rule_grid(results, stage)
    for profile in found.profiles:
        x, y = columns.index(profile.values[split:]), rows.index(profile.values[:split])
        unclear = results.support(profile) != "clear"
        shade = 0.25 if unclear else 0.8
        ax.add_artist(
            Rectangle(
                (x - 0.48, y - 0.46), 0.96, 0.92, facecolor=COLOURS[profile.best], alpha=shade
            )
        )
        name = results.estimates.members.titles[profile.best].partition(" (")[0] + " ?" * unclear
        weight = "normal" if unclear else "bold"
        ax.text(x, y, name, ha="center", va="center", fontsize=8, fontweight=weight)

    def ticks(values: list[tuple]) -> list[str]:
        return [", ".join(v if isinstance(v, str) else f"{v:g}" for v in tick) for tick in values]

    label_rows(ax, ticks(rows))
    ax.set_xticks(range(len(columns)), [plain(tick, 14) for tick in ticks(columns)])
    ax.set_xlim(-0.5, max(len(columns), 1) - 0.5)
    names = [plain(labels.column(name), 30) for name in found.tailoring]
    ax.set_ylabel(",\n".join(names[:split]), rotation=0, ha="right", va="center")
    ax.set_xlabel(", ".join(names[split:]).replace("\n", " "))
    tidy(ax, labels.stage(stage))
    key = [
        Patch(facecolor=COLOURS[0], alpha=0.8, label="Bold: clear"),
        Patch(facecolor=COLOURS[0], alpha=0.25, label="Pale, ?: a guess"),
    ]
    legend(ax, key)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(length=0)
    return ax


def plot_balance(results: Results, stage: int, ax: Axes) -> Axes:
    labels = Labels(results)
    rows = [row for row in results.description.stages[stage - 1].balance if row.before is not None]
    before, after = (
        np.array([getattr(row, k) for row in rows], float) for k in ("before", "after")
    )
    y = np.arange(len(rows))
    ax.hlines(y, before, after, color="#CCCCCC", linewidth=1)
    ax.plot(
        before, y, "o", color=COLOURS[0], fillstyle="none", markersize=5, label="Before balancing"
    )
    ax.plot(after, y, "o", color=COLOURS[4], markersize=5, label="After balancing")
    ax.axvline(results.thresholds.largest_imbalance, color="black", linewidth=0.7, linestyle=":")
    label_rows(ax, [labels.level(row.column, row.level) for row in rows])
    ax.set_xlim(left=0)
    ax.set_xlabel("Largest standardised difference between two configurations")
    if not rows:
        _say(ax, "No covariates, or all are suppressed")
    legend(ax)
    tidy(ax, labels.stage(stage))
    return ax


def plot_overlap(results: Results, stage: int, ax: Axes) -> Axes:
    arms = results.description.stages[stage - 1].arms
    groups = (("received", "Those who had it", -0.17, 4), ("others", "The others", 0.17, 0))
    for key, label, offset, colour in groups:
        drawn = [
            (k + offset, summary) for k, arm in enumerate(arms) if (summary := getattr(arm, key))
        ]
        if drawn:
            y = [place for place, _ in drawn]
            low, first, median, third, high = np.array([summary for _, summary in drawn]).T
            ax.hlines(y, low, high, color=COLOURS[colour], linewidth=1)
            ax.hlines(y, first, third, color=COLOURS[colour], linewidth=7, label=label)
            ax.plot(median, y, "o", color="white", markeredgecolor="black", markersize=4)
    if not any(arm.received for arm in arms):
        _say(ax, "The propensities were not fitted, or are suppressed")
    titles = zip(results.estimates.members.titles, arms, strict=True)
    label_rows(ax, [title + " (suppressed)" * (arm.count is None) for title, arm in titles])
    ax.set_xlim(0, 1)
    ax.set_xlabel("Estimated probability of the configuration")
    legend(ax)
    tidy(ax, Labels(results).stage(stage))
    return ax
