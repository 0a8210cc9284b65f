"""The plain answer, with which the console, the workbook and the manuscript all begin."""

import textwrap
from collections.abc import Iterator
from typing import NamedTuple

from pathdtr.basics.multiplicity import simes
from pathdtr.basics.names import EVERYONE, NO_ONE, PRACTICE
from pathdtr.report.text.answers import gain_answer
from pathdtr.report.text.labels import (
    Labels,
    in_points,
    in_words,
    p_equals,
    stages_in_words,
    who_of,
    with_interval,
)
from pathdtr.report.text.notes import warnings_of
from pathdtr.report.text.rules import instruction
from pathdtr.results.stored import ALL, NO_INTERVAL, Interval, Results, interval_in

MOST_WORDS = 235
# The plain answer shows no one, practice, everyone, and the first three of the user's policies.
_MOST_CHANCES = 6
# An interval for treating everyone that is wider than this rules out no plausible effect.
_WIDEST_INFORMATIVE = 0.4


class Chance(NamedTuple):
    """The chance of the best outcome under a policy, and its difference from treating no one."""

    policy: str
    chance: float | None
    difference: Interval | None

    @property
    def cells(self) -> tuple[str, str, str]:
        chance = "-" if self.chance is None else f"{self.chance:.1%}"
        return self.policy, chance, in_points(self.difference) if self.difference else ""


class Findings(NamedTuple):
    question: str
    sample: str
    verdict: str
    chances: list[Chance]
    rule: str
    caution: str


CHANCE_HEADINGS = ("", "Best outcome", "Points over no one treated (95% CI)")


def findings(results: Results) -> Findings:
    every = chances(results)
    shown, more = every[:_MOST_CHANCES], len(every[_MOST_CHANCES:])
    aside = f"The sheet Contrasts has {more} more polic{'y' if more == 1 else 'ies'}. " * bool(more)
    found = Findings(
        question(results),
        sample(results),
        verdict(results),
        shown,
        aside + rule(results),
        _caution(results),
    )
    if (
        len(" ".join(map(str, (*found[:3], *(c.cells for c in found.chances), *found[4:]))).split())
        > MOST_WORDS
    ):
        return found._replace(rule=aside + rule(results, briefly=True))
    return found


def treatment(results: Results) -> str:
    names = [
        Labels(results).variable(stage.specification.treatment)
        for stage in results.estimates.stages
    ]
    return in_words([f'"{name}"' for name in dict.fromkeys(names)])


def best_outcome(results: Results) -> str:
    return f'"{Labels(results).outcome_level(-1)}"'


def question(results: Results) -> str:
    verb = "Do" if '" and "' in (named := treatment(results)) else "Does"
    return f"{verb} {named} change the chance of the best outcome, {best_outcome(results)}?"


def sample(results: Results) -> str:
    estimates, who = results.estimates, who_of(results)
    text = f"{estimates.households:,} {'pairs' if who.paired else who.units}"
    start = next(row.count for row in results.description.flow if row.kind == "kept")
    if start and start > estimates.households:
        text += f", from {start:,}{who.of_pairs(' households')}"
    return text + ", with missing answers imputed" * (estimates.completed_tables > 1) + "."


def verdict(results: Results) -> str:
    headline = results.description.headline
    everyone = headline.everyone or NO_INTERVAL
    if headline.overall is None or (p_value := headline.overall.p_value) is None:
        return "Whether treatment matters was not tested, so nothing here is a finding."
    low, high, test = everyone.lower, everyone.upper, f"overall test, {p_equals(p_value)}"
    if not results.effect_shown:
        text = f"No effect was shown ({test})."
        if low is None or high is None or high - low > _WIDEST_INFORMATIVE:
            return (
                f"These data are too thin to say ({test}). No effect was shown, but even a large "
                "benefit or harm could have been missed."
            )
        if low * high > 0:
            return (
                f"{text} An interval below excludes 0, but with no overall effect that may be "
                "chance."
            )
        return (
            f"{text} That does not show there is none: treating everyone could add up to "
            f"{100 * high:.1f} points, or take away up to {abs(100 * low):.1f}."
        )
    text = f"The outcome differs with treatment ({test})."
    if everyone.estimate is None or low is None or high is None:
        text += " The effect of treating everyone could not be estimated."
    elif low * high > 0:
        change = "raise" if everyone.estimate > 0 else "lower"
        small, large = sorted(abs(end) for end in (low, high))
        text += (
            f" Treating everyone is estimated to {change} that chance by about "
            f"{_roughly(everyone.estimate)} points (between {_roughly(small)} and "
            f"{_roughly(large)})."
        )
    else:
        text += " But treating everyone is not shown to be better, or worse, than treating no one."
    return f"{text} This is cause and effect only if nothing unmeasured drives both."


