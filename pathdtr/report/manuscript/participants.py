"""Who was studied: the flow, the losses, the groups and their baseline characteristics."""

from collections.abc import Iterator, Mapping

from pathdtr.basics.losses import DIFFERING, UNTREATED_OR_UNKNOWN
from pathdtr.basics.names import NO_ONE
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.manuscript.baseline import (
    adherers_note,
    baseline_table,
    further_baseline_tables,
    largest_imbalance,
)
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, gap, paragraph, ref
from pathdtr.report.manuscript.follow_up import (
    adherence_table,
    adherers,
    events_sentence,
    further_adherers,
    has_two_kinds_of_loss,
    observed_table,
    rough_share,
    rounding_sentence,
    selection_sentence,
    unknown_sentence,
)
from pathdtr.report.text.estimator_methods import has_checks
from pathdtr.report.text.labels import in_words, sample_size, who_of
from pathdtr.report.text.numbers import percent, written
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.sample_flow import (
    LOST,
    MISSING,
    commonest_blank,
    group_sizes,
    has_losses,
    short_flow,
)
from pathdtr.report.text.strategies import (
    counted_units,
    main_strategies,
    splits_pairs,
    strategy_rows,
)
from pathdtr.report.text.treated import (
    at_level,
    at_time_zero,
    first_groups,
    one_treated,
    the_strategy,
    treated,
    untreated,
)
from pathdtr.results.stored import Results, Row

_LEFT_OUT = {LOST: "were lost to follow-up", MISSING: "had missing data"}
_TIMES_MIN_COUNT = 10


def participants(results: Results, pictures: Mapping[str, Picture]) -> Iterator[Block]:
    yield Heading("Participants", 2)
    adherence, observed = adherence_table(results), observed_table(results)
    yield paragraph(*_flow_sentences(results), *_loss_sentences(results))
    caption = pictures["flow"].caption
    if not short_flow(results).ineligible:
        caption += " " + gap("Add a box for any who were removed before the data file was made")
    yield Figure("flow", caption, [pictures["flow"].png])
    if adherence:
        yield adherence
    yield paragraph(group_sizes_sentence(results), *_baseline_sentences(results))
    yield baseline_table(results)
    outcomes = [*_observed_sentence(results), *_adherence_sentences(results)]
    if any(outcomes):
        yield paragraph(*outcomes)
    if observed:
        yield observed


def _citing(sentence: str, *names: str) -> str:
    """With its tables or figures in parentheses at its end."""
    return f"{sentence.removesuffix('.')} ({in_words([ref(name) for name in names])})."


def _flow_sentences(results: Results) -> Iterator[str]:
    flow, units = short_flow(results), counted_units(results)
    analysed = sample_size(results, Wording(results).units)
    if flow.eligible and flow.left_out.total:
        start = f"eligible{at_time_zero(results)}" if flow.ineligible else "in the data"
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
    if blank := commonest_blank(results):
        yield f'Those with missing data included {blank[1]:,} with no answer for "{blank[0]}".'
    if LOST in flow.left_out.by_reason:
        yield gap("Give the reasons for loss to follow-up, such as death or non-response, if known")
    in_full = ["flow_in_full"] if has_losses(results) else []
    yield _citing(f"The analysis included {analysed}", "flow", *in_full)
    if flow.eligible == flow.analysed and flow.ineligible:
        yield "None of those eligible was lost to follow-up or otherwise left out."
    elif flow.eligible == flow.analysed:
        yield "That was everyone in the data file."
        yield gap("Say how many were eligible but were not in the file, and why")


def _losses_by_group(results: Results) -> dict[str, Row]:
    """Under words such as "those who vaped". They are the table's groups, if it has losses."""
    when, paired = at_time_zero(results), who_of(results).paired
    none, *others = first_groups(results)
    if not (by_strategy := strategy_rows(results, "losses")):
        rows = {row["first_treatment"]: row for row in results.tables.get("losses", ())}
        if results.estimates.members.is_ordered and not paired:
            none, others = f"who {untreated(results)}", [f"who {treated(results)}"]
        elif paired:
            others = [f"in which one or both members {treated(results)}"]
        no_one = rows.get("untreated") or rows.get(UNTREATED_OR_UNKNOWN, {})
        groups = {f"those {others[0]}{when}": rows.get("treated", {}), f"those {none}": no_one}
        return groups if rows else {}
    names = main_strategies(results)[1:]
    if paired:
        if results.estimates.members.is_ordered:
            others = [f"with {at_level(results, name)} in both members" for name in names]
            differing = "in which the members differed"
        else:
            others = [f"in which both members {treated(results)}"]
            differing = f"in which one member {one_treated(results)}"
        if DIFFERING in by_strategy:
            names, others = [DIFFERING, *names], [differing, *others]
        none = f"in which neither {one_treated(results)}"
    others[0] += when
    groups = {f"those {who}": by_strategy[name] for who, name in zip(others, names, strict=True)}
    return groups | {f"those {none}": by_strategy[NO_ONE]}


