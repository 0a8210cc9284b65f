"""Gather every table into the results that are stored and reported, under one audit."""

import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import RuleFindings, SecondaryAnalyses
from pathdtr.basics.errors import PathdtrError, quotable
from pathdtr.basics.names import EVERYONE, NO_ONE
from pathdtr.basics.notes import Note
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.disclosure.coarsening import coarse_share
from pathdtr.results.disclosure.risks import audited_values, rule_is_withheld, withheld_policies
from pathdtr.results.estimates import with_brant_tests
from pathdtr.results.headline import headline
from pathdtr.results.stored import (
    ESTIMATED,
    NO_INTERVAL,
    Description,
    Estimates,
    FlowRow,
    Headline,
    LevelEffect,
    Results,
    StageDescription,
    Variant,
)
from pathdtr.results.tables import diagnostics
from pathdtr.results.tables.balance import balance
from pathdtr.results.tables.by_members import BY_MEMBERS
from pathdtr.results.tables.by_strategy import BY_STRATEGY
from pathdtr.results.tables.catalogue import COMPUTED_TABLES
from pathdtr.results.tables.described import DescribedStage, described_stages
from pathdtr.results.tables.flow import sample_flow
from pathdtr.results.tables.member_risks import MEMBER_RISKS, audited_member_risks
from pathdtr.results.tables.members import MEMBERS
from pathdtr.results.tables.profiles import (
    between_members,
    modifier_tests,
    profile_grid,
    profiles,
    rule_effects,
    wald_tests,
)
from pathdtr.results.tables.sequences import sequences
from pathdtr.results.tables.table_one import characteristics, release_table_one
from pathdtr.results.values import value_table
from pathdtr.results.variants import Run, suppressed, with_audited_ratios, without_ratios

_PACKAGES = ("pathdtr", "numpy", "scipy", "pandas", "formulaic", "pyreadstat")
Item = TypeVar("Item")


def describe(
    analysis: Analysis, estimates: Estimates, secondary: SecondaryAnalyses, runs: Sequence[Run] = ()
) -> Results:
    """The tables are made in order of importance, since the audit favours whichever asks first."""
    problem, notes = analysis.first.problem, list[Note]()
    audit, described = _audit_of_table_one(analysis)
    table_one = [row for stage in described for row in characteristics(analysis, stage, audit)]
    stages = [_stage(analysis, stage, audit, notes) for stage in described]

    withheld = _withheld_risks(analysis, secondary, audit, notes)
    outcome_counts = [audit.count(problem.categories == k) for k in range(len(problem.levels))]
    values = value_table(analysis, secondary, outcome_is_shown=None not in outcome_counts)
    values = audited_values(analysis, values, audit)
    notes += [Note.of("unvalued", regime=value.regime) for value in values if value.unsupported]
    tables: dict[str, Any] = {
        table.name: _less_notes(table.audited(analysis, secondary, audit), notes)
        for table in COMPUTED_TABLES
    }
    common_sequences = sequences(analysis, audit)

    flow = sample_flow(analysis)
    variants = _variants(runs, analysis, flow, audit, withheld)
    # With the differences, the members' risks would give back a withheld policy's.
    if tables[MEMBERS.name] and not set(withheld) - {ESTIMATED}:
        tables[MEMBER_RISKS] = audited_member_risks(MEMBERS.fitted(secondary), analysis, audit)
    # Last of all, since their many cells cut across those of every other table.
    for table in (BY_STRATEGY, BY_MEMBERS):
        tables[table.name] = _less_notes(table.audited(analysis, secondary, audit), notes)
    notes += [
        Note.of("variant failed", name=v.name, reason=v.failure) for v in variants if v.failure
    ]
    conceals = audit.hidden or any(stage.includes_undecided for stage in described)
    if conceals and np.ptp(analysis.weights[analysis.weights > 0]) == 0:
        notes.append(Note.of("unweighted counts"))
    if conceals or any(row.count is None for row in flow) or any(v.about for v in variants):
        notes.append(Note.of("needs vetting"))

    figures = headline(
        analysis, secondary.rule, secondary.policies, secondary.blip_checks.earlier_treatment
    )
    return Results(
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
        provenance=analysis.setup.origin.provenance,
        estimates=with_brant_tests(estimates, secondary.brant),
        description=Description(
            characteristics=tuple(table_one),
            sequences=tuple(common_sequences),
            stages=tuple(stages),
            values=tuple(values),
            flow=tuple(flow),
            notes=(*notes, *secondary.notes),
            headline=_without(figures, withheld),
            joint_intervals=True,
            variants=tuple(variants),
            **tables,
        ),
    )


def headline_alone(analysis: Analysis, rule: RuleFindings) -> Headline:
    """The overall test and the rule's gain, without the fits that the other tables need."""
    audit, _ = _audit_of_table_one(analysis)
    withheld = [ESTIMATED] if rule_is_withheld(analysis, rule.rule_value, audit) else []
    return _without(headline(analysis, rule), withheld)


