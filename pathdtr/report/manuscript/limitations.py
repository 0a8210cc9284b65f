"""The study's limitations, the gravest first. Those that this run showed precede the general."""

from collections.abc import Callable, Iterator, Sequence
from typing import cast

from pathdtr.basics.notes import Note
from pathdtr.report.manuscript.blocks import Block, Paragraph, gap
from pathdtr.report.manuscript.follow_up import adherers
from pathdtr.report.manuscript.participants import few_adhered, seldom_followed
from pathdtr.report.text.coded_blanks import missing_categories
from pathdtr.report.text.dropout import has_attrition_weights, has_censoring_weights
from pathdtr.report.text.estimator_methods import shifts_outcomes
from pathdtr.report.text.findings import is_too_thin
from pathdtr.report.text.labels import in_words, who_of
from pathdtr.report.text.notes import FOR_THE_ANALYST
from pathdtr.report.text.numbers import percent
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.sample_flow import short_flow, total
from pathdtr.report.text.strategies import (
    counted_units,
    dated_variables,
    is_concurrent,
    name_and_time,
)
from pathdtr.report.text.treated import (
    first_groups,
    knows_time_zero,
    occasion,
    occasions,
    the_strategy,
    treated,
)
from pathdtr.report.text.trials import differing_effects
from pathdtr.report.text.variants import contrary_sentences
from pathdtr.results.conclusions import direct_effect_differs, headline_effects, reported_variants
from pathdtr.results.stored import Results

# Each topic has what a kind of note shows, as a sentence for the paper.
_WRONG_MODEL = {
    "evaluators disagree": "The main estimate and TMLE's disagreed by more than chance, so the "
    "main estimate may be biased.",
    "blips disagree": "The outcome-shift estimate and TMLE's disagreed by more than chance, so the "
    "learned rule may be wrong.",
    "earlier treatment modifies": "Earlier treatment seemed to change the effect of later "
    "treatment, which the outcome model did not allow for.",
    "history omitted": "The later outcome models omitted earlier treatment, which draws the "
    "earlier effects toward zero.",
    "modifier omitted": "The effect seemed to differ between subgroups that the learned rule could "
    "not tell apart.",
}
_DOUBTFUL_ERRORS = (
    *("copies", "repeated people", "replicates split people", "replicates equal"),
    *("unused replicates", "replicates vary", "replicates off centre", "few PSUs", "low rank"),
    *("design ignored", "shared household", "one imputation"),
)
_POOR_POSITIVITY = {
    "unvalued group": "In some subgroups almost everyone, or almost no one, was treated.",
    "poor overlap": "For some values of the confounders, a treatment was very unlikely.",
    "empty configuration": "Some combination of treatments was never seen.",
    "too few for tmle": "Too few adhered to some strategy for TMLE to estimate its effect.",
}
_RESIDUAL_CONFOUNDING = {
    "imbalance": "Some measured covariates still differed between the groups after balancing.",
    "history confounds": "The outcome models did not adjust for earlier treatment.",
    "eligibility confounds": "The outcome models omitted a variable on which eligibility depended.",
}
_NOT_PROPORTIONAL = ("cuts differ", "Brant rejects")
# Kinds that the Methods or a table's note already report, or that are about reading the files.
_SAID_ELSEWHERE = (
    *("text", "penalised", "rescued", "risk withheld", "few undecided", "two levels", "stacked"),
    *("concurrent", "heavy loss", "uneven loss", "few followed", "unlikely to stay", "unweighted"),
    *("few effective", "trials differ"),
)


def _kinds(results: Results) -> set[str]:
    return {note.kind for note in results.notes}


def _shown(results: Results, sentences: dict[str, str]) -> list[str]:
    kinds = _kinds(results)
    return [sentence for kind, sentence in sentences.items() if kind in kinds]


def _reverse_causation(results: Results) -> Iterator[str]:
    if is_concurrent(results):
        yield (
            "Treatment and outcome were measured at the same wave, so the outcome may have come "
            "first. That can give a large apparent effect where there is none."
        )


