"""What each check and further analysis found, in words."""

from collections.abc import Callable, Iterable, Iterator
from operator import methodcaller

import numpy as np

from pathdtr.basics.members import PAIR
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.thresholds import Thresholds
from pathdtr.report.text.labels import in_words, p_equals, stages_in_words, with_interval
from pathdtr.results.stored import NO_INTERVAL, Headline, Results, Row, interval_in

SAME_FOR_EVERY_METHOD = (
    "The overall test and the value of treating everyone don't depend on the balancing method, so "
    "a variant that changes only that is no check of them."
)


def check_sentences(results: Results) -> Iterator[str]:
    description, stages = results.description, list(enumerate(results.estimates.stages, 1))
    if len(results.estimates.levels) > 2 and "cuts" in results.tables:
        yield cuts_in_words(results)
    brant = {k: stage.brant.p_value for k, stage in stages if stage.brant.p_value is not None}
    if brant and np.isnan(cuts_p_value(results.tables.get("cuts", ()))):
        level = results.thresholds.significance
        found = [
            f"{verb} at {stages_in_words(own)}"
            for verb, own in (
                ("rejected proportional odds", [k for k, p in brant.items() if p < level]),
                ("did not reject proportional odds", [k for k, p in brant.items() if p >= level]),
                ("could not be computed", [k for k, _ in stages if k not in brant]),
            )
            if own
        ]
        yield f"The test of Brant (1990), which ignores clustering, {in_words(found)}."
    gaps = [row.after for s in description.stages for row in s.balance if row.after is not None]
    if gaps:
        yield (
            "After balancing, the largest standardised difference between two configurations was "
            f"{max(gaps):.2f}, among covariates with no suppressed count."
        )
    if concurrent := [k for k, stage in stages if stage.concurrent]:
        yield f"At {stages_in_words(concurrent)}, treatment and outcome came from the same wave."
    if results.tables.get("members"):
        yield (
            "Own and partner effects came from orthogonal fits to each member's outcome, with "
            "later stages held at no treatment (an extension in pathdtr)."
        )
    if any(effect.e_value for effect in description.headline.effects):
        yield "The workbook's E-values follow VanderWeele and Ding (2017), for a common outcome."


def cuts_p_value(rows: Iterable[Row]) -> float:
    """Of proportional odds, over all stages."""
    stages = {row["stage"]: row["test_p_value"] for row in rows}
    return simes([p_value for p_value in stages.values() if p_value is not None])


def cuts_in_words(results: Results) -> str:
    rows = results.tables["cuts"]
    if np.isnan(p_value := cuts_p_value(rows)):
        return "No design-based test of proportional odds could be made."
    test = f"A design-based test of the blips at each cut-point ({p_equals(p_value)})"
    if p_value >= results.thresholds.significance:
        return (
            f"{test} gave no evidence against proportional odds, so any change of recommendation "
            "between cut-points may be chance."
        )
    changed = sorted({row["stage"] for row in rows if row["clearly_changed"]})
    if not changed:
        return f"{test} rejected proportional odds, but no recommendation clearly changed."
    return (
        f"{test} rejected proportional odds, and at {stages_in_words(changed)} some "
        "recommendations clearly depend on the cut-point."
    )


def _sign_of_everyone(headline: Headline, thresholds: Thresholds) -> int:
    """0 unless there is an overall effect, and the interval for treating everyone excludes 0."""
    found = (headline.shows_effect(thresholds) and headline.everyone) or NO_INTERVAL
    return ((found.lower or 0) > 0) - ((found.upper or 0) < 0)


def variants_in_words(results: Results) -> str:
    """Several claims are given, since the overall test is the same for every method."""
    variants, main = results.description.variants, results.description.headline
    run = [variant for variant in variants if not variant.failure]
    text = f"The analysis was repeated under {len(run)} other choice{'s' * (len(run) != 1)}."
    claims: dict[str, Callable[[Headline], bool | None]] = {
        "evidence that treatment matters": methodcaller("shows_effect", results.thresholds),
        "a clear gain from the learned rule": methodcaller("shows_gain", results.thresholds),
    }
    of_everyone: dict[str, Callable[[Headline], bool | None]] = {
        "a benefit from treating everyone": lambda own: (
            _sign_of_everyone(own, results.thresholds) > 0
        ),
        "harm from treating everyone": lambda own: _sign_of_everyone(own, results.thresholds) < 0,
    }
    headlines = [main, *(variant.headline for variant in run)]
    claims |= {claim: holds for claim, holds in of_everyone.items() if any(map(holds, headlines))}
    for claim, holds in claims.items() if run else ():
        found = [variant.name for variant in run if holds(variant.headline)]
        others = "; ".join(variant.name for variant in run if variant.name not in found)
        if not found:
            text += f" {'None showed' if len(run) > 1 else 'It did not show'} {claim}."
        elif not others:
            text += f" {'All' if len(run) > 1 else 'It'} showed {claim}."
        elif holds(main):
            text += f" There was {claim} in {len(found)}, but not under: {others}."
        else:
            text += f" There was {claim} only under: {'; '.join(found)}."
    if any(holds(v.headline) and not holds(main) for v in run for holds in claims.values()):
        text += " With so many analyses, what the main one does not find may be chance."
    if failed := [variant.name for variant in variants if variant.failure]:
        text += f" Could not be run: {'; '.join(failed)}."
    return text


def has_spillover(results: Results) -> bool:
    """Were the effects on the partner estimated, with standard errors?"""
    return bool(results.tables.get("members")) and results.estimates.variance.kind != "none"


def spillover_in_words(results: Results) -> str:
    """Over both members and all stages. A partner's effect may need both to be treated."""
    own, _, alone, beside = (interval_in(row) for row in results.tables["members"][:8:2])
    if own.lower is None or alone.lower is None:
        models = [stage.model for stage in results.estimates.stages]
        if not all(model.blips[name].names for model in models for name in PAIR.names):
            return "This was not estimated for both members, since the model gives one no blip."
        return "These data can't tell: too few households support the members' own effects."
    several = len(results.estimates.stages) > 1
    text = (
        f"Averaged over the two members{' and the stages' * several}, treating one member alone "
        f"multiplies their own odds of a good outcome by {with_interval(own)}, and their "
        f"partner's by {with_interval(alone)}. If the partner is treated too, "
        + (
            "too few households tell."
            if beside.lower is None
            else f"that is {with_interval(beside)}."
        )
    )
    p_value = simes([effect.p_value for effect in (alone, beside) if effect.p_value is not None])
    if not p_value < results.thresholds.significance:
        return f"No effect on the partner was shown, on average. {text}"
    if not results.effect_shown:
        return f"Not clearly: the overall test found no effect, so this may be chance. {text}"
    return f"There is evidence that it does. {text}"
