"""What each kind of note says: the problem, and what to do about it."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from pathdtr.basics.errors import listing
from pathdtr.basics.members import PAIR
from pathdtr.basics.notes import Note
from pathdtr.report.text.labels import WHO, Labels, Who, in_words, p_equals, stages_in_words, who_of
from pathdtr.results.stored import Results

# The gravest come first. What to do about one follows its line break.
_SENTENCES = {
    "copies": "Every row seems to be repeated.\n"
    "If so, the standard errors are too small. Keep one copy of each.",
    "replicates equal": "Every replicate equals the full-sample weight in these rows, as in one "
    "PSU that was chosen with certainty, so the standard errors are zero and mean nothing.",
    "concurrent": "the treatment ({treatment}) and the outcome come from the same wave, so the "
    "outcome may have come first. That can give a large apparent effect where there is none.\nTake "
    "each treatment from before the outcome, among those who have not yet succeeded, as the plan "
    "{plan} does with `eligible`.",
    "history omitted": "the outcome model omits treatment history ({terms}). An earlier stage sees "
    "only what the later model holds, so those blips come out near zero, with small standard "
    "errors, whatever the truth.\nAdd each earlier blip term, times its treatment, to the later "
    "treatment-free formula.",
    "modifier omitted": "The effect of treatment seems to differ with {column} ({p_value}), which "
    "the blips omit. So the overall test, the learned rule and its gain can mislead; the policies "
    "allow for it.\nAdd it to the stages' blips.",
    "missing code": "{column} has the value {code}, which was used as a number.\n"
    "If it is a code for a missing answer, make it blank.",
    "numbers as text": "{column} has numbers among text, or stored as text or with a sign such as "
    "$ or %, so each value is a category.\nIf it should be numbers, save it as plain numbers.",
    "unused replicates": "`replicates` matches only {used} of the {alike} columns named like "
    "{first}, so the standard errors may be wrong.\nCheck the pattern: it usually ends in \\d+.",
    "replicates vary": "The replicate weights vary {times:.2g} times as much as is usual for "
    "{design}, so every standard error may be off by that factor.\nCheck `method` and `rho` in the "
    "survey's guide, and that the replicates are complete weights rather than multipliers.",
    "replicates off centre": "The replicate weights don't average out to the full-sample weight, "
    "so the standard errors may be wrong.\nCheck that `weight` and `replicates` belong together, "
    "and that the replicates are complete weights rather than multipliers.",
    "few PSUs": "Most of these rows' weight lies in very few PSUs, so the standard errors are "
    "unreliable and may be far too small.\nWiden the subgroup.",
    "low rank": "The replicate weights have rank {rank} in these rows, as in a subgroup that is in "
    "few PSUs. That supports {supported} degrees of freedom, but {df:g} were used, so intervals "
    "may be too narrow.\nTo follow R's survey package, set df = {supported} in the design.",
    "design ignored": "The {method} takes {units} as independent and ignores the design's "
    "replicates, so the standard errors don't allow for clustering or stratification.",
    "unweighted": "The table has a `weight` column that the design doesn't name, so the analysis "
    "is unweighted.\nTo describe the population, give a design with the survey's weights.",
    "shared household": "Some rows share a home, but are taken as independent, so the standard "
    "errors may be too small.\nIn the design, set psu = 'household' and method = 'bootstrap'.",
    "eligibility confounds": "who is eligible depends on {columns}, which differs between the "
    "{units} in the fit and may confound it.\nAdd it to the stage's treatment-free formula.",
    "policy for no one": "no one who is eligible meets the condition of the policy {policy}.\n"
    "Check it against the column's codes.",
    "history confounds": "the outcome model omits treatment history ({terms}), which may confound "
    "it.\nAdd the earlier treatments to the treatment-free formula.",
    "members differ": "member {more} is treated more often than member {less}, by more than the "
    "propensity model allows, so it fits neither.\nAdd `member` to the stage's propensity formula.",
    "empty configuration": "no {unit} has {configurations}. Whatever is said of that configuration "
    "rests on the blip model alone.\nDon't report it as a finding.",
    "few followed": "Fewer than {fewest} {units} followed the policy {policy} throughout, so its "
    "value leans on the model.\nSay so where you report it.",
    # Those of reading the files, and those that an earlier release stored, are already in words.
    "text": "{text}",
    "cuts differ": "The blips differ between the outcome's cut-points, so the odds are not "
    "proportional. Each blip is an average, and the policies' chances may be off by a few "
    "points.\nSee the table of cuts, and compare a 0/1 outcome.",
    "stacked": "The column {column} numbers stacked imputations, so these are completed tables, to "
    "pool by Rubin's rules. Rows numbered 0, the data before imputation, are not one of them.",
    "one imputation": "The column {column} shows a single imputation, which was analysed as if it "
    "had been observed, so the standard errors may be too small. Give all the imputations.",
    "level like a blank": "{column} has the value '{level}', which was used as a category.\n"
    "If it stands for a missing answer, make it blank.",
    "negative replicates": "Some replicate weights are negative, as a few of the Census Bureau's "
    "are by design. They were used as given.\nIf they are missing-value codes, correct them.",
    "unmoved": "No replicate moves the estimate for {terms}, as when it rests on the rows of one "
    "PSU, so it has no standard error.\nMerge its category.",
    "aliased": "Too few {units} have some combination of values, so {model} can't tell these terms "
    "apart, or from 0: {terms}. They are kept, under a weak penalty on every model. Any blip among "
    "them is left blank.",
    "stale sum": "{columns} is not the sum of its members' columns. It was used as given.",
    "two levels": "The outcome has two levels, {levels}, so this is a logistic model.\n"
    "If a third was expected, check the outcome's coding.",
    "penalised": "A weak penalty was used, in every model and replicate. It pulls poorly "
    "determined estimates toward 0.\nA smaller model may not need it.",
    "rescued": "Without the weak penalty the analysis failed. {reason}",
    "no Brant test": "the Brant test could not be computed, because some group is too small, so "
    "the proportional-odds assumption is unchecked.",
    "Brant rejects": "the Brant test rejects proportional odds ({p_value}). Some effects differ "
    "between the outcome's cut-points, or the treatment-free model lacks a term. Read each blip as "
    "an average over the cut-points. This test takes {units} as independent, so in a clustered "
    "survey it rejects too often. The Cuts table's test could not be made.",
    "few effective": "after weighting, the effective sample size is under {fewest} for "
    "{configurations}. Estimates that rest on those {units} are unstable.\nSimplify the blips, or "
    "broaden the treatment.",
    "poor overlap": "over {share:.0%} of {units} have less than a {chance:.0%} chance of some "
    "configuration. Their recommendations rest on the model rather than on comparable "
    "{units}.\nConsider leaving them out.",
    "unsupported blip": "{terms} rests on so few {units}, in one method or more, that it gets no "
    "standard error, interval or p-value there.\nSimplify the blips.",
    "imbalance": "after balancing, two configurations still differ by more than {limit} SD in some "
    "covariates, including: {covariates}. The blips then lean on the treatment-free model. In a "
    "small sample some of this is chance.\nOtherwise, add them to the propensity formula.",
    "undescribed": "Table 1 and the check of balance leave out {columns}, which is blank for some "
    "who had no decision. The models are not affected.",
    "no profiles": "the profiles could not be listed. {reason}",
    "unvalued": "Too few {units} had the treatments of {regime} for it to be valued.",
    "table failed": "The table '{table}' could not be estimated. {reason}",
    "variant failed": "The variant '{name}' could not be run. {reason}",
    "floored blip": "some blips rest on few {units}, whose own spread would understate the error. "
    "Their variance was raised to what the model implies.",
    "nothing imputed": "No covariate or treatment is blank, so nothing was imputed.",
    "table penalised": "The fits for the table '{table}' needed the weak penalty, though the main "
    "blips did not.",
    "unweighted counts": "Some counts are suppressed, but the analysis is unweighted, and such a "
    "model's coefficients and standard errors can imply the counts behind them.\nTell whoever vets "
    "these results.",
    "needs vetting": "Some counts are suppressed. The workbook, the manuscript and the figures are "
    "made for release. results.json and blips.csv keep full precision, from which such a count may "
    "be worked out, so have them vetted apart.",
}


# A table may have been misread. `run` says all of these before its long work.
DOUBTS_OF_INPUT = ("copies", "missing code", "numbers as text", "level like a blank")
# These are about running the analysis, and are no limitation of what it found.
FOR_THE_ANALYST = (
    "needs vetting",
    "unweighted counts",
    "nothing imputed",
    "table penalised",
    "floored blip",
    "undescribed",
    "variant failed",
)


_GROUPS = {"(0)": "the untreated", "(1)": "the treated"}


def sentences(
    notes: Iterable[Note],
    who: Who = WHO[PAIR.unit],
    label: Callable[[str], str] = str,
    remedies: bool = True,
) -> list[str]:
    """One for each cause, however many stages it affects. `label` puts a covariate in words."""
    causes: dict[Hashable, list[Note]] = {}
    for note in sorted(notes, key=lambda note: list(_SENTENCES).index(note.kind)):
        one_cause = note.stage or note.kind in ("aliased", "unvalued", "few followed")
        causes.setdefault(note.kind if one_cause else repr(note), []).append(note)
    return [_sentence(cause, who, label, remedies) for cause in causes.values()]


def _sentence(notes: list[Note], who: Who, label: Callable[[str], str], remedy: bool) -> str:
    facts: dict[str, Any] = who._asdict() | {"plan": "path_pairs" if who.paired else "path_people"}
    for key in notes[0].facts:
        found = [note.facts[key] for note in notes]
        each = list(
            dict.fromkeys(x for own in found for x in (own if isinstance(own, tuple) else [own]))
        )
        if key == "configurations" and not who.paired:
            facts[key] = in_words([_GROUPS[str(name)] for name in each])
        elif key == "covariates":
            facts[key] = "; ".join(label(str(name)) for name in each[:4])
        elif key == "p_value":
            facts[key] = p_equals(min(map(float, each)))
        else:
            facts[key] = each[0] if len(each) == 1 else listing(each, 12)
    stages = stages_in_words([note.stage for note in notes if note.stage]).capitalize()
    template = " ".join(_SENTENCES[notes[0].kind].split("\n")[: 1 + remedy])
    return f"{stages}: " * bool(stages) + template.format(**facts)


def sentences_about(results: Results, notes: Iterable[Note], remedies: bool = True) -> list[str]:
    return sentences(notes, who_of(results), Labels(results).column, remedies)


def warnings_of(results: Results) -> list[str]:
    """A penalty on one table is said on that table's sheet alone."""
    return sentences_about(results, (n for n in results.notes if n.kind != "table penalised"))
