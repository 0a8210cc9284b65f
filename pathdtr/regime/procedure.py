"""dWPOM itself, for a block of weightings at once: propensities, then each stage backwards."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from pathdtr.arrays import Floats
from pathdtr.models.balancing import Balancing, balancing_weights
from pathdtr.models.gee import fit_exchangeable
from pathdtr.models.newton import Solution
from pathdtr.models.ordinal import fit_ordinal, indicators, probabilities
from pathdtr.models.propensity import (
    CONFIGURATIONS,
    Margins,
    fit_association,
    member_treatments,
)
from pathdtr.models.pseudo import draw, shift
from pathdtr.regime.failures import RowFailure
from pathdtr.regime.learned import learned_cells
from pathdtr.regime.options import Options
from pathdtr.regime.sample import Policy, Sample, StageData
from pathdtr.regime.solver import Solver
from pathdtr.seeds import generator

# Coefficients (R, P), under (a balancing method, "margins" or "association"; the stage's number).
Coefficients = dict[tuple[str, int], Floats]


@dataclass(frozen=True)
class Weighting:
    """A block's analysis weights (R, n), and each stage's cells (4, R, n) if they are needed."""

    weights: Floats
    cells: dict[int, Floats]
    coefficients: Coefficients


@dataclass(frozen=True)
class StageFit:
    """`shares` (C, R, n) is the outcome that was fitted, and `balance` (R, n) its weights."""

    coefficients: Floats
    shares: Floats
    balance: Floats


class Procedure:
    """The whole estimator as a function of the weights. Run it on the full sample first."""

    def __init__(self, sample: Sample, options: Options, size: float) -> None:
        self.sample, self.options = sample, options
        self.solver = Solver(size, options.penalty == "weak")
        self.observed = indicators(sample.categories, len(sample.levels))[:, None]
        self.level_names = [f"the outcome {level}" for level in sample.levels]

    def coefficients(self, weights: Floats) -> Coefficients:
        """Every model's coefficients for each row of the table's `weights`."""
        if self.options.folds is None:
            return self.run(weights)[0].coefficients
        fold = generator(self.options.seed, "folds").permutation(weights.shape[1])
        fold %= self.options.folds
        runs = [self.run(weights * (fold != k))[0].coefficients for k in range(self.options.folds)]
        return {key: np.mean([run[key] for run in runs], axis=0) for key in runs[0]}

    def run(self, weights: Floats) -> tuple[Weighting, dict[int, StageFit]]:
        """Fit every method. The stage fits returned are the main method's."""
        weighting = self.weighting(weights, self.options.methods != ("none",))
        shared: dict[Hashable, Floats] = {}
        for method in self.options.methods:
            fits = self.backward(method, weighting, "best", shared)
            weighting.coefficients.update(
                {(method, n): fit.coefficients for n, fit in fits.items()}
            )
            if method == self.options.balancing:
                main = fits
        return weighting, main

    def analysis_weights(self, weights: Floats) -> Floats:
        """Keep the complete households, each divided by its chance of being complete."""
        terms, complete = self.sample.completeness, self.sample.complete
        if terms is None:
            return weights
        status = indicators(np.isin(np.arange(weights.shape[1]), complete).astype(np.intp), 2)
        # A resample may hold no incomplete pair. Its chances are then 1, and its fit is a dummy.
        some = (weights @ status[0] > 0)[:, None]
        counts = status[:, None] * np.where(some, weights, 1)
        fit = self.solver.solve(
            "completeness",
            terms,
            ("an incomplete pair", "a complete pair"),
            lambda start: fit_ordinal(terms.predictors, counts, start, self.solver.ridge(terms)),
        )
        chance = probabilities(fit[:, :1], fit[:, 1:] @ terms.predictors.x[complete].T)[1]
        return np.asarray(weights[:, complete] / np.where(some, chance, 1))

    def weighting(self, weights: Floats, with_propensities: bool) -> Weighting:
        result = Weighting(self.analysis_weights(weights), {}, {})
        for data in self.sample.stages:
            if not self.solver.penalised:
                refuse_empty_configurations(data, result.weights)
            if not with_propensities:
                continue
            if data.stage.learner is None:
                self._fit_propensity(data, result)
            else:
                result.cells[data.number] = learned_cells(data, result.weights, self.options.seed)
        return result

    def _fit_propensity(self, data: StageData, into: Weighting) -> None:
        weights, solver, predictors = into.weights, self.solver, data.margins.predictors
        treatments = member_treatments(data.received)

        def fit_margins(start: Floats | None) -> Solution:
            counts = indicators(treatments, 2)[:, None] * np.tile(weights, 2)
            solution = fit_ordinal(predictors, counts, start, solver.ridge(data.margins))
            if self.options.margins == "exchangeable":
                return fit_exchangeable(predictors, treatments, weights, solution)
            return solution

        key = ("margins", data.number)
        levels = ("no treatment", "the treatment")
        alpha = into.coefficients[key] = solver.solve(key, data.margins, levels, fit_margins)
        margins = Margins.from_model(predictors, alpha)
        key, terms = ("association", data.number), data.association
        log_odds = into.coefficients[key] = solver.solve(
            key,
            terms,
            (),
            lambda start: fit_association(
                terms.predictors, margins, data.received, weights, start, solver.ridge(terms)
            ),
        )
        into.cells[data.number] = margins.cells(terms.predictors, log_odds)

    def backward(
        self,
        method: Balancing,
        weighting: Weighting,
        policy: Policy,
        shared: dict[Hashable, Floats],
    ) -> dict[int, StageFit]:
        """Fit the stages from last to first. `shared` keeps fits that other calls can reuse."""
        fits, shares = {}, self.observed
        for data in reversed(self.sample.stages):
            fit = fits[data.number] = self._fit_stage(
                data, method, weighting, shares, policy, shared
            )
            if data.number > 1 and self.options.pseudo == "shift":
                thresholds, actual = data.index(fit.coefficients, "received")
                gain = data.index(fit.coefficients, policy)[1] - actual
                shares = shift(shares, thresholds, *map(data.repeats.expand, (actual, gain)))
            elif data.number > 1:
                shares = data.predict(fit.coefficients, policy)
        return fits

    def uniforms(self, stage: int, number: int) -> Floats:
        """One draw's uniform numbers (n,). Every replicate reuses them."""
        return generator(self.options.seed, "draws", stage, number).random(len(self.sample.columns))

    def _fit_stage(
        self,
        data: StageData,
        method: Balancing,
        weighting: Weighting,
        shares: Floats,
        policy: Policy,
        shared: dict[Hashable, Floats],
    ) -> StageFit:
        weights, last = weighting.weights, data.number == len(self.sample.stages)
        # The last stage's outcome is the same for every method and policy.
        outcome_key = (data.number,) if last else (data.number, method, policy)
        ridge = self.solver.outcome_ridge(outcome_key, data, shares, weights, self.level_names)
        balance = np.ones((1, weights.shape[1]))
        if method != "none":
            key = (data.number, "overlap" if method == "adjusted" else method)
            if key not in shared:
                shared[key] = balancing_weights(method, weighting.cells[data.number], data.received)
            balance = shared[key]

        def fit(key: Hashable, outcome: Floats, factor: Floats) -> Floats:
            if key not in shared:
                counts = outcome * (weights * factor)
                estimates = self.solver.solve(
                    key,
                    data.outcome,
                    self.level_names,
                    lambda start: fit_ordinal(data.outcome.predictors, counts, start, ridge),
                )
                shared[key] = data.untie(estimates)
            return shared[key]

        def wpom(outcome: Floats, number: int) -> tuple[Floats, Floats]:
            if method != "adjusted":
                return fit((*outcome_key, number, method), outcome, balance), balance
            first = fit((*outcome_key, number, "overlap"), outcome, balance)
            factor = balance * data.adjustment(first)
            return fit((*outcome_key, number, method), outcome, factor), factor

        if last or policy != "best" or self.options.pseudo != "draws":
            coefficients, factor = wpom(shares, 0)
        else:
            # The weights reported are the last draw's.
            drawn = []
            for number in range(self.options.draws):
                coefficients, factor = wpom(
                    draw(shares, self.uniforms(data.number, number)), number
                )
                drawn.append(coefficients)
            coefficients = np.mean(drawn, axis=0)
        return StageFit(coefficients, shares, factor)


def refuse_empty_configurations(data: StageData, weights: Floats, replicate: bool = True) -> None:
    empty = np.argwhere(~(weights @ indicators(data.received, 4).T > 0))
    if empty.size:
        row, configuration = empty[0]
        a_s, a_r = CONFIGURATIONS[configuration]
        raise RowFailure(
            int(row),
            f"stage {data.number} has an empty configuration: no household with weight has "
            f"{data.stage.treatment} = ({a_s},{a_r}), so its effect can't be estimated",
            "Broaden the sample or the definition of the treatment.",
            penalty_helps=replicate,
        )
