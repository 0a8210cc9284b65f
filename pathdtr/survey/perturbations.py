"""Weights that move every estimate by a known share, tau, of a fresh sampling error.

Over the perturbations, an estimate's mean squared deviation is tau^2 times its sampling variance.
Fay's replicates are such weights already, with tau = 1 - rho.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import ReplicateVariance

# A larger step learns its rule from noisier data. A smaller one magnifies the simulation's noise.
_TAU, _SMALLEST_TAU = 0.7, 0.25
_COUNT = 100


def step_size(replicates: Replicates) -> float:
    """Tau, for replicates whose variance factors are equal."""
    return float(replicates.variance.factors.sum() ** -0.5)


def perturbations(design: Replicates, seed: int) -> Replicates:
    """The design's own replicates if they will do, as Fay's do. Otherwise ones made from them."""
    base, factors = design.base, design.variance.factors
    if not len(design):
        signs = _balanced_signs(design.clusters.total, seed)[:, design.clusters.numbers]
        return _made(design, _TAU, _COUNT, lambda k: base * (1 + _TAU * signs[k]))
    tau = step_size(design)
    if np.ptp(factors) > 0 or tau < _SMALLEST_TAU:
        return _combined(design, seed)
    if tau < _TAU * 1.05:
        return design
    # Half-samples and bootstraps are drawn in toward the full sample.
    shorter = _made(
        design, _TAU, len(design), lambda k: base + _TAU / tau * (design.weights(k) - base)
    )
    return replace(shorter, name=design.name)


def _combined(design: Replicates, seed: int) -> Replicates:
    """A jackknife's replicates are too small and uneven, so add them up with random signs."""
    base = design.base
    signs = _balanced_signs(len(design), seed) * np.sqrt(design.variance.factors)
    steps = sum(signs[:, span] @ (design.block(span) - base) for span in design.spans())
    assert isinstance(steps, np.ndarray)
    steps[:, base <= 0] = 0
    # No weight may lose more than 90% of itself.
    largest_fall = (-steps[:, base > 0] / base[base > 0]).max()
    tau = min(_TAU, 0.9 / max(largest_fall, 1e-9))
    return _made(design, tau, _COUNT, lambda k: base + tau * steps[k])


def _balanced_signs(columns: int, seed: int) -> np.ndarray:
    """Each column sums to 0, so the steps do too, and add no noise of their own to a mean."""
    signs = np.resize(np.array([1, -1], dtype=np.int8), (columns, _COUNT))
    return generator(seed, "perturbations").permuted(signs, axis=1).T


def _made(
    design: Replicates, tau: float, count: int, weights: Callable[[int], Floats]
) -> Replicates:
    variance = ReplicateVariance(
        factors=np.full(count, 1 / (count * tau**2)), df=min(design.variance.df, count - 1)
    )
    return Replicates(
        base=design.base,
        variance=variance,
        description="",
        weights=weights,
        name=lambda k: f"perturbation {k + 1}",
        clusters=design.clusters,
    )
