"""The headline figures: of the main analysis, and of each variant beside it."""

from collections.abc import Iterator

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    ONE,
    TWO,
    Column,
    Entry,
    Line,
    Sheet,
    limit_columns,
    limit_entries,
    section,
)
from pathdtr.report.tables.table import INTERVAL, THIN_NOTE, Table, floor_note, keys, variance_note
from pathdtr.report.text.labels import Labels, who_of, with_level
from pathdtr.report.text.notes import sentences_about
from pathdtr.report.text.variants import SAME_FOR_EVERY_METHOD, variants_in_words
from pathdtr.results.stored import (
    MAIN,
    Effect,
    Headline,
    Interval,
    OverallTest,
    Results,
    Row,
    Variant,
)


def _risk_ratio_note(results: Results) -> str:
    rare = [each.name for each in results.analyses if each.headline.rare_outcome]
    if not rare:
        return "It takes the root of the OR as the risk ratio, as suits a common outcome."
    return (
        f"It takes the OR itself as the risk ratio where the outcome is rare ({'; '.join(rare)}), "
        "and its root elsewhere."
    )


def _effect_entries(effect: Effect) -> list[Entry]:
    """An odds ratio too sparse for an interval would be read as a finding."""
    e_values = [effect.e_value, effect.e_value_limit] if effect.stage else ["", ""]
    return [*limit_entries(effect if effect.lower else None), effect.p_value, *e_values]


def _size(variant: Variant) -> Entry:
    return f"about {variant.about:,}" if variant.households is None else variant.households


def _title(variant: Variant, policy: str) -> str:
    title = with_level(variant.name, policy)
    return title if variant.role == "sensitivity analysis" else f"{title} ({variant.role})"


def _difference_lines(results: Results, variant: Variant) -> Iterator[Line]:
    if variant.failure:
        yield Line([f"{variant.name}: could not be run. {variant.failure}"], "paragraph")
        return
    headline = variant.headline

    def differences(of_members: Interval | None, of_best: Interval | None) -> list[Entry]:
        shown = [of_members, of_best] if results.counts_members else [of_best]
        return [entry for difference in shown for entry in limit_entries(difference, 100)]

    of_members = {effect.level: effect.members for effect in headline.levels}
    for policy, of_best in headline.for_everyone.items():
        entries: list[Entry] = [
            _title(variant, policy),
            _size(variant),
            headline.overall.p_value if headline.overall else None,
            *differences(of_members.get(policy, headline.everyone_members), of_best),
            *limit_entries(headline.gain, 100),
        ]
        yield Line(entries, "strong" if variant.name == MAIN else "plain")
    for gap in headline.between_levels:
        entries = [gap.level, "", "", *differences(gap.members, gap.difference), "", "", ""]
        yield Line(entries, "indented")


def _sheet(results: Results) -> Iterator[Sheet]:
    if not results.description.headline.effects:
        return
    variants, who = results.description.variants, who_of(results)
    groups = ["Everyone against no one"]
    if results.counts_members:
        groups = [f"{groups[0]}: share of members", f"{groups[0]}: best outcome"]
    groups.append("Rule against observed practice: best outcome")
    columns = [
        Column("Analysis", width=42),
        Column(who.title, layout.COUNT, 12),
        Column("Overall test, p", layout.P_VALUE, 9),
        *(column for group in groups for column in limit_columns(group, "RD", ONE)),
    ]
    notes = [
        "RD is the risk difference, in percentage points of that analysis's own outcome, with its "
        "95% limits. Above 0 is better. The rule's is optimism-corrected. The sheet Stage "
        "effects has each analysis's odds ratios, E-values, changes and warnings.",
        *([SAME_FOR_EVERY_METHOD] if variants else []),
        f"{THIN_NOTE} A sample size is rounded if it would give away a small count.",
        *floor_note(results, [each.name for each in results.analyses if each.headline.floored]),
        *sentences_about(
            results, (n for n in results.notes if n.facts.get("table") in ("overall", "value"))
        ),
        variance_note(results),
    ]
    yield Sheet(
        "Sensitivity",
        "What do other choices give?",
        columns,
        [line for variant in results.analyses for line in _difference_lines(results, variant)],
        variants_in_words(results) if variants else "No variants were asked for.",
        notes,
    )


