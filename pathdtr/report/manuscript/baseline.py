"""The baseline characteristics: by first treatment, by its configuration, and by strategy."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from pathdtr.basics.names import NO_ONE
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Table
from pathdtr.report.tables.layout import SUPPRESSED, UNRELIABLE
from pathdtr.report.text.dropout import has_censoring_weights
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.report.text.numbers import coefficient_decimals, mean_decimals, written
from pathdtr.report.text.phrases import capitalised
from pathdtr.report.text.strategies import (
    arms_are_first_treatments,
    baseline_rows,
    counted_units,
    main_strategies,
    strategy_rows,
)
from pathdtr.report.text.treated import at_time_zero, first_treatments, occasion
from pathdtr.results.stored import Cell, Results, Row

_MOST_NAMED_IN_A_TABLE = 2
_MOST_CONFIGURATIONS = 4


def _can_be_by_strategy(results: Results) -> bool:
    """Not in earlier releases, nor if a strategy's size is suppressed."""
    sizes = strategy_rows(results, "size")
    return bool(sizes) and all(sizes[name]["count"] for name in main_strategies(results))


def _of_strategies(results: Results, names: Sequence[str]) -> list[Row]:
    return [row for row in results.tables["by_strategy"] if row["group"] in (None, *names)]


def _is_stood_in_for(results: Results, column: str) -> bool:
    """Is it of the wave before, and 0 in the first trial? Its pooled figures would be wrong."""
    listed = re.search(r"in that trial (.+?) was set to 0", results.provenance.pairing)
    if not listed:
        return False
    stem = results.estimates.members.stem(column)
    # A long list is cut short, but the label tells too.
    is_earlier = Labels(results).column(stem).endswith("at the wave before")
    return is_earlier or stem in re.findall(r"\w+", listed[1])


def _wave_before_note(results: Results) -> str:
    if "was set to 0" not in results.provenance.pairing:
        return ""
    return "Variables of the wave before are left out, since the first trial has no such wave."


def _variables(results: Results, stored: Sequence[Row]) -> Iterator[list[Row]]:
    """Each characteristic's rows: for everyone, for the untreated, and for each other group."""
    rows = [row for row in stored if row["kind"] in ("mean", "percent")]
    for (column, _), by_group in groupby(rows, lambda row: (row["column"], row["level"])):
        if not _is_stood_in_for(results, column):
            yield list(by_group)


def _variance(row: Row) -> float:
    return float(row["sd"] ** 2 if row["kind"] == "mean" else row["mean"] * (1 - row["mean"]))


def standardised_difference(group: Row, untreated: Row) -> float | None:
    """The difference of two means, over the root of the mean of the groups' variances."""
    if group["mean"] is None or untreated["mean"] is None:
        return None
    variance = (_variance(group) + _variance(untreated)) / 2
    return (group["mean"] - untreated["mean"]) / variance**0.5 if variance > 1e-24 else None


def largest_imbalance(results: Results) -> float | None:
    """In the main table. None unless every one can be shown."""
    sizes = []
    for _, untreated, *treated in _variables(results, baseline_rows(results)):
        if any(row["mean"] is None for row in (untreated, *treated)):
            return None
        sizes += [abs(standardised_difference(row, untreated) or 0) for row in treated]
    return max(sizes, default=None)


def _cell(row: Row, everyone: Row) -> str:
    if row["mean"] is None:
        return cells.NOT_ESTIMABLE if row.get("count") == 0 else SUPPRESSED
    if row["kind"] != "mean":
        return cells.count_and_share(row["count"] + row.get("partner_count", 0), row["mean"])
    scale = row if everyone["mean"] is None else everyone
    # Enough for two figures of the SD, whatever the variable's units.
    usual = 1 if abs(scale["mean"]) < 100 else 0
    decimals = coefficient_decimals(scale["mean"], scale["sd"], usual)
    return f"{written(row['mean'], decimals)} ({written(row['sd'], decimals)})"


def _difference_cell(group: Row, untreated: Row) -> str:
    if group["mean"] is None or untreated["mean"] is None:
        return SUPPRESSED
    difference = standardised_difference(group, untreated)
    return "" if difference is None else written(round(difference, 2), 2)


def _name(labels: Labels, results: Results, row: Row) -> str:
    name, level = labels.column(row["column"]), row["level"]
    if level is None:
        return f"{name}, mean (SD)"
    baseline = results.tables["baseline"]
    levels = {each["level"] for each in baseline if each.get("column") == row["column"]}
    return name if levels == {"1"} else f"{name}: {labels.level_name(row['column'], level)}"


def weighting_note(results: Results) -> str:
    weights = {
        "survey": results.estimates.variance.weight,
        "censoring": has_censoring_weights(results),
        "completeness": results.estimates.options.completeness,
    }
    if used := [name for name, is_used in weights.items() if is_used]:
        return f"Counts are unweighted; other figures use the {in_words(used)} weights."
    return ""


def _caption(results: Results, grouping: str = "") -> str:
    first = results.estimates.stages[0].specification
    only_deciding = first.eligible and not results.describes_undecided(1)
    who = "those analysed who had a first decision" if only_deciding else "those analysed"
    grouping = grouping or f"treatment{at_time_zero(results)}"
    return f"Baseline characteristics of {who}, by {grouping}."


def baseline_table(results: Results) -> Table:
    """By first treatment, since adherence depends on what happened later.

    Results of an earlier release have only the table by configuration.
    """
    if not (stored := baseline_rows(results)):
        return _configuration_table(results, "baseline")
    titles = first_treatments(results)
    return _table(results, "baseline", _caption(results), stored, titles, f'"{titles[0]}"')


