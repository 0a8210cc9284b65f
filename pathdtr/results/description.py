"""Gather every table into the results that are stored and reported, under one audit."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import SecondaryAnalyses
from pathdtr.basics.arrays import effective_size
from pathdtr.basics.errors import PathdtrError, quotable
from pathdtr.basics.notes import Note
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.policies.policy import TREAT_EVERYONE
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.results.disclosure import Audit, coarse_share
from pathdtr.results.headline import headline
from pathdtr.results.stored import Description, Estimates, Results, Row, StageDescription
from pathdtr.results.tables import diagnostics
from pathdtr.results.tables.catalogue import COMPUTED_TABLES
from pathdtr.results.tables.flow import sample_flow
from pathdtr.results.tables.profiles import profile_grid, profiles, rule_effects, wald_tests
from pathdtr.results.tables.table_one import CountTables
from pathdtr.results.values import value_table
from pathdtr.results.variants import Run, offer_sizes, suppressed

_PACKAGES = ("pathdtr", "numpy", "scipy", "pandas", "formulaic", "pyreadstat")


def describe(
    analysis: Analysis, estimates: Estimates, secondary: SecondaryAnalyses, runs: Sequence[Run] = ()
) -> Results:
    minimum, notes = analysis.options.min_count, list[Note]()
    audit = Audit(minimum, (analysis.weights > 0).astype(np.intp))
    counts, tables = CountTables(analysis, audit), dict[str, list[Row]]()
    for table in COMPUTED_TABLES:
        items = list(table.measured(analysis, secondary))
        notes += [item for item in items if isinstance(item, Note)]
        tables[table.name] = [item for item in items if not isinstance(item, Note)]
        audit.offer_rows(table.name, tables[table.name])
    offer_sizes(runs, analysis, audit)

    stages = tuple(_stage(analysis, data, counts, notes) for data in analysis.first.problem.stages)
    if np.ptp(analysis.weights[analysis.weights > 0]) == 0 and audit.hidden:
        notes.append(Note.of("unweighted counts"))
    values = value_table(analysis, secondary, counts.outcome_is_shown())
    notes += [Note.of("unvalued", regime=value.regime) for value in values if value.unsupported]
    flow = sample_flow(analysis)
    variants = list(suppressed(runs, analysis, flow, audit))
    notes += [
        Note.of("variant failed", name=v.name, reason=v.failure) for v in variants if v.failure
    ]
    if audit.hidden or any(row.count is None for row in flow) or any(v.about for v in variants):
        notes.append(Note.of("needs vetting"))
    published: dict[str, Any] = {n: audit.published(n, rows) for n, rows in tables.items()}
    everyone = secondary.policies.get(TREAT_EVERYONE)
    return Results(
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        provenance=analysis.setup.origin.provenance,
        estimates=estimates,
        description=Description(
            characteristics=tuple(counts.characteristics()),
            sequences=tuple(counts.sequences()),
            stages=stages,
            values=tuple(values),
            flow=tuple(flow),
            notes=(*notes, *secondary.notes),
            headline=headline(
                analysis, secondary.rule, everyone.against_no_one if everyone else None
            ),
            variants=tuple(variants),
            **published,
        ),
    )


def _stage(
    analysis: Analysis, data: StageData, tables: CountTables, notes: list[Note]
) -> StageDescription:
    options, number = analysis.options, data.number
    balance = list(tables.balance(data))
    limit = THRESHOLDS.largest_imbalance
    if METHODS[options.balancing].tune:
        # The centring adjusts for chance differences, so only a gap beyond chance is a fault.
        sizes = [
            effective_size(data.weigh(analysis.weights)[data.received == k]) for k in data.occurring
        ]
        limit = max(limit, 4 / min(sizes) ** 0.5)
    uneven = [row.column for row, gap in balance if gap > limit]
    if uneven and options.balancing != "none":
        columns, usual = list(dict.fromkeys(uneven))[:4], THRESHOLDS.largest_imbalance
        notes.append(Note.of("imbalance", number, covariates=columns, limit=usual))
    if absent := tables.undescribed(data):
        notes.append(Note.of("undescribed", number, columns=absent))
    grid, full_grid = profile_grid(analysis, data)
    try:
        recommendations = tuple(profiles(analysis, data, grid))
    except PathdtrError as error:
        recommendations = ()
        notes.append(Note.of("no profiles", number, reason=quotable(error)))
    unclear = None
    if analysis.has_variances:
        share = analysis.rank(data, data.tailoring).unclear_share(data.weigh(analysis.weights))
        unclear = coarse_share(share, analysis.households, options.min_count)
    among_treated, over_untreated = rule_effects(analysis, data)
    return StageDescription(
        terms=tuple(diagnostics.propensity_terms(analysis, data)),
        odds_ratio=diagnostics.household_odds_ratio(analysis, data),
        arms=tuple(
            diagnostics.arm(analysis, data, k, tables.size(number, k)) for k in data.members.each
        ),
        balance=tuple(row for row, _ in balance),
        iterations=diagnostics.iterations(analysis, data),
        tests=tuple(wald_tests(analysis, data)),
        tailoring=tuple(data.stage.tailoring),
        profiles=recommendations,
        full_grid=full_grid,
        unclear_share=unclear,
        among_treated=among_treated,
        over_untreated=over_untreated,
    )
