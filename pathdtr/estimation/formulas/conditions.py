"""Conditions on a member, such as who is eligible. They are written as inside I()."""

import re

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.evaluation import Evaluator
from pathdtr.estimation.formulas.expressions import STATEFUL
from pathdtr.estimation.formulas.factors import QUOTED
from pathdtr.estimation.formulas.functions import FUNCTIONS
from pathdtr.estimation.formulas.syntax import parse


def as_formula(condition: str) -> str:
    """The condition as a formula's term. "1" (everyone) and "0" (no one) need no term."""
    return "1" if condition.strip() in ("0", "1") else f"I({condition})"


def variables_of(condition: str) -> tuple[str, ...]:
    """The variables that a condition reads. One that is badly written is refused."""
    if re.search(r"\s(and|or)\s|(?<![=!<>])=(?!=)", re.sub(QUOTED, "", condition), re.IGNORECASE):
        raise PathdtrError(
            f"In the condition '{condition}', write == for equals, & for and, and | for or."
        )
    parsed = parse(as_formula(condition))
    if len(parsed.factors) > 1 or re.search(rf"\b({'|'.join(STATEFUL)}|C)\s*\(", condition):
        raise PathdtrError(
            f"Write '{condition}' as one condition, such as 'age < 35 & smoker == 1'."
        )
    return parsed.variables


def holds(condition: str, columns: Columns) -> Floats:
    """For each member (members, n): 1 or 0, or NaN where blanks leave it open."""
    shape = len(columns.members), len(columns)
    if not (names := variables_of(condition)):
        return np.full(shape, float(condition))
    frame = pd.DataFrame(columns.by_member(names).values)
    (factor,) = parse(as_formula(condition)).factors
    try:
        assert factor.tree is not None
        with np.errstate(all="ignore"):
            truth = np.asarray(Evaluator(frame, FUNCTIONS, {}).value(factor.tree), dtype=float)
        if not np.isin(truth[~np.isnan(truth)], (0, 1)).all():
            raise PathdtrError("it is neither true nor false")
    except (ValueError, TypeError) as error:
        reason = error if isinstance(error, PathdtrError) else "it is text"
        raise PathdtrError(
            f"The condition '{condition}' can't be used: {reason}. Write it like 'smoker == 1'."
        ) from None
    return truth.reshape(shape)
