"""What the user says about the survey's design."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import Field

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import spell_identifiers
from pathdtr.basics.validation import FORBID_UNKNOWN, check_fields

Method = Literal["fay", "brr", "jk1", "jkn", "bootstrap", "sdr"]
DESIGN_NAMES = "A table made through a codebook calls them weight, weight1..., stratum and psu."
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


@dataclass(frozen=True)
class SurveyDesign:
    """A sampling weight, with replicate weights that are supplied or are to be built.

    An estimate's variance is scale x sum(rscale x squared deviation of the replicate's estimate),
    as in `svrepdesign` of R's survey package. The whole analysis is repeated in each replicate.

    Parameters
    ----------
    weight : str, optional
        The column of full-sample weights.
    replicates : str or list of str, optional
        The replicate weights: a regular expression that matches their whole names, or a list.
        They must be complete weights, not multipliers. Only "sdr" allows negative ones.
    method : {"fay", "brr", "jk1", "jkn", "bootstrap", "sdr"}
        How the replicates were made, or how to build them from `strata` and `psu`: balanced
        repeated replication with or without Fay's adjustment, the jackknife without or with
        strata, the bootstrap, or successive difference replication.
    rho : float
        Fay's coefficient, from 0 up to but not including 1. Needed for "fay" alone.
    strata, psu : str, optional
        The columns to build replicates from. Primary sampling units (PSUs) are numbered within
        strata.
    units : DataFrame, optional
        The `strata` and `psu` columns of the whole survey, where the table is a subset of it.
        A table from `Panel.households` brings its own.
    count : int, optional
        The number of replicates to expect, or of bootstrap replicates to build (default 500).
    scale, rscales : float and list of float, optional
        Replace the method's multipliers in the variance. Supplied "jkn" replicates need `rscales`.
    centre : {"full", "mean"}
        Take deviations from the full-sample estimate, or from the mean of the replicates.
    df : float, optional
        Degrees of freedom for intervals. The default is replicates less one if they are
        supplied, and PSUs less strata if they are built.

    Returns
    -------
    SurveyDesign
        A frozen specification, for the `design` of `dwpom`, `ordinal_regression` or
        `interference_unaware`.

    Examples
    --------
    The PATH Study supplies replicate weights, made by Fay's method.

    >>> import pathdtr
    >>> supplied = pathdtr.SurveyDesign("weight", replicates="weight[0-9]+", method="fay", rho=0.3)

    A survey that gives only its strata and PSUs needs replicates to be built.

    >>> built = pathdtr.SurveyDesign("weight", strata="stratum", psu="psu", method="jkn")
    >>> built.method
    'jkn'
    """

    __pydantic_config__ = FORBID_UNKNOWN

    weight: str | None = None
    replicates: str | tuple[str, ...] | None = None
    method: Method | None = None
    rho: Annotated[float, Field(ge=0, lt=1)] | None = None
    strata: str | None = None
    psu: str | None = None
    units: Any = field(default=None, repr=False, compare=False)
    count: Annotated[int, Field(ge=2, le=limits.REPLICATES)] | None = None
    scale: Positive | None = None
    rscales: tuple[Annotated[float, Field(ge=0, allow_inf_nan=False)], ...] | None = None
    centre: Literal["full", "mean"] = "full"
    df: Annotated[float, Field(gt=0)] | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        supplied, built = self.replicates is not None, self.builds_replicates
        faults = {
            "give either `replicates`, or `strata` and `psu` to build them from, not both": (
                supplied and built
            ),
            "replicate weights need the full-sample `weight` too": supplied and not self.weight,
            "say with `method` how the replicates are made: fay, brr, jk1, jkn, bootstrap or sdr": (
                (supplied or built) and not self.method
            ),
            "`method` and its options need `replicates`, or `strata` and `psu`": (
                not (supplied or built)
                and any((self.method, self.count, self.scale, self.rscales, self.df))
            ),
            'method "fay" needs `rho`, and no other method takes it': (
                (self.method == "fay") != (self.rho is not None)
            ),
            'supplied "jkn" replicates need `rscales`, one multiplier for each': (
                supplied and self.method == "jkn" and not self.rscales
            ),
            '"sdr" replicates can only be supplied, not built': built and self.method == "sdr",
            '"jk1" is for a design without strata; use "jkn"': self.method == "jk1" and self.strata,
            "`scale` and `rscales` are for supplied replicates; leave them out": (
                built and (self.scale or self.rscales)
            ),
            'only "bootstrap" lets you choose the `count` of replicates to build': (
                built and self.count and self.method != "bootstrap"
            ),
            "`units` must be a DataFrame, and needs `psu`": (
                self.units is not None and not (isinstance(self.units, pd.DataFrame) and self.psu)
            ),
        }
        for remedy, fault in faults.items():
            if fault:
                raise PathdtrError(f"The survey design is incomplete or inconsistent: {remedy}.")
        if isinstance(self.replicates, str):
            _check_pattern(self.replicates)

    @property
    def builds_replicates(self) -> bool:
        return bool(self.strata or self.psu)

    def units_in(self, table: pd.DataFrame) -> list[tuple[str, str]]:
        """Each row's stratum and PSU. With no `psu`, each row is one."""
        columns = []
        for name, default in ((self.strata, [""] * len(table)), (self.psu, range(len(table)))):
            if name is None:
                columns.append([str(value) for value in default])
                continue
            if name not in table:
                raise PathdtrError(
                    f"The design column '{name}' is absent. Correct its name. {DESIGN_NAMES}"
                )
            columns.append(spell_identifiers(table[name], f"The column '{name}'").tolist())
            if "" in columns[-1]:
                raise PathdtrError(f"The design column '{name}' has blanks. Fill them in.")
        return list(zip(*columns, strict=True))


def _check_pattern(pattern: str) -> None:
    # Nested or many repeats can make a regular expression run for hours.
    if (
        len(pattern) > 200
        or len(re.findall(r"[*+?{|]", pattern)) > 4
        or re.search(r"\)[*+{]", pattern)
    ):
        raise PathdtrError(
            "The pattern in `replicates` is too complicated. Use a simple one, such as "
            "'weight\\d+', or list the columns."
        )
    try:
        re.compile(pattern)
    except re.error as error:
        raise PathdtrError(
            f"`replicates` is not a regular expression ({error}). Write it like 'weight\\d+'."
        ) from None
