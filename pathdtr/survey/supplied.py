"""Read and check the weights that come with a table."""

import re

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats, as_floats
from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.survey.design import DESIGN_NAMES, SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.variance import Spread

METHOD_NAMES = {
    "fay": "Fay's balanced repeated replication",
    "brr": "balanced repeated replication",
    "jk1": "the delete-one jackknife",
    "jkn": "the stratified jackknife",
    "bootstrap": "the survey bootstrap",
    "sdr": "successive-difference replication",
}


def read_weights(table: pd.DataFrame, names: list[str]) -> Floats:
    """The named weight columns as rows, (len(names), n)."""
    positions = table.columns.get_indexer(names)
    if (positions < 0).any():
        name = names[positions.argmin()]
        raise PathdtrError(
            f"The weight column '{name}' is absent.{suggestion(name, table.columns)} "
            f"Correct its name in the design. {DESIGN_NAMES}"
        )
    chosen = table.iloc[:, positions]
    if text := [n for n, kind in zip(names, chosen.dtypes, strict=True) if kind.kind not in "biuf"]:
        raise PathdtrError(f"The weight column {listing(text)} holds text. Convert it to numbers.")
    weights = np.ascontiguousarray(as_floats(chosen).T)
    faults = {
        "has blank or infinite values": ~np.isfinite(weights).all(axis=1),
        "has negative values": (weights < 0).any(axis=1),
        "is zero in every row": ~(weights > 0).any(axis=1),
    }
    for fault, columns in faults.items():
        if columns.any():
            raise PathdtrError(
                f"The weight column {listing(np.array(names)[columns])} {fault}. "
                "Weights must be zero or more, with some above zero. Check the weight file."
            )
    return weights


def replicate_columns(design: SurveyDesign, columns: list[str]) -> list[str]:
    """The replicate weights' names: as listed, or those that match, in natural order."""
    if not isinstance(design.replicates, str):
        names = list(design.replicates or ())
        if len(set(names)) < len(names) or design.weight in names:
            raise PathdtrError("`replicates` repeats a column or the weight. List each once.")
    else:
        pattern = re.compile(design.replicates)
        names = sorted(
            (name for name in columns if name != design.weight and pattern.fullmatch(name[:100])),
            key=lambda name: [(len(part), part) for part in re.findall(r"\d+", name)],
        )
        _check_numbering(names)
    if len(names) < 2 or len(names) != (design.count or len(names)):
        raise PathdtrError(
            f"`replicates` finds {len(names)} columns, but {design.count or 'at least 2'} are "
            "needed. Check the pattern against the names of the table's columns."
        )
    limits.within("replicates", len(names), limits.REPLICATES)
    return names


def _check_numbering(names: list[str]) -> None:
    digits = [re.findall(r"\d+", name) for name in names]
    varying = [part for part in zip(*digits, strict=False) if len(set(part)) > 1]
    if len(varying) != 1:
        return
    numbers = {int(number) for number in varying[0]}
    absent = [k for k in range(1, min(max(numbers), limits.REPLICATES)) if k not in numbers]
    if absent:
        raise PathdtrError(
            f"Replicate weight number {listing(absent)} is absent, which would make the standard "
            "errors wrong. Restore it or, if the gap is meant, list the columns by name."
        )


def variance_scale(design: SurveyDesign, count: int) -> float:
    scales = {
        "fay": 1 / (count * (1 - (design.rho or 0)) ** 2),
        "brr": 1 / count,
        "jk1": (count - 1) / count,
        "jkn": 1.0,
        "bootstrap": 1 / (count - 1),
        "sdr": 4 / count,
    }
    return design.scale or scales[str(design.method)]


def describe(design: SurveyDesign, count: int, source: str) -> str:
    rho = "" if design.rho is None else f" (rho = {design.rho:g})"
    return f"{METHOD_NAMES[str(design.method)]}{rho} with {count} {source}"


def supplied_replicates(design: SurveyDesign, table: pd.DataFrame, base: Floats) -> Replicates:
    names = replicate_columns(design, [name for name in table.columns if isinstance(name, str)])
    weights = read_weights(table, names)
    rscales = np.array(design.rscales or [1.0] * len(names))
    if len(rscales) != len(names) or not rscales.any():
        raise PathdtrError(
            f"`rscales` has {len(rscales)} values for {len(names)} replicates, or is all zero. "
            "Give one multiplier for each replicate."
        )
    factors = variance_scale(design, len(names)) * rscales
    return Replicates(
        base,
        Spread(factors, design.df or len(names) - 1, design.centre),
        describe(design, len(names), "supplied replicate weights"),
        weights.__getitem__,
        lambda k: f"replicate {k + 1} ({names[k]})",
    )


def unused_warnings(design: SurveyDesign, table: pd.DataFrame) -> list[str]:
    """Catch a pattern that matches only some of the replicates, as one with no + does."""
    if not isinstance(design.replicates, str):
        return []
    columns = [name for name in table.columns if isinstance(name, str)]
    used = replicate_columns(design, columns)
    shape = re.sub(r"\d+", "0", used[0])
    alike = {name for name in columns if re.sub(r"\d+", "0", name) == shape} - {design.weight}
    if alike <= set(used):
        return []
    return [
        f"`replicates` matches only {len(used)} of the {len(alike)} columns named like {used[0]}, "
        "so the standard errors may be wrong. Check the pattern: it usually ends in \\d+."
    ]


def scale_warnings(replicates: Replicates) -> list[str]:
    """Catch a wrong method or rho, which would scale every standard error unnoticed.

    Under every method, the variance formula applied to one row's weight gives about its square.
    """
    rows = np.flatnonzero(replicates.base > 0)
    rows = rows[:: max(1, len(rows) // 500)]
    factors = np.array([replicates.weights(k)[rows] for k in range(len(replicates))])
    ratio = np.median(replicates.spread.factors @ (factors / replicates.base[rows] - 1) ** 2)
    if 2 / 3 <= ratio <= 3 / 2:
        return []
    return [
        f"The replicate weights vary {np.sqrt(ratio):.2g} times as much as is usual for "
        f"{replicates.description}, so every standard error may be off by that factor. Check "
        "`method` and `rho` in the survey's guide, and that the replicates are complete weights "
        "rather than multipliers."
    ]
