"""What a member's treatment does to their own outcome, and to their partner's."""

from collections.abc import Iterator
from itertools import groupby, product

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.analysis.secondary.members import EFFECTS, member_effects
from pathdtr.basics.arrays import Floats
from pathdtr.basics.members import PAIR
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    ONE,
    TWO,
    Column,
    Line,
    Sheet,
    limit_columns,
    limit_entries,
    section,
)
from pathdtr.report.tables.table import INTERVAL, THIN_NOTE, Table, keys, variance_note
from pathdtr.report.text.checks import spillover_in_words
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.results.intervals import supported
from pathdtr.results.stored import Results, Row, interval_in

_EFFECTS = {
    ("own", False): "Own treatment, when the partner is untreated",
    ("own", True): "Own treatment, when the partner is treated",
    ("partner", False): "Partner's treatment, when untreated oneself",
    ("partner", True): "Partner's treatment, when treated oneself",
}
_WHOSE = {"either": (0.5, 0.5), "s": (1, 0), "r": (0, 1)}
_WHY_EMPTY = (
    "the rows are not pairs, or have no 0/1 columns of the members' own, such as quit_s and "
    "quit_r, that make up the outcome. In a plan, name theirs as the `outcome`."
)


def _measure(analysis: Analysis, later: FollowUp) -> Iterator[Row]:
    """Each stage's effects and, first, their mean over the stages, which has no `stage`."""
    if (found := later.tables["members"]) is None:
        return
    count = len(analysis.problem.stages)
    stages: dict[int | None, Floats] = {None: np.full(count, 1 / count)} if count > 1 else {}
    stages |= dict(enumerate(np.eye(count), 1))
    for stage, member in product(stages, _WHOSE):
        own = found.times(np.kron(np.kron(stages[stage], _WHOSE[member]), np.eye(2 * len(EFFECTS))))
        ratios, differences = supported(own, np.exp), supported(own)[len(EFFECTS) :]
        for (whose, other), ratio, difference in zip(EFFECTS, ratios, differences, strict=False):
            about = {
                "stage": stage,
                "member": member,
                "effect": whose,
                "other_treated": bool(other),
            }
            yield about | {"measure": "odds_ratio"} | dict(ratio)
            yield about | {"measure": "difference"} | dict(difference)


def _sheet(results: Results) -> Iterator[Sheet]:
    if (rows := results.tables.get("members")) is None or not who_of(results).paired:
        return
    labels, lines = Labels(results), []
    for stage, effects in groupby(rows, lambda row: row["stage"]):
        found = {
            (row["effect"], row["other_treated"], row["member"], row["measure"]): interval_in(row)
            for row in effects
        }
        lines.append(section(labels.stage(stage) if stage else "Averaged over the stages"))
        for key, title in _EFFECTS.items():
            either, *members = (found[*key, member, "odds_ratio"] for member in _WHOSE)
            entries = [*limit_entries(either), either.p_value]
            entries += limit_entries(found[*key, "either", "difference"], 100)
            lines.append(Line([title, *entries, *(e for m in members for e in limit_entries(m))]))
    both = "Averaged over both members"
    columns = [
        Column("Effect on a member's own outcome of", width=42),
        *limit_columns(both, "OR", TWO),
        Column("p", layout.P_VALUE, 8, both),
        *limit_columns("The same, in points", "Change", ONE),
        *(
            column
            for m in PAIR.names
            for column in limit_columns(f"On member {m}'s outcome", "OR", TWO)
        ),
    ]
    notes = [
        "Each effect is treated against untreated, so an odds ratio (OR) over 1, or a positive "
        "change, means a better chance. The partner's treatment is the spillover. Among so many "
        "intervals a few will exclude 1 by chance.",
        "They come from orthogonal fits to each member's own outcome, with later stages held at no "
        "treatment, and are averaged over the sample's tailoring variables. This is pathdtr's own "
        "method. A change is averaged as a probability and an OR as a logarithm, so where effects "
        "vary, the two can differ in sign.",
        *["The outcome is better when lower, so each effect is on the chance of not having it."]
        * (results.estimates.options.better == "lower"),
        THIN_NOTE,
        variance_note(results),
    ]
    title = "Does a member's treatment change their own outcome, and their partner's?"
    empty = f"This is empty. Unless a warning gives another reason, {_WHY_EMPTY}"
    lead = spillover_in_words(results) if rows else empty
    yield Sheet("Members", title, columns, lines, lead, notes * bool(rows))


MEMBERS = Table(
    "members",
    (*keys("stage", "member", "effect", "other_treated", "measure"), *INTERVAL),
    _sheet,
    measure=_measure,
    fits=member_effects,
    why_empty=_WHY_EMPTY,
)
