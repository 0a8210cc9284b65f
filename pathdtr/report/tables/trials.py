"""Each stacked trial's own estimate."""

from pathdtr.report.tables import layout
from pathdtr.report.tables.layout import Column
from pathdtr.report.tables.table import STAGE, THIN_NOTE, Listing, Table, keys
from pathdtr.report.text.labels import Labels
from pathdtr.results.stored import Row

_OF_A_PAIR = {
    "own": "Own treatment, on a member's outcome",
    "partner": "Partner's treatment, on a member's outcome",
    "household": "One member's treatment, on the pair's outcome",
}


def _effect(labels: Labels, row: Row) -> str:
    effect = _OF_A_PAIR[row["effect"]] if labels.who.paired else "Treatment"
    return f"{effect}: {row['level']}" if "level" in row else effect


TRIALS = Table(
    "trials",
    (
        STAGE,
        Column("Effect of", key="effect", width=46, words=_effect),
        Column("Starts at wave", "0", 10, key="start"),
        Column("{title}", layout.COUNT, 12, key="count", counted=True),
        Column("Odds ratio", layout.TWO, 10, key="estimate"),
        *keys("se"),
        Column("Lower 95%", layout.TWO, 10, key="lower"),
        Column("Upper 95%", layout.TWO, 10, key="upper"),
        Column("p", layout.P_VALUE, 9, key="p_value"),
        Column("p, trials differ", layout.P_VALUE, 11, key="p_trials_differ"),
    ),
    Listing(
        "Trials",
        "Each trial's own estimate",
        "The main estimate takes the effect to be the same whichever wave a trial starts at.",
        lambda _: [
            "Each odds ratio is of a better outcome, treated against untreated, with any partner "
            "and any later stage untreated. It is averaged over the trial's own rows, in an "
            "orthogonal fit whose blips have a term for each trial. This is pathdtr's own method.",
            "The mean is of log odds ratios that are conditional on the covariates. It is not "
            "comparable with the risk ratios in Contrasts, least of all if the effect differs "
            "between groups.",
            "The last column tests whether that effect is the same in every trial. It has little "
            "power, so a large p-value does not show that it is.",
            THIN_NOTE,
        ],
    ),
    why_empty="the table is not of stacked trials. Those have `cluster`, and a column `start`.",
)
