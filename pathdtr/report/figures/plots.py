"""The plots of one stage. Each draws on the Axes that it is given."""

import re
from math import prod
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from pathdtr.report.figures.axes import (
    label_rows,
    legend,
    mark_no_effect,
    plain,
    say_in_middle,
    shown,
    tidy,
)
from pathdtr.report.figures.colours import BLUE, COLOURS, GREY, METHOD_STYLES
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.method_names import BALANCING
from pathdtr.report.text.numbers import coefficient_decimals, data_value
from pathdtr.results.stored import Results

# A map of the rule has no more columns than this, so that their labels fit.
_MOST_COLUMNS = 9
_CLEAR_SHADE, _GUESS_SHADE = 0.8, 0.25


def plot_blips(results: Results, stage: int, ax: Axes) -> Axes:
    labels, methods = Labels(results), results.estimates.options.methods
    in_stage = [blip for blip in results.estimates.blips if blip.stage == stage]
    for position, method in enumerate(methods):
        blips = [blip for blip in in_stage if blip.balancing == method]
        limits = [shown(results, b, coefficient_decimals(b.estimate, b.se)) for b in blips]
        estimate, lower, upper = np.reshape(limits, (-1, 3)).T
        # The methods share the middle 70% of each term's row.
        offset = 0.7 * ((position + 0.5) / len(methods) - 0.5)
        rows = np.arange(len(blips)) + offset
        colour, marker = METHOD_STYLES[method]
        ax.hlines(rows, lower, upper, color=colour, linewidth=1.2)
        ax.plot(estimate, rows, marker, color=colour, markersize=4, label=BALANCING[method].title)
    parts = labels.members.part_titles
    terms = results.estimates.stages[stage - 1].model.blip_terms
    label_rows(ax, [f"{parts[part]}: {labels.term(term)}" for part, term in terms])
    mark_no_effect(ax)
    ax.set_xlabel("Log odds ratio of a better outcome, with 95% interval. Right is better.")
    legend(ax)
    tidy(ax, labels.stage(stage))
    return ax


class RuleGrid(NamedTuple):
    """The first `row_variables` tailoring variables name the rows, and the rest the columns."""

    row_variables: int
    rows: list[tuple]
    columns: list[tuple]


def rule_grid(results: Results, stage: int) -> RuleGrid:
    description = results.description.stages[stage - 1]
    profiles = [profile.values for profile in description.profiles]
    split = len(description.tailoring)
    if description.full_grid:
        split = _row_variables([len({values[k] for values in profiles}) for k in range(split)])
    rows = list(dict.fromkeys(values[:split] for values in profiles))
    columns = sorted({values[split:] for values in profiles})
    return RuleGrid(split, rows, columns)


def _row_variables(level_counts: list[int]) -> int:
    """Give the columns the last variable, if it fits, and more while they don't outnumber rows."""
    if len(level_counts) < 2 or level_counts[-1] > _MOST_COLUMNS:
        return len(level_counts)
    for split in range(1, len(level_counts)):
        rows, columns = prod(level_counts[:split]), prod(level_counts[split:])
        if columns <= min(rows, _MOST_COLUMNS):
            return split
    return len(level_counts) - 1


def _profile_labels(profiles: list[tuple]) -> list[str]:
    return [", ".join(map(data_value, values)) for values in profiles]


def _colour(configuration: int) -> str:
    """Grey is for no treatment. The other colours come round again if there are too few."""
    grey, *others = COLOURS
    return others[(configuration - 1) % len(others)] if configuration else grey


def _draw_recommendation(ax: Axes, x: int, y: int, name: str, colour: str, clear: bool) -> None:
    if clear:
        shade, weight = _CLEAR_SHADE, "bold"
    else:
        shade, weight, name = _GUESS_SHADE, "normal", f"{name} ?"
    ax.add_artist(Rectangle((x - 0.48, y - 0.46), 0.96, 0.92, facecolor=colour, alpha=shade))
    ax.text(x, y, name, ha="center", va="center", fontsize=8, fontweight=weight)


