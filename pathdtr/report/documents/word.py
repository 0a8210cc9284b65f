"""Set a manuscript's blocks in a Word document, in a journal's typography."""

import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from docx import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Inches, Pt, RGBColor

from pathdtr.basics.errors import printable
from pathdtr.report.manuscript.blocks import Block, Figure, Heading, Paragraph, Table, runs

_TEXT_WIDTH = 6.5  # In inches, as is every length here.
_TALLEST_PICTURE = 8.0  # It leaves a page room for its caption.
_TWIPS = 1440  # In an inch.
# A table with more rows or letters than these may be broken over pages.
_MOST_ROWS_TOGETHER, _MOST_LETTERS_TOGETHER = 28, 1300
_LAST_ROWS_TOGETHER = 2
_FONT = "Times New Roman"
_CELL, _NOTE, _REFERENCE = "Table Text", "Table Note", "Reference"
# Each style's size, and the space before and after it, in points.
_STYLES = {
    "Normal": (11, 0, 8),
    "Title": (16, 0, 12),
    "Heading 1": (13, 16, 6),
    "Heading 2": (11, 10, 4),
    "Caption": (10, 10, 4),
    _CELL: (9, 1.5, 1.5),
    _NOTE: (8.5, 4, 12),
    _REFERENCE: (10, 0, 4),
}


