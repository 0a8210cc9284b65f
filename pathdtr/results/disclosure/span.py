"""What a reader can work out from published counts, by adding and subtracting them.

A count is the sum of a 0/1 vector over the table's rows, so a reader knows the sum of every vector
in the span of the published ones. Let r be the residual of a new set c from that span, and Q the
projection that gives it. Publishing c reveals a small set e if Q e = t r, where t is the multiple
of c that the reader takes. For |t| >= 1 that puts r or -r in the convex hull of the small sets'
residuals. So c is admitted only when a hyperplane is found that separates both from that hull,
which proves that there is no such e.

A reader may also halve, as in both = (s + r - exactly one) / 2. That gives whole numbers only if c
is a sum of released sets modulo 2, and then r / 2 is tested. Other fractions are ruled out only for
the sets that are named as secrets.
"""

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers

_ROUNDING, _RIDGE = 1e-5, 1e-9
_MOST_STEPS = 12  # Without a proof by then, the count is refused.
_CHUNK = 1 << 22  # Cells that are unpacked at a time.


class Span:
    """The counts released so far. A set is small if its rows have under `minimum` `owners` (n,)."""

    def __init__(self, minimum: int, owners: Integers) -> None:
        self._minimum, self._owners = minimum, owners
        self._most_rows = (minimum - 1) * int(np.bincount(owners).max(initial=1))
        # A basis B of released sets, as integers' bits and packed. _whitening @ B is orthonormal.
        self._bits: list[int] = []
        self._packed = np.zeros((0, (len(owners) + 7) // 8), dtype=np.uint8)
        self._whitening = np.zeros((0, 0))
        self._parities = _Parities()
        # The secret sets, with their coordinates in that orthonormal basis.
        self._secrets: list[int] = []
        self._secret_coordinates = np.zeros((0, 0))

    def is_small(self, rows: Flags) -> bool:
        owners = self._owners[rows]
        return 0 < len(owners) <= self._most_rows and len(np.unique(owners)) < self._minimum

    def holds(self, rows: Flags) -> bool:
        """Can this count be worked out already?"""
        coordinates = self._coordinates(_as_bits(rows))
        return bool(rows.sum() - coordinates @ coordinates < _ROUNDING)

    def keep_secret(self, rows: Flags) -> None:
        """Admit nothing from now on that would give this count away, however large it is."""
        if (bits := _as_bits(rows)) not in self._secrets and not self.holds(rows):
            self._secrets.append(bits)
            self._secret_coordinates = np.vstack(
                [self._secret_coordinates, self._coordinates(bits)]
            )

    def admit(self, rows: Flags) -> bool:
        """Add a count if it reveals no small set and no secret, and say whether it did."""
        if self.is_small(rows):
            return False
        bits = _as_bits(rows)
        coordinates = self._coordinates(bits)
        residual_squares = bits.bit_count() - coordinates @ coordinates
        if residual_squares < _ROUNDING:
            return True
        length = np.sqrt(residual_squares)

        along_new = _overlaps(bits, self._secrets) - self._secret_coordinates @ coordinates
        secret_coordinates = np.column_stack([self._secret_coordinates, along_new / length])
        secret_sizes = np.array([secret.bit_count() for secret in self._secrets])
        if (secret_sizes - (secret_coordinates**2).sum(axis=1) < _ROUNDING).any():
            return False
        # A small set's residual is no longer than the set itself, so a long one needs no search.
        multiple = 0.5 if self._parities.spans(bits) else 1
        if multiple**2 * residual_squares < self._most_rows + _ROUNDING:
            residual = multiple * self._residual(rows)
            if not (self._is_separated(residual) and self._is_separated(-residual)):
                return False

        new_row = np.append(-coordinates @ self._whitening, 1) / length
        self._whitening = np.vstack([np.pad(self._whitening, ((0, 0), (0, 1))), new_row])
        self._packed = np.vstack([self._packed, np.packbits(rows)])
        self._bits.append(bits)
        self._parities.add(bits)
        self._secret_coordinates = secret_coordinates
        return True

    def _coordinates(self, bits: int) -> Floats:
        return self._whitening @ _overlaps(bits, self._bits)

    def _residual(self, rows: Flags) -> Floats:
        coefficients = self._coordinates(_as_bits(rows)) @ self._whitening
        width = max(_CHUNK // (8 * max(len(coefficients), 1)), 1)
        fitted = [
            coefficients @ np.unpackbits(self._packed[:, start : start + width], axis=1)
            for start in range(0, self._packed.shape[1], width)
        ]
        return np.asarray(rows - np.concatenate(fitted)[: len(rows)])

    def _is_separated(self, target: Floats) -> bool:
        """Is `target` proved to lie outside the hull? By Wolfe's method for its nearest point.

        `normal` runs from the nearest point so far to the target. It is orthogonal to the span, so
        it has the same product with a set as with that set's residual.
        """
        vertices, weights, normal = np.zeros((1, len(target))), np.ones(1), target
        for _ in range(_MOST_STEPS):
            furthest = self._best_small_set(normal)
            if normal[furthest].sum() < normal @ target - _ROUNDING:
                return True
            vertices = np.vstack([vertices, self._residual(furthest)])
            weights = _nearer_mixture(vertices - target, np.append(weights, 0))
            vertices, weights = vertices[weights > 0], weights[weights > 0]
            normal = target - weights @ vertices
            if normal @ normal < _ROUNDING:
                break
        return False

    def _best_small_set(self, scores: Floats) -> Flags:
        """The small set of rows with the greatest total of `scores`."""
        totals = np.bincount(self._owners, np.maximum(scores, 0))
        chosen, most = np.zeros(len(totals), dtype=bool), min(self._minimum - 1, len(totals))
        chosen[np.argpartition(-totals, most - 1)[:most]] = True
        return np.asarray(chosen[self._owners] & (scores > 0))


class _Parities:
    """The whole-number vectors of the span, in echelon form modulo 2.

    Each is kept modulo 4, as the bits of its ones and of its twos, so that it can be halved.
    """

    def __init__(self) -> None:
        self._echelon: list[tuple[int, int, int]] = []

    def spans(self, bits: int) -> bool:
        return not self._reduced(bits)[0]

    def add(self, bits: int) -> None:
        ones, twos = self._reduced(bits)
        if not ones:  # The sum is even, so its half is a whole-number vector too.
            ones, twos = self._reduced(twos)
        if ones:
            self._echelon.append((ones & -ones, ones, twos))

    def _reduced(self, ones: int) -> tuple[int, int]:
        twos = 0
        for pivot, other_ones, other_twos in self._echelon:
            if ones & pivot:
                twos ^= other_twos ^ (ones & other_ones)
                ones ^= other_ones
        return ones, twos


def _nearer_mixture(points: Floats, weights: Floats) -> Floats:
    """From one mixture of the `points` (rows) to one that is nearer to 0: Wolfe's minor cycle.

    It heads for the nearest point of their affine hull, and drops each point whose weight runs out
    on the way. scipy.optimize could do it, but takes longer to import than the whole audit.
    """
    products = points @ points.T + 1 + _RIDGE * np.eye(len(points))
    kept = np.ones(len(points), dtype=bool)
    while True:
        nearest = np.zeros(len(points))
        nearest[kept] = np.linalg.solve(products[kept][:, kept], np.ones(kept.sum()))
        nearest /= nearest.sum()
        falling = np.flatnonzero(nearest < 0)
        if not falling.size:
            return nearest
        reach = weights[falling] / (weights[falling] - nearest[falling])
        weights = weights + reach.min() * (nearest - weights)
        kept[falling[reach.argmin()]] = False


def _as_bits(rows: Flags) -> int:
    return int.from_bytes(np.packbits(rows).tobytes())


def _overlaps(bits: int, others: list[int]) -> Floats:
    return np.array([(bits & other).bit_count() for other in others], dtype=float)
