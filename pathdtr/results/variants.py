"""A variant's record, with nothing in it from which a small count could be worked out."""

import json
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.members import MemberEffects
from pathdtr.analysis.secondary.secondary_analyses import RuleFindings
from pathdtr.analysis.values.policy_values import PolicyValues
from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError
from pathdtr.estimation.policies.policy import TREAT_NO_ONE, policies_for_everyone
from pathdtr.results.disclosure.audit import Audit, Share
from pathdtr.results.disclosure.member_risks import member_shares
from pathdtr.results.disclosure.risks import policy_shares
from pathdtr.results.headline import headline
from pathdtr.results.stored import FlowRow, Headline, Row, Variant
from pathdtr.results.tables.member_risks import member_risk_rows
from pathdtr.results.tables.members import averaged_rows
from pathdtr.results.tables.risk_cells import risk_cells


class Run(NamedTuple):
    """A variant with its true size, the households in it, and any error in full.

    None of those three is for the report. Nor are the `implied` sets of households, whose counts
    its risk ratios would give away.
    """

    variant: Variant
    households: pd.Index | None = None
    error: PathdtrError | None = None
    implied: Sequence[pd.Index] = ()


def run_of(
    proposed: Variant,
    analysis: Analysis,
    rule: RuleFindings,
    values: PolicyValues | None,
    members: MemberEffects | None,
) -> Run:
    treatments = tuple(data.stage.treatment for data in analysis.first.problem.stages)
    provenance = analysis.setup.origin.provenance
    labels = provenance.labels
    variant = Variant(
        name=proposed.name,
        changes=proposed.changes,
        role=proposed.role,
        description=proposed.description,
        phrases=provenance.phrases_for(treatments, str(analysis.setup.outcome.name)),
        households=analysis.households,
        treatments=treatments,
        labels={name: labels[name] for name in treatments if name in labels},
        headline=headline(analysis, rule, values),
        notes=(*analysis.notes, *rule.notes),
        better=analysis.options.better,
        members=averaged_rows(members, analysis),
        member_ratios=_member_ratios(analysis, members) if members else (),
        ratios=_ratios(analysis, values) if values else {},
    )
    rows, present = _rows(analysis), analysis.weights > 0
    implied = _implied_sets(analysis, values) if values else []
    for share in member_shares(analysis, members) if members else ():
        implied += [share.among, share.cases & share.among]
    audit = Audit(analysis.options.min_count, present, analysis.clusters.numbers)
    problem = analysis.first.problem
    best = problem.categories == len(problem.levels) - 1
    if any(audit.count(counted) is None for counted in [present, best, *implied]):
        variant = without_ratios(variant)
    return Run(variant, rows[present], implied=[rows[counted & present] for counted in implied])


def _ratios(analysis: Analysis, values: PolicyValues) -> dict[str, Row]:
    ratios = {}
    for policy in policies_for_everyone(analysis.members):
        cells = risk_cells(analysis, values[policy].against_no_one)
        ratios[policy.name] = {key: cell for key, cell in cells.items() if "ratio" in key}
    return ratios


def _member_ratios(analysis: Analysis, members: MemberEffects) -> tuple[Row, ...]:
    return tuple(
        {key: cell for key, cell in row.items() if not key.startswith("chance")}
        for row in member_risk_rows(members, analysis)
    )


def _implied_sets(analysis: Analysis, values: PolicyValues) -> list[Flags]:
    """A ratio and its difference give both risks, and a risk may be near its followers' share."""
    policies = [TREAT_NO_ONE, *policies_for_everyone(analysis.members)]
    present = analysis.weights > 0

    def is_near(share: Share) -> bool:
        among = share.among & present
        return bool(abs((share.modelled or 0) * among.sum() - (share.cases & among).sum()) < 1)

    implied = []
    for share in filter(is_near, policy_shares(analysis, values, policies)):
        implied += [share.among, share.cases & share.among]
    return implied


def without_ratios(variant: Variant) -> Variant:
    """Their keys stay, since those show whether the outcome is an adverse event."""
    blanks = {policy: dict.fromkeys(cells) for policy, cells in variant.ratios.items()}
    return variant.model_copy(update={"ratios": blanks, "member_ratios": ()})


def with_audited_ratios(variant: Variant, run: Run, analysis: Analysis, audit: Audit) -> Variant:
    """The main analysis's audit must release what the `run`'s ratios imply, as well as its own."""
    if run.households is None:
        return variant
    rows = _rows(analysis).astype(object)
    if _is_renumbered(run.households) and not run.households.equals(rows[analysis.weights > 0]):
        is_safe = not audit.hidden
    else:
        is_safe = all(audit.count(rows.isin(counted)) is not None for counted in run.implied)
    return variant if is_safe else without_ratios(variant)


def _is_renumbered(households: pd.Index) -> bool:
    """A table that was numbered afresh no longer says which households it has."""
    return bool(households.equals(pd.RangeIndex(len(households))))


def _rows(analysis: Analysis) -> pd.Index:
    return analysis.setup.rows[analysis.first.problem.complete]


def _is_released(run: Run, analysis: Analysis, audit: Audit) -> bool:
    """A variant's size counts some of the main analysis's households, so one audit has both."""
    if run.households is None or _is_renumbered(run.households):
        return not audit.hidden
    # With pandas's own type of text, `isin` is far slower.
    return audit.count(_rows(analysis).astype(object).isin(run.households)) is not None


def suppressed(
    runs: Sequence[Run], analysis: Analysis, flow: Sequence[FlowRow], audit: Audit
) -> Iterator[Variant]:
    """Round a sample size that would give away a small count.

    That is one that the audit holds back, or can't judge; one a few households from any other that
    a reader has; or one that may have won back a suppressed loss of the flow's last step.
    """
    households, minimum = analysis.households, audit.minimum
    known = {households, *(row.count for row in flow if row.kind == "kept" and row.count)}
    last = flow[max((k for k, row in enumerate(flow) if row.kind == "lost"), default=0) :]
    secret = any(row.kind == "reason" and row.count is None for row in last)
    before = min((size for size in known if size > households), default=households)
    if analysis.clusters.repeats:  # The flow is of each trial, and a size is of them all.
        secret = any(row.kind == "reason" and row.count is None for row in flow)
        before, minimum = sys.maxsize, analysis.clusters.rows_for(minimum)
    for run in runs:
        variant, size = run.variant, run.variant.households
        if size is None or size in known:
            yield variant
        elif (
            not _is_released(run, analysis, audit)
            or any(abs(size - other) < minimum for other in known)
            or (secret and households < size < before)
        ):
            about = max(round(size / (5 * minimum)) * 5 * minimum, minimum)
            # Exact intervals would give the size back, through their degrees of freedom.
            rough = json.loads(variant.headline.model_dump_json(), object_hook=_without_df)
            yield variant.model_copy(
                update={
                    "households": None,
                    "about": about,
                    "headline": Headline(**rough),
                    "members": tuple(map(_without_df, variant.members)),
                    "member_ratios": tuple(map(_rounded, variant.member_ratios)),
                    "ratios": {name: _rounded(cells) for name, cells in variant.ratios.items()},
                }
            )
        else:
            known.add(size)
            yield variant


def _without_df(record: Row) -> Row:
    """Round to three digits all that an estimate's SE and degrees of freedom would give."""
    exact = ("estimate", "se", "e_value") if "se" in record else tuple(record)
    return _rounded(record) | {key: record[key] for key in exact if key in record}


def _rounded(record: Row) -> Row:
    return {
        key: float(f"{value:.3g}") if isinstance(value, float) else value
        for key, value in record.items()
    }
