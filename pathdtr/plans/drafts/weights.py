"""Find the survey's weights and sampling units. Only its replicates can confirm a weight."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.errors import listing
from pathdtr.data.files.common import Header
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.usual_names import named_like
from pathdtr.plans.drafts.lines import ask, guess, line
from pathdtr.plans.drafts.names import numbered

_REPLICATE = re.compile("wgh?t|wt|weight|rep|brr|jk|bsw", re.I)
# Not wt71 or birthweight: in health data most weights are a body's.
_WEIGHT = (
    r".*wgh?t.*|(.*_|[pf]|samp\w*|survey|final|person)?weights?|wt(mec|int|fa).*|(per|fin\w*)?wt"
    r"|.*(sampl\w+|survey|final|longitudinal|design) weight.*"
)
_BODY = re.compile(r"kg|kilo|lbs?\b|pounds|grams|body|birth", re.I)
_UNITS = {"stratum": r".*strat(um|a).*|.*varstr.*|sdmvstra", "psu": r".*psu(_?id)?|cluster(_?id)?"}
_PATTERNS = {"weight": _WEIGHT, **_UNITS}
_FEWEST_REPLICATES = 8
# Replicates average out to their weight, to within this share in the typical row.
_AVERAGE_WITHIN = 0.1


def replicate_sets(header: Header) -> dict[tuple[str, str], dict[int, str]]:
    return {
        around: names
        for around, names in numbered(header.names).items()
        if _REPLICATE.search("".join(around))
        and names.keys() >= set(range(1, _FEWEST_REPLICATES + 1))
    }


def design_columns(header: Header, taken: Collection[str] = ()) -> dict[str, list[str]]:
    """The likely columns for each key of a codebook's [weights], likeliest first."""
    found = {key: named_like(pattern, header) for key, pattern in _PATTERNS.items()}
    sets = replicate_sets(header)
    replicates = {name for names in sets.values() for number, name in names.items() if number}
    found["weight"] = [
        name for name in found["weight"] if not _BODY.search(name + header.labels.get(name, ""))
    ]
    if sets:
        (start, end), names = max(sets.items(), key=lambda item: len(item[1]))
        own = header.matches(names.get(0, start.rstrip("_") + end))
        found = {
            "weight": [*own, *found["weight"]],
            "replicates": [names[number] for number in sorted(names) if number],
        }
    barred = {key: taken if key == "replicates" else {*taken, *replicates} for key in found}
    found = {key: [name for name in found[key] if name not in barred[key]] for key in found}
    return {key: names for key, names in found.items() if names}


def holds_only_weights(header: Header) -> bool:
    columns = design_columns(header)
    # It also has an identifier, and beside replicates perhaps a stratum and a PSU.
    others = 3 if "replicates" in columns else 1
    return "weight" in columns and len(header.names) <= sum(map(len, columns.values())) + others


@dataclass(frozen=True)
class Design:
    """The `candidates` for the weight, and for the `stratum` and `psu` of each unit."""

    candidates: list[str]
    weight: str | None
    replicates: list[str]
    units: dict[str, list[str]]

    @property
    def is_weighted(self) -> bool:
        return bool(self.candidates or self.replicates)

    @property
    def note(self) -> str:
        if self.weight:
            return f"The weight is {self.weight}, since the replicate weights average out to it."
        if self.is_weighted:
            return ""
        return "No column is named like a survey weight, so the analysis is unweighted."

    def codebook_lines(self) -> list[str]:
        lines = self._weight_lines("this line, and `weight` in the plan's [design]")
        lines += [_unit_line(key, names) for key, names in self.units.items()]
        if self.replicates:
            start, digits, end = _around_number(self.replicates)
            padding = f":0{len(digits)}" if len(digits) > 1 else ""
            pattern = f"{start}{{replicate{padding}}}{end}"
            lines.append(guess("replicates", pattern, "by their names."))
            lines.append(line("count", len(self.replicates)))
        return lines

    def plan_lines(self, renamed: bool) -> list[str]:
        """For a plan's [design]. A table that a codebook makes has `renamed` the columns."""
        keys = {key: key.replace("stratum", "strata") for key in self.units}
        if renamed:
            lines = [line("weight", "weight", "As in the codebook.")] if self.is_weighted else []
            lines += [line(keys[key], key, "As in the codebook.") for key in self.units]
        else:
            lines = self._weight_lines("this line")
            lines += [_unit_line(keys[key], names) for key, names in self.units.items()]
        if self.replicates:
            start, _, end = map(re.escape, _around_number(self.replicates))
            # Number 0 may be the full-sample weight.
            pattern = "weight[0-9]+" if renamed else f"{start}0*[1-9][0-9]*{end}"
            span = f"from {self.replicates[0]} to {self.replicates[-1]}."
            lines.append(guess("replicates", pattern, span))
        if self.replicates or self.units:
            methods = '"fay" (add its rho), "brr", "jk1", "jkn", "bootstrap" or "sdr"'
            columns = self.replicates or [names[0] for names in self.units.values()]
            question = f"As the survey's guide says for {listing(columns, 2)}: {methods}."
            lines.append(ask("method", question))
        return lines

    def _weight_lines(self, removal: str) -> list[str]:
        if self.weight:
            return [guess("weight", self.weight, "the replicates average out to it.")]
        if not self.candidates:
            return [ask("weight", "The full-sample weight.")] if self.replicates else []
        question = (
            f"Which column is the survey's weight? Candidates: {listing(self.candidates)}. If "
            f"none is, as with a body's weight, delete {removal}."
        )
        return [ask("weight", question)]


def find_design(table: Table, taken: Collection[str]) -> Design:
    columns = design_columns(table.header, taken)
    candidates = list(dict.fromkeys(columns.pop("weight", [])))
    replicates = columns.pop("replicates", [])
    weight = _average_of(replicates, candidates, table) if replicates else None
    return Design(candidates=candidates, weight=weight, replicates=replicates, units=columns)


def _average_of(replicates: list[str], candidates: list[str], table: Table) -> str | None:
    """The one candidate that the replicates average out to."""
    rows = table.glance([*candidates, *replicates]).apply(pd.to_numeric, errors="coerce")
    average = rows[[name for name in replicates if name in rows]].mean(axis=1)
    close = [
        name
        for name in candidates
        if name in rows
        and (positive := (rows[name] > 0) & average.notna()).any()
        and np.median(abs(average[positive] / rows[name][positive] - 1)) < _AVERAGE_WITHIN
    ]
    return close[0] if len(close) == 1 else None


def _unit_line(key: str, names: list[str]) -> str:
    if len(names) > 1:
        return ask(key, f"Which column is the survey's {key}? Candidates: {listing(names)}.")
    return guess(key, names[0], f"by its name or label, the survey's {key}.")


def _around_number(replicates: list[str]) -> tuple[str, str, str]:
    start, end = max(sets := numbered(replicates), key=lambda around: len(sets[around]))
    return start, replicates[0].removeprefix(start).removesuffix(end), end
