"""What each strategy would change: the main table, the curve by wave, and the subgroups."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import cast

from pathdtr.basics.names import NO_ONE, PRACTICE
from pathdtr.report.figures.pictures import Picture
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, Table, paragraph, ref
from pathdtr.report.text.effects import (
    estimated_member_effects,
    ratio_scale_sentence,
    risk_in_words,
)
from pathdtr.report.text.findings import is_too_thin, leads_with_members, results_sentences
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.numbers import p_equals, ratio
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import against_no_one
from pathdtr.results.conclusions import leading, member_e_values, member_outcome_is_rare
from pathdtr.results.stored import ALL, APPARENT, OBSERVED, Results, Row

_ESTIMATORS = {
    "blips": "Outcome shift",
    "tmle": "TMLE",
    "weighted": "Followers, weighted",
    "crude": "Followers, crude",
}
_WIDTHS = (1.75, 1.45, 1, 1.55, 1.45)


def risk_headings(results: Results, first: str) -> list[str]:
    interval = "" if results.estimates.variance.kind == "none" else " (95% CI)"
    return [
        first,
        f"Under the strategy, %{interval}",
        "Under the comparator, %",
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
    yield f"{_ESTIMATORS[main]} (main)", contrast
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
            "The followers are those whose observed treatment was consistent with the strategy. "
            "The crude estimate is not adjusted for confounding."
        )
    strategies = {row["policy"] for row in against_no_one(results)}
    rows = results.tables.get("evaluators", ())
    if any(
        r["policy"] in strategies and r["evaluator"] != "blips" and not r["valued"] for r in rows
    ):
        yield "An estimator that needs more followers than a strategy had is left out."


def effects_table(results: Results, name: str, of: str, view: Callable[[Row], Row]) -> Table:
    """`view` gives the measure that the table is `of`."""
    rows = [risk_headings(results, "Strategy and estimator")]
    for contrast in against_no_one(results):
        rows.append([f"{contrast['policy']}, against treating no one"])
        for estimator, row in _estimator_rows(results, contrast):
            rows.append([estimator, *cells.risks(view(row), is_withheld(results, row))])
    if between_levels := _between_levels(results):
        rows.append(["One level against another (main estimator)"])
        for row in between_levels:
            title = f"{row['policy']}, against {row['against']}"
            rows.append([title, *cells.risks(view(row), is_withheld(results, row))])
    notes = ["CI, confidence interval."] if results.estimates.variance.kind != "none" else []
    notes += _estimator_notes(results, [row[0] for row in rows])
    if scale := ratio_scale_sentence(results):
        notes.append(scale)
    caption = f"{capitalised(of)} under each strategy."
    return Table(name, caption, rows, _WIDTHS, [*notes, *cells.key_to_marks(results, rows)])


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


def e_values(results: Results) -> list[Row]:
    """The `leading` rows of treating everyone, or of each level, that have an E-value."""
    headline = results.description.headline.for_everyone
    rows = (leading(row) for row in against_no_one(results) if row["policy"] in headline)
    return [row for row in rows if row.get("e_value") is not None]


def _e_value_sentence(of: str, measure: str, estimate: float, limit: float) -> str:
    of_limit = "1 for its interval, which included no effect"
    if limit > 1:
        of_limit = f"{ratio(limit)} for the confidence limit nearer the null"
    return f"For {of}, the E-value of the {measure} was {ratio(estimate)}, and {of_limit}."


def odds_ratio_e_values(results: Results) -> list[tuple[str, float, float]]:
    """Where the direct and spillover effects lead: each one's name, E-value and its limit's."""
    if not leads_with_members(results):
        return []
    named = []
    for level, of_level in estimated_member_effects(results).items():
        at_level = "" if level is None else f' of the level "{level}"'
        for name, (estimate, limit) in member_e_values(results, of_level)._asdict().items():
            if estimate is not None and limit is not None:
                named.append((f"the {name} effect{at_level}", estimate, limit))
    return named


def e_value_sentences(results: Results) -> Iterator[str]:
    of_members, rows = odds_ratio_e_values(results), e_values(results)
    for of, estimate, limit in of_members:
        yield _e_value_sentence(of, "odds ratio", estimate, limit)
    if of_members and member_outcome_is_rare(results):
        yield "These take the odds ratio for the risk ratio, as for a rare outcome."
    elif of_members:
        yield "These take the odds ratio's square root for the risk ratio, as for a common outcome."
    for row in rows:
        of = f'the level "{row["policy"]}"' if len(rows) > 1 else "treating everyone"
        yield _e_value_sentence(of, "risk ratio", row["e_value"], row["e_value_limit"])
    limits = [*(limit for _, _, limit in of_members), *(row["e_value_limit"] for row in rows)]
    if any(limit > 1 for limit in limits):
        yield (
            "An unmeasured confounder would need a risk ratio of that size with both treatment and "
            "outcome, beyond the measured confounders, to explain the association away."
        )


def _trial_sentences(results: Results) -> Iterator[str]:
    if rows := results.tables.get("trials"):
        yield f"{ref('trials')} gives each trial's own estimate."
        p_values = {row["p_trials_differ"] for row in rows} - {None}
        if notes := [note for note in results.notes if note.kind == "trials differ"]:
            p_value = p_equals(cast(float, notes[0].facts["p_value"]))
            yield f"The effect differed between the trials ({p_value})."
        elif p_values:
            yield "The effect was not shown to differ between them, though that test has low power."


def effects(
    results: Results, pictures: Mapping[str, Picture], forest: Sequence[Picture]
) -> Iterator[Block]:
    """`forest` has the pages of the subgroups' figure, if there is one."""
    yield Heading("Effects of the strategies", 2)
    main, *further = results_sentences(results)
    yield paragraph(main, ratio_scale_sentence(results))
    if not against_no_one(results):
        if further:
            yield paragraph(*further)
        if results.description.values:
            yield paragraph(f"{ref('effects')} gives the probability under each strategy.")
            yield _values_table(results)
        return
    pointers = [f"{ref('effects')} gives every estimate."]
    if results.counts_members:
        pointers.append(f"{ref('both')} gives those for {Wording(results).outcome}.")
    if "trajectory" in pictures:
        pointers.append(f"{ref('trajectory')} shows the outcome after each decision.")
    shows_forest = bool(forest) and not is_too_thin(results)
    if forest:
        figure = f"{ref('contrasts')} and " if shows_forest else ""
        pointers.append(f"The subgroups are in {figure}{ref('subgroups')}.")
    yield paragraph(*further, *pointers, *_trial_sentences(results))
    yield effects_table(results, "effects", risk_in_words(results), leading)
    if curve := pictures.get("trajectory"):
        yield Figure("trajectory", curve.caption, [curve.png])
    if shows_forest:
        yield Figure("contrasts", forest[0].caption, [page.png for page in forest])
