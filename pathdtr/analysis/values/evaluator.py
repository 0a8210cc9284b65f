"""Value a rule in one completed table, and guard its gain against thin data."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logit

from pathdtr.analysis.inference.analysis import Adapt, Analysis, Part
from pathdtr.analysis.setup.setup import Setup
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.rules import Rule
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.regime.sparse_data import effective_sample_size, has_few_cases, model_errors
from pathdtr.estimation.regime.value import Valued, mean_outcome, value
from pathdtr.estimation.regime.weighting import Weighting, weigh
from pathdtr.survey.estimated import barnard_rubin


@dataclass(frozen=True)
class Gain:
    """What a regime adds to the `observed` log odds of being above each cut-point, (C - 1,).

    The sums of squares of `errors` (K, C - 1) are its variances. `observed_errors` are those of the
    observed log odds. `support` is the number of households that it rests on. In a
    comparison with another regime, that one stands for what was observed.
    """

    estimate: Floats
    errors: Floats
    observed: Floats
    observed_errors: Floats
    df: float
    support: float = np.inf
    floored: bool = False


def log_odds_above(shares: Floats) -> Floats:
    """From probabilities (..., C) to the log odds (..., C - 1) of being above each cut-point."""
    return np.asarray(-logit(np.clip(np.cumsum(shares, axis=-1)[..., :-1], 1e-12, 1 - 1e-12)))


@dataclass(frozen=True)
class Score:
    """How good a rule is: the `observed` log odds above each cut-point, and the rule's `gain` on
    them. Each is (R, C - 1). On the scale of probabilities the honest value's step would overshoot.
    """

    observed: Floats
    gain: Floats

    @classmethod
    def of(
        cls, problem: Problem, weighting: Weighting, found: Valued, group: Flags | bool = True
    ) -> "Score":
        weights = weighting.weights * group
        observed = log_odds_above(mean_outcome(problem.observed, weights))
        valued = log_odds_above(mean_outcome(found.outcome, weights))
        return cls(*np.broadcast_arrays(observed, valued - observed))

    def against(self, other: "Score") -> "Score":
        return Score(other.observed + other.gain, self.gain - other.gain)


@dataclass(frozen=True)
class Evaluator:
    """One completed table, in which the rule in hand has been valued."""

    problem: Problem
    full: Weighting
    anchor: Valued

    @classmethod
    def of(cls, analysis: Analysis, part: Part, adapt: Adapt, rule: Rule) -> "Evaluator":
        problem = adapt(part.problem)
        with analysis.runner.full_sample():
            full = full_weighting(analysis.setup, part, problem)
            anchor = value(problem, full, rule)
        return cls(problem, replace(full, propensities={}), anchor)  # No replicate needs those.

    def score(self, rule: Rule | None = None) -> Score:
        """A rule's score in the full sample. By default it is the rule in hand."""
        anchor = self.anchor
        found = value(self.problem, self.full, rule, anchor, anchor) if rule else anchor
        return Score.of(self.problem, self.full, found)

    def score_under(self, rule: Rule, weights: Floats) -> Score:
        """The same under other `weights` (R, n)."""
        weighting = weigh(self.problem, weights, self.full)
        found = value(self.problem, weighting, rule, self.anchor)
        return Score.of(self.problem, weighting, found)

    def guarded(
        self,
        gain: Gain,
        setup: Setup,
        choices: list[Integers],
        against: list[Integers] | None = None,
        group: Flags | bool = True,
    ) -> Gain:
        """Give a regime's gain its support and, on thin data, the model's variance as a floor.

        The gain is, roughly, the mean over households of the blips that the `choices` change:
        from what was received, or from the choices that they are set `against`.
        """
        weights, parts, thin = self.full.weights[0], [], False
        stages, shares = self.problem.stages, weights * group / (weights * group).sum()
        against = against or [stage.received for stage in stages]
        for stage, chosen, other in zip(stages, choices, against, strict=True):
            change = stage.tailoring.design(chosen) - stage.tailoring.design(other)
            unseen = ~np.isin(chosen, stage.occurring)
            if change[unseen][:, setup.aliased_blips(stage)].any():
                # No one had that configuration, and only the penalty gives its blip.
                return replace(gain, support=0.0)
            fit = self.anchor.fits[stage.number]
            by_term = model_errors(fit, weights)
            parts.append(by_term @ (shares @ change))
            thin |= bool(has_few_cases(fit, weights, parts[-1]))
        model = np.concatenate(parts)
        # A regime that changes nothing has no error at all.
        found = np.nan_to_num(effective_sample_size(model), nan=np.inf)
        thin |= bool(found < THRESHOLDS.thin_gain)
        shortfall = np.maximum(thin * (model @ model) - (gain.errors**2).sum(axis=0), 0)
        return replace(
            gain,
            errors=np.vstack([gain.errors, np.sqrt(shortfall)]),
            observed_errors=np.pad(gain.observed_errors, ((0, 1), (0, 0))),
            support=float(found),
            floored=bool(shortfall.any()),
        )


def gain_df(errors: Floats, between: Floats, imputations: int, design_df: float) -> float:
    """A gain's degrees of freedom, given the part of its `errors` that is `between` imputations."""
    share = (between[:, -1] ** 2).sum() / ((errors[:, -1] ** 2).sum() or np.inf)
    return float(barnard_rubin(np.clip(np.nan_to_num(share), 0, 0.99), imputations - 1, design_df))


def full_weighting(setup: Setup, part: Part, problem: Problem) -> Weighting:
    """With propensities, which the main method may not have needed."""
    if problem.penalised == part.problem.penalised and part.full.weighting.propensities:
        return part.full.weighting
    return weigh(problem, setup.design.base[None])


def observed_log_odds(
    analysis: Analysis, group: Callable[[Problem], Flags | bool] = lambda _: True
) -> Floats:
    shares = [
        mean_outcome(p.problem.observed, p.weights[None] * group(p.problem)) for p in analysis.parts
    ]
    return log_odds_above(np.mean(shares, axis=0)[0])