def _audit_of_table_one(analysis: Analysis) -> tuple[Audit, list[DescribedStage]]:
    audit = Audit(analysis.options.min_count, analysis.weights > 0, analysis.clusters.numbers)
    described = described_stages(analysis, audit)
    release_table_one(analysis.first.problem, described, audit)
    return audit, described


def _withheld_risks(
    analysis: Analysis, secondary: SecondaryAnalyses, audit: Audit, notes: list[Note]
) -> list[str]:
    """The names of the rule and policies whose risks would give away a suppressed count."""
    names = []
    if rule_is_withheld(analysis, secondary.rule.rule_value, audit):
        names.append(ESTIMATED)
    policies = withheld_policies(analysis, secondary.policies, audit)
    names += [policy.name for policy in policies]
    notes += [Note.of("risk withheld", policy=name) for name in names]
    return names


def _variants(
    runs: Sequence[Run],
    analysis: Analysis,
    flow: Sequence[FlowRow],
    audit: Audit,
    withheld: Sequence[str],
) -> list[Variant]:
    """Every size is offered to the audit before any ratio."""
    variants = []
    for run, sized in zip(runs, list(suppressed(runs, analysis, flow, audit)), strict=True):
        if {NO_ONE, *sized.ratios} & set(withheld):
            variant = without_ratios(sized)
        else:
            variant = with_audited_ratios(sized, run, analysis, audit)
        variants.append(variant.model_copy(update={"headline": _without(sized.headline, withheld)}))
    return variants


def _without(figures: Headline, withheld: Sequence[str]) -> Headline:
    """A variant loses what the main analysis does, since it may repeat the very number."""
    fields = ["gain"] if ESTIMATED in withheld else []
    if NO_ONE in withheld or EVERYONE in withheld:
        fields += ["everyone", "everyone_members"]
    changes: dict[str, Any] = {key: None for key in fields if getattr(figures, key) != NO_INTERVAL}

    def shown(effect: LevelEffect) -> LevelEffect:
        if effect.difference != NO_INTERVAL and {NO_ONE, effect.level} & set(withheld):
            return LevelEffect(level=effect.level, difference=None)
        return effect

    changes["levels"] = tuple(map(shown, figures.levels))
    if changes["levels"] != figures.levels:  # A gap would give one level back from another.
        changes["between_levels"] = ()
    return figures.model_copy(update=changes)


def _less_notes(items: Iterable[Item | Note], notes: list[Note]) -> tuple[Item, ...]:
    """A table's rows. Its notes join the others."""
    rows = []
    for item in items:
        if isinstance(item, Note):
            notes.append(item)
        else:
            rows.append(item)
    return tuple(rows)


def _stage(
    analysis: Analysis, described: DescribedStage, audit: Audit, notes: list[Note]
) -> StageDescription:
    problem, number = analysis.first.problem, described.number
    stage = problem.stages[number - 1]
    imbalances = _less_notes(balance(analysis, described, audit), notes)
    if described.omitted:
        notes.append(Note.of("undescribed", number, columns=described.omitted))
    if described.includes_undecided:
        notes.append(Note.of("few undecided", number, table="table1"))
    grid, full_grid = profile_grid(analysis, stage)
    try:
        recommendations = tuple(profiles(analysis, stage, grid))
    except PathdtrError as error:
        recommendations = ()
        notes.append(Note.of("no profiles", number, reason=quotable(error)))
    unclear = None
    if analysis.has_variances:
        share = analysis.rank(stage, stage.tailoring).unclear_share(stage.weigh(analysis.weights))
        unclear = coarse_share(share, analysis.count(), audit.minimum)
    effects = rule_effects(analysis, stage)
    arms = [
        diagnostics.arm(analysis, stage, configuration, audit.count(rows))
        for configuration, rows in enumerate(described.groups(problem)[1:])
    ]
    if described.includes_undecided:  # With equal weights it is the count of those who decided.
        arms[0] = arms[0].model_copy(update={"effective_size": None})
    return StageDescription(
        terms=tuple(diagnostics.propensity_terms(analysis, stage)),
        odds_ratio=diagnostics.household_odds_ratio(analysis, stage),
        arms=tuple(arms),
        balance=imbalances,
        iterations=diagnostics.iterations(analysis, stage),
        tests=tuple(wald_tests(analysis, stage)),
        tailoring=tuple(stage.stage.tailoring),
        profiles=recommendations,
        full_grid=full_grid,
        unclear_share=unclear,
        among_treated=effects.among_treated,
        over_untreated=effects.over_untreated,
        over_other_level=effects.over_other_level,
        between_members=between_members(analysis, stage, grid) if recommendations else None,
        modifiers=modifier_tests(analysis, stage),
    )
