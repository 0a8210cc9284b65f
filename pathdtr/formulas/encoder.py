"""Turn a formula into columns, in a way that can be stored and repeated on new households."""

import re
import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor
from formulaic.transforms import C
from formulaic.transforms.cubic_spline import cubic_spline
from formulaic.utils.stateful_transforms import stateful_transform

from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.validation import Record
from pathdtr.formulas.columns import Columns
from pathdtr.formulas.expressions import MATHS
from pathdtr.formulas.knots import round_knots
from pathdtr.formulas.syntax import parse

INTERCEPT = "Intercept"


def _factor(values: Any, *options: Any, **named: Any) -> Any:
    values = pd.Series(values)
    limits.within("levels in a C() term", values.nunique(), limits.FACTOR_LEVELS)
    if values.dtype.kind == "f" and (values == values.round()).all():
        values = values.astype(np.int64)  # So that a level is named 1 rather than 1.0.
    return C(values, *options, **named)


_FUNCTIONS = {
    **{name: getattr(np, name) for name in MATHS},
    "C": _factor,
    # Every model here has an intercept, with which an uncentred basis is aliased.
    "cr": stateful_transform(partial(cubic_spline, cyclic=False, constraints="center")),
}


class Encoder(Record):
    """A formula with what it learned from the sample: factor levels, knots and centres."""

    formula: str
    names: tuple[str, ...] = ()
    levels: dict[str, list[bool | int | float | str]] = {}
    state: dict[str, dict[str, Any]] = {}

    @classmethod
    def learn(cls, formula: str, columns: Columns) -> "Encoder":
        products = _plain_products(formula, columns)
        if products is not None:
            return cls(formula=formula, names=tuple(":".join(p) or INTERCEPT for p in products))
        spec = _materialise(cls(formula=formula), columns).model_spec
        limits.within("columns in a model", len(spec.column_names), limits.MODEL_COLUMNS)
        levels = {
            factor: pd.Index(state["categories"]).tolist()
            for factor, (_, state) in spec.encoder_state.items()
            if "categories" in state
        }
        state = {term: _storable(term, values) for term, values in spec.transform_state.items()}
        return cls(formula=formula, names=tuple(spec.column_names), levels=levels, state=state)

    @property
    def variables(self) -> tuple[str, ...]:
        return parse(self.formula).variables

    def matrix(self, columns: Columns) -> Floats:
        """The design matrix (n, len(names))."""
        products = None if self.levels else _plain_products(self.formula, columns)
        if products is not None:
            matrix = np.ones((len(columns), len(products)), order="F")
            for position, product in enumerate(products):
                for name in product:
                    matrix[:, position] *= columns[name]
        else:
            result = _materialise(self, columns)
            if tuple(result.model_spec.column_names) != self.names:
                raise PathdtrError(
                    f"The formula '{self.formula}' gives other terms than it did in the fit. "
                    "Give its columns the same types, numbers or text, as they had then."
                )
            matrix = np.asarray(result, dtype=float)
        infinite = ~np.isfinite(matrix).all(axis=0)
        if infinite.any():
            raise PathdtrError(
                f"The term {listing(np.array(self.names)[infinite])} is infinite or undefined in "
                "some rows, as the log of zero is. Change the term or the values."
            )
        return matrix


def _plain_products(formula: str, columns: Columns) -> tuple[tuple[str, ...], ...] | None:
    """Products of numeric columns skip formulaic, which would take longer than the fit."""
    parsed = parse(formula)
    numeric = all(isinstance(columns[name], np.ndarray) for name in parsed.variables)
    return parsed.products if numeric else None


def _materialise(encoder: Encoder, columns: Columns) -> Any:
    parsed = parse(encoder.formula)
    frame = pd.DataFrame({name: columns[name] for name in parsed.variables})
    spec = ModelSpec(
        formula=parsed.formula,
        na_action="ignore",
        output="numpy",
        transform_state={term: _usable(state) for term, state in encoder.state.items()},
        encoder_state={
            factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
            for factor, levels in encoder.levels.items()
        },
    )
    _check_width(parsed.formula, frame)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            return spec.get_model_matrix(frame, context=_FUNCTIONS)
    except DataMismatchWarning:
        reason = "a factor has a level that the fit did not have"
    except Exception as error:  # Evaluating a term can raise anything that NumPy or pandas can.
        reason = str(error.__cause__ or error).partition("\n")[0][:200]
    raise PathdtrError(
        f"The formula '{encoder.formula}' can't be evaluated on this table ({reason.rstrip('.')}). "
        "Check its terms against the columns' values."
    )


def _check_width(formula: Any, frame: pd.DataFrame) -> None:
    """Refuse interactions of factors and splines that would fill the memory."""

    def width(factor: Any) -> int:
        if factor.eval_method.value == "literal":
            return 1
        if re.search(r"\b(bs|cr|poly)\(", factor.expr):
            sizes = re.findall(r"(?:df=|degree=|, )(\d+)[,)]", factor.expr)
            return max(
                [3 + factor.expr.count(","), *(min(int(n), limits.SPLINE_DF) for n in sizes)]
            )
        names = [factor.expr] if factor.expr in frame else parse(factor.expr).variables
        if "C(" in factor.expr or any(frame[name].dtype.kind != "f" for name in names):
            return int(min(max(frame[name].nunique() for name in names), limits.FACTOR_LEVELS))
        return 1

    total = sum(np.prod([float(width(factor)) for factor in term.factors]) for term in formula)
    if total > 5 * limits.MODEL_COLUMNS:
        limits.within("columns in a model", float(total), limits.MODEL_COLUMNS)


def _storable(term: str, state: dict[str, Any]) -> dict[str, Any]:
    """Make a transform's state plain data, with no household's own value in it."""
    plain = {
        key: [float(value[k]) for k in sorted(value)]
        if isinstance(value, dict)
        else np.asarray(value).tolist()
        for key, value in state.items()
    }
    if "knots" in plain:
        plain["knots"] = round_knots(np.array(plain["knots"]), re.findall(r"(\w+)=", term)).tolist()
        plain["lower_bound"], plain["upper_bound"] = plain["knots"][0], plain["knots"][-1]
    return plain


def _usable(state: dict[str, Any]) -> dict[str, Any]:
    usable = dict(state)
    for key in state.keys() & {"alpha", "norms2"}:
        usable[key] = dict(enumerate(state[key]))
    if state.get("constraints") is not None:
        usable["constraints"] = np.array(state["constraints"])
    return usable
