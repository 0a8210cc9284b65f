"""The paper's baseline, which ignores that one member's treatment affects the other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.analysis.inference.regression import regress
from pathdtr.analysis.setup.gate import check_rows
from pathdtr.analysis.setup.stacked import refuse_stack
from pathdtr.api.recommend import REMEDY
from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import PathdtrError, warn
from pathdtr.basics.members import PAIR
from pathdtr.estimation.formulas.columns import Columns, binary, check_table
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.problem.inputs import check_stages, for_members
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.terms import Terms
from pathdtr.report.documents.summary import Summary
from pathdtr.report.text.notes import sentences
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.resolve import resolve
from pathdtr.survey.variance import measured, t_table


@dataclass(frozen=True, repr=False)
class UnawareFit:
    """Each member's logistic model, fitted without interference. `interference_unaware` makes one.

    Attributes
    ----------
    blips : DataFrame
        The columns of `Fit.blips`. An estimate is a log odds ratio for the member's own outcome.

    Examples
    --------
    These examples go on from that of `interference_unaware`.

    >>> baseline.blips["component"].tolist()
    ['s', 'r']
    """

    blips: pd.DataFrame
    _rules: dict[str, tuple[Encoder, Floats]]

    def __repr__(self) -> str:
        sign = "A positive blip means that treatment makes the member's outcome 1 more likely."
        return str(Summary.of(["Interference-unaware logistic models.", self.blips, sign]))

    def recommend(self, households: pd.DataFrame) -> pd.DataFrame:
        """Treat each member whose own blip is above 0, whatever the partner does.

        Parameters
        ----------
        households : DataFrame
            One row for each pair, with the tailoring variables.

        Returns
        -------
        DataFrame
            With the index of `households`: the recommended treatments `a_s` and `a_r`, and the
            blips `blip_s` and `blip_r`.

        Examples
        --------
        >>> baseline.recommend(pairs.head(1))[["a_s", "a_r"]]
           a_s  a_r
        0    1    0
        """
        check_table(households)
        blips = {}
        for member, (encoder, coefficients) in self._rules.items():
            columns = Columns.read(households, encoder.variables, fitting=False)
            columns.refuse_blanks(REMEDY)
            blips[member] = encoder.matrix(columns) @ coefficients
        table = {f"a_{member}": (blip > 0).astype(int) for member, blip in blips.items()}
        table |= {f"blip_{member}": blip for member, blip in blips.items()}
        return pd.DataFrame(table, index=households.index)


def interference_unaware(
    households: pd.DataFrame, stage: Stage, outcome: str, design: SurveyDesign | None = None
) -> UnawareFit:
    """Fit a logistic regression for each member, with no term for the partner's treatment.

    This is the paper's baseline. It estimates the direct effect of a member's treatment on their
    own outcome as if there were no spillover (interference), and uses no propensity score.

    Parameters
    ----------
    households : DataFrame
        One row for each pair.
    stage : Stage
        Only its `treatment`, `treatment_free`, `blip_s` and `blip_r` apply.
    outcome : str
        "quit" stands for the 0/1 columns `quit_s` and `quit_r`.
    design : SurveyDesign, optional
        As in `ordinal_regression`.

    Returns
    -------
    UnawareFit
        The blips, and the rule that they give.

    Examples
    --------
    In these synthetic data the log odds ratio of treatment is 1 for s, and -1 for r.

    >>> import numpy as np, pandas as pd, pathdtr
    >>> rng = np.random.default_rng(1)
    >>> pairs = pd.DataFrame(rng.integers(2, size=(20_000, 2)), columns=["vapes_s", "vapes_r"])
    >>> pairs["quit_s"] = 1 * (rng.logistic(size=20_000) + pairs["vapes_s"] > 0)
    >>> pairs["quit_r"] = 1 * (rng.logistic(size=20_000) - pairs["vapes_r"] > 0)
    >>> baseline = pathdtr.interference_unaware(pairs, pathdtr.Stage("vapes"), "quit")
    >>> baseline.blips[["component", "estimate"]].round(1)
      component  estimate
    0         s       1.1
    1         r      -1.0
    """
    check_table(households)
    refuse_stack(households)
    check_rows(households, PAIR)
    check_stages([stage], outcome)
    if stage.flexible or stage.eligible:
        raise PathdtrError("The unaware baseline has no `flexible` or `eligible`. Leave that out.")
    if stage.levels:
        raise PathdtrError("This method takes a 0/1 treatment. For `levels`, use `dwpom`.")
    (stage,) = for_members([stage], Options(), households, PAIR)
    names = [*PAIR.columns(outcome), *PAIR.columns(stage.treatment)]
    names += stage.variables("treatment_free", "blip_s", "blip_r")
    columns = Columns.read(households, names)
    columns.refuse_blanks("Remove those households yourself.")
    replicates, notes = resolve(design, households, seed=1)
    free = Encoder.learn(stage.treatment_free, columns)
    free_columns = free.matrix(columns)[:, 1:]
    tables, rules = [], {}
    for member, formula in zip(PAIR.names, (stage.blip_s, stage.blip_r), strict=True):
        blip = Encoder.learn(formula, columns)
        treated = binary(columns, f"{stage.treatment}_{member}", "treatment")
        x = np.hstack([free_columns, treated[:, None] * blip.matrix(columns)])
        terms = Terms(
            f"member {member}'s model",
            [*free.names[1:], *(f"{name} in blip_{member}" for name in blip.names)],
            Predictors(x, replicates.base),
        )
        success = binary(columns, f"{outcome}_{member}", "outcome")
        weighted = bool(design and design.weight)
        regression = regress(terms, success, ("0", "1"), replicates, weighted)
        # The blip's coefficients follow the threshold and the treatment-free slopes.
        estimates = regression.estimates[len(free.names) :]
        se = np.sqrt(np.diag(regression.covariance))[len(free.names) :]
        se, unmoved = measured(estimates, se, terms.names[len(free.names) - 1 :])
        notes += unmoved
        table = t_table(estimates, se, regression.df)
        tables.append(pd.DataFrame({"stage": 1, "component": member, "term": blip.names, **table}))
        rules[member] = (blip, estimates)
    warn(sentences(notes))
    return UnawareFit(pd.concat(tables, ignore_index=True), rules)
