"""Draft a plan's stages, each adjusted for all that is known by then."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from pathdtr.basics.errors import listing
from pathdtr.basics.members import Members
from pathdtr.data.files.common import Header
from pathdtr.data.files.settings import CHOOSE
from pathdtr.data.panel.traits import usual_traits
from pathdtr.plans.drafts.lines import ask, comment, guess, line, section
from pathdtr.plans.drafts.wide import families_in

_METHOD = (
    "This plan uses the paper's method. For the one that we recommend, add an analysis section",
    'with balancing = "orthogonal", pseudo = "shift" and rule = "pooled": see docs/own-data.md.',
)
_WHY_ELIGIBLE = (
    "Counting those treated only after they succeeded can show an effect that is not there."
)


@dataclass(frozen=True)
class StageDraft:
    """One decision, in the names that the plan will use."""

    treatment: str
    covariates: Sequence[str] = ()
    # The outcome's variable as it stood at this decision.
    status: str | None = None
    # The covariates that may have been measured only after it.
    undated: Sequence[str] = ()
    # The variables of its censoring model, if it is to have one.
    censoring: Sequence[str] | None = None
    is_ordered: bool = False
    # The line that names its levels, where no codebook does.
    levels_line: str = ""


def undated_covariates(header: Header, columns: Sequence[str], stages: int) -> list[str]:
    """In a table without waves, those whose timing matters and that nothing dates."""
    numbered = {name for family in families_in(header) for name in family.values()}
    traits = usual_traits(header)
    return [name for name in columns if name in numbered or (stages > 1 and name not in traits)]


def better_line(outcome: str) -> str:
    remedy = f'"higher" if a higher {outcome or "outcome"} is good, or "lower" if it is bad.'
    return ask("better", remedy)


def stage_lines(
    stages: Sequence[StageDraft], members: Members, shared: Collection[str] = ()
) -> list[str]:
    """Covariates that are `shared` have one column for all the members."""
    lines, earlier = [], list[str]()
    for stage in stages or [StageDraft(CHOOSE)]:
        keys = [
            line("treatment", stage.treatment, "" if stages else "A 0/1 variable."),
            *filter(None, [stage.levels_line]),
            *_eligible_lines(stage, members, is_later=bool(earlier)),
            *_formula_lines(stage, earlier, members, shared),
            *_censoring_lines(stage, members),
        ]
        lines += section("[[stages]]", keys)
        earlier.append(stage.treatment)
    return [*lines, "", *map(comment, _METHOD)]


def stage_notes(stages: Sequence[StageDraft]) -> list[str]:
    if not (numbers := [k for k, stage in enumerate(stages, 1) if k > 1 and not stage.status]):
        return []
    return [
        f"Everyone decides at stage {listing(numbers)}. If some had reached the outcome by then, "
        f"add `eligible` there. {_WHY_ELIGIBLE}"
    ]


def _formula_lines(
    stage: StageDraft, earlier: list[str], members: Members, shared: Collection[str]
) -> list[str]:
    # Whoever decides, a pair's members may differ in their status.
    statuses = [stage.status] if stage.status and len(members) > 1 else []
    terms = [
        _quoted(column)
        for name in dict.fromkeys([*stage.covariates, *statuses])
        for column in ([name] if name in shared else members.columns(name))
    ]
    # Without its blip's terms here, an earlier stage's effect would be lost.
    joiner = " + " if stage.is_ordered else " * "  # An ordered treatment has no blip for both.
    terms += [joiner.join(map(_quoted, members.columns(name))) for name in earlier]
    terms += [
        f"{_quoted(first)}:{_quoted(second)}"
        for position, later in enumerate(earlier)
        for before in earlier[:position]
        for first, second in zip(members.columns(before), members.columns(later), strict=True)
    ]
    treatment_free = " + ".join(terms) or "1"
    propensity = " + ".join(map(_quoted, [*stage.covariates, *earlier])) or "1"
    if earlier:
        reason = "the effect may depend on earlier treatment. Add what else may change it."
    else:
        reason = "one effect for all. To tailor it, name what may change it."
    blip = guess("blip", " + ".join(map(_quoted, earlier)) or "1", reason)
    if not stage.undated:
        return [
            guess("treatment_free", treatment_free, "what predicts the outcome."),
            guess("propensity", propensity, "what predicts treatment. All must come before it."),
            blip,
        ]
    question = (
        f"Keep only what was known before {stage.treatment}, at its latest value. Nothing dates "
        f"{listing(stage.undated, 4)}."
    )
    return [
        ask("treatment_free", f'{question} With all: "{treatment_free}"'),
        ask("propensity", f'Likewise. With all: "{propensity}"'),
        blip,
    ]


def _censoring_lines(stage: StageDraft, members: Members) -> list[str]:
    if stage.censoring is None:
        return []
    terms = [_quoted(column) for name in stage.censoring for column in members.columns(name)]
    reason = "what predicts both being lost after this stage and the outcome."
    return [guess("censoring", " + ".join(terms) or "1", reason)]


def _eligible_lines(stage: StageDraft, members: Members, is_later: bool) -> list[str]:
    if status := stage.status:
        question = f'Who still decides: "{status} == 1" or "{status} == 0"?'
        formulas = "`propensity`" if len(members) > 1 else "both formulas"
        if status in stage.covariates:
            question += f' Then take {status} out of {formulas}. If everyone does, write "1".'
        else:
            question += f' If everyone does, write "1", and add {status} to {formulas}.'
        return [comment(_WHY_ELIGIBLE), ask("eligible", question)]
    how = 'CONFIRM: if some may have by now, add who still decides, as in eligible = "smokes == 1"'
    return [comment(_WHY_ELIGIBLE), comment(how)] if is_later else []


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
