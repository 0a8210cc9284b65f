"""The `study` command: run a simulation study, and write its workbook."""

from importlib.metadata import version
from pathlib import Path

import pandas as pd

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.cli.console import cluster, progress
from pathdtr.cli.study_figures import measure_figure, violin_figure
from pathdtr.data.files.output import Writer, check_writable, write_all, write_csv
from pathdtr.report.documents.excel import write_workbook
from pathdtr.report.documents.workbook import figure_sheet, figure_writers
from pathdtr.report.tables.layout import (
    COUNT,
    THREE,
    Column,
    Entry,
    Line,
    Sheet,
    in_brackets,
    section,
)
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.simulation.running import STUDIES, run_study
from pathdtr.simulation.study import Study
from pathdtr.simulation.summaries import measure_table, term_table

_WORKBOOK, _MEASURES = "study.xlsx", "measures.csv"
_TERM_HEADINGS = {
    "truth": "Truth",
    "bias": "Bias",
    "bias_mcse": "(MCSE)",
    "sd": "SD",
    "mean_se": "Mean SE",
    "coverage": "Coverage",
    "coverage_mcse": "(MCSE)",
}


def study(
    name: str | None,
    out: Path | None,
    samples: int,
    seed: int,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    if name is None:
        print("\n".join(f"{key:<11} {found.title}" for key, found in STUDIES.items()))
        return
    if name not in STUDIES:
        raise PathdtrError(f"There is no study '{name}'. Choose from {listing(STUDIES, 20)}.")
    limits.within("samples", samples, limits.STUDY_SAMPLES)
    chosen, folder = STUDIES[name], out or Path(f"study-{name}")
    check_writable(folder, [_WORKBOOK, _MEASURES])
    with cluster(scheduler), progress() as update:
        outcomes = run_study(chosen, samples, seed, folder / "batches", jobs or -1, update)
    measures, terms = measure_table(outcomes), term_table(outcomes)
    pictures = [measure_figure(measures)]
    pictures += [violin_figure(s.name, outcomes[s.name]) for s in chosen.settings if s.violins]
    command = (
        f"pathdtr study {name} --samples {samples} --seed {seed} (version {version('pathdtr')})"
    )
    sheets = [_measure_sheet(chosen, measures, command)]
    sheets += [*([_term_sheet(terms)] if len(terms) else []), figure_sheet(pictures)]
    writers: dict[str, Writer] = {
        _MEASURES: lambda path: write_csv(measures, path),
        _WORKBOOK: lambda path: write_workbook(sheets, path, SYNTHETIC),
    }
    write_all(folder, writers | figure_writers(pictures))
    wide = measures.set_index(["setting", "method", "failed", "measure"])["value"].unstack(
        sort=False
    )
    print(f"{chosen.title}\n{SYNTHETIC}\n")
    print(wide.to_string(float_format="{:.3f}".format, na_rep=""))
    print(f"\nThe workbook, with Monte Carlo standard errors, is {folder / _WORKBOOK}")


def _measure_sheet(chosen: Study, table: pd.DataFrame, command: str) -> Sheet:
    names = [name for name in table["measure"].unique() if name]
    columns = [Column("Method", width=24), Column("Fits", COUNT, 7), Column("Failed", COUNT, 7)]
    for name in names:
        columns += [Column("Value", THREE, 7, name), Column("(MCSE)", in_brackets(THREE), 8, name)]
    rows = []
    for setting, in_setting in table.groupby("setting", sort=False):
        rows.append(section(str(setting)))
        for method, own in in_setting.groupby("method", sort=False):
            found = {row.measure: (row.value, row.mcse) for row in own.itertuples()}
            entries: list[Entry] = [str(method), int(own["fits"].max()), int(own["failed"].max())]
            rows.append(Line([*entries, *(e for name in names for e in found.get(name, ("", "")))]))
    notes = [
        *chosen.notes,
        "MCSE is the Monte Carlo standard error. A fit fails if any of its estimates is infinite, "
        "in the sample or in a replicate, and the measures leave it out. RMSE, coverage and width "
        f"are over a stage's blip terms. {_MEASURES} says how many fits gave each measure.",
    ]
    return Sheet("Results", chosen.title, columns, rows, command, notes)


def _term_sheet(table: pd.DataFrame) -> Sheet:
    shown = [name for name in _TERM_HEADINGS if name in table]
    columns = [Column("Method", width=24), Column("Term", width=32)]
    columns += [
        Column(_TERM_HEADINGS[n], in_brackets(THREE) if "mcse" in n else THREE) for n in shown
    ]
    rows = []
    for setting, own in table.groupby("setting", sort=False):
        rows += [
            section(str(setting)),
            *map(Line, own[["method", "term", *shown]].to_numpy().tolist()),
        ]
    return Sheet("Terms", "Each blip term", columns, rows)
