"""Turn a formula into columns, in a way that can be stored and repeated on new households."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues, ModelSpec
from formulaic.errors import DataMismatchWarning
from formulaic.parser.types import Factor

from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.names import INTERCEPT
from pathdtr.basics.validation import Record
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.evaluation import Evaluator
from pathdtr.estimation.formulas.functions import FUNCTIONS, PROBES
from pathdtr.estimation.formulas.knots import round_knots
from pathdtr.estimation.formulas.levels import recoded
from pathdtr.estimation.formulas.python_rules import python_value
from pathdtr.estimation.formulas.syntax import Parsed, Rules, parse


class Encoder(Record):
    """A formula with what it learned from the sample: factor levels, knots and centres."""

    formula: str
    names: tuple[str, ...] = ()
    levels: dict[str, list[bool | int | float | str]] = {}
    state: dict[str, dict[str, Any]] = {}
    # Release 1.0 stored no such key, and its fits keep the meaning that they had.
    rules: Rules = "Python"

    @classmethod
    def learn(cls, formula: str, columns: Columns) -> "Encoder":
        blank = cls(formula=formula, rules="R")
        products = blank._plain_products(columns)
        if products is not None:
            names = tuple(":".join(product) or INTERCEPT for product in products)
            return blank.model_copy(update={"names": names})
        values, learned = blank._values(columns, FUNCTIONS)
        spec = blank._materialise(values, len(columns)).model_spec
        limits.within("columns in a model", len(spec.column_names), limits.MODEL_COLUMNS)
        levels = {
            factor: pd.Index(state["categories"]).tolist()
            for factor, (_, state) in spec.encoder_state.items()
            if "categories" in state
        }
        state = {term: _storable(term, constants) for term, constants in learned.items()}
        names = tuple(spec.column_names)
        return cls(formula=formula, names=names, levels=levels, state=state, rules="R")

    @property
    def _parsed(self) -> Parsed:
        return parse(self.formula, self.rules)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._parsed.variables

    def matrix(self, columns: Columns) -> Floats:
        """The design matrix (n, len(names))."""
        products = None if self.levels else self._plain_products(columns)
        if products is not None:
            matrix = np.ones((len(columns), len(products)), order="F")
            for position, product in enumerate(products):
                for name in product:
                    matrix[:, position] *= columns[name]
        else:
            result = self._materialise(self._values(columns, FUNCTIONS)[0], len(columns))
            if tuple(result.model_spec.column_names) != self.names:
                raise PathdtrError(
                    f"The formula '{self.formula}' gives other terms than it did in the fit. "
                    "Give its columns the same types, numbers or text, as they had then."
                )
            matrix = np.asarray(result, dtype=float)
        _refuse_undefined(np.array(self.names)[~np.isfinite(matrix).all(axis=0)].tolist())
        return matrix

    def reach(self, *views: Columns) -> tuple[Integers, list[str]]:
        """The rows that `matrix` can give in all `views` of a table, and what stops the others.

        Those are beyond a spline's range, at a level that the fit did not have, or undefined.
        """
        rows, culprits = np.ones(len(views[0]), dtype=bool), []
        for label, value in (item for v in views for item in self._values(v, PROBES)[0].items()):
            if label in self.levels:
                known = pd.Series(_bare(value)).isin(self.levels[label]).to_numpy()
            else:
                with self._explaining(label):
                    known = np.isfinite(np.asarray(_bare(value), float))
            rows &= known.reshape(len(rows), -1).all(axis=1)
            if not known.all() and label not in culprits:
                culprits.append(label)
        return np.flatnonzero(rows), culprits

    def _plain_products(self, columns: Columns) -> tuple[tuple[str, ...], ...] | None:
        """Products of numeric columns skip formulaic, which would take longer than the fit."""
        numeric = all(isinstance(columns[name], np.ndarray) for name in self.variables)
        return self._parsed.products if numeric else None

    def _values(
        self, columns: Columns, functions: Mapping[str, Any]
    ) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
        """Each factor's values by its label, and the constants that were used or learned."""
        frame = pd.DataFrame({name: columns[name] for name in self.variables})
        state = {term: _usable(constants) for term, constants in self.state.items()}
        evaluator, values = Evaluator(frame, functions, state), {}
        for factor in self._parsed.factors:
            with self._explaining(factor.label):
                if factor.tree is None:
                    value = frame[factor.label]
                elif self.rules == "R":
                    value = evaluator.value(factor.tree)
                else:
                    value = python_value(factor, evaluator)
                if factor.label in self.levels:
                    value = _as_fitted(value, self.levels[factor.label])
            values[factor.label] = value
        return values, state

    def _materialise(self, values: dict[str, Any], rows: int) -> Any:
        factors = {label: _bare(value) for label, value in values.items() if _is_factor(value)}
        # formulaic would code a factor's blank as its reference level.
        _refuse_undefined([label for label, value in factors.items() if pd.isna(value).any()])
        _check_width(self._parsed.formula, values)
        spec = ModelSpec(
            formula=self._parsed.formula,
            na_action="ignore",
            output="numpy",
            encoder_state={
                factor: (Factor.Kind.CATEGORICAL, {"categories": levels})
                for factor, levels in self.levels.items()
            },
        )
        with self._explaining():
            return spec.get_model_matrix(pd.DataFrame(index=range(rows)), context=values)

    @contextmanager
    def _explaining(self, label: str = "") -> Iterator[None]:
        remedy = "Check its terms against the columns' values."
        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                yield
                return
        except DataMismatchWarning:
            reason = "a factor has a level that the fit did not have"
        except Exception as error:  # Evaluating a term can raise anything that NumPy or pandas can.
            reason = str(error.__cause__ or error).partition("\n")[0][:200]
        if "beyond upper" in reason:
            reason = "some values are beyond upper and/or lower bounds of the spline"
            remedy = "Leave those rows out, or fit with a wider lower_bound and upper_bound."
        where = f"in {label}, " if label else ""
        raise PathdtrError(
            f"The formula '{self.formula}' can't be evaluated on this table "
            f"({where}{reason.rstrip('.')}). {remedy}"
        )


def _bare(value: Any) -> Any:
    return value.__wrapped__ if isinstance(value, FactorValues) else value


def _is_factor(value: Any) -> bool:
    if isinstance(value, FactorValues):
        return bool(value.__formulaic_metadata__.kind is Factor.Kind.CATEGORICAL)
    return isinstance(value, pd.Series) and value.dtype.kind == "O"


def _as_fitted(value: Any, levels: list[Any]) -> Any:
    """Spell a factor's levels as in the fit, whether they now come as numbers or as text."""
    series = pd.Series(recoded(_bare(value), levels), dtype=object)
    if isinstance(value, FactorValues):
        return FactorValues(series, metadata=value.__formulaic_metadata__)
    return series


def _refuse_undefined(terms: list[str]) -> None:
    if terms:
        raise PathdtrError(
            f"The term {listing(terms)} is infinite or undefined in some rows, as the log of zero "
            "is. Change the term or the values."
        )


def _check_width(formula: Any, values: dict[str, Any]) -> None:
    """Refuse interactions of factors and splines that would fill the memory."""

    def width(value: Any) -> int:
        if _is_factor(value):
            return int(_bare(value).nunique())
        return len(value) if isinstance(value, dict) else prod(np.shape(value)[1:])

    widths = {label: float(width(value)) for label, value in values.items()}
    total = sum(prod(widths.get(factor.expr, 1) for factor in term.factors) for term in formula)
    if total > 5 * limits.MODEL_COLUMNS:
        limits.within("columns in a model", total, limits.MODEL_COLUMNS)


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
