"""Assemble the first wave's people, with their derived variables from every wave."""

from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Integers
from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.basics.provenance import InputFile
from pathdtr.data.panel import linkage
from pathdtr.data.panel.codebook import Catalogue, Derived
from pathdtr.data.panel.codes import file_labels
from pathdtr.data.panel.conditions import apply_rules, describe_rule
from pathdtr.data.panel.delivery import Ahead, Delivery
from pathdtr.data.panel.events import carried_forward, had_event
from pathdtr.data.panel.findings import ColumnUse, Count, Findings
from pathdtr.data.panel.identity import identity_warnings
from pathdtr.data.panel.recode import Recoded, recode, show_value
from pathdtr.data.panel.schema import Codebook, Source, names_at
from pathdtr.data.panel.tables import (
    Need,
    Part,
    identifier_needs,
    read_parts,
    sources_at,
    wave_needs,
)
from pathdtr.data.panel.weights import PersonWeights, read_weights, weight_needs

# The share of people that may be absent without a warning: at the last wave, and between two.
_MOST_ABSENT = {1: 0.3, 2: 0.2}


@dataclass(frozen=True)
class Request:
    """What to read: derived columns, the waves' households, and which design columns.

    Under successive differences the replicates are `signed`: a few may be negative.
    """

    columns: frozenset[str]
    homes: frozenset[int]
    replicates: bool
    units: bool
    signed: bool = False


@dataclass
class People:
    """Arrays with one entry for each person in the first wave. Unknown `values` are NaN or None."""

    ids: np.ndarray = field(default_factory=lambda: np.empty(0))
    written: dict[str, np.ndarray] = field(default_factory=dict)
    households: dict[int, np.ndarray] = field(default_factory=dict)
    present: dict[int, Flags] = field(default_factory=dict)
    values: dict[str, np.ndarray] = field(default_factory=dict)
    skipped: dict[str, Flags] = field(default_factory=dict)
    unanswered: dict[str, Flags] = field(default_factory=dict)
    weights: PersonWeights | None = None


def read_people(
    catalogue: Catalogue, delivery: Delivery, request: Request, findings: Findings
) -> People:
    """The result is whole only if `findings` has no problems afterwards."""
    with findings.keeping_warnings():
        return _read_people(catalogue, delivery, request, findings)


def _read_people(
    catalogue: Catalogue, delivery: Delivery, request: Request, findings: Findings
) -> People:
    codebook, columns = catalogue.codebook, catalogue.with_inputs(request.columns)
    parts = read_parts(codebook, delivery, _needs(catalogue, columns, request), findings)
    _note_files(parts, catalogue, findings)
    people = People()
    links = _link(parts, codebook, people, findings)
    _note_copies(parts, findings)

    for key, part in parts.items():
        if " household" in part.columns:
            with findings.noting():
                households = linkage.household_ids(part, codebook.codes)
                if key in links:
                    people.households[int(key)] = _align(households, links[key], "")
                if key in links and int(key) == catalogue.home_wave != codebook.panel.waves[0]:
                    people.households[codebook.panel.waves[0]] = people.households[int(key)]
                    written = linkage.as_written(part, " household")
                    people.written["household"] = _align(written, links[key], None)
        if codebook.weights and part.columns.keys() & {" weight", " stratum", " psu"}:
            with findings.noting():
                rows = links.get(key, np.empty(0, dtype=np.intp))
                people.weights = read_weights(
                    part, codebook.weights, codebook.codes, rows, findings, request.signed
                )
    onward = {
        key: rows for key, rows in links.items() if key not in map(str, catalogue.earlier_waves)
    }
    findings.warnings += identity_warnings(codebook, columns, parts, onward)
    for column in columns:
        key = str(column.wave)
        with findings.noting():
            if column.variable.rules:
                _derive(column, catalogue, people, findings)
            elif key in parts and column.name in parts[key].columns:
                found = _recode(column, parts[key], codebook, findings)
                if key in links:
                    people.values[column.name] = _align(found.values, links[key], None)
                    people.skipped[column.name] = np.append(found.skipped, False)[links[key]]
                    people.unanswered[column.name] = np.append(found.unanswered, False)[links[key]]
            if column.wave in catalogue.earlier_waves and column.name in people.values:
                seen = people.present[column.wave]  # A last rule gives the absent a value too.
                people.values[column.name][~seen] = None
            if column.variable.absorbing and column.name in people.values:
                _carry_forward(column, catalogue, people, findings)
    _note_gaps(catalogue, people, findings)
    return people


