"""Read a table that already has one row for each couple."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import BLANK_WORDS, spell_identifiers
from pathdtr.basics.provenance import InputFile, Origin, Provenance
from pathdtr.households.companion import Companion, Factor, companion_of, read_companion
from pathdtr.panel.codes import Code, code_of, distinct_codes, file_labels, is_missing_code, show
from pathdtr.panel.delivery import Table
from pathdtr.panel.findings import ColumnUse, Count, Findings
from pathdtr.panel.tables import undo_widening

_MOST_SHOWN, _FEWEST_SHOWN = 12, 5
_LOGICAL: dict[Code, Code] = {"false": 0.0, "true": 1.0}
_LIKE_MISSING = re.compile(r"-[789]|-(77|88|99)\d*|99[789]|999+[789]")


def read_couples(
    source: Table,
    wanted: Mapping[str, str],
    identifiers: Collection[str],
    modelled: Collection[str],
    findings: Findings,
) -> pd.DataFrame:
    """`wanted` maps each name to the file's spelling. Every row is kept, blanks and all."""
    assert isinstance(source.content, Path)
    companion = read_companion(source.content)
    factors = companion.factors if companion else {}
    as_text = frozenset(own for name, own in wanted.items() if name in {*identifiers, *factors})
    raw = source.read(dict(wanted), as_text)
    findings.files.append(f"Couples: {source.name}, {len(raw):,} rows")
    findings.inputs.append(InputFile(role="couples", name=source.name, sha256=source.checksum))
    findings.paths.append(source.content.resolve())
    columns = {}
    for name, own in wanted.items():
        declared = raw.attrs.get("user_missing", {}).get(name, [])
        column = undo_widening(raw[[name]].copy())[name] if name in modelled else raw[name]
        restored = _restored(column, factors[name]) if name in factors else None
        columns[name] = (
            _blanked(column, declared, name in identifiers) if restored is None else restored
        )
        if name in modelled and name not in identifiers:
            findings.columns.append(_tally(name, own, column, columns[name], source))
            findings.warnings += _doubts(columns[name], f"{source.name}: {own}")
    table = pd.DataFrame(columns)
    if "household" in table:
        _refuse_repeats(table, source.name)
    return _origin(Origin.of(raw), companion, source, findings).attach(table)


def _restored(column: pd.Series, factor: Factor) -> pd.Series | None:
    """The factor that was written, unless the column has been given other values since."""
    # write_csv puts a ' before text that a spreadsheet would take for a formula.
    levels = {f"{mark}{level}".strip(): level for mark in ("'", "") for level in factor.levels}
    if not column.dropna().isin(list(levels)).all():
        return None
    return pd.Series(pd.Categorical(column.map(levels), factor.levels, factor.ordered))


def _blanked(column: pd.Series, declared: list[list[float]], identifier: bool) -> pd.Series:
    """With no codebook, what the file itself calls missing is a blank. "1 = Yes" and TRUE are 1."""
    if column.dtype.kind in "bmM" or (column.dtype.kind in "iuf" and not declared):
        return column
    codes, positions = distinct_codes(column)
    blank = [
        is_missing_code(code, BLANK_WORDS, declared) or bool(re.fullmatch(r"\.[a-z_]", str(code)))
        for code in codes
    ]
    known = {code for code, gone in zip(codes, blank, strict=True) if not gone}
    coded = file_labels(column, {}) and all(isinstance(code, float) for code in known)
    # A factor's categories must not become a straight line.
    factor = isinstance(column.dtype, pd.CategoricalDtype) and not known <= {0, 1}
    if not (identifier or factor) and (coded or known <= _LOGICAL.keys()):
        numbers = [_LOGICAL.get(code, code) if code in known else np.nan for code in codes]
        return pd.Series(np.array(numbers, dtype=float)[positions])
    return column.mask(np.array(blank, dtype=bool)[positions])


def _doubts(column: pd.Series, where: str) -> list[str]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return []
    codes = set(distinct_codes(column.dropna())[0])
    numbers = [code for code in codes if isinstance(code, float)]
    if numbers and column.dtype.kind not in "biuf":
        return [
            f"{where} has numbers among text, or stored as text, so each value is a category. "
            "If it should be numbers, convert it."
        ]
    odd = sorted(n for n in numbers if _LIKE_MISSING.fullmatch(show(n)))
    rest = [n for n in numbers if n not in odd]
    if odd and rest and min(rest) >= -1 and (odd[0] < 0 or max(rest) < odd[0] / 2):
        return [
            f"{where} has the value {show(odd[0])}, which was used as a number. If it is a code "
            "for a missing answer, make it blank."
        ]
    return []


def _tally(name: str, own: str, raw: pd.Series, column: pd.Series, source: Table) -> ColumnUse:
    labels = file_labels(raw, source.header.value_labels.get(own, {}))
    kind = "a number" if column.dtype.kind in "biuf" else "a category"
    blank = column.isna().to_numpy()
    tally = []
    for cells, meaning in ((raw[~blank], kind), (raw[blank], "blank")):
        counts = cells.astype(object).where(cells.notna(), "").map(code_of).value_counts(sort=False)
        # A column of many values, or of rare text, may identify someone.
        rare = kind == "a category" and counts.median() < _FEWEST_SHOWN and meaning != "blank"
        if len(counts) and (len(counts) > _MOST_SHOWN or rare):
            tally.append(Count(f"{len(counts):,} values", len(cells), meaning))
            continue
        codes = sorted(counts.items(), key=lambda item: (isinstance(item[0], str), item[0]))
        tally += [Count(show(code), n, meaning, labels.get(code, "")) for code, n in codes]
    return ColumnUse(name, own, source.header.labels.get(own, ""), [], tally)


def _refuse_repeats(table: pd.DataFrame, source: str) -> None:
    spelled = {
        name: spell_identifiers(table[name], f"{source}: {name}")
        for name in ("household", "id_s", "id_r")
        if name in table
    }
    rows = pd.DataFrame(spelled)
    if repeats := int(rows[rows["household"] != ""].duplicated().sum()):
        raise PathdtrError(
            f"{source} has {repeats} rows that repeat a household. Without a codebook it must have "
            "one row for each couple. Remove the repeats or, if rows are people, write a codebook."
        )


def _origin(
    origin: Origin, companion: Companion | None, source: Table, findings: Findings
) -> Origin:
    if companion:
        origin = companion.origin
        if companion.sha256 != source.checksum:
            origin = Origin(
                provenance=Provenance(synthetic=origin.provenance.synthetic),
                sampling_units=origin.sampling_units,
                members_count_equally=origin.members_count_equally,
            )
            findings.warnings.append(
                f"{source.name} has changed since `pairs` wrote it, so the report leaves out the "
                "earlier sample flow and labels. The survey's PSUs are still taken from "
                f"{companion_of(Path(source.name)).name}: delete that if these are other data."
            )
    earlier = origin.provenance
    changes = {
        "synthetic": earlier.synthetic or findings.synthetic or source.synthetic,
        "inputs": (*findings.inputs, *(file for file in earlier.inputs if file.role != "plan")),
    }
    return origin.model_copy(update={"provenance": earlier.model_copy(update=changes)})
