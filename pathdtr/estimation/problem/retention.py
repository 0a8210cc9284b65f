"""The logistic models of staying in the analysis: not being lost, and having no unknown answer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.problem.dropout import Dropout
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.outcome_model import require_mirror
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.terms import Terms

_LOST_OR_SEEN = ("been lost", "been seen again")


@dataclass(frozen=True)
class Retention:
    """The model of which of the table's `rows` stay. Any other row is sure to, or has gone.

    It is the censoring model of a `stage`, or with None the completeness model.
    """

    stage: int | None
    terms: Terms
    rows: Integers
    stays: Flags

    def penalised(self, size: float) -> "Retention":
        return replace(self, terms=self.terms.penalised(size))


def retention_models(
    columns: Columns, stages: Sequence[Stage], dropout: Dropout, weights: Floats, options: Options
) -> Iterator[Retention]:
    """Each stage's censoring model, and then the completeness model among those who were followed.

    A censoring model leaves out the rows that lack one of its variables. Only `completeness` lets
    there be any, and it assumes that its own variables explain who lacks an answer.
    """

    def model(stage: int | None, formula: str, among: Flags, stays: Flags) -> Retention:
        part = "completeness" if stage is None else "censoring"
        title = "the completeness model" if stage is None else f"stage {stage}'s censoring model"
        responses = ("an incomplete row", "a complete row") if stage is None else _LOST_OR_SEEN
        modelled = columns if among.all() else columns.among(among)
        terms = Terms.of(title, formula, modelled, weights[among], responses)
        if options.symmetric:
            mirrored = Terms.of("", formula, modelled.swapped(), weights[among])
            require_mirror(stage or 1, part, terms.predictors.x, mirrored.predictors.x)
        return Retention(stage=stage, terms=terms, rows=np.flatnonzero(among), stays=stays[among])

    for number, stage in enumerate(stages, 1):
        if stage.censoring is not None and dropout.at_risk[number - 1].any():
            names = stage.variables("censoring")
            is_known = ~columns.incomplete(names) if names else True
            at_risk = dropout.at_risk[number - 1] & is_known
            yield model(number, stage.censoring, at_risk, dropout.lost_after != number)
    is_complete = ~columns.incomplete()
    if options.completeness is not None and not is_complete[dropout.followed].all():
        yield model(None, options.completeness, dropout.followed, is_complete)
