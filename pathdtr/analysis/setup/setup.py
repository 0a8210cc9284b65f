"""Take an analysis as far as it goes without a fit: the table, the design and the problem."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pathdtr.analysis.setup.gate import check_rows, check_values
from pathdtr.analysis.setup.imputed_tables import (
    Progress,
    filled_in,
    imputed,
    require_alike,
    shared_encoders,
)
from pathdtr.analysis.setup.repeated_rows import (
    read_clusters,
    read_starts,
    refuse_as_covariate,
    row_keys,
)
from pathdtr.analysis.setup.stacked import unstacked
from pathdtr.analysis.setup.stage_outcomes import with_stage_outcomes
from pathdtr.analysis.setup.treatment_levels import spelled_for_levels, with_levels
from pathdtr.analysis.setup.wave_before import refuse_misused_stand_ins
from pathdtr.basics import limits
from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import CLUSTER
from pathdtr.basics.losses import arms, treatment_groups
from pathdtr.basics.members import Members, pair_with
from pathdtr.basics.notes import Note
from pathdtr.basics.provenance import Origin
from pathdtr.estimation.formulas.columns import Columns, check_table, stale_sums
from pathdtr.estimation.problem.dropout import Dropout
from pathdtr.estimation.problem.eligibility import eligibility_notes
from pathdtr.estimation.problem.events import with_follow_up
from pathdtr.estimation.problem.identification import aliased_terms
from pathdtr.estimation.problem.inputs import (
    check_stages,
    for_members,
    member_outcomes,
    members_of,
    read_columns,
    stage_columns,
)
from pathdtr.estimation.problem.options import Inference, Options
from pathdtr.estimation.problem.policies import (
    refuse_bare_levels,
    refuse_later_variables,
    subgroups_of,
)
from pathdtr.estimation.problem.problem import Problem, penalised, prepare
from pathdtr.estimation.stages.stage import Stage
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import in_full_sample
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.resolve import resolve


@dataclass(frozen=True)
class Setup:
    """An analysis that has passed every check that needs no fit.

    There is one of the `problems` for each completed table. `columns` are the first's.
    """

    problems: tuple[Problem, ...]
    outcome: pd.Series  # Its name and type, with no rows.
    origin: Origin
    columns: Columns
    # The table's columns that each stage reads, under the stage's number.
    covariates: dict[int, list[str]]
    # The weight's column, the weights with their replicates, and the variance method.
    weight: str | None
    design: Replicates
    kind: Inference
    notes: list[Note]
    # Under each model's title, the terms that the data can't tell apart.
    aliased: dict[str, list[str]]
    # The name of the members' own outcome, and the analysed rows' cells that were imputed.
    member_outcome: str | None
    missing: dict[str, Flags]
    # The cells that hold stand-ins, since they belong to those who have no decision.
    spare: dict[str, Flags]
    # Each of the table's rows by its first treatment, as one of the `GROUPS` of basics/losses.py.
    first_treatment: Integers
    first_arm: Integers  # The same as one of its `arms`.
    # What tells the table's rows from those of a variant's. It never leaves the memory.
    rows: pd.Index
    # In stacked trials, the wave at which each of the table's rows starts.
    starts: Integers | None = None
    # Is each cluster one person or pair, as far as the table shows?
    clusters_are_units: bool = True

    @property
    def problem(self) -> Problem:
        return self.problems[0]

    def aliased_slopes(self, stage: StageData) -> Flags:
        """Only the penalty gives these their values, so they are left blank."""
        aliased_names = self.aliased.get(stage.outcome.title, [])
        return np.isin(stage.outcome.names, aliased_names)[stage.source]

    def aliased_blips(self, stage: StageData) -> Flags:
        return self.aliased_slopes(stage)[stage.free.shape[1] :]

    def is_concurrent(self, stage: Stage) -> bool:
        """Was the treatment measured at the outcome's own wave?"""
        name, concurrent = str(self.outcome.name), self.origin.concurrent
        is_codebook_outcome = name == "utility" or self.columns.members.stem(name) in concurrent
        return is_codebook_outcome and stage.treatment in concurrent


