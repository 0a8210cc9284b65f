"""Find comparisons, such as region != 'north', with a value that the column never has."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.evaluation import Evaluator
from pathdtr.estimation.formulas.syntax import parse


@dataclass(frozen=True)
class AbsentLevel:
    """`value` is the user's own text. `meant` is a level that differs only in case or spaces."""

    variable: str
    value: str
    meant: str | None


def absent_levels(formula: str, columns: Columns) -> Iterator[AbsentLevel]:
    """Each == or != in a formula that comes out the same in every row, for want of its value."""
    for variable, constant in _equality_tests(formula):
        name = variable.id.strip("`")
        frame = pd.DataFrame(columns.by_member([name]).values)
        is_equal = Evaluator(frame, {}, {}).value(ast.Compare(variable, [ast.Eq()], [constant]))
        if np.any(is_equal == 1):
            continue
        value = ast.literal_eval(constant)
        alike = (level for level in frame[name].dropna() if _folded(level) == _folded(value))
        meant = next(alike, None) if isinstance(value, str) else None
        yield AbsentLevel(variable=name, value=ast.unparse(constant), meant=meant)


def _equality_tests(formula: str) -> Iterator[tuple[ast.Name, ast.expr]]:
    """The two sides of each == or != between a variable and a constant, in that order."""
    trees = [factor.tree for factor in parse(formula).factors if factor.tree is not None]
    for node in (node for tree in trees for node in ast.walk(tree)):
        match node:
            case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq()], comparators=[right]):
                for variable, constant in ((left, right), (right, left)):
                    if isinstance(variable, ast.Name) and _is_constant(constant):
                        yield variable, constant


def _is_constant(node: ast.expr) -> bool:
    unsigned = node.operand if isinstance(node, ast.UnaryOp) else node
    return isinstance(unsigned, ast.Constant)


def _folded(level: object) -> str:
    return "".join(str(level).casefold().split())
