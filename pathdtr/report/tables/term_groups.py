"""Which blip terms the overall test and the pooled rule take for one effect."""

from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.table import PART, STAGE, TERM, Listing, Table

TERM_GROUPS = Table(
    "groups",
    (STAGE, PART, TERM, Column("Group", "0", key="group")),
    Listing(
        "Groups",
        "Which blip terms are taken for one effect",
        "The overall test looks for an effect that a group's terms share, and a pooled rule "
        "shrinks them toward it.",
        lambda _: [
            "A group is one variable at its several waves. A codebook says which those are. "
            "Without one, columns of different stages whose names differ only in their digits are "
            "grouped: if that is wrong, rename one."
        ],
    ),
)
