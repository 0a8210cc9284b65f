"""The regimes' values, with their intervals."""

import numpy as np
from scipy.special import expit, logit

from pathdtr.basics.arrays import Floats
from pathdtr.inference.values import OBSERVED, PRACTICE, Values
from pathdtr.results.estimates import Interval
from pathdtr.results.means import intervals
from pathdtr.results.records import Value


def value_table(found: Values, outcome_is_shown: bool) -> list[Value]:
    """If the outcome's counts are suppressed, so is all that would give them away."""
    means, spread = found.shares, found.spread

    def summarise(rows: Floats, back: np.ufunc | None = None) -> tuple[Interval, ...]:
        return intervals(rows[0], spread.standard_errors(rows), spread.df, back)

    def log_odds(shares: Floats) -> Floats:
        return np.column_stack([logit(shares[:, -1]), -logit(shares[:, 0])])

    values = []
    for name, rows in means.items():
        # Intervals for a probability are made on the logit scale, so they stay within 0 and 1.
        ends = zip(summarise(logit(rows), expit), spread.standard_errors(rows), strict=True)
        shares = tuple(Interval(**{**dict(end), "se": se, "p_value": None}) for end, se in ends)
        compared = outcome_is_shown and name != OBSERVED
        ratios = summarise(log_odds(rows) - log_odds(means[OBSERVED]), np.exp)
        values.append(
            Value(
                regime=name,
                probabilities=shares
                if outcome_is_shown or name not in (OBSERVED, PRACTICE)
                else None,
                differences=summarise(rows - means[PRACTICE])
                if compared and name != PRACTICE
                else None,
                odds_ratio_top=ratios[0] if compared else None,
                odds_ratio_any=ratios[1] if compared else None,
            )
        )
    return values
