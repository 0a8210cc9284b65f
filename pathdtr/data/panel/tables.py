"""Read each table once, with only the columns that its waves and the weights need."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.files.formats import select
from pathdtr.data.panel.codebook import Derived
from pathdtr.data.panel.codes import Code, distinct_codes, is_blank, show
from pathdtr.data.panel.delivery import Delivery, Role, Table
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.schema import Codebook, Layout, Source, name_at, names_at
from pathdtr.data.panel.times import are_calendar_times, in_time_order, time_of

# The beginnings of their keys. The second column of a person's identifier is " person+".
_IDENTIFIERS = (" person", " household", " stratum", " psu")


@dataclass(frozen=True)
class Need:
    """Something to read: the first of `names` that the table has. `section` is where it is set."""

    key: str
    names: Sequence[str]
    meaning: str
    section: str

    @property
    def is_identifier(self) -> bool:
        return self.key.startswith(_IDENTIFIERS)


@dataclass(frozen=True)
class Part:
    """The rows of a table that make one wave, or the weights, with columns under needs' keys.

    `key` is the wave's number or "weights", and `kept` says which of the table's rows these are.
    """

    key: str
    role: Role
    table: Table
    rows: pd.DataFrame
    columns: dict[str, str]
    choice: dict[str, int]
    kept: Flags

    def keys_of(self, identifier: str) -> list[str]:
        """The keys of all the columns that make up an identifier."""
        return [key for key in self.columns if key.rstrip("+") == identifier]


def sources_at(column: Derived) -> list[tuple[str, Source]]:
    named = ((name_at(source.column, column.wave), source) for source in column.variable.sources)
    return [(name, source) for name, source in named if name]


def identifier_needs(kind: str, names: list[str]) -> list[Need]:
    return [
        Need(f" {kind}{'+' * position}", [name], f"{kind} identifier", "[panel]")
        for position, name in enumerate(names)
    ]


def wave_needs(
    codebook: Codebook, wave: int, columns: Sequence[Derived], with_household: bool
) -> list[Need]:
    """Keys that start with a space can't clash with a variable's name."""
    panel = codebook.panel
    needs = identifier_needs("person", names_at(panel.person, wave))
    if with_household:
        if not (household := names_at(panel.household, wave)):
            raise PathdtrError(
                f"The codebook names no household column at wave {wave}. "
                f'Add it in [panel]: household.{wave} = "..."'
            )
        needs += identifier_needs("household", household)
    if panel.wave_column:
        needs.append(Need(" wave", [panel.wave_column], "wave number", "[panel]"))
    own = [column for column in columns if column.wave == wave and column.variable.column]
    if present := name_at(panel.present, wave):
        needs.append(Need(" present", [present], "took part in the wave", "[panel]"))
    elif panel.layout == "wide" and own and all(c.variable.blank == "skip" for c in own):
        raise PathdtrError(
            f"At wave {wave} a blank could be a skip or an absence. Name the column that tells "
            "them apart, as `present` in [panel]."
        )
    return needs + [
        Need(
            column.name,
            [name for name, _ in sources_at(column)],
            column.variable.label or column.variable_name,
            f"[variables.{column.variable_name}]",
        )
        for column in own
    ]


def read_parts(
    codebook: Codebook, delivery: Delivery, needs: dict[str, list[Need]], findings: Findings
) -> dict[str, Part]:
    """`needs` is keyed by wave number or "weights". A part that can't be read is left out."""
    plans = {}
    for key in needs:
        with findings.noting():
            role = _role(codebook, key, needs)
            table = delivery.find(role)
            plans[key] = (role, table, *_choose_columns(table, needs[key], findings))
    allowed = (
        {"data", "weights"} if codebook.panel.layout != "waves" else {*delivery.waves, "weights"}
    )
    if unknown := sorted(set(delivery.named) - allowed):
        findings.problems.append(
            f"A file was given for '{listing(unknown)}', but the codebook's layout takes "
            f"{listing(sorted(allowed))}. Correct the key, or the layout."
        )
    parts = {}
    for table in dict.fromkeys(table for _, table, _, _ in plans.values()):
        served = {key: plan for key, plan in plans.items() if plan[1] is table}
        with findings.noting():
            if codebook.panel.layout == "waves" and len(served.keys() - {"weights"}) > 1:
                raise PathdtrError(
                    f"{table.name} would serve as waves {listing(served)}. Give each wave its own "
                    'file or, if this one holds them all, set layout = "long" or "wide".'
                )
            wanted = [pair for plan in served.values() for pair in plan[2].items()]
            if not wanted:
                continue
            ids = frozenset(name for key, name in wanted if key.startswith(_IDENTIFIERS))
            frame = table.read({name: name for _, name in wanted}, ids)
            for key, (role, _, columns, choice) in served.items():
                with findings.noting():
                    rows = undo_widening(select(frame, columns))
                    kept = _belonging(codebook, key, rows, columns, plans, table.name)
                    rows = rows if kept.all() else rows[kept].reset_index(drop=True)
                    parts[key] = Part(key, role, table, rows, columns, choice, kept)
    return {key: parts[key] for key in needs if key in parts}


