"""The main function."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields
from functools import cache
from typing import Any

import pandas as pd

from pathdtr.analysis.inference.analysis import analyse
from pathdtr.analysis.inference.runner import Runner
from pathdtr.analysis.secondary.secondary_analyses import rule_findings, secondary_analyses
from pathdtr.analysis.setup.setup import Setup
from pathdtr.api.fit import Fit
from pathdtr.api.variants import Proposal, Question, propose, run_variant
from pathdtr.basics.errors import PathdtrError, warn
from pathdtr.estimation.problem.options import (
    Balancing,
    Better,
    EvaluatorName,
    Inference,
    MarginModel,
    Options,
    Penalty,
    Pseudo,
    RuleName,
)
from pathdtr.estimation.stages.stage import Stage
from pathdtr.report.tables.sensitivity import overall_rows
from pathdtr.report.text.labels import WHO
from pathdtr.report.text.notes import sentences
from pathdtr.results.description import describe, headline_alone
from pathdtr.results.estimates import estimates_of, with_brant_tests
from pathdtr.results.stored import Results, Row
from pathdtr.results.tables.catalogue import further_fits
from pathdtr.results.tables.members import members_alone
from pathdtr.results.tables.profiles import profile_grid
from pathdtr.survey.design import SurveyDesign


def dwpom(
    households: pd.DataFrame | Sequence[pd.DataFrame],
    stages: Stage | Sequence[Stage],
    outcome: str = "utility",
    *,
    balancing: Balancing = "adjusted",
    compare: Sequence[Balancing] = (),
    design: SurveyDesign | None = None,
    pseudo: Pseudo = "expected",
    rule: RuleName = "estimated",
    draws: int = 15,
    seed: int = 1,
    inference: Inference = "auto",
    resamples: int = 500,
    margins: MarginModel = "independence",
    penalty: Penalty = "auto",
    folds: int | None = None,
    completeness: str | None = None,
    symmetric: bool = False,
    relabellings: int | None = None,
    min_count: int = 10,
    imputations: int | None = None,
    policies: Mapping[str, str | Sequence[str]] | None = None,
    subgroups: Sequence[str] = (),
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    jobs: int | None = None,
    better: Better = "higher",
    suffixes: Sequence[str] | None = None,
    evaluator: EvaluatorName = "blips",
    cluster: str | None = None,
) -> Fit:
    """Estimate an optimal dynamic treatment regime for pairs, or for single people, by dWPOM.

    dWPOM is the dynamic weighted proportional odds model; with one stage it is WPOM. Each stage's
    model is logit P(outcome <= c) = threshold_c - treatment-free part - blip. The blip is the log
    odds ratio of a better outcome under the treatments received, against none, given the history
    and the best treatment at later stages. The stages are fitted from last to first, and the
    estimated rule chooses the treatments with the largest blip. The estimates are causal only with
    no unmeasured confounding, positivity, no interference between households, a correct blip, and
    a correct treatment-free or propensity model. That double robustness is approximate.

    The defaults are the paper's method (its Method IV), except that `pseudo="expected"` takes the
    expectation of its random draws. We recommend `balancing="orthogonal"`, `pseudo="shift"` and
    `rule="pooled"`, as in the plans `path_pairs` and `path_people`. These three are ours, and do
    better in our simulations of a few hundred pairs, few of them treated. But the pooled rule can
    lose where members or stages truly differ.

    Parameters
    ----------
    households : DataFrame or list of DataFrame
        One row for each household, with `x_s`, `x_r` and their sum `x_h`; or one for each person,
        with plain columns. A list holds tables that were completed by multiple imputation, whose
        results are pooled by Rubin's rules.
    stages : Stage or list of Stage
        The decision points, earliest first.
    outcome : str
        The ordinal outcome (the paper's utility): consecutive whole numbers, or an ordered
        Categorical. See `better`.
    balancing : {"none", "independent", "ipw", "overlap", "adjusted", "orthogonal"}
        How the propensity score adjusts for confounding: not at all (Q-learning); by overlap
        weights that take the members as independent; by inverse probability weights; by overlap
        weights; by those adjusted for the outcome's information; or by an added covariate.
    compare : list of str
        Other methods to report beside it. They share its propensity fits.
    design : SurveyDesign, optional
        The survey's weights and replicates. Without it the rows are a simple random sample.
    pseudo : {"expected", "draws", "shift"}
        The pseudo-outcome of the earlier stages: the next stage's fitted probabilities under its
        rule; random draws from those; or the observed outcome, raised by the regret.
    rule : {"estimated", "pooled"}
        The recommendations come from the blips as estimated, or from blips that are shrunk toward
        what members and stages have in common. The table of blips is the same for both.
    draws : int
        How many draws are fitted and averaged, if `pseudo` is "draws".
    seed : int
        For everything random.
    inference : {"auto", "replicate", "sandwich", "bootstrap", "adaptive", "none"}
        "auto" uses the design's replicates; without any, a sandwich for one stage and a
        bootstrap of `resamples` for several. "adaptive" is the m-out-of-n bootstrap.
    resamples : int
        The size of that bootstrap.
    margins : {"independence", "exchangeable"}
        The propensity model's working correlation. "exchangeable" is far slower.
    penalty : {"auto", "none", "weak"}
        "weak" is a ridge penalty that keeps estimates finite in sparse data. "auto" uses it,
        throughout, only if a fit fails without it.
    folds : int, optional
        Average the fits that each leave out one of this many random folds.
    completeness : str, optional
        A formula of baseline variables. Rows with blanks are then incomplete pairs, and the
        complete ones are weighted by the inverse of their probability of being complete.
    symmetric : bool
        Give s and r one blip, so that it doesn't matter which member is which.
    relabellings : int, optional
        Also refit this many times with s and r exchanged at random, for the report.
    min_count : int
        Counts below this are suppressed in every output. 0 suppresses none.
    imputations : int, optional
        Impute blank covariates and treatments this many times, and pool by Rubin's rules.
    policies : dict, optional
        Under each name, who is treated: a condition for each stage, or one for all, as in
        `Stage.eligible`. "1" is everyone and "0" no one. For an ordered treatment, write
        "Daily if age < 35". See `fit.table("contrasts")`.
    subgroups : list of str
        Variables that are known before the first decision, within whose groups to value them.
    variants : dict, optional
        Sensitivity analyses: under each name, the arguments of this function that differ.
    jobs : int, optional
        Worker processes for the replicates; -1 is one for each core. By default all cores are
        used if the work is long. Results don't depend on it.
    better : {"higher", "lower"}
        Which end of the outcome is good. With "lower", as for relapse, the fit is that of the
        reversed outcome: a positive blip is still a benefit, and each level keeps its name.
    suffixes : two str, optional
        The table's own endings for members s and r, as in ["_w", "_h"]. Formulas and `recommend`
        then use those. Where `_h` is a member's, the sum of both is `x_sum`.
    evaluator : {"blips", "tmle"}
        The main estimator of a policy's value: a shift by the blips, or longitudinal TMLE.
        TMLE does not need the right blips, but is less precise, and needs enough who followed the
        policy throughout. Each checks the other; see `fit.table("evaluators")`.
    cluster : str, optional
        The column that says whose each row is, where a person or pair has several, as in stacked
        trials. Variances, folds and imputations keep their rows together, and thresholds and
        `min_count` count them once. A table made with `starts` names its own.

    Returns
    -------
    Fit
        The blips and the rule, each policy's value, the diagnostics and the reports.

    Raises
    ------
    PathdtrError
        For bad input, and for a model that can't be estimated in the sample or a replicate.

    Examples
    --------
    In these synthetic data the young vape more, and vaping helps only them: the blip is
    -1 + 2 x young.

    >>> import numpy as np, pandas as pd, pathdtr
    >>> rng = np.random.default_rng(1)
    >>> young = rng.integers(2, size=4000)
    >>> vapes = rng.binomial(1, 0.2 + 0.3 * young)
    >>> latent = -0.5 * young + vapes * (-1 + 2 * young) + rng.logistic(size=4000)
    >>> status = 1 + np.digitize(latent, [0, 1])  # Smokes, has cut down, has quit.
    >>> people = pd.DataFrame({"young": young, "vapes": vapes, "status": status})
    >>> stage = pathdtr.Stage("vapes", treatment_free="young", blip="young", propensity="young")
    >>> fit = pathdtr.dwpom(
    ...     people, stage, "status", balancing="orthogonal", policies={"Young only": "young == 1"}
    ... )
    >>> fit.blips[["term", "estimate"]].round(1)
            term  estimate
    0  Intercept      -1.0
    1      young       2.1
    """
    given = locals()
    options = Options(**{option.name: given[option.name] for option in fields(Options)})
    if jobs is not None and (not isinstance(jobs, int) or jobs == 0 or jobs < -1):
        raise PathdtrError("`jobs` must be a number of workers, or -1 for one on each core.")
    main, runner = Question(households, stages, outcome, design, options), Runner(jobs)
    proposals = list(propose(main, variants or {}))
    fit = fit_regime(main.set_up(runner), runner, proposals)
    warn(sentences(fit._estimates.notes, WHO[fit._estimates.unit]))
    return fit


def fit_regime(setup: Setup, runner: Runner, proposals: Sequence[Proposal] = ()) -> Fit:
    analysis = analyse(setup, runner)
    estimates = estimates_of(analysis)
    rule = cache(lambda: rule_findings(analysis))
    # These are run now, since the user's tables may have changed by the time they are wanted.
    runs = runner.each("Running variants", run_variant, proposals)
    warn(f"The variant '{run.variant.name}' can't be run. {run.error}" for run in runs if run.error)

    def results() -> Results:
        secondary = secondary_analyses(analysis, rule(), further_fits())
        return describe(analysis, estimates, secondary, runs)

    quick_rows: dict[str, Callable[[], Iterable[Row]]] = {
        "overall": lambda: overall_rows(headline_alone(analysis, rule())),
        "members": cache(lambda: members_alone(analysis)),
    }

    @cache
    def quick_profiles(stage: int) -> pd.DataFrame:
        grid, _ = profile_grid(analysis, analysis.first.problem.stages[stage - 1])
        return grid

    return Fit(
        estimates,
        results,
        quick_rows=quick_rows,
        with_brant_tests=lambda: with_brant_tests(estimates, analysis.brant),
        quick_profiles=quick_profiles,
    )
