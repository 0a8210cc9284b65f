"""The blips at each cut-point of the outcome, and the design's test of proportional odds."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.inference.intervals import rank
from pathdtr.analysis.inference.rule_learning import rules_from
from pathdtr.analysis.secondary.binary_refits import cut_blips
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.multiplicity import simes
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure.coarsening import coarse_share
from pathdtr.results.intervals import supported
from pathdtr.results.stored import Row
from pathdtr.results.tables.computed import ComputedTable
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import critical_value


def _rows_and_notes(analysis: Analysis, secondary: SecondaryAnalyses) -> Iterator[Row | Note]:
    blips = CUTS.fitted(secondary)
    rows = [] if blips is None else list(_rows(analysis, blips))
    yield from rows
    p_values = {
        row["stage"]: row["test_p_value"] for row in rows if not np.isnan(row["test_p_value"])
    }
    if simes(list(p_values.values())) < THRESHOLDS.significance:
        yield Note.of("cuts differ")
    # Brant's test ignores clustering, so it speaks only where the design's test could not.
    for number, brant in enumerate(analysis.brant, 1):
        if number in p_values or brant.absent == "two levels":
            continue
        if brant.p_value is None:
            yield Note.of("no Brant test", number)
        elif brant.p_value < THRESHOLDS.significance:
            yield Note.of("Brant rejects", number, p_value=brant.p_value)


def _rows(analysis: Analysis, blips: Estimated) -> Iterator[Row]:
    """`blips` has all stages' blips at the first cut-point, then at the second, and so on."""
    problem, levels = analysis.first.problem, analysis.first.problem.levels[:-1]
    positions = np.arange(len(blips.estimate)).reshape(len(levels), -1)
    rules = np.array([_rule(analysis, blips.take(of_cut)) for of_cut in positions])
    for stage in problem.stages:
        stage_positions = problem.by_stage(positions)[stage.number]
        stage_rules = problem.by_stage(rules)[stage.number]
        test = _test_of_equal_blips(blips.take(stage_positions.ravel()), cuts=len(levels))
        for level, of_cut, rule in zip(levels, stage_positions, stage_rules, strict=True):
            at_cut = blips.take(of_cut)
            about = {"stage": stage.number, "above": level} | test
            about |= _changes(analysis, stage, at_cut, rule)
            for (part, term), blip in zip(stage.model.blip_terms, supported(at_cut), strict=True):
                yield about | {"component": part, "term": term} | dict(blip)


def _rule(analysis: Analysis, blips: Estimated) -> Floats:
    """The rule that one cut-point's blips give."""
    covariance = blips.covariance
    if not np.isfinite(covariance).all():  # Shrinkage then borrows the main analysis's.
        covariance = analysis.all_blips.covariance
    rules = rules_from(analysis.first.problem, analysis.weights, blips.estimate[None], covariance)
    return np.asarray(rules[0])


def _test_of_equal_blips(blips: Estimated, cuts: int) -> Row:
    """The Wald test that each of a stage's blips is the same at successive cut-points."""
    terms = len(blips.estimate) // cuts
    successive = np.kron(np.diff(np.eye(cuts), axis=0), np.eye(terms))
    differences = blips.times(successive).distinct()
    tested = len(differences.estimate)
    statistic, p_value = differences.test() if tested else (np.nan, np.nan)
    return {"test_statistic": statistic, "test_p_value": p_value, "test_terms": tested}


def _changes(analysis: Analysis, stage: StageData, blips: Estimated, rule: Floats) -> Row:
    """The shares of households whose recommendation a cut's `rule` changes, or changes clearly."""
    main = rank(stage.tailoring, analysis.rule_at(stage), blips)
    changed = stage.tailoring.best(rule) != main.best
    beaten = (main.lead < -critical_value(main.df) * main.se - 1e-9).any(axis=0)

    def share(rows: Flags) -> float:
        exact = float(np.average(rows, weights=stage.weigh(analysis.weights)))
        return coarse_share(exact, analysis.count(), analysis.options.min_count)

    tested = analysis.has_variances
    return {
        "changed": share(changed),
        "clearly_changed": share(changed & beaten) if tested else None,
    }


CUTS: ComputedTable[Estimated | None] = ComputedTable(
    "cuts", _rows_and_notes, fits=cut_blips, not_counts=("stage", "test_terms")
)
