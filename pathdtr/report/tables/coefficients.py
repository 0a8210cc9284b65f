"""Each stage's thresholds and treatment-free coefficients, under the main method."""

from dataclasses import replace

from pathdtr.report.tables.layout import NOT_ESTIMABLE
from pathdtr.report.tables.table import INTERVAL, STAGE, TERM, Listing, Table, variance_note
from pathdtr.report.text.labels import SIGN
from pathdtr.results.stored import Results


def _coefficient_notes(results: Results) -> list[str]:
    return [
        f"The model is logit P(level c or worse) = threshold c - slopes x terms. {SIGN}",
        "Before the last stage, the outcome is what later stages' best treatments would give. "
        "The orthogonal fit's m(x), and what `flexible` adds, are in the model but not listed.",
        f"{NOT_ESTIMABLE}: not estimated, resting on too little data, or revealing a "
        "suppressed count.",
        variance_note(results),
    ]


COEFFICIENTS = Table(
    "coefficients",
    (STAGE, replace(TERM, width=62), *INTERVAL),
    Listing(
        "Coefficients",
        "Thresholds and treatment-free coefficients",
        "For the main method. These adjust the blips, and are not causal effects themselves.",
        _coefficient_notes,
    ),
)
