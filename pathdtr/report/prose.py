"""The methods in words, written from the results and the actual settings."""

from pathdtr.inference.intervals import ADAPTIVE_ALPHA
from pathdtr.regime.learned import FOLDS
from pathdtr.report.wording import METHOD_PHRASES, Labels, in_words
from pathdtr.results.records import Results

_REFERENCES = {
    "Jiang, Thompson and Wallace": "Jiang C, Thompson M, Wallace M. Estimating dynamic treatment "
    "regimes for ordinal outcomes with household interference: application in household smoking "
    "cessation. Statistical Methods in Medical Research, 2024. doi:10.1177/09622802241242313",
    "McCullagh": "McCullagh P. Regression models for ordinal data. Journal of the Royal "
    "Statistical Society B, 1980; 42: 109-142.",
    "Lipsitz": "Lipsitz SR, Laird NM, Harrington DP. Generalized estimating equations for "
    "correlated binary data: using the odds ratio as a measure of association. Biometrika, 1991; "
    "78: 153-160.",
    "Judkins": "Judkins DR. Fay's method for variance estimation. Journal of Official Statistics, "
    "1990; 6: 223-239.",
    "Chakraborty": "Chakraborty B, Laber EB, Zhao Y. Inference for optimal dynamic treatment "
    "regimes using an adaptive m-out-of-n bootstrap scheme. Biometrics, 2013; 69: 714-723.",
    "Brant": "Brant R. Assessing proportionality in the proportional odds model for ordinal "
    "logistic regression. Biometrics, 1990; 46: 1171-1178.",
}


def method_sentences(results: Results) -> list[str]:
    estimates, labels = results.estimates, Labels(results)
    options, stages = estimates.options, estimates.stages
    several, levels = len(stages) > 1, len(estimates.levels)
    sentences = [
        f"We estimated a household treatment regime with {len(stages)} stage{'s' * several} in "
        f"{estimates.households:,} two-person households by the {'dynamic ' * several}weighted "
        f"proportional odds model ({'d' * several}WPOM; Jiang, Thompson and Wallace, 2024), using "
        f"pathdtr {results.versions['pathdtr']}.",
        f"The outcome ({labels.column(estimates.outcome)}) had {levels} ordered levels "
        f"({', '.join(labels.outcome_levels)}), and was modelled by "
        + ("proportional odds (McCullagh, 1980)" if levels > 2 else "logistic regression")
        + " with a treatment-free part and blips for treating each member and both.",
        f"The main analysis used {METHOD_PHRASES[options.balancing]}.",
    ]
    if others := [METHOD_PHRASES[m] for m in options.methods if m != options.balancing]:
        sentences.append(f"For comparison we also used {in_words(others)}.")
    if options.methods != ("none",) and not all(stage.learner for stage in stages):
        margins = {
            "independence": "a logistic regression pooled over both members",
            "exchangeable": "logistic GEE with an exchangeable working correlation",
        }[options.margins]
        sentences.append(
            f"The joint propensity of the members' treatments combined {margins} with a log-linear "
            "model of their odds ratio (Lipsitz, Laird and Harrington, 1991)."
        )
    if several:
        pseudo = {
            "expected": "the next stage's fitted outcome probabilities under its recommended "
            "treatments, as a fractional outcome (pathdtr's replacement for the paper's random "
            "draws)",
            "draws": f"{options.draws} random draws (seed {options.seed}) from the next stage's "
            "fitted outcome probabilities under its recommended treatments, averaging the "
            "estimates",
            "shift": "the next stage's outcome, raised on the latent scale by its regret "
            "(an extension in pathdtr)",
        }[options.pseudo]
        sentences.append(f"Stages were fitted backwards, each earlier one to {pseudo}.")
    sentences += _extensions(results)
    sentences += _variance_sentences(results)
    if any(stage.brant.p_value is not None for stage in stages):
        sentences.append("Proportional odds was checked by the test of Brant (1990).")
    if options.min_count > 1:
        sentences.append(f"Counts below {options.min_count}, other than zero, are suppressed.")
    return sentences


def _extensions(results: Results) -> list[str]:
    options, stages = results.estimates.options, list(enumerate(results.estimates.stages, 1))
    flexible = [str(number) for number, stage in stages if stage.specification.flexible]
    used = {
        f"At stage {in_words(flexible or [''])}, splines and pairwise products were added to the "
        "treatment-free part, with empirical-Bayes shrinkage"
        + ", and the weights' adjustment was normalised within each household"
        * ("adjusted" in options.methods): flexible,
        **{
            f"At stage {number}, joint propensities came from {stage.learner}, cross-fitted in "
            f"{FOLDS} folds": stage.learner
            for number, stage in stages
        },
        "The weights' adjustment used the Fisher information for the index, which generalises the "
        "paper's three-level factor": len(results.estimates.levels) != 3
        and "adjusted" in options.methods,
        "The model was symmetric in the two members, who shared one blip": options.symmetric,
        "Complete pairs were weighted by the inverse of their probability of being complete, from "
        f"a logistic regression on {options.completeness}": options.completeness,
        "Effects had a weak normal penalty, with SD 2.5 on the log-odds scale"
        + ", because a fit failed without it"
        * (options.penalty == "auto"): results.estimates.penalised,
        "Recommendations came from blips shrunk toward what members and stages had in common, by "
        "a normal prior whose four scales were averaged over": options.rule == "pooled",
        "Whether any treatment mattered was judged by a design-based score test of all "
        "blips": results.description.headline.overall,
        "Regimes were valued by shifting each household's observed outcome by its blips, and the "
        "estimated regime's value was corrected for its having been chosen on the same data, using "
        "perturbed weights": results.description.values and not results.description.optimistic,
    }
    sentences = [f"{text} (an extension in pathdtr)." for text, on in used.items() if on]
    if options.folds:
        sentences.append(
            f"Estimates are the means of {options.folds} fits that each left out one random fold."
        )
    return sentences


def _variance_sentences(results: Results) -> list[str]:
    variance = results.estimates.variance
    sentences = ["Every model was weighted by the household's survey weight."] * bool(
        variance.weight
    )
    if variance.kind == "none":
        return [*sentences, "Standard errors were not computed."]
    source = variance.description + " (Judkins, 1990)" * variance.description.startswith("Fay")
    if variance.replicates:
        centre = "full-sample estimate" if variance.centre == "full" else "replicates' mean"
        source += f", repeating the whole procedure in each and centring on the {centre}"
    df = (
        "the normal distribution"
        if variance.df is None
        else f"t with {variance.df:g} degrees of freedom"
    )
    sentences.append(f"Standard errors came from {source}; 95% intervals used {df}.")
    if variance.kind == "adaptive":
        sizes = in_words([str(stage.resample_size) for stage in results.estimates.stages])
        sentences.append(
            "For the blips, an adaptive m-out-of-n bootstrap (Chakraborty, Laber and Zhao, 2013) "
            f"was used instead, with alpha = {ADAPTIVE_ALPHA} and m = {sizes} by stage; their "
            "intervals used its percentiles."
        )
    return sentences


def references(text: str) -> list[str]:
    return [entry for author, entry in _REFERENCES.items() if author in text]
