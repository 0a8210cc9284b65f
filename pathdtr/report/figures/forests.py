"""The forest plots of whole analyses: the policies with their subgroups, and the variants."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes

from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.axes import label_rows, mark_no_effect, plain, shown, tidy
from pathdtr.report.figures.colours import BLUE, GREY
from pathdtr.report.text.labels import Labels, with_level
from pathdtr.report.text.numbers import p_equals
from pathdtr.report.text.strategies import against_no_one
from pathdtr.results.conclusions import leading, leading_differences
from pathdtr.results.stored import ALL, Interval, Results, Row, Variant, interval_in


def forest_rows(results: Results) -> list[Row]:
    """Each policy against treating no one: in all, and then in each subgroup that it treats."""
    return [
        row
        for whole_sample in against_no_one(results)
        for row in results.tables["contrasts"]
        if (row["policy"], row["against"]) == (whole_sample["policy"], NO_ONE)
        and not row["between_groups"]
        and (row["subgroup"] == ALL or row["estimate"] != 0 or row["se"])
    ]


def has_subgroups(results: Results) -> bool:
    return any(row["subgroup"] != ALL for row in forest_rows(results))


def in_pages(rows: list[Row], most: int) -> list[list[Row]]:
    """Runs of at most `most` rows. A policy stays with its subgroups, if they fit on one page."""
    pages: list[list[Row]] = []
    for _, group in groupby(rows, lambda row: row["policy"]):
        whole_sample, *subgroups = group
        if pages and len(pages[-1]) + 1 + len(subgroups) <= most:
            pages[-1] += [whole_sample, *subgroups]
            continue
        # Each page repeats the whole sample's row, which names the policy.
        for start in range(0, max(len(subgroups), 1), most - 1):
            pages.append([whole_sample, *subgroups[start : start + most - 1]])
    return pages


def plot_contrasts(results: Results, rows: list[Row], ax: Axes) -> None:
    labels = Labels(results)
    whole_sample: dict[int, Interval] = {}
    subgroups: dict[int, Interval] = {}
    names = []
    for position, row in enumerate(rows):
        if row["subgroup"] == ALL:
            whole_sample[position] = interval_in(leading(row))
            names.append(row["policy"])
        else:
            subgroups[position] = interval_in(leading(row))
            names.append(labels.subgroup(row["subgroup"]))
    _draw_risk_differences(results, ax, whole_sample, BLUE, "s")
    _draw_risk_differences(results, ax, subgroups, GREY, "o")
    label_rows(ax, names)
    for position, name in enumerate(ax.get_yticklabels()):
        name.set_fontweight("bold" if position in whole_sample else "normal")
    mark_no_effect(ax)
    # A tick beyond each end, so that estimates on either side of zero have a scale.
    ticks = ax.get_xticks()
    ax.set_xlim(ticks[0], ticks[-1])
    ax.set_xlabel("Difference, percentage points (95% CI)")
    tidy(ax, "Against treating no one" + ", per member" * results.counts_members)


def _draw_risk_differences(
    results: Results, ax: Axes, by_position: Mapping[int, Interval | None], colour: str, marker: str
) -> None:
    """Draw each in percentage points. One with no interval would be read as a finding, so it is
    left out, and said to be."""
    drawn = {}
    for position, interval in by_position.items():
        if interval and interval.lower is not None:
            drawn[position] = shown(results, interval, decimals=1, scale=100)
    if drawn:
        estimate, lower, upper = np.transpose(list(drawn.values()))
        ax.hlines(list(drawn), lower, upper, color=colour)
        ax.plot(estimate, list(drawn), marker, color=colour, markersize=5)
    in_row = ax.get_yaxis_transform()
    for position in by_position.keys() - drawn.keys():
        message = "Can't be estimated"
        ax.text(0.02, position, message, va="center", fontsize=8, color=GREY, transform=in_row)


def _variant_label(variant: Variant, policy: str) -> str:
    facts = []
    if variant.households:
        facts.append(f"n = {variant.households:,}")
    if variant.about:
        facts.append(f"n about {variant.about:,}")
    test = variant.headline.overall
    if test and test.p_value is not None:
        facts.append(p_equals(test.p_value))
    return f"{plain(with_level(variant.name, policy), 45)}\n{', '.join(facts)}".strip()


def variant_rows(results: Results) -> list[tuple[Variant, str]]:
    """Each analysis with its policy of treating everyone, or once for each of its levels."""
    return [(each, policy) for each in results.analyses for policy in each.headline.for_everyone]


def plot_variants(results: Results, everyone: Axes, rule: Axes) -> None:
    """Two panels: what treating everyone would change in each analysis, and what the rule would."""
    rows = variant_rows(results)
    differences = []
    for variant, policy in rows:
        by_policy, of_members = leading_differences(results, variant)
        # The share of members and the best outcome don't belong on one axis.
        differences.append(by_policy[policy] if of_members == results.counts_members else None)
    whose = " (share of members)" if results.counts_members else ""
    best = " (best outcome)" if results.counts_members else ""
    panels = (
        (everyone, f"Everyone, against no one{whose}", differences),
        (rule, f"The rule, against practice{best}", [variant.headline.gain for variant, _ in rows]),
    )
    for ax, title, intervals in panels:
        _draw_risk_differences(results, ax, dict(enumerate(intervals)), BLUE, "s")
        mark_no_effect(ax)
        label_rows(ax, [""] * len(rows))
        ax.set_xlabel("Percentage points (95% CI)")
        tidy(ax, title, 26)
    everyone.set_yticklabels([_variant_label(*row) for row in rows])
