"""How this run estimated the strategies' probabilities, and their uncertainty, in words."""

import re
from collections.abc import Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.basics.thresholds import ADAPTIVE_ALPHA, CROSS_FITTING_FOLDS
from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.strategies import counted_units, dated_variables
from pathdtr.report.text.treated import at_level, occasion, occasions, treated
from pathdtr.results.stored import Results, Variance

# What was fitted for each table that can need the penalty.
_PENALISED_FITS = {
    "value": "the values of the strategies or of the learned rule",
    "contrasts": "the subgroups",
    "evaluators": "the checks of the main estimate",
    "trajectory": "the outcome at earlier waves",
    "members": "the direct and spillover effects",
    "trials": "the comparison of the trials",
    "cuts": "the test of proportional odds",
}
# Fay's replicates serve a strategy's variance as they are if rho is in this range.
_USABLE_RHO = (0.265, 0.75)
# Of 100 perturbations: 1 / sqrt(2 * 99).
_MONTE_CARLO_ERROR = (
    "a Monte Carlo error of about 7% in a standard error, for which the intervals allow by a t "
    "distribution with at most 99 degrees of freedom"
)


def shifts_outcomes(results: Results) -> bool:
    """The first release valued strategies by the models' predictions instead."""
    return bool(results.description.values) and not results.description.optimistic


def outcome_regression(results: Results) -> str:
    if (levels := len(results.estimates.levels)) == 2:
        return "logistic regression"
    of = f"its {levels} ordered levels"
    if results.counts_members:
        of = "whether neither, one or both members had it"
    return f"proportional odds regression (McCullagh, 1980) of {of}"


def propensity_sentences(results: Results) -> Iterator[str]:
    estimates, stages = results.estimates, list(enumerate(results.estimates.stages, 1))
    if not all(stage.learner for _, stage in stages):
        if who_of(results).paired:
            margins = {
                "independence": "a logistic regression pooled over both members",
                "exchangeable": "logistic GEE with an exchangeable working correlation",
            }[estimates.options.margins]
            yield (
                f"The joint propensity score of the members' treatments combined {margins} with a "
                "log-linear model of their odds ratio (Lipsitz, Laird and Harrington, 1991)."
            )
        else:
            of = f" of any {_treatment(results)}" * estimates.members.is_ordered
            yield f"The propensity score came from a logistic regression{of}."
        if estimates.members.is_ordered:
            yield _level_models(results)
    for number, stage in stages:
        if stage.learner:
            yield (
                f"At {occasions(results, [number])}, the propensity score came from "
                f"{stage.learner}, cross-fitted in {CROSS_FITTING_FOLDS} folds."
            )


def _treatment(results: Results) -> str:
    return Wording(results).given.treatment or "treatment"


def _level_models(results: Results) -> str:
    _, _, *higher = results.estimates.members.levels
    models = "Further logistic regressions modelled each higher level"
    if len(higher) == 1:
        models = f"A further logistic regression modelled {at_level(results, higher[0])}"
    return f"{models} among those who {treated(results)} (a continuation-ratio model)."


def _effects(results: Results) -> str:
    estimates = results.estimates
    text = "the effect of treatment"
    if who_of(results).paired:
        text = "the effect of each member's treatment"
    if estimates.members.is_ordered:
        text += " at each level"
    if who_of(results).paired:
        joint = [
            number
            for number, stage in enumerate(estimates.stages, 1)
            if stage.model.blips["both"].names
        ]
        if not joint:
            return f"{text}, the two being taken to add up on the log-odds scale"
        text += ", and their interaction"
        if len(joint) < len(estimates.stages):
            text += f" at {occasions(results, joint)}"
    return text


def _model_sentences(results: Results) -> Iterator[str]:
    estimates, several = results.estimates, len(results.estimates.stages) > 1
    options = estimates.options
    confounders = "the confounders and for " if dated_variables(results, "treatment_free") else ""
    we = f"At each {occasion(results)} we" if several else "We"
    yield (
        f"{we} modelled the outcome by {outcome_regression(results)}, with terms for {confounders}"
        f"{_effects(results)}."
    )
    modifiers = []
    if any(stage.specification.tailoring for stage in estimates.stages):
        modifiers.append("the effect modifiers")
    if options.policies or options.subgroups:
        kinds = [name for name in ("policies", "subgroups") if getattr(options, name)]
        defined = in_words(kinds).replace("policies", "named strategies")
        modifiers.append(f"the variables that define the {defined}")
    if modifiers:
        yield f"The effect could vary with {' and with '.join(modifiers)}."
    else:
        yield "The effect was taken to be the same for everyone, on the log-odds scale."
    if flexible := [
        n for n, stage in enumerate(estimates.stages, 1) if stage.specification.flexible
    ]:
        yield (
            f"At {occasions(results, flexible)}, splines and pairwise products of the confounders "
            "were added, with empirical-Bayes shrinkage."
        )
    if options.symmetric:
        yield "The model was symmetric in the two members, who shared one effect."
    yield (
        "To adjust further for confounding, the model included balancing covariates: the treatment "
        "terms, averaged over the possible treatments with weights based on the propensity score."
    )
    yield from propensity_sentences(results)


