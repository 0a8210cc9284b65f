"""Split a formula into its factors, each read by R's rules, and the algebra that joins them.

Names and quoted text are masked first, so that no parser can take one for anything else.
"""

import ast
import copy
import keyword
import re
from collections.abc import Mapping
from typing import NamedTuple

from formulaic.parser.algos.tokenize import tokenize

from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.formulas.expressions import columns_in

QUOTED = r"""`[^`]*`|"[^"]*"|'[^']*'"""
# A whole word that is neither a number, a function, an option's name nor part of %in%.
_ATOM = re.compile(rf"{QUOTED}|(?<![\w.%])[^\W\d][\w.]*+(?!\s*(?:\(|=(?!=)))")
_CONSTANTS = {"True": True, "TRUE": True, "False": False, "FALSE": False, "None": None}


class Factor(NamedTuple):
    """A column or a function of columns. The label names its coefficients."""

    label: str
    variables: tuple[str, ...]
    tree: ast.expr | None = None  # None for a bare column.


def split(text: str) -> tuple[str, dict[str, Factor]]:
    """The formula with a key in place of each factor, and the factors by key."""
    atoms: dict[str, str] = {}

    def mask(match: re.Match[str]) -> str:
        key = f"_{len(atoms)}_"
        atoms[key] = match[0]
        return f" {key} "

    keys, factors, pieces = {"1": "1"}, dict[str, Factor](), []
    for token in tokenize(_ATOM.sub(mask, text)):
        if token.kind.value not in ("name", "python"):
            pieces.append("%in%" if token.token == "in" else token.token)
            continue
        read = _column if token.kind.value == "name" else _function
        factor = read(token.token, atoms)
        key = keys.setdefault(factor.label, f"f{len(keys)}")
        if key == "1" or factors.setdefault(key, factor).variables != factor.variables:
            raise PathdtrError(f"The column `{factor.label}` is named like a term. Rename it.")
        pieces.append(key)
    return " ".join(pieces), factors


def _column(code: str, atoms: dict[str, str]) -> Factor:
    written = atoms.get(code, code)
    if written[0] in "'\"":
        raise PathdtrError(f"{written} is text. Put a column's name in backticks, not quotes.")
    return Factor(written.strip("`"), (written.strip("`"),))


def _function(code: str, atoms: dict[str, str]) -> Factor:
    # Python's `and` and `or` bind as R's & and | do: after the comparisons, and in that order.
    code = code.replace("&", " and ").replace("|", " or ")
    tree = _Unmask(atoms).visit(ast.parse(code.strip(), mode="eval").body)
    return Factor(label_of(tree), tuple(columns_in(tree)), tree)


class _Unmask(ast.NodeTransformer):
    def __init__(self, atoms: dict[str, str]) -> None:
        self._atoms = atoms

    def visit_Name(self, node: ast.Name) -> ast.expr:
        written = self._atoms.get(node.id, node.id)
        if written in _CONSTANTS:
            return ast.Constant(_CONSTANTS[written])
        if written[0] in "'\"":
            return ast.Constant(written[1:-1])
        if written[0] != "`" and "." in written:
            raise PathdtrError(f"Inside a function, put the name {written} in backticks.")
        return ast.Name(f"`{written}`" if keyword.iskeyword(written) else written)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        operator = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        joined, *rest = map(self.visit, node.values)
        for operand in rest:
            joined = ast.BinOp(joined, operator, operand)
        return joined


def is_junction(node: ast.expr) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr)


def label_of(tree: ast.expr) -> str:
    """The term in a standard spelling, which means the same by R's rules and by Python's."""

    def bracketed(node: ast.expr) -> ast.expr:
        return ast.Name(f"({label_of(node)})") if is_junction(node) else node

    tree = copy.deepcopy(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            node.left, *node.comparators = map(bracketed, [node.left, *node.comparators])
    return ast.unparse(tree)


def renamed(formula: str, names: Mapping[str, str]) -> str:
    """The formula with some of its columns' names changed."""

    def change(match: re.Match[str]) -> str:
        name = names.get(match[0].strip("`"))
        if name is None:
            return match[0]
        return f"`{name}`" if match[0].startswith("`") else name

    return _ATOM.sub(change, formula)
