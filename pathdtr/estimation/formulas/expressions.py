"""Check a term such as `log(x)` against the list of what is allowed."""

import ast
import re

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing

MATHS = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "sin", "sqrt")
# formulaic rewrites quoted text and pastes it into new code, where these could change its meaning.
UNSAFE_IN_QUOTES = re.compile(r"""['"`\\#\x00-\x1f]""")
_SPLINES = ("bs", "cr", "poly")
STATEFUL = ("center", "scale", *_SPLINES)
_FUNCTIONS = ("I", "C", *STATEFUL, *MATHS)
_DOTTED = ("contr.treatment", *(f"np.{name}" for name in MATHS))
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def columns_in(term: ast.expr) -> list[str]:
    """The columns that an allowed term reads."""
    names = _check(term)
    if not names:
        raise PathdtrError(f"The term {ast.unparse(term)} uses no column.")
    return names


def function_of(call: ast.Call) -> tuple[str, int]:
    """The function's name, and how many of its arguments are values rather than options."""
    name = ast.unparse(call.func).removeprefix("np.")
    return name, {"maximum": 2, "minimum": 2, "contr.treatment": 0}.get(name, 1)


def _check(node: ast.expr) -> list[str]:
    match node:
        case ast.Name(id=name):
            return [name.strip("`")]
        case ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            return _check(operand)
        case ast.BinOp(left=left, op=operator, right=right) if isinstance(operator, _ARITHMETIC):
            columns = _check(left) + _check(right)
            # Python would work out a tower of whole-number powers exactly, however long it took.
            if columns or not isinstance(operator, ast.Pow):
                return columns
        case ast.Compare(ops=[_, _, *_]):
            raise PathdtrError("Comparisons can't be chained. Join them with &: I(0 < x & x < 5).")
        case ast.Compare(left=left, ops=[test], comparators=[right]) if isinstance(
            test, _COMPARISONS
        ):
            return _check(left) + ([] if _is_literal(right) else _check(right))
        case ast.Call(func=function) if ast.unparse(function) in (*_FUNCTIONS, *_DOTTED):
            return _check_call(node)
    raise PathdtrError(
        f"'{ast.unparse(node)[:100]}' is not allowed. A formula may use columns, arithmetic, "
        f"comparisons and these functions: {listing(_FUNCTIONS, 30)}. Put a column's name in "
        "backticks if it has a dot or a space."
    )


def _is_literal(node: ast.expr) -> bool:
    if isinstance(node, ast.List | ast.Tuple):
        return all(map(_is_literal, node.elts))
    constant = node.operand if isinstance(node, ast.UnaryOp) else node
    if not isinstance(constant, ast.Constant):
        return False
    if isinstance(constant.value, str):
        return not UNSAFE_IN_QUOTES.search(constant.value)
    return isinstance(constant.value, int | float | None)


def _check_call(call: ast.Call) -> list[str]:
    name, inputs = function_of(call)
    options = [("", node) for node in call.args[inputs:]]
    options += [(keyword.arg or "_", keyword.value) for keyword in call.keywords]
    if len(call.args) < inputs or (options and name in ("I", *MATHS)):
        noun = "arguments" if inputs > 1 else "argument"
        raise PathdtrError(f"{name}() takes {inputs} {noun}.")
    for key, node in options:
        contrast = isinstance(node, ast.Call) and ast.unparse(node.func) == "contr.treatment"
        if key.startswith("_") or not (contrast or _is_literal(node)):
            raise PathdtrError(f"The options of {name}() must be plain numbers, text or lists.")
        if contrast:
            _check(node)
        elif name in _SPLINES and key in ("", "df", "degree"):
            size = ast.literal_eval(node)
            if isinstance(size, int | float):
                limits.within("degrees of freedom in a spline", size, limits.SPLINE_DF)
    return [column for node in call.args[:inputs] for column in _check(node)]
