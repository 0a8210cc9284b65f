"""The methods in words, written from the results and the actual settings."""

from collections.abc import Iterator

from pathdtr.basics.thresholds import ADAPTIVE_ALPHA, CROSS_FITTING_FOLDS
from pathdtr.report.text.checks import check_sentences
from pathdtr.report.text.dropout import dropout_sentences, has_censoring_weights
from pathdtr.report.text.labels import Labels, counted, in_words, sample_size, shrunk_toward
from pathdtr.report.text.method_names import BALANCING, PSEUDO_UTILITY_PHRASES
from pathdtr.report.text.numbers import percent
from pathdtr.results.stored import Results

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
    "Barnard": "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. "
    "Biometrika, 1999; 86: 948-955.",
    "Korn": "Korn EL, Graubard BI. Confidence intervals for proportions with small expected number "
    "of positive counts estimated from survey data. Survey Methodology, 1998; 24: 193-201.",
    "VanderWeele": "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: "
    "introducing the E-value. Annals of Internal Medicine, 2017; 167: 268-274.",
    "Brant": "Brant R. Assessing proportionality in the proportional odds model for ordinal "
    "logistic regression. Biometrics, 1990; 46: 1171-1178.",
}


CHECKS = "Checks and further analyses"
_NO_OTHER_BLANKS = "The table had no other blanks in the model's variables."
_UNKNOWN_AS_LOST = (
    "Those with a model variable unknown at the first stage were left out, as the sample flow "
    "shows; an unknown answer at a later wave counted as a loss at that wave."
)


def method_paragraphs(results: Results) -> dict[str, str]:
    """Each paragraph under its heading."""
    sample = [results.provenance.pairing] if results.provenance.pairing else []
    sample += [*dropout_sentences(results), missing_sentence(results)]
    if (minimum := results.estimates.options.min_count) > 1:
        sample.append(f"Counts below {minimum}, other than zero, are suppressed.")
    paragraphs = {
        "Sample": sample,
        "Model": _model_sentences(results),
        "Methods that are pathdtr's own": list(_extensions(results)),
        "Covariates": list(_covariate_sentences(results)),
        "Standard errors": variance_sentences(results),
        CHECKS: list(check_sentences(results)),
    }
    return {title: " ".join(sentences) for title, sentences in paragraphs.items() if sentences}


def missing_sentence(results: Results) -> str:
    estimates, missing = results.estimates, results.tables.get("missing")
    if (count := estimates.completed_tables) == 1:
        if estimates.options.completeness:
            return "Incomplete rows were left out, and the complete ones weighted up for them."
        if has_censoring_weights(results):
            return _UNKNOWN_AS_LOST if results.provenance.pairing else _NO_OTHER_BLANKS
        if results.provenance.pairing:
            return "Those with any model variable unknown were left out, as the sample flow shows."
        return "The table had no blanks in the model's variables."
    known = missing[0]["count"] if missing else None
    whose = f"{'some' if known is None else f'{known:,}'} {estimates.members.units}"
    how = (
        f"imputed {count} times by chained equations, on the other variables, the treatments, "
        "the outcome, the blips' products and the weight"
        if estimates.options.imputations
        else f"imputed elsewhere, in {count} completed tables"
    )
    shares = [blip.missing_information for blip in estimates.blips if blip.missing_information]
    text = (
        f"The unknown answers of {whose} were {how}. Results were pooled by Rubin's rules, with "
        "the degrees of freedom of Barnard and Rubin (1999)."
    )
    if shares:
        text += f" At most {percent(max(shares), 0)} of a blip's information was missing."
    return text


def _covariate_sentences(results: Results) -> Iterator[str]:
    """A variable is named once, whoever's it is and whichever its waves."""
    labels, stages = Labels(results), [fitted.specification for fitted in results.estimates.stages]

    def named(*formulas: str) -> str:
        return "; ".join(labels.variables_in(*formulas)) or "nothing"

    for number, stage in enumerate(stages, 1):
        among = f", among those with {stage.eligible}" if stage.eligible else ""
        yield f"At stage {number} the treatment was {labels.column(stage.treatment)}{among}."
    yield f"The outcome models adjusted for: {named('treatment_free')}."
    yield f"The treatment models used: {named('propensity', 'association')}."
    yield f"Effects could vary with: {named('blip_s', 'blip_r', 'blip_both', 'blip')}."
    yield "The workbook's Settings sheet gives each stage's formulas."


def _model_sentences(results: Results) -> list[str]:
    estimates, labels = results.estimates, Labels(results)
    options, stages = estimates.options, estimates.stages
    who = labels.who
    several, levels = len(stages) > 1, len(estimates.levels)
    if who.paired:
        regime, units = "household treatment regime", "two-person households"
        blips = "blips (treatment effects) for treating each member"
        if any(stage.model.blips["both"].names for stage in stages):
            blips += " and both"
    else:
        regime, units = "treatment regime", who.units
        blips = "blips (treatment effects)"
    if several:
        model, acronym = "dynamic weighted proportional odds model", "dWPOM"
    else:
        model, acronym = "weighted proportional odds model", "WPOM"
    regression = "proportional odds (McCullagh, 1980)" if levels > 2 else "logistic regression"
    sentences = [
        f"We estimated a {regime} with {counted(len(stages), 'stage', 'stages')} in "
        f"{sample_size(results, units)} by the {model} ({acronym}; Jiang, Thompson and Wallace, "
        f"2024), using pathdtr {results.versions['pathdtr']}.",
        f"The outcome ({labels.column(estimates.outcome)}) had {levels} ordered levels "
        f"({', '.join(labels.outcome_levels)}), and was modelled by {regression} with a "
        f"treatment-free part and {blips}.",
        f"The main analysis used {BALANCING[options.balancing].phrase}.",
    ]
    if others := [BALANCING[m].phrase for m in options.methods if m != options.balancing]:
        sentences.append(f"For comparison we also used {in_words(others)}.")
    if options.methods != ("none",) and not all(stage.learner for stage in stages):
        margins = {
            "independence": "a logistic regression pooled over both members",
            "exchangeable": "logistic GEE with an exchangeable working correlation",
        }[options.margins]
        sentences.append(
            f"The joint propensity of the members' treatments combined {margins} with a log-linear "
            "model of their odds ratio (Lipsitz, Laird and Harrington, 1991)."
            if who.paired
            else "The propensity of treatment came from a logistic regression."
        )
    if several:
        pseudo = PSEUDO_UTILITY_PHRASES[options.pseudo].format(**vars(options))
        sentences.append(f"Stages were fitted backwards, each earlier one to {pseudo}.")
    if options.folds:
        sentences.append(
            f"Estimates are the means of {options.folds} fits that each left out one random fold."
        )
    return sentences


