"""The plan that a variant stands for, and its changes in words."""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from pathdtr.api.variants import changed_options
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.files.settings import validate
from pathdtr.estimation.stages.stage import Unstated
from pathdtr.plans.phrases import varied_phrases
from pathdtr.plans.plan import Plan, VariantKeys

# As in R's update(), a formula that starts with a dot starts with the plan's own.
_DOT = re.compile(r"\s*\.(?![\w.])")


def varied(plan: Plan, variant: VariantKeys) -> Plan:
    keys = plan.keys
    if variant.variables and not keys.codebook:
        raise PathdtrError("`variables` changes the codebook, and this plan has none. Take it out.")
    if variant.stages == ():
        raise PathdtrError("A variant needs a stage. To keep the plan's, leave `stages` out.")
    design = {**(asdict(keys.design) if keys.design else {}), **variant.design}
    sampling = {"households": variant.households, "people": variant.people}
    stages = [_stage(plan, entry) for entry in variant.stages or ()] or keys.stages
    changed = {*variant.households, *variant.people}
    if variant.variables:
        changed.add("variables")
    content = {
        **dict(keys),
        **{key: plan.sampling | changes for key, changes in sampling.items() if changes},
        "design": design if variant.design else keys.design,
        "analysis": changed_options(keys.analysis, variant.analysis, len(stages)),
        "phrases": varied_phrases(keys.phrases, variant.phrases, changed),
        "stages": stages,
    }
    own = validate(type(keys), content, "The variant")
    return replace(plan, keys=own, variables=variant.variables).with_table_options()


def _stage(plan: Plan, entry: str | dict[str, Any]) -> dict[str, Any]:
    stages = {
        stage.treatment: {k: v for k, v in asdict(stage).items() if not isinstance(v, Unstated)}
        for stage in plan.keys.stages
    }
    changes = {"treatment": entry} if isinstance(entry, str) else entry
    own = stages.get(str(changes.get("treatment")))
    if own is not None:
        return own | {key: _updated(own.get(key, "1"), value) for key, value in changes.items()}
    dotted = any(isinstance(value, str) and _DOT.match(value) for value in changes.values())
    if dotted or not {"treatment_free", "propensity"} <= changes.keys():
        raise PathdtrError(
            f"The plan has no stage for {changes.get('treatment')}. Choose from {listing(stages)}, "
            "or write a new stage in full, with its `treatment_free` and `propensity`."
        )
    return changes


def _updated(formula: object, change: Any) -> Any:
    if not (isinstance(change, str) and (dot := _DOT.match(change))):
        return change
    rest = change[dot.end() :]
    return f"{formula}{rest}" if rest.strip()[:1] in "+-" else f"({formula}){rest}"


def changes_in_words(variant: VariantKeys) -> str:
    def settings(prefix: str, value: Any) -> Iterator[str]:
        if isinstance(value, dict) and not prefix.endswith(("codes", "eligible")):
            for key, own in value.items():
                yield from settings(f"{prefix}.{key}".lstrip("."), own)
        else:
            yield f"{prefix} = {json.dumps(value, ensure_ascii=False, default=str)}"

    sampling = variant.households | variant.people
    sections = (sampling, variant.variables, variant.design, variant.analysis)
    words = [text for section in sections for text in settings("", section)]
    stages = variant.stages or ()
    if names := [s if isinstance(s, str) else str(s.get("treatment")) for s in stages]:
        words.append(f"stages {', '.join(names)}")
    for name, stage in zip(names, stages, strict=True):
        if isinstance(stage, dict):
            words += settings(name, {k: v for k, v in stage.items() if k != "treatment"})
    return "; ".join(words)
