"""What may be said about who should be treated."""

import re
from collections import defaultdict
from itertools import cycle
from typing import NamedTuple

import numpy as np

from pathdtr.basics.arrays import Integers
from pathdtr.results.stored import Effect, Profile, Results, StageDescription


class StatedRule(NamedTuple):
    """The part of a stage's rule that the data show."""

    # Each member's level in each profile, (members, profiles). With 0, they are not to be treated
    # if the rule `is_complete`, and otherwise no benefit was shown for them.
    given: Integers
    is_complete: bool


def stated_rule(results: Results, number: int) -> StatedRule | None:
    """The whole rule if every profile is clear. Otherwise a tailored rule, or none.

    A tailored rule uses only the variables that are shown to modify the effect, and names only the
    groups for whom a benefit is shown. So "treat everyone" needs a benefit in every profile.
    """
    members, stage = results.estimates.members, results.description.stages[number - 1]
    if results.is_clear(number):
        best = members.configurations[[profile.best for profile in stage.profiles]].T
        return StatedRule(best, is_complete=True)
    modifiers = shown_modifiers(results, number)
    if not (modifiers and results.rule_helps(number)):
        return None
    given = np.array([_by_group(results, number, m, modifiers) for m in range(len(members))])
    is_tailored = any(len(set(levels)) > 1 for levels in given)
    if not is_tailored or _singles_out_without_evidence(stage, given):
        return None
    return StatedRule(given, is_complete=False)


def _singles_out_without_evidence(stage: StageDescription, given: Integers) -> bool:
    """Is only one of a pair ever treated, though not shown to benefit more than the other?

    Of two members with the same benefit, one will often pass a test that the other just fails.
    """
    ratio, is_treated = stage.between_members, [levels.any() for levels in given]
    if ratio is None or all(is_treated):
        return False
    if ratio.lower is None or ratio.upper is None:
        return True
    return ratio.lower <= 1 if is_treated[0] else ratio.upper >= 1


def supported_stages(results: Results) -> list[int]:
    """Those whose rule may be written as an instruction."""
    numbers = range(1, len(results.estimates.stages) + 1)
    return [number for number in numbers if stated_rule(results, number)]


def shown_modifiers(results: Results, number: int) -> list[str]:
    """A stage's tailoring variables that are shown to modify its effect.

    Bonferroni's rule runs over every stage's variables, so that where the effect is the same for
    all, any is shown with a probability of at most the significance level.
    """
    stages = results.description.stages
    tests = sum(p_value is not None for stage in stages for p_value in stage.modifiers.values())
    return [
        variable
        for variable, p_value in stages[number - 1].modifiers.items()
        if p_value is not None and p_value * tests < results.thresholds.significance
    ]


def _settled_level(results: Results, profile: Profile, member: int) -> int | None:
    """A member's level, if the best configuration and all its rivals agree on it."""
    if results.support(profile) not in ("clear", "rivalled"):
        return None
    plausible = [profile.best, *(profile.rivals or ())]
    levels = set(results.estimates.members.configurations[plausible, member].tolist())
    return levels.pop() if len(levels) == 1 else None


def _by_group(results: Results, number: int, member: int, modifiers: list[str]) -> Integers:
    """A member's level in each profile, from the group that has its values of the `modifiers`.

    A group gets a level if that is settled in half of its profiles or more, and no other is in any.
    """
    members, stage = results.estimates.members, results.description.stages[number - 1]
    blips = results.estimates.stages[number - 1].model.blips
    formulas = " ".join(blips[part].formula for part, who in members.parts.items() if member in who)
    defining = [
        place
        for place, column in enumerate(stage.tailoring)
        if members.stem(column) in modifiers and column in formulas
    ]
    groups = defaultdict(list)
    for place, profile in enumerate(stage.profiles):
        groups[tuple(profile.values[k] for k in defining)].append(place)

    given = np.zeros(len(stage.profiles), dtype=np.intp)
    for places in groups.values():
        levels = [_settled_level(results, stage.profiles[place], member) for place in places]
        settled = [level for level in levels if level is not None]
        if len(set(settled)) == 1 and 2 * len(settled) >= len(levels):
            given[places] = settled[0]
    return given


def average_benefits(results: Results, number: int) -> list[Effect]:
    """A stage's mean effect, or each level's, if it is shown to be a benefit."""
    if not results.effect_shown or results.omits_modifier or results.rule_is_extrapolated:
        return []
    effects = results.description.headline.effects
    return [effect for effect in effects if effect.stage == number and (effect.lower or 0) > 1]


def settled_treatments(results: Results, number: int) -> dict[str, int]:
    """The level, with 0 for none, of each member for whom it is settled in every profile."""
    profiles, settled = results.description.stages[number - 1].profiles, {}
    for member, name in enumerate(results.estimates.members.names):
        levels = {_settled_level(results, profile, member) for profile in profiles}
        if len(levels) == 1 and (level := levels.pop()) is not None:
            settled[name] = level
    return settled


def policy_like_rule(results: Results) -> str | None:
    """The user's own policy that makes all of the fitted rule's choices, if one is seen to.

    Only a condition on one 0/1 variable is read, where the rule is tailored on that alone.
    """
    stages = results.description.stages
    for name, given in (results.estimates.options.policies or {}).items():
        decisions = [given] if isinstance(given, str) else given
        if all(_decides_alike(results, *pair) for pair in zip(stages, cycle(decisions))):
            return name
    return None


def _decides_alike(results: Results, stage: StageDescription, decision: str) -> bool:
    members = results.estimates.members
    parts = re.fullmatch(r"(?:(.+?)\s+if\s+)?(\w+)\s*==\s*([01])", decision.strip())
    if not parts or tuple(stage.tailoring) != tuple(members.columns(parts[2])):
        return False
    values = np.array([profile.values for profile in stage.profiles])
    if set(values.flat) != {0, 1}:
        return False
    level = members.levels.index(parts[1]) if parts[1] in members.levels else 1
    best = members.configurations[[profile.best for profile in stage.profiles]]
    return np.array_equal(best, level * (values == int(parts[3])))
