"""What each strategy would change: the main table, the curve by wave, and the subgroups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from math import isclose
from typing import NamedTuple

from pathdtr.basics.names import NO_ONE, PRACTICE
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.figures.trajectory import has_trajectory, outcome_times
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, Table, paragraph, ref
from pathdtr.report.manuscript.spillover import spillover_table
from pathdtr.report.text import findings
from pathdtr.report.text.checks import spillover_in_words
from pathdtr.report.text.effects import (
    estimated_member_effects,
    of_level,
    ratio_scale_sentence,
    risk_in_words,
)
from pathdtr.report.text.labels import Labels, in_words
from pathdtr.report.text.numbers import in_points, percentage_points, ratio
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import against_no_one
from pathdtr.report.text.subgroups import subgroup_sentences
from pathdtr.report.text.treated import strategy
from pathdtr.report.text.trials import trials_sentences
from pathdtr.results.conclusions import headline_effects, leading
from pathdtr.results.conclusions.e_values import of_risk_ratio
from pathdtr.results.conclusions.scale import limits_in
from pathdtr.results.stored import ALL, APPARENT, OBSERVED, Results, Row, interval_in

_ESTIMATORS = {
    "blips": "Outcome shift",
    "tmle": "TMLE",
    "weighted": "Adherers, weighted",
    "crude": "Adherers, crude",
}
_WIDTHS = (1.6, 1.4, 1.4, 1.5, 1.4)


def risk_headings(results: Results, first: str, comparator_has_limits: bool = False) -> list[str]:
    interval = "" if results.estimates.variance.kind == "none" else " (95% CI)"
    return [
        first,
        f"Under the strategy, %{interval}",
        f"Under the comparator, %{interval if comparator_has_limits else ''}",
        f"Difference, percentage points{interval}",
        f"Risk ratio{interval}",
    ]


def is_withheld(results: Results, row: Row) -> bool:
    """If not, a blank row could not be estimated."""
    if "valued" in row:
        return bool(row["valued"])
    return results.is_withheld(row["policy"]) or results.is_withheld(row["against"])


def _estimator_rows(results: Results, contrast: Row) -> Iterator[tuple[str, Row]]:
    """The main estimate, and then the others of the same contrast."""
    main = results.estimates.options.evaluator
    yield f"{_ESTIMATORS[main]} (main estimator)", contrast
    for row in results.tables.get("evaluators", ()):
        is_other = row["policy"] == contrast["policy"] and row["evaluator"] != main
        if is_other and row["valued"]:
            yield _ESTIMATORS[row["evaluator"]], row


def _between_levels(results: Results) -> list[Row]:
    rows = results.tables.get("contrasts", ())
    return [r for r in rows if r["against"] not in (NO_ONE, PRACTICE) and r["subgroup"] == ALL]


def _estimator_notes(results: Results, titles: Sequence[str]) -> Iterator[str]:
    if any(title.startswith(_ESTIMATORS["tmle"]) for title in titles):
        yield "TMLE, targeted minimum loss-based estimation."
    if {_ESTIMATORS["weighted"], _ESTIMATORS["crude"]} & set(titles):
        yield (
            "The adherers are those whose observed treatment was consistent with the strategy. "
            "The crude estimate is not adjusted for confounding."
        )
        if any(stage.specification.eligible for stage in results.estimates.stages[1:]):
            yield (
                "Anyone who ceased to be eligible had no further decision and so remained an "
                "adherer, and that selection can bias it too."
            )
    strategies = {row["policy"] for row in against_no_one(results)}
    rows = results.tables.get("evaluators", ())
    if any(
        r["policy"] in strategies and r["evaluator"] != "blips" and not r["valued"] for r in rows
    ):
        yield "An estimator that needs more adherers than a strategy had is left out."


def _risk_cells(results: Results, row: Row, view: Callable[[Row], Row]) -> list[str]:
    """The comparator's limits are stored in its own row of the evaluators' table."""
    evaluator = row.get("evaluator", results.estimates.options.evaluator)
    shown = view(row)
    for comparator in results.tables.get("evaluators", ()):
        if (comparator["policy"], comparator["evaluator"]) == (
            row.get("against", NO_ONE),
            evaluator,
        ):
            risk = limits_in(view(comparator), "chance")
            if risk.estimate and isclose(risk.estimate, shown["chance_against"] or 0, rel_tol=1e-6):
                shown = shown | {
                    "chance_against_lower": risk.lower,
                    "chance_against_upper": risk.upper,
                }
    return cells.risks(shown, is_withheld(results, row))


def effects_table(results: Results, name: str, of: str, view: Callable[[Row], Row]) -> Table:
    """`view` gives the measure that the table is `of`."""
    rows = [risk_headings(results, "Strategy and estimator", "evaluators" in results.tables)]
    for contrast in against_no_one(results):
        rows.append([f"{contrast['policy']}, against treating no one"])
        for estimator, row in _estimator_rows(results, contrast):
            rows.append([estimator, *_risk_cells(results, row, view)])
    if between_levels := _between_levels(results):
        rows.append(["One level against another (main estimator)"])
        for row in between_levels:
            title = f"{row['policy']}, against {row['against']}"
            rows.append([title, *_risk_cells(results, row, view)])
    notes = ["CI, confidence interval."] if results.estimates.variance.kind != "none" else []
    notes += _estimator_notes(results, [row[0] for row in rows])
    if scale := ratio_scale_sentence(results):
        notes.append(scale)
    notes += cells.rounding_notes(rows)
    caption = f"{capitalised(of)} under each strategy."
    return Table(name, caption, rows, _WIDTHS, [*notes, *cells.key_to_marks(results, rows)])


def trajectory_tables(results: Results) -> Iterator[Table]:
    """For the Supplement: the values that the curve shows, if there is one."""
    if not has_trajectory(results):
        return
    times, by_policy = outcome_times(results), dict[str, list[Row]]()
    for row in results.tables["trajectory"]:
        by_policy.setdefault(row["policy"], []).append(leading(row))
    rows = [["Strategy", *(times[row["stage"] - 1] for row in by_policy[NO_ONE])]]
    for policy in (NO_ONE, *(row["policy"] for row in against_no_one(results))):
        risks = (limits_in(row, "chance") for row in by_policy[policy])
        rows.append([policy, *map(cells.percentage, risks)])
    interval = "" if results.estimates.variance.kind == "none" else " (95% CI)"
    caption = f"The percentages{interval} that {ref('trajectory')} shows."
    notes = []
    if any(cells.NOT_ESTIMABLE in row for row in rows):
        notes.append(f"{cells.NOT_ESTIMABLE}, not estimable, or withheld to protect a small count.")
    yield Table("curve", caption, rows, [1.3] + [1.0] * (len(rows[0]) - 1), notes)


def _values_table(results: Results) -> Table:
    """What the first two releases stored in place of the contrasts."""
    rows = [["Strategy", "Probability, % (95% CI)", "Difference from observed practice (95% CI)"]]
    for value in results.description.values:
        if value.regime not in (APPARENT, OBSERVED) and not value.unsupported:
            risk = cells.percentage(value.probabilities[-1] if value.probabilities else None)
            difference = cells.percentage(value.differences[-1]) if value.differences else ""
            rows.append([value.regime, risk, difference])
    notes = ["Differences are in percentage points."]
    if Labels(results).who.paired:
        notes.append("In (1,0), the first member is treated and the second is not.")
    caption = f"The probability of {Wording(results).outcome} under each strategy."
    return Table("effects", caption, rows, (1.5, 1.5, 2), notes + cells.key_to_marks(results, rows))


class EValue(NamedTuple):
    """Of one effect's risk ratio, and of its confidence limit that is nearer to 1."""

    effect: str
    estimate: float
    limit: float