def _loss_sentences(results: Results) -> Iterator[str]:
    groups, is_in_table = _losses_by_group(results), bool(strategy_rows(results, "losses"))
    if groups and all(_is_shown(results, row) for row in groups.values()):
        shares = [f"{_share_lost(row)} among {who}" for who, row in groups.items()]
        sentence = f"The share not analysed was {in_words(shares)}."
        yield _citing(sentence, "adherence") if is_in_table else sentence
        incomplete = [row.get("share_incomplete") for row in groups.values()]
        if has_two_kinds_of_loss(results) and all(incomplete):
            shares = list(map(rough_share, incomplete))
            in_turn = f"{in_words(shares)}, respectively"
            alike = f"{shares[0]} of each group"
            yield f"Missing data alone excluded {in_turn if len(set(shares)) > 1 else alike}."
        if not is_in_table and any(row["lost"] is None for row in groups.values()):
            yield rounding_sentence(results, groups.values())
    elif groups and not is_in_table:
        yield "The losses in each treatment group are withheld, to protect small counts."
    if adherence_table(results) and not (
        is_in_table and all(_is_shown(results, row) for row in groups.values())
    ):
        yield f"{ref('adherence')} gives the follow-up by strategy."
    if groups and (is_in_table or all(_is_shown(results, row) for row in groups.values())):
        yield unknown_sentence(results)
    if (missing := results.tables.get("missing")) and results.estimates.completed_tables > 1:
        whose = "some" if missing[0]["count"] is None else f"{missing[0]['count']:,}"
        yield f"Missing answers were imputed for {whose} of those analysed ({ref('missing')})."


def _is_shown(results: Results, losses: Row) -> bool:
    """In a small group, a share that was stored without its count is too coarse to mean much."""
    if losses.get("share_lost") is None:
        return False
    is_large = (losses["kept"] or 0) >= _TIMES_MIN_COUNT * results.estimates.options.min_count
    return losses["lost"] is not None or is_large


def _share_lost(row: Row) -> str:
    if row["lost"] is None:
        return f"about {percent(row['share_lost'], 0)}"
    return f"{percent(row['share_lost'])} (n = {row['lost']:,})"


def group_sizes_sentence(results: Results) -> str:
    """Empty if any group's size is suppressed."""
    no_one, *others = group_sizes(results)
    if no_one is None or None in others:
        return ""
    units, when = counted_units(results), at_time_zero(results)
    opening = f"{when.strip() or 'of these'}, "
    if sum(filter(None, (no_one, *others))) != results.estimates.households:
        opening = f"among those with a decision{when}, "
    if splits_pairs(results):
        groups = f"one member {one_treated(results)} in {others[0]:,} {units}, both in "
        groups += f"{others[1]:,} and neither in {no_one:,}"
    elif who_of(results).paired:
        groups = f"one or both members {treated(results)} in {others[0]:,} {units}"
        groups += f", and neither in {no_one:,}"
    elif len(others) > 1:
        none, *levels = first_groups(results)
        sizes = [f"{size:,} {level}" for level, size in zip(levels, others, strict=True)]
        groups = f"there were {in_words([f'{no_one:,} {units} {none}', *sizes])}"
    else:
        groups = f"{others[0]:,} {units} {treated(results)} and {no_one:,} {untreated(results)}"
    return capitalised(f"{opening}{groups}.")


def _baseline_sentences(results: Results) -> Iterator[str]:
    if (largest := largest_imbalance(results)) is None:
        yield f"{ref('baseline')} gives the groups' characteristics."
    else:
        yield (
            "Before adjustment, the largest standardised difference between the groups, among the "
            f"characteristics in {ref('baseline')}, was {written(largest, 2)}."
        )
    further = [table.name for table in further_baseline_tables(results)]
    if of_adherers := [name for name in further if name != "configurations"]:
        yield _citing("The Supplement describes those who adhered to each strategy", *of_adherers)
    if "configurations" in further:
        yield f"{ref('configurations')} describes each member separately."


def _observed_sentence(results: Results) -> Iterator[str]:
    if sentence := events_sentence(results):
        yield _citing(sentence, "observed")
    elif results.tables.get("baseline"):
        yield f"{ref('observed')} gives the outcomes that were observed."


def _by_strategy(results: Results, counts: Mapping[str, int | None], who: str) -> str:
    """As in "90 `who` to the strategy of not vaping and 40 to that of vaping". It may be empty."""
    clauses = list[str]()
    for name, count in counts.items():
        if count:
            to = f"to {the_strategy(results, name, is_first=not clauses)}"
            clauses.append(f"{count:,} {to}" if clauses else f"{count:,} {who} {to}")
    return in_words(clauses) if clauses else ""


def _adherence_sentences(results: Results) -> Iterator[str]:
    if not adherers_note(results):
        return
    who = f"{counted_units(results)} adhered"
    if counts := _by_strategy(results, further_adherers(results), who):
        yield f"In all, {counts}."
    for name in seldom_followed(results):
        yield (f"{few_adhered(results, name)}, so that estimate rests largely on the model.")
    if counts:
        yield selection_sentence(results)
    yield truncation_sentence(results)


def seldom_followed(results: Results) -> list[str]:
    return [str(note.facts["policy"]) for note in results.notes if note.kind == "few followed"]


def few_adhered(results: Results, name: str) -> str:
    """For a strategy that was seldom followed: the count, or the closest bound that is public."""
    fewest, adhered = results.thresholds.fewest_effective, adherers(results).get(name)
    began = strategy_rows(results, "began").get(name, {}).get("count")
    units, how_many = counted_units(results), f"Fewer than {fewest} {Wording(results).units}"
    if adhered is not None:
        how_many = f"Only {adhered:,} {units}" if adhered else f"No {units}"
    elif began and began < fewest:
        how_many = f"At most {began} {units}"
    return f"{how_many} adhered to {the_strategy(results, name)}"


def truncation_sentence(results: Results) -> str:
    """Of the adherers' inverse-probability weights, where any estimate used them."""
    capped = {row["policy"]: row.get("capped") for row in results.tables.get("policies", ())}
    if not capped or not has_checks(results):
        return ""
    below = f"an estimated probability of adhering below {results.thresholds.least_propensity:g}"
    if set(capped.values()) == {0}:
        return f"No adherer had {below}, so none of their weights was truncated."
    counts = _by_strategy(results, capped, "adherers")
    return counts and f"The weights of {counts} were truncated, since they had {below}."
