"""Read and check the weights that come with a table."""

import re

import numpy as np
import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats, as_floats
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.basics.notes import Note
from pathdtr.survey.design import DESIGN_NAMES, SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.soundness import ONE_PSU, rank_of
from pathdtr.survey.variance import ReplicateVariance

METHOD_NAMES = {
    "fay": "Fay's balanced repeated replication",
    "brr": "balanced repeated replication",
    "jk1": "the delete-one jackknife",
    "jkn": "the stratified jackknife",
    "bootstrap": "the survey bootstrap",
    "sdr": "successive-difference replication",
}


def read_weights(table: pd.DataFrame, names: list[str], method: str | None = None) -> Floats:
    """The named weight columns as rows, (len(names), n). Replicates come with their `method`."""
    places = {name: k for k, name in enumerate(table.columns.tolist())}
    positions = np.array([places.get(name, -1) for name in names])
    if (positions < 0).any():
        name = names[positions.argmin()]
        raise PathdtrError(
            f"The weight column '{name}' is absent.{suggestion(name, table.columns)} "
            f"Correct its name in the design. {DESIGN_NAMES}"
        )
    chosen = table.iloc[:, positions]
    text = [name for name, dtype in chosen.dtypes.items() if dtype.kind not in "biuf"]
    if text:
        raise PathdtrError(f"The weight column {listing(text)} holds text. Convert it to numbers.")
    weights = np.ascontiguousarray(as_floats(chosen).T)
    usual = "Weights must be zero or more, with some above zero. Check the weight file."
    faults = [("has blank or infinite values", usual, ~np.isfinite(weights).all(axis=1))]
    if method == "sdr":
        too_negative = [-row[row < 0].sum() > 0.1 * row[row > 0].sum() for row in weights]
        remedy = 'Method "sdr" allows a few small ones. Check the file for missing-value codes.'
        faults.append(("has many or large negative values", remedy, np.array(too_negative)))
    else:
        remedy = usual
        if method:
            remedy += ' Only the Census\'s replicates, with method "sdr", may have a few.'
        faults.append(("has negative values", remedy, (weights < 0).any(axis=1)))
    remedy = f"Check the weight file, and whether all these rows are in one PSU. {ONE_PSU}"
    faults.append(("is zero in every row", remedy if method else usual, ~(weights > 0).any(axis=1)))
    for fault, remedy, columns in faults:
        if columns.any():
            raise PathdtrError(
                f"The weight column {listing(np.array(names)[columns])} {fault}. {remedy}"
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
    """Where one number in the names counts the replicates, it must have no gap."""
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
    """The multiplier of the sum of squared deviations, as `scale` in R's svrepdesign."""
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
    """The replication method, in words."""
    rho = "" if design.rho is None else f" (rho = {design.rho:g})"
    return f"{METHOD_NAMES[str(design.method)]}{rho} with {count} {source}"


def supplied_replicates(
    design: SurveyDesign, table: pd.DataFrame, base: Floats, clusters: Clusters
) -> Replicates:
    names = replicate_columns(
        design, [name for name in table.columns.tolist() if isinstance(name, str)]
    )
    weights = read_weights(table, names, design.method)
    rscales = np.array(design.rscales or [1.0] * len(names))
    if len(rscales) != len(names) or not rscales.any():
        raise PathdtrError(
            f"`rscales` has {len(rscales)} values for {len(names)} replicates, or is all zero. "
            "Give one multiplier for each replicate."
        )
    factors = variance_scale(design, len(names)) * rscales
    return Replicates(
        base,
        ReplicateVariance(factors, design.df or len(names) - 1, design.centre),
        describe(design, len(names), "supplied replicate weights"),
        weights.__getitem__,
        lambda k: f"replicate {k + 1} ({names[k]})",
        clusters,
        rank_of(weights),
        design.method,
        supplied=True,
    )


def unused_replicates(design: SurveyDesign, table: pd.DataFrame) -> list[Note]:
    """Catch a pattern that matches only some of the replicates, as one with no + does."""
    if not isinstance(design.replicates, str):
        return []
    columns = [name for name in table.columns.tolist() if isinstance(name, str)]
    used = replicate_columns(design, columns)
    shape = re.sub(r"\d+", "0", used[0])
    alike = {name for name in columns if re.sub(r"\d+", "0", name) == shape} - {design.weight}
    if alike <= set(used):
        return []
    return [Note.of("unused replicates", used=len(used), alike=len(alike), first=used[0])]
