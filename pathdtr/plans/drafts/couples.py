"""Draft the plan of a table with a row for each couple, which needs no codebook."""

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.members import PAIR, USUAL_ENDINGS, Members, pair_with
from pathdtr.data.files.common import Header
from pathdtr.data.files.settings import CHOOSE
from pathdtr.plans.drafts.lines import guess, line, section
from pathdtr.plans.drafts.plan import OPENING, Roles, better_line, stage_lines
from pathdtr.plans.drafts.weights import design_columns, design_lines


def _is_paired(stem: str, header: Header, members: Members) -> bool:
    return all(map(header.matches, members.columns(stem)))


def couples_in(header: Header, roles: Roles) -> Members | None:
    """The members, if the first treatment has a column for each; or, without one, two variables."""
    for members in map(pair_with, USUAL_ENDINGS):
        names = [name.casefold() for name in roles.treatments[:1] or header.names]
        stems = {members.stem(name) for name in names}
        if sum(_is_paired(stem, header, members) for stem in stems) >= min(len(names), 2):
            return members
    return None


def couples_plan(header: Header, members: Members, roles: Roles, files: list[str]) -> list[str]:
    def variable(name: str) -> str:
        stem = name[: len(members.stem(name.casefold()))]
        if _is_paired(stem, header, members) and not members.summed(name):
            return stem
        return name if members.summed(name) else header.find(name)

    treatments = list(dict.fromkeys(map(variable, roles.treatments)))
    covariates = list(dict.fromkeys(map(variable, roles.covariates)))
    if single := [name for name in treatments if not _is_paired(name, header, members)]:
        raise PathdtrError(
            f"The treatment {single[0]} needs a column for each member, as in "
            f"{' and '.join(members.columns(single[0]))}. Correct its name."
        )
    outcome = roles.outcome and variable(roles.outcome)
    households = [
        line("outcome", outcome or CHOOSE, "Whole numbers, or the members' own 0/1 outcome."),
        better_line(outcome),
    ]
    if members.endings != PAIR.endings:
        households.append(guess("suffixes", members.endings, "the endings of members s and r."))
    design = design_columns(header, [outcome, *covariates])
    shared = [name for name in covariates if not _is_paired(name, header, members)]
    return [
        *OPENING,
        *section("[files]", files),
        *section("[households]", households),
        *section("[design]", design_lines(design, renamed=False)),
        *stage_lines(dict.fromkeys(treatments, covariates), members, shared),
    ]
