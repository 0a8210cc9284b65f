"""A stage's rule in sentences: as an instruction where the data support it, and else as a guess."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import Results, StageDescription

# For each tailoring variable, the values that a clause allows.
Clause = tuple[tuple[float | str, ...], ...]
_MOST_CONDITIONS, _LEAST_AGREEMENT = 3, 2 / 3


def _clauses(stage: StageDescription, flags: Flags) -> list[Clause]:
    """Cover the profiles that are flagged by a few boxes, each grown as far as it goes."""
    levels, truth = (
        _levels(stage),
        {p.values: flag for p, flag in zip(stage.profiles, flags, strict=True)},
    )
    left, clauses = [values for values, true in truth.items() if true], list[Clause]()
    while left:
        box: list[tuple[float | str, ...]] = [(value,) for value in left[0]]
        for k, own in enumerate(levels):
            for value in sorted(own, key=lambda v: abs(own.index(v) - own.index(left[0][k]))):
                wider = tuple(v for v in own if v in (*box[k], value))
                unbroken = own.index(wider[-1]) - own.index(wider[0]) < len(wider)
                inside = (truth.get(p, True) for p in product(*box[:k], wider, *box[k + 1 :]))
                if (unbroken or isinstance(value, str)) and all(inside):
                    box[k] = wider
        clauses.append(tuple(box))
        left = [p for p in left if not all(v in own for v, own in zip(p, box, strict=True))]
    return clauses


def _levels(stage: StageDescription) -> list[list[float | str]]:
    return [sorted(set(values)) for values in zip(*(p.values for p in stage.profiles), strict=True)]


def _condition(name: str, allowed: tuple, levels: list, member: int, labels: Labels) -> str:
    whose, summed = labels.members.owner(name), labels.members.summed(name)
    what = f'"{labels.column(labels.members.stem(name))}"'
    if levels == [0, 1] and whose is not None:
        whom = "them" if whose == member else "their partner"
        return f"{what} {'applies' if allowed[0] else 'does not apply'} to {whom}"
    if levels == [0, 1, 2] and summed:
        counts = {(0,): "neither", (1,): "just one", (2,): "both"}
        counts |= {(0, 1): "at most one", (1, 2): "at least one"}  # type: ignore[dict-item]
        return f"{what} applies to {counts[allowed]} of the pair"
    owners = {None: "the pair's total " if summed else "", member: "their "}
    owner = owners.get(whose, "their partner's ")
    if isinstance(allowed[0], str):
        return f"{owner}{what} is {' or '.join(allowed)}"
    low, high = (f"{value:g}" for value in (allowed[0], allowed[-1]))
    # Between the values of a continuous variable that were tried, the cut-off is not known.
    about = "about " * (len(levels) > 3)
    if allowed[0] == levels[0]:
        return f"{owner}{what} is {about}{high} or less"
    if allowed[-1] == levels[-1]:
        return f"{owner}{what} is {about}{low} or more"
    return f"{owner}{what} is {low if low == high else f'from {low} to {high}'}"


def _when(stage: StageDescription, labels: Labels, member: int, flags: Flags) -> str | None:
    """The conditions that pick out the flagged profiles: "" for all, None if they are too many."""
    if flags.all():
        return ""
    clauses = [
        [
            _condition(name, allowed, levels, member, labels)
            for name, allowed, levels in zip(stage.tailoring, clause, _levels(stage), strict=True)
            if len(allowed) < len(levels)
        ]
        for clause in (_clauses(stage, flags) if stage.full_grid else [])
    ]
    if not 0 < sum(map(len, clauses)) <= _MOST_CONDITIONS:
        return None
    return " if " + "; or if ".join(sorted(" and ".join(sorted(own)) for own in clauses))


def _whom(stage: StageDescription, labels: Labels, flags: Flags) -> str:
    """Who is flagged in `flags` (members, profiles), as in "a member if ...". Empty for no one."""
    found = {}
    for k, name in enumerate(labels.members.names):
        if flags[k].any():
            when = _when(stage, labels, k, flags[k])
            found[f"member {name}"] = " in some profiles" if when is None else when
    if len(found) == len(flags) and len(same := set(found.values())) == 1:
        everyone = "both members" if labels.who.paired else "everyone"
        return labels.who.member + when if (when := same.pop()) else everyone
    return ", and ".join(who + when for who, when in found.items())


def _nearest(stage: StageDescription, flags: Flags) -> Flags:
    """The rule on one variable that is nearest to a member's `flags`, if any is near."""
    if not np.ptp(flags * 1):
        return flags
    rules = [
        np.array([flags[[other == value for other in own]].mean() > 0.5 for value in own])
        for own in zip(*(profile.values for profile in stage.profiles), strict=True)
    ]
    nearest = max(rules, key=lambda rule: (rule == flags).mean())
    return nearest if (nearest == flags).mean() >= _LEAST_AGREEMENT else flags


