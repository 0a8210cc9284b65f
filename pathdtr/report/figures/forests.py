"""The forest plots of whole analyses: the policies with their subgroups, and the variants."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.colours import COLOURS
from pathdtr.report.figures.plots import label_rows, legend, plain, shown, tidy
from pathdtr.report.text.findings import best_outcome
from pathdtr.report.text.labels import Labels, p_equals
from pathdtr.results.stored import ALL, Interval, Results, Row, Variant, interval_in


def forest_rows(results: Results) -> list[Row]:
    """Each policy against treating no one: in all, and then in each subgroup."""
    rows = results.tables.get("contrasts", ())
    return [row for row in rows if row["against"] == NO_ONE and not row["between_groups"]]


def plot_contrasts(results: Results, ax: Axes) -> None:
    labels, rows = Labels(results), forest_rows(results)
    for whole, marker, key in ((True, "s", "Whole sample"), (False, "o", "Subgroup")):
        chosen = [k for k, row in enumerate(rows) if (row["subgroup"] == ALL) == whole]
        found = [interval_in(rows[k]) for k in chosen]
        _forest(
            results,
            ax,
            dict(zip(chosen, found, strict=True)),
            100,
            COLOURS[4 if whole else 0],
            marker,
            key,
        )
    label_rows(
        ax,
        [
            row["policy"] if row["subgroup"] == ALL else labels.subgroup(row["subgroup"])
            for row in rows
        ],
    )
    for tick, row in zip(ax.get_yticklabels(), rows, strict=True):
        tick.set_fontweight("bold" if row["subgroup"] == ALL else "normal")
    ax.axvline(0, color="black", linewidth=0.7, zorder=0)
    ax.set_xlabel("Percentage points, with 95% interval. To the right is better.")
    legend(ax)
    tidy(ax, f"Change in the chance of {best_outcome(results)}, against treating no one", 60)


def _forest(
    results: Results,
    ax: Axes,
    rows: Mapping[int, Interval | None],
    scale: float,
    colour: str,
    marker: str,
    key: str = "",
) -> None:
    """An estimate with no interval would be read as a finding, so it is left out, and said to
    be."""
    drawn = {
        k: [own.estimate, own.lower, own.upper]
        for k, own in rows.items()
        if own and own.lower is not None
    }
    if drawn:
        estimate, lower, upper = scale * np.transpose(
            [shown(results, own) for own in drawn.values()]
        )
        ax.hlines(list(drawn), lower, upper, color=colour)
        ax.plot(estimate, list(drawn), marker, color=colour, markersize=5, label=key)
    for k in rows.keys() - drawn.keys():
        ax.text(
            0.02,
            k,
            "Can't be estimated",
            va="center",
            fontsize=8,
            color=COLOURS[0],
            transform=ax.get_yaxis_transform(),
        )


def plot_variants(results: Results, everyone: Axes, gains: Axes) -> None:
    """Two panels: what treating everyone would change in each analysis, and the rule's gain."""

    def label(variant: Variant) -> str:
        test = variant.headline.overall
        facts = [f"n = {variant.households:,}"] if variant.households else []
        facts += [f"n about {variant.about:,}"] if variant.about else []
        facts += [p_equals(test.p_value)] if test and test.p_value is not None else []
        return f"{plain(variant.name, 45)}\n{', '.join(facts)}".strip()

    variants = results.analyses
    for ax, part, title in (
        (everyone, "everyone", "Everyone, against no one"),
        (gains, "gain", "The rule, against practice"),
    ):
        found = {k: getattr(variant.headline, part) for k, variant in enumerate(variants)}
        _forest(results, ax, found, 100, COLOURS[4], "s")
        ax.axvline(0, color="black", linewidth=0.7, zorder=0)
        label_rows(ax, [""] * len(variants))
        ax.set_xlabel("Points, with 95% interval. Right is better.")
        tidy(ax, title)
    everyone.set_yticklabels([label(variant) for variant in variants])
