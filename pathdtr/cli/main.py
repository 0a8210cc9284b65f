"""The commands and their options. Each imports its work when run, so that --help is quick."""

import atexit
import gc
import sys
import traceback
from os.path import expanduser
from pathlib import Path
from typing import Annotated

import typer

from pathdtr.basics.errors import PathdtrError, visible
from pathdtr.cli.terminal import plain_output

app = typer.Typer(
    help="Estimate the effects of treatment strategies from a longitudinal survey, for single "
    "people or pairs. To begin, type: pathdtr demo out",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write into.")]
Plan = Annotated[
    str, typer.Argument(metavar="PLAN", help="A plan's path, or a shipped plan's name.")
]
Data = Annotated[
    Path, typer.Option(metavar="DIR", help="The folder of data files, or the one file.")
]
Jobs = Annotated[int | None, typer.Option(min=1, help="The number of cores to use. [default: all]")]
People = Annotated[bool, typer.Option("--people", help="Analyse single people instead of pairs.")]
ShippedPlan = Annotated[
    str,
    typer.Option(
        "--plan",
        metavar="NAME",
        help="The plan for PATH to start from: path_pairs, path_people, path_pairs_trials or "
        "path_people_trials.",
    ),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the Dask cluster at this address.")
]


def _reading(metavar: str, meaning: str) -> object:
    return typer.Option(metavar=metavar, help=f"{meaning} Give it only if a message asks for it.")


def _columns(meaning: str) -> object:
    return typer.Option(metavar="COLUMN", help=meaning)


def _names(given: list[str] | None) -> list[str]:
    """An option may be repeated, or list its columns with commas."""
    return [name.strip() for name in ",".join(given or ()).split(",") if name.strip()]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"pathdtr {version('pathdtr')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def demo(folder: Folder, jobs: Jobs = None, people: People = False, plan: ShippedPlan = "") -> None:
    """Write a synthetic survey and a plan, and run it."""
    from pathdtr.cli import starters

    starters.demo(folder, jobs, people, plan)


@app.command()
def init(
    folder: Folder,
    data: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="Draft from this file, or folder of waves."),
    ] = None,
    treatment: Annotated[list[str] | None, _columns("The treatments, earliest first.")] = None,
    outcome: Annotated[str, _columns("The outcome. Any name may give a wave, as in quit:3.")] = "",
    covariates: Annotated[list[str] | None, _columns("The confounders, as in age,sex.")] = None,
    people: People = False,
    encoding: Annotated[str | None, _reading("NAME", "A text file's encoding.")] = None,
    decimal: Annotated[str | None, _reading("MARK", "The decimal mark.")] = None,
    sheet: Annotated[str | None, _reading("NAME", "The sheet or data frame to read.")] = None,
    person: Annotated[
        list[str] | None,
        typer.Option("--id", metavar="COLUMN", help="The person's identifier, or its parts."),
    ] = None,
    wave: Annotated[str, _columns("In a long file, each row's wave or time.")] = "",
    plan: ShippedPlan = "",
) -> None:
    """Write a plan and a codebook for you to edit.

    With --from, they are drafted from your own data. Otherwise they are for PATH: for pairs in its
    restricted files or, with --people, for single people in its public files.
    """
    from pathdtr.cli import starters
    from pathdtr.plans.drafts.roles import Roles

    reading = {"encoding": encoding, "decimal": decimal, "sheet": sheet}
    if data is not None and plan:
        raise PathdtrError("--plan copies a plan for PATH, and --from drafts one. Give only one.")
    if data is not None:
        roles = Roles(
            treatments=_names(treatment),
            outcome=outcome.strip(),
            covariates=_names(covariates),
            person=_names(person),
            wave=wave.strip(),
            single_people=people,
        )
        starters.init_from(folder, data, roles, reading)
    elif any([treatment, outcome, covariates, person, wave, *reading.values()]):
        raise PathdtrError("Those options describe a file of your own. Name it with --from.")
    else:
        starters.init(folder, people, plan)


@app.command()
def check(
    plan: Plan,
    data: Data,
    verify: Annotated[
        bool, typer.Option("--verify", help="Also check the arithmetic with other libraries.")
    ] = False,
) -> None:
    """Show how the data are read and any problems, without fitting."""
    from pathdtr.cli import plan_commands

    plan_commands.check(plan, data, verify)


@app.command()
def pairs(
    plan: Plan,
    data: Data,
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
) -> None:
    """Write the table of pairs or people. It holds microdata."""
    from pathdtr.cli import plan_commands

    plan_commands.pairs(plan, data, out)


@app.command()
def run(
    plan: Plan,
    data: Data,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a plan, and write its workbook, manuscript and figures.

    They replace any earlier results in the folder. A workbook or a manuscript that you have edited
    is kept under another name.
    """
    from pathdtr.api.storage import MANUSCRIPT, REPORT
    from pathdtr.cli import plan_commands

    plan_commands.run(plan, data, out, jobs, scheduler)
    print(f"\nThe workbook is {out / REPORT}, and the draft paper is {MANUSCRIPT} beside it.")


@app.command()
def report(
    results: Annotated[
        Path, typer.Argument(metavar="RESULTS.json", help="The results.json of a run.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .xlsx or .docx to write.")],
) -> None:
    """Rebuild the workbook or the manuscript without the data."""
    import pathdtr

    fit = pathdtr.load(results)
    (fit.to_word if out.suffix.lower() == ".docx" else fit.to_excel)(out)
    print(f"Wrote {out}")


@app.command()
def study(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Omit it to list the studies.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: study-NAME]")] = None,
    samples: Annotated[int, typer.Option(min=2, help="Samples in each setting.")] = 500,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a simulation study. Run it again to resume after an interruption."""
    from pathdtr.cli import study_command

    study_command.study(name, out, samples, seed, jobs, scheduler)


def main() -> None:
    # Libraries and figures make many lasting objects, which the collector would keep scanning.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A Windows console or log file may lack a letter that is in a label or a path.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # typer's own expansion on Windows would take the [1] in a folder's name for a wildcard. Of
    # that we keep only the ~, which cmd and PowerShell 5.1 leave to the program.
    arguments = [expanduser(a) if a[:2] in ("~", "~/", "~\\") else a for a in sys.argv[1:]]  # noqa: PTH111
    try:
        with plain_output():
            app(arguments, prog_name="pathdtr", windows_expand_args=False)
    except Exception as error:
        sys.exit(visible(f"Error: {_explain(error)}"))


def _explain(error: Exception) -> str:
    if isinstance(error, PathdtrError):
        problems = str(error).split("\n")
        if len(problems) == 1:
            return str(error)
        numbered = "\n".join(f"{k}. {problem}" for k, problem in enumerate(problems, 1))
        return f"there are {len(problems)} problems.\n{numbered}"
    if isinstance(error, OSError):
        return f"{error}. Check the path, your permissions and the disk's free space."
    if isinstance(error, MemoryError):
        return "out of memory. Close other programs, or use a smaller model."
    # Another library's message could quote an identifier, so give only the place.
    frames = traceback.extract_tb(error.__traceback__)
    places = " < ".join(f"{Path(f.filename).name}:{f.lineno}" for f in frames[:-7:-1])
    return (
        f"a fault in pathdtr itself ({type(error).__name__} at {places}). "
        "Please report this line, which holds none of your data."
    )
