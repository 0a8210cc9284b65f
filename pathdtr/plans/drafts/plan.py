"""Draft a plan: a stage for each treatment, adjusted for all that is known by then."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pathdtr.basics.members import Members
from pathdtr.data.files.settings import CHOOSE, FORMAT
from pathdtr.plans.drafts.lines import comment, guess, line, section

OPENING = [
    line("format", FORMAT),
    "",
    "# A draft. Check each line marked CONFIRM against the survey's documentation.",
    f"# Nothing runs until you have replaced each {CHOOSE}.",
]


@dataclass(frozen=True)
class Roles:
    """The columns that the user named. Treatments are in order, earliest first."""

    treatments: Sequence[str] = ()
    outcome: str = ""
    covariates: Sequence[str] = ()


def better_line(outcome: str) -> str:
    remedy = f'"higher" if a higher {outcome or "outcome"} is good, or "lower" if it is bad.'
    return line("better", CHOOSE, remedy)


def stage_lines(
    covariates: dict[str, list[str]],
    members: Members,
    shared: Sequence[str] = (),
    statuses: Mapping[str, str] | None = None,
) -> list[str]:
    """`covariates` are under each treatment. Those that are `shared` have one column in all.

    `statuses` has, under a treatment, the outcome's variable as it stood at that decision.
    """
    lines, earlier = [], list[str]()
    for treatment, known in (covariates or {CHOOSE: []}).items():
        terms = [
            _quoted(column)
            for name in known
            for column in ([name] if name in shared else members.columns(name))
        ]
        # Without its blip's terms here, an earlier stage's effect would be lost.
        terms += [" * ".join(map(_quoted, members.columns(name))) for name in earlier]
        own = " + ".join(map(_quoted, [*known, *earlier]))
        stage = [
            line("treatment", treatment, "A 0/1 variable." * (treatment == CHOOSE)),
            *_eligible_lines((statuses or {}).get(treatment), bool(earlier)),
            guess("treatment_free", " + ".join(terms) or "1", "what predicts the outcome."),
            guess("propensity", own or "1", "what predicts treatment. All must come before it."),
            guess("blip", "1", "one effect for all. To tailor it, name what may change it."),
        ]
        lines += section("[[stages]]", stage)
        earlier.append(treatment)
    return lines


def _eligible_lines(status: str | None, is_later: bool) -> list[str]:
    why = "Counting those treated only after they succeeded can show an effect that is not there."
    if status:
        how = f'who still decides: "{status} == 1" or "{status} == 0". Or write "1", and add '
        return [comment(why), line("eligible", CHOOSE, f"{how}{status} to both formulas.")]
    how = 'CONFIRM: if some may have by now, add who still decides, as in eligible = "smokes == 1"'
    return [comment(why), comment(how)] * is_later


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"