def set_up(
    households: pd.DataFrame | Sequence[pd.DataFrame],
    stages: Sequence[Stage],
    outcome: str,
    design: SurveyDesign | None,
    options: Options,
    tell: Progress = lambda *_: None,
    doubts: list[Note] | None = None,
) -> Setup:
    """Check the table and the stages, resolve the design, impute, and build the problems.

    `doubts` collects the notes on the table itself, which may explain an error further on.
    """
    doubts = [] if doubts is None else doubts

    # 1. The table, and the stages as they apply to its rows.
    tables = _tables(households, design, options, doubts)
    table, origin = tables[0], Origin.of(tables[0])
    members = members_of(table, stages, pair_with(options.suffixes))
    asked_for = stages
    stages, members = _checked_stages(stages, outcome, options, table, members, origin)
    if options.cluster is None and len(origin.trials) > 1 and CLUSTER in table:
        options = replace(options, cluster=CLUSTER)
    clusters = read_clusters(table, options.cluster)
    doubts += check_rows(table, members, clusters if options.cluster else None)
    completed, spare, dropout, member_outcome = _read(tables, stages, outcome, options, members)
    refuse_as_covariate(options.cluster, completed[0])
    completed = [columns.in_clusters(clusters) for columns in completed]
    stages = _censored_where_lost(stages, dropout)
    if any(stage.censoring is not None for stage in asked_for) and dropout.followed.all():
        is_needless = origin.provenance.weights_allow_for_attrition
        doubts.append(Note.of("censoring needless" if is_needless else "no one lost"))
    doubts += check_values(table, completed[0])

    # 2. The weights, and how variances will be estimated.
    for_variance = options.inference in ("auto", "replicate")
    replicates, design_notes = resolve(design, table, options.seed, for_variance, clusters)
    if len(replicates):  # They keep together the rows of one home.
        doubts[:] = [note for note in doubts if note.kind != "shared household"]
    kind = _variance_method(options, stages, replicates)
    base = replicates.base

    # 3. The completed tables: the user's, or our imputations.
    if outcome in table:
        outcome_type = table[outcome].iloc[:0]
    else:
        outcome_type = pd.Series(name=outcome, dtype=float)
    missing = filled_in(completed) if len(tables) > 1 else {}
    if options.imputations:
        missing = completed[0].blanks()
        completed = imputed(completed[0], spare, stages, outcome_type, base, options, origin, tell)

    # 4. A problem for each, under the weak penalty if the data can't tell some terms apart.
    problems = _problems(completed, stages, outcome_type, base, options, origin, dropout)
    for name in options.subgroups:
        subgroups_of(name, problems[0].columns)  # This refuses a variable with too many values.
    _check_outcome(problems, outcome, origin, base)
    problems = with_stage_outcomes(problems, tables, outcome, member_outcome)
    aliased = _aliased_in_any(problems, base)
    if aliased:
        problems = [penalised(problem) for problem in problems]

    source_notes = [Note.of("text", text=text) for text in origin.provenance.warnings]
    first_levels = _first_levels(table, stages[0], members)
    setup = Setup(
        problems=tuple(problems),
        outcome=outcome_type,
        origin=origin,
        columns=completed[0],
        covariates={
            number: stage_columns(stage, table, members) for number, stage in enumerate(stages, 1)
        },
        weight=design.weight if design else None,
        design=replicates,
        kind=kind,
        notes=[*source_notes, *doubts, *design_notes],
        aliased=aliased,
        member_outcome=member_outcome,
        missing={name: rows[problems[0].complete] for name, rows in missing.items()},
        spare=spare,
        first_treatment=treatment_groups(first_levels),
        first_arm=arms(first_levels),
        rows=row_keys(table, clusters),
        starts=read_starts(table) if options.cluster else None,
        clusters_are_units="id" not in table or table["id"].nunique() <= clusters.total,
    )
    setup.notes.extend(_notes(setup, table))
    return setup


