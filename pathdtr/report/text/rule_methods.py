"""How this run learned the treatment rule, in words."""

from collections.abc import Iterator

from pathdtr.report.text.estimator_methods import (
    outcome_regression,
    propensity_sentences,
    shifts_outcomes,
)
from pathdtr.report.text.labels import in_words, sample_size, who_of
from pathdtr.report.text.method_names import BALANCING, PSEUDO_UTILITY_PHRASES
from pathdtr.report.text.phrases import Wording
from pathdtr.report.text.treated import occasion
from pathdtr.results.stored import Results

_CORRECTED_VALUE = "the corrected value"
CRITERION = (
    "The criterion for stating a rule required a significant overall test. It also required either "
    "that one treatment was significantly best at each value of the effect modifiers, or "
    "significant evidence both of effect modification and of a gain over observed practice."
)


def rule_model(results: Results) -> str:
    """The method's name, with its citation."""
    if len(results.estimates.stages) > 1:
        model = "dynamic weighted proportional odds model (dWPOM"
    else:
        model = "weighted proportional odds model (WPOM"
    modified = "a modification of " * _is_modified(results)
    return f"{modified}the {model}; Jiang, Thompson and Wallace, 2024)"


def _is_modified(results: Results) -> bool:
    """The published method is for pairs, two levels of treatment and three of the outcome."""
    estimates = results.estimates
    is_alike = len(estimates.members) == 2 and len(estimates.levels) == 3
    changes_fit = set(_extensions(results)) - {_CORRECTED_VALUE}
    return bool(changes_fit) or estimates.members.is_ordered or not is_alike


def criterion_details(results: Results) -> Iterator[str]:
    """What `stated_rule` needs besides the `CRITERION` in brief."""
    whole = f"A {occasion(results)}'s" if len(results.estimates.stages) > 1 else "The"
    yield (
        f"No rule met the criterion unless the overall test was significant. {whole} whole rule "
        "met it if, in every profile of the effect modifiers, the best treatment had been "
        f"observed in similar {Wording(results).units}, and its odds ratio against each other "
        "treatment had a 95% interval above 1."
    )
    yield (
        "Otherwise we took as supported only the groups that showed a benefit, if others did not. "
        "Those groups had to be defined by variables that modified the effect in a Wald test, "
        "with a Bonferroni correction over all such tests. The rule had to improve on observed "
        "practice, and treatment had to help those whom it treats more than the rest."
    )
    if who_of(results).paired:
        yield "A rule for only one member needed evidence that this member benefited more."


def rule_sentences(results: Results) -> Iterator[str]:
    estimates, options = results.estimates, results.estimates.options
    stages, step = len(estimates.stages), occasion(results)
    over = f" over {stages} {step}s" if stages > 1 else ""
    yield (
        f"We estimated a treatment rule{over} "
        f"in {sample_size(results, Wording(results).units)} by {rule_model(results)}. The outcome "
        f"was modelled by {outcome_regression(results)}, with one part for the outcome without "
        "treatment and another for the effects of treatment given the effect modifiers."
    )
    yield from _balancing_sentences(results)
    if any(stage.specification.eligible for stage in estimates.stages):
        yield "Only those who had a decision entered its models."
    if stages > 1:
        pseudo = PSEUDO_UTILITY_PHRASES[options.pseudo].format(**vars(options))
        yield f"The last {step} was fitted first, and each earlier one was fitted to {pseudo}."
    if options.folds:
        yield f"Estimates are the means of {options.folds} fits that each left out one random fold."
    if options.rule == "pooled":
        shared = ["members"] * who_of(results).paired + [f"{step}s"] * (stages > 1)
        toward = f"what the {in_words(shared)} share" if shared else "zero"
        yield (
            f"Before treatments were chosen, the effects were shrunk toward {toward}, by a normal "
            "prior whose variances were uncertain and were averaged over."
        )
    if shifts_outcomes(results):
        yield (
            "The rule was valued by the outcome-shift estimator. Its value was corrected for its "
            "having been chosen on the same data, by learning it again under perturbed weights."
        )
    if extensions := _extensions(results):
        yield f"The pathdtr software adds to the published method {in_words(extensions)}."


def _extensions(results: Results) -> list[str]:
    options, several = results.estimates.options, len(results.estimates.stages) > 1
    is_used = {
        "the orthogonal fit": "orthogonal" in options.methods,
        "the fractional outcome": several and options.pseudo == "expected",
        "the shifted outcome": several and options.pseudo == "shift",
        "the shrinkage": options.rule == "pooled",
        _CORRECTED_VALUE: shifts_outcomes(results),
    }
    return [name for name in is_used if is_used[name]]


def _balancing_sentences(results: Results) -> Iterator[str]:
    estimates, options = results.estimates, results.estimates.options
    yield f"The effects were fitted with {BALANCING[options.balancing].phrase}."
    if others := [BALANCING[m].phrase for m in options.methods if m != options.balancing]:
        yield f"For comparison we also used {in_words(others)}."
    if any("Method " in BALANCING[method].phrase for method in options.methods):
        yield "The methods are numbered as in that paper."
    has_flexible_stage = any(stage.specification.flexible for stage in estimates.stages)
    if not shifts_outcomes(results):  # Otherwise that estimator's paragraph has said these.
        if options.methods != ("none",):
            yield from propensity_sentences(results)
        if has_flexible_stage:
            yield "Splines and pairwise products were added, with empirical-Bayes shrinkage."
        if options.symmetric and who_of(results).paired:
            yield "The model was symmetric in the two members, who shared one effect."
    if "adjusted" in options.methods and len(estimates.levels) != 3:
        yield (
            "The weights' adjustment, which was published for an outcome with three levels, was "
            "generalised as the Fisher information for the linear predictor."
        )
    if "adjusted" in options.methods and has_flexible_stage:
        yield "In a model with splines, that adjustment was normalised within each row."
    uses_overlap = {"independent", "overlap", "adjusted"} & set(options.methods)
    if estimates.members.is_ordered and uses_overlap:
        yield "Overlap weights were generalised as inverse propensities, normalised in each row."