def _extensions(results: Results) -> Iterator[str]:
    """A sentence for each method that this run used and that is not the paper's."""
    estimates, description = results.estimates, results.description
    options, stages = estimates.options, list(enumerate(estimates.stages, 1))
    adjusted = "adjusted" in options.methods
    if flexible := [str(number) for number, stage in stages if stage.specification.flexible]:
        text = (
            f"At stage {in_words(flexible)}, splines and pairwise products were added to the "
            "treatment-free part, with empirical-Bayes shrinkage"
        )
        if adjusted:
            text += ", and the weights' adjustment was normalised within each row"
        yield f"{text}."
    for number, stage in stages:
        if stage.learner:
            yield (
                f"At stage {number}, joint propensities came from {stage.learner}, cross-fitted in "
                f"{CROSS_FITTING_FOLDS} folds."
            )
    if adjusted and len(estimates.levels) != 3:
        yield (
            "The weights' adjustment used the Fisher information for the index, which generalises "
            "the paper's three-level factor."
        )
    if estimates.members.is_ordered:
        yield from _ordered_treatment(results)
    if options.symmetric:
        yield "The model was symmetric in the two members, who shared one blip."
    if options.completeness:
        yield (
            "Complete rows were weighted by the inverse of their probability of being complete, "
            f"from a logistic regression on {options.completeness}."
        )
    if estimates.penalised:
        reason = ", because a fit failed without it" if options.penalty == "auto" else ""
        yield f"Effects had a weak normal penalty, with SD 2.5 on the log-odds scale{reason}."
    if options.rule == "pooled":
        yield (
            f"Recommendations came from blips shrunk toward {shrunk_toward(results)}, by a normal "
            "prior whose four scales were averaged over."
        )
    if description.headline.overall:
        yield "Whether any treatment mattered was judged by a design-based score test of all blips."
    if any(stage.specification.eligible for stage in estimates.stages):
        yield "Only those eligible at a stage had a decision there, and entered its models."
    if options.policies or options.subgroups:
        yield "Named policies and subgroups were valued with what defines them added to the blips."
    if description.values and not description.optimistic:
        yield (
            "Whichever method gave the blips, the chances under policies and rules came from "
            "orthogonal fits, which balance with a covariate instead of weights. Each observed "
            "outcome was shifted by those fits' blips, and the learned rule's value was corrected "
            "for its having been chosen on the same data, using perturbed weights."
        )


def _ordered_treatment(results: Results) -> Iterator[str]:
    estimates = results.estimates
    none, *levels = (f'"{level}"' for level in estimates.members.levels)
    yield f"The treatment was ordered: {in_words(levels)} each had its own blip, against {none}."
    if estimates.options.methods != ("none",) and not all(s.learner for s in estimates.stages):
        yield (
            "The propensity model was of any use, and further logistic regressions gave each "
            "user's level (a continuation-ratio model)."
        )
    if {"independent", "overlap", "adjusted"} & set(estimates.options.methods):
        yield "Overlap weights were generalised as inverse propensities, normalised in each row."
    if len(estimates.members) > 1 and not any(
        s.model.blips["both"].names for s in estimates.stages
    ):
        yield "The two members' effects were taken to add up, on the scale of log odds."


def variance_sentences(results: Results) -> list[str]:
    variance = results.estimates.variance
    sentences = []
    if variance.weight:
        sentences.append("Every model was weighted by the survey weight.")
    if results.estimates.rows_share:
        sentences.append(
            "Rows of one person or household were kept together in every variance, and counted "
            "once toward any threshold. The tables' counts are of rows."
        )
    if variance.kind == "none":
        return [*sentences, "Standard errors were not computed."]
    source = variance.description
    if variance.method == "fay":
        source += " (Judkins, 1990)"
    if variance.replicates:
        centre = "full-sample estimate" if variance.centre == "full" else "replicates' mean"
        source += f", repeating the whole procedure in each and centring on the {centre}"
        if "orthogonal" in results.estimates.options.methods:
            source += ", with the orthogonal fit's added covariate held fixed"
    df = (
        "the normal distribution"
        if variance.df is None
        else f"t with {variance.df:g} degrees of freedom"
    )
    sentences.append(f"Standard errors came from {source}; 95% intervals used {df}.")
    if results.description.reliability == "NCHS":
        sentences.append("Percentages have the intervals of Korn and Graubard (1998).")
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


ASSUMPTIONS = (
    "These are effects of treatment only if nothing unmeasured drives both treatment and outcome, "
    "the model of the effects is right, and the treatment model or the treatment-free model is "
    "about right. They are not advice for individuals."
)