def _checked_stages(
    stages: Sequence[Stage],
    outcome: str,
    options: Options,
    table: pd.DataFrame,
    members: Members,
    origin: Origin,
) -> tuple[list[Stage], Members]:
    """The stages, spelled out for these members, once all that they can't mean is refused.

    The members come back with the treatment's levels.
    """
    if not isinstance(outcome, str):
        raise PathdtrError(f"`outcome` must be a column's name, not a {type(outcome).__name__}.")
    check_stages(stages, outcome, members)
    stages = with_follow_up(stages, origin.events, origin.provenance.weights_allow_for_attrition)
    stages, members = with_levels(stages, table, members)
    stages = for_members(stages, options, table, members)
    stages = spelled_for_levels(stages, options, table, members)
    refuse_bare_levels(options, members)
    refuse_later_variables(stages, outcome, options, members, origin)
    refuse_misused_stand_ins(table, stages, options, members, origin)
    if options.symmetric and any(stage.learner is not None for stage in stages):
        raise PathdtrError("A learner tells s from r, so it can't be used in a symmetric model.")
    return stages, members


def _censored_where_lost(stages: Sequence[Stage], dropout: Dropout) -> list[Stage]:
    """A stage after which no one is lost has no censoring model, and the report claims none."""
    return [
        stage if at_risk.any() else replace(stage, censoring=None)
        for stage, at_risk in zip(stages, dropout.at_risk, strict=True)
    ]


def _first_levels(table: pd.DataFrame, stage: Stage, members: Members) -> Floats:
    """From the table itself, since the columns have stand-ins for the treatments of the lost."""
    columns = Columns.read(table, members.columns(stage.treatment), members)
    treatments = []
    for values in columns.values.values():
        if isinstance(values, pd.Categorical):
            # With no names for the levels, the first, such as "0", is no treatment.
            is_named = values.categories.isin(members.levels).any()
            codes = pd.Index(members.levels if is_named else values.categories).get_indexer(values)
            values = np.where(codes < 0, np.nan, codes)
        treatments.append(values)
    return np.array(treatments)


def _problems(
    completed: Sequence[Columns],
    stages: Sequence[Stage],
    outcome: pd.Series,
    base: Floats,
    options: Options,
    origin: Origin,
    dropout: Dropout,
) -> list[Problem]:
    followed = np.flatnonzero(dropout.followed)
    analysed = [columns.take(followed) for columns in completed]
    encoders = shared_encoders(analysed, stages, base[followed], options.symmetric)
    problems = [
        prepare(columns, stages, outcome, base, options, encoders=encoders, dropout=dropout)
        for columns in completed
    ]
    return [replace(problem, variables=origin.variables) for problem in problems]


def _aliased_in_any(problems: Sequence[Problem], base: Floats) -> dict[str, list[str]]:
    """Under each model's title, the terms that are aliased in any completed table."""
    aliased: dict[str, list[str]] = {}
    with in_full_sample(can_penalise=problems[0].options.penalty == "none"):
        for problem in problems:
            for title, names in aliased_terms(problem, base).items():
                aliased[title] = list(dict.fromkeys([*aliased.get(title, []), *names]))
    return aliased


def _tables(
    households: pd.DataFrame | Sequence[pd.DataFrame],
    design: SurveyDesign | None,
    options: Options,
    doubts: list[Note],
) -> list[pd.DataFrame]:
    """The one table, or the completed tables that the user gave in a list or a stack."""
    several = isinstance(households, list | tuple)
    tables = list(households) if several else [households]
    limits.within("completed tables", len(tables), limits.IMPUTATIONS)
    for table in tables:
        check_table(table)
    if not several:
        tables, notes = unstacked(tables[0])
        doubts += notes
        if len(tables) == 1:
            return tables
    if len(tables) < 2:
        raise PathdtrError(
            "A list must hold two or more completed tables, since one can't show how uncertain the "
            "missing answers are. If nothing was imputed, give the table itself."
        )
    if options.imputations or options.completeness or options.inference == "adaptive":
        raise PathdtrError(
            "Completed tables take neither `imputations`, `completeness` nor the adaptive "
            "bootstrap. Leave that out."
        )
    require_alike(tables, design, options.cluster)
    return tables


