"""Evaluate a codebook's conditions and rules, with unknown as a third truth value."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.data.panel.codebook import Catalogue, Derived
from pathdtr.data.panel.recode import show_value
from pathdtr.data.panel.schema import Bounds, Condition, Rule, Value, Variable


def evaluate(
    condition: Condition, values: Mapping[str, np.ndarray], rows: int
) -> tuple[Flags, Flags]:
    """The rows where a condition is true, and those where unknown values leave it open."""
    known, failed = np.ones(rows, dtype=bool), np.zeros(rows, dtype=bool)
    for name, test in condition.items():
        positions, distinct = pd.factorize(values[name])
        holds = test.holds if isinstance(test, Bounds) else test.__contains__
        failed |= np.array([*(not holds(value) for value in distinct), False])[positions]
        known &= positions >= 0
    return known & ~failed, ~known & ~failed


def apply_rules(
    column: Derived, catalogue: Catalogue, values: Mapping[str, np.ndarray], rows: int
) -> np.ndarray:
    """Take the first rule that holds, unless an earlier, open one might say otherwise."""
    result: np.ndarray = np.full(rows, None, dtype=column.variable.dtype)
    settled = np.zeros(rows, dtype=bool)
    earlier: list[tuple[object, Flags]] = []
    for rule in column.variable.rules:
        condition = catalogue.bind(rule.when, column.wave, "")
        _warn_of_impossible_tests(condition, catalogue, column.variable_name)
        true, open_ = evaluate(condition, values, rows)
        for name in rule.unknown:
            lacking = pd.isna(values[catalogue.resolve(name, column.wave, "")])
            true, open_ = true & lacking, open_ & lacking
        doubts = [flags for value, flags in earlier if value != rule.value]
        result[true & ~settled & ~np.any(doubts, axis=0)] = rule.value
        settled |= true
        earlier.append((rule.value, open_))
    inputs = catalogue.inputs[column.name]
    uncovered = ~settled & ~np.any([pd.isna(values[name]) for name in inputs], axis=0)
    if uncovered.any():
        row = int(np.argmax(uncovered))
        case = " and ".join(
            f"{name} is {show_value(values[name][row])}"
            if catalogue.columns[name].variable.possible
            else f"{name} is out of the rules' bounds"
            for name in inputs
        )
        raise PathdtrError(
            f"No rule of [variables.{column.variable_name}] covers {uncovered.sum()} people at "
            f"wave {column.wave}, such as those for whom {case}. Add a rule for them."
        )
    return result


def _warn_of_impossible_tests(condition: Condition, catalogue: Catalogue, user: str) -> None:
    """`Catalogue.bind` has refused a value that is not among a variable's codes. A bound, or a
    number outside its range, may be harmless, as where a codebook narrows another's range."""
    for name, test in condition.items():
        tested = catalogue.columns[name]
        for part in [test] if isinstance(test, Bounds) else [(value,) for value in test]:
            if not _can_hold(part, tested.variable):
                warnings.warn(
                    f"A rule of [variables.{user}] asks whether "
                    f"{describe({tested.variable_name: part})}, which its codes and range never "
                    "allow. Test for the values that it takes, not for the raw codes.",
                    PathdtrWarning,
                    stacklevel=2,
                )


def _can_hold(test: Bounds | tuple[Value, ...], variable: Variable) -> bool:
    listed, ranges = {rule.value for rule in variable.rules}, []
    for source in variable.sources:
        listed |= source.outputs() or {*source.codes.values()}
        if source.skip is not None:
            listed.add(source.skip)
        if source.range and not source.threshold:
            ranges.append(source.range)
    # If the test holds anywhere in a range, it does at one of these points or midway between two.
    marks = test.model_dump(exclude_none=True).values() if isinstance(test, Bounds) else test
    for low, high in ranges:
        points = [low, high, *(mark for mark in map(float, marks) if low <= mark <= high)]
        listed |= {(a + b) / 2 for a in points for b in points}
    if isinstance(test, Bounds):
        return any(test.holds(float(value)) for value in listed)
    return not listed.isdisjoint(test)


def describe(condition: Condition) -> str:
    tests = (
        f"{name} is {test if isinstance(test, Bounds) else ' or '.join(map(show_value, test))}"
        for name, test in condition.items()
    )
    return " and ".join(tests) or "otherwise"


def describe_rule(rule: Rule) -> str:
    tests = [describe(rule.when)] if rule.when or not rule.unknown else []
    tests += [f"{name} is unknown" for name in rule.unknown]
    return f"{show_value(rule.value)} if {' and '.join(tests)}"