class WordFile:
    """`numbers` has each table's and figure's, by name. A `banner` heads every page."""

    def __init__(self, numbers: dict[str, str], banner: str = "") -> None:
        self._document, self._numbers = Document(), numbers
        page, about = self._document.sections[0], self._document.core_properties
        page.left_margin = page.right_margin = Inches(1)
        about.author = about.last_modified_by = "pathdtr"
        about.comments = ""
        about.created = about.modified = datetime.now(UTC)
        mark = page.header.paragraphs[0].add_run(banner)
        mark.bold, mark.font.color.rgb = True, RGBColor(0x9C, 0, 6)
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
        footer._p.append(_element('<w:fldSimple w:instr="PAGE"><w:r><w:t/></w:r></w:fldSimple>'))
        self._style_ids = _journal_styles(self._document.styles)

    def write(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            match block:
                case Heading(text, level, new_page):
                    style = f"Heading {level}" if level else "Title"
                    layout = "<w:pageBreakBefore/>" if new_page else ""
                    self._add(self._paragraph(text, style, layout=layout))
                case Paragraph(text, lead, style):
                    self._add(self._paragraph(text, style, lead))
                case Table():
                    self._table(block)
                case Figure():
                    self._figure(block)

    def save(self, path: Path) -> None:
        self._document.save(str(path))

    def _add(self, xml: str) -> None:
        """python-docx would take many times as long to build the same XML, cell by cell."""
        self._document.element.body.sectPr.addprevious(_element(xml))

    def _paragraph(
        self, text: str, style: str, lead: str = "", layout: str = "", is_code: bool = False
    ) -> str:
        pieces = [_run(piece, "<w:b/>") for piece, _ in runs(lead, self._numbers)]
        if lead and text:
            pieces.append(_run(" "))
        for piece, is_gap in runs(text, self._numbers, is_code):
            pieces.append(_run(piece, '<w:highlight w:val="yellow"/>' if is_gap else ""))
        properties = f'<w:pStyle w:val="{self._style_ids[style]}"/>{layout}'
        return f"<w:p><w:pPr>{properties}</w:pPr>{''.join(pieces)}</w:p>"

    def _table(self, table: Table) -> None:
        """It is ruled above, below and under its heading, and nowhere else."""
        number = f"{self._numbers[table.name]}."
        self._add(self._paragraph(table.caption, "Caption", number, "<w:keepNext/>"))
        widths = [round(_TWIPS * _TEXT_WIDTH * width / sum(table.widths)) for width in table.widths]
        letters = sum(len(cell) for row in table.rows for cell in row)
        is_short = len(table.rows) <= _MOST_ROWS_TOGETHER and letters <= _MOST_LETTERS_TOGETHER
        # The last rows stay together, and with the notes, so that none is alone on a page.
        kept_from = 0 if is_short else len(table.rows) - _LAST_ROWS_TOGETHER
        rows = [
            self._row(table, place, widths, place >= kept_from) for place in range(len(table.rows))
        ]
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        self._add(
            f'<w:tbl><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
            f"<w:tblBorders>{_rule('top')}{_rule('bottom')}</w:tblBorders>"
            '<w:tblLayout w:type="fixed"/><w:tblCellMar><w:left w:w="60" w:type="dxa"/>'
            '<w:right w:w="60" w:type="dxa"/></w:tblCellMar></w:tblPr>'
            f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
        )
        self._add(self._paragraph(" ".join(filter(None, table.notes)), _NOTE))

    def _row(self, table: Table, place: int, widths: Sequence[int], keep_with_next: bool) -> str:
        texts, is_heading = table.rows[place], place == 0
        is_subheading = len(texts) == 1
        keep = "<w:keepNext/>" if keep_with_next or is_heading or is_subheading else ""
        is_indented = not is_subheading and any(len(row) == 1 for row in table.rows[:place])
        cells = []
        for column, text in enumerate(texts):
            layout = keep
            if column == 0 and is_indented:
                layout += '<w:ind w:left="160"/>'
            elif column and not table.words:
                layout += '<w:jc w:val="center"/>'
            width = sum(widths) if is_subheading else widths[column]
            properties = f'<w:tcW w:w="{width}" w:type="dxa"/>'
            if is_subheading:
                properties += f'<w:gridSpan w:val="{len(widths)}"/>'
            if is_heading:
                properties += f"<w:tcBorders>{_rule('bottom')}</w:tcBorders>"
                properties += '<w:vAlign w:val="bottom"/>'
            plain, bold = ("", text) if is_heading or is_subheading else (text, "")
            content = self._paragraph(plain, _CELL, bold, layout, table.code)
            cells.append(f"<w:tc><w:tcPr>{properties}</w:tcPr>{content}</w:tc>")
        repeated = "<w:tblHeader/>" if is_heading else ""
        return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{''.join(cells)}</w:tr>"

    def _figure(self, figure: Figure) -> None:
        for place, png in enumerate(figure.parts):
            paragraph = self._document.add_paragraph()
            paragraph.paragraph_format.keep_with_next = True
            paragraph.paragraph_format.space_after = 0
            shape = paragraph.add_run().add_picture(io.BytesIO(png), Inches(_TEXT_WIDTH))
            if (excess := shape.height.inches / _TALLEST_PICTURE) > 1:
                shape.width, shape.height = Inches(_TEXT_WIDTH / excess), Inches(_TALLEST_PICTURE)
            caption = "Continued." if place else figure.caption
            layout = '<w:keepLines/><w:spacing w:before="60" w:after="240"/>'
            self._add(self._paragraph(caption, "Caption", f"{self._numbers[figure.name]}.", layout))


def _journal_styles(styles: Any) -> dict[str, str]:
    """Word's own styles, in black and in one typeface. Returns each one's identifier."""
    identifiers = {}
    for name, (size, before, after) in _STYLES.items():
        if name in (_CELL, _NOTE, _REFERENCE):
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            style.base_style = styles["Normal"]
        else:
            style = styles[name]
        # The theme's fonts, and the title's coloured rule, would otherwise win.
        for setting in list(style.element.iter(qn("w:rFonts"), qn("w:pBdr"), qn("w:color"))):
            setting.getparent().remove(setting)
        style.font.name, style.font.size = _FONT, Pt(size)
        style.font.bold = name.startswith(("Title", "Heading"))
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.15 if name == "Normal" else 1
        if name == _REFERENCE:
            spacing.left_indent, spacing.first_line_indent = Inches(0.3), Inches(-0.3)
        identifiers[name] = style.style_id
    return identifiers


def _element(xml: str) -> Any:
    return parse_xml(f"<w:body {nsdecls('w')}>{xml}</w:body>")[0]


def _run(text: str, properties: str = "") -> str:
    lines = (escape(printable(line)) for line in text.split("\n"))
    content = "<w:br/>".join(f'<w:t xml:space="preserve">{line}</w:t>' for line in lines)
    return f"<w:r><w:rPr>{properties}</w:rPr>{content}</w:r>"


def _rule(side: str) -> str:
    return f'<w:{side} w:val="single" w:sz="6" w:space="0" w:color="000000"/>'
