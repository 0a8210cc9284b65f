"""The lost beside the kept."""

from pathdtr.basics.losses import UNTREATED_OR_UNKNOWN
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.table import Listing, Table
from pathdtr.report.text.dropout import dropout_sentences
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import Results, Row


def _group(labels: Labels, row: Row) -> str:
    treated, untreated = (
        ("Anyone treated", "No one treated") if labels.who.paired else ("Treated", "Not treated")
    )
    names = {"treated": treated, "untreated": untreated}
    names[UNTREATED_OR_UNKNOWN] = f"{untreated}, or unknown"
    return names.get(row["first_treatment"], "Unknown")


def _notes(results: Results) -> list[str]:
    return [
        "Counts and shares are unweighted. The lost are all who were eligible and are not in the "
        "analysis, whether they missed a wave or lack an answer. Where their count is suppressed, "
        "their share is rounded.",
        *dropout_sentences(results),
    ]


LOSSES = Table(
    "losses",
    (
        Column("First treatment", key="first_treatment", width=22, words=_group),
        Column("Kept", layout.COUNT, key="kept", counted=True),
        Column("Lost", layout.COUNT, key="lost", counted=True),
        Column("Share lost", layout.PERCENT, 12, key="share_lost"),
    ),
    Listing(
        "Losses",
        "The lost and the kept, by first treatment",
        "A loss that is large, or that differs by treatment, can bias every result.",
        _notes,
    ),
    why_empty="no one is known to have been lost.",
)