def _shift_sentences(results: Results) -> Iterator[str]:
    several = len(results.estimates.stages) > 1
    order = f" We did this from the last {occasion(results)} back to the first." if several else ""
    yield (
        "To estimate the probability under a strategy, we shifted each observed outcome, on the "
        "model's latent (log-odds) scale, by the estimated effect of the treatment that the "
        "strategy assigns in place of the one received. That gives each observation a probability "
        f"of the outcome.{order} We then averaged these probabilities over the sample. This "
        "outcome-shift estimator extends the method of Jiang, Thompson and Wallace (2024), and the "
        "Supplement gives its equations. It was developed for the pathdtr software, and it relies "
        "on a correct outcome model."
    )
    if results.counts_members:
        yield "A member's probability is the expected share of members who have the outcome."


def tmle_name(results: Results) -> str:
    several = len(results.estimates.stages) > 1
    return f"{'longitudinal ' * several}targeted minimum loss-based estimation"


def _enough(results: Results) -> str:
    followers, cases = results.thresholds.fewest_followers, results.thresholds.fewest_cases
    return (
        f"an effective number of at least {followers:g} adherers, with at least {cases:g} events "
        f"and {cases:g} non-events"
    )


def _tmle_sentences(results: Results) -> Iterator[str]:
    thresholds, several = results.thresholds, len(results.estimates.stages) > 1
    regressions = "a sequence of logistic regressions" if several else "a logistic regression"
    yield (
        f"TMLE updates {regressions} of the outcome, on the same terms as the outcome model, by "
        "the propensity scores of those who adhered to the strategy. It is consistent if either "
        "set of models is correct. The probability of adhering was truncated below at "
        f"{thresholds.least_propensity:g}. We also give the mean outcome among those adherers, "
        "both weighted by the inverse of that probability and crude (not adjusted for "
        f"confounding). These three estimates required {_enough(results)}."
    )
    if any(row["gap_p_value"] is not None for row in results.tables["evaluators"]):
        yield "We tested the difference between the outcome-shift estimate and TMLE's."


def has_checks(results: Results) -> bool:
    """Did enough adhere to some strategy of treating for TMLE or the adherers' means?"""
    others = [row for row in results.tables.get("evaluators", ()) if row["evaluator"] != "blips"]
    return any(row["valued"] for row in others if row["policy"] != NO_ONE)


def estimator_paragraphs(results: Results) -> list[str]:
    """The models', the main estimator's, and then that of the estimates that check it."""
    if not shifts_outcomes(results):
        return []
    models, shift = " ".join(_model_sentences(results)), " ".join(_shift_sentences(results))
    if not results.tables.get("evaluators"):
        return [models, shift]
    tmle = f"{tmle_name(results)} (TMLE; van der Laan and Gruber, 2012)"
    is_main = results.estimates.options.evaluator == "tmle"
    if not is_main and not has_checks(results):
        too_few = "Too few adhered to any strategy of treatment for a crude estimate or a check"
        return [models, f"{shift} {too_few} by {tmle}. These required {_enough(results)}."]
    details = " ".join(_tmle_sentences(results))
    if is_main:
        second = f"We compared these with a second estimator. {shift}"
        return [models, f"The main estimates came from {tmle}. {details}", second]
    check = f"As a check that relies less on the outcome model, we used {tmle}. {details}"
    return [models, shift, check]


def has_variance_bound(results: Results) -> bool:
    return any(row["floored"] for row in results.tables.get("contrasts", ()))


def sparse_data_sentences(results: Results) -> Iterator[str]:
    estimates, penalty = results.estimates, "a weak normal penalty (SD 2.5 on the log-odds scale)"
    tables = {note.facts["table"] for note in results.notes if note.kind == "table penalised"}
    if estimates.penalised:
        reason = ", because a fit failed without it" if estimates.options.penalty == "auto" else ""
        yield f"The coefficients of every model had {penalty}{reason}."
    elif fits := [words for table, words in _PENALISED_FITS.items() if table in tables]:
        yield (
            f"Some models could not be fitted to such sparse data without {penalty}, which draws "
            f"poorly determined coefficients toward zero. It was used for: {'; '.join(fits)}."
        )
    if has_variance_bound(results):
        yield (
            f"Where an estimate rested on few {Wording(results).units}, its variance was raised to "
            "a model-based lower bound (see the Supplement)."
        )


