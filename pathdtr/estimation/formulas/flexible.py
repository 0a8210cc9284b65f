"""Expand treatment-free columns into splines and pairwise products."""

from itertools import combinations

import numpy as np

from pathdtr.basics.arrays import Floats, moments
from pathdtr.basics.validation import Record
from pathdtr.estimation.formulas.knots import round_knots

_INNER_KNOTS = 5
_FEWEST_DISTINCT = 10


class Curve(Record):
    """How one column is standardised and, if it has `knots`, bent."""

    mean: float
    sd: float
    knots: tuple[float, ...] = ()
    # Rows: the constant, the line and the B-splines. Columns: the bends that are left.
    bends: tuple[tuple[float, ...], ...] = ()

    @classmethod
    def learn(cls, x: Floats, weights: Floats) -> "Curve":
        mean, sd = (float(value[0]) for value in moments(x[:, None], weights))
        # These are saved, and exact ones could give away a rare category's count.
        sd = float(2 ** np.round(np.log2(sd))) if sd else 1.0
        mean = round(4 * mean / sd) * sd / 4
        distinct = np.unique(x[weights > 0])
        if len(distinct) < 3:
            return cls(mean=mean, sd=sd)
        inner = _INNER_KNOTS if len(distinct) >= _FEWEST_DISTINCT else 0
        knots = np.unique(round_knots(np.quantile(distinct, np.linspace(0, 1, inner + 2))))
        curve = cls(mean=mean, sd=sd, knots=tuple(knots))
        basis = curve._basis(x)
        # A ridge on these combinations is a penalty on the B-splines' second differences.
        smooth = np.linalg.pinv(np.diff(np.eye(basis.shape[1] - 2), 2, axis=0))
        # Take out the straight line, which the model already holds unshrunk.
        root = np.sqrt(weights)[:, None]
        line = np.linalg.lstsq(root * basis[:, :2], root * basis[:, 2:] @ smooth, rcond=None)[0]
        bends = np.vstack([-line, smooth])
        # The bends' variances sum to 1, like that of one standardised column.
        bends /= np.linalg.norm(moments(basis @ bends, weights)[1])
        return curve.model_copy(update={"bends": tuple(map(tuple, bends.tolist()))})

    def standard(self, x: Floats) -> Floats:
        return (x - self.mean) / self.sd

    def _basis(self, x: Floats) -> Floats:
        from scipy.interpolate import BSpline

        # Beyond the sample's range the bends stay level, and only the straight line goes on.
        x = np.clip(x, self.knots[0], self.knots[-1])
        splines = BSpline.design_matrix(x, np.pad(self.knots, 3, mode="edge"), 3).toarray()
        return np.column_stack([np.ones(len(x)), self.standard(x), splines])

    def bent(self, x: Floats) -> Floats:
        return self._basis(x) @ np.array(self.bends)


class Expansion(Record):
    curves: tuple[Curve, ...]

    @classmethod
    def learn(cls, x: Floats, weights: Floats) -> "Expansion":
        return cls(curves=tuple(Curve.learn(column, weights) for column in x.T))

    def terms(self, names: tuple[str, ...]) -> list[tuple[str, int]]:
        """Each added column's name, and the number of the group that it is shrunk with."""
        blocks = [
            (f"spline({name})", len(curve.bends[0]))
            for name, curve in zip(names, self.curves, strict=True)
            if curve.knots
        ]
        blocks += [(f"{first} x {second}", 1) for first, second in combinations(names, 2)]
        return [(name, group) for group, (name, width) in enumerate(blocks) for _ in range(width)]

    def matrix(self, x: Floats) -> Floats:
        """The added columns, for treatment-free columns `x` (n, p)."""
        pairs = list(zip(self.curves, x.T, strict=True))
        standard = [curve.standard(column) for curve, column in pairs]
        return np.column_stack(
            [
                np.empty((len(x), 0)),
                *(curve.bent(column) for curve, column in pairs if curve.knots),
                *(first * second for first, second in combinations(standard, 2)),
            ]
        )
