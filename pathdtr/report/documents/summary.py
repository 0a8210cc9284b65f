"""A summary that reads well in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Iterable

import pandas as pd

from pathdtr.basics.errors import visible
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.report.text.numbers import coefficient_decimals, written
from pathdtr.report.text.plain_answer import RISK_HEADINGS, short_answer
from pathdtr.results.stored import Results

_WIDTH = 88
_IN_UNITS = ("estimate", "se", "lower", "upper")


class Summary(str):
    """Text that shows as itself at a prompt, and with real tables in a notebook."""

    _html: str

    @classmethod
    def of(cls, blocks: Iterable[str | pd.DataFrame]) -> "Summary":
        """Join paragraphs and tables. A paragraph that ends in a colon is a heading."""
        text, markup = [], []
        for block in blocks:
            if isinstance(block, pd.DataFrame):
                shown = _written(block)
                text.append(textwrap.indent(shown.to_string(index=False), "  "))
                markup.append(shown.to_html(index=False, border=0))
            elif block.endswith(":"):
                text.append(f"\n{block[:-1]}")
                markup.append(f"<h4>{html.escape(block[:-1])}</h4>")
            else:
                hanging = "  " if block.startswith("- ") else ""
                text.append(textwrap.fill(block, _WIDTH, subsequent_indent=hanging))
                markup.append(f"<p>{html.escape(block)}</p>")
        summary = cls(visible("\n".join(text)))
        summary._html = "\n".join(markup)
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def _written(table: pd.DataFrame) -> pd.DataFrame:
    """With each number as text."""
    rows = []
    for row in table.to_dict("records"):
        decimals = coefficient_decimals(row.get("estimate"), row.get("se"))
        rows.append([_cell(str(column), value, decimals) for column, value in row.items()])
    return pd.DataFrame(rows, columns=table.columns)


def _cell(column: str, value: object, decimals_in_units: int) -> object:
    if not isinstance(value, float):
        return value
    if pd.isna(value):
        return "-"
    if column == "p_value" and value < 0.001:
        return "<0.001"
    return written(value, decimals_in_units if column in _IN_UNITS else 3)


def summarise(results: Results) -> Summary:
    answer = short_answer(results)
    blocks: list[str | pd.DataFrame] = []
    if results.provenance.synthetic:
        blocks += [SYNTHETIC, ""]
    facts = [("Question", answer.question), *answer.definitions, ("Sample", answer.sample)]
    blocks += [*(f"{title}: {text}" for title, text in facts), "", answer.verdict, ""]
    if answer.risks:
        blocks.append(pd.DataFrame(answer.risks, columns=RISK_HEADINGS))
        blocks += [answer.about_risks, ""] if answer.about_risks else [""]
    blocks.append(answer.rule)
    if answer.warning:
        blocks += ["", answer.warning]
    return Summary.of(blocks)