def _roughly(difference: float) -> str:
    points = abs(100 * difference)
    return f"{points:.0f}" if points >= 1 else f"{points:.1f}"


def chances(results: Results) -> list[Chance]:
    rows = {
        (r["policy"], r["against"]): r
        for r in results.tables.get("contrasts", ())
        if r["subgroup"] == ALL
    }
    if not (row := rows.get((NO_ONE, PRACTICE))):
        return []
    gap = interval_in(row)
    estimate, lower, upper = (end and -end for end in (gap.estimate, gap.upper, gap.lower))
    practice = gap.model_copy(update={"estimate": estimate, "lower": lower, "upper": upper})
    found = [Chance(NO_ONE, row["chance"], None), Chance(PRACTICE, row["chance_against"], practice)]
    for name in (EVERYONE, *(results.estimates.options.policies or ())):
        if row := rows.get((name, NO_ONE)):
            found.append(Chance(name, row["chance"], interval_in(row)))
    return found


def supported_stages(results: Results) -> list[int]:
    return [k for k in range(1, len(results.estimates.stages) + 1) if results.supports_rule(k)]


def rule(results: Results, briefly: bool = False) -> str:
    """An instruction is given only where the data support it."""
    if results.description.optimistic:
        return gain_answer(results)
    headline, stages = results.description.headline, supported_stages(results)
    if not stages:
        return (
            "The data support no rule about who should be treated. A best guess is on the "
            "workbook's sheets of rules."
        )
    if briefly:
        text = f"The data support a rule at {stages_in_words(stages)}; see the workbook's Summary."
    else:
        text = " ".join(f"Stage {k}: {instruction(results, k)}" for k in stages)
        text += " At other stages the rule is a guess." * (
            len(stages) < len(results.estimates.stages)
        )
    if results.gain_shown and headline.gain:
        text += (
            f" Against observed practice, the whole rule is put at {in_points(headline.gain)} "
            "points."
        )
    return text


def _caution(results: Results) -> str:
    if not (warned := warnings_of(results)):
        return ""
    first, *others = warned
    more = (
        f" {len(others)} more note{'s are' if len(others) > 1 else ' is'} on the workbook's "
        "Summary."
    )
    return f"Read first: {textwrap.shorten(first, 380, placeholder=' ...')}" + more * bool(others)


def results_sentences(results: Results) -> Iterator[str]:
    """The same findings in a journal's voice."""
    headline, found = results.description.headline, chances(results)
    if headline.overall and (p_value := headline.overall.p_value) is not None:
        yield (
            f"There was {'no clear ' * (not results.effect_shown)}evidence that "
            f"{treatment(results)} was associated with the outcome after adjustment "
            f"(overall test, {p_equals(p_value)})."
        )
    if found and found[0].chance is not None and found[1].chance is not None:
        yield (
            f"The chance of {best_outcome(results)} was {found[1].chance:.1%} as observed, and an "
            f"estimated {found[0].chance:.1%} had no one been treated."
        )
    for name, _, difference in found[2:]:
        if difference is None or difference.estimate is None:
            yield f"The policy '{name}' could not be valued, since too few did anything like it."
        else:
            points = with_interval(difference, "+z.1f", 100)
            yield f"Under the policy '{name}' it differed from that by {points} points."
    rows = [
        r
        for r in results.tables.get("contrasts", ())
        if r["between_groups"] and (r["policy"], r["against"]) == (EVERYONE, NO_ONE)
    ]
    if p_values := [row["p_value"] for row in rows if row["p_value"] is not None]:
        differed = simes(p_values) < results.thresholds.significance
        verb = "differed" if results.effect_shown else "seemed to differ"
        yield (
            f"The effect of treating everyone {verb if differed else 'was not shown to differ'} "
            f"between subgroups ({p_equals(simes(p_values))}, over all comparisons)."
            + " With no overall effect shown, that needs confirming."
            * (differed and not results.effect_shown)
        )
