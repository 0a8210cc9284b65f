"""What a manuscript is made of. Tables and figures are numbered only once all are known."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

# Unicode keeps these code points for a program's own use, so they are in no user's label.
_GAP_OPENS, _GAP_CLOSES, _NAME_OPENS, _NAME_CLOSES = "\ufdd0", "\ufdd1", "\ufdd2", "\ufdd3"
_GAP = re.compile(f"{_GAP_OPENS}(.*?){_GAP_CLOSES}", re.DOTALL)
_NAME = re.compile(f"{_NAME_OPENS}(\\w+){_NAME_CLOSES}")
# What is typed, and what is printed for it.
_TYPOGRAPHY = (
    (re.compile(r"(?<![\w)\]%.-])-(?=\d)"), "\u2212"),
    (re.compile(r'(?<![^\s(])"'), "\u201c"),
    (re.compile('"'), "\u201d"),
    (re.compile(r"(?<=\w)'"), "\u2019"),
    (re.compile(r"(\bwaves \d+)-(?=\d)"), "\\1\u2013"),
    (re.compile(r"\b([pn]) ([=<>]) "), "\\1\u00a0\\2\u00a0"),
    (re.compile(r"\b(Table|Figure) (?=S?\d)"), "\\1\u00a0"),
    (re.compile(r"(?<=95%) (?=CI)|(?<=\bn) (?=\(%\))|(?<=[*†‡]) (?=[A-Z])"), "\u00a0"),
)


def gap(request: str) -> str:
    """What only the author knows. It is highlighted, and never invented."""
    return f"{_GAP_OPENS}{request}{_GAP_CLOSES}"


def has_gap(text: str) -> bool:
    return _GAP_OPENS in text


def ref(name: str) -> str:
    """Stands for "Table 2" or "Figure S1": the number of the table or figure with this name."""
    return f"{_NAME_OPENS}{name}{_NAME_CLOSES}"


class Heading(NamedTuple):
    """Level 0 is the title."""

    text: str
    level: int = 1
    new_page: bool = False


class Paragraph(NamedTuple):
    """`lead` is set in bold before the text."""

    text: str
    lead: str = ""
    style: str = "Normal"


class Table(NamedTuple):
    """The first row is the heading. A row of one cell heads those below it.

    `widths` are relative. Columns after the first are centred, unless they hold `words`. In a table
    of `code`, the cells are printed just as they were typed.
    """

    name: str
    caption: str
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]
    notes: Sequence[str] = ()
    words: bool = False
    code: bool = False


class Figure(NamedTuple):
    """`parts` are PNG files, of which none is taller than a page."""

    name: str
    caption: str
    parts: Sequence[bytes]


Block = Heading | Paragraph | Table | Figure


def paragraph(*sentences: str) -> Paragraph:
    """Empty sentences are left out."""
    return Paragraph(" ".join(filter(None, sentences)))


def numbered(blocks: Iterable[Block], prefix: str = "") -> dict[str, str]:
    """Each table's and figure's number, as in "Table S1", by its name."""
    counts, numbers = Counter[str](), {}
    for block in blocks:
        if isinstance(block, Table | Figure):
            kind = type(block).__name__
            counts[kind] += 1
            numbers[block.name] = f"{kind} {prefix}{counts[kind]}"
    return numbers


def in_order_of_citation(supplement: Sequence[Block], paper: Sequence[Block]) -> list[Block]:
    """The Supplement, with its tables last and in the order in which they are first cited."""
    tables = [block for block in supplement if isinstance(block, Table)]
    others = [block for block in supplement if not isinstance(block, Table)]
    cited = _NAME.findall(" ".join(texts_of([*paper, *others, *tables])))
    cited += [table.name for table in tables]
    return [*others, *sorted(tables, key=lambda table: cited.index(table.name))]


def runs(text: str, numbers: dict[str, str], is_code: bool = False) -> Iterator[tuple[str, bool]]:
    """The text as it is printed, in pieces, each with whether it is a gap."""
    text = _NAME.sub(lambda match: numbers[match[1]], text)
    for typed, printed in () if is_code else _TYPOGRAPHY:
        text = typed.sub(printed, text)
    for position, piece in enumerate(_GAP.split(text)):
        is_gap = position % 2 == 1
        if piece:
            yield f"[{piece}]" if is_gap else piece, is_gap


def texts_of(blocks: Iterable[Block]) -> Iterator[str]:
    """All the text in which a work or a table may be cited."""
    for block in blocks:
        if isinstance(block, Paragraph):
            yield block.text
        elif isinstance(block, Table):
            yield from (cell for row in block.rows for cell in row)
            yield from block.notes
        elif isinstance(block, Figure):
            yield block.caption