def _role(codebook: Codebook, key: str, needs: dict[str, list[Need]]) -> Role:
    single = codebook.panel.layout != "waves" and key != "weights"
    own = [n for k in needs for n in needs[k] if k == key or (single and k != "weights")]
    patterns = codebook.files.weights if key == "weights" else codebook.files.waves
    columns = [need.names for need in own if not need.key.startswith(" person")]
    return Role(
        "data" if single else key,
        [pattern.replace("{wave}", key) for pattern in patterns],
        own[0].names[0],
        # Several weight files can share the design columns, so the weight alone tells them apart.
        columns[:1] if key == "weights" else columns,
    )


def _choose_columns(
    table: Table, needs: list[Need], findings: Findings
) -> tuple[dict[str, str], dict[str, int]]:
    header, columns, choice, absent = table.header, {}, {}, []
    for need in needs:
        held = [k for k, name in enumerate(need.names) if header.matches(name)]
        if not held:
            absent.append(need)
            continue
        with findings.noting():
            columns[need.key], choice[need.key] = header.find(need.names[held[0]]), held[0]
    replicates = [need for need in absent if need.meaning == "replicate weight"]
    for need in [need for need in absent if need not in replicates[1:]]:
        names = " or ".join(need.names)
        if need in replicates:
            names = listing((need.names[0] for need in replicates), 3)
        findings.problems.append(
            f"{table.name} has no column {names} ({need.meaning})."
            f"{header.near(need.names[0], need.meaning)} Correct the name in {need.section}."
        )
    # Part of an identifier would seem to repeat people, or to merge households.
    broken = {need.key.rstrip("+") for need in needs if need.key not in columns}
    return {key: name for key, name in columns.items() if key.rstrip("+") not in broken}, choice


def undo_widening(rows: pd.DataFrame) -> pd.DataFrame:
    """Stata's default type has seven digits: its 5.7 is 5.6999998, and long identifiers merge."""
    flagged = rows.attrs.get("single_precision", {})
    for key in [k for k, kind in rows.dtypes.items() if k in flagged or kind == np.float32]:
        wide = rows[key].to_numpy(dtype=float)
        if key.startswith(_IDENTIFIERS):
            rows[key] = wide.astype(np.float32)
        elif not key.startswith(" weight"):
            rows[key] = np.where(
                np.isnan(wide), wide, wide.astype(np.float32).astype(str).astype(float)
            )
    return rows


def blank_rows(column: pd.Series) -> np.ndarray:
    codes, positions = distinct_codes(column)
    return np.array([is_blank(code) for code in codes], dtype=bool)[positions]


def _belonging(
    codebook: Codebook,
    key: str,
    rows: pd.DataFrame,
    columns: dict[str, str],
    plans: dict[str, tuple[Role, Table, dict[str, str], dict[str, int]]],
    source: str,
) -> Flags:
    """Which rows belong to this wave."""
    keep = np.ones(len(rows), dtype=bool)
    if " wave" in rows:
        keep = _at_wave(codebook.panel, key, rows[" wave"], source)
    if " present" in rows:
        codes, positions = distinct_codes(rows[" present"])
        if not all(code in (0, 1) or is_blank(code) for code in codes):
            raise PathdtrError(
                f"{source}: {columns[' present']} must be 1 for those who took part in wave {key}, "
                "and 0 or blank for the rest, but has other values. Recode it."
            )
        keep &= np.array([code == 1 for code in codes], dtype=bool)[positions]
    elif codebook.panel.layout == "wide" and key != "weights":
        shared = {n for k, plan in plans.items() if k != key for n in plan[2].values()}
        own = [name for name, column in columns.items() if column not in shared]
        if own:
            keep = ~np.all([blank_rows(rows[name]) for name in own], axis=0)
    return keep


def _at_wave(panel: Layout, wave: str, column: pd.Series, source: str) -> Flags:
    """Which rows of a long file are this wave's."""
    codes, positions = distinct_codes(column)
    times = [time_of(code) for code in codes]
    where = f"{source}: {panel.wave_column}"
    if any(map(is_blank, times)):
        raise PathdtrError(
            f"{where} must hold a wave's number or time in every row, but has blanks. Correct "
            "those rows, or the `wave_column` in [panel]."
        )
    if not panel.times and not all(isinstance(time, float) for time in times):
        raise PathdtrError(
            f"{where} holds text, where a wave's number is expected. If it is the right column, "
            f"give each wave's time in [panel], as in: times = {_example(panel, times)}"
        )
    wanted = time_of(panel.times.get(wave, wave))
    if wanted not in times:
        raise PathdtrError(
            f"{source} has no row with {panel.wave_column} = {show(wanted)}. Correct "
            f"`{'times' if panel.times else 'waves'}` in [panel]."
        )
    return np.array([time == wanted for time in times], dtype=bool)[positions]


def _example(panel: Layout, times: list[Code]) -> str:
    """The file's own times are quoted only if they can't be identifiers, in the wrong column."""
    ordered = in_time_order(times) if are_calendar_times(times) else None
    if ordered is None or len(ordered) != len(panel.waves):
        return '{ 1 = "before", 2 = "after" }'
    pairs = (f"{wave} = {show(time)}" for wave, time in zip(panel.waves, ordered, strict=True))
    return f"{{ {', '.join(pairs)} }}"