def _carry_forward(
    column: Derived, catalogue: Catalogue, people: People, findings: Findings
) -> None:
    name, earlier = column.name, catalogue.earlier(column.name)
    before = people.values.get(earlier[-1]) if earlier else None
    present = people.present[column.wave]
    people.values[name] = carried_forward(column, people.values[name], before, present)
    people.skipped[name] = people.skipped[name] & pd.isna(people.values[name])
    if earlier:
        findings.derivation.append(f"{name}: also 1 if {earlier[-1]} is 1, since it is absorbing")


def expect(catalogue: Catalogue, request: Request, ahead: Ahead) -> None:
    """Note the raw columns that a later `request` will want, so that each file is read once."""
    needs = _needs(catalogue, catalogue.with_inputs(request.columns), request)
    for need in (need for own in needs.values() for need in own):
        ahead.update(dict.fromkeys(need.names, need.is_identifier))


def _needs(catalogue: Catalogue, columns: list[Derived], request: Request) -> dict[str, list[Need]]:
    codebook, used = catalogue.codebook, request.homes | {column.wave for column in columns}
    waves = [*codebook.panel.waves, *(wave for wave in catalogue.earlier_waves if wave in used)]
    if stray := request.homes - set(waves):
        raise PathdtrError(f"`together` names wave {listing(stray)}. Use waves from [panel].")
    needs = {
        str(wave): wave_needs(codebook, wave, columns, wave in request.homes) for wave in waves
    }
    spec = codebook.weights
    if spec and (own := weight_needs(spec, request.replicates, request.units)):
        if spec.wave is None and not codebook.panel.names_people:
            needs[str(waves[0])] += own  # Nothing could link them from another file.
        elif spec.wave is None:
            person = names_at(codebook.panel.person, waves[0])
            needs["weights"] = [*identifier_needs("person", person), *own]
        elif spec.wave in waves:
            needs[str(spec.wave)] += own
        else:
            raise PathdtrError(f"[weights] names wave {spec.wave}. Use a wave from [panel].")
    return needs


def _note_files(parts: dict[str, Part], catalogue: Catalogue, findings: Findings) -> None:
    codebook = catalogue.codebook
    doubted = {
        name.replace("{wave}", str(wave)).casefold()
        for name in codebook.unconfirmed
        for wave in (*catalogue.earlier_waves, *codebook.panel.waves)
    }
    for key, part in parts.items():
        table, title = part.table, "Weights" if key == "weights" else f"Wave {key}"
        others = f" (chosen over {listing(table.passed_over)})" if table.passed_over else ""
        findings.files.append(f"{title}: {table.name}, {len(part.rows):,} rows{others}")
        name = table.name.rpartition("/")[2]
        findings.inputs.append(InputFile(role=title.lower(), name=name, sha256=table.checksum))
        if table.found_by_columns:
            findings.warnings.append(
                f"{title}: no file with the expected name has its columns, so {name} was taken. "
                "Check that it is the right one."
            )
        findings.synthetic |= table.synthetic
        if isinstance(table.content, Path):
            findings.paths.append(table.content.resolve())
        findings.unconfirmed += [n for n in part.columns.values() if n.casefold() in doubted]


def _note_copies(parts: dict[str, Part], findings: Findings) -> None:
    tables = dict.fromkeys(part.table for key, part in parts.items() if key != "weights")
    for first, second in combinations(tables, 2):
        if first.checksum and first.checksum == second.checksum:
            findings.problems.append(f"{second.name} is a copy of {first.name}. Replace one.")


def _note_gaps(catalogue: Catalogue, people: People, findings: Findings) -> None:
    """A file that was cut short, or whose identifiers were mangled, looks like heavy dropout."""
    waves = [wave for wave in people.present if wave not in catalogue.earlier_waves]
    for position, wave in enumerate(waves[1:], 1):
        around = [people.present[w] for w in waves[position - 1 : position + 2] if w != wave]
        excused = had_event(catalogue, people.values, len(people.ids), wave - 1)
        expected = np.all(around, axis=0) & ~excused
        if (expected & ~people.present[wave]).sum() > _MOST_ABSENT[len(around)] * expected.sum():
            findings.warnings.append(
                f"Wave {wave} lacks over {_MOST_ABSENT[len(around)]:.0%} of the people in the "
                "waves next to it. Check that its file is whole, and its identifiers unaltered."
            )
    if people.weights and waves:
        followed = np.all([people.present[wave] for wave in waves], axis=0)
        rows = people.weights.rows
        if len(rows) and (followed & (rows < 0)).sum() > _MOST_ABSENT[2] * followed.sum():
            findings.warnings.append(
                f"The table of weights lacks over {_MOST_ABSENT[2]:.0%} of the people who are in "
                "every wave, so they are left out. Check that it is the right one and "
                "is whole, and its identifiers unaltered."
            )