def e_values(results: Results) -> list[EValue]:
    """Those of the headline's risk ratios. Data that are too sparse for a conclusion get none."""
    if findings.is_too_thin(results) or not results.description.joint_intervals:
        return []
    ratios = {}
    if findings.leads_with_members(results):
        for level, effects in estimated_member_effects(results).items():
            of = of_level(results, level)
            ratios[f"the direct effect{of}"] = effects.direct.ratio
            ratios[f"the spillover effect{of}"] = effects.spillover.ratio
    ratios |= {strategy(results, each.policy): each.ratio for each in headline_effects(results)}
    by_effect = {effect: of_risk_ratio(its_ratio) for effect, its_ratio in ratios.items()}
    return [
        EValue(effect, estimate, limit)
        for effect, (estimate, limit) in by_effect.items()
        if estimate is not None and limit is not None
    ]


def e_value_sentences(results: Results) -> Iterator[str]:
    reported = e_values(results)
    for effect, estimate, limit in reported:
        of_limit = "the confidence limit was 1, since the interval includes a ratio of 1"
        if limit > 1:
            of_limit = f"the confidence limit nearer the null was {ratio(limit)}"
        yield (
            f"For {effect}, the E-value of the risk ratio was {ratio(estimate)}, and that of "
            f"{of_limit}."
        )
    if any(each.limit > 1 for each in reported):
        yield (
            "An unmeasured confounder would need a risk ratio of that size with both treatment and "
            "outcome, beyond the measured confounders, to explain the association away."
        )


