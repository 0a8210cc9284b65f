"""The full-sample weights with their replicates, handed out in blocks to bound memory."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.seeds import generator
from pathdtr.survey.variance import ReplicateVariance

# Weights in a block: enough to spread the cost of each call, and few enough to bound memory.
_BLOCK_CELLS = 100_000
_FEWEST_ROWS, _MOST_CELLS = 10, 2_000_000
# A block's replicates share each pass over the design matrix, so take many while there is room.
_USUAL_ROWS, _USUAL_MOST_CELLS = 50, 400_000


@dataclass(frozen=True)
class Replicates:
    """`base` is (n,). `weights(k)` gives replicate k's (n,), and `name(k)` names it.

    `rank` is that of a design's replicate weights in these rows. R's survey package takes it,
    less one, as the degrees of freedom.
    """

    base: Floats
    variance: ReplicateVariance
    description: str
    weights: Callable[[int], Floats]
    name: Callable[[int], str]
    # Whose each row is. A cluster's rows rise and fall together.
    clusters: Clusters
    rank: int | None = None
    # The design's method, and whether the survey supplied these or we built them.
    method: str | None = None
    supplied: bool = False

    def __len__(self) -> int:
        return len(self.variance.factors)

    def spans(self, effort: float = 1.0) -> list[range]:
        """The replicates of each block. They depend on the data alone, never on the workers."""
        wanted = min(_USUAL_ROWS * len(self.base), _USUAL_MOST_CELLS)
        cells = min(max(_BLOCK_CELLS, wanted, _FEWEST_ROWS * len(self.base)), _MOST_CELLS)
        per_block = max(1, int(cells / effort) // len(self.base))
        blocks = ceil(len(self) / per_block)
        return [
            range(len(self) * block // blocks, len(self) * (block + 1) // blocks)
            for block in range(blocks)
        ]

    def only(self, chosen: range) -> "Replicates":
        """Some of them, for work that is shared out. They no longer give a variance."""
        return replace(
            self,
            variance=replace(self.variance, factors=self.variance.factors[chosen]),
            weights=lambda k: self.weights(chosen[k]),
            name=lambda k: self.name(chosen[k]),
        )

    def independent(self) -> "Replicates":
        """The same weights and clusters, with no replicates."""
        return no_replicates(self.base, self.clusters)

    def block(self, span: range) -> Floats:
        """The weights (R, n) of the replicates in a `span`."""
        return np.array([self.weights(k) for k in span])


def no_replicates(base: Floats, clusters: Clusters, description: str = "none") -> Replicates:
    return Replicates(
        base=base,
        variance=ReplicateVariance(factors=np.empty(0), df=clusters.total - 1),
        description=description,
        weights=lambda _: base,
        name=str,
        clusters=clusters,
    )


def household_bootstrap(
    design: Replicates, count: int, seed: int, size: int | None = None
) -> Replicates:
    """Resample `size` clusters (by default, all that have weight) with replacement."""
    base, clusters = design.base, design.clusters
    present = np.flatnonzero(clusters.have(base > 0))
    resampled = "clusters" if clusters.repeats else "rows"

    def weights(k: int) -> Floats:
        chosen = generator(seed, "bootstrap", k).choice(present, size or len(present))
        return base * np.bincount(chosen, minlength=clusters.total)[clusters.numbers]

    return Replicates(
        base=base,
        variance=ReplicateVariance(np.full(count, 1 / (count - 1)), df=count - 1, centre="mean"),
        description=f"a bootstrap of the {resampled} with {count} resamples",
        weights=weights,
        name=lambda k: f"bootstrap resample {k + 1}",
        clusters=clusters,
    )