def _undated_treatment(results: Results) -> Iterator[str]:
    if any(stage.concurrent for stage in results.estimates.stages) and not is_concurrent(results):
        yield gap(
            "The data file does not show that treatment came before the outcome. Confirm that it "
            "did, or give reverse causation as the first limitation"
        )


def _wrong_model(results: Results) -> Iterator[str]:
    yield from _shown(results, _WRONG_MODEL)


def _percent(note: Note, fact: str) -> str:
    return percent(cast(float, note.facts[fact]), 0)


def _uncorrected_loss(results: Results) -> Iterator[str]:
    for note in results.notes:
        if note.kind == "heavy loss":
            yield f"About {_percent(note, 'share')} were lost to follow-up or left out."
        elif note.kind == "uneven loss":
            treated, untreated = (_percent(note, key) for key in ("treated", "untreated"))
            yield (
                f"About {treated} of the treated and {untreated} of the untreated were lost to "
                "follow-up or left out."
            )
    if _kinds(results) & {"heavy loss", "uneven loss"}:
        yield (
            "Nothing allowed for this. If their outcomes differed from those of the rest, every "
            "estimate is biased, and there could be an apparent effect where there is none."
        )


def _doubtful_errors(results: Results) -> Iterator[str]:
    if _kinds(results) & set(_DOUBTFUL_ERRORS):
        yield "The intervals may not reflect the sample's design, and may be too narrow."
        yield gap("The workbook's Summary gives the cause. Correct it if you can")


def _imprecision(results: Results) -> Iterator[str]:
    if results.estimates.variance.kind == "none":
        yield "No intervals were computed, so the role of chance was not assessed."
    elif is_too_thin(results):
        yield (
            "The data held too little information to rule out a large benefit or a large harm. "
            "The absence of evidence here is not evidence of no effect."
        )
    elif any(
        effect.difference.lower is not None and not effect.is_informative
        for effect in headline_effects(results)
    ):
        yield "The interval for treating everyone was too wide to show the size of the effect."


def _exchangeability(results: Results) -> Iterator[str]:
    if dated_variables(results, "treatment_free", "propensity"):
        when = f" at any {occasion(results)}" if len(results.estimates.stages) > 1 else ""
        yield (
            "Treatment was not randomised, so the estimates are causal only if no unmeasured "
            f"factor affected both the outcome and treatment{when}. The data cannot verify that."
        )
    else:
        yield "No confounder was adjusted for, so the estimates may be wholly due to confounding."
    yield from _shown(results, _RESIDUAL_CONFOUNDING)
    if missing_categories(results):
        yield "A category for those who gave no answer may adjust only partly for that confounder."
    yield gap("Name the confounders that could not be measured, and the likely direction of bias")


def _small_groups(results: Results) -> Iterator[str]:
    """Each treatment group whose effective size was small, with the stages at which it was."""
    members, stages_by_group = results.estimates.members, dict[str, list[int]]()
    names = [f'with the treatments "{title}"' for title in members.titles]
    if len(members) == 1:
        names = first_groups(results)
        if not members.is_ordered:
            names[0] = "who were untreated"
    by_label = {members.label(k): name for k, name in zip(members.each, names, strict=True)}
    fewest = results.thresholds.fewest_effective
    for note in results.notes:
        if note.kind == "few effective" and note.stage:
            for label in cast(Sequence[str], note.facts["configurations"]):
                name = by_label.get(label, f"with the treatments {label}")
                stages_by_group.setdefault(name, []).append(note.stage)
    for group, stages in stages_by_group.items():
        when = f" at {occasions(results, stages)}" if len(results.estimates.stages) > 1 else ""
        yield f"The effective number of {Wording(results).units} {group} was under {fewest}{when}."


