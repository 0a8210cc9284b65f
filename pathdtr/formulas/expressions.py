"""Check a term that formulaic would evaluate as Python, such as `log(x)`, against a list."""

import ast
import re

from formulaic.utils.code import sanitize_variable_names

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing

MATHS = ("abs", "cos", "exp", "log", "log10", "log1p", "log2", "maximum", "minimum", "sin", "sqrt")
# formulaic rewrites quoted text and pastes it into new code, where these could change its meaning.
UNSAFE_IN_QUOTES = re.compile(r"""['"`\\#\x00-\x1f]""")
_SPLINES = ("bs", "cr", "poly")
_FUNCTIONS = ("I", "C", "center", "scale", *_SPLINES, *MATHS)
_DOTTED = ("contr.treatment", *(f"np.{name}" for name in MATHS))
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def columns_in(expression: str) -> list[str]:
    """The columns that an allowed expression reads. We check the very text that formulaic runs."""
    backticked: dict[str, str] = {}
    code = sanitize_variable_names(expression, {}, backticked)
    names = _check(ast.parse(code, mode="eval").body)
    if not names:
        raise PathdtrError(f"The term {expression} uses no column.")
    return [backticked.get(name, name) for name in names]


def _check(node: ast.expr) -> list[str]:
    match node:
        case ast.Name(id=name):
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            _refuse_logic(operand)
            return _check(operand)
        case ast.BinOp(left=left, op=operator, right=right) if isinstance(operator, _ARITHMETIC):
            columns = _check(left) + _check(right)
            if not _is_logical(node):
                _refuse_logic(left, right)
            # Python would work out a tower of whole-number powers exactly, however long it took.
            if columns or not isinstance(operator, ast.Pow):
                return columns
        case ast.Compare(ops=[_, _, *_]):
            raise PathdtrError("Put each comparison in its own brackets: I((x > 0) & (z == 1)).")
        case ast.Compare(left=left, ops=[test], comparators=[right]) if isinstance(
            test, _COMPARISONS
        ):
            return _check(left) + ([] if _is_literal(right) else _check(right))
        case ast.Call(func=function) if ast.unparse(function) in (*_FUNCTIONS, *_DOTTED):
            return _check_call(node)
    raise PathdtrError(
        f"'{ast.unparse(node)[:100]}' is not allowed. A formula may use columns, arithmetic, "
        f"comparisons and these functions: {listing(_FUNCTIONS, 30)}."
    )


def _is_logical(node: ast.expr) -> bool:
    match node:
        case ast.Compare() | ast.BinOp(op=ast.BitAnd() | ast.BitOr()) | ast.Constant(value=bool()):
            return True
        case ast.BinOp(left=left, op=ast.Mult(), right=right):
            return _is_logical(left) and _is_logical(right)
        case ast.Call(func=ast.Name(id="I"), args=[inner]):
            return _is_logical(inner)
    return False


def _refuse_logic(*operands: ast.expr) -> None:
    """R counts true as 1 in arithmetic. NumPy would quietly take + for or, and - for not."""
    if all(map(_is_logical, operands)):
        raise PathdtrError(
            "To do arithmetic on a comparison, first multiply it by 1: I(1 * (x > 0) + (z > 0))."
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
    name = ast.unparse(call.func).removeprefix("np.")
    inputs = {"maximum": 2, "minimum": 2, "contr.treatment": 0}.get(name, 1)
    options = [("", node) for node in call.args[inputs:]]
    options += [(keyword.arg or "_", keyword.value) for keyword in call.keywords]
    if len(call.args) < inputs or (options and name in ("I", *MATHS)):
        raise PathdtrError(f"{name}() takes {inputs} argument{'s' * (inputs > 1)}.")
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
    if name in MATHS:
        _refuse_logic(*call.args)
    return [column for node in call.args[:inputs] for column in _check(node)]
