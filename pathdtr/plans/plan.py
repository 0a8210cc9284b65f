"""The plan format. docs/plan.md describes every key."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import PAIR, PERSON, Members
from pathdtr.basics.phrases import Phrases, Role, Sentences
from pathdtr.basics.provenance import InputFile
from pathdtr.basics.validation import Record
from pathdtr.data.files.formats import checksum
from pathdtr.data.files.settings import locate, read_toml, validate
from pathdtr.data.panel.findings import Findings
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage
from pathdtr.survey.design import SurveyDesign

UTILITY = "utility"
# Options of the analysis that a plan writes beside its outcome, in [households] or [people].
_ABOUT_THE_TABLE = ("better", "suffixes")


class VariantKeys(Record):
    """What differs from the plan. A stage is a treatment's name, or a table of its changes."""

    name: str
    description: Sentences = ""
    role: Role = "sensitivity analysis"
    phrases: Phrases = Phrases()
    stages: tuple[str | dict[str, Any], ...] | None = None
    households: dict[str, Any] = {}
    people: dict[str, Any] = {}
    variables: dict[str, Any] = {}
    design: dict[str, Any] = {}
    analysis: dict[str, Any] = {}


class _Keys(Record):
    codebook: str = ""
    synthetic: bool = False
    files: dict[str, str] = {}
    households: dict[str, Any] | None = None
    people: dict[str, Any] | None = None
    design: SurveyDesign | None = None
    analysis: Options = Options()
    policies: dict[str, str | tuple[str, ...]] = {}
    phrases: Phrases = Phrases()
    stages: tuple[Stage, ...] = ()
    variants: tuple[VariantKeys, ...] = ()


@dataclass(frozen=True)
class Plan:
    """`keys` holds the sections that are valid. `variables` are a variant's, for the codebook."""

    path: Path
    keys: _Keys
    inputs: list[InputFile]
    variables: dict[str, Any] = field(default_factory=dict)

    @property
    def members(self) -> Members | None:
        """Whether its rows are pairs or people, if it says."""
        named = [own for own in (PAIR, PERSON) if getattr(self.keys, own.units) is not None]
        if len(named) > 1:
            raise PathdtrError(
                f"{self.path.name} has both `households` and `people`. Keep to one, in its "
                "variants too."
            )
        return named[0] if named else None

    @property
    def sampling(self) -> dict[str, Any]:
        section = self.keys.households or self.keys.people or {}
        return {key: value for key, value in section.items() if key not in _ABOUT_THE_TABLE}

    def with_table_options(self) -> "Plan":
        """With `better` and `suffixes` among the options of its analysis."""
        section = self.keys.households or self.keys.people or {}
        own = {key: section[key] for key in _ABOUT_THE_TABLE if key in section}
        analysis = replace(self.keys.analysis, **own)
        if analysis.suffixes and self.keys.codebook:
            raise PathdtrError(
                f"{self.path.name} has a codebook, which names the members' columns itself, so "
                "`suffixes` can't apply. Take it out."
            )
        changes = {self.members.units: self.sampling} if own and self.members else {}
        return replace(self, keys=self.keys.model_copy(update={**changes, "analysis": analysis}))


def read_plan(name: str | Path, findings: Findings) -> Plan:
    """Check each section apart, so that one mistake hides neither another nor the data's."""
    path = locate(name, "analyses", Path())
    content, valid = read_toml(path), {}
    if content.pop("format") < 3 and "people" not in content:  # Until then, all rows were pairs.
        content.setdefault("households", {})
    for key, value in content.items():
        with findings.noting():
            valid[key] = getattr(validate(_Keys, {key: value}, path.name), key)
    if not content.get("stages"):
        findings.problems.append(f"{path.name} has no stage. Add a [[stages]] section for each.")
    if "codebook" in content and "codebook" not in valid:
        raise PathdtrError("\n".join(findings.problems))
    with findings.noting():
        if policies := valid.pop("policies", None):
            valid["analysis"] = replace(valid.get("analysis", Options()), policies=policies)
    source = InputFile(role="plan", name=path.name, sha256=checksum(path))
    return Plan(path, _Keys(**valid), [source]).with_table_options()
