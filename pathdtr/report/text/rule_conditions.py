"""Which of a stage's profiles a rule treats, as a few conditions on the tailoring variables."""

import re
from itertools import product

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.phrases import Phrases
from pathdtr.report.text.labels import Labels
from pathdtr.report.text.numbers import data_value
from pathdtr.results.stored import StageDescription

Level = float | str
# A set of profiles, given by the levels that it allows of each tailoring variable.
Box = list[list[Level]]

IN_SOME_PROFILES = " in some profiles"
_MOST_CONDITIONS = 3
# A simpler rule stands in for the exact one only if they agree in this share of the profiles.
_LEAST_AGREEMENT = 2 / 3
_HOW_MANY_OF_A_PAIR: dict[tuple[Level, ...], str] = {
    (0,): "neither",
    (1,): "just one",
    (2,): "both",
    (0, 1): "at most one",
    (1, 2): "at least one",
}


def conditions_in_words(
    stage: StageDescription,
    labels: Labels,
    member: int,
    treated: Flags,
    phrases: Phrases | None = None,
) -> str:
    """What follows "treat a member", as in ' if "age" is 35 or more'. Empty for every profile.

    A condition that has one of the `phrases` reads " if they were under 35".
    """
    if treated.all():
        return ""
    alternatives = []
    if stage.full_grid:
        levels = [sorted(set(values)) for values in _by_variable(stage)]
        is_treated = dict(zip((p.values for p in stage.profiles), treated, strict=True))
        for box in _covering_boxes(levels, is_treated):
            conditions = [
                _phrased(name, allowed, member, labels, phrases)
                or _condition(name, allowed, every, member, labels)
                for name, allowed, every in zip(stage.tailoring, box, levels, strict=True)
                if allowed != every
            ]
            alternatives.append(sorted(conditions))
    if not 0 < sum(map(len, alternatives)) <= _MOST_CONDITIONS:
        return IN_SOME_PROFILES
    return " if " + "; or if ".join(sorted(" and ".join(each) for each in alternatives))


def simplified(stage: StageDescription, treated: Flags) -> Flags:
    """The rule on one variable that is nearest to a member's, or theirs if none is near."""
    if treated.all() or not treated.any():
        return treated
    candidates = [_by_majority(values, treated) for values in _by_variable(stage)]
    nearest = max(candidates, key=lambda candidate: np.mean(candidate == treated))
    return nearest if np.mean(nearest == treated) >= _LEAST_AGREEMENT else treated


def _by_variable(stage: StageDescription) -> list[tuple[Level, ...]]:
    """Each tailoring variable's value in every profile."""
    return list(zip(*(profile.values for profile in stage.profiles), strict=True))


def _by_majority(values: tuple[Level, ...], treated: Flags) -> Flags:
    """Treat at each level of one variable if most of that level's profiles are treated."""
    column = np.array(values)
    share_treated = {level: treated[column == level].mean() for level in set(values)}
    return np.array([share_treated[level] > 0.5 for level in values])


def _covering_boxes(levels: Box, is_treated: dict[tuple[Level, ...], bool]) -> list[Box]:
    """Cover the treated profiles by a few boxes, each grown from one that is not yet covered."""
    uncovered = [profile for profile, treated in is_treated.items() if treated]
    boxes = []
    while uncovered:
        box = _grown(uncovered[0], levels, is_treated)
        boxes.append(box)
        covered = set(product(*box))
        uncovered = [profile for profile in uncovered if profile not in covered]
    return boxes


def _grown(start: tuple[Level, ...], levels: Box, is_treated: dict[tuple[Level, ...], bool]) -> Box:
    """Widen one variable at a time, nearest level first, while the box holds no one untreated."""
    box = [[level] for level in start]
    for variable, every in enumerate(levels):
        position = {level: place for place, level in enumerate(every)}
        distance = {level: abs(position[level] - position[start[variable]]) for level in every}
        for candidate in sorted(every, key=distance.__getitem__):
            wider = [level for level in every if level == candidate or level in box[variable]]
            has_gap = position[wider[-1]] - position[wider[0]] >= len(wider)
            if has_gap and not isinstance(candidate, str):  # Numbers must make a range.
                continue
            profiles = product(*box[:variable], wider, *box[variable + 1 :])
            # A combination that is no profile can't occur, so it may be inside.
            if all(is_treated.get(profile, True) for profile in profiles):
                box[variable] = wider
    return box


def _phrased(
    column: str, allowed: list[Level], member: int, labels: Labels, phrases: Phrases | None
) -> str:
    """Empty unless a phrase says that a member's own column, or their partner's, has this value."""
    owner = labels.members.owner(column) if labels.who.paired else member
    stem = labels.members.stem(column)
    # A phrase names no wave, so it can't stand for an earlier wave's value.
    is_current = labels.tailoring(stem) == labels.variable(stem)
    if phrases is None or owner is None or len(allowed) > 1 or not is_current:
        return ""
    if not (phrase := phrases.condition(f"{stem} == {data_value(allowed[0])}")):
        return ""
    return (
        f"they {phrase}" if owner == member else f"their partner {re.sub('^were ', 'was ', phrase)}"
    )


def _condition(
    column: str, allowed: list[Level], levels: list[Level], member: int, labels: Labels
) -> str:
    """That a column has one of the `allowed` among its `levels`, as said of one member."""
    owner, is_sum = labels.members.owner(column), bool(labels.members.summed(column))
    variable = f'"{labels.tailoring(labels.members.stem(column))}"'
    if labels.level_names(column):  # An ordered variable's codes are said by name.
        allowed = [labels.level_name(column, str(code)) for code in allowed]
    elif levels == [0, 1] and owner is not None:
        verb = "applies" if allowed == [1] else "does not apply"
        whom = "them" if owner == member else "their partner"
        return f"{variable} {verb} to {whom}"
    if levels == [0, 1, 2] and is_sum:
        return f"{variable} applies to {_HOW_MANY_OF_A_PAIR[tuple(allowed)]} of the pair"

    if owner == member:
        subject = f"their {variable}"
    elif owner is not None:
        subject = f"their partner's {variable}"
    elif is_sum:
        subject = f"the pair's total {variable}"
    else:
        subject = variable
    return f"{subject} is {_range_in_words(allowed, levels)}"


def _range_in_words(allowed: list[Level], levels: list[Level]) -> str:
    if isinstance(allowed[0], str):
        return " or ".join(map(str, allowed))
    low, high = data_value(allowed[0]), data_value(allowed[-1])
    # Between the values of a continuous variable that were tried, the cut-off is not known.
    about = "about " if len(levels) > 3 else ""
    if allowed[0] == levels[0]:
        return f"{about}{high} or less"
    if allowed[-1] == levels[-1]:
        return f"{about}{low} or more"
    return low if low == high else f"from {low} to {high}"
