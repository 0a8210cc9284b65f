"""Sheets of the further analyses that referees ask for: variants, members and cut-points."""

from itertools import groupby

from pathdtr.report import layout
from pathdtr.report.check_words import cuts_in_words, spillover_in_words, variants_in_words
from pathdtr.report.effect_sheets import variance_note
from pathdtr.report.frames import WHY_EMPTY, analyses
from pathdtr.report.layout import (
    COUNT,
    ONE,
    P_VALUE,
    TWO,
    Column,
    Entry,
    Formatted,
    Row,
    Sheet,
    section,
)
from pathdtr.report.wording import COMPONENT_TITLES, SIGN, Labels, p_equals
from pathdtr.results.estimates import Interval
from pathdtr.results.records import Effect, Results, Variant

_THIN = f"{layout.NOT_ESTIMABLE}: not estimated, or resting on too few households."
_EFFECTS = {
    ("own", False): "Own treatment, when the partner is untreated",
    ("own", True): "Own treatment, when the partner is treated",
    ("partner", False): "Partner's treatment, when untreated oneself",
    ("partner", True): "Partner's treatment, when treated oneself",
}


def _columns(group: str, heading: str, form: str) -> list[Column]:
    return [Column(title, form, 8.5, group) for title in (heading, "Lower", "Upper")]


def _entries(found: Interval | None, scale: float = 1) -> list[Entry]:
    numbers = (found.estimate, found.lower, found.upper) if found else [None] * 3
    return [None if number is None else scale * number for number in numbers]


def _penalty_notes(results: Results, *tables: str) -> list[str]:
    note = "These fits needed the weak penalty, though the main blips did not."
    return [note] * any(table in results.description.penalised for table in tables)


def _effect_entries(effect: Effect) -> list[Entry]:
    """An odds ratio too thin for an interval would be read as a finding."""
    e_values = [effect.e_value, effect.e_value_limit] if effect.stage else ["", ""]
    return [*_entries(effect if effect.lower else None), effect.p_value, *e_values]


def _variant_rows(results: Results, variant: Variant) -> list[Row]:
    if variant.failure:
        return [Row([f"{variant.name}: could not be run. {variant.failure}"], "paragraph")]
    found, labels = variant.headline, Labels(results)
    size = f"about {variant.about:,}" if variant.households is None else variant.households
    first = [
        variant.name,
        size,
        found.overall and found.overall.p_value,
        *_entries(found.gain, 100),
    ]
    rows = list[Row]()
    for effect in sorted(found.effects, key=lambda effect: effect.stage or 0):
        name = labels.column(variant.treatments[effect.stage - 1]) if effect.stage else "All stages"
        start = [""] * len(first) if rows else first
        rows.append(Row([*start, name, *_effect_entries(effect)], "plain" if rows else "strong"))
    return rows


def sensitivity_sheet(results: Results) -> Sheet:
    variants, effect = results.description.variants, "Treating one member, on average"
    columns = [
        Column("Analysis", width=38),
        Column("Households", COUNT, 11),
        Column("Overall test, p", P_VALUE, 9),
        *_columns("The rule's honest gain, points", "Gain", ONE),
        Column("Treatment", width=27, group=effect),
        *_columns(effect, "OR", TWO),
        Column("p", P_VALUE, 8, effect),
        *(Column(title, TWO, 10.5, "E-value") for title in ("Of the OR", "Of its limit")),
    ]
    notes = [
        "The gain is in the chance of that analysis's own best outcome. An odds ratio (OR) is of a "
        "better outcome, averaged over the members and the tailoring variables, so it can be near "
        "1 where some are helped and others harmed. Treatments have the main analysis's labels.",
        "Among so many odds ratios a few will exclude 1 by chance, so read an analysis's only if "
        "its overall test is significant.",
        "An E-value is the risk ratio that an unmeasured confounder would need with both treatment "
        "and outcome to explain the OR away, or to bring its interval to 1. It takes the root of "
        "the OR as a risk ratio, so it is approximate, and it holds for one stage at a time.",
        f"{_THIN} A sample size is rounded if it is within a few households of another.",
        *_penalty_notes(results, "overall", "value"),
    ]
    for variant in variants:
        own = [text for text in variant.warnings if not _is_known(results, text)]
        notes.append(" ".join([f"{variant.name}: {variant.changes or 'no change'}.", *own]))
    return Sheet(
        "Sensitivity",
        "Does the finding hold under other choices, or unmeasured confounding?",
        columns,
        [row for variant in analyses(results) for row in _variant_rows(results, variant)],
        variants_in_words(results) if variants else "No variants were asked for.",
        notes,
    )


