"""Parse formulas, and refuse all but columns, arithmetic and a listed set of functions.

formulaic evaluates a term such as `log(x)` as Python, so nothing reaches it unchecked.
"""

import ast
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from formulaic import Formula
from formulaic.parser import DefaultFormulaParser

from pathdtr import limits
from pathdtr.errors import PathdtrError, listing

MATHS = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "sin", "sqrt")
_SPLINES = ("bs", "cr", "poly")
_FUNCTIONS = ("I", "C", "center", "scale", *_SPLINES, *MATHS)
_DOTTED = {"contr.treatment", *(f"np.{name}" for name in MATHS)}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
_QUOTED = re.compile(r"""(`[^`]*`|"[^"]*"|'[^']*')""")
_MOST_EXPANSION = 20_000


@dataclass(frozen=True)
class Parsed:
    """A checked formula. `products` lists each term's columns, if that is all the terms are."""

    formula: Any
    variables: tuple[str, ...]
    has_intercept: bool
    products: tuple[tuple[str, ...], ...] | None


@lru_cache(maxsize=512)
def parse(text: str) -> Parsed:
    limits.within("characters in a formula", len(text), limits.FORMULA_CHARACTERS)
    try:
        return _parse(text)
    except PathdtrError as error:
        raise PathdtrError(f"The formula '{_shorten(text)}' can't be used. {error}") from None
    except Exception as error:  # formulaic's parser raises many kinds on malformed text.
        reason = str(error).partition("\n")[0][:200]
        raise PathdtrError(
            f"The formula '{_shorten(text)}' can't be read ({reason}). "
            "Write terms joined by +, such as 'age_s + C(plan_h) + log(income_h)'."
        ) from None


def _shorten(text: str) -> str:
    return text if len(text) < 100 else text[:97] + "..."


def _parse(text: str) -> Parsed:
    # R users write powers with ^, which inside I() would be Python's exclusive or.
    pieces = _QUOTED.split(text)
    pieces[::2] = [re.sub(r"\s", " ", piece).replace("^", "**") for piece in pieces[::2]]
    text = "".join(pieces).strip() or "1"
    _expansion(DefaultFormulaParser().get_ast(text))
    formula = Formula(text)
    limits.within("terms", len(formula), limits.FORMULA_TERMS)
    variables: list[str] = []
    products, plain = [], True
    for term in formula:
        products.append(tuple(factor.expr for factor in term.factors if str(term) != "1"))
        for factor in term.factors:
            kind = factor.eval_method.value
            if kind == "literal" and str(term) != "1":
                raise PathdtrError("A number can only be used inside a function, as in I(2 * x).")
            if kind == "lookup":
                variables.append(factor.expr)
            elif kind == "python":
                variables += _columns_in(factor.expr)
                plain = False
    return Parsed(
        formula, tuple(dict.fromkeys(variables)), () in products, tuple(products) if plain else None
    )


def _expansion(node: Any) -> int:
    """Bound the terms that formulaic would generate, before it spends the time."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_expansion(argument) for argument in node.args]
    if symbol in ("~", "|", "."):
        raise PathdtrError(f"Give the terms alone, joined by +, with no '{symbol}'.")
    if symbol == "**":
        if sizes[0] == 1:
            raise PathdtrError("Outside I(), x**2 and x^2 mean plain x. Write I(x**2).")
        size = sizes[0] ** min(int(node.args[1].token), 64)
    elif symbol in (":", "*"):
        size = sizes[0] * sizes[1] + (sum(sizes) if symbol == "*" else 0)
    else:
        size = sum(sizes)
    if size > _MOST_EXPANSION:
        raise PathdtrError(f"It has too many terms: the limit is {limits.FORMULA_TERMS}.")
    return int(size)


def _columns_in(expression: str) -> list[str]:
    backticked: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        if not match[0].startswith("`"):
            # formulaic would rewrite a backtick here, and then run other text than we checked.
            if re.search(r"[`\\]", match[0]):
                raise PathdtrError("Quoted text may not hold a backtick or a backslash.")
            return match[0]
        name = f"backticked_column_{len(backticked)}"
        backticked[name] = match[0][1:-1]
        return f" {name} "

    names = _check(ast.parse(_QUOTED.sub(stand_in, expression).strip(), mode="eval").body)
    if not names:
        raise PathdtrError(f"The term {expression} uses no column.")
    return [backticked.get(name, name) for name in names]


def _check(node: ast.expr) -> list[str]:
    """Return the columns that an expression reads, if every part of it is allowed."""
    match node:
        case ast.Name(id=name):
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            return _check(operand)
        case ast.BinOp(left=left, op=operator, right=right) if isinstance(operator, _ARITHMETIC):
            columns = _check(left) + _check(right)
            # Python would work out a tower of whole-number powers exactly, however long it took.
            if columns or not isinstance(operator, ast.Pow):
                return columns
        case ast.Compare(left=left, ops=[test], comparators=[right]) if isinstance(
            test, _COMPARISONS
        ):
            return _check(left) + ([] if _is_literal(right) else _check(right))
        case ast.Call(func=function) if ast.unparse(function) in {*_FUNCTIONS, *_DOTTED}:
            return _check_call(node)
    raise PathdtrError(
        f"'{_shorten(ast.unparse(node))}' is not allowed. A formula may use columns, arithmetic, "
        f"comparisons and these functions: {listing(_FUNCTIONS, 30)}."
    )


def _is_literal(node: ast.expr) -> bool:
    if isinstance(node, ast.List | ast.Tuple):
        return all(_is_literal(item) for item in node.elts)
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def _check_call(call: ast.Call) -> list[str]:
    name = ast.unparse(call.func).removeprefix("np.")
    inputs = {"maximum": 2, "minimum": 2, "contr.treatment": 0}.get(name, 1)
    options = [("", node) for node in call.args[inputs:]]
    options += [(keyword.arg or "_", keyword.value) for keyword in call.keywords]
    if len(call.args) < inputs or (options and name in ("I", *MATHS)):
        raise PathdtrError(f"{name}() takes {inputs} argument{'s' * (inputs > 1)}.")
    for key, node in options:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "contr.treatment":
            _check_call(node)
        elif key.startswith("_") or not _is_literal(node):
            raise PathdtrError(f"The options of {name}() must be plain numbers, text or lists.")
        elif name in _SPLINES and key in ("", "df", "degree"):
            size = ast.literal_eval(node)
            if isinstance(size, int | float):
                limits.within("degrees of freedom in a spline", size, limits.SPLINE_DF)
    return [column for node in call.args[:inputs] for column in _check(node)]
