"""The functions that a formula may call."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS, C
from formulaic.transforms.contrasts import TreatmentContrasts
from formulaic.transforms.cubic_spline import cubic_spline
from formulaic.utils.stateful_transforms import stateful_transform

from pathdtr.basics import limits
from pathdtr.estimation.formulas.expressions import MATHS
from pathdtr.estimation.formulas.levels import recoded, spelled_like


def _factor(values: Any, contrasts: Any = None, *, levels: Any = None, **named: Any) -> Any:
    values = pd.Series(values)
    limits.within("levels in a C() term", values.nunique(), limits.FACTOR_LEVELS)
    if values.dtype.kind == "f" and (values == values.round()).all():
        values = values.astype(np.int64)  # So that a level is named 1 rather than 1.0.
    if levels is not None:
        values = pd.Series(recoded(values, levels))
    return C(values, contrasts, levels=levels, **named)


class _Treatment(TreatmentContrasts):
    """Finds the reference level by its value, however the levels are spelled."""

    @TreatmentContrasts.override
    def _find_base_index(self, levels: Any) -> int:
        (base,) = spelled_like([self.base], levels)
        return int(TreatmentContrasts(base)._find_base_index(levels))


def _reach(usual: str) -> Callable[..., Any]:
    """Stands in for a spline, and is blank where the fitted one has no value."""

    def reach(x: Any, *_: Any, _state: Any, extrapolation: str = usual, **__: Any) -> Any:
        x = np.asarray(x, dtype=float)
        inside = (_state.get("lower_bound", -np.inf) <= x) & (
            x <= _state.get("upper_bound", np.inf)
        )
        return np.where(inside | (extrapolation not in ("raise", "na")), x, np.nan)

    return stateful_transform(reach)


FUNCTIONS = {
    **{name: TRANSFORMS[name] for name in ("I", "bs", "center", "contr", "np", "poly", "scale")},
    **{name: getattr(np, name) for name in MATHS},
    "C": _factor,
    "contr.treatment": _Treatment,
    # Every model here has an intercept, with which an uncentred basis is aliased.
    "cr": stateful_transform(partial(cubic_spline, cyclic=False, constraints="center")),
}
# For finding the rows that a fitted formula can't be evaluated on.
PROBES = FUNCTIONS | {"bs": _reach("raise"), "cr": _reach("extend")}
