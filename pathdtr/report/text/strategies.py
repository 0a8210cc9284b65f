"""How the manuscript and its figures name the strategies, the groups and the variables' waves."""

import re
from collections.abc import Iterable, Sequence

from pathdtr.basics.names import NO_ONE
from pathdtr.report.text.labels import Labels, in_words, who_of
from pathdtr.report.text.phrases import Wording
from pathdtr.results.stored import ALL, Results, Row

_ESSENTIAL = ("size", "outcome")


def against_no_one(results: Results) -> list[Row]:
    """Each strategy's contrast in the whole sample. Those that treat everyone come first."""
    rows = results.tables.get("contrasts", ())
    named = results.estimates.options.policies or {}
    whole = [row for row in rows if (row["against"], row["subgroup"]) == (NO_ONE, ALL)]
    return sorted(whole, key=lambda row: row["policy"] in named)


def counted_units(results: Results) -> str:
    """What a count counts: "pairs", or "pair-waves" where each pair may be in several trials."""
    if results.estimates.rows_share == "unit":
        return "pair-waves" if who_of(results).paired else "person-waves"
    return "observations" if results.estimates.rows_share else Wording(results).units


def splits_pairs(results: Results) -> bool:
    """Are pairs with one and with both treated described apart? Not if that hides an outcome."""
    rows = [row for row in results.tables.get("by_members", ()) if row["kind"] in _ESSENTIAL]
    return bool(rows) and all(
        row["count"] is not None and row.get("mean", 0) is not None for row in rows
    )


def baseline_rows(results: Results) -> Sequence[Row]:
    """For everyone, and for each group at time zero. Results of an earlier release have none."""
    return results.tables.get("by_members" if splits_pairs(results) else "baseline", ())


def arms_are_first_treatments(results: Results) -> bool:
    """With one decision, a group at time zero may be just those who follow a main strategy."""
    members, stages = results.estimates.members, results.estimates.stages
    is_alike = splits_pairs(results) and not (
        members.is_ordered or stages[0].specification.eligible
    )
    return len(stages) == 1 and (len(members) == 1 or is_alike)


def main_strategies(results: Results) -> list[str]:
    """Treating no one, and then everyone or each level."""
    return [NO_ONE, *results.description.headline.for_everyone]


def strategy_rows(results: Results, kind: str) -> dict[str, Row]:
    """One kind of row of the table by strategy, under each strategy's name."""
    rows = results.tables.get("by_strategy", ())
    return {row["group"]: row for row in rows if row["kind"] == kind and row["group"] is not None}


def name_and_time(results: Results, column: str) -> tuple[str, str]:
    """A column's label in two parts, as in ("Under 35", "wave 2"). The second may be empty."""
    label = Labels(results).column(column)
    name = results.provenance.variable_labels.get(column)
    if name and label.startswith(f"{name}, "):
        return name, label.removeprefix(f"{name}, ")
    dated = re.fullmatch(r"(.+), (wave \w+)", label)
    return (dated[1], dated[2]) if dated else (label, "")


def is_concurrent(results: Results) -> bool:
    """Was a treatment measured at the outcome's own wave? A file with no waves can't show it."""
    return any(
        stage.concurrent and name_and_time(results, stage.specification.treatment)[1]
        for stage in results.estimates.stages
    )


def decision_waves(results: Results) -> list[int]:
    """The wave of each stage's treatment. Empty unless the codebook gave all of them."""
    words = Wording(results)
    waves = [words.wave(number) for number in range(1, len(results.estimates.stages) + 1)]
    return [] if None in waves else [wave for wave in waves if wave is not None]


def dated(results: Results, columns: Iterable[str], quoted: bool = False) -> str:
    """Each variable once, whoever's it is, with its waves: "Male; Under 35 (waves 1 and 2)"."""
    times: dict[str, list[str]] = {}
    for column in columns:
        name, time = name_and_time(results, results.estimates.members.stem(column))
        times.setdefault(f'"{name}"' if quoted else name, []).append(time)
    return "; ".join(f"{name} {_times(each)}".strip() for name, each in times.items())


def _times(times: list[str]) -> str:
    if not (distinct := sorted(set(filter(None, times)))):
        return ""
    if len(distinct) > 1 and all(re.fullmatch(r"wave \d+", time) for time in distinct):
        waves = sorted((time.removeprefix("wave ") for time in distinct), key=int)
        return f"(waves {in_words(waves)})"
    return f"({in_words(distinct)})"


def dated_variables(results: Results, *formulas: str) -> str:
    """Those of the named formulas, over all stages."""
    stages = (stage.specification for stage in results.estimates.stages)
    return dated(results, (column for stage in stages for column in stage.variables(*formulas)))