def _positivity(results: Results) -> Iterator[str]:
    yield "The estimates assume that each strategy was possible at all values of the confounders."
    few, counts = seldom_followed(results), adherers(results)
    for name in results.description.headline.for_everyone:
        if name not in few and (count := counts.get(name)) and len(results.estimates.stages) > 1:
            share = percent(count / results.estimates.households, 0)
            yield (
                f"Of the {counted_units(results)} analysed, {count:,} ({share}) adhered to "
                f"{the_strategy(results, name)}."
            )
    doubts = [f"{few_adhered(results, name)}." for name in few]
    doubts += [*_small_groups(results), *_shown(results, _POOR_POSITIVITY)]
    yield from doubts
    if doubts:
        yield "To that extent, the estimates are extrapolations from the model."
    else:
        yield "Where a treatment was rare at some values, the estimates rest on the model."


def _unlike_trials(results: Results) -> Iterator[str]:
    if effects := differing_effects(results):
        yield (
            f"{capitalised(effects)} appeared to differ between the trials, so its pooled estimate "
            "may be an average of unlike effects."
        )


def _selection(results: Results) -> Iterator[str]:
    kinds, flow = _kinds(results), short_flow(results)
    if kinds & {"heavy loss", "uneven loss"}:
        return
    if flow.left_out.by_reason:
        if flow.eligible and flow.left_out.total:
            share = percent(flow.left_out.total / flow.eligible, 0)
            yield f"Of those who began, {share} were lost to follow-up or otherwise left out."
        if has_attrition_weights(results) or has_censoring_weights(results):
            yield "The weights correct for loss only as far as their variables explain it."
        yield "The estimates are biased if being left out was otherwise related to the outcome."
    if not flow.ineligible:
        yield gap("If any who were eligible were not in the data file, discuss that selection")
    if "unlikely to stay" in kinds:
        yield "A few censoring weights were very large."
    if results.estimates.completed_tables > 1:
        yield "The imputation assumed that answers were missing at random."


def _model_dependence(results: Results) -> Iterator[str]:
    yield "The estimates depend on the form of the models."
    if shifts_outcomes(results) and results.estimates.options.evaluator != "tmle":
        yield (
            "The outcome-shift estimator is new. The software's documentation reports simulations "
            "of it, but those are not an independent validation."
        )
    if results.tables.get("evaluators") and results.estimates.options.evaluator != "tmle":
        tmle = [row for row in results.tables["evaluators"] if row["evaluator"] == "tmle"]
        headline = results.description.headline.for_everyone
        if not any(row["valued"] for row in tmle if row["policy"] in headline):
            yield "Too few adhered to the main strategy for TMLE to check its estimate."
        else:
            yield "TMLE depends less on the outcome model, but it adjusts for the same terms."
    if _kinds(results) & set(_NOT_PROPORTIONAL):
        yield "The assumption of proportional odds was rejected."


def _consistency(results: Results) -> Iterator[str]:
    when = (
        f"between {occasion(results)}s"
        if len(results.estimates.stages) > 1
        else "after it was recorded"
    )
    yield (
        "The strategies do not distinguish versions of the treatment, such as its form or its "
        f"duration, nor changes {when}. The estimates average over the versions in these data, and "
        "may not hold for a particular intervention."
    )


def _earlier_use(results: Results) -> str | None:
    """The column that holds the treatment from before time zero, if the first stage has one."""
    first = results.estimates.stages[0].specification
    name, time = name_and_time(results, first.treatment)
    stems = map(results.estimates.members.stem, first.variables("treatment_free", "propensity"))
    earlier = (stem for stem in stems if stem != first.treatment)
    return next((s for s in earlier if time and name_and_time(results, s)[0] == name), None)


def _earlier_users(results: Results, column: str) -> Iterator[str]:
    """Their number in the baseline table, among the trials that have a wave before them."""
    rows = [
        row
        for row in results.tables.get("baseline", ())
        if row["kind"] == "percent" and row["column"] == column and row["group"] is None
    ]
    sizes = list(short_flow(results).by_trial.values()) or [results.estimates.households]
    where = ""
    if "was set to 0" in results.provenance.pairing:
        sizes, where = sizes[1:], " in the trials after the first"
    among = total(sizes)
    if len(rows) == 1 and rows[0]["level"] == "1" and rows[0]["mean"] is not None and among:
        users, units = rows[0]["count"] + rows[0].get("partner_count", 0), counted_units(results)
        if "partner_count" in rows[0]:
            among, units = 2 * among, "members"
        yield (
            f"Of {among:,} {units}{where}, {users:,} ({percent(users / among, 0)}) "
            f"{treated(results)} before time zero."
        )


