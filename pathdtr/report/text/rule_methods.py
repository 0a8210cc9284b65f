"""How this run learned the treatment rule, in words."""

from collections.abc import Iterator

from pathdtr.report.text.estimator_methods import (
    outcome_regression,
    propensity_sentences,
    shifts_outcomes,
)
from pathdtr.report.text.labels import in_words, sample_size, shrunk_toward, who_of
from pathdtr.report.text.method_names import BALANCING, PSEUDO_UTILITY_PHRASES
from pathdtr.report.text.phrases import Wording
from pathdtr.results.stored import Results


def rule_model(results: Results) -> str:
    """The method's name, with its citation."""
    if len(results.estimates.stages) > 1:
        model = "dynamic weighted proportional odds model (dWPOM"
    else:
        model = "weighted proportional odds model (WPOM"
    return f"the {model}; Jiang, Thompson and Wallace, 2024)"


def rule_sentences(results: Results) -> Iterator[str]:
    estimates, options = results.estimates, results.estimates.options
    stages = f" with {len(estimates.stages)} stages" if len(estimates.stages) > 1 else ""
    yield (
        f"We estimated a treatment rule{stages} "
        f"in {sample_size(results, Wording(results).units)} by {rule_model(results)}. The outcome "
        f"was modelled by {outcome_regression(results)}, with a treatment-free part and blips, "
        "which are the effects of treatment given the effect modifiers."
    )
    yield from _balancing_sentences(results)
    if any(stage.specification.eligible for stage in estimates.stages):
        yield "Only those eligible at a stage had a decision there, and entered its models."
    if len(estimates.stages) > 1:
        pseudo = PSEUDO_UTILITY_PHRASES[options.pseudo].format(**vars(options))
        yield f"Stages were fitted backwards, each earlier one to {pseudo}."
    if options.folds:
        yield f"Estimates are the means of {options.folds} fits that each left out one random fold."
    if options.rule == "pooled":
        yield (
            f"Recommendations came from blips shrunk toward {shrunk_toward(results)}, by a normal "
            "prior whose four scales were averaged over (an extension in pathdtr)."
        )
    if shifts_outcomes(results):
        yield (
            "The rule was valued by the outcome-shift estimator. Its value was corrected for its "
            "having been chosen on the same data, by learning it again under perturbed weights (an "
            "extension in pathdtr)."
        )


def _balancing_sentences(results: Results) -> Iterator[str]:
    estimates, options = results.estimates, results.estimates.options
    yield f"The blips were fitted with {BALANCING[options.balancing].phrase}."
    if others := [BALANCING[m].phrase for m in options.methods if m != options.balancing]:
        yield f"For comparison we also used {in_words(others)}."
    has_flexible_stage = any(stage.specification.flexible for stage in estimates.stages)
    if not shifts_outcomes(results):  # Otherwise that estimator's paragraph has said these.
        if options.methods != ("none",):
            yield from propensity_sentences(results)
        if has_flexible_stage:
            yield "Splines and pairwise products were added, with empirical-Bayes shrinkage."
        if options.symmetric and who_of(results).paired:
            yield "The model was symmetric in the two members, who shared one blip."
    if "adjusted" in options.methods and len(estimates.levels) != 3:
        yield (
            "The weights' adjustment used the Fisher information for the linear predictor, which "
            "generalises the published three-level factor."
        )
    if "adjusted" in options.methods and has_flexible_stage:
        yield "At a stage with splines, that adjustment was normalised within each row."
    uses_overlap = {"independent", "overlap", "adjusted"} & set(options.methods)
    if estimates.members.is_ordered and uses_overlap:
        yield "Overlap weights were generalised as inverse propensities, normalised in each row."