def plot_rules(results: Results, stage: int, ax: Axes) -> Axes:
    labels, description = Labels(results), results.description.stages[stage - 1]
    split, rows, columns = rule_grid(results, stage)
    # "Only s", from "Only s (1,0)".
    short_titles = [re.sub(r" \(\d,\d\)$", "", title) for title in labels.members.titles]
    for profile in description.profiles:
        _draw_recommendation(
            ax,
            x=columns.index(profile.values[split:]),
            y=rows.index(profile.values[:split]),
            name=short_titles[profile.best],
            colour=_colour(profile.best),
            clear=results.support(profile) == "clear",
        )
    label_rows(ax, _profile_labels(rows))
    ax.set_xticks(range(len(columns)), [plain(label, 14) for label in _profile_labels(columns)])
    ax.set_xlim(-0.5, max(len(columns), 1) - 0.5)
    names = [plain(labels.column(name), 30) for name in description.tailoring]
    ax.set_ylabel(",\n".join(names[:split]), rotation=0, ha="right", va="center")
    ax.set_xlabel(", ".join(names[split:]).replace("\n", " "))
    tidy(ax, labels.stage(stage))
    key = [
        Patch(facecolor=GREY, alpha=_CLEAR_SHADE, label="Bold: clear"),
        Patch(facecolor=GREY, alpha=_GUESS_SHADE, label="Pale, ?: a guess"),
    ]
    legend(ax, key)
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(length=0)
    return ax


def plot_balance(results: Results, stage: int, ax: Axes) -> Axes:
    labels = Labels(results)
    rows = [row for row in results.description.stages[stage - 1].balance if row.before is not None]
    before = np.array([row.before for row in rows], float)
    after = np.array([row.after for row in rows], float)
    y = np.arange(len(rows))
    ax.hlines(y, before, after, color="#CCCCCC", linewidth=1)
    ax.plot(before, y, "o", color=GREY, fillstyle="none", markersize=5, label="Before balancing")
    ax.plot(after, y, "o", color=BLUE, markersize=5, label="After balancing")
    ax.axvline(results.thresholds.largest_imbalance, color="black", linewidth=0.7, linestyle=":")
    label_rows(ax, [labels.level(row.column, row.level) for row in rows])
    ax.set_xlim(left=0)
    ax.set_xlabel("Largest standardised difference between two configurations")
    if not rows:
        say_in_middle(ax, "No covariates, or all are suppressed")
    legend(ax)
    tidy(ax, labels.stage(stage))
    return ax


def _draw_boxes(
    ax: Axes, summaries: list[tuple[float, ...] | None], offset: float, colour: str, label: str
) -> None:
    """Each configuration's five-number summary, where it has one, `offset` from its row."""
    by_height = {row + offset: summary for row, summary in enumerate(summaries) if summary}
    if not by_height:
        return
    y = list(by_height)
    low, first_quartile, median, third_quartile, high = np.array(list(by_height.values())).T
    ax.hlines(y, low, high, color=colour, linewidth=1)
    ax.hlines(y, first_quartile, third_quartile, color=colour, linewidth=7, label=label)
    ax.plot(median, y, "o", color="white", markeredgecolor="black", markersize=4)


def plot_overlap(results: Results, stage: int, ax: Axes) -> Axes:
    arms = results.description.stages[stage - 1].arms
    _draw_boxes(ax, [arm.received for arm in arms], -0.17, BLUE, "Those who had it")
    _draw_boxes(ax, [arm.others for arm in arms], 0.17, GREY, "The others")
    if not any(arm.received for arm in arms):
        say_in_middle(ax, "The propensities were not fitted, or are suppressed")
    titles = [
        f"{title} (suppressed)" if arm.count is None else title
        for title, arm in zip(results.estimates.members.titles, arms, strict=True)
    ]
    label_rows(ax, titles)
    ax.set_xlim(0, 1)
    ax.set_xlabel("Estimated probability of the configuration")
    legend(ax)
    tidy(ax, Labels(results).stage(stage))
    return ax
