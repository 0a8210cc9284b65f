"""Work out a checked term's values, as R would. True is 1, and what is undefined stays so."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.formulas.expressions import STATEFUL, function_of
from pathdtr.estimation.formulas.factors import is_junction, label_of
from pathdtr.estimation.formulas.levels import as_numbers, spelling


def _both(a: Floats, b: Floats) -> Floats:
    return np.where((a == 0) | (b == 0), 0.0, np.where(np.isnan(a) | np.isnan(b), np.nan, 1.0))


def _either(a: Floats, b: Floats) -> Floats:
    true = (np.abs(a) > 0) | (np.abs(b) > 0)
    return np.where(true, 1.0, np.where(np.isnan(a) | np.isnan(b), np.nan, 0.0))


_OPERATORS: dict[type, Any] = {
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.BitAnd: _both,
    ast.BitOr: _either,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}


@dataclass(frozen=True)
class Evaluator:
    """`state` holds each spline's and scaling's constants, and gains those that it lacks."""

    frame: pd.DataFrame
    functions: Mapping[str, Any]
    state: dict[str, dict[str, Any]]

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(id=name):
                return self.frame[name.strip("`")]
            case ast.Constant(value=int() | float() | str() as constant):
                return constant
            case ast.UnaryOp(op=sign, operand=operand):
                return _OPERATORS[type(sign)](self._numbers(operand))
            case ast.BinOp(left=left, op=operator, right=right):
                result = _OPERATORS[type(operator)](self._numbers(left), self._numbers(right))
                return _truths(result) if is_junction(node) else result
            case ast.Compare(left=left, ops=[test], comparators=[right]):
                return _truths(_compare(test, self.value(left), self.value(right)))
            case ast.Call():
                return self._call(node)
        raise PathdtrError("compare with one value at a time, and join the comparisons with |")

    def _numbers(self, node: ast.expr) -> Floats:
        value = self.value(node)
        if _is_text(value):
            raise PathdtrError(f"{label_of(node)} is text or a Categorical, and must be numbers")
        return np.asarray(value, dtype=float)

    def _call(self, call: ast.Call) -> Any:
        name, count = function_of(call)
        read = self.value if name in ("I", "C") else self._numbers
        arguments = [*map(read, call.args[:count]), *map(self._option, call.args[count:])]
        named = {str(keyword.arg): self._option(keyword.value) for keyword in call.keywords}
        if name in STATEFUL:
            named["_state"] = self.state.setdefault(label_of(call), {})
        return self.functions[name](*arguments, **named)

    def _option(self, node: ast.expr) -> Any:
        return self._call(node) if isinstance(node, ast.Call) else ast.literal_eval(node)


def _is_text(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, pd.Series) and value.dtype.kind == "O")


def _truths(values: Floats) -> Any:
    """As true and false if all are known, since C() names its levels after them."""
    return values if np.isnan(values).any() else values.astype(bool)


def _compare(test: ast.cmpop, *sides: Any) -> Floats:
    a: Any
    b: Any
    if all(map(_is_text, sides)) and isinstance(test, ast.Eq | ast.NotEq):
        a, b = (
            pd.Series(side).map(spelling, na_action="ignore").to_numpy(object) for side in sides
        )
    else:
        a, b = (as_numbers(side) if _is_text(side) else np.asarray(side, float) for side in sides)
        if a is None or b is None:
            raise PathdtrError("text can only be compared with text in quotes, by == or !=")
    return np.where(pd.isna(a) | pd.isna(b), np.nan, _OPERATORS[type(test)](a, b))
