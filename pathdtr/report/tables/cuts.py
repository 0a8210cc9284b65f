"""The blips at each cut-point of the outcome, and the design's test of proportional odds."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.inference.intervals import rank
from pathdtr.analysis.inference.rule_learning import rules_from
from pathdtr.analysis.secondary.binary_refits import cut_blips
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.basics.arrays import Flags, Floats
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import (
    TWO,
    Column,
    Entry,
    Formatted,
    Line,
    Sheet,
    limit_columns,
    limit_entries,
    section,
)
from pathdtr.report.tables.table import INTERVAL, THIN_NOTE, Table, keys, variance_note
from pathdtr.report.text.checks import cuts_in_words, cuts_p_value
from pathdtr.report.text.labels import SIGN, Labels, p_equals
from pathdtr.results.disclosure import coarse_share
from pathdtr.results.intervals import supported
from pathdtr.results.stored import Results, Row, interval_in
from pathdtr.survey.estimated import Estimated
from pathdtr.survey.variance import critical_value


def _measure(analysis: Analysis, later: FollowUp) -> Iterator[Row | Note]:
    found = later.tables["cuts"]
    rows = [] if found is None else list(_rows(analysis, found))
    yield from rows
    if cuts_p_value(rows) < THRESHOLDS.significance:
        yield Note.of("cuts differ")
    # Brant's test ignores clustering, so it speaks only where the design's test could not.
    tested = {row["stage"] for row in rows if row["test_p_value"] >= 0}
    for number, brant in enumerate(analysis.brant, 1):
        if number in tested or brant.absent == "two levels":
            continue
        if brant.p_value is None:
            yield Note.of("no Brant test", number)
        elif brant.p_value < THRESHOLDS.significance:
            yield Note.of("Brant rejects", number, p_value=brant.p_value)


def _rows(analysis: Analysis, found: Estimated) -> Iterator[Row]:
    problem, levels = analysis.problem, analysis.problem.levels[:-1]
    places, rules = np.arange(len(found.estimate)).reshape(len(levels), -1), []
    for own in map(found.take, places):
        # With no standard errors, a pooled rule borrows the main analysis's.
        known = own if np.isfinite(own.covariance).all() else analysis.every_blip
        rules.append(rules_from(problem, analysis.weights, own.estimate[None], known.covariance)[0])
    for stage in problem.stages:
        own_places, own_rules = (
            problem.by_stage(x)[stage.number] for x in (places, np.array(rules))
        )
        steps = np.kron(np.diff(np.eye(len(levels)), axis=0), np.eye(stage.tailoring.width))
        gaps = found.take(own_places.ravel()).times(steps).distinct()
        statistic, p_value = gaps.test() if len(gaps.estimate) else (np.nan, np.nan)
        test = {
            "test_statistic": statistic,
            "test_p_value": p_value,
            "test_terms": len(gaps.estimate),
        }
        for level, own, rule in zip(levels, map(found.take, own_places), own_rules, strict=True):
            about = (
                {"stage": stage.number, "above": level}
                | test
                | _changes(analysis, stage, own, rule)
            )
            for (part, term), blip in zip(stage.model.blip_terms, supported(own), strict=True):
                yield about | {"component": part, "term": term} | dict(blip)


def _changes(analysis: Analysis, stage: StageData, found: Estimated, rule: Floats) -> Row:
    """The shares of households whose recommendation a cut's `rule` changes, or changes clearly."""
    main = rank(stage.tailoring, analysis.rule_at(stage), found)
    changed = stage.tailoring.best(rule) != main.best
    beaten = (main.lead < -critical_value(main.df) * main.se - 1e-9).any(axis=0)

    def share(rows: Flags) -> float:
        exact = float(np.average(rows, weights=stage.weigh(analysis.weights)))
        return coarse_share(exact, analysis.households, analysis.problem.options.min_count)

    tested = analysis.replicated.kind != "none"
    return {
        "changed": share(changed),
        "clearly_changed": share(changed & beaten) if tested else None,
    }


def _sheet(results: Results) -> Iterator[Sheet]:
    if (rows := results.tables.get("cuts")) is None:
        return
    labels, lines = Labels(results), []
    levels = labels.outcome_levels
    columns = [Column("Part", width=20), Column("Term", width=44)]
    for level in levels[:-1]:
        columns += limit_columns(f"Better than '{level}'", "Blip", TWO)
    for number, in_stage in groupby(rows, lambda row: row["stage"]):
        cuts = [list(own) for _, own in groupby(in_stage, lambda row: row["above"])]
        test, found = cuts[0][0], "not tested"
        if test["test_p_value"] is not None:
            found = f"F = {test['test_statistic']:.2f} on {test['test_terms']} terms, "
            found += p_equals(test["test_p_value"])
        lines.append(section(f"{labels.stage(number)}. Equal blips: {found}"))
        for same in zip(*cuts, strict=True):
            names = labels.members.part_titles[same[0]["component"]], labels.term(same[0]["term"])
            lines.append(
                Line([*names, *(e for row in same for e in limit_entries(interval_in(row)))])
            )
        for title, key in (
            ("Would differ", "changed"),
            ("Would clearly differ", "clearly_changed"),
        ):
            shares: list[Entry] = []
            for cut in cuts:
                shares += [Formatted(cut[0][key], layout.PERCENT), "", ""]
            lines.append(
                Line(["Recommendation", f"{title}, share of {labels.who.units}", *shares], "strong")
            )
    notes = [
        "The main method, refitted with the outcome split at each cut-point. Under proportional "
        f"odds the blips are the same at each. {SIGN}",
        "F is the design's adjusted Wald statistic, and the stages' tests are combined by Simes's "
        "rule. Chance alone changes many recommendations. One clearly differs if, at that "
        "cut-point, another configuration beats it by more than its 95% interval.",
        THIN_NOTE,
        variance_note(results),
    ]
    lead = cuts_in_words(results) if len(levels) > 2 else "The outcome has one cut-point only."
    title = "Are the effects the same at each cut-point of the outcome?"
    yield Sheet("Cuts", title, columns, lines, lead, notes * bool(rows))


CUTS = Table(
    "cuts",
    (
        *keys("stage", "above", "component", "term"),
        *INTERVAL,
        *keys("test_statistic", "test_p_value", "changed", "clearly_changed", "test_terms"),
    ),
    _sheet,
    measure=_measure,
    fits=cut_blips,
    why_empty="the outcome has one cut-point only, or the results are from release 1.0.",
)
