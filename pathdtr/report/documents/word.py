"""Write headings, paragraphs, tables and pictures to a Word document, in Word's own styles."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.table import WD_TABLE_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from pathdtr.basics.errors import printable

_TEXT_WIDTH = 6.5  # In inches, as is every width here.
_TALLEST_PICTURE = 8.3  # It leaves a page room for its caption.
_SHORT, _LONG = "Table Text", "Long Table Text"
_ARROW = "↓"


class Gap(str):
    """What only the author knows. It is highlighted, and never invented."""


# Text, in which a Gap may stand among the pieces.
Text = str | Sequence[str]


class WordFile:
    """`banner`, such as the mark of synthetic data, heads every page."""

    def __init__(self, banner: str = "") -> None:
        self._document = Document()
        page, about = self._document.sections[0], self._document.core_properties
        page.left_margin = page.right_margin = Inches(1)
        about.author = about.last_modified_by = "pathdtr"
        about.comments = ""
        about.created = about.modified = datetime.now(UTC)
        mark = page.header.paragraphs[0].add_run(banner)
        mark.bold, mark.font.color.rgb = True, RGBColor(0x9C, 0, 6)
        normal = self._document.styles["Normal"]
        normal.font.name, normal.font.size = "Calibri", Pt(10.5)
        for name in (_SHORT, _LONG):
            cells = self._document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            cells.base_style, cells.font.size = normal, Pt(9)
            cells.paragraph_format.space_after = Pt(2)
            cells.paragraph_format.keep_with_next = name == _SHORT
        self._styles = {style.name: style.style_id for style in self._document.styles}
        self._tables = self._figures = 0

    def paragraph(self, text: Text, style: str = "Normal") -> Any:
        paragraph = self._document.add_paragraph()
        paragraph._p.style = self._styles[style]  # Far quicker than finding it by its name.
        _write(paragraph, text)
        return paragraph

    def heading(self, text: str, level: int = 1) -> None:
        self.paragraph(text, f"Heading {level}" if level else "Title")

    def table(
        self,
        caption: str,
        rows: Sequence[Sequence[Text]],
        widths: Sequence[float],
        notes: Sequence[str] = (),
    ) -> None:
        """The first row is the heading. `widths` are relative."""
        self._tables += 1
        heading = self.paragraph(f"Table {self._tables}. {caption}", "Caption")
        heading.paragraph_format.keep_with_next = True
        table = self._grid(rows, widths, "Light List")
        table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))
        # The style would set the first column in bold. Word keeps that choice twice.
        look = table._tbl.tblPr.find(qn("w:tblLook"))
        look.attrib.update({qn("w:firstColumn"): "0", qn("w:val"): "0420"})
        for run in self.paragraph(" ".join(notes)).runs:
            run.font.size = Pt(8)

    def flow(self, caption: str, steps: Sequence[tuple[str, str]]) -> None:
        """Boxes from top to bottom. Each step has what was lost before it, beside its arrow."""
        rows: list[tuple[str, str]] = []
        for kept, lost in steps:
            if rows:
                rows.append((_ARROW, lost))
            rows.append((kept, ""))
        table = self._grid(rows, (1, 1), "Normal Table")
        for row, (kept, lost) in zip(table.rows, rows, strict=True):
            left, right = row.cells
            left.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.CENTER
            if kept != _ARROW:
                _frame(left)
            elif lost:
                _frame(right)
        self._figures += 1
        self._figure_caption(caption)

    def picture(self, caption: str, parts: Sequence[bytes]) -> None:
        """One figure, from the PNG of each of its parts. None is taller than a page."""
        self._figures += 1
        for number, png in enumerate(parts):
            paragraph = self.paragraph("")
            paragraph.paragraph_format.keep_with_next = True
            shape = paragraph.add_run().add_picture(io.BytesIO(png), Inches(_TEXT_WIDTH))
            if (excess := shape.height.inches / _TALLEST_PICTURE) > 1:
                shape.width, shape.height = Inches(_TEXT_WIDTH / excess), Inches(_TALLEST_PICTURE)
            self._figure_caption("Continued." if number else caption)

    def save(self, path: Path) -> None:
        self._document.save(str(path))

    def _figure_caption(self, caption: str) -> None:
        paragraph = self.paragraph(f"Figure {self._figures}. {caption}", "Caption")
        paragraph.paragraph_format.space_before = Pt(6)

    def _grid(self, rows: Sequence[Sequence[Text]], widths: Sequence[float], style: str) -> Any:
        table = self._document.add_table(len(rows), len(widths), style)
        table.autofit, table.alignment = False, WD_TABLE_ALIGNMENT.CENTER
        sizes = [Inches(_TEXT_WIDTH * width / sum(widths)) for width in widths]
        for column, size in zip(table.columns, sizes, strict=True):
            column.width = size
        for row, texts in zip(table.rows, rows, strict=True):
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit"))
            for cell, text, size in zip(row.cells, texts, sizes, strict=True):
                cell.width, paragraph = size, cell.paragraphs[0]
                # A short table stays on one page.
                paragraph._p.style = self._styles[_SHORT if len(rows) <= 20 else _LONG]
                _write(paragraph, text)
        return table


def _write(paragraph: Any, text: Text) -> None:
    for piece in [text] if isinstance(text, str) else text:
        run = paragraph.add_run(printable(f"[{piece}]" if isinstance(piece, Gap) else piece))
        if isinstance(piece, Gap):
            run.font.highlight_color = WD_COLOR_INDEX.YELLOW


def _frame(cell: Any) -> None:
    borders = OxmlElement("w:tcBorders")
    for side in ("top", "left", "bottom", "right"):
        borders.append(OxmlElement(f"w:{side}", {qn("w:val"): "single", qn("w:sz"): "6"}))
    cell._tc.get_or_add_tcPr().append(borders)
