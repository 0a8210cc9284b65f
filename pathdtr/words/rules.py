"""A stage's rule as sentences that a clinician could follow, from its table of profiles."""

from collections.abc import Callable
from itertools import product
from statistics import fmean

import numpy as np

from pathdtr.results.stored import Profile, Results, StageDescription
from pathdtr.words.labels import Labels, in_words

# For each tailoring variable, the values that a clause allows.
Clause = tuple[tuple[float | str, ...], ...]
_MOST_CLAUSES, _LEAST_AGREEMENT = 3, 2 / 3


def _clauses(stage: StageDescription, holds: Callable[[Profile], bool]) -> list[Clause]:
    """Cover the profiles in which something holds by a few boxes, each grown as far as it goes."""
    levels, truth = _levels(stage), {p.values: holds(p) for p in stage.profiles}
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
    if allowed[0] == levels[0]:
        return f"{owner}{what} is {high} or less"
    if allowed[-1] == levels[-1]:
        return f"{owner}{what} is {low} or more"
    return f"{owner}{what} is {low if low == high else f'from {low} to {high}'}"


def _when(
    stage: StageDescription, labels: Labels, member: int, holds: Callable[[Profile], bool]
) -> str | None:
    """None for never, "" for always, and otherwise the conditions."""
    if len({holds(profile) for profile in stage.profiles}) == 1:
        return "" if holds(stage.profiles[0]) else None
    clauses = _clauses(stage, holds) if stage.full_grid else []
    if not 0 < len(clauses) <= _MOST_CLAUSES:
        return " in the profiles that the table of rules marks"
    texts = [
        " and ".join(
            _condition(name, allowed, levels, member, labels)
            for name, allowed, levels in zip(stage.tailoring, clause, _levels(stage), strict=True)
            if len(allowed) < len(levels)
        )
        for clause in clauses
    ]
    return " if " + "; or if ".join(texts)


def _by_member(
    stage: StageDescription, labels: Labels, holds: Callable[[Profile, int], bool]
) -> dict[str, str | None]:
    """The conditions for s and for r, as one entry if they read the same."""
    s, r = (
        _when(stage, labels, k, lambda p, k=k: holds(p, k))  # type: ignore[misc]
        for k in range(len(labels.members))
    )
    return {"a member" if s else "both members": s} if s == r else {"member s": s, "member r": r}


def _simplified(stage: StageDescription, flags: np.ndarray) -> dict[tuple, bool]:
    """The profiles' `flags` or, if they take many conditions, the nearest rule on one variable."""
    exact = {p.values: bool(flag) for p, flag in zip(stage.profiles, flags, strict=True)}
    levels = _levels(stage)
    clauses = _clauses(stage, lambda p: exact[p.values]) if stage.full_grid else []
    if sum(len(c[k]) < len(own) for c in clauses for k, own in enumerate(levels)) <= 2:
        return exact

    def by_majority(k: int) -> dict[tuple, bool]:
        votes = {v: [t for values, t in exact.items() if values[k] == v] for v in levels[k]}
        return {values: fmean(votes[values[k]]) > 0.5 for values in exact}

    def agreement(rule: dict[tuple, bool]) -> float:
        return fmean(rule[values] == treated for values, treated in exact.items())

    nearest = max(map(by_majority, range(len(levels))), key=agreement)
    return nearest if agreement(nearest) >= _LEAST_AGREEMENT else exact


def rule_in_words(results: Results, number: int) -> str:
    stage, labels = results.description.stages[number - 1], Labels(results)
    if not stage.profiles:
        return "No profiles could be listed; see the warnings."
    rules = [
        _simplified(stage, own)
        for own in labels.members.configurations[[p.best for p in stage.profiles]].T
    ]
    found = _by_member(stage, labels, lambda profile, k: rules[k][profile.values])
    others = sum(
        [rule[p.values] for rule in rules] != labels.members.configurations[p.best].tolist()
        for p in stage.profiles
    )
    text = " ".join(
        f"Do not treat {who}." if when is None else f"Treat {who}{when}."
        for who, when in found.items()
    )
    if found == {"both members": None}:
        text = "Treat neither member."
    if others:
        text += f" The table of rules has exceptions, in {others} of its {len(rules[0])} profiles."
    if any(len(own) > 3 and not isinstance(own[0], str) for own in _levels(stage)):
        text += " A cut-off lies between the values tried; `recommend` places it exactly."
    return text


def support_in_words(results: Results, number: int) -> str:
    """A member's treatment is supported if every configuration that would change it is worse."""
    stage, labels = results.description.stages[number - 1], Labels(results)
    if not stage.profiles or stage.profiles[0].rivals is None:
        return "How sure this is was not assessed."

    if all(profile.clear for profile in stage.profiles):
        return "The data support all of this."
    alike = [labels.members.configurations[[p.best, *(p.rivals or ())]] for p in stage.profiles]
    found, exact, settled = [], True, False
    for treated, verb in ((1, "treating"), (0, "not treating")):
        flags = np.array([(own == treated).all(axis=0) for own in alike]).T
        rules = [_simplified(stage, own) for own in flags]
        exact &= not (np.array([list(rule.values()) for rule in rules]) & ~flags).any()
        settled |= bool(flags.any())
        parts = _by_member(stage, labels, lambda p, k, rules=rules: rules[k][p.values])  # type: ignore[misc]
        found += [f"{verb} {who}{when}" for who, when in parts.items() if when is not None]
    if not settled:
        return "No part of this is certain: in every profile another choice may be as good."
    if not 0 < len(found) <= 2 or any(" and " in part or ";" in part for part in found):
        if not any(profile.clear for profile in stage.profiles):
            return "No profile's choice is clear, though in some one member's treatment is."
        return "The data settle this in only some profiles, which the table of rules shows."
    where = "" if exact else ", in most such profiles"
    return f"The data support {in_words(found)}{where}. The rest is less sure."
