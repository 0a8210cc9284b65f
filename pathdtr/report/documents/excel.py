"""Write sheets to a workbook that is ready to read and to print."""

import io
import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.hyperlink import Hyperlink
from openpyxl.worksheet.pagebreak import Break

from pathdtr.basics.errors import printable
from pathdtr.report.tables.layout import (
    MAIN_SHEETS,
    NOT_ESTIMABLE,
    TEXT,
    Entry,
    Formatted,
    Line,
    Sheet,
)

_NAVY = "1F3864"
_FILLS = {"section": "DDE5F2", "warning": "FFF2CC", "heading": _NAVY}
_LINE = Side(style="thin", color="D0D5DD")
_LONGEST_TEXT = 32_767
_LINE_POINTS, _TALLEST_ROW = 13.5, 409
# In letters. A wider sheet would be shrunk to type too small to read.
_WIDEST_PORTRAIT, _WIDEST_LEGIBLE = 120, 150
_PICTURE_PIXELS = (820, 980)
# The width and height within the margins, in points, on whichever of A4 and Letter has fewer rows.
_PRINTED_AREA = {"portrait": (540, 690), "landscape": (770, 494)}
_CHARACTER_POINTS = 5.25  # The unit of a column's width, in Excel.


class Look(NamedTuple):
    """All of a cell's formatting but its number format. No `side` means by its content."""

    side: str = ""
    vertical: str = "top"
    indent: int = 0
    size: int = 10
    bold: bool = False
    colour: str | None = None
    underline: bool = False
    fill: str = ""
    lines: tuple[str, ...] = ()


_PLAIN = Look()
# openpyxl searches its lists for each font, fill and border that it is given, which would take
# most of the time. So each workbook's styles are made once, and then copied.
_STYLES: WeakKeyDictionary[Any, dict[tuple[Look, str, bool], Any]] = WeakKeyDictionary()


def write_cell(
    sheet: Any, row: int, column: int, entry: Entry, form: str = TEXT, look: Look = _PLAIN
) -> Any:
    """The one way into a cell: text stays text, and what can't be estimated is marked."""
    if isinstance(entry, Formatted):
        return write_cell(sheet, row, column, entry.value, entry.form, look)
    cell = sheet.cell(row, column)
    is_number = isinstance(entry, int | float) and math.isfinite(entry)
    if not (is_number or isinstance(entry, str)):
        entry = NOT_ESTIMABLE
    if not isinstance(entry, str):
        cell.value = entry
    elif entry:
        cell.value = printable(entry)[:_LONGEST_TEXT]
        cell.data_type = "s"
    # The prefix keeps it text even after someone edits the cell.
    quoted = isinstance(entry, str) and entry.startswith(("=", "+", "-", "@"))
    if not look.side:
        look = look._replace(side="left" if form == TEXT else "right")
    number_format = form if is_number and form != TEXT else "General"
    key = (look, number_format, quoted)
    styles = _STYLES.setdefault(sheet.parent, {})
    if key not in styles:
        _dress(cell, *key)
        styles[key] = cell._style
    cell._style = copy(styles[key])
    return cell


def _dress(cell: Any, look: Look, form: str, quoted: bool) -> None:
    cell.number_format, cell.quotePrefix = form, quoted
    cell.alignment = Alignment(look.side, look.vertical, wrap_text=True, indent=look.indent)
    underline = "single" if look.underline else None
    cell.font = Font("Calibri", look.size, look.bold, color=look.colour, underline=underline)
    cell.border = Border(**dict.fromkeys(look.lines, _LINE))
    if look.fill:
        cell.fill = PatternFill("solid", fgColor=_FILLS[look.fill])


def _lines(text: object, width: float) -> int:
    """Rows don't grow to fit wrapped text when a file is opened, so estimate the height."""
    if not isinstance(text, str):
        return 1
    letters_in_line = max(width * 1.08 - 1, 1)
    lines = 0
    for paragraph in text.split("\n"):
        used = letters_in_line  # So that its first word starts a line.
        for word in paragraph.split(" "):
            if used + len(word) >= letters_in_line:
                lines += math.ceil(max(len(word), 1) / letters_in_line)
                used = -1  # A line's first word has no space before it.
            used += len(word) + 1
    return lines