def _prevalent_use(results: Results) -> Iterator[str]:
    why = (
        "are a selected group, who had neither stopped it nor become ineligible, and treatment may "
        "already have affected their confounders"
    )
    if not knows_time_zero(results):
        yield gap(
            f"If any had begun treatment before time zero, say how many. Such prevalent users {why}"
            ". Otherwise delete this"
        )
        return
    yield f"Any who had begun treatment before time zero {why}."
    if not (column := _earlier_use(results)):
        yield gap("Say how many there were, and delete this if there were none")
        return
    yield from _earlier_users(results, column)
    yield "We adjusted for treatment at the wave before, where it was known."
    variants = reported_variants(results)
    if new := [f'"{v.name}"' for v in variants if f'"{column}": 0' in v.changes and not v.failure]:
        yield f"The analysis {new[0]} left out the prevalent users."


def _measurement(results: Results) -> Iterator[str]:
    yield "Errors in the treatment, the outcome or the confounders could bias either way."
    yield gap("Say which were self-reported, and whether any was validated")


def _generalisability(results: Results) -> Iterator[str]:
    if results.estimates.variance.weight:
        yield (
            f"The weighted estimates are for {Wording(results).population} in the population and "
            "period that the survey represents."
        )
    else:
        yield "No survey weights were used, so the estimates describe this sample."
    if who_of(results).paired:
        yield "The estimates are for pairs, and may not apply to people without such a partner."
    yield gap("Say how far they may apply to other places, periods and forms of the treatment")


_TOPICS: dict[str, Callable[[Results], Iterator[str]]] = {
    "Reverse causation": _reverse_causation,
    "Timing": _undated_treatment,
    "Model misspecification": _wrong_model,
    "Uncorrected loss to follow-up": _uncorrected_loss,
    "Sensitivity analyses": contrary_sentences,
    "Standard errors": _doubtful_errors,
    "Imprecision": _imprecision,
    "Exchangeability": _exchangeability,
    "Positivity": _positivity,
    "Differences between the trials": _unlike_trials,
    "Censoring and missing data": _selection,
    "Prevalent use": _prevalent_use,
    "Consistency": _consistency,
    "Measurement": _measurement,
    "Model dependence": _model_dependence,
    "Generalisability": _generalisability,
}


def gravest_caution(results: Results) -> str:
    """What this run showed that a reader of the abstract alone must know. It may be empty."""
    for sentences in (_reverse_causation, _wrong_model, _uncorrected_loss):
        if shown := list(sentences(results)):
            return shown[0] if sentences is _wrong_model else " ".join(shown)
    if not dated_variables(results, "treatment_free", "propensity"):
        return next(_exchangeability(results))
    if contrary := next(contrary_sentences(results), ""):
        return contrary
    if direct_effect_differs(results):
        return next(_unlike_trials(results))
    valued = [e.policy for e in headline_effects(results) if e.difference.estimate is not None]
    if few := [the_strategy(results, name) for name in seldom_followed(results) if name in valued]:
        return f"Few adhered to {in_words(few)}, so the estimate rests largely on the model."
    return ""


def limitations(results: Results) -> Iterator[Block]:
    for topic, sentences in _TOPICS.items():
        if text := " ".join(sentences(results)):
            yield Paragraph(text, lead=f"{topic}.")
    covered = {*_WRONG_MODEL, *_DOUBTFUL_ERRORS, *_POOR_POSITIVITY, *_RESIDUAL_CONFOUNDING}
    if _kinds(results) - {*covered, *_NOT_PROPORTIONAL, *_SAID_ELSEWHERE, *FOR_THE_ANALYST}:
        yield Paragraph(
            gap("The workbook's Summary has further notes. Resolve each, or add it here")
        )
