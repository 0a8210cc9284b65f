"""What became of those who began each strategy: losses, adherence and the observed outcomes."""

from collections.abc import Iterable, Iterator, Sequence

from pathdtr.basics.losses import DIFFERING, UNTREATED_OR_UNKNOWN, share_steps
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.baseline import adherers_note, weighting_note
from pathdtr.report.manuscript.blocks import Table
from pathdtr.report.tables.layout import SUPPRESSED
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.report.text.numbers import percent
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.sample_flow import MISSING, group_sizes, short_flow
from pathdtr.report.text.strategies import (
    arms_are_first_treatments,
    baseline_rows,
    counted_units,
    main_strategies,
    strategy_rows,
)
from pathdtr.report.text.treated import (
    at_time_zero,
    first_groups,
    first_treatments,
    one_treated,
    treated,
    untreated,
)
from pathdtr.results.stored import Results, Row

_HOW_MANY_MEMBERS = {"One": "one member", "Both": "both members", "Neither": "neither member"}


def adherers(results: Results) -> dict[str, int | None]:
    """How many adhered to each strategy throughout, the main ones first."""
    counts = {row["policy"]: row["followed"] for row in results.tables.get("policies", ())}
    return {name: counts[name] for name in main_strategies(results) if name in counts} | counts


def further_adherers(results: Results) -> dict[str, int | None]:
    """The same, without any who are just a group at time zero."""
    repeated = main_strategies(results) if arms_are_first_treatments(results) else []
    if results.estimates.stages[0].specification.eligible:  # The others adhere to every strategy.
        repeated = []
    return {name: count for name, count in adherers(results).items() if name not in repeated}


def selection_sentence(results: Results) -> str:
    """Why the adherers of a sustained strategy can't be compared as they stand."""
    stages, words = results.estimates.stages, Wording(results)
    if len(stages) == 1:
        return ""
    who = {words.eligible(number) for number in range(2, len(stages) + 1)}
    if who == {"everyone"}:
        return "Adherence depended on events after time zero, so the adherers are a selected group."
    eligible = who.pop() if len(who) == 1 else "those eligible"
    return (
        f"After time zero, only {eligible} could depart from a strategy. "
        "The adherers are therefore selected by events after time zero, which can bias a crude "
        "comparison of their outcomes."
    )


def rough_share(share: float | None) -> str:
    """One that was stored coarsely, without its count."""
    if share is None:
        return SUPPRESSED
    return f"about {percent(share, 0)}" if share else "0"


def rounding_sentence(results: Results, rows: Iterable[Row]) -> str:
    """How coarse the shares of these rows of losses are.

    Each step followed from the number who began, which may be secret. The number analysed is no
    larger, and so gives a step that is no finer.
    """
    smallest = min((row["kept"] or 0 for row in rows), default=0)
    step = 100 // share_steps(smallest, results.estimates.options.min_count)
    how = "to the nearest 1%" if step == 1 else f"in steps of up to {step}%"
    return f"To protect small counts, a share without its count is rounded {how}."


def unknown_sentence(results: Results) -> str:
    """Where the lost whose first treatment was unknown are counted."""
    groups = {row["first_treatment"]: row for row in results.tables.get("losses", ())}
    unknown = f"whose treatment{at_time_zero(results)} was unknown"
    if UNTREATED_OR_UNKNOWN in groups:
        return f"The few {unknown} are counted with the untreated."
    if "unknown" not in groups:
        return ""
    if lost := groups["unknown"]["lost"]:
        return f"Of those not analysed, the {lost:,} {unknown} are in no group."
    return f"Those {unknown} are in no group."


def has_two_kinds_of_loss(results: Results) -> bool:
    """Were some left out for missing data, and some for another reason?"""
    reasons = short_flow(results).left_out.by_reason
    return MISSING in reasons and len(reasons) > 1


def _not_analysed(row: Row) -> str:
    if row["lost"] is None:
        return rough_share(row["share_lost"])
    return cells.count_and_share(row["lost"], row["share_lost"])


def _differing_title(results: Results) -> str:
    return "Members differed" if results.estimates.members.is_ordered else "One member alone"