def _with_second_estimate(results: Results, contrast: Row) -> str:
    """A contrast for the best outcome, beside TMLE's."""
    size = percentage_points(interval_in(contrast), limits_in(contrast, "ratio"))
    text = f"{size} with {strategy(results, contrast['policy'])}"
    for estimator, row in _estimator_rows(results, contrast):
        if estimator == _ESTIMATORS["tmle"] and row["estimate"] is not None:
            text += f", or {in_points(interval_in(row), signed=False)} by TMLE"
    return text


def _both_members_sentences(results: Results) -> Iterator[str]:
    """The pair's own outcome, which the share of members displaces from the headline."""
    if not results.counts_members:
        return
    sizes = [
        _with_second_estimate(results, row)
        for row in against_no_one(results)
        if row["policy"] in results.description.headline.for_everyone
        and row["estimate"] is not None
    ]
    outcome = Wording(results).outcome
    if not sizes or findings.is_too_thin(results):
        yield f"{ref('both')} gives the estimates for {outcome}."
    else:
        yield f"For {outcome} ({ref('both')}), the difference was {'; and '.join(sizes)}."


def _further_sentences(results: Results, has_subgroups: bool) -> Iterator[str]:
    """On subgroups and trials."""
    if findings.is_too_thin(results):
        left_out = ["the subgroup analyses"] * has_subgroups
        left_out += ["the treatment rule"] * any(s.tailoring for s in results.description.stages)
        stages = {row["stage"] for row in results.tables.get("trajectory", ())}
        left_out += ["the outcome over time"] * (len(stages) > 1 and not has_trajectory(results))
        yield f"Because the data were sparse, we omitted {in_words([*left_out, 'the E-value'])}."
    elif has_subgroups:
        yield f"{ref('contrasts')} and {ref('subgroups')} give the estimates by subgroup."
        yield from subgroup_sentences(results)
    if not findings.leads_with_members(results):
        yield from trials_sentences(results)


def effects(
    results: Results, pictures: Mapping[str, Picture], forest: Sequence[Picture]
) -> Iterator[Block]:
    """`forest` has the pages of the subgroups' figure, if there is one."""
    main = [findings.paper_finding(results), ratio_scale_sentence(results)]
    if findings.leads_with_members(results):
        yield Heading("Direct and spillover effects", 2)
        pointer = f"{ref('spillover')} gives these estimates."
        yield paragraph(*main, spillover_in_words(results, after_headline=True), pointer)
        if by_trial := list(trials_sentences(results)):
            yield paragraph(*by_trial)
        yield spillover_table(results)
        yield Heading("Effects of the other strategies", 2)
        main = []
    else:
        yield Heading("Effects of the strategies", 2)
    if not against_no_one(results):
        yield paragraph(*main or ["These effects could not be estimated."])
        if results.description.values:
            yield paragraph(f"{ref('effects')} gives the probability under each strategy.")
            yield _values_table(results)
        return
    pointer = f"{ref('effects')} gives every estimate."
    yield paragraph(*main, *findings.checks_of_headline(results), pointer)
    others = [*findings.other_strategies(results), *_both_members_sentences(results)]
    if curve := pictures.get("trajectory"):
        others.append(f"{ref('trajectory')} and {ref('curve')} show the outcome over time.")
    for sentences in (others, list(_further_sentences(results, has_subgroups=bool(forest)))):
        if sentences:
            yield paragraph(*sentences)
    yield effects_table(results, "effects", risk_in_words(results), leading)
    if curve:
        yield Figure("trajectory", curve.caption, [curve.png])
    if forest and not findings.is_too_thin(results):
        yield Figure("contrasts", forest[0].caption, [page.png for page in forest])
