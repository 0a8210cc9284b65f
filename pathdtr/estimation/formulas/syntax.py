"""Parse formulas, and refuse all but columns, arithmetic and a listed set of functions."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from formulaic import Formula, SimpleFormula
from formulaic.parser import DefaultFormulaParser, types

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.formulas.expressions import UNSAFE_IN_QUOTES
from pathdtr.estimation.formulas.factors import QUOTED, Factor, split
from pathdtr.estimation.formulas.python_rules import python_factor

Rules = Literal["R", "Python"]
_QUOTED = re.compile(f"({QUOTED})")
_MOST_EXPANSION = 20_000


@dataclass(frozen=True)
class Parsed:
    """A checked formula. `products` lists each term's columns, if that is all the terms are.

    `formula` is formulaic's, and looks each of the `factors` up by its label.
    """

    formula: Any
    factors: tuple[Factor, ...]
    variables: tuple[str, ...]
    has_intercept: bool
    products: tuple[tuple[str, ...], ...] | None


@lru_cache(maxsize=512)
def parse(text: str, rules: Rules = "R") -> Parsed:
    limits.within("characters in a formula", len(text), limits.FORMULA_CHARACTERS)
    try:
        return _parse(text, rules)
    except PathdtrError as error:
        raise PathdtrError(f"The formula '{_shorten(text)}' can't be used. {error}") from None
    except Exception as error:  # formulaic's parser raises many kinds on malformed text.
        # Its words would quote the keys that stand for the factors.
        reason = re.sub(r"`?\b(f\d+|_\d+_)\b`?", "a term", str(error).partition("\n")[0][:200])
        reason = error.msg if isinstance(error, SyntaxError) else reason
        raise PathdtrError(
            f"The formula '{_shorten(text)}' can't be read ({reason}). "
            "Write terms joined by +, such as 'age_s + C(plan_h) + log(income_h)'."
        ) from None


def _shorten(text: str) -> str:
    return text if len(text) < 100 else text[:97] + "..."


def _parse(text: str, rules: Rules) -> Parsed:
    pieces = _QUOTED.split(text)
    # R users write powers with ^, which inside I() would be Python's exclusive or.
    pieces[::2] = [re.sub(r"\s", " ", piece).replace("^", "**") for piece in pieces[::2]]
    inside_quotes = [quoted[1:-1] for quoted in pieces[1::2]]
    if any(UNSAFE_IN_QUOTES.search(piece) for piece in [*pieces[::2], *inside_quotes]):
        raise PathdtrError(
            "It has a # or a backslash, or a quotation mark unpaired or within others."
        )

    text = "".join(pieces).strip() or "1"
    text, keyed = split(text) if rules == "R" else (text, {})
    _expansion(DefaultFormulaParser().get_ast(text))
    formula = Formula(text)
    limits.within("terms", len(formula), limits.FORMULA_TERMS)
    terms = []
    for term in formula:
        written = [] if str(term) == "1" else term.factors
        if any(factor.eval_method.value == "literal" for factor in written):
            raise PathdtrError("A number can only be used inside a function, as in I(2 * x).")
        terms.append([keyed[f.expr] if rules == "R" else python_factor(f) for f in written])
    factors = tuple({factor.label: factor for term in terms for factor in term}.values())
    products = tuple(tuple(factor.label for factor in term) for term in terms)
    return Parsed(
        formula=SimpleFormula([_lookups(product) for product in products], _ordering="none"),
        factors=factors,
        variables=tuple(dict.fromkeys(name for factor in factors for name in factor.variables)),
        has_intercept=() in products,
        products=None if any(factor.tree for factor in factors) else products,
    )


def _lookups(labels: tuple[str, ...]) -> Any:
    factors = [types.Factor(label, eval_method="lookup") for label in labels]
    return types.Term(factors or [types.Factor("1", eval_method="literal")])


def _expansion(node: Any) -> int:
    """Bound the terms that formulaic would generate, before it spends the time."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_expansion(argument) for argument in node.args]
    if symbol in ("~", "|", "."):
        raise PathdtrError(f"Give the terms alone, joined by +, with no '{symbol}'.")
    if symbol in ("/", "in"):
        raise PathdtrError("Nesting is not supported. Write a + a:b or, for a ratio, I(a / b).")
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
