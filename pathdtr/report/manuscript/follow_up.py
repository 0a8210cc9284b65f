"""What became of those who began each strategy: losses, adherence and the observed outcomes."""

from collections.abc import Callable, Sequence

from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.baseline import followers_note, outcome_cells, weighting_note
from pathdtr.report.manuscript.blocks import Table
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.labels import Labels, in_words
from pathdtr.report.text.numbers import written
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.sample_flow import MISSING, group_sizes, short_flow
from pathdtr.report.text.strategies import (
    arms_are_first_treatments,
    counted_units,
    first_treatments,
    main_strategies,
    strategy_rows,
)
from pathdtr.results.stored import Results, Row

_NOT_KNOWN = "NA"


def followers(results: Results) -> dict[str, int | None]:
    """How many followed each strategy throughout, the main ones first."""
    counts = {row["policy"]: row["followed"] for row in results.tables.get("policies", ())}
    return {name: counts[name] for name in main_strategies(results) if name in counts} | counts


def _rough(share: float | None) -> str:
    if share is None:
        return SUPPRESSED
    return f"about {written(100 * share, 0)}%" if share else "0"


def _not_analysed(row: Row) -> str:
    if row["lost"] is None:
        return _rough(row["share_lost"])
    return cells.count_and_share(row["lost"], row["share_lost"])


def adherence_table(results: Results) -> Table | None:
    """None if no one was lost, left a strategy or had an answer imputed."""
    if not (began := strategy_rows(results, "began")):
        return None
    losses, imputed = strategy_rows(results, "losses"), strategy_rows(results, "imputed")
    followed, several = followers(results), len(results.estimates.stages) > 1
    if not (losses or imputed or several):
        return None

    def from_losses(write: Callable[[Row], str]) -> dict[str, str]:
        return {name: write(losses[name]) if name in losses else _NOT_KNOWN for name in began}

    columns, notes = {}, [followers_note(results)]
    if losses:
        has_counts = any(row["lost"] is not None for row in losses.values())
        columns["Not analysed" + ", n (%)" * has_counts] = from_losses(_not_analysed)
        notes.append(
            "Those not analysed are counted by their treatment at time zero, where that was known, "
            "and as an unweighted share of all who began the strategy."
        )
        reasons = short_flow(results).left_out.by_reason
        if MISSING in reasons and len(reasons) > 1:
            columns["Left out only for missing data"] = from_losses(
                lambda row: _rough(row["share_incomplete"])
            )
            notes.append("They include those left out only for missing data.")
    columns["Analysed, n"] = {name: cells.count(row["count"]) for name, row in began.items()}
    if several:
        columns["Followed throughout, n"] = {name: cells.count(followed[name]) for name in began}
    if imputed:
        counts = {name: cells.count(row["count"]) for name, row in imputed.items()}
        columns["Followers with an answer imputed, n"] = counts
    rows = [["Strategy begun", *columns]]
    rows += [[name, *(column[name] for column in columns.values())] for name in began]
    entries = [cell for row in rows for cell in row[1:]]
    if any(cell.startswith("about") for cell in entries):
        notes.append("A share without its count is rounded, to protect small counts.")
    if _NOT_KNOWN in entries:
        notes.append(f"{_NOT_KNOWN}, not available for a strategy with a condition.")
    caption = (
        f"Follow-up of the {counted_units(results)} whose treatment at time zero was consistent "
        "with each strategy."
    )
    widths = (1.5, *(1 for _ in columns))
    return Table("adherence", caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])


def _events_by_level(results: Results) -> dict[str, int]:
    """How many of the leading events a row has, at each level of the outcome that has any."""
    levels = results.estimates.levels
    if results.leads_with_event:
        levels = levels[::-1]
    return {levels[1]: 1, levels[2]: 2} if results.counts_members else {levels[-1]: 1}


def _among_followers(results: Results, policy: str, level: str) -> Row:
    rows = results.tables["follower_outcomes"]
    return next(row for row in rows if (row["policy"], row["level"]) == (policy, level))


def _events(results: Results, rows: Sequence[Row]) -> int | None:
    """From one group's rows of outcomes. None if any on which it rests is suppressed."""
    by_level = {row["level"]: row for row in rows}
    events = 0
    for level, per_row in _events_by_level(results).items():
        row = by_level[level]
        if row["count"] is None or row.get("share", row.get("mean")) is None:
            return None
        events += per_row * row["count"]
    return events


def _events_by_strategy(results: Results) -> list[str]:
    followed, clauses = followers(results), list[str]()
    for name in main_strategies(results):
        rows = [row for row in results.tables["follower_outcomes"] if row["policy"] == name]
        if (events := _events(results, rows)) is None or not followed[name]:
            return []
        size, units = followed[name] or 0, "" if clauses else f" {counted_units(results)}"
        among = f"{size:,}{units}"
        if results.counts_members:
            among = f"{2 * size:,}" + (units and f" members of the{units}")
        clauses.append(f'{events:,} among the {among} that followed "{name}"')
    return clauses


def _events_in_all(results: Results) -> list[str]:
    size, *rows = (row for row in results.tables["baseline"] if row["group"] is None)
    events = _events(results, [row for row in rows if row["kind"] == "outcome"])
    if events is None or size["count"] is None:
        return []
    whom = "the members of " * results.counts_members
    return [f"{events:,} among {whom}{size['count']:,} {counted_units(results)}"]


def events_sentence(results: Results) -> str:
    """By strategy or, if any of those is suppressed, in all. It may be empty."""
    if not results.tables.get("follower_outcomes"):
        return ""
    if not (clauses := _events_by_strategy(results) or _events_in_all(results)):
        return ""
    words = Wording(results)
    event = words.bad_event or (words.member_outcome if results.counts_members else words.outcome)
    imputed = ", in the first imputation" if results.estimates.completed_tables > 1 else ""
    return f"The number of events ({event}) was {in_words(clauses)}{imputed}."


def observed_table(results: Results) -> Table | None:
    """Among each strategy's followers and, where those are other groups, by first treatment."""
    if not (baseline := results.tables.get("baseline")):
        return None
    labels, levels = Labels(results), results.estimates.levels
    shown = list(_events_by_level(results))
    if len(levels) == 3 and len(shown) == 1:
        shown.insert(0, levels[1])
    headings = [labels.outcome_level(levels.index(level)) for level in shown]
    rows = [["Group", "Analysed, n", *(f"{heading}, n (%)" for heading in headings)]]
    by_level = [outcome_cells(baseline, level) for level in shown]
    rows.append(["All", cells.count(baseline[0]["count"]), *(each[0] for each in by_level)])
    rows.append(["Followers of each strategy"])
    for name, size in followers(results).items():
        outcomes = (_among_followers(results, name, level) for level in shown)
        entries = (cells.count_and_share(row["count"], row["share"]) for row in outcomes)
        rows.append([name, cells.count(size), *entries])
    if not arms_are_first_treatments(results):
        in_groups = [each[1:] for each in by_level]
        by_group = zip(first_treatments(results), group_sizes(results), *in_groups, strict=True)
        rows.append(["By treatment at time zero"])
        rows += [[title, cells.count(size), *outcomes] for title, size, *outcomes in by_group]
    return Table(
        "observed",
        f"Observed outcomes, in {counted_units(results)}.",
        rows,
        widths=(2, 1, *(1.5 for _ in shown)),
        notes=[weighting_note(results), *cells.key_to_marks(results, rows)],
    )
