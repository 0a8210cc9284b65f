"""Read and check each person's survey weights and sampling unit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codes import distinct_codes, is_blank
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.linkage import identifiers
from pathdtr.data.panel.schema import Codes, Weights
from pathdtr.data.panel.tables import Need, Part


@dataclass(frozen=True)
class PersonWeights:
    """`rows` finds each of the first wave's people in the rest, or is -1 if they have no weight."""

    rows: Integers
    weights: dict[str, Floats]
    design: dict[str, np.ndarray]
    units: list[tuple[str, str]]


def weight_needs(weights: Weights, replicates: bool, units: bool) -> list[Need]:
    """Each key is the household table's name for the column, after a space."""
    names = {"weight": (weights.weight, "full-sample weight")}
    for number in range(1, (weights.count or 0) * replicates + 1):
        names[f"weight{number}"] = (weights.replicate_name(number), "replicate weight")
    if units:
        names |= {"stratum": (weights.stratum, "variance stratum"), "psu": (weights.psu, "PSU")}
    return [
        Need(f" {key}", [name], meaning, "[weights]")
        for key, (name, meaning) in names.items()
        if name
    ]


def _numbers(column: pd.Series, where: str) -> Floats:
    if column.dtype.kind in "iuf":
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
    codes, positions = distinct_codes(column)
    if any(isinstance(code, str) and not is_blank(code) for code in codes):
        raise PathdtrError(f"{where} holds text. Weights must be numbers; correct those rows.")
    return np.array([np.nan if isinstance(code, str) else code for code in codes])[positions]


def _absent(weights: Floats, missing_codes: list[float], part: Part, key: str) -> Flags:
    """Blank, or a missing code."""
    absent = ~np.isfinite(weights) | np.isin(weights, missing_codes)
    for low, high in part.rows.attrs.get("user_missing", {}).get(key, []):
        absent |= (low <= weights) & (weights <= high)
    return np.asarray(absent)


def read_weights(
    part: Part, spec: Weights, codes: Codes, rows: Integers, findings: Findings, signed: bool
) -> PersonWeights:
    source = part.table.name
    weights = {
        key[1:]: _numbers(part.rows[key], f"{source}: {column}")
        for key, column in part.columns.items()
        if key.startswith(" weight")
    }
    # Only long codes count: a survey's 8 or 9 can be a real weight.
    missing = [code for code in codes.listed if isinstance(code, float) and not 0 <= code < 999]
    absent = {key: _absent(values, missing, part, f" {key}") for key, values in weights.items()}
    # In a merged file, people outside the weighted sample have no weights at all.
    weighted: Flags = (
        ~np.all(list(absent.values()), axis=0) if weights else np.ones(len(part.rows), bool)
    )
    faults = {
        "is blank or a missing code for some who have other weights": lambda k: absent[k][
            weighted
        ].any(),
        "has negative values": lambda k: (
            (k == "weight" or not signed) and (weights[k][weighted] < 0).any()
        ),
        "is zero or blank for everyone": lambda k: not (weights[k][weighted] > 0).any(),
    }
    problems = [
        f"{source}: the weight {listing(names)} {fault}. Weights must be zero or more. "
        "Check the file against the original download."
        for fault, test in faults.items()
        if (names := [part.columns[f" {k}"] for k in weights if test(k)])
    ]
    if "weight1" in weights and part.table.header.matches(spec.replicate_name(len(weights))):
        problems.append(
            f"{source} has more replicate weights than the codebook's {spec.count}. "
            "Correct `count` in [weights]."
        )
    design = {
        key: identifiers(part, f" {key}", codes)
        for key in ("stratum", "psu")
        if f" {key}" in part.columns
    }
    problems += [
        f"{source}: {part.columns[f' {key}']} is blank for some people. Fill it in."
        for key, values in design.items()
        if (values[weighted] == "").any()
    ]
    if problems:
        raise PathdtrError("\n".join(problems))
    if weights:
        findings.weights.append(
            f"{weighted.sum():,} people have {part.columns[' weight']} and "
            f"{len(weights) - 1} replicate weights, with none blank{' or negative' * (not signed)}."
        )
    units: list[tuple[str, str]] = []
    if "psu" in design:
        strata = design.get("stratum", np.full(len(weighted), "", dtype=object))
        units = sorted(set(zip(strata[weighted], design["psu"][weighted], strict=True)))
        findings.weights.append(f"{len(units)} PSUs in {len(set(strata[weighted]))} strata.")
    return PersonWeights(np.where(weighted[rows], rows, -1), weights, design, units)
