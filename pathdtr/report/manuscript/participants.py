"""Who was studied: the flow, the losses, the baseline characteristics and the outcomes seen."""

from collections import Counter
from collections.abc import Iterator, Mapping

from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.baseline import (
    baseline_table,
    largest_imbalance,
    outcome_cells,
    weighting_note,
)
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, Table, paragraph, ref
from pathdtr.report.text.labels import Labels, in_words, sample_size, who_of
from pathdtr.report.text.numbers import percent, written
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.sample_flow import LOST, MISSING, group_sizes, short_flow
from pathdtr.report.text.strategies import counted_units, first_treatments
from pathdtr.results.stored import Results, Row

_LEFT_OUT = {LOST: "were lost to follow-up", MISSING: "had missing data"}
_TIMES_MIN_COUNT = 10


def participants(results: Results, pictures: Mapping[str, Picture]) -> Iterator[Block]:
    yield Heading("Participants", 2)
    yield paragraph(*_flow_sentences(results), *_loss_sentences(results))
    yield Figure("flow", pictures["flow"].caption, [pictures["flow"].png])
    observed = _observed_table(results)
    pointer = f"{ref('observed')} gives the outcomes that were observed." if observed else ""
    yield paragraph(*_baseline_sentences(results), *_follower_sentences(results), pointer)
    yield baseline_table(results)
    if observed:
        yield observed


def _flow_sentences(results: Results) -> Iterator[str]:
    flow, units = short_flow(results), counted_units(results)
    analysed = sample_size(results, Wording(results).units)
    if flow.eligible and flow.left_out.total:
        start = "eligible at time zero" if flow.ineligible else "in the data"
        losses = [
            f"{count:,} {_LEFT_OUT[reason]}"
            for reason, count in flow.left_out.by_reason.items()
            if count and reason in _LEFT_OUT
        ]
        why = f": {in_words(losses)}" if losses else ""
        if losses and len(losses) < len(flow.left_out.by_reason):
            why = f", of whom {in_words(losses)}"
        fate = f"were not analysed{why}"
        if len(losses) == len(flow.left_out.by_reason) == 1:
            fate = _LEFT_OUT[next(iter(flow.left_out.by_reason))]
        share = percent(flow.left_out.total / flow.eligible)
        yield f"Of {flow.eligible:,} {units} {start}, {flow.left_out.total:,} ({share}) {fate}."
    yield f"The analysis included {analysed} ({ref('flow')})."


def _loss_sentences(results: Results) -> Iterator[str]:
    losses = {row["first_treatment"]: row for row in results.tables.get("losses", ())}
    compared = [losses.get(group, {}) for group in ("treated", "untreated")]
    if losses and not all(_is_shown(results, row) for row in compared):
        yield "The losses in each treatment group are withheld, to protect small counts."
    elif losses:
        treated, untreated = (_share_lost(row["share_lost"], row["lost"]) for row in compared)
        who = "pairs with a member" if who_of(results).paired else "those"
        yield (
            f"The share not analysed was {treated} among {who} treated at time zero, and "
            f"{untreated} among the untreated."
        )
        if "unknown" in losses:
            yield "Neither share counts those whose treatment at time zero was unknown."
    if (missing := results.tables.get("missing")) and results.estimates.completed_tables > 1:
        whose = "some" if missing[0]["count"] is None else f"{missing[0]['count']:,}"
        yield f"Missing answers were imputed for {whose} of those analysed ({ref('missing')})."


def _is_shown(results: Results, losses: Row) -> bool:
    """In a small group, a share that was stored without its count is too coarse to mean much."""
    if losses.get("share_lost") is None:
        return False
    is_large = (losses["kept"] or 0) >= _TIMES_MIN_COUNT * results.estimates.options.min_count
    return losses["lost"] is not None or is_large


def _share_lost(share: float, count: int | None) -> str:
    """Without its count, a share was stored coarsely."""
    return f"about {percent(share, 0)}" if count is None else f"{percent(share)} (n = {count:,})"


def group_sizes_sentence(results: Results) -> str:
    """Empty if any group's size is suppressed."""
    untreated, *treated = group_sizes(results)
    if untreated is None or None in treated:
        return ""
    units, (_, *titles) = counted_units(results), first_treatments(results)
    is_everyone = sum(filter(None, (untreated, *treated))) == results.estimates.households
    opening = "At time zero" if is_everyone else "Among those with a decision at time zero"
    if who_of(results).paired:
        groups = f"one or both members were treated in {treated[0]:,} {units}, and neither in"
        return f"{opening}, {groups} {untreated:,}."
    if len(treated) > 1:
        sizes = [f'{n:,} at the level "{t}"' for t, n in zip(titles, treated, strict=True)]
        return f"{opening}, {untreated:,} {units} were untreated, with {in_words(sizes)}."
    return f"{opening}, {treated[0]:,} {units} were treated and {untreated:,} were not."


