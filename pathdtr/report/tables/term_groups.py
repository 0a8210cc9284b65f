"""Which blip terms the overall test and the pooled rule take for one effect."""

from collections.abc import Iterator

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.table import PART, STAGE, TERM, Listing, Table
from pathdtr.results.stored import Row


def _measure(analysis: Analysis, _: FollowUp) -> Iterator[Row]:
    problem = analysis.problem
    terms = [(stage.number, *term) for stage in problem.stages for term in stage.model.blip_terms]
    groups = problem.term_groups
    for (stage, part, term), group in zip(terms, groups, strict=True):
        number = list(dict.fromkeys(groups)).index(group) + 1
        yield {"stage": stage, "component": part, "term": term, "group": number}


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
    measure=_measure,
)
