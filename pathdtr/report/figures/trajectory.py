"""The outcome at each wave, under each policy."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.axes import legend, plain, shown, tidy
from pathdtr.report.figures.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY_BLUE, VERMILION
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import against_no_one, name_and_time
from pathdtr.report.text.treated import stage_waves
from pathdtr.results.conclusions import leading
from pathdtr.results.stored import NO_INTERVAL, Interval, Results, Row

_COLOURS, _MARKERS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY_BLUE), "s^Dv"
# The share of the distance between two waves over which the policies' points are spread.
_SPREAD = 0.2


def has_trajectory(results: Results) -> bool:
    """Is the outcome under some policy known after two stages or more?"""
    rows = map(leading, results.tables.get("trajectory", ()))
    return len({row["stage"] for row in rows if row["chance"] is not None}) > 1


def outcome_times(results: Results) -> list[str]:
    """When the outcome after each stage was measured: at the next wave, if that is plain."""
    waves = [int(wave) for wave in stage_waves(results)]
    _, last = name_and_time(results, results.estimates.outcome)
    if results.provenance.outcome_wave:
        last = f"wave {results.provenance.outcome_wave}"
    if waves and waves == list(range(waves[0], waves[-1] + 1)) and last == f"wave {waves[-1] + 1}":
        return [f"Wave {wave + 1}" for wave in waves]
    return [f"After decision {number}" for number in range(1, len(results.estimates.stages) + 1)]


def has_gaps(results: Results) -> bool:
    return any(leading(row)["chance"] is None for row in results.tables["trajectory"])


def _risk(row: Row) -> Interval:
    limits = {"lower": row["chance_lower"], "upper": row["chance_upper"]}
    return NO_INTERVAL.model_copy(update={"estimate": row["chance"], **limits})


def plot_trajectory(results: Results, ax: Axes) -> Axes:
    by_policy = {
        policy: [leading(row) for row in results.tables["trajectory"] if row["policy"] == policy]
        for policy in (NO_ONE, *(row["policy"] for row in against_no_one(results)))
    }
    styles = [(GREY, "o"), *zip(_COLOURS * len(by_policy), cycle(_MARKERS), strict=False)]
    offsets = np.linspace(-_SPREAD / 2, _SPREAD / 2, len(by_policy))
    handles: list[Line2D] = []
    for (policy, rows), (colour, marker), offset in zip(
        by_policy.items(), styles, offsets, strict=False
    ):
        x = [row["stage"] + offset for row in rows]
        risk, lower, upper = np.transpose([shown(results, _risk(row), 1, 100) for row in rows])
        if np.isfinite(risk).any():
            ax.vlines(x, lower, upper, color=colour, linewidth=1)
            handles += ax.plot(x, risk, color=colour, marker=marker, markersize=5)
            handles[-1].set_label(plain(policy, 22))
    stages, times = [row["stage"] for row in by_policy[NO_ONE]], outcome_times(results)
    ax.set_xticks(stages, [times[stage - 1] for stage in stages])
    ax.set_xlim(stages[0] - 0.4, stages[-1] + 0.4)
    ax.set_ylim(bottom=0)
    ax.locator_params("y", nbins=6)
    ax.set_ylabel("Members (%)" if results.counts_members else "Probability (%)")
    legend(ax, handles)
    words = Wording(results)
    is_as_phrased = results.leads_with_event or results.estimates.options.better == "higher"
    is_named = words.given.outcome and is_as_phrased
    unnamed = "The risk of the event" if results.leads_with_event else "The outcome over time"
    tidy(ax, capitalised(words.given.outcome) if is_named and words.given.outcome_wave else unnamed)
    return ax