def _is_known(results: Results, warning: str) -> bool:
    """The warning of the weak penalty stands for those of the terms that made it necessary."""
    return warning in results.warnings or warning.startswith(("The codebook", "Too few households"))


def member_sheet(results: Results) -> Sheet:
    labels, found, rows = Labels(results), results.description.members, []
    for stage, effects in groupby(found, lambda row: row.stage):
        own: dict = {(row.effect, row.other_treated, row.member): row for row in effects}
        rows.append(section(labels.stage(stage) if stage else "Averaged over the stages"))
        for key, title in _EFFECTS.items():
            either, *members = (own[*key, member] for member in ("either", "s", "r"))
            entries = [*_entries(either.odds_ratio), either.odds_ratio.p_value]
            entries += _entries(either.difference, 100)
            for row in members:
                entries += _entries(row.odds_ratio)
            rows.append(Row([title, *entries]))
    both = "Averaged over both members"
    columns = [
        Column("Effect on a member's own outcome of", width=42),
        *_columns(both, "OR", TWO),
        Column("p", P_VALUE, 8, both),
        *_columns("The same, in points", "Change", ONE),
        *(column for m in "sr" for column in _columns(f"On member {m}'s outcome", "OR", TWO)),
    ]
    notes = [
        "Each effect is treated against untreated, so an odds ratio (OR) over 1, or a positive "
        "change, means a better chance. The partner's treatment is the spillover. Among so many "
        "intervals a few will exclude 1 by chance.",
        "They come from orthogonal fits to each member's own outcome, with later stages held at no "
        "treatment, and are averaged over the sample's tailoring variables. This is pathdtr's own "
        "method. A change is averaged as a probability and an OR as a logarithm, so where effects "
        "vary, the two can differ in sign.",
        _THIN,
        *_penalty_notes(results, "members"),
        variance_note(results),
    ]
    lead = f"This is empty. Unless a warning gives another reason, {WHY_EMPTY['members']}"
    title = "Does a member's treatment change their own outcome, and their partner's?"
    return Sheet(
        "Members",
        title,
        columns,
        rows,
        spillover_in_words(results) if found else lead,
        notes * bool(found),
    )


def cut_sheet(results: Results) -> Sheet:
    labels, rows = Labels(results), []
    levels = labels.outcome_levels
    columns = [Column("Part", width=20), Column("Term", width=44)]
    for level in levels[:-1]:
        columns += _columns(f"Better than '{level}'", "Blip", TWO)
    for number, stage in enumerate(results.description.cuts, 1):
        test = stage.test
        found = "not tested"
        if test.p_value is not None:
            found = f"F = {test.statistic:.2f} on {test.terms} terms, {p_equals(test.p_value)}"
        rows.append(section(f"{labels.stage(number)}. Equal blips: {found}"))
        for k, (part, term) in enumerate(results.estimates.stages[number - 1].model.blip_terms):
            entries = [entry for cut in stage.cuts for entry in _entries(cut.blips[k])]
            rows.append(Row([COMPONENT_TITLES[part], labels.term(term), *entries]))
        for title, key in (
            ("Would differ", "changed"),
            ("Would clearly differ", "clearly_changed"),
        ):
            shares: list[Entry] = []
            for cut in stage.cuts:
                shares += [Formatted(getattr(cut, key), layout.PERCENT), "", ""]
            rows.append(Row(["Recommendation", f"{title}, share of households", *shares], "strong"))
    notes = [
        "The main method, refitted with the outcome split at each cut-point. Under proportional "
        f"odds the blips are the same at each. {SIGN}",
        "F is the design's adjusted Wald statistic, and the stages' tests are combined by Simes's "
        "rule. Chance alone changes many recommendations. One clearly differs if, at that "
        "cut-point, another configuration beats it by more than its 95% interval.",
        _THIN,
        *_penalty_notes(results, "cuts"),
        variance_note(results),
    ]
    lead = cuts_in_words(results) if len(levels) > 2 else "The outcome has one cut-point only."
    title = "Are the effects the same at each cut-point of the outcome?"
    return Sheet("Cuts", title, columns, rows, lead, notes * bool(rows))
