"""What a member's treatment does to their own outcome, and to their partner's."""

from collections import defaultdict
from collections.abc import Iterator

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
from pathdtr.results.stored import Results, interval_in

_EFFECTS = {
    ("own", False): "Own treatment, when the partner is untreated",
    ("own", True): "Own treatment, when the partner is treated",
    ("partner", False): "Partner's treatment, when untreated oneself",
    ("partner", True): "Partner's treatment, when treated oneself",
}
_WHOSE = ("either", "s", "r")
_WHY_EMPTY = (
    "the rows are not pairs, or have no 0/1 columns of the members' own, such as quit_s and "
    "quit_r, that make up the outcome. In a plan, name theirs as the `outcome`."
)


def _sheet(results: Results) -> Iterator[Sheet]:
    if (rows := results.tables.get("members")) is None or not who_of(results).paired:
        return
    labels, lines = Labels(results), []
    sections = defaultdict(list)
    for row in rows:
        sections[row["stage"], row.get("level")].append(row)
    for (stage, level), effects in sections.items():
        intervals = {
            (row["effect"], row["other_treated"], row["member"], row["measure"]): interval_in(row)
            for row in effects
        }
        heading = labels.stage(stage) if stage else "Averaged over the stages"
        lines.append(section(f'{heading}. Treated means "{level}"' if level else heading))
        for key, title in _EFFECTS.items():
            either, *members = (intervals[*key, member, "odds_ratio"] for member in _WHOSE)
            entries = [*limit_entries(either), either.p_value]
            entries += limit_entries(intervals[*key, "either", "difference"], 100)
            lines.append(Line([title, *entries, *(e for m in members for e in limit_entries(m))]))
    both = "Averaged over both members"
    columns = [
        Column("Effect on a member's own outcome of", width=42),
        *limit_columns(both, "OR", TWO),
        Column("p", layout.P_VALUE, 8, both),
        *limit_columns("Risk difference, percentage points", "RD", ONE),
        *(
            column
            for m in PAIR.names
            for column in limit_columns(f"On member {m}'s outcome", "OR", TWO)
        ),
    ]
    notes = [
        "Each effect is treated against untreated, so an odds ratio (OR) over 1, or a positive "
        "RD, means a better outcome. The partner's treatment is the spillover. Among so many "
        "intervals a few will exclude 1 by chance.",
        "They come from orthogonal fits to each member's own outcome, with later stages held at no "
        "treatment, and are averaged over the sample's tailoring variables. This is pathdtr's own "
        "method. An RD is averaged as a probability and an OR as a logarithm, so where effects "
        "vary, the two can differ in sign.",
    ]
    if results.estimates.options.better == "lower":
        notes.append(
            "The outcome is better when lower, so each effect is on the odds of not having it."
        )
    notes += [THIN_NOTE, variance_note(results)]
    title = "Does a member's treatment change their own outcome, and their partner's?"
    empty = f"This is empty. Unless a warning gives another reason, {_WHY_EMPTY}"
    lead = spillover_in_words(results) if rows else empty
    yield Sheet("Members", title, columns, lines, lead, notes if rows else [])


MEMBERS = Table(
    "members",
    (*keys("stage", "member", "effect", "other_treated", "measure"), *INTERVAL),
    _sheet,
    why_empty=_WHY_EMPTY,
)
