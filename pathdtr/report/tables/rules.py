"""Each stage's recommendation for each profile, and how sure it is."""

from collections.abc import Iterator
from functools import partial

from pathdtr.report.tables.layout import (
    DATA_VALUE,
    TWO,
    Column,
    Line,
    Sheet,
    limit_columns,
    limit_entries,
)
from pathdtr.report.tables.table import Table, keys, variance_note
from pathdtr.report.text.labels import Labels, in_words, shrunk_toward
from pathdtr.report.text.rules import rule_in_words
from pathdtr.results.conclusions import stated_rule
from pathdtr.results.stored import PROFILE_QUANTILES, Results, Row

_SUPPORT = {
    "not assessed": "Not assessed",
    "no effect shown": "A guess: no effect was shown",
    "untried": "A guess: few like them had it",
    "rivalled": "Data can't tell it from {}",
    "clear": "Clear",
}


def _in_words(labels: Labels, column: str, value: float | str) -> float | str:
    return labels.level_name(column, str(value)) if labels.level_names(column) else value


def _sheets(results: Results) -> Iterator[Sheet]:
    labels = Labels(results)
    for number, stage in enumerate(results.description.stages, 1):
        columns = [
            *(Column(labels.column(name), DATA_VALUE, 12, "Profile") for name in stage.tailoring),
            Column("Treat", width=14, group="Recommendation"),
            Column("How sure", width=33, group="Recommendation"),
            *(Column(title, TWO, 8, "Blip") for title in labels.members.titles),
            Column("Second best", width=14, group="Best against second best"),
            *limit_columns("Best against second best", "OR", TWO),
            *limit_columns("Best against no treatment", "OR", TWO),
        ]
        rows = []
        for profile in stage.profiles:
            support = results.support(profile)
            against_neither = limit_entries(profile.over_neither) if profile.best else ["", "", ""]
            entries = [
                *map(partial(_in_words, labels), stage.tailoring, profile.values),
                labels.members.titles[profile.best],
                _SUPPORT[support].format(
                    ", ".join(map(labels.members.label, profile.rivals or ()))
                ),
                *profile.blips,
                labels.members.titles[profile.runner_up],
                *limit_entries(profile.over_runner_up),
                *against_neither,
            ]
            rows.append(Line(entries, "strong" if support == "clear" else "plain"))
        percentiles = in_words([f"{100 * share:.0f}th" for share in PROFILE_QUANTILES])
        notes = [
            "The recommendation is the configuration with the largest blip. It is clear (in bold) "
            "if the overall test found an effect, enough of those like them had it, and its 95% "
            "interval against each other configuration excludes an odds ratio (OR) of 1. The "
            "intervals don't allow for its having been picked as the best, so they flatter it.",
            "A profile is one combination of the variables that the rule may use; 1 is yes and 0 "
            "is no. "
            + labels.who.of_pairs(
                "s + r adds the two members' values. Profiles are of two eligible members; one who "
                "is eligible alone gets their own largest blip, if it is above 0. "
            )
            + "A "
            f"continuous variable is shown near its {percentiles} percentiles. Some profiles may "
            "be rare.",
            variance_note(results),
        ]
        if results.estimates.options.rule == "pooled":
            notes.append(
                f"The rule is pooled: its blips are shrunk toward {shrunk_toward(results)}. The "
                "odds ratios are as estimated, so one may be under 1."
            )
        if not stage.full_grid:
            notes.append("The combinations are too many, so one variable is varied at a time.")
        title = f"Recommendations. {labels.stage(number)}"
        yield Sheet(
            f"Stage {number} rules", title, columns, rows, rule_in_words(results, number), notes
        )


_CONTRASTS = {
    f"over_{other}{ending}": (f"over_{other}", key)
    for other in ("runner_up", "neither")
    for key, ending in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper"))
}


def _rows(results: Results) -> Iterator[Row]:
    members = results.estimates.members
    # Every stage's come before `stated`, so that they keep the positions of earlier releases.
    every_variable = [name for stage in results.description.stages for name in stage.tailoring]
    for number, stage in enumerate(results.description.stages, 1):
        stated = stated_rule(results, number)
        configurations = stated and members.configuration_of(stated.given.T)
        for place, profile in enumerate(stage.profiles):
            support = results.support(profile)
            yield {
                "stage": number,
                "best": members.label(profile.best),
                "runner_up": members.label(profile.runner_up),
                "clear": None if support == "not assessed" else support == "clear",
                **dict(zip(members.blip_columns, profile.blips, strict=True)),
                **{
                    name: getattr(getattr(profile, of), key)
                    for name, (of, key) in _CONTRASTS.items()
                },
                **dict.fromkeys(every_variable),
                **dict(zip(stage.tailoring, profile.values, strict=True)),
                "stated": None if configurations is None else members.label(configurations[place]),
            }


RULES_TABLE = Table("rules", keys("stage", "best", "runner_up", "clear"), _sheets, _rows)