def _event_counts(results: Results) -> list[int]:
    """In each group at time zero. Empty if any count on which they rest is suppressed."""
    levels = results.estimates.levels
    if Wording(results).bad_event:
        levels = levels[::-1]
    events_at = {levels[1]: 1, levels[2]: 2} if results.counts_members else {levels[-1]: 1}
    counts: Counter[int] = Counter()
    for row in results.tables.get("baseline", ()):
        if row["kind"] == "outcome" and row["group"] is not None and row["level"] in events_at:
            if row["count"] is None or row["mean"] is None:
                return []
            counts[row["group"]] += events_at[row["level"]] * row["count"]
    return list(counts.values())


def events_sentence(results: Results) -> str:
    """How often the leading outcome was seen. Empty if that is suppressed, or was not stored."""
    if not (counts := _event_counts(results)):
        return ""
    words = Wording(results)
    event = words.bad_event or (words.member_outcome if results.counts_members else words.outcome)
    if results.counts_members:
        event += ", counting each member"
    groups = ["among the untreated", "among the treated"]
    if who_of(results).paired:
        groups = ["with neither member treated", "with one or both treated"]
    elif len(counts) > 2:
        groups[1:] = [f'at the level "{level}"' for level in first_treatments(results)[1:]]
    each = in_words([f"{count:,} {group}" for count, group in zip(counts, groups, strict=True)])
    imputed = ", in the first imputation" if results.estimates.completed_tables > 1 else ""
    return f"By treatment at time zero, the number of events ({event}) was {each}{imputed}."


def _baseline_sentences(results: Results) -> Iterator[str]:
    if sizes := group_sizes_sentence(results):
        yield sizes
    text = f"{ref('baseline')} describes these groups"
    if (largest := largest_imbalance(results)) is not None:
        text += f"; the largest standardised difference before adjustment was {written(largest, 2)}"
    yield f"{text}."


def _shows_followers(results: Results) -> bool:
    """Otherwise the followers are just the groups at time zero."""
    estimates = results.estimates
    differ = len(estimates.stages) > 1 or who_of(results).paired or estimates.options.policies
    return bool(differ and results.tables.get("policies"))


def _follower_sentences(results: Results) -> Iterator[str]:
    if not _shows_followers(results):
        return
    counts = [
        f'{row["followed"]:,} for "{row["policy"]}"'
        for row in results.tables["policies"]
        if row["followed"] is not None
    ]
    throughout = " throughout" if len(results.estimates.stages) > 1 else ""
    if counts:
        yield f"The number whose treatment matched a strategy{throughout} was {in_words(counts)}."
    if few := [f'"{n.facts["policy"]}"' for n in results.notes if n.kind == "few followed"]:
        yield (
            f"Fewer than {results.thresholds.fewest_effective} followed {in_words(few)}, so "
            f"{'its estimate rests' if len(few) == 1 else 'their estimates rest'} largely on the "
            "model."
        )


def _among_followers(results: Results, policy: str, level: str) -> str:
    rows = results.tables["follower_outcomes"]
    row = next(row for row in rows if (row["policy"], row["level"]) == (policy, level))
    return cells.count_and_share(row["count"], row["share"])


def _observed_table(results: Results) -> Table | None:
    """By first treatment and then, where they are other people, among each strategy's followers."""
    if not (baseline := results.tables.get("baseline")):
        return None
    labels, levels = Labels(results), results.estimates.levels
    shown = [levels[1], levels[2]] if len(levels) == 3 else [levels[-1]]
    headings = [labels.outcome_level(levels.index(level)) for level in shown]
    rows = [["Group", "Analysed, n", *(f"{heading}, n (%)" for heading in headings)]]
    by_level = [outcome_cells(baseline, level)[1:] for level in shown]
    by_group = zip(first_treatments(results), group_sizes(results), *by_level, strict=True)
    rows.append(["By treatment at time zero"])
    rows += [[title, cells.count(size), *outcomes] for title, size, *outcomes in by_group]
    notes = [weighting_note(results)]
    if _shows_followers(results):
        rows.append(["Among those who followed each strategy"])
        for row in sorted(results.tables["policies"], key=lambda row: row["policy"] != NO_ONE):
            outcomes = [_among_followers(results, row["policy"], level) for level in shown]
            rows.append([row["policy"], cells.count(row["followed"]), *outcomes])
        notes.append("The same treatment history can follow more than one strategy.")
    return Table(
        "observed",
        f"Observed outcomes, in {counted_units(results)}.",
        rows,
        widths=(2, 1, *(1.5 for _ in shown)),
        notes=[*notes, *cells.key_to_marks(results, rows)],
    )