def _link(
    parts: dict[str, Part], codebook: Codebook, people: People, findings: Findings
) -> dict[str, Integers]:
    links: dict[str, Integers] = {}
    first = None
    for key, part in parts.items():
        if " person" not in part.columns and codebook.panel.names_people:
            continue
        with findings.noting():
            roster = linkage.roster(part, codebook.codes)
            if key == str(codebook.panel.waves[0]):
                first, people.ids = roster, roster.ids.to_numpy()
                keys = [name for name in (" person", " household") if name in part.columns]
                people.written = {name[1:]: linkage.as_written(part, name) for name in keys}
                people.written.setdefault("person", people.ids)
            if first is None:
                continue
            links[key] = linkage.link(first, part, roster)
            linked, title = links[key] >= 0, "the weights" if key == "weights" else f"wave {key}"
            if key != "weights":
                people.present[int(key)] = linked
            if key != str(codebook.panel.waves[0]):
                findings.links.append(
                    f"{linked.sum():,} of the first wave's {len(first):,} people "
                    f"({linked.mean():.0%}) are among the {len(roster):,} in {title}."
                )
            second = list(people.present)[1:] == [int(key)] if key != "weights" else False
            if second and linked.sum() < len(roster) / 2:
                findings.warnings.append(
                    f"The first wave lacks over half of the people in {title}. Check that its "
                    "file is whole, and its identifiers unaltered."
                )
    return links


def _align(values: np.ndarray, rows: Integers, absent: object) -> np.ndarray:
    return np.append(values, np.array([absent], dtype=values.dtype))[rows]


def _recode(column: Derived, part: Part, codebook: Codebook, findings: Findings) -> Recoded:
    raw, section = part.columns[column.name], f"[variables.{column.variable_name}]"
    person = part.keys_of(" person")
    # A line number, the last of several columns, identifies no one by itself.
    if raw in [part.columns[key] for key in (person[:-1] or person) + part.keys_of(" household")]:
        raise PathdtrError(f"{section} reads {raw}, which is an identifier. Name another column.")
    source = sources_at(column)[part.choice[column.name]][1]
    result = recode(
        part.rows[column.name],
        source,
        column.variable.dtype,
        codebook.codes,
        part.rows.attrs.get("user_missing", {}).get(column.name, []),
        file_labels(part.rows[column.name], part.table.header.value_labels.get(raw, {})),
        f"{part.table.name}: {raw} ({column.name})",
        section if source is column.variable else f"the fallback of {section}",
    )
    if source is not column.variable:
        preferred = sources_at(column)[0][0]
        findings.warnings.append(
            f"{column.name} comes from the fallback column {raw}, since there is no {preferred}."
            + suggestion(preferred, set(part.table.header.names) - {raw})
        )
    notes = ["fallback name"] * (source is not column.variable)
    notes += ["unconfirmed name"] * (raw in findings.unconfirmed)
    label = part.table.header.labels.get(raw, "")
    findings.columns.append(ColumnUse(column.name, raw, label, notes, result.tally))
    findings.derivation.append(f"{column.name}: from {raw}; {_describe_source(source)}")
    if result.problems:
        raise PathdtrError("\n".join(result.problems))
    return result


def _describe_source(source: Source) -> str:
    by_value: dict[str, list[str]] = {}
    for code, value in source.codes.items():
        by_value.setdefault(show_value(value), []).append(code)
    if source.skip is not None:
        by_value.setdefault(show_value(source.skip), []).append(
            "skipped or blank" if source.blank == "skip" else "skipped"
        )
    parts = [f"{value} if {' or '.join(codes)}" for value, codes in by_value.items()]
    if source.range:
        parts.append(f"1 if {source.threshold}, else 0" if source.threshold else "as recorded")
    return "; ".join(parts)


def _derive(column: Derived, catalogue: Catalogue, people: People, findings: Findings) -> None:
    rules = map(describe_rule, column.variable.rules)
    findings.derivation.append(f"{column.name}: {'; '.join(rules)}")
    if column.wave in people.present and all(
        n in people.values for n in catalogue.inputs[column.name]
    ):
        values = people.values[column.name] = apply_rules(
            column, catalogue, people.values, len(people.ids)
        )
        skips = [people.skipped[name] for name in catalogue.inputs[column.name]]
        people.skipped[column.name] = pd.isna(values) & np.any(skips, axis=0)
        counts = pd.Series(values[people.present[column.wave]]).value_counts(dropna=False)
        tally = sorted(
            Count("", n, "unknown" if pd.isna(v) else show_value(v)) for v, n in counts.items()
        )
        inputs = listing(catalogue.inputs[column.name])
        findings.columns.append(ColumnUse(column.name, f"rules on {inputs}", "", [], tally))
