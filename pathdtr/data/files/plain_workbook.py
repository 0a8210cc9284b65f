"""A copy of a workbook, in memory, that openpyxl reads rightly.

openpyxl rejects many programs' styles and properties, which say nothing about the data. And it
reads a formula that was never calculated as a blank.
"""

import re
from io import BytesIO
from xml.etree.ElementTree import fromstring, tostring
from zipfile import ZipFile

UNCALCULATED = "#UNCALCULATED!"
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")


def plain_copy(content: bytes) -> BytesIO:
    copy = BytesIO()
    with ZipFile(BytesIO(content)) as original, ZipFile(copy, "w") as plain:
        parts = {n: original.read(n) for n in original.namelist() if not n.startswith("docProps")}
        # Scripts ask Excel to calculate on opening. Some store 0 for each formula meanwhile.
        pending = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts.get("xl/workbook.xml", b"")))
        for name, part in parts.items():
            if name == "xl/styles.xml":
                part = _number_formats(part)
            elif "worksheets/" in name and name.endswith(".xml") and _FORMULA.search(part):
                part = _mark_uncalculated(part, pending)
            plain.writestr(name, part)
    return copy


def _number_formats(styles: bytes) -> bytes:
    """Keep only what tells a date from a number."""
    root = fromstring(styles)
    root[:] = [*root.findall("{*}numFmts"), *root.findall("{*}cellXfs")]
    for style in root.iterfind("{*}cellXfs/*"):
        number_format = style.get("numFmtId") or "0"
        style.clear()
        style.set("numFmtId", number_format)
    return bytes(tostring(root))


def _mark_uncalculated(sheet: bytes, pending: bool) -> bytes:
    root = fromstring(sheet)
    for cell in root.iterfind("{*}sheetData/{*}row/{*}c"):
        if (formula := cell.find("{*}f")) is None or cell.find("{*}is") is not None:
            continue
        value = cell.findtext("{*}v")
        empty_text = value == "" and cell.get("t") == "str"
        if not (value or empty_text) or (pending and value == "0"):
            formula.tag, formula.text = formula.tag[:-1] + "v", UNCALCULATED
            cell[:] = [formula]
            cell.set("t", "e")
    return bytes(tostring(root))