def _settled(results: Results, number: int) -> Iterator[str]:
    """A member's treatment is settled if, in every profile, all that would change it is worse."""
    members, profiles = results.estimates.members, results.description.stages[number - 1].profiles
    if all(results.support(profile) in ("clear", "rivalled") for profile in profiles):
        alike = np.vstack([members.configurations[[p.best, *(p.rivals or ())]] for p in profiles])
        for name, treated in zip(members.names, alike.T, strict=True):
            if not np.ptp(treated):
                whom = f"member {name}" if len(members) > 1 else "anyone who is eligible"
                yield f"The data support {'not ' * int(not treated[0])}treating {whom}. "


def _treated(results: Results, number: int) -> str:
    """Whom a stage's rule treats."""
    stage, labels = results.description.stages[number - 1], Labels(results)
    exact = labels.members.configurations[[p.best for p in stage.profiles]].T == 1
    # Unless every profile is clear, the finer conditions are likely to be noise.
    clear = results.is_clear(number)
    near = exact if clear else np.array([_nearest(stage, flags) for flags in exact])
    whom = _whom(stage, labels, near) or "no one"
    if exceptions := int((near != exact).any(axis=0).sum()):
        whom += f", with exceptions in {exceptions} of {len(stage.profiles)} profiles"
    return whom


def instruction(results: Results, number: int) -> str:
    """A rule that the data support, with the effect on those whom it treats."""
    effect = results.description.stages[number - 1].among_treated
    beside = (
        f" (their odds ratio: {effect.estimate:.2f}, {effect.lower:.2f} to {effect.upper:.2f})"
        if effect and effect.lower
        else ""
    )
    profiles = results.description.stages[number - 1].profiles
    few = " Few in some profiles had this." * (not all(profile.tried for profile in profiles))
    opening = "Treat" if results.is_clear(number) else "On average it is better to treat"
    return f"{opening} {_treated(results, number)}{beside}.{few}"


def rule_in_words(results: Results, number: int) -> str:
    stage, labels = results.description.stages[number - 1], Labels(results)
    if not stage.profiles:
        return "No profiles could be listed; see the warnings."
    supports, whom = [*map(results.support, stage.profiles)], _treated(results, number)
    if results.is_clear(number):
        return f"Treat {whom}. The data support all of this."
    if results.supports_rule(number):
        clear = f"{supports.count('clear')} of {len(supports)} profiles"
        text = f"Treat {whom}. The data support this on average; the choice is clear in {clear}."
    elif settled := "".join(_settled(results, number)):
        text = f"{settled}The rest is a best guess, and may be chance: the rule treats {whom}."
    elif "not assessed" in supports:
        text = f"Best guess only, since how sure it is was not assessed: the rule treats {whom}."
    else:
        text = f"Best guess only, which the data do not support: the rule treats {whom}."
    if untried := supports.count("untried"):
        where = f"In {untried} of the profiles, few" if len(supports) > 1 else "Few"
        text += f" {where} such {labels.who.units} had what it recommends."
    return text
