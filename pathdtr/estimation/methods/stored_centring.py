"""What an orthogonal fit stores, so that m(x) can be worked out for a new household."""

from collections.abc import Mapping

import numpy as np

from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.validation import Record
from pathdtr.estimation.formulas.columns import Columns
from pathdtr.estimation.formulas.encoder import Encoder
from pathdtr.estimation.kernels.continuation_ratio import step_columns
from pathdtr.estimation.kernels.newton import Solution
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.kernels.propensity import MarginalPropensities
from pathdtr.estimation.methods.orthogonal import centring_probabilities
from pathdtr.estimation.stages.outcome_model import Tailoring, linear_predictors
from pathdtr.estimation.stages.stage_data import StageData

Vector = tuple[float, ...]


class Round(Record):
    """A fit's `coefficients` give the kappas of an m(x). In the next fit, that m(x) adds
    [1, treatment-free, m(x)] times `loadings` to the linear predictor."""

    coefficients: Vector
    loadings: Vector


class Centring(Record):
    """`members` and `margins` are the marginal propensity model's terms and coefficients.

    `pairs` and `association` are those of the model of the members' log odds ratio.
    """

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
        fits = [coefficients for coefficients, _ in stage.centred.earlier]
        # The m(x) that a fit's kappas give gets its loadings from the fit that follows.
        next_loadings = [*(later for _, later in stage.centred.earlier[1:]), loadings]
        return cls(
            members=members,
            margins=models["margins"].estimates[0].tolist(),
            pairs=pairs,
            association=models["association"].estimates[0].tolist(),
            forced_log_ratio=stage.forced_log_ratio,
            rounds=tuple(
                Round(coefficients=fit.tolist(), loadings=following.tolist())
                for fit, following in zip(fits, next_loadings, strict=True)
            ),
        )

    def offset(self, columns: Columns, free: Floats, tailoring: Tailoring) -> Floats:
        """What m(x) adds to each household's linear predictor, (n,)."""
        propensity = self._joint_propensity(columns, tailoring.eligible)
        ones, offset = np.ones(len(columns)), np.zeros(len(columns))
        for fit in self.rounds:
            thresholds, eta = linear_predictors(free, tailoring, np.array([fit.coefficients]))
            m = tailoring.expected(centring_probabilities(propensity, thresholds, eta + offset))
            offset = np.column_stack([ones, free, m]) @ fit.loadings
        return offset

    def _joint_propensity(self, columns: Columns, eligible: Flags) -> Floats:
        by_member = columns.by_member(self.members.variables).only(eligible.ravel())
        steps = len(columns.members.treated_levels)
        member_x = step_columns(self.members.matrix(by_member)[:, 1:], steps)
        marginal = MarginalPropensities.from_model(
            Predictors(member_x, np.ones(len(member_x))),
            np.array([self.margins]),
            eligible,
            self.forced_log_ratio,
        )
        pair_x = self.pairs.matrix(columns.only(eligible.sum(axis=0) > 1))
        pairs = Predictors(pair_x, np.ones(len(pair_x)), intercept=False)
        return marginal.joint(pairs, np.array([self.association]))
