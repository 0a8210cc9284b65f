"""The specification of one decision stage."""

from dataclasses import dataclass
from typing import Any

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import Members
from pathdtr.basics.validation import FORBID_UNKNOWN, check_fields
from pathdtr.formulas.syntax import parse


@dataclass(frozen=True)
class Stage:
    """One decision: its treatment, its outcome model and its treatment model.

    Formulas are terms joined by +, with no outcome and no ~.

    Parameters
    ----------
    treatment : str
        "ecig2" stands for the 0/1 columns `ecig2_s` and `ecig2_r`.
    treatment_free : str
        What predicts the outcome when neither member is treated, earlier treatments included.
    blip_s, blip_r, blip_both : str
        The tailoring variables for treating s, for treating r, and for the extra effect of
        treating both. Each has an intercept unless its formula removes it.
    propensity : str
        What predicts a member's treatment. A bare `x` is the member's own `x_s` or `x_r`.
    association : str
        What predicts the log odds ratio between the two members' treatments.
    flexible : bool
        Add shrunken splines and pairwise products of the treatment-free terms.
    learner : scikit-learn classifier, optional
        Predict the four configurations with this, cross-fitted, from the `propensity` and
        `association` terms, in place of the two regression models.
    """

    __pydantic_config__ = FORBID_UNKNOWN

    treatment: str
    treatment_free: str = "1"
    blip_s: str = "1"
    blip_r: str = "1"
    blip_both: str = "1"
    propensity: str = "1"
    association: str = "1"
    flexible: bool = False
    learner: Any = None

    def __post_init__(self) -> None:
        check_fields(self)
        for formula in self.formulas.values():
            parse(formula)
        for part in ("treatment_free", "propensity"):
            if not parse(self.formulas[part]).has_intercept:
                raise PathdtrError(
                    f"The {part} formula '{self.formulas[part]}' removes the intercept, which the "
                    "model supplies itself. Take out the 0 or -1; for no terms, write '1'."
                )
        if self.learner is not None and not hasattr(self.learner, "predict_proba"):
            raise PathdtrError(
                "`learner` must be a scikit-learn classifier with predict_proba, given from Python."
            )

    @property
    def formulas(self) -> dict[str, str]:
        parts = ("treatment_free", "blip_s", "blip_r", "blip_both", "propensity", "association")
        return {part: getattr(self, part) for part in parts}

    def blips(self, members: Members) -> dict[str, str]:
        """The formula of each part of the blip."""
        return {part: self.formulas[f"blip_{part}"] for part in members.parts}

    def variables(self, *parts: str) -> list[str]:
        """The names in the given formulas, or in all of them, as written."""
        formulas = [self.formulas[part] for part in parts or self.formulas]
        return list(dict.fromkeys(name for text in formulas for name in parse(text).variables))

    @property
    def tailoring(self) -> list[str]:
        return self.variables("blip_s", "blip_r", "blip_both")