def further_baseline_tables(results: Results) -> list[Table]:
    """For the adherers, if those are other groups, and for each member of a pair."""
    tables, members = [], results.estimates.members
    if _can_be_by_strategy(results) and not arms_are_first_treatments(results):
        grouping = "the main strategy to which they adhered"
        tables.append(_strategy_table(results, "adherers", main_strategies(results), grouping))
    sizes = strategy_rows(results, "size")
    if sizes and sizes[NO_ONE]["count"]:
        named = [name for name in results.estimates.options.policies or () if sizes[name]["count"]]
        for start in range(0, len(named), _MOST_NAMED_IN_A_TABLE):
            names = [NO_ONE, *named[start : start + _MOST_NAMED_IN_A_TABLE]]
            grouping = "the further strategy to which they adhered"
            tables.append(_strategy_table(results, f"named_{start}", names, grouping))
    has_few_configurations = len(members) > 1 and len(members.each) <= _MOST_CONFIGURATIONS
    if results.tables.get("baseline") and has_few_configurations:
        tables.append(_configuration_table(results, "configurations"))
    return tables


def adherers_note(results: Results) -> str:
    """Who adheres to a strategy."""
    if arms_are_first_treatments(results) and not results.estimates.options.policies:
        return ""
    when = f" at every {occasion(results)}" * (len(results.estimates.stages) > 1)
    return (
        f"Those who adhered to a strategy had a treatment that was consistent with it{when}. One "
        "history can be consistent with several strategies, or with none."
    )


def _strategy_table(results: Results, name: str, strategies: Sequence[str], grouping: str) -> Table:
    stored, caption = _of_strategies(results, strategies), _caption(results, grouping)
    table = _table(results, name, caption, stored, strategies, reference=f'"{NO_ONE}"')
    return table._replace(notes=[adherers_note(results), *table.notes])


def _table(
    results: Results,
    name: str,
    caption: str,
    baseline: Sequence[Row],
    titles: Sequence[str],
    reference: str,
) -> Table:
    labels = Labels(results)
    differences = ["SMD"] if len(titles) == 2 else [f"SMD: {title}" for title in titles[1:]]
    blanks = [""] * len(differences)

    def counts(kind: str) -> list[str]:
        return [cells.count(row["count"]) for row in baseline if row["kind"] == kind]

    rows = [
        ["Characteristic", "All", *titles, *differences],
        [capitalised(counted_units(results)), *counts("size"), *blanks],
    ]
    for by_group in _variables(results, baseline):
        everyone, untreated, *treated = by_group
        rows.append(
            [
                _name(labels, results, everyone),
                *(_cell(row, everyone) for row in by_group),
                *(_difference_cell(row, untreated) for row in treated),
            ]
        )
    notes = ["Values are n (%) unless stated.", weighting_note(results)]
    if imputed := counts("imputed"):
        rows.append(["With any answer imputed", *imputed, *blanks])
        notes.append("Counts are from the first imputation, and other values are means over all.")
    if any("partner_count" in row for row in baseline):
        sizes = [row["count"] for row in baseline if row["kind"] == "size"]
        rows.insert(2, ["Members", *(cells.count(size and 2 * size) for size in sizes), *blanks])
        notes.append("A member's characteristic is counted over both members of each pair.")
    notes.append(_wave_before_note(results))
    notes.append(f"SMD, standardised mean difference from {reference}, before adjustment.")
    widths = [
        2.4,
        1.1,
        *(1.1 for _ in titles),
        *(0.65 if len(titles) == 2 else 0.9 for _ in differences),
    ]
    return Table(name, caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])


def members_note(results: Results) -> str:
    """Which member is s, if the sample's rule says."""
    note = "The two members of a pair are called s and r."
    which = re.search(r"Member s had the .+?\.(?= If)", results.provenance.pairing)
    return f"{note} {which[0]}" if which else note


def _configuration_cell(cell: Cell) -> str:
    if cell.suppressed:
        return SUPPRESSED
    if cell.estimate is None:
        return cells.NOT_ESTIMABLE
    if cell.count is None:
        text = written(cell.estimate, mean_decimals(cell))
    else:
        text = f"{cell.count:,} ({written(cell.estimate, 1)})"
    return text + UNRELIABLE if cell.unreliable else text


def _configuration_table(results: Results, name: str) -> Table:
    """Each member apart, in each configuration of the first treatment."""
    labels = Labels(results)
    rows = [["Characteristic", "All", *labels.members.titles]]
    for row in results.description.characteristics:
        if row.stage == 1 and not (row.column and _is_stood_in_for(results, row.column)):
            title = capitalised(counted_units(results))
            if row.column:
                title = labels.level(row.column, row.level)
            rows.append([title, *map(_configuration_cell, row.cells)])
    notes = ["Values are n (%) unless stated.", weighting_note(results), _wave_before_note(results)]
    if who_of(results).paired:
        notes.append(members_note(results))
    if any(UNRELIABLE in cell for row in rows for cell in row):
        notes.append(f"{UNRELIABLE} Unreliable, since it rests on few.")
    widths = [2.6, *(1 for _ in rows[0][1:])]
    caption = _caption(results)
    if results.tables.get("baseline"):
        when = at_time_zero(results)
        caption = f"Each member's characteristics, and the outcome, by who was treated{when}."
    return Table(name, caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])
