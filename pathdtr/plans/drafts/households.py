"""Find the column that people who live together share."""

from collections.abc import Sequence

from pathdtr.basics.errors import listing
from pathdtr.data.panel.repeats import Structure
from pathdtr.plans.drafts.roles import Roles


def choose_household(
    structure: Structure, roles: Roles, person: Sequence[str], wave: str = ""
) -> tuple[str | None, str]:
    """The likeliest column, if any, and a question if it is in doubt."""
    within = [wave] if wave else []
    named = [
        n for n in structure.homes if n in structure.codes and structure.is_grouping(n, within)
    ]
    others = [name for name in named[1:] if not structure.group_alike(name, named[0])]
    if named and not others:
        return named[0], ""
    if roles.single_people:
        return None, ""
    measured = roles.measured_in(structure.header)
    candidates = named or [n for n in structure.groupings(measured, wave) if [n] != list(person)]
    if not candidates:
        return None, ""
    return candidates[0], (
        f"Which column do people who live together share? Candidates: {listing(candidates)}. "
        "To study single people, draft again with --people."
    )
