"""Build replicate weights from strata and primary sampling units (PSUs)."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import hadamard

from pathdtr.basics import limits
from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.clusters import Clusters
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import natural_order
from pathdtr.basics.provenance import Origin
from pathdtr.basics.seeds import generator
from pathdtr.survey.clustered import refuse_split_clusters
from pathdtr.survey.design import SurveyDesign
from pathdtr.survey.replicates import Replicates
from pathdtr.survey.supplied import describe, variance_scale
from pathdtr.survey.variance import ReplicateVariance

# The variance factors (R,), and a function that gives replicate k's multiplier for each PSU.
Scheme = tuple[Floats, Callable[[int], Floats]]


def built_replicates(
    design: SurveyDesign, table: pd.DataFrame, base: Floats, clusters: Clusters, seed: int
) -> Replicates:
    """Replicate the whole design, including PSUs with no row in the table, and then subset."""
    row_units = design.units_in(table)
    if design.psu is None:
        strata = [stratum for stratum, _ in row_units]
        row_units = list(zip(strata, map(str, clusters.numbers), strict=True))
    whole = _whole_design(design, table)
    units = sorted(set(whole or row_units), key=lambda unit: [natural_order(part) for part in unit])
    position = {unit: number for number, unit in enumerate(units)}
    if not set(row_units) <= set(position):
        raise PathdtrError(
            "The table has PSUs that the whole survey's list of units lacks. "
            "Pass `units` with the same strata and PSU codes as the table."
        )
    unit_of_row = np.array([position[unit] for unit in row_units])
    refuse_split_clusters(unit_of_row, clusters)
    stratum, names = pd.factorize(np.array([name for name, _ in units], dtype=object))
    sizes = np.bincount(stratum)
    _check_sizes(design, sizes, names, bool(whole))
    if design.method == "bootstrap":
        factors, multipliers = _rao_wu(stratum, sizes, design.count or 500, seed)
    elif design.method in ("jk1", "jkn"):
        factors, multipliers = _jackknife(stratum, sizes)
    else:
        factors, multipliers = _half_samples(design, stratum)
    scope = "whole survey's" if whole else "table's"
    source = f"replicates built from the {scope} {len(units)} PSUs in {len(sizes)} strata"
    return Replicates(
        base=base,
        variance=ReplicateVariance(factors, design.df or len(units) - len(sizes), design.centre),
        description=describe(design, len(factors), source),
        weights=lambda k: base * multipliers(k)[unit_of_row],
        name=lambda k: f"replicate {k + 1}",
        clusters=clusters,
        rank=min(_rank(stratum[np.unique(unit_of_row[base > 0])], sizes), len(factors)),
        method=design.method,
    )


def _rank(occupied: Integers, sizes: Integers) -> int:
    """Each PSU with rows moves freely, except that a whole stratum's multipliers have a set sum."""
    whole = int((np.bincount(occupied, minlength=len(sizes)) == sizes).sum())
    return len(occupied) - max(whole - 1, 0)


def _whole_design(design: SurveyDesign, table: pd.DataFrame) -> list[tuple[str, str]]:
    if design.units is not None:
        return design.units_in(design.units)
    units = Origin.of(table).sampling_units
    if design.psu == "psu" and design.strata in ("stratum", None):
        return [(stratum if design.strata else "", psu) for stratum, psu in units]
    return []


def _check_sizes(design: SurveyDesign, sizes: Integers, names: np.ndarray, whole: bool) -> None:
    if (sizes == 1).any():
        # If most strata are single, the column may be an identifier, which must not be shown.
        which = listing(names[sizes == 1]) if (sizes == 1).mean() <= 0.5 else "after stratum"
        remedy = "" if whole else " If the table is a subset, pass the whole survey as `units`."
        raise PathdtrError(
            f"Stratum {which} has only one PSU, so its variance can't be estimated. "
            f"Merge it with a similar stratum, as the survey's guide advises.{remedy}"
        )
    if design.method in ("fay", "brr") and (sizes > 2).any():
        raise PathdtrError(
            f'Method "{design.method}" needs two PSUs in each stratum, and {(sizes > 2).sum()} '
            'strata have more. Use method "jkn" or "bootstrap".'
        )


def _half_samples(design: SurveyDesign, stratum: Integers) -> Scheme:
    """Balanced half-samples: a stratum's two PSUs get 2 - rho and rho, by a Hadamard matrix."""
    strata = int(stratum.max() + 1)
    count = 2 ** strata.bit_length()  # The first power of two above the number of strata.
    limits.within("replicates to build (try the bootstrap)", count, limits.REPLICATES)
    signs = hadamard(count, dtype=np.int8)
    side = np.tile([1.0, -1.0], len(stratum) // 2) * (1 - (design.rho or 0))
    # Column 0 is all ones, so it would leave a stratum unbalanced.
    return np.full(count, variance_scale(design, count)), lambda k: 1 + signs[k, stratum + 1] * side


def _jackknife(stratum: Integers, sizes: Integers) -> Scheme:
    """Each replicate drops one PSU, and scales up the others of its stratum."""
    limits.within("replicates to build (try the bootstrap)", len(stratum), limits.REPLICATES)
    share = (sizes[stratum] - 1) / sizes[stratum]

    def multipliers(k: int) -> Floats:
        result = np.where(stratum == stratum[k], 1 / share[k], 1.0)
        result[k] = 0
        return result

    return share, multipliers


def _rao_wu(stratum: Integers, sizes: Integers, count: int, seed: int) -> Scheme:
    """Draw one PSU fewer than each stratum has, and scale up to match."""
    first = np.repeat(np.cumsum(sizes) - sizes, sizes - 1)
    choices = np.repeat(sizes, sizes - 1)
    boost = (sizes / (sizes - 1))[stratum]

    def multipliers(k: int) -> Floats:
        drawn = first + generator(seed, "rao-wu", k).integers(choices)
        return np.asarray(boost * np.bincount(drawn, minlength=len(stratum)))

    return np.full(count, 1 / (count - 1)), multipliers
