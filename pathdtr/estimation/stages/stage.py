"""The specification of one decision stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.level_names import check_level_names
from pathdtr.basics.members import Members
from pathdtr.basics.validation import FORBID_UNKNOWN, check_fields
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.conditions import as_formula, holds, variables_of
from pathdtr.estimation.formulas.syntax import parse

# In these formulas a bare `x` is the member's own.
BARE = ("propensity", "blip", "eligible")


class Unstated(str):
    """A default formula, which can be told from the same one given by the user."""


_INTERCEPT_UNLESS_ORDERED = Unstated("1")


@dataclass(frozen=True)
class Stage:
    """One decision point: its treatment, its outcome model and its propensity score model.

    The outcome model is a proportional odds model. Its linear predictor is a treatment-free part,
    plus the blip (the treatment's effect, as a log odds ratio) of whoever is treated. The members
    of a pair are called s and r. A formula is terms joined by +, with no outcome and no ~.

    Parameters
    ----------
    treatment : str
        "ecig2" stands for the 0/1 columns `ecig2_s` and `ecig2_r` or, for single people, `ecig2`.
    treatment_free : str
        What predicts the outcome when no one is treated: the confounders and prognostic
        variables, earlier treatments included.
    blip_s, blip_r, blip_both : str
        The tailoring variables (effect modifiers) for treating s, for treating r, and for the
        interaction of treating both. Each has an intercept unless its formula removes it.
    propensity : str
        The logistic model for a member's treatment (the marginal propensity score). A bare `x` is
        the member's own `x_s` or `x_r`.
    association : str
        The model for the log odds ratio between the two members' treatments. With `propensity` it
        gives the joint propensity score.
    flexible : bool
        Add penalised splines and pairwise products of the treatment-free terms.
    learner : scikit-learn classifier, optional
        Estimate the joint propensity score with this, cross-fitted, from the `propensity` and
        `association` terms, in place of the two regression models.
    eligible : str, optional
        Who has a decision, as in "smoker2 == 1", where a bare `x` is the member's own. Anyone else
        counts as untreated at this stage, and is never recommended the treatment.
    blip : str, optional
        A single person's tailoring variables. For pairs it is short for each member's own in
        `blip_s` and `blip_r`.
    censoring : str, optional
        The logistic model of being seen at the next stage, or after the last with the outcome,
        among all who were seen at this one. It may use this stage's treatment. The lost stay in
        the table, with a blank outcome and blank later treatments. Those who were followed to the
        end are weighted by the inverse of the product of their probabilities.
    outcome : str, optional
        The column that holds the outcome after this stage, coded like the final outcome. For
        pairs it may instead be the `x` of the members' 0/1 columns `x_s` and `x_r`. A codebook
        supplies it, if it has the outcome at each wave.
    levels : list of str, optional
        The names of an ordered treatment's two to four levels, from no treatment upward, as in
        ["None", "Some days", "Daily"]. Its columns hold the codes 0, 1, 2 or these names. A
        codebook or an ordered Categorical supplies its own. Each level has its own blip, against
        none. The members' effects add up, unless `blip_both` is given.

    Returns
    -------
    Stage
        A frozen specification for `dwpom`. It holds no data.

    Examples
    --------
    Only smokers have a decision, and the effect of vaping may depend on age.

    >>> import pathdtr
    >>> stage = pathdtr.Stage(
    ...     treatment="vapes",
    ...     eligible="smoker == 1",
    ...     treatment_free="age + plans_to_quit",
    ...     blip="age",
    ...     propensity="age + plans_to_quit",
    ... )
    >>> stage.blip
    'age'
    """

    __pydantic_config__ = FORBID_UNKNOWN

    treatment: str
    treatment_free: str = "1"
    blip_s: str = "1"
    blip_r: str = "1"
    blip_both: str = _INTERCEPT_UNLESS_ORDERED
    propensity: str = "1"
    association: str = "1"
    flexible: bool = False
    learner: Any = None
    eligible: str | None = None
    blip: str | None = None
    censoring: str | None = None
    outcome: str | None = None
    levels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        blip_both = self.blip_both
        check_fields(self)
        if isinstance(blip_both, Unstated):  # The check has made plain text of it.
            object.__setattr__(self, "blip_both", blip_both)
        if self.levels is not None:
            check_level_names(self.levels, self.treatment)
        variables_of(self.eligible or "1")
        for formula in self.formulas.values():
            parse(formula)
        for part in ("treatment_free", "propensity", "censoring"):
            if not parse(self.formulas[part]).has_intercept:
                raise PathdtrError(
                    f"The {part} formula '{self.formulas[part]}' removes the intercept, which the "
                    "model supplies itself. Take out the 0 or -1; for no terms, write '1'."
                )
        if self.blip is not None and (self.blip_s, self.blip_r) != ("1", "1"):
            raise PathdtrError(
                "Give either `blip`, or `blip_s` and `blip_r`, for which it is short."
            )
        if self.learner is not None and not hasattr(self.learner, "predict_proba"):
            raise PathdtrError(
                "`learner` must be a scikit-learn classifier with predict_proba, given from Python."
            )

    @property
    def formulas(self) -> dict[str, str]:
        parts = ("treatment_free", "blip_s", "blip_r", "blip_both", "propensity", "association")
        formulas = {part: getattr(self, part) for part in parts}
        return formulas | {
            "blip": self.blip or "1",
            "eligible": as_formula(self.eligible or "1"),
            "censoring": "1" if self.censoring is None else self.censoring,
        }

    def blips(self, members: Members) -> dict[str, str]:
        """The formula of each part of the blip."""
        return {part: self.formulas[members.blip_key(part)] for part in members.parts}

    def eligibility(self, columns: Columns) -> Flags:
        """Who has a decision, (members, n)."""
        return np.asarray(holds(self.eligible or "1", columns) == 1)

    def variables(self, *parts: str) -> list[str]:
        """The names in the given formulas, or in all of them, as written."""
        formulas = [self.formulas[part] for part in parts or self.formulas]
        return list(dict.fromkeys(name for text in formulas for name in parse(text).variables))

    @property
    def tailoring(self) -> list[str]:
        return self.variables("blip_s", "blip_r", "blip_both", "blip")
