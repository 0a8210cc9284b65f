"""The survey-weighted proportional-odds model on its own."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pathdtr.analysis.inference.regression import regress
from pathdtr.analysis.setup.stacked import refuse_stack
from pathdtr.basics.arrays import indicators
from pathdtr.basics.errors import FitError, PathdtrError, warn
from pathdtr.estimation.formulas.columns import Columns, check_table
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.kernels.brant import Brant, brant_test
from pathdtr.estimation.kernels.newton import NoSolution
from pathdtr.estimation.problem.inputs import outcome_levels
from pathdtr.estimation.stages.terms import Terms
from pathdtr.report.documents.summary import Summary
from pathdtr.report.text.notes import sentences
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.resolve import resolve
from pathdtr.survey.variance import measured, t_table

_SIGN = (
    "A positive slope means a higher outcome, as in R's polr and clm: logit P(y <= c) = "
    "threshold c - slopes x terms. SAS and HLM give the slopes the opposite sign by default."
)


@dataclass(frozen=True, repr=False)
class OrdinalFit:
    """A fitted proportional odds model. `ordinal_regression` makes one.

    Attributes
    ----------
    coefficients : DataFrame
        `term`, `estimate`, `se`, the 95% limits `lower` and `upper`, and `p_value`, with the
        thresholds first. A slope is a log odds ratio, and a positive one means a higher outcome.
    covariance : DataFrame
        The estimates' covariance matrix, with the terms' names on both sides.
    log_likelihood : float
        With the weights scaled to a mean of 1.

    Examples
    --------
    These examples go on from that of `ordinal_regression`.

    >>> model.covariance.columns.tolist()
    ['threshold 1', 'threshold 2', 'x']
    """

    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    log_likelihood: float
    _heading: str
    _test: Callable[[], Brant]

    @cached_property
    def brant(self) -> pd.DataFrame:
        """Brant's test of proportional odds: that each slope is the same at every threshold.

        Returns
        -------
        DataFrame
            `term`, the chi-squared `statistic`, `df` and `p_value`: the omnibus test, and then one
            for each term.

        Examples
        --------
        >>> model.brant["term"].tolist()
        ['omnibus', 'x']
        """
        test = self._test()
        slopes = test.by_term.shape[1]
        statistics = np.append(test.statistics, test.by_term)
        df = np.append(test.df, np.full(slopes, test.df // slopes))
        terms = ["omnibus", *self.coefficients["term"].iloc[-slopes:]]
        return pd.DataFrame(
            {"term": terms, "statistic": statistics, "df": df, "p_value": chdtrc(df, statistics)}
        )

    def summary(self) -> Summary:
        """The coefficients, with the source of their standard errors and the sign convention.

        Returns
        -------
        str
            It shows as a table in a notebook.

        Examples
        --------
        >>> print(model.summary())  # doctest: +ELLIPSIS
        Proportional odds model of y. ...
        """
        return Summary.of([self._heading, self.coefficients, _SIGN])

    def __repr__(self) -> str:
        return f"{self.summary()}\nLog-likelihood: {self.log_likelihood:.3f}"


def ordinal_regression(
    formula: str, data: pd.DataFrame, design: SurveyDesign | None = None
) -> OrdinalFit:
    """Fit a proportional odds (cumulative logit) model, with survey weights if there are any.

    The model is logit P(y <= c) = threshold_c - x'beta, as in R's `ordinal::clm`, so a positive
    slope means a higher outcome. SAS and HLM give the opposite sign by default.

    Parameters
    ----------
    formula : str
        "y ~ x1 + x2". The outcome is consecutive whole numbers or an ordered Categorical.
    data : DataFrame
        It must have no blanks in the formula's columns.
    design : SurveyDesign, optional
        Standard errors come from its replicates; from a sandwich if it has only a weight; and
        from the observed information if there is no weight.

    Returns
    -------
    OrdinalFit
        The coefficients, their covariance and Brant's test.

    Examples
    --------
    In these synthetic data the thresholds are -1 and 1, and the slope is 0.5.

    >>> import numpy as np, pandas as pd, pathdtr
    >>> rng = np.random.default_rng(1)
    >>> x = rng.normal(size=20_000)
    >>> y = 1 + np.digitize(0.5 * x + rng.logistic(size=20_000), [-1, 1])
    >>> model = pathdtr.ordinal_regression("y ~ x", pd.DataFrame({"x": x, "y": y}))
    >>> model.coefficients[["term", "estimate"]].round(1)
              term  estimate
    0  threshold 1      -1.0
    1  threshold 2       1.0
    2            x       0.5
    """
    check_table(data)
    refuse_stack(data)
    sides = re.fullmatch(r"\s*(`[^`]*`\s*|[^~]*)~(.*)", str(formula), re.DOTALL)
    outcome, right = (sides[1].strip().strip("`"), sides[2].strip()) if sides else ("", "")
    if not (outcome and parse(right).has_intercept):
        raise PathdtrError(
            f"Write the formula as 'outcome ~ terms', with no 0 or -1, unlike '{formula}'."
        )
    columns = Columns.read(data, [outcome, *parse(right).variables])
    columns.refuse_blanks("Remove those rows yourself.")
    categories, levels = outcome_levels(columns, outcome, data.get(outcome))
    replicates, notes = resolve(design, data, seed=1)
    terms = Terms.of("the model", right, columns, replicates.base)
    regression = regress(terms, categories, levels, replicates, bool(design and design.weight))

    def test() -> Brant:
        if len(levels) < 3 or not terms.names:
            raise PathdtrError("The Brant test needs three or more levels and at least one term.")
        try:
            outcomes = indicators(categories, len(levels))[:, None]
            return brant_test(terms.predictors, outcomes, replicates.base)
        except (NoSolution, np.linalg.LinAlgError):
            raise FitError(
                "The Brant test can't be computed: one of its binary fits is separated. "
                "Merge rare outcome levels or categories."
            ) from None

    names = [*(f"threshold {k}" for k in range(1, len(levels))), *terms.names]
    se, unmoved = measured(regression.estimates, np.sqrt(np.diag(regression.covariance)), names)
    warn(sentences(notes + unmoved))
    table = t_table(regression.estimates, se, regression.df)
    return OrdinalFit(
        pd.DataFrame({"term": names, **table}),
        pd.DataFrame(regression.covariance, index=names, columns=names),
        regression.log_likelihood,
        f"Proportional odds model of {outcome}. Standard errors are from {regression.source}.",
        test,
    )
