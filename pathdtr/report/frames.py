"""The results as DataFrames, for people who want the numbers in Python."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathdtr.basics.validation import Record
from pathdtr.inference.overall import OverallTest
from pathdtr.models.configurations import configuration_name
from pathdtr.report.pricssa import checklist
from pathdtr.results.estimates import Estimates, Interval
from pathdtr.results.records import (
    MAIN,
    Blank,
    Cell,
    Effect,
    FlowRow,
    Headline,
    Imbalance,
    Relabelled,
    Results,
    Variant,
    WaldTest,
)

Rows = Iterator[dict[str, Any]]
OVERALL_COLUMNS = (*OverallTest.model_fields, "gain", "gain_se", "gain_lower", "gain_upper")
BLIP_COLUMNS = ("blip_00", "blip_10", "blip_01", "blip_11")


def frame(rows: Iterable[dict[str, Any]], columns: Iterable[str] = ()) -> pd.DataFrame:
    """None becomes NaN, so that numbers stay numeric. With no rows, it has these `columns`."""
    found = [{k: np.nan if v is None else v for k, v in row.items()} for row in rows]
    return pd.DataFrame(found, columns=None if found else list(columns))


def blip_frame(estimates: Estimates) -> pd.DataFrame:
    columns = ["balancing", "stage", "component", "term", *Interval.model_fields]
    return frame(
        ({name: getattr(blip, name) for name in columns} for blip in estimates.blips), columns
    )


def _table_one(results: Results) -> Rows:
    groups = ["all", *map(configuration_name, range(4))]
    for row in results.description.characteristics:
        for group, cell in zip(groups, row.cells, strict=True):
            yield {**row.model_dump(exclude={"cells"}), "configuration": group, **dict(cell)}


def _sequences(results: Results) -> Rows:
    for row in results.description.sequences:
        name = " ".join(map(configuration_name, row.configurations)) or "other"
        yield {"sequence": name, **dict(row.cell)}


def _named_first(fields: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A record's fields, with an interval's numbers after whatever says what they are."""
    found = dict(fields)
    numbers = Interval.model_fields if "se" in found else {}
    return {key: value for key, value in found.items() if key not in numbers} | found


def _by_stage(field: str) -> Callable[[Results], Rows]:
    def rows(results: Results) -> Rows:
        for number, stage in enumerate(results.description.stages, 1):
            yield from ({"stage": number, **_named_first(row)} for row in getattr(stage, field))

    return rows


def _weights(results: Results) -> Rows:
    for number, stage in enumerate(results.description.stages, 1):
        for k, arm in enumerate(stage.arms):
            low, high = arm.propensity_range or (None, None)
            sizes = arm.model_dump(include={"count", "effective_size", "weight_cv", "weight_top"})
            names = {"stage": number, "configuration": configuration_name(k)}
            yield {**names, **sizes, "propensity_low": low, "propensity_high": high}


def _rules(results: Results) -> Rows:
    for number, stage in enumerate(results.description.stages, 1):
        for profile in stage.profiles:
            yield {
                "stage": number,
                "best": configuration_name(profile.best),
                "runner_up": configuration_name(profile.runner_up),
                "clear": profile.clear,
                **dict(zip(BLIP_COLUMNS, profile.blips, strict=True)),
                **{
                    f"{contrast}{ending}": getattr(getattr(profile, contrast), key)
                    for contrast in ("over_runner_up", "over_neither")
                    for key, ending in (("estimate", ""), ("lower", "_lower"), ("upper", "_upper"))
                },
                **dict(zip(stage.tailoring, profile.values, strict=True)),
            }


def _values(results: Results) -> Rows:
    levels = results.estimates.levels
    for value in results.description.values:
        found = [
            *(
                ("probability", *pair)
                for pair in zip(levels, value.probabilities or (), strict=False)
            ),
            *(("difference", *pair) for pair in zip(levels, value.differences or (), strict=False)),
            ("odds_ratio_top", levels[-1], value.odds_ratio_top),
            ("odds_ratio_any", levels[1], value.odds_ratio_any),
        ]
        for measure, level, interval in found:
            if interval is not None:
                yield {"regime": value.regime, "measure": measure, "level": level, **dict(interval)}


def _checks(results: Results) -> Rows:
    pairs = zip(results.estimates.stages, results.description.stages, strict=True)
    for number, (fitted, stage) in enumerate(pairs, 1):
        yield {
            "stage": number,
            "odds_ratio": stage.odds_ratio and stage.odds_ratio.estimate,
            "iterations": stage.iterations,
            "unclear_share": stage.unclear_share,
            "resample_size": fitted.resample_size,
        }


def brant_frame(estimates: Estimates) -> pd.DataFrame:
    return frame({"stage": k, **dict(stage.brant)} for k, stage in enumerate(estimates.stages, 1))


def overall_rows(headline: Headline) -> Rows:
    if headline.overall or headline.gain:
        gain = [getattr(headline.gain, key, None) for key in ("estimate", "se", "lower", "upper")]
        test = [getattr(headline.overall, key, None) for key in OverallTest.model_fields]
        yield dict(zip(OVERALL_COLUMNS, [*test, *gain], strict=True))


