"""How much the results depend on which member is called s."""

from pathdtr.report.tables.layout import THREE, Column
from pathdtr.report.tables.table import PART, STAGE, TERM, Listing, Table
from pathdtr.results.stored import Results

_OVER = "Over the random relabellings"


def _changed(results: Results, stage: int) -> str:
    shares = [row["changed"] for row in results.tables["relabelling"] if row["stage"] == stage]
    return (
        f". The recommendation changes for about {shares[0]:.0%} of households." if shares else ""
    )


RELABELLING = Table(
    "relabelling",
    (
        STAGE,
        PART,
        TERM,
        Column("As labelled", THREE, 11, key="estimate"),
        Column("Mean", THREE, key="mean", group=_OVER),
        Column("SD", THREE, key="sd", group=_OVER),
        Column("2.5%", THREE, key="lower", group=_OVER),
        Column("97.5%", THREE, key="upper", group=_OVER),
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