def _effect_lines(results: Results, variant: Variant) -> Iterator[Line]:
    labels = Labels(results)
    for policy in variant.headline.for_everyone:
        if effects := [e for e in variant.headline.effects if e.level in (None, policy)]:
            yield section(_title(variant, policy))
        for effect in sorted(effects, key=lambda effect: effect.stage or 0):
            name = variant.treatments[effect.stage - 1] if effect.stage else ""
            name = variant.labels.get(name, labels.column(name)) or "All stages"
            yield Line([name, *_effect_entries(effect)])


def _effect_sheet(results: Results) -> Iterator[Sheet]:
    if not results.description.headline.effects:
        return
    group = f"Treating {who_of(results).alone}, on average"
    columns = [
        Column("Treatment", width=56),
        *limit_columns(group, "OR", TWO),
        Column("p", layout.P_VALUE, 8, group),
        *(Column(title, TWO, 12, "E-value") for title in ("Of the OR", "Of its limit")),
    ]
    notes = [
        "An odds ratio (OR) is of a better outcome, averaged over the tailoring variables, so it "
        "can be near 1 where some are helped and others harmed.",
        "Among so many odds ratios a few will exclude 1 by chance, so read an analysis's only if "
        "its overall test is significant.",
        "An E-value is the risk ratio that an unmeasured confounder would need with both treatment "
        "and outcome to explain the OR away, or to bring its interval to 1. "
        f"{_risk_ratio_note(results)} So it is approximate, and it holds for one stage at a time.",
        THIN_NOTE,
        variance_note(results),
    ]
    for variant in results.description.variants:
        # The note of the weak penalty stands for those of the terms that made it necessary.
        new = [n for n in variant.notes if n not in results.notes and n.kind != "aliased"]
        warnings = sentences_about(results, new)
        notes.append(" ".join([f"{variant.name}: {variant.changes or 'no change'}.", *warnings]))
    lines = [line for variant in results.analyses for line in _effect_lines(results, variant)]
    title = "Each stage's odds ratio in each analysis, and its E-value"
    yield Sheet("Stage effects", title, columns, lines, notes=notes)


def _limits(name: str, interval: Interval | None) -> dict[str, float | None]:
    endings = {"estimate": "", "se": "_se", "lower": "_lower", "upper": "_upper"}
    return {name + ending: getattr(interval, key, None) for key, ending in endings.items()}


def _differences(headline: Headline, level: str | None) -> Row:
    """Those of treating everyone, or else of the `level`, which may be one level minus another."""
    everyone, members = headline.everyone, headline.everyone_members
    for effect in (*headline.levels, *headline.between_levels):
        if effect.level == level:
            everyone, members = effect.difference, effect.members
    return _limits("everyone", everyone) | _limits("member_everyone", members) | {"level": level}


def _rows(results: Results) -> Iterator[Row]:
    for variant in results.analyses:
        test, effects = variant.headline.overall, variant.headline.effects
        for effect in effects or [None]:
            stage, level = (effect.stage, effect.level) if effect else (None, None)
            yield {
                "variant": variant.name,
                "households": variant.households,
                "overall_p_value": test and test.p_value,
                **_limits("gain", variant.headline.gain),
                "stage": stage,
                "treatment": variant.treatments[stage - 1] if stage else None,
                **_limits("odds_ratio", effect),
                **{k: getattr(effect, k, None) for k in ("p_value", "e_value", "e_value_limit")},
                "failure": variant.failure,
                **_differences(variant.headline, level),
            }
        for gap in variant.headline.between_levels:
            yield {
                "variant": variant.name,
                "households": variant.households,
                "failure": "",
                **_differences(variant.headline, gap.level),
            }


def overall_rows(headline: Headline) -> Iterator[Row]:
    if headline.overall or headline.gain:
        test = {key: getattr(headline.overall, key, None) for key in OverallTest.model_fields}
        yield test | _limits("gain", headline.gain)


SENSITIVITY = Table("sensitivity", sheet=_sheet, view=_rows)
STAGE_EFFECTS = Table("", sheet=_effect_sheet)
OVERALL = Table(
    "overall",
    keys(*OverallTest.model_fields, *_limits("gain", None)),
    view=lambda results: overall_rows(results.description.headline),
)
MAIN_EFFECTS = Table(
    "effects",
    (*keys("stage", "detectable", "e_value", "e_value_limit"), *INTERVAL),
    view=lambda results: map(dict, results.description.headline.effects),
)
