"""The sheets of what each named policy would change, and of who followed it."""

from collections.abc import Iterator

from pathdtr.basics.names import NO_ONE
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.risk_columns import RISK_COLUMNS, leading_first, risk_notes
from pathdtr.report.tables.table import Listing, Table, floor_note, keys, variance_note
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import ALL, Results, Row

_METHODS = {
    "blips": "shifting the observed outcomes by the orthogonal fit's blips",
    "tmle": "longitudinal targeted minimum loss-based estimation (TMLE)",
}


def subgroup_in_words(labels: Labels, row: Row) -> str:
    groups = row["subgroup"].split(" minus ") if row["between_groups"] else [row["subgroup"]]
    return ALL if groups == [ALL] else ", minus ".join(map(labels.subgroup, groups))


def _by_comparison(rows: list[Row]) -> Iterator[Row | str]:
    """Each comparison has a section, and those against treating no one come first."""
    ordered = sorted(rows, key=lambda row: row["against"] != NO_ONE)
    outcome, section = "", None
    for row in leading_first(ordered):
        if isinstance(row, str):
            outcome = f". {row}"
            continue
        title = f'"{row["policy"]}" against "{row["against"]}"{outcome}'
        if title != section:
            yield (section := title)
        yield row


def _notes(results: Results) -> list[str]:
    rows = results.tables["contrasts"]
    floored = [row["policy"] for row in rows if row["floored"] and row["subgroup"] == ALL]
    return [
        "A policy treats those who are eligible and meet its condition, at every stage. Each is "
        f"valued by {_METHODS[results.estimates.options.evaluator]}, in a model that also holds "
        "the variables of the policies and subgroups. This is not in the method's paper.",
        *risk_notes(results),
        "A row with 'minus' tests whether two groups differ; their own intervals don't show that. "
        "Among many rows, a few will exclude 0 by chance.",
        f"{layout.NOT_ESTIMABLE}: too few {results.estimates.members.units} did anything like the "
        "policy for it to be valued; or a risk would reveal a suppressed count; or it does not "
        "apply.",
        *floor_note(results, list(dict.fromkeys(floored))),
        variance_note(results),
    ]


CONTRASTS = Table(
    "contrasts",
    (
        *keys("policy", "against"),
        Column("Subgroup", width=52, key="subgroup", words=subgroup_in_words),
        *RISK_COLUMNS,
        *keys("between_groups", "floored"),
    ),
    Listing("Contrasts", "What would each policy change?", notes=_notes, arranged=_by_comparison),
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