def _read(
    tables: list[pd.DataFrame],
    stages: Sequence[Stage],
    outcome: str,
    options: Options,
    members: Members,
) -> tuple[list[Columns], dict[str, Flags], Dropout, str | None]:
    """Each table's columns; the spare cells; the lost; and the name of the members' outcomes."""
    readings = [read_columns(table, stages, outcome, options, members) for table in tables]
    completed = [reading.columns for reading in readings]
    _, spare, dropout = readings[0]
    if any((reading.dropout.lost_after != dropout.lost_after).any() for reading in readings):
        raise PathdtrError(
            "The completed tables differ in who was lost, or when. Leave the outcome and the later "
            "treatments of the lost blank in every table."
        )
    if len(members) == 1:
        return completed, spare, dropout, None
    unused = [name for name in tables[0] if isinstance(name, str) and name not in completed[0]]
    stems = {member_outcomes(table, outcome, [*unused, outcome], members) for table in tables}
    stem = stems.pop() if len(stems) == 1 else None
    if stem is not None:
        names = members.columns(stem)
        of_the_lost = dict.fromkeys(names, ~dropout.followed)
        completed = [
            columns.replaced(Columns.read(table, names, members).filled(of_the_lost).values)
            for columns, table in zip(completed, tables, strict=True)
        ]
    return completed, spare, dropout, stem


def _check_outcome(problems: list[Problem], outcome: str, origin: Origin, base: Floats) -> None:
    first = problems[0]
    if any(problem.levels != first.levels for problem in problems):
        raise PathdtrError(f"The completed tables differ in the levels of '{outcome}'. Merge some.")
    if outcome == "utility" and origin.utility_levels not in (None, len(first.levels)):
        raise PathdtrError(
            f"The utility has an empty level: only {listing(first.levels)} occur, of 1 to "
            f"{origin.utility_levels}. Choose an outcome or utility weights with fewer levels."
        )
    clusters = first.columns.clusters
    if clusters.count(base[first.complete] > 0) < first.options.min_count:
        counted = f"distinct {first.members.units}" if clusters.repeats else "rows"
        raise PathdtrError(f"The table has fewer {counted} than `min_count`, too few to report.")


def _notes(setup: Setup, table: pd.DataFrame) -> Iterator[Note]:
    problem = setup.problem
    for data in problem.stages:
        if setup.is_concurrent(data.stage):
            yield Note.of("concurrent", data.number, treatment=data.stage.treatment)
    yield from eligibility_notes(problem.stages, problem.columns, problem.options)
    for title, names in setup.aliased.items():
        yield Note.of("aliased", model=title, terms=names)
    if stale := stale_sums(table, setup.columns):
        yield Note.of("stale sum", columns=stale)
    if len(problem.levels) == 2 and len(problem.members) > 1 and setup.origin.utility_levels != 2:
        yield Note.of("two levels", levels=problem.levels)
    if len(setup.design) and setup.kind in ("sandwich", "bootstrap"):
        yield Note.of("design ignored", method=setup.kind)
    if problem.options.imputations and not setup.missing:
        yield Note.of("nothing imputed")


def _variance_method(options: Options, stages: Sequence[Stage], design: Replicates) -> Inference:
    """The method that was asked for, if it can be used; or the one that "auto" stands for."""
    has_sandwich = len(stages) == 1 and not (
        stages[0].learner is not None
        or options.margins == "exchangeable"
        or options.completeness
        or stages[0].censoring is not None
        or options.folds
    )
    kind = options.inference
    if kind == "auto":
        if len(design):
            return "replicate"
        return "sandwich" if has_sandwich else "bootstrap"
    if kind == "replicate" and not len(design):
        raise PathdtrError(
            'inference = "replicate" needs a design with replicate weights, or with strata and '
            'PSUs. Give one, or use "auto".'
        )
    if kind == "sandwich" and not has_sandwich:
        raise PathdtrError(
            "The sandwich covers one stage, without a learner, exchangeable margins, folds, "
            'censoring or completeness weights. Use inference = "bootstrap".'
        )
    if kind == "adaptive" and len(design):
        raise PathdtrError(
            "The adaptive bootstrap resamples independent households, so it can't allow for "
            'replicate weights, strata or PSUs. Use inference = "replicate".'
        )
    return kind
