"""What an orthogonal fit stores, so that m(x) can be worked out for a new household."""

from collections.abc import Mapping

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.validation import Record
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.kernels.propensity import MarginalPropensities
from pathdtr.estimation.methods.orthogonal import centring_probabilities
from pathdtr.estimation.stages.outcome_model import Tailoring, linear_predictors
from pathdtr.estimation.stages.stage_data import StageData

Vector = tuple[float, ...]


class Round(Record):
    """A fit's `coefficients` give the kappas of an m(x). In the next fit, that m(x) adds
    [1, treatment-free, m(x)] times `loadings` to the index."""

    coefficients: Vector
    loadings: Vector


class Centring(Record):
    members: Encoder
    margins: Vector
    pairs: Encoder
    association: Vector
    forced_log_ratio: float
    rounds: tuple[Round, ...]

    @classmethod
    def of(
        cls, stage: StageData, models: Mapping[str, Solution], loadings: Floats
    ) -> "Centring | None":
        """`loadings` are the last fit's. A learner's propensities can't be stored."""
        members, pairs = stage.propensity.encoder, stage.association.encoder
        if not (stage.centred and models and members and pairs):
            return None
        fits, earlier = zip(*stage.centred.earlier, strict=True)
        return cls(
            members=members,
            margins=models["margins"].estimates[0].tolist(),
            pairs=pairs,
            association=models["association"].estimates[0].tolist(),
            forced_log_ratio=stage.forced_log_ratio,
            rounds=tuple(
                Round(coefficients=fit.tolist(), loadings=following.tolist())
                for fit, following in zip(fits, [*earlier[1:], loadings], strict=True)
            ),
        )

    def offset(self, columns: Columns, free: Floats, tailoring: Tailoring) -> Floats:
        """What m(x) adds to each household's index, (n,)."""
        ones, eligible = np.ones(len(columns)), tailoring.eligible
        x = self.members.matrix(columns.by_member(self.members.variables).only(eligible.ravel()))
        members = Predictors(x[:, 1:], np.ones(len(x)))
        margins = MarginalPropensities.from_model(
            members, np.array([self.margins]), eligible, self.forced_log_ratio
        )
        paired = columns.only(eligible.sum(axis=0) > 1)
        pairs = Predictors(self.pairs.matrix(paired), ones, intercept=False)
        cells, offset = margins.joint(pairs, np.array([self.association])), 0 * ones
        for step in self.rounds:
            thresholds, index = linear_predictors(free, tailoring, np.array([step.coefficients]))
            expected = tailoring.expected(centring_probabilities(cells, thresholds, index + offset))
            offset = np.column_stack([ones, free, expected]) @ step.loadings
        return offset