def adherence_table(results: Results) -> Table | None:
    """None if no one was lost, left a strategy or had an answer imputed."""
    began, imputed = strategy_rows(results, "began"), strategy_rows(results, "imputed")
    losses, several = strategy_rows(results, "losses"), len(results.estimates.stages) > 1
    if not began or not (losses or imputed or several):
        return None
    columns, notes = dict[str, dict[str, str]](), list[str]()
    if losses:
        has_counts = any(row["lost"] is not None for row in losses.values())
        lost = {name: _not_analysed(row) for name, row in losses.items()}
        columns["Not analysed" + ", n (%)" * has_counts] = lost
        notes += ["Shares are unweighted, of all who began.", unknown_sentence(results)]
        if has_two_kinds_of_loss(results):
            shares = {name: rough_share(row["share_incomplete"]) for name, row in losses.items()}
            columns["Left out only for missing data"] = shares
            notes.append("Those not analysed include those left out only for missing data.")
    columns["Analysed, n"] = {name: cells.count(row["count"]) for name, row in began.items()}
    if several:
        counts = {name: cells.count(count) for name, count in adherers(results).items()}
        columns["Adhered throughout, n"] = counts
    if imputed:
        counts = {name: cells.count(row["count"]) for name, row in imputed.items()}
        columns["Adherers with an answer imputed, n"] = counts
    if several or imputed:
        notes.append(adherers_note(results))
    names = list(dict.fromkeys([*losses, *began]))
    rows = [["Strategy begun", *columns]]
    if DIFFERING in losses:
        columns["Analysed, n"][DIFFERING] = cells.count(losses[DIFFERING]["kept"])
        notes.append(
            f'Those not analysed under "{_differing_title(results)}" include any pair with one '
            "member treated and the other's treatment unknown."
        )
    if losses and len(names) > len(losses):
        notes.append("Losses were not counted for a conditional strategy.")
    rows += [[name, *(column.get(name, "—") for column in columns.values())] for name in names]
    if rounded := [row[0] for row in rows if any(cell.startswith("about ") for cell in row[1:])]:
        notes.append(rounding_sentence(results, (losses[name] for name in rounded)))
    if DIFFERING in losses:
        rows[1 + names.index(DIFFERING)][0] = _differing_title(results)
    caption = (
        f"Follow-up of the {counted_units(results)} whose treatment{at_time_zero(results)} was "
        "consistent with each strategy."
    )
    widths = (1.5, *(1 for _ in columns))
    return Table("adherence", caption, rows, widths, [*notes, *cells.key_to_marks(results, rows)])


def _events_by_level(results: Results) -> dict[str, int]:
    """How many of the leading events a row has, at each level of the outcome that has any."""
    levels = results.estimates.levels
    if results.leads_with_event:
        levels = levels[::-1]
    return {levels[1]: 1, levels[2]: 2} if results.counts_members else {levels[-1]: 1}


def _share(outcome: Row) -> float | None:
    """The adherers' table and the baseline table store it under different names."""
    share: float | None = outcome.get("share", outcome.get("mean"))
    return share


def _events(results: Results, rows: Sequence[Row]) -> int | None:
    """From one group's rows of outcomes. None if any on which it rests is suppressed."""
    by_level = {row["level"]: row for row in rows}
    events = 0
    for level, per_row in _events_by_level(results).items():
        row = by_level[level]
        if row["count"] is None or _share(row) is None:
            return None
        events += per_row * row["count"]
    return events


def _events_among(results: Results, group: int | None, names_units: bool) -> str:
    """As in "102 (23.8%) of the 428 people", for a `group` of the baseline table or for all.

    It is empty if a count is suppressed. Where there are weights, a share would differ from the
    table's, and is left out.
    """
    size, *rows = (row for row in baseline_rows(results) if row["group"] == group)
    events = _events(results, [row for row in rows if row["kind"] == "outcome"])
    if events is None or not size["count"]:
        return ""
    among, units = size["count"], f" {counted_units(results)}"
    if results.counts_members:
        among, units = 2 * among, " members" + " of pairs" * (group is not None)
    return f"{_with_share(results, events, among)} of the {among:,}{units if names_units else ''}"


def _with_share(results: Results, events: int, among: int) -> str:
    is_plain = not weighting_note(results) and results.estimates.completed_tables == 1
    return f"{events:,}" + f" ({percent(events / among)})" * is_plain


def _member_rows(results: Results) -> list[Row]:
    """The outcomes of the member who alone was treated, and of their partner. Both or neither."""
    rows = [row for row in baseline_rows(results) if row["kind"] == "member"]
    return rows if all(row["mean"] is not None for row in rows) else []


def _events_by_first_treatment(results: Results) -> list[str]:
    """The treated come first. Empty if any count is suppressed."""
    no_one, *groups = enumerate(first_groups(results))
    clauses, when = list[str](), at_time_zero(results)
    if (members := _member_rows(results)) and (pairs := group_sizes(results)[1]):
        own, partners = (_with_share(results, row["count"], pairs) for row in members)
        clauses = [
            f"in {own} of the {pairs:,} members who {treated(results)}{when} while their partner "
            + untreated(results).replace("were", "was"),
            f"in {partners} of those partners",
        ]
        del groups[0]
    for group, who in (*groups, no_one):
        if not (events := _events_among(results, group, not clauses or results.counts_members)):
            return []
        clauses.append(f"in {events} {who}{'' if clauses else when}")
    return clauses


