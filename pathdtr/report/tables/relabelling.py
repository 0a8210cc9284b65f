"""How much the results depend on which member is called s."""

from collections.abc import Iterator

import numpy as np

from pathdtr.analysis.inference.analysis import Analysis
from pathdtr.analysis.secondary.follow_up import FollowUp
from pathdtr.analysis.secondary.relabelling import relabel
from pathdtr.report.tables.layout import THREE, Column
from pathdtr.report.tables.table import PART, STAGE, TERM, Listing, Table
from pathdtr.results.disclosure import coarse_share
from pathdtr.results.stored import Results, Row

_OVER = "Over the random relabellings"


def _measure(analysis: Analysis, later: FollowUp) -> Iterator[Row]:
    minimum = analysis.problem.options.min_count
    for data, found in zip(
        analysis.problem.stages, later.tables["relabelling"] or (), strict=False
    ):
        changed = coarse_share(found.changed, analysis.households, minimum)
        reported = analysis.found(data).estimate
        for (part, term), estimate in zip(data.model.blip_terms, reported, strict=True):
            if (own := found.blips.get((part, term))) is not None:
                lower, upper = np.quantile(own, [0.025, 0.975])
                row = {"stage": data.number, "component": part, "term": term, "estimate": estimate}
                spread = {"mean": own.mean(), "sd": own.std(ddof=1), "lower": lower, "upper": upper}
                yield row | spread | {"changed": changed}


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
    measure=_measure,
    fits=relabel,
)
