"""The sheets of what each named policy would change, and of who followed it."""

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import ONE, TWO, Column
from pathdtr.report.tables.table import Listing, Table, floor_note, keys, variance_note
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import ALL, Results, Row


def subgroup_in_words(labels: Labels, row: Row) -> str:
    groups = row["subgroup"].split(" minus ") if row["between_groups"] else [row["subgroup"]]
    return ALL if groups == [ALL] else ", minus ".join(map(labels.subgroup, groups))


def _points(key: str, heading: str, group: str) -> Column:
    return Column(heading, ONE, 9, group, key, lambda _, row: row[key] and 100 * row[key])


def _notes(results: Results) -> list[str]:
    rows = results.tables["contrasts"]
    floored = [row["policy"] for row in rows if row["floored"] and row["subgroup"] == ALL]
    return [
        "A policy treats those who are eligible and meet its condition, at every stage. Each is "
        "valued by shifting the observed outcomes by the orthogonal fit's blips, with what defines "
        "the policies and subgroups added to them. This is pathdtr's own method.",
        "A row with 'minus' tests whether two groups differ; their own intervals don't show that. "
        "Among many rows, a few will exclude 0 by chance.",
        f"{layout.NOT_ESTIMABLE}: too few {results.estimates.members.units} did anything like the "
        "policy for it to be valued; or a chance would reveal a suppressed count; or it does not "
        "apply.",
        *floor_note(results, list(dict.fromkeys(floored))),
        variance_note(results),
    ]


_DIFFERENCE = "Difference in the chance of the best outcome, points"
CONTRASTS = Table(
    "contrasts",
    (
        Column("Policy", width=24, key="policy"),
        Column("Against", width=18, key="against"),
        Column("Subgroup", width=40, key="subgroup", words=subgroup_in_words),
        _points("estimate", "Estimate", _DIFFERENCE),
        _points("se", "SE", _DIFFERENCE),
        _points("lower", "Lower", _DIFFERENCE),
        _points("upper", "Upper", _DIFFERENCE),
        Column("p", layout.P_VALUE, 8, _DIFFERENCE, "p_value"),
        _points("chance", "Policy", "Chance, %"),
        _points("chance_against", "Against", "Chance, %"),
        Column("Ratio", TWO, 8, "Ratio of the chances", "ratio"),
        Column("Lower", TWO, 8, "Ratio of the chances", "ratio_lower"),
        Column("Upper", TWO, 8, "Ratio of the chances", "ratio_upper"),
        *keys("between_groups", "floored"),
    ),
    Listing("Contrasts", "What would each policy change?", notes=_notes),
    why_empty="the regimes could not be valued, or the results are from before release 1.2.",
)
POLICIES = Table(
    "policies",
    (
        Column("Policy", width=30, key="policy"),
        Column("Treats the eligible if (by stage; 1 is always, 0 never)", width=60, key="treats"),
        Column("Followed it throughout", layout.COUNT, 14, key="followed", counted=True),
    ),
    Listing(
        "Policies",
        "The policies, and how many really followed each",
        "The fewer followed a policy, the more its value leans on the model.",
    ),
)
