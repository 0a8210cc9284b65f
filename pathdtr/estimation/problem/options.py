"""The choices that apply to a whole analysis. `pathdtr.dwpom` documents them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import are_distinct
from pathdtr.basics.validation import FORBID_UNKNOWN, check_fields
from pathdtr.estimation.formulas.syntax import parse
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.methods.pseudo_utilities import PSEUDO_UTILITIES
from pathdtr.estimation.methods.rules import RULES

if TYPE_CHECKING:
    Balancing = str
    Pseudo = str
    RuleName = str
else:  # The choices are the names under which the methods are declared.
    Balancing = Literal[*METHODS]
    Pseudo = Literal[*PSEUDO_UTILITIES]
    RuleName = Literal[*RULES]
Inference = Literal["auto", "replicate", "sandwich", "bootstrap", "adaptive", "none"]
Better = Literal["higher", "lower"]
MarginModel = Literal["independence", "exchangeable"]
EvaluatorName = Literal["blips", "tmle"]
Penalty = Literal["auto", "none", "weak"]


@dataclass(frozen=True)
class Options:
    __pydantic_config__ = FORBID_UNKNOWN

    balancing: Balancing = "adjusted"
    compare: tuple[Balancing, ...] = ()
    pseudo: Pseudo = "expected"
    rule: RuleName = "estimated"
    draws: Annotated[int, Field(ge=1, le=limits.DRAWS)] = 15
    seed: Annotated[int, Field(ge=0)] = 1
    inference: Inference = "auto"
    resamples: Annotated[int, Field(ge=2, le=limits.REPLICATES)] = 500
    margins: MarginModel = "independence"
    penalty: Penalty = "auto"
    folds: Annotated[int, Field(ge=2, le=limits.FOLDS)] | None = None
    completeness: str | None = None
    symmetric: bool = False
    relabellings: Annotated[int, Field(ge=2, le=limits.RELABELLINGS)] | None = None
    min_count: Annotated[int, Field(ge=0)] = 10
    imputations: Annotated[int, Field(ge=0, le=limits.IMPUTATIONS)] | None = None
    policies: dict[str, str | tuple[str, ...]] | None = None
    subgroups: tuple[str, ...] = ()
    better: Better = "higher"
    suffixes: tuple[str, ...] | None = None
    evaluator: EvaluatorName = "blips"
    cluster: str | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        limits.within("policies", len(self.policies or ()), limits.POLICIES)
        limits.within("subgroups", len(self.subgroups), limits.SUBGROUPS)
        ends = self.suffixes
        if ends is not None and not (len(ends) == 2 and are_distinct(*ends)):
            raise PathdtrError(
                f"`suffixes` is {list(ends)}, which can't tell two members' columns apart. Give "
                'two endings, neither of which ends with the other, as in ["_w", "_h"].'
            )
        if self.completeness is not None and not parse(self.completeness).has_intercept:
            raise PathdtrError(
                "The completeness formula needs its intercept. Take out the 0 or -1."
            )
        if self.margins == "exchangeable" and self.penalty == "weak":
            raise PathdtrError(
                'Exchangeable margins can\'t be penalised. With a penalty, use "independence".'
            )
        if self.imputations == 1:
            raise PathdtrError(
                "One imputation can't show how uncertain the missing answers are. Ask for at "
                "least 2 `imputations`; 20 is usual."
            )
        if self.imputations and self.completeness is not None:
            raise PathdtrError(
                "`imputations` and `completeness` are two remedies for the same blanks. Choose one."
            )
        if self.imputations and self.inference == "adaptive":
            raise PathdtrError(
                "The adaptive bootstrap's percentiles can't be pooled over imputations. Use "
                'inference = "bootstrap".'
            )
        if self.symmetric and self.relabellings:
            raise PathdtrError(
                "A symmetric model is the same under every relabelling. "
                "Choose either `symmetric` or `relabellings`."
            )

    @property
    def methods(self) -> tuple[str, ...]:
        """The main method and those it is compared with, in the paper's order."""
        return tuple(name for name in METHODS if name in (self.balancing, *self.compare))

    @property
    def without_draws(self) -> str:
        """The pseudo-utility for a comparison to which draws would add noise of their own."""
        return "expected" if self.pseudo == "draws" else self.pseudo
