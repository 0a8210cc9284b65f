"""Say why a model has no estimate, and what to do about it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pathdtr.basics.errors import FitError, listing
from pathdtr.models.newton import NoSolution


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
        if failure.cause == "empty level":
            raise RowFailure(
                failure.row,
                f"{title} has an empty level: no row with weight has {levels[failure.culprits[0]]}",
                "Merge that level with a neighbour, and number the levels without gaps.",
                penalty_helps=False,
            ) from None
        if failure.cause == "faint level":
            raise RowFailure(
                failure.row,
                f"{title} has almost no weight on {levels[failure.culprits[0]]}, as when balancing "
                "weights meet a rare outcome",
                'Use balancing = "orthogonal", or merge that level with a neighbour.',
                penalty_helps=True,
            ) from None
        terms = listing(dict.fromkeys(names[k] for k in failure.culprits)) or "its intercept"
        problem, remedy = {
            "aliased": (
                f"has aliased terms, which are constant or determine each other: {terms}",
                "Remove one of them.",
            ),
            "separated": (
                f"does not converge, because of separation: the estimate for {terms} is infinite, "
                "as when a small group all have the same response",
                "Remove the term or merge its rare categories.",
            ),
            "stalled": (f"does not converge in {terms}", "Simplify the model."),
        }[failure.cause]
        helps = replicate or failure.cause != "aliased"
        raise RowFailure(failure.row, f"{title} {problem}", remedy, helps) from None
