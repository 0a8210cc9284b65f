"""The results as DataFrames, for people who want the numbers in Python."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.models.configurations import configuration_name
from pathdtr.results.estimates import Estimates, Interval
from pathdtr.results.records import Results

Rows = Iterator[dict[str, Any]]
BLIP_COLUMNS = ("blip_00", "blip_10", "blip_01", "blip_11")


def frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """None becomes NaN, so that a column of numbers stays numeric."""
    return pd.DataFrame([{k: np.nan if v is None else v for k, v in row.items()} for row in rows])


def blip_frame(estimates: Estimates) -> pd.DataFrame:
    columns = ["balancing", "stage", "component", "term", *Interval.model_fields]
    return frame(map(dict, estimates.blips)).reindex(columns=columns)


def _table_one(results: Results) -> Rows:
    groups = ["all", *map(configuration_name, range(4))]
    for row in results.description.characteristics:
        for group, cell in zip(groups, row.cells, strict=True):
            yield {**row.model_dump(exclude={"cells"}), "configuration": group, **dict(cell)}


def _sequences(results: Results) -> Rows:
    for row in results.description.sequences:
        name = " ".join(map(configuration_name, row.configurations)) or "other"
        yield {"sequence": name, **dict(row.cell)}


def _by_stage(field: str) -> Callable[[Results], Rows]:
    def rows(results: Results) -> Rows:
        for number, stage in enumerate(results.description.stages, 1):
            for row in getattr(stage, field):
                named = {key: value for key, value in row if key not in Interval.model_fields}
                yield {"stage": number, **named, **dict(row)}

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


TABLES: dict[str, Callable[[Results], Iterable[dict[str, Any]]]] = {
    "table1": _table_one,
    "sequences": _sequences,
    "flow": lambda results: map(dict, results.description.flow),
    "rules": _rules,
    "tests": _by_stage("tests"),
    "value": _values,
    "checks": _checks,
    "propensity": _by_stage("terms"),
    "weights": _weights,
    "balance": _by_stage("balance"),
    "relabelling": lambda results: map(dict, results.description.relabelled),
}
