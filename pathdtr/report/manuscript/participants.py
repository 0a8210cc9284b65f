"""Who was studied: the flow, the losses, the groups and their baseline characteristics."""

from collections.abc import Iterator, Mapping

from pathdtr.report.figures.pictures import Picture
from pathdtr.report.manuscript.baseline import (
    baseline_table,
    further_baseline_tables,
    is_by_strategy,
    largest_imbalance,
)
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, paragraph, ref
from pathdtr.report.manuscript.follow_up import adherence_table, followers, observed_table
from pathdtr.report.text.labels import in_words, sample_size, who_of
from pathdtr.report.text.numbers import percent, written
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.sample_flow import LOST, MISSING, group_sizes, short_flow
from pathdtr.report.text.strategies import (
    arms_are_first_treatments,
    counted_units,
    first_treatments,
    strategy_rows,
)
from pathdtr.results.stored import Results, Row

_LEFT_OUT = {LOST: "were lost to follow-up", MISSING: "had missing data"}
_TIMES_MIN_COUNT = 10


def participants(results: Results, pictures: Mapping[str, Picture]) -> Iterator[Block]:
    yield Heading("Participants", 2)
    adherence, observed = adherence_table(results), observed_table(results)
    pointer = f"{ref('adherence')} gives the follow-up by strategy." if adherence else ""
    yield paragraph(*_flow_sentences(results), *_loss_sentences(results), pointer)
    yield Figure("flow", pictures["flow"].caption, [pictures["flow"].png])
    if adherence:
        yield adherence
    pointer = f"{ref('observed')} gives the outcomes that were observed." if observed else ""
    yield paragraph(
        group_sizes_sentence(results),
        *_follower_sentences(results),
        *_baseline_sentences(results),
        pointer,
    )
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
    if flow.eligible == flow.analysed:
        who = "eligible" if flow.ineligible else "in the data"
        yield f"None of those {who} was lost to follow-up or otherwise left out."


def _loss_sentences(results: Results) -> Iterator[str]:
    losses = {row["first_treatment"]: row for row in results.tables.get("losses", ())}
    compared = [losses.get(group, {}) for group in ("treated", "untreated")]
    is_shown = all(_is_shown(results, row) for row in compared)
    if losses and not is_shown and not strategy_rows(results, "losses"):
        yield "The losses in each treatment group are withheld, to protect small counts."
    elif is_shown:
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


def _baseline_sentences(results: Results) -> Iterator[str]:
    groups = "the groups at time zero"
    if is_by_strategy(results):
        groups = "the followers of the main strategies"
        if arms_are_first_treatments(results) and not results.estimates.options.policies:
            groups = "these groups"
    text = f"{ref('baseline')} describes {groups}"
    if (largest := largest_imbalance(results)) is not None:
        text += f"; the largest standardised difference before adjustment was {written(largest, 2)}"
    yield f"{text}."
    if results.tables.get("by_strategy") and not is_by_strategy(results):
        yield "A table by strategy is withheld, to protect a small count."
    if further := [ref(table.name) for table in further_baseline_tables(results)]:
        yield f"Other groups are described in {in_words(further)}."


def _follower_sentences(results: Results) -> Iterator[str]:
    if arms_are_first_treatments(results) and not results.estimates.options.policies:
        yield "With one decision, the treatment at time zero was also the strategy followed."
        return
    by_strategy = followers(results)
    counts = [f'{n:,} for "{name}"' for name, n in by_strategy.items() if n is not None]
    throughout = " throughout" if len(results.estimates.stages) > 1 else ""
    if counts:
        yield (
            f"The number whose treatment was consistent with a strategy{throughout} (its "
            f"followers) was {in_words(counts)}."
        )
    if few := [f'"{n.facts["policy"]}"' for n in results.notes if n.kind == "few followed"]:
        yield (
            f"Fewer than {results.thresholds.fewest_effective} followed {in_words(few)}, so "
            f"{'its estimate rests' if len(few) == 1 else 'their estimates rest'} largely on the "
            "model."
        )
