"""Bring the results that an earlier release stored up to the present format. No number changes."""

from collections.abc import Iterator
from typing import Any

from pathdtr.basics.members import PAIR
from pathdtr.basics.notes import Note
from pathdtr.results.stored.results import FORMAT

Json = dict[str, Any]
# Format 2 named the method only at the start of its description.
_FORMAT_2_METHODS = {
    "fay": "Fay's balanced repeated replication",
    "brr": "balanced repeated replication",
    "jk1": "the delete-one jackknife",
    "jkn": "the stratified jackknife",
    "bootstrap": "the survey bootstrap",
    "sdr": "successive-difference replication",
}


def migrated(content: Json) -> Json:
    """Format 4 only added fields to format 3, with defaults that suit an earlier file."""
    for step in (_from_format_1, _from_format_2)[content["format"] - 1 :]:
        step(content["estimates"], content["description"])
    return content | {"format": FORMAT}


def _from_format_1(estimates: Json, description: Json) -> None:
    estimates["penalised"] = estimates["options"]["penalty"] == "weak"
    description |= {"optimistic": True, "reliability": "pathdtr 1.0"}


def _from_format_2(estimates: Json, description: Json) -> None:
    for part in (estimates, description, *description.get("variants", ())):
        part["notes"] = [Note.of("text", text=text) for text in part.pop("warnings")]
    for table in description.pop("penalised", ()):
        description["notes"].append(Note.of("table penalised", table=table))
    for stage in estimates["stages"]:
        stage["model"]["blips"] = {part: stage["model"].pop(f"blip_{part}") for part in PAIR.parts}
        if note := stage["brant"].pop("note"):
            stage["brant"]["absent"] = "two levels" if "two levels" in note else "separated"
    for value in description["values"]:
        value["unsupported"] = bool(value.pop("note", ""))
    if (variance := estimates["variance"])["kind"] == "replicate":
        said = variance["description"]
        variance["method"] = next(
            key for key, name in _FORMAT_2_METHODS.items() if said.startswith(name)
        )
        variance["supplied"] = "supplied" in said

    description["relabelling"] = description.pop("relabelled")
    description.pop("cuts_p_value", None)
    if "members" in description:
        description["members"] = list(_member_rows(description["members"]))
        description["cuts"] = list(_cut_rows(description["cuts"], estimates["stages"]))


def _member_rows(effects: list[Json]) -> Iterator[Json]:
    for effect in effects:
        intervals = {measure: effect.pop(measure) for measure in ("odds_ratio", "difference")}
        for measure, interval in intervals.items():
            yield effect | {"measure": measure} | interval


def _cut_rows(stages: list[Json], fitted: list[Json]) -> Iterator[Json]:
    for number, (stage, fit) in enumerate(zip(stages, fitted, strict=False), 1):
        terms = [
            (part, name) for part, blip in fit["model"]["blips"].items() for name in blip["names"]
        ]
        test = {f"test_{key}": stage["test"][key] for key in ("statistic", "p_value", "terms")}
        for cut in stage["cuts"]:
            about = {"stage": number, "above": cut.pop("level")}
            for (part, term), blip in zip(terms, cut.pop("blips"), strict=True):
                yield about | {"component": part, "term": term} | blip | test | cut