def events_sentence(results: Results) -> str:
    """By first treatment or, if any of those is suppressed, in all. It may be empty.

    The adherers' events would mislead, since they may be selected on the outcome.
    """
    if not results.tables.get("baseline"):
        return ""
    clauses = _events_by_first_treatment(results)
    if not clauses and (in_all := _events_among(results, None, names_units=True)):
        clauses = [f"in {in_all}"]
    if not clauses:
        return ""
    words = Wording(results)
    event = words.bad_event or (words.member_outcome if results.counts_members else words.outcome)
    imputed = ", in the first imputation" if results.estimates.completed_tables > 1 else ""
    return f"We observed {event} {in_words(clauses)}{imputed}."


def _outcome_heading(results: Results, level: str) -> str:
    heading = Labels(results).outcome_level(results.estimates.levels.index(level))
    name, _, answer = heading.rpartition(": ")
    if name and answer in _HOW_MANY_MEMBERS and who_of(results).paired:
        return f"{name}: {_HOW_MANY_MEMBERS[answer]}, n (%)"
    return f"{heading.removesuffix(': Yes')}, n (%)"


def _members_cell(results: Results, outcomes: Sequence[Row]) -> str:
    """How many members had the outcome, from one group's rows of the pairs' outcomes."""
    if (events := _events(results, outcomes)) is None:
        return SUPPRESSED
    shares = {row["level"]: _share(row) or 0.0 for row in outcomes}
    per_pair = sum(count * shares[level] for level, count in _events_by_level(results).items())
    return cells.count_and_share(events, per_pair / 2)


def _observed_row(
    results: Results, title: str, size: int | None, outcomes: Sequence[Row]
) -> list[str]:
    by_level = {row["level"]: row for row in outcomes}
    row = [title, cells.count(size)]
    for outcome in map(by_level.__getitem__, _shown_levels(results)):
        share = _share(outcome)
        is_hidden = share is None and outcome["count"] != 0
        row.append(SUPPRESSED if is_hidden else cells.count_and_share(outcome["count"], share))
    return [*row, _members_cell(results, outcomes)] if results.counts_members else row


def _shown_levels(results: Results) -> list[str]:
    levels, shown = results.estimates.levels, list(_events_by_level(results))
    return [levels[1], *shown] if len(levels) == 3 and len(shown) == 1 else shown


def _rows_at_time_zero(results: Results) -> Iterator[list[str]]:
    baseline = baseline_rows(results)

    def outcomes(group: int | None) -> list[Row]:
        return [row for row in baseline if (row["kind"], row["group"]) == ("outcome", group)]

    yield _observed_row(results, "All", baseline[0]["count"], outcomes(None))
    yield [f"By treatment{at_time_zero(results)}"]
    groups = zip(first_treatments(results), group_sizes(results), strict=True)
    for group, (title, size) in enumerate(groups):
        yield _observed_row(results, title, size, outcomes(group))
        for member in _member_rows(results) if group == 1 else ():
            who = f"The member who {one_treated(results)}" if member["treated"] else "Their partner"
            events = cells.count_and_share(member["count"], member["mean"])
            yield [f"\u2003{who}", "", *("" for _ in _shown_levels(results)), events]


def observed_table(results: Results) -> Table | None:
    """By first treatment and, where those are other groups, among each strategy's adherers."""
    if not baseline_rows(results):
        return None
    headings = [_outcome_heading(results, level) for level in _shown_levels(results)]
    headings += ["Members with the outcome, n (%)"] * results.counts_members
    rows = [["Group", "Analysed, n", *headings], *_rows_at_time_zero(results)]
    notes = [weighting_note(results)]
    if adherers_note(results):
        rows.append(["Adherers to each strategy"])
        for name, size in further_adherers(results).items():
            outcomes = [row for row in results.tables["follower_outcomes"] if row["policy"] == name]
            rows.append(_observed_row(results, name, size, outcomes))
        if selection_sentence(results):
            notes.append("The adherers are selected by events after time zero.")
    return Table(
        "observed",
        f"Observed outcomes, in {counted_units(results)}.",
        rows,
        widths=(2, 1, *(1.5 for _ in headings)),
        notes=[*notes, *cells.key_to_marks(results, rows)],
    )
