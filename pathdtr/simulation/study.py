"""What a simulation study is made of, and the measures that studies share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import pathdtr
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.simulation.generate import Generator, pick

# A measure's value in one sample. A key "kind|term" belongs to one blip term.
Measures = dict[str, float]
# Each method, with the work that measures it on one sample. A FitError counts as a failed fit.
Trials = Mapping[str, Callable[[], Measures]]
SQUARED_ERROR = "RMSE"
# With these options no estimate is withheld, so that the sparsest samples are scored too.
UNSUPPRESSED: dict[str, Any] = {"min_count": 0}
# The paper's, in its order, and then ours.
METHODS = ("none", "independent", "ipw", "overlap", "adjusted", "orthogonal")


@dataclass(frozen=True)
class Setting:
    """`sample(rng, **known)` draws data. A costly setting runs only a `share` of the samples."""

    name: str
    sample: Callable[..., Trials]
    share: float = 1.0
    violins: bool = False


@dataclass(frozen=True)
class Study:
    """`prepare` works out, once, what every sample needs to know."""

    title: str
    settings: Sequence[Setting]
    notes: Sequence[str]
    prepare: Callable[[Generator], dict[str, Any]] = field(default=lambda _: {})


def fit(table: pd.DataFrame, stages: Any, **options: Any) -> "pathdtr.Fit":
    return pathdtr.dwpom(table, stages, **{"inference": "none", "jobs": 1, **options})


def shared_fits(
    table: pd.DataFrame, stages: Any, methods: Sequence[str], **options: Any
) -> Callable[[str], pd.DataFrame]:
    """Each method's blips, from one fit of them all, unless one of them needs the penalty."""

    @cache
    def together() -> pd.DataFrame | None:
        try:
            every = {"balancing": methods[-1], "compare": methods, "penalty": "none"}
            return fit(table, stages, **every, **options).comparison
        except pathdtr.FitError:
            return None

    def blips(method: str) -> pd.DataFrame:
        if (every := together()) is None:
            return fit(table, stages, balancing=method, **options).blips
        return every[every["balancing"] == method]

    return blips


def term_measures(blips: pd.DataFrame, truth: Sequence[float] | Floats) -> Measures:
    """Each term's estimate and truth, whether its interval covers, and each stage's summary."""
    true, stages = np.asarray(truth, dtype=float), blips["stage"].to_numpy()
    estimate, lower, upper, se = (blips[c].to_numpy() for c in ("estimate", "lower", "upper", "se"))
    by_term = {"estimate": estimate, "truth": true}
    by_stage = {SQUARED_ERROR: (estimate - true) ** 2}
    if not np.isnan(se).any():
        covered = (lower <= true) & (true <= upper)
        by_term |= {"covered": covered, "se": se}
        by_stage |= {"Coverage": covered, "Interval width": upper - lower}
    names = [f"stage {j}, {c}: {t}" for j, c, t in blips[["stage", "component", "term"]].to_numpy()]
    measures = {
        f"{kind}|{name}": float(value)
        for kind, values in by_term.items()
        for name, value in zip(names, values, strict=True)
    }
    return measures | {
        f"{kind}, stage {stage}": float(values[stages == stage].mean())
        for kind, values in by_stage.items()
        for stage in np.unique(stages)
    }


def claim_measures(fitted: "pathdtr.Fit") -> Measures:
    """Whether the overall test rejects, and whether the estimated rule is shown to gain."""
    overall = fitted.table("overall")
    return {
        "Overall test rejects": float((overall["p_value"] < 0.05).any()),
        "Gain claimed": float((overall["gain_lower"] > 0).any()),
        "No test": float(overall["p_value"].isna().all()),
    }


def difference_measures(name: str, difference: ArrayLike, truth: float) -> Measures:
    """How a risk difference (estimate, lower, upper) compares with its truth, in percentage points.

    A blank estimate counts in "Not valued", and blank limits in "No interval".
    """
    estimate, lower, upper = np.array(difference, dtype=float)
    measures = {"Truth": 100 * truth, "Not valued": np.isnan(estimate)}
    measures["No interval"] = np.isnan(lower)
    if not np.isnan(estimate):
        measures["Bias"] = 100 * (estimate - truth)
    if not np.isnan(lower):
        measures |= {"Coverage": lower <= truth <= upper, "Width": 100 * (upper - lower)}
        measures |= {"Above 0": lower > 0, "Below 0": upper < 0}
    return {f"{kind}: {name}": float(value) for kind, value in measures.items()}


def best_treatments(blips: Floats) -> Integers:
    """The treatments (2, n) with the largest of the four `blips` (4, n)."""
    best = blips.argmax(axis=0)
    return np.stack([best % 2, best // 2])


def rule_measures(true_blips: Floats, treatments: Integers) -> Measures:
    """The paper's optimal treatment rates, for households and individuals, and mean regret."""
    right = treatments == best_treatments(true_blips)
    return {
        "OTR-H": float(right.all(axis=0).mean()),
        "OTR-I": float(right.mean()),
        "MRV": float((true_blips.max(axis=0) - pick(true_blips, treatments)).mean()),
    }


def recommended(fitted: Any, table: pd.DataFrame, **stage: int) -> Integers:
    return np.asarray(fitted.recommend(table, **stage)[["a_s", "a_r"]].to_numpy().T)
