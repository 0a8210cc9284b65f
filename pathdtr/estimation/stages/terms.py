"""A model with names: it can be fitted, or say why it has no estimate and what to do."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace

from pathdtr.basics.arrays import Floats
from pathdtr.basics.errors import FitError, listing
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.newton import NoSolution, Solution
from pathdtr.estimation.kernels.ordinal import fit_ordinal
from pathdtr.estimation.kernels.predictors import WEAK_PRIOR_SD, Predictors

# A propensity model's two responses, as its errors word them.
TREATMENT_LEVELS = ("no treatment", "the treatment")


class Unestimable(FitError):
    """`reason` is the message without its remedies."""

    reason = ""


class RowFailure(Exception):
    """A failure in one row of a block of weights. The caller knows which replicate that is."""

    def __init__(self, row: int, problem: str, remedy: str, penalty_helps: bool) -> None:
        super().__init__(row, problem, remedy, penalty_helps)
        self.row, self.problem, self.remedy = row, problem, remedy
        self.penalty_helps = penalty_helps

    def in_replicate(self, name: str | None, can_penalise: bool) -> FitError:
        """Word the error for the named replicate, or for the full sample."""
        reason = f"In {name or 'the full sample'}, {self.problem}."
        text = f"{reason} {self.remedy}"
        if can_penalise and self.penalty_helps:
            text += (
                ' Or set penalty = "weak" or "auto", which keep estimates finite in small samples.'
            )
        if name:
            text += " No replicate is left out, since that would shrink the standard errors."
        error = Unestimable(text)
        error.reason = reason
        return error


@contextmanager
def explained(
    title: str, names: Sequence[str], levels: Sequence[str], replicate: bool
) -> Iterator[None]:
    """Turn a kernel's `NoSolution` into words about this model's terms."""
    try:
        yield
    except NoSolution as failure:
        if failure.cause in ("empty level", "faint level"):
            raise _level_failure(failure, title, levels[failure.culprits[0]]) from None
        raise _term_failure(failure, title, names, replicate) from None


def _level_failure(failure: NoSolution, title: str, level: str) -> RowFailure:
    if failure.cause == "empty level":
        problem = f"{title} has an empty level: no row that it is fitted to has {level}"
        if level in TREATMENT_LEVELS:
            remedy = "Broaden the sample or the definition of the treatment."
        else:
            remedy = "Merge that level with a neighbour, and number the levels without gaps."
        return RowFailure(failure.row, problem, remedy, penalty_helps=False)
    return RowFailure(
        failure.row,
        f"{title} has almost no weight on {level}, as when balancing weights meet a rare outcome",
        'Use balancing = "orthogonal", or merge that level with a neighbour.',
        penalty_helps=True,
    )


def _term_failure(
    failure: NoSolution, title: str, names: Sequence[str], replicate: bool
) -> RowFailure:
    terms = listing(dict.fromkeys(names[k] for k in failure.culprits)) or "its intercept"
    if failure.cause == "aliased":
        problem = f"has aliased terms, which are constant or determine each other: {terms}"
        remedy = "Remove one of them."
    elif failure.cause == "separated":
        problem = (
            f"does not converge, because of separation: the estimate for {terms} is infinite, "
            "as when a small group all have the same response"
        )
        remedy = "Remove the term or merge its rare categories."
    else:
        problem, remedy = f"does not converge in {terms}", "Simplify the model."
    # Aliasing in the full sample is a mistake in a formula, which a penalty would only hide.
    penalty_helps = replicate or failure.cause != "aliased"
    return RowFailure(failure.row, f"{title} {problem}", remedy, penalty_helps)


@contextmanager
def in_full_sample(can_penalise: bool = False) -> Iterator[None]:
    try:
        yield
    except RowFailure as failure:
        raise failure.in_replicate(None, can_penalise) from None


@dataclass(frozen=True)
class Terms:
    """A model's columns and penalty. The title, names and response's levels word its errors."""

    title: str
    names: Sequence[str]
    predictors: Predictors
    levels: Sequence[str] = ()
    encoder: Encoder | None = None
    # The mean log-likelihood is penalised by half the sum of ridge x slope squared, (p,).
    ridge: Floats | None = None
    # The weak penalty on a column with an SD of 1, or 0 if there is none.
    unit_ridge: float = 0.0

    @classmethod
    def of(
        cls,
        title: str,
        formula: str,
        columns: Columns,
        weights: Floats,
        levels: Sequence[str] = (),
        encoder: Encoder | None = None,
    ) -> "Terms":
        """The terms of a model that has its own intercept."""
        encoder = encoder or Encoder.learn(formula, columns)
        predictors = Predictors(encoder.matrix(columns)[:, 1:], weights)
        names = encoder.names[1:]
        return cls(title=title, names=names, predictors=predictors, levels=levels, encoder=encoder)

    def penalised(self, size: float) -> "Terms":
        """With the weak penalty, weighed against an effective sample `size`."""
        ridge = self.predictors.weak_precision() / size
        return replace(self, ridge=ridge, unit_ridge=(2 / WEAK_PRIOR_SD) ** 2 / size)

    def explaining(self, start: Solution | None = None) -> AbstractContextManager[None]:
        return explained(self.title, self.names, self.levels, replicate=start is not None)

    def fit(self, counts: Floats, start: Solution | None = None) -> Solution:
        """Fit `counts` (C, R, n). A replicate has the full sample's solution as its `start`."""
        with self.explaining(start):
            return fit_ordinal(
                self.predictors, counts, start.estimates if start else None, self.ridge
            )


def outcome_names(levels: Sequence[str]) -> list[str]:
    return [f"the outcome {level}" for level in levels]
