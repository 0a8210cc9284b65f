"""The commands that get a new user going: demo and init."""

from pathlib import Path
from typing import Any

from pathdtr.api.storage import MANUSCRIPT, OUTPUTS, REPORT, RESULTS
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.shipped import shipped
from pathdtr.cli import plan_commands
from pathdtr.data.files.common import ReadOptions
from pathdtr.data.files.output import Writer, check_writable, write_all
from pathdtr.data.files.settings import CHOOSE, open_choices
from pathdtr.plans.drafts.draft import draft
from pathdtr.plans.drafts.roles import Roles
from pathdtr.report.documents.summary import Summary
from pathdtr.simulation.demo import PAIRS, PEOPLE, PEOPLE_WITH_LEVELS

_DEMO_PLAN, _DEMO_DATA = "demo_plan.toml", "synthetic_data"
_OF_PAIRS, _OF_PEOPLE = "path_restricted", "path_public"
# The plans that these commands offer, each with its codebook.
_CODEBOOKS = {
    "path_pairs": _OF_PAIRS,
    "path_pairs_trials": _OF_PAIRS,
    "path_people": _OF_PEOPLE,
    "path_people_trials": _OF_PEOPLE,
}


def _chosen_plan(people: bool, name: str) -> str:
    name = name or ("path_people" if people else "path_pairs")
    if name not in _CODEBOOKS:
        raise PathdtrError(f"--plan can't be '{name}'. Choose from {listing(_CODEBOOKS)}.")
    if people and _CODEBOOKS[name] != _OF_PEOPLE:
        raise PathdtrError(f"The plan {name} is for pairs. Leave out --people.")
    return name


def _text(content: str) -> Writer:
    return lambda path: path.write_text(content, encoding="utf-8")


def _plan(name: str, new_line: str) -> Writer:
    """The `new_line` replaces the codebook's, for which {} stands."""
    codebook = _CODEBOOKS[name]
    plan, line = shipped("analyses")[name].read_text(encoding="utf-8"), f'codebook = "{codebook}"'
    return _text(plan.replace(line, new_line.format(line)))


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def demo(folder: Path, jobs: int | None, people: bool = False, plan: str = "") -> None:
    plan = _chosen_plan(people, plan)
    if (folder / RESULTS).exists() and not (folder / _DEMO_PLAN).exists():
        raise PathdtrError(f"{folder} holds the results of another analysis. Choose a new folder.")
    check_writable(folder, OUTPUTS)
    survey = {"path_people": PEOPLE, "path_people_trials": PEOPLE_WITH_LEVELS}.get(plan, PAIRS)
    of_trials = plan.endswith("_trials")
    files = survey.delivery(of_trials)
    writers = {f"{_DEMO_DATA}/{name}": writer for name, writer in files.items()}
    write_all(folder, writers | {_DEMO_PLAN: _plan(plan, "{}\nsynthetic = true")})
    plan_commands.run(folder / _DEMO_PLAN, folder / _DEMO_DATA, folder, jobs, None)
    print(Summary.of(["The truth, which only a demo can know:", survey.truth(of_trials)]))
    print(f"\nThe workbook is {folder / REPORT}, and the draft paper is {MANUSCRIPT} beside it.")


def init(folder: Path, people: bool = False, plan: str = "") -> None:
    plan = _chosen_plan(people, plan)
    codebook = shipped("codebooks")[_CODEBOOKS[plan]]
    writers = {
        "plan.toml": _plan(plan, 'codebook = "codebook.toml"'),
        "codebook.toml": _text(codebook.read_text(encoding="utf-8")),
    }
    _start(folder, writers, "YOUR_DATA_FOLDER")


def init_from(folder: Path, data: Path, roles: Roles, reading: dict[str, Any]) -> None:
    if reading["decimal"] not in (None, ".", ","):
        raise PathdtrError('--decimal must be "." or ",".')
    with plan_commands.saying_warnings():
        drafted = draft(data, roles, ReadOptions(**reading))
    advice = ["", "What the data show:", *(f"  {note}" for note in drafted.notes)]
    advice.append(f'Check each line marked CONFIRM, and replace each "{CHOOSE}":')
    for name, text in drafted.texts.items():
        advice += [f"  {question}" for question in open_choices(text, name)]
    if not (roles.treatments and roles.outcome):
        advice.append("For a fuller draft, give --treatment, --outcome and --covariates.")
    writers = {name: _text(text) for name, text in drafted.texts.items()}
    _start(folder, writers, _quoted(data), "\n".join(advice))


def _start(folder: Path, writers: dict[str, Writer], data: str, advice: str = "") -> None:
    if existing := [name for name in writers if (folder / name).exists()]:
        raise PathdtrError(f"{folder} already has {listing(existing)}. Choose another folder.")
    write_all(folder, writers)
    print(f"Wrote {' and '.join(writers)} in {folder}.{advice}\nNext:")
    print(f"  pathdtr check {_quoted(folder / 'plan.toml')} --data {data}")
