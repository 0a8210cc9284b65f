"""Parse formulas, and refuse all but columns, arithmetic and a listed set of functions.

formulaic evaluates a term such as `log(x)` as Python, so nothing reaches it unchecked.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from formulaic import Formula
from formulaic.parser import DefaultFormulaParser

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.formulas.expressions import UNSAFE_IN_QUOTES, columns_in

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
    pieces = _QUOTED.split(text)
    # R users write powers with ^, which inside I() would be Python's exclusive or.
    pieces[::2] = [re.sub(r"\s", " ", piece).replace("^", "**") for piece in pieces[::2]]
    if any(
        map(UNSAFE_IN_QUOTES.search, [*pieces[::2], *(quoted[1:-1] for quoted in pieces[1::2])])
    ):
        raise PathdtrError(
            "It has a # or a backslash, or a quotation mark unpaired or within others."
        )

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
                variables += columns_in(factor.expr)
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
