"""The register of notes: what each kind says, and where it is said."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """One kind of note.

    `problem` and `remedy` are templates. They may name the note's facts, and `{unit}` or `{units}`
    for the rows. A note about a stage follows "Stage 1: ", so its problem starts in lower case.
    """

    problem: str
    remedy: str = ""
    # The table may have been misread, so `run` says this before its long work.
    doubts_input: bool = False
    # It is about running the analysis, and is no limitation of what was found.
    for_the_analyst: bool = False
    # Several such notes make one sentence, which lists their facts. Those about stages always do.
    merged: bool = False


# The gravest come first.
KINDS = {
    "evaluators disagree": Kind(
        "The blips and TMLE disagree about the policy '{policy}' ({p_value}). The main estimate "
        "rests on the blips, and may be wrong; TMLE's does not need them to be right.",
        "Add to the blips what may change the effect, such as earlier treatment, or set "
        'evaluator = "tmle". Report that you did so after this check.',
    ),
    "earlier treatment modifies": Kind(
        "Earlier treatment seems to change the effect of later treatment ({p_value}), and the "
        "blips omit it. So the learned rule, and any value that rests on the blips, can be wrong.",
        "Add the earlier treatments to the later stages' blips.",
    ),
    "blips disagree": Kind(
        "The blips and TMLE disagree about the policy '{policy}' ({p_value}). The main estimate is "
        "TMLE's, but the learned rule and its value rest on the blips, and may be wrong.",
        "Add to the blips what may change the effect, such as earlier treatment.",
    ),
    "copies": Kind(
        "Every row seems to be repeated.",
        "If so, the standard errors are too small. Keep one copy of each.",
        doubts_input=True,
    ),
    "repeated people": Kind(
        "The column {column} suggests that the same {units} have several rows. They were counted "
        "as different {units}, so the standard errors may be too small, and a count that is shown "
        "may be of very few.",
        "If so, name the column that identifies them as `cluster`.",
        doubts_input=True,
    ),
    "replicates split people": Kind(
        "The replicate weights don't raise and lower the rows of one {unit} together, so the "
        "standard errors take those rows as unrelated, and may be too small.",
        "Check that a replicate's number means the same half-sample in every wave's weights, or "
        "build the replicates from the strata and PSUs.",
    ),
    "absent level": Kind(
        "no row has {comparison}, so that comparison comes out the same for everyone.",
        "Check it against the column's codes.",
        doubts_input=True,
    ),
    "replicates equal": Kind(
        "Every replicate equals the full-sample weight in these rows, as in one PSU that was "
        "chosen with certainty, so the standard errors are zero and mean nothing."
    ),
    "concurrent": Kind(
        "the treatment ({treatment}) and the outcome come from the same wave, so the outcome may "
        "have come first. That can give a large apparent effect where there is none.",
        "Take each treatment from before the outcome, among those who have not yet succeeded, as "
        "the plan {plan} does with `eligible`.",
    ),
    "heavy loss": Kind(
        "About {share:.0%} of the {units} were lost to follow-up or left out for unknown answers, "
        "and nothing allows for it. If they would have fared differently, every result is biased.",
        "Give each stage a `censoring` model, or use weights that allow for attrition. For "
        "unknown answers, use `imputations`.",
    ),
    "uneven loss": Kind(
        "Loss to follow-up differs by first treatment: about {treated:.0%} of the treated and "
        "{untreated:.0%} of the untreated were lost or left out, and nothing allows for it. That "
        "can give an apparent effect where there is none.",
        "Give each stage a `censoring` model, with its treatment and what predicts both leaving "
        "and the outcome. For unknown answers, use `imputations`.",
    ),
    "history omitted": Kind(
        "the outcome model omits treatment history ({terms}). An earlier stage sees only what "
        "the later model holds, so those blips come out near zero, with small standard errors, "
        "whatever the truth.",
        "Add each earlier blip term, times its treatment, to the later treatment-free formula.",
    ),
    "risk withheld": Kind(
        "The risk is withheld for {policy}, with its differences, since it "
        "would give away a suppressed count.",
        "To see it, run again with min_count = 0, and keep those results in the enclave.",
        merged=True,
    ),
    "modifier omitted": Kind(
        "The effect of treatment seems to differ with {column} ({p_value}), which the blips "
        "omit. So the overall test, the learned rule and its gain can mislead; the policies "
        "allow for it.",
        "Add it to the stages' blips.",
    ),
    "unvalued group": Kind(
        "Too few were treated, or too few were not, where {groups}. So treating everyone can't be "
        "valued, and what the rule and its gain imply there rests on the model alone.",
        "Leave them out of the sample.",
    ),
    "missing code": Kind(
        "{column} has the value {code}, which was used as a number.",
        "If it is a code for a missing answer, make it blank.",
        doubts_input=True,
    ),
    "numbers as text": Kind(
        "{column} has numbers among text, or stored as text or with a sign such as $ or %, so "
        "each value is a category.",
        "If it should be numbers, save it as plain numbers.",
        doubts_input=True,
    ),
    "unused replicates": Kind(
        "`replicates` matches only {used} of the {alike} columns named like {first}, so the "
        "standard errors may be wrong.",
        "Check the pattern: it usually ends in \\d+.",
    ),
    "replicates vary": Kind(
        "The replicate weights vary {times:.2g} times as much as is usual for {design}, so every "
        "standard error may be off by that factor.",
        "Check `method` and `rho` in the survey's guide, and that the replicates are complete "
        "weights rather than multipliers.",
    ),
    "replicates off centre": Kind(
        "The replicate weights don't average out to the full-sample weight, so the standard "
        "errors may be wrong.",
        "Check that `weight` and `replicates` belong together, and that the replicates are "
        "complete weights rather than multipliers.",
    ),
    "few PSUs": Kind(
        "Most of these rows' weight lies in very few PSUs, so the standard errors are unreliable "
        "and may be far too small.",
        "Widen the subgroup.",
    ),
    "low rank": Kind(
        "The replicate weights have rank {rank} in these rows, as in a subgroup that is in few "
        "PSUs. That supports {supported} degrees of freedom, but {df:g} were used, so intervals "
        "may be too narrow.",
        "To follow R's survey package, set df = {supported} in the design.",
    ),
    "design ignored": Kind(
        "The {method} takes {units} as independent and ignores the design's replicates, so the "
        "standard errors don't allow for clustering or stratification."
    ),
    "censoring needless": Kind(
        "The survey's weights already allow for attrition, so `censoring` was not used: it would "
        "correct for it twice.",
        "Take it out. Or use the first wave's weights, with allow_for_attrition = false in the "
        "codebook's [weights].",
        doubts_input=True,
        for_the_analyst=True,
    ),
    "no one lost": Kind(
        "No row of the table was lost, so `censoring` changed nothing.",
        "Keep the lost in the table, with a blank outcome and blank later treatments.",
        doubts_input=True,
        for_the_analyst=True,
    ),
    "unweighted": Kind(
        "The table has a `weight` column that the design doesn't name, so the analysis is "
        "unweighted.",
        "To describe the population, give a design with the survey's weights.",
    ),
    "shared household": Kind(
        "Some rows share a home, but are taken as independent, so the standard errors may be too "
        "small.",
        "In the design, set psu = 'household' and method = 'bootstrap'.",
    ),
    "eligibility confounds": Kind(
        "who is eligible depends on {columns}, which differs between the {units} in the fit and "
        "may confound it.",
        "Add it to the stage's treatment-free formula.",
    ),
    "policy for no one": Kind(
        "no one who is eligible meets the condition of the policy {policy}.",
        "Check it against the column's codes.",
    ),
    "history confounds": Kind(
        "the outcome model omits treatment history ({terms}), which may confound it.",
        "Add the earlier treatments to the treatment-free formula.",
    ),
    "members differ": Kind(
        "member {more} is treated more often than member {less}, by more than the propensity "
        "model allows, so it fits neither.",
        "Add `member` to the stage's propensity formula.",
    ),
    "empty configuration": Kind(
        "no {unit} has {configurations}. Whatever is said of that configuration rests on the "
        "blip model alone.",
        "Don't report it as a finding.",
    ),
    "too few for tmle": Kind(
        "Too few {units} followed the policy '{policy}' at every stage, or too few of those had "
        "the outcome, for TMLE to value it.",
        'With evaluator = "blips" it can be valued, but only if the blips are right.',
    ),
    "unlikely to stay": Kind(
        "Some {units} had under a {probability:.0%} probability of being followed to the end, so "
        "each stands for many who were lost, and the results may be unstable.",
        "Simplify the `censoring` models, or narrow the sample.",
    ),
    "few followed": Kind(
        "Fewer than {fewest} {units} followed the policy {policy} throughout, so its value leans "
        "on the model.",
        "Say so where you report it.",
        merged=True,
    ),
    # Those of reading the files, and those that an earlier release stored, are already in words.
    "text": Kind("{text}", doubts_input=True),
    "trials differ": Kind(
        "The effect of treatment seems to differ between the trials ({p_value}), so the main "
        "estimate is an average over them.",
        "Report each trial's, from the table of trials.",
    ),
    "cuts differ": Kind(
        "The blips differ between the outcome's cut-points, so the odds are not proportional. "
        "Each blip is an average, and the policies' risks may be off by a few percentage points.",
        "See the table of cuts, and compare a 0/1 outcome.",
    ),
    "stacked": Kind(
        "The column {column} numbers stacked imputations, so these are completed tables, to pool "
        "by Rubin's rules. Rows numbered 0, the data before imputation, are not one of them."
    ),
    "one imputation": Kind(
        "The column {column} shows a single imputation, which was analysed as if it had been "
        "observed, so the standard errors may be too small. Give all the imputations."
    ),
    "level like a blank": Kind(
        "{column} has the value '{level}', which was used as a category.",
        "If it stands for a missing answer, make it blank.",
        doubts_input=True,
    ),
    "negative replicates": Kind(
        "Some replicate weights are negative, as a few of the Census Bureau's are by design. "
        "They were used as given.",
        "If they are missing-value codes, correct them.",
    ),
    "unmoved": Kind(
        "No replicate moves the estimate for {terms}, as when it rests on the rows of one PSU, "
        "so it has no standard error.",
        "Merge its category.",
    ),
    "aliased": Kind(
        "Too few {units} have some combination of values, so {model} can't tell these terms "
        "apart, or from 0: {terms}. They are kept, under a weak penalty on every model. Any blip "
        "among them is left blank.",
        merged=True,
    ),
    "stale sum": Kind("{columns} is not the sum of its members' columns. It was used as given."),
    "two levels": Kind(
        "The outcome has two levels, {levels}, so this is a logistic model.",
        "If a third was expected, check the outcome's coding.",
    ),
    "penalised": Kind(
        "A weak penalty was used, in every model and replicate. It pulls poorly determined "
        "estimates toward 0.",
        "A smaller model may not need it.",
    ),
    "rescued": Kind("Without the weak penalty the analysis failed. {reason}"),
    "no Brant test": Kind(
        "the Brant test could not be computed, because some group is too small, so the "
        "proportional-odds assumption is unchecked."
    ),
    "Brant rejects": Kind(
        "the Brant test rejects proportional odds ({p_value}). Some effects differ between the "
        "outcome's cut-points, or the treatment-free model lacks a term. Read each blip as an "
        "average over the cut-points. This test takes {units} as independent, so in a clustered "
        "survey it rejects too often. The Cuts table's test could not be made."
    ),
    "few effective": Kind(
        "after weighting, the effective sample size is under {fewest} for {configurations}. "
        "Estimates that rest on those {units} are unstable.",
        "Simplify the blips, or broaden the treatment.",
    ),
    "poor overlap": Kind(
        "over {share:.0%} of {units} have a propensity under {chance:.0%} for some configuration. "
        "Their recommendations rest on the model rather than on comparable {units}.",
        "Consider leaving them out.",
    ),
    "unsupported blip": Kind(
        "{terms} rests on so few {units}, in one method or more, that it gets no standard error, "
        "interval or p-value there.",
        "Simplify the blips.",
    ),
    "imbalance": Kind(
        "after balancing, two configurations still differ by more than {limit} SD in some "
        "covariates, including: {covariates}. The blips then lean on the treatment-free model. "
        "In a small sample some of this is chance.",
        "Otherwise, add them to the propensity formula.",
    ),
    "undescribed": Kind(
        "Table 1 and the check of balance leave out {columns}, which is blank for some who had "
        "no decision. The models are not affected.",
        for_the_analyst=True,
    ),
    "few undecided": Kind(
        "a few {units} had no decision. So that their number can't be worked out, the tables that "
        "describe the sample count them as untreated, and any blank answer of theirs in no "
        "category. The models leave them out."
    ),
    "small subgroup": Kind(
        "A subgroup of {column} is too small to be named, and has no row.",
        "Merge it with another.",
        for_the_analyst=True,
    ),
    "no profiles": Kind("the profiles could not be listed. {reason}"),
    "unvalued": Kind(
        "Too few {units} had the treatments of {regime} for it to be valued.", merged=True
    ),
    "table failed": Kind("The table '{table}' could not be estimated. {reason}"),
    "variant failed": Kind("The variant '{name}' could not be run. {reason}", for_the_analyst=True),
    "floored blip": Kind(
        "some blips rest on few {units}, whose own spread would understate the error. Their "
        "variance was raised to what the model implies.",
        for_the_analyst=True,
    ),
    "nothing imputed": Kind(
        "No covariate or treatment is blank, so nothing was imputed.", for_the_analyst=True
    ),
    "table penalised": Kind(
        "The fits for the table '{table}' needed the weak penalty, though the main blips did not.",
        for_the_analyst=True,
    ),
    "unweighted counts": Kind(
        "Some counts are suppressed, but the analysis is unweighted, and such a model's "
        "coefficients and standard errors can imply the counts behind them.",
        "Tell whoever vets these results.",
        for_the_analyst=True,
    ),
    "needs vetting": Kind(
        "Some counts are suppressed. The workbook, the manuscript and the figures are made for "
        "release. results.json and blips.csv keep full precision, from which such a count may be "
        "worked out, so have them vetted separately.",
        for_the_analyst=True,
    ),
}