def analyses(results: Results) -> list[Variant]:
    """The main analysis, as a variant with no changes, and then the variants."""
    estimates, description = results.estimates, results.description
    treatments = tuple(stage.specification.treatment for stage in estimates.stages)
    main = Variant(
        name=MAIN,
        households=estimates.households,
        treatments=treatments,
        headline=description.headline,
    )
    return [main, *description.variants]


def _limits(name: str, found: Interval | None) -> dict[str, float | None]:
    endings = {"estimate": "", "se": "_se", "lower": "_lower", "upper": "_upper"}
    return {name + ending: getattr(found, key, None) for key, ending in endings.items()}


def _sensitivity(results: Results) -> Rows:
    for variant in analyses(results):
        test, effects = variant.headline.overall, variant.headline.effects
        for effect in effects or [None]:
            stage = effect and effect.stage
            yield {
                "variant": variant.name,
                "households": variant.households,
                "overall_p_value": test and test.p_value,
                **_limits("gain", variant.headline.gain),
                "stage": stage,
                "treatment": variant.treatments[stage - 1] if stage else None,
                **_limits("odds_ratio", effect),
                **{
                    key: getattr(effect, key, None)
                    for key in ("p_value", "e_value", "e_value_limit")
                },
                "failure": variant.failure,
            }


def _members(results: Results) -> Rows:
    for row in results.description.members:
        for measure in ("odds_ratio", "difference"):
            about = {key: getattr(row, key) for key in _MEMBER_COLUMNS[:4]}
            yield {**about, "measure": measure, **dict(getattr(row, measure))}


def _cuts(results: Results) -> Rows:
    for number, stage in enumerate(results.description.cuts, 1):
        terms = results.estimates.stages[number - 1].model.blip_terms
        for cut in stage.cuts:
            for term, blip in zip(terms, cut.blips, strict=True):
                row = [number, cut.level, *term, *dict(blip).values()]
                row += [stage.test.statistic, stage.test.p_value, cut.changed, cut.clearly_changed]
                yield dict(zip(_CUT_COLUMNS, row, strict=True))


def _imputation(results: Results) -> Rows:
    for blip in results.estimates.blips if results.estimates.completed_tables > 1 else ():
        yield {key: getattr(blip, key) for key in _IMPUTATION_COLUMNS}


class Table(NamedTuple):
    """`columns` are those that it keeps if it has no rows."""

    rows: Callable[[Results], Iterable[dict[str, Any]]]
    columns: Iterable[str] = ()


def _stored(field: str, kind: type[Record]) -> Table:
    return Table(lambda results: map(dict, getattr(results.description, field)), kind.model_fields)


_INTERVAL = list(Interval.model_fields)
_RULE_COLUMNS = ["stage", "best", "runner_up", "clear", *BLIP_COLUMNS] + [
    f"over_{other}{ending}"
    for other in ("runner_up", "neither")
    for ending in ("", "_lower", "_upper")
]
_MEMBER_COLUMNS = ["stage", "member", "effect", "other_treated", "measure", *_INTERVAL]
_CUT_COLUMNS = ["stage", "above", "component", "term", *_INTERVAL, "test_statistic", "test_p_value"]
_CUT_COLUMNS += ["changed", "clearly_changed"]
_IMPUTATION_COLUMNS = ["balancing", "stage", "component", "term", "missing_information"]
WHY_EMPTY = {
    "members": "the table has no 0/1 columns of the members' own, such as quit_s and quit_r, that "
    "make up the outcome. In a plan, name theirs as the `outcome`.",
    "cuts": "the outcome has one cut-point only, or the results are from release 1.0.",
    "missing": "nothing was imputed.",
    "imputation": "nothing was imputed.",
}
TABLES = {
    "table1": Table(_table_one),
    "sequences": Table(_sequences, ["sequence", *Cell.model_fields]),
    "flow": _stored("flow", FlowRow),
    "overall": Table(lambda results: overall_rows(results.description.headline), OVERALL_COLUMNS),
    "effects": Table(
        lambda results: map(_named_first, results.description.headline.effects),
        _named_first(Effect.model_fields.items()),
    ),
    "rules": Table(_rules, _RULE_COLUMNS),
    "tests": Table(_by_stage("tests"), ["stage", *WaldTest.model_fields]),
    "value": Table(_values, ["regime", "measure", "level", *_INTERVAL]),
    "checks": Table(_checks),
    "propensity": Table(_by_stage("terms"), ["stage", "model", "term", *_INTERVAL]),
    "weights": Table(_weights),
    "balance": Table(_by_stage("balance"), ["stage", *Imbalance.model_fields]),
    "relabelling": _stored("relabelled", Relabelled),
    "sensitivity": Table(_sensitivity),
    "members": Table(_members, _MEMBER_COLUMNS),
    "cuts": Table(_cuts, _CUT_COLUMNS),
    "coefficients": Table(
        lambda results: map(_named_first, results.description.coefficients),
        ["stage", "term", *_INTERVAL],
    ),
    "missing": _stored("missing", Blank),
    "imputation": Table(_imputation, _IMPUTATION_COLUMNS),
    "checklist": Table(lambda results: (item._asdict() for item in checklist(results))),
}
