"""Guess the survey's weights and sampling units from the columns' names and labels."""

import re
from collections.abc import Collection

from pathdtr.data.files.common import Header
from pathdtr.data.files.settings import CHOOSE
from pathdtr.plans.drafts.lines import guess, line
from pathdtr.plans.drafts.names import like, numbered

_REPLICATE = re.compile("wgh?t|wt|weight|rep|brr|jk|bsw", re.I)
# Not wt71 or birthweight: in health data most weights are a body's.
_WEIGHT = (
    r".*wgh?t.*|(.*_|[pf]|samp\w*|survey|final|person)?weights?|wt(mec|int|fa).*|(per|fin\w*)?wt"
    r"|.*(sampl\w+|survey|final|longitudinal|design) weight.*"
)
_BODY = re.compile(r"kg|kilo|lbs?\b|pounds|grams|body|birth", re.I)
_UNITS = {"stratum": r".*strat(um|a).*|.*varstr.*|sdmvstra", "psu": r".*psu(_?id)?|cluster(_?id)?"}
_FEWEST_REPLICATES = 8


def replicate_sets(header: Header) -> dict[tuple[str, str], dict[int, str]]:
    return {
        around: names
        for around, names in numbered(header.names).items()
        if _REPLICATE.search("".join(around))
        and names.keys() >= set(range(1, _FEWEST_REPLICATES + 1))
    }


def design_columns(header: Header, taken: Collection[str] = ()) -> dict[str, list[str]]:
    """The likely columns for each key of a codebook's [weights], likeliest first."""
    found = {key: like(pattern, header) for key, pattern in {"weight": _WEIGHT, **_UNITS}.items()}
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


def weight_lines(found: dict[str, list[str]]) -> list[str]:
    """For a codebook's [weights]."""
    lines = [
        guess(key, names[0], f"by its name or label, the survey's {key}.")
        for key, names in found.items()
        if key != "replicates"
    ]
    if replicates := found.get("replicates"):
        lines += [line("weight", CHOOSE, "The full-sample weight.")] * ("weight" not in found)
        start, digits, end = _around_number(replicates)
        pattern = f"{start}{{replicate{f':0{len(digits)}' * (len(digits) > 1)}}}{end}"
        lines += [guess("replicates", pattern, "by their names."), line("count", len(replicates))]
    return lines


def _around_number(replicates: list[str]) -> tuple[str, str, str]:
    start, end = max(sets := numbered(replicates), key=lambda around: len(sets[around]))
    return start, replicates[0].removeprefix(start).removesuffix(end), end


def design_lines(found: dict[str, list[str]], renamed: bool) -> list[str]:
    """For a plan's [design]. A table that a codebook makes has `renamed` the columns."""
    lines = [
        guess(key.replace("stratum", "strata"), key if renamed else names[0], f"from {names[0]}.")
        for key, names in found.items()
        if key != "replicates"
    ]
    if replicates := found.get("replicates"):
        if "weight" not in found:
            lines.append(line("weight", "weight" if renamed else CHOOSE, "The full-sample weight."))
        start, _, end = map(re.escape, _around_number(replicates))
        # Number 0 may be the full-sample weight.
        pattern = "weight[0-9]+" if renamed else f"{start}0*[1-9][0-9]*{end}"
        lines.append(guess("replicates", pattern, f"from {replicates[0]} to {replicates[-1]}."))
    if found.keys() - {"weight"}:
        methods = '"fay" (add its rho), "brr", "jk1", "jkn", "bootstrap" or "sdr"'
        lines.append(line("method", CHOOSE, f"As the survey's guide says: {methods}."))
    return lines
