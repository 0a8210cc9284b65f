"""Gather every descriptive table into the results that are stored and reported."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from pathdtr.basics.arrays import effective_size
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.formulas.syntax import parse
from pathdtr.inference.analysis import Analysis
from pathdtr.inference.follow_up import FollowUp
from pathdtr.inference.overall import simes
from pathdtr.models.configurations import EACH
from pathdtr.regime.stage_data import StageData
from pathdtr.results import diagnostics
from pathdtr.results.disclosure import coarse_share
from pathdtr.results.estimates import Estimates
from pathdtr.results.flow import sample_flow
from pathdtr.results.headline import headline
from pathdtr.results.profiles import profile_grid, profiles, wald_tests
from pathdtr.results.records import Description, Results, StageDescription, Variant
from pathdtr.results.referee_tables import blank_table, coefficient_table, cut_table, member_table
from pathdtr.results.sensitivity import suppressed, without_counts
from pathdtr.results.table_one import CountTables
from pathdtr.results.value_table import value_table

# The largest of six pairwise gaps is noisier than one gap, so the usual 0.1 would cry wolf.
LARGEST_IMBALANCE = 0.25
_PACKAGES = ("pathdtr", "numpy", "scipy", "pandas", "formulaic", "pyreadstat")


def describe(
    analysis: Analysis, estimates: Estimates, later: FollowUp, variants: Sequence[Variant] = ()
) -> Results:
    tables, warnings = CountTables(analysis, later.completeness), list[str]()
    stages = tuple(_stage(analysis, d, tables, warnings) for d in analysis.problem.stages)
    if centred := sorted(tables.hidden_totals() & _stored_means(analysis)):
        warnings.append(
            f"results.json stores the exact mean of {listing(centred)}, from which a suppressed "
            "count could be worked out. Before releasing it, refit without center(), scale() or "
            "poly()."
        )
    if np.ptp(analysis.weights[analysis.weights > 0]) == 0 and None in tables.counts.values():
        warnings.append(
            "Some counts are suppressed, but the analysis is unweighted, and such a model's "
            "coefficients and standard errors can imply the counts behind them. Tell whoever vets "
            "these results."
        )
    values = value_table(analysis, later, tables.outcome_is_shown())
    warnings += [f"{value.regime}: {value.note}" for value in values if value.note]
    cuts, flow = tuple(cut_table(analysis, later.cuts)), sample_flow(analysis)
    cuts_p_value = simes([stage.test.p_value for stage in cuts if stage.test.p_value is not None])
    if cuts_p_value < 0.05:
        warnings.append(
            "The blips differ between the outcome's cut-points, so the odds are not proportional. "
            "Read each blip as an average, and see the table of cuts for what that changes."
        )
    warnings += [
        f"The variant '{v.name}' could not be run. {v.failure}" for v in variants if v.failure
    ]
    minimum = analysis.problem.options.min_count
    return Results(
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        provenance=analysis.setup.origin.provenance,
        estimates=estimates,
        description=Description(
            characteristics=tuple(tables.characteristics()),
            sequences=tuple(tables.sequences()),
            stages=stages,
            values=tuple(values),
            relabelled=tuple(diagnostics.relabelled(analysis, later.relabellings)),
            flow=tuple(flow),
            warnings=(*warnings, *map(without_counts, later.notes.warnings)),
            headline=headline(analysis, later.verdict),
            members=tuple(member_table(analysis, later.members)),
            cuts=cuts,
            cuts_p_value=cuts_p_value,
            coefficients=tuple(
                coefficient_table(analysis, later.coefficients, tables.outcome_is_shown())
            ),
            missing=tuple(blank_table(analysis)),
            penalised=tuple(later.notes.penalised),
            variants=tuple(suppressed(variants, analysis.households, flow, tables.hidden, minimum)),
        ),
    )


def _stored_means(analysis: Analysis) -> set[str]:
    models = [stage.model for stage in analysis.problem.stages]
    encoders = [e for m in models for e in (m.treatment_free, m.blip_s, m.blip_r, m.blip_both)]
    terms = [term for e in encoders for term, state in e.state.items() if "knots" not in state]
    return {name for term in terms for name in parse(term).variables}


def _stage(
    analysis: Analysis, data: StageData, tables: CountTables, warnings: list[str]
) -> StageDescription:
    options, number = analysis.problem.options, data.number
    balance = list(tables.balance(data))
    limit, after = LARGEST_IMBALANCE, "weighting"
    if options.balancing == "orthogonal":
        # The centring adjusts for chance differences, so only a gap beyond chance is a fault.
        sizes = [effective_size(analysis.weights[data.received == k]) for k in data.occurring]
        limit, after = max(limit, 4 / min(sizes) ** 0.5), "allowing for the propensities"
    uneven = [row.column for row, gap in balance if gap > limit]
    if uneven and options.balancing != "none":
        names = "; ".join(
            map(analysis.setup.origin.provenance.label, list(dict.fromkeys(uneven))[:4])
        )
        warnings.append(
            f"Stage {number}: after {after}, two configurations still differ by more than "
            f"{LARGEST_IMBALANCE} SD in some covariates, including: {names}. The blips then lean "
            "on the treatment-free model. In a small sample some of this is chance."
        )
    grid, full_grid = profile_grid(analysis, data)
    try:
        found = tuple(profiles(analysis, data, grid))
    except PathdtrError as error:
        found = ()
        warnings.append(f"Stage {number}'s profiles could not be listed. {error}")
    unclear = None
    if analysis.replicated.kind != "none":
        share = analysis.rank(data, data.tailoring).unclear_share(analysis.weights)
        unclear = coarse_share(share, analysis.households, options.min_count)
    return StageDescription(
        terms=tuple(diagnostics.propensity_terms(analysis, data)),
        odds_ratio=diagnostics.household_odds_ratio(analysis, data),
        arms=tuple(diagnostics.arm(analysis, data, k, tables.counts[number, k + 1]) for k in EACH),
        balance=tuple(row for row, _ in balance),
        iterations=diagnostics.iterations(analysis, data),
        tests=tuple(wald_tests(analysis, data)),
        tailoring=tuple(data.stage.tailoring),
        profiles=found,
        full_grid=full_grid,
        unclear_share=unclear,
    )
