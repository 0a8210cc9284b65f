"""Run the fits that only the tables need. They wait until a table is asked for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis, PenaltyStep, penalised_if_needed
from pathdtr.analysis.inference.runner import Result
from pathdtr.analysis.secondary.blip_checks import BlipChecks
from pathdtr.analysis.secondary.effect_modification import (
    earlier_treatment_test,
    omitted_subgroup_notes,
)
from pathdtr.analysis.secondary.overall import OverallTest, overall_test
from pathdtr.analysis.values.apparent import apparent_value
from pathdtr.analysis.values.contrast import Contrast
from pathdtr.analysis.values.optimism import optimism_corrected_value
from pathdtr.analysis.values.policy_values import PolicyValues, blip_values, follower_values
from pathdtr.basics.errors import PathdtrError, quotable
from pathdtr.basics.notes import Note
from pathdtr.results.stored import BrantResult
from pathdtr.survey.estimated import Estimated, rubin

# Further fits for one table. They may be repeated under the weak penalty.
Fits = Callable[[Analysis, PenaltyStep], Result]


@dataclass(frozen=True)
class RuleFindings:
    """Does any treatment matter, and how much better than observed practice is the rule?"""

    overall: OverallTest | None
    rule_value: Contrast | None
    notes: list[Note]


@dataclass(frozen=True)
class SecondaryAnalyses:
    """`tables` holds the result of each table's own fits, or None if they failed."""

    rule: RuleFindings
    # The policies' values by each evaluator, and again by the main one. Empty where it failed.
    values: dict[str, PolicyValues]
    policies: PolicyValues
    blip_checks: BlipChecks
    brant: list[BrantResult]
    apparent: Estimated
    tables: dict[str, Any]
    notes: list[Note]


def attempt(analysis: Analysis, table: str, fits: Fits[Result], notes: list[Note]) -> Result | None:
    """A table that can't be estimated becomes a note; it never costs the main results."""
    try:
        result, failure = penalised_if_needed(analysis.first.problem, partial(fits, analysis))
    except PathdtrError as error:
        notes.append(Note.of("table failed", table=table, reason=quotable(error)))
        return None
    if failure:
        notes.append(Note.of("table penalised", table=table))
    return result


def rule_findings(analysis: Analysis) -> RuleFindings:
    notes: list[Note] = []
    overall = attempt(analysis, "overall", overall_test, notes) if analysis.has_variances else None
    rule_value = attempt(analysis, "value", optimism_corrected_value, notes)
    return RuleFindings(overall, rule_value, notes)


def secondary_analyses(
    analysis: Analysis, rule: RuleFindings, tables: Mapping[str, Fits[Any]]
) -> SecondaryAnalyses:
    notes = list(rule.notes)
    notes += attempt(analysis, "contrasts", omitted_subgroup_notes, notes) or []
    values: dict[str, PolicyValues] = {
        "blips": attempt(analysis, "value", blip_values, notes) or {},
        "tmle": {},
    }
    values |= attempt(analysis, "evaluators", follower_values, notes) or {}
    earlier_treatment = attempt(analysis, "evaluators", earlier_treatment_test, notes)
    checks = BlipChecks.of(
        values["blips"],
        values["tmle"] if analysis.has_variances else {},
        np.nan if earlier_treatment is None else earlier_treatment,
    )
    notes += checks.notes(analysis.options.evaluator)
    return SecondaryAnalyses(
        rule=rule,
        values=values,
        policies=values[analysis.options.evaluator],
        blip_checks=checks,
        brant=analysis.brant,
        apparent=rubin([apparent_value(table) for table in analysis.imputations]),
        tables={name: attempt(analysis, name, fits, notes) for name, fits in tables.items()},
        notes=notes,
    )
