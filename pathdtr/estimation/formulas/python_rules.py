"""Formulas as release 1.0 read them, so that its stored fits keep their meaning.

There formulaic ran each term as Python: & and | came before the comparisons, text never equalled
a number, and names that differed only in punctuation could merge. No new fit is read this way.
"""

import ast
from typing import Any

from formulaic.utils.code import sanitize_variable_names
from formulaic.utils.stateful_transforms import stateful_eval

from pathdtr.estimation.formulas.evaluation import Evaluator
from pathdtr.estimation.formulas.expressions import columns_in
from pathdtr.estimation.formulas.factors import Factor


def python_factor(factor: Any) -> Factor:
    """Check the very text that formulaic will run."""
    if factor.eval_method.value == "lookup":
        return Factor(factor.expr, (factor.expr,))
    backticked: dict[str, str] = {}
    tree = ast.parse(sanitize_variable_names(factor.expr, {}, backticked), mode="eval").body
    return Factor(factor.expr, tuple(backticked.get(n, n) for n in columns_in(tree)), tree)


def python_value(factor: Factor, evaluator: Evaluator) -> Any:
    names = {**evaluator.functions, **dict(evaluator.frame.items())}
    return stateful_eval(factor.label, names, None, evaluator.state, None)
