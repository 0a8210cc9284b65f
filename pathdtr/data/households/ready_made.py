"""Read a table that already has one row for each couple or person."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pathdtr.basics.identifiers import BLANK_WORDS
from pathdtr.basics.provenance import InputFile, Origin, Provenance
from pathdtr.data.files import delimited, spreadsheets
from pathdtr.data.files.formats import READABLE, format_of
from pathdtr.data.files.non_answers import is_unanswered, non_answers
from pathdtr.data.households.companion import Companion, Factor, companion_of, read_companion
from pathdtr.data.panel.codes import (
    Code,
    code_of,
    distinct_codes,
    file_labels,
    is_missing_code,
    show,
)
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.findings import ColumnUse, Count, Findings
from pathdtr.data.panel.tables import undo_widening

_MOST_SHOWN, _FEWEST_SHOWN = 12, 5
_LOGICAL: dict[Code, Code] = {"false": 0.0, "true": 1.0}


def read_rows(
    source: Table,
    role: str,
    wanted: Mapping[str, str],
    identifiers: Collection[str],
    modelled: Collection[str],
    may_be_blank: bool,
    findings: Findings,
) -> pd.DataFrame:
    """`wanted` maps each name to the file's spelling. Every row is kept, blanks and all."""
    assert isinstance(source.content, Path)
    companion = read_companion(source.content)
    factors = companion.factors if companion else {}
    as_text = frozenset(
        spelling for name, spelling in wanted.items() if name in {*identifiers, *factors}
    )
    raw = source.read(dict(wanted), as_text)
    findings.files.append(f"{role.capitalize()}: {source.name}, {len(raw):,} rows")
    findings.inputs.append(InputFile(role=role, name=source.name, sha256=source.checksum))
    findings.paths.append(source.content.resolve())
    typed = READABLE.get(format_of(source.content) or "") not in (delimited, spreadsheets)
    columns = {}
    for name, spelling in wanted.items():
        declared = raw.attrs.get("user_missing", {}).get(name, [])
        column = undo_widening(raw[[name]].copy())[name] if name in modelled else raw[name]
        restored = _restored(column, factors[name]) if name in factors else None
        if restored is None:
            columns[name] = _blanked(column, declared, name in identifiers, typed)
        else:
            columns[name] = restored
        if name in modelled and name not in identifiers:
            where = f"{source.name}: {spelling}"
            labels = file_labels(column, source.header.value_labels.get(spelling, {}))
            columns[name] = _unanswered(columns[name], labels, where, may_be_blank, findings)
            findings.columns.append(_tally(name, spelling, column, columns[name], labels, source))
            if _lost_a_level(column, columns[name]):
                findings.warnings.append(
                    f"{where} has NA among other short codes, and it was read as a blank. If it "
                    "is a category, rename it."
                )
    table = pd.DataFrame(columns)
    return _origin(Origin.of(raw), companion, source, findings).attach(table)


def _restored(column: pd.Series, factor: Factor) -> pd.Series | None:
    """The factor that was written, unless the column has been given other values since."""
    # write_csv puts a ' before text that a spreadsheet would take for a formula.
    levels = {f"{mark}{level}".strip(): level for mark in ("'", "") for level in factor.levels}
    if not column.dropna().isin(list(levels)).all():
        return None
    return pd.Series(pd.Categorical(column.map(levels), factor.levels, factor.ordered))


def _blanked(
    column: pd.Series, declared: list[list[float]], identifier: bool, typed: bool
) -> pd.Series:
    """With no codebook, what the file itself calls missing is a blank. "1 = Yes" and TRUE are 1.

    A `typed` file stores its blanks apart, so there NA among words is a word, such as Namibia's.
    """
    if column.dtype.kind in "bmM" or (column.dtype.kind in "iuf" and not declared):
        return column
    codes, positions = distinct_codes(column)
    words = {code for code in codes if isinstance(code, str)} - BLANK_WORDS - _LOGICAL.keys()
    blanks = {""} if typed and words and not identifier else BLANK_WORDS
    blank = [
        is_missing_code(code, blanks, declared) or bool(re.fullmatch(r"\.[a-z_]", str(code)))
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


def _unanswered(
    column: pd.Series, labels: dict[Code, str], where: str, may_be_blank: bool, findings: Findings
) -> pd.Series:
    """Blank the numbers that the file labels "Don't know" or the like."""
    for code in non_answers(labels) if column.dtype.kind in "iuf" else []:
        if not (rows := column.isin([code])).any():
            continue
        fault = f'{where} has the code {show(code)}, which the file labels "{labels[code][:40]}"'
        if not is_unanswered(labels[code]):
            findings.problems.append(
                f"{fault}, so it is neither a number nor an answer to impute. Give those rows the "
                "value that they should have, such as 0, or remove them."
            )
        elif may_be_blank:
            findings.warnings.append(f"{fault}. It was read as a blank.")
            column = column.mask(rows)
        else:
            findings.problems.append(
                f"{fault}, so it is a missing answer. Set `imputations` or `completeness` in the "
                "plan, or remove those rows. If it is a real answer, change its label."
            )
    return column


def _lost_a_level(raw: pd.Series, column: pd.Series) -> bool:
    """In text, only its company shows that NA may be Namibia, or North America."""
    if raw.dtype.kind != "O" or not raw[column.isna().to_numpy()].isin(["NA"]).any():
        return False
    return all(re.fullmatch("[A-Z]{2,4}", str(level)) for level in column.dropna().unique())


def _tally(
    name: str,
    spelling: str,
    raw: pd.Series,
    column: pd.Series,
    labels: dict[Code, str],
    source: Table,
) -> ColumnUse:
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
    return ColumnUse(name, spelling, source.header.labels.get(spelling, ""), [], tally)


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
                events=origin.events,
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