def _design_in_words(results: Results) -> str:
    variance = results.estimates.variance
    source = variance.description
    if variance.method == "fay":
        source += " (Judkins, 1990)"
    if variance.replicates:
        centre = "full-sample estimate" if variance.centre == "full" else "replicates' mean"
        source += f", refitting the models in each and centring on the {centre}"
    return source


def _replicates_serve_as_they_are(variance: Variance) -> bool:
    if rho := re.search(r"rho = ([\d.]+)", variance.description):
        return _USABLE_RHO[0] < float(rho[1]) <= _USABLE_RHO[1]
    return variance.method == "sdr"


def _weight_sentences(results: Results) -> Iterator[str]:
    estimates = results.estimates
    if not estimates.variance.weight:
        return
    yield "Every model was weighted by the survey weight."
    for line in results.provenance.derivation:
        if line.startswith("weight: a household's"):
            yield f"{capitalised(line.removeprefix('weight: '))}."


def variance_sentences(results: Results) -> list[str]:
    """A strategy's variance comes from perturbed weights, whatever gave the coefficients'."""
    estimates, variance = results.estimates, results.estimates.variance
    has_values = shifts_outcomes(results)
    sentences = list(_weight_sentences(results))
    if variance.kind == "none":
        return [*sentences, "Standard errors were not computed."]
    if variance.kind == "replicate" or not has_values:
        sentences.append(f"Standard errors came from {_design_in_words(results)}.")
        if len(estimates.starts) > 1 and variance.supplied:
            sentences.append(
                "Each replicate was taken to stand for the same subsample in every trial."
            )
        if has_values and not _replicates_serve_as_they_are(variance):
            sentences.append(
                "For the strategies, those replicates were rescaled or combined into moderate "
                "perturbations of the weights that imply the same variance. Any combining gave 100 "
                f"perturbations, which leave {_MONTE_CARLO_ERROR}."
            )
    else:
        sentences.append(
            "Standard errors of the strategies' probabilities came from refitting the models under "
            "100 random perturbations of the weights (a wild bootstrap). Each weight was "
            "multiplied by 0.3 or 1.7, and the estimates' spread was divided by 0.7, the "
            f"multipliers' SD. That number of perturbations leaves {_MONTE_CARLO_ERROR}."
        )
    if has_values or (variance.replicates and "orthogonal" in estimates.options.methods):
        sentences.append("The balancing covariates were held at their full-sample values.")
    if estimates.rows_share:
        owner = "pair" if who_of(results).paired else "person"
        if estimates.rows_share == "cluster":
            owner = "cluster"
        sentences.append(
            f"The {counted_units(results)} of one {owner} were kept together in every variance."
        )
    if variance.kind == "replicate" or not has_values:
        distribution = "the normal distribution"
        if variance.df is not None:
            distribution = f"the t distribution with {variance.df:g} degrees of freedom"
        if estimates.completed_tables > 1:
            distribution += ", with an allowance for imputation"
        sentences.append(f"Confidence intervals (CIs) used {distribution}.")
    return [*sentences, *_interval_sentences(results)]


def coefficient_variance_sentences(results: Results) -> Iterator[str]:
    """Where the coefficients' variances are not made as `variance_sentences` says."""
    estimates, variance = results.estimates, results.estimates.variance
    if variance.kind not in ("none", "replicate") and shifts_outcomes(results):
        yield f"Standard errors of the models' coefficients came from {_design_in_words(results)}."
    if variance.kind == "adaptive":
        sizes = in_words([str(stage.resample_size) for stage in estimates.stages])
        yield (
            "For the effects' coefficients, an adaptive m-out-of-n bootstrap (Chakraborty, Laber "
            f"and Zhao, 2013) was used instead, with alpha = {ADAPTIVE_ALPHA} and m = {sizes} by "
            f"{occasion(results)}; their intervals used its percentiles."
        )


def _interval_sentences(results: Results) -> Iterator[str]:
    if results.description.joint_intervals:
        yield (
            "The 95% interval of a probability was computed on the log-odds scale. Those of a "
            "difference and of its ratio came from one joint confidence region for the two "
            "probabilities, and need not be symmetric."
        )
    elif shifts_outcomes(results):
        yield (
            "Each 95% limit of a difference is the wider of those computed on the scales of "
            "probability and of log odds."
        )
