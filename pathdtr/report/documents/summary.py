"""A summary that reads well in a terminal and in a notebook."""

import html
import textwrap
from collections.abc import Iterable

import pandas as pd

from pathdtr.basics.errors import visible
from pathdtr.report.text.findings import RISK_HEADINGS, findings
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.results.stored import Results

_WIDTH = 88


class Summary(str):
    """Text that shows as itself at a prompt, and with real tables in a notebook."""

    _html: str

    @classmethod
    def of(cls, blocks: Iterable[str | pd.DataFrame]) -> "Summary":
        """Join paragraphs and tables. A paragraph that ends in a colon is a heading."""
        text, markup = [], []
        for block in blocks:
            if isinstance(block, pd.DataFrame):
                shown = block.apply(_format_column)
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


def _format_column(column: pd.Series) -> pd.Series:
    def show(value: float) -> str:
        if pd.isna(value):
            return "-"
        return "<0.001" if column.name == "p_value" and value < 0.001 else f"{value:.3f}"

    return column.map(show) if column.dtype.kind == "f" else column


def summarise(results: Results) -> Summary:
    answer = findings(results)
    blocks: list[str | pd.DataFrame] = []
    if results.provenance.synthetic:
        blocks += [SYNTHETIC, ""]
    blocks += [f"Question: {answer.question}", f"Sample: {answer.sample}", "", answer.verdict, ""]
    if answer.risks:
        blocks += [pd.DataFrame([risk.cells for risk in answer.risks], columns=RISK_HEADINGS), ""]
    blocks.append(answer.rule)
    if answer.caution:
        blocks += ["", answer.caution]
    return Summary.of(blocks)
