"""What a cluster's other rows tell about a blank that is to be imputed.

A variable that is never seen to change within a cluster, such as sex, gets one value in all its
rows: the one that is known, or else one draw. Any other is predicted from the mean of its known
values in the cluster's other rows, besides the row's own variables.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers, indicators
from pathdtr.basics.clusters import Clusters
from pathdtr.estimation.formulas.columns import Values

# With fewer clusters that were seen twice, a variable may have kept its value by chance.
_FEWEST_SEEN_TWICE = 20


class OtherRows(NamedTuple):
    """The `predictors` (n, p) that a variable's model gains, and the row whose value each takes."""

    predictors: Floats
    source: Integers

    @classmethod
    def of(cls, values: Values, real: Flags, clusters: Clusters) -> "OtherRows":
        """The `values` still have their blanks. Only the `real` rows are more than stand-ins."""
        blank, rows = np.asarray(pd.isna(values)), np.arange(len(values))
        known = real & ~blank
        if isinstance(values, np.ndarray):
            numbers = np.where(known, values, 0)[:, None]
        else:
            numbers = indicators(values.codes, len(values.categories))[1:].T * known[:, None]

        # Each cluster's first known row or, if it has none, its first blank.
        in_order = np.lexsort((rows, ~blank, ~known, clusters.numbers))
        first = in_order[np.searchsorted(clusters.numbers[in_order], clusters.numbers)]
        seen_again = known & (first != rows)
        never_changes = (numbers == numbers[first])[seen_again].all()
        if never_changes and clusters.count(seen_again) >= _FEWEST_SEEN_TWICE:
            return cls(np.empty((len(rows), 0)), np.where(blank, first, rows))

        others = clusters.totals(known.astype(float))[clusters.numbers] - known
        of_others = clusters.totals(numbers)[clusters.numbers] - numbers
        means = of_others / np.maximum(others, 1)[:, None]
        return cls(np.column_stack([others > 0, means]), rows)