class _Page:
    def __init__(self, sheet: Any, content: Sheet) -> None:
        self.sheet, self.columns, self.row = sheet, content.columns, 1
        self.width = sum(column.width for column in content.columns)
        # The first row of each section and picture, before which a page may end.
        self.block_starts: list[int] = []
        for number, column in enumerate(content.columns, 1):
            sheet.column_dimensions[get_column_letter(number)].width = column.width

    def _finish_row(self, lines: int, points: float = _LINE_POINTS) -> None:
        self.sheet.row_dimensions[self.row].height = min(lines * points + 3, _TALLEST_ROW)
        self.row += 1

    def _merge(self, first: int, last: int) -> None:
        if last > first:
            self.sheet.merged_cells.ranges.add(CellRange(None, first, self.row, last, self.row))

    def across(self, text: str, fill: str = "", size: int = 10, **font: Any) -> None:
        write_cell(self.sheet, self.row, 1, text, look=Look(fill=fill, size=size, **font))
        self._merge(1, len(self.columns))
        self._finish_row(_lines(text, self.width * 10 / size), _LINE_POINTS * size / 10)

    def headings(self) -> None:
        if any(column.group for column in self.columns):
            first, lines = 1, 1
            for group, run in groupby(self.columns, lambda column: column.group):
                widths = [column.width for column in run]
                self._heading(first, group, "center")
                self._merge(first, first + len(widths) - 1)
                first += len(widths)
                lines = max(lines, _lines(group, sum(widths) * 0.95))
            self._finish_row(lines)
        for number, column in enumerate(self.columns, 1):
            side = "left" if column.form == TEXT else "right"
            self._heading(number, column.heading or "", side, self._follows_number(number))
        self._finish_row(
            max(_lines(column.heading, column.width * 0.95) for column in self.columns)
        )

    def _follows_number(self, number: int) -> bool:
        """Text needs an indent to stand clear of a number on its left. A flag does not."""
        if number == 1:
            return False
        column, before = self.columns[number - 1], self.columns[number - 2]
        is_flag = column.width <= 3
        return column.form == TEXT and not is_flag and before.form != TEXT

    def _heading(self, column: int, text: str, side: str, indent: bool = False) -> None:
        lines = ("left", "right", "bottom") if side == "center" and text else ()
        look = Look(
            side=side,
            vertical="bottom",
            indent=int(indent),
            bold=True,
            colour="FFFFFF",
            fill="heading",
            lines=lines,
        )
        write_cell(self.sheet, self.row, column, text, look=look)

    def body(self, row: Line) -> None:
        if row.style == "section":
            self.block_starts.append(self.row)
            self.across(str(row.entries[0]), "section", bold=True, colour=_NAVY)
            return
        if row.style == "paragraph":
            self.across(str(row.entries[0]))
            return
        # The last entry runs on over the columns that are left.
        last = len(row.entries) - 1
        rest = sum(column.width for column in self.columns[last:])
        columns = [*self.columns[:last], replace(self.columns[last], width=rest)]
        pairs = list(zip(row.entries, columns, strict=True))
        self._merge(last + 1, len(self.columns))
        fill = "warning" if row.style == "warning" else ""
        usual = Look(bold=row.style == "strong", fill=fill, lines=("bottom",))
        for number, (entry, column) in enumerate(pairs, 1):
            look, link = usual, row.style == "link" and number == 1
            if self._follows_number(number) or (row.style == "indented" and number == 1):
                look = look._replace(side="left", indent=1)
            elif link:
                look = look._replace(colour="0563C1", underline=True)
            cell = write_cell(self.sheet, self.row, number, entry, column.form, look)
            if link:
                cell.hyperlink = Hyperlink(cell.coordinate, location=f"'{entry}'!A1")
        self._finish_row(max(_lines(entry, column.width) for entry, column in pairs))

    def picture(self, caption: str, png: bytes) -> None:
        self.block_starts.append(self.row)
        self.across(caption, "section", colour=_NAVY)
        image = Image(io.BytesIO(png))
        shrink = min(_PICTURE_PIXELS[0] / image.width, _PICTURE_PIXELS[1] / image.height)
        image.width, image.height = image.width * shrink, image.height * shrink
        self.sheet.add_image(image, f"A{self.row}")
        height_in_points = image.height * 0.75
        for _ in range(math.ceil(height_in_points / (_LINE_POINTS + 3)) + 1):
            self._finish_row(1)

    def _height(self, rows: range) -> float:
        return sum(self.sheet.row_dimensions[row].height or _LINE_POINTS for row in rows)

    def break_between_blocks(self, heading_rows: range) -> None:
        """Start a new page before each section or picture that would be split between two."""
        setup = self.sheet.page_setup
        width, height = _PRINTED_AREA[setup.orientation]
        scale = min(1, width * (setup.fitToWidth or 1) / (self.width * _CHARACTER_POINTS))
        # The sheet's title stays with its first block.
        used = 0.0
        for start, end in pairwise([1, *self.block_starts[1:], self.row]):
            block = self._height(range(start, end))
            if used and used + block > height / scale:
                self.sheet.row_breaks.append(Break(id=start - 1))
                used = self._height(heading_rows)
            used += block


def _write_sheet(sheet: Any, content: Sheet, banner: str) -> None:
    page = _Page(sheet, content)
    page.across(content.title, size=14, bold=True, colour=_NAVY)
    if banner:
        page.across(banner, "warning", bold=True, colour="9C0006")
    if content.lead:
        page.across(content.lead)
    heading_rows = range(0)
    if any(column.heading for column in content.columns):
        first = page.row
        page.headings()
        heading_rows = range(first, page.row)
        sheet.freeze_panes = f"A{page.row}"
        sheet.print_title_rows = f"{first}:{page.row - 1}"
    for row in content.rows:
        page.body(row)
    for caption, png in content.pictures:
        page.picture(caption, png)
    if content.notes:
        page.row += 1
    for note in content.notes:
        page.across(note, size=9, colour="444444")

    sheet.sheet_properties.tabColor = "0072B2" if content.group == MAIN_SHEETS else "BFBFBF"
    sheet.sheet_view.showGridLines = False
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    if content.group == MAIN_SHEETS and page.width > _WIDEST_LEGIBLE:
        sheet.page_setup.fitToWidth = math.ceil(page.width / _WIDEST_LEGIBLE * 1.2)
        sheet.print_title_cols = "A:A"
    sheet.page_setup.orientation = (
        "landscape" if page.width > _WIDEST_PORTRAIT and not content.pictures else "portrait"
    )
    if content.group == MAIN_SHEETS and (heading_rows or content.pictures):
        page.break_between_blocks(heading_rows)
    sheet.page_margins.left = sheet.page_margins.right = 0.5
    sheet.page_margins.top = sheet.page_margins.bottom = 0.7
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&A", "Page &P of &N"
    sheet.oddFooter.center.text = banner


def write_workbook(sheets: Iterable[Sheet], path: Path, banner: str = "") -> None:
    """`banner`, such as the mark of synthetic data, heads every sheet."""
    book = Workbook()
    book.remove(book.active)
    book.properties.creator = "pathdtr"
    for content in sheets:
        _write_sheet(book.create_sheet(content.name), content, banner)
    book.save(path)
