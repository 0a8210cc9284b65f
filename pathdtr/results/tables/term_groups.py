"""Which blip terms the overall test and the shrunken rule take for one effect."""

from collections.abc import Iterator

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable


def _rows(analysis: Analysis, _: SecondaryAnalyses) -> Iterator[Row]:
    problem = analysis.first.problem
    terms = [(stage.number, *term) for stage in problem.stages for term in stage.model.blip_terms]
    groups = problem.term_groups
    for (stage, part, term), group in zip(terms, groups, strict=True):
        number = list(dict.fromkeys(groups)).index(group) + 1
        yield {"stage": stage, "component": part, "term": term, "group": number}


TERM_GROUPS: ComputedTable[None] = ComputedTable("groups", _rows, not_counts=("stage", "group"))
