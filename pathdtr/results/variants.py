"""A variant's record, with nothing in it from which a small count could be worked out."""

import json
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.secondary_analyses import RuleFindings
from pathdtr.analysis.values.policy_values import PolicyValues
from pathdtr.basics.errors import PathdtrError
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.headline import headline
from pathdtr.results.stored import FlowRow, Headline, Row, Variant


class Run(NamedTuple):
    """A variant with its true size, the households in it, and any error in full.

    None of those three is for the report.
    """

    variant: Variant
    households: pd.Index | None = None
    error: PathdtrError | None = None


def run_of(
    proposed: Variant, analysis: Analysis, rule: RuleFindings, values: PolicyValues | None
) -> Run:
    treatments = tuple(data.stage.treatment for data in analysis.first.problem.stages)
    provenance = analysis.setup.origin.provenance
    labels = provenance.labels
    variant = Variant(
        name=proposed.name,
        changes=proposed.changes,
        role=proposed.role,
        phrases=provenance.phrases_for(treatments, str(analysis.setup.outcome.name)),
        households=analysis.households,
        treatments=treatments,
        labels={name: labels[name] for name in treatments if name in labels},
        headline=headline(analysis, rule, values),
        notes=(*analysis.notes, *rule.notes),
    )
    return Run(variant, _rows(analysis)[analysis.weights > 0])


def _rows(analysis: Analysis) -> pd.Index:
    return analysis.setup.rows[analysis.first.problem.complete]


def _is_released(run: Run, analysis: Analysis, audit: Audit) -> bool:
    """A variant's size counts some of the main analysis's households, so one audit has both."""
    # A table that was numbered afresh no longer says which households it has.
    if run.households is None or run.households.equals(pd.RangeIndex(len(run.households))):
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
                update={"households": None, "about": about, "headline": Headline(**rough)}
            )
        else:
            known.add(size)
            yield variant


def _without_df(record: Row) -> Row:
    """Round to three digits all that an estimate's SE and degrees of freedom would give."""
    exact = ("estimate", "se", "e_value") if "se" in record else tuple(record)
    return {
        key: float(f"{value:.3g}") if isinstance(value, float) and key not in exact else value
        for key, value in record.items()
    }
