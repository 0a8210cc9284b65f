"""How much the results depend on which member is called s."""

from pathdtr.report.tables.layout import Column, coefficient_column
from pathdtr.report.tables.table import PART, STAGE, TERM, Listing, Table
from pathdtr.report.text.numbers import percent
from pathdtr.results.stored import Results

_OVER = "Over the random relabellings"


def _changed(results: Results, stage: int) -> str:
    shares = [row["changed"] for row in results.tables["relabelling"] if row["stage"] == stage]
    if not shares:
        return ""
    return f". The recommendation changes for about {percent(shares[0], 0)} of households."


RELABELLING = Table(
    "relabelling",
    (
        STAGE,
        PART,
        TERM,
        coefficient_column("As labelled", 11, key="estimate", se="sd"),
        coefficient_column("Mean", 10, key="mean", group=_OVER, se="sd"),
        coefficient_column("SD", 10, key="sd", group=_OVER, se="sd"),
        coefficient_column("2.5%", 10, key="lower", group=_OVER, se="sd"),
        coefficient_column("97.5%", 10, key="upper", group=_OVER, se="sd"),
        Column(None, key="changed"),
    ),
    Listing(
        "Relabelling",
        "Does it matter which member is called s?",
        "The main method, refitted after exchanging s and r in a random half of the households.",
        lambda results: [
            f"There were {results.estimates.options.relabellings} relabellings. If the labels are "
            "arbitrary, this spread is noise that the labelling adds, and a symmetric model "
            "removes it. The range is not a confidence interval. This check is pathdtr's own, not "
            "the paper's."
        ],
        _changed,
    ),
)
