"""The commands that get a new user going: demo and init."""

from pathlib import Path

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.seeds import generator
from pathdtr.basics.shipped import shipped
from pathdtr.cli import plan_commands
from pathdtr.files.output import Writer, check_writable, write_all
from pathdtr.interface.storage import OUTPUTS, RESULTS
from pathdtr.simulation.icpsr import delivery_writers, raw_tables
from pathdtr.simulation.path_like import simulate_survey

_DEMO_PLAN, _DEMO_DATA, _DEMO_HOUSEHOLDS = "demo_plan.toml", "synthetic_data", 4000
_CODEBOOK_LINE = 'codebook = "path_restricted"'


def _text(content: str) -> Writer:
    return lambda path: path.write_text(content, encoding="utf-8")


def _plan(codebook_line: str) -> Writer:
    plan = shipped("analyses")["path_with_history"].read_text(encoding="utf-8")
    return _text(plan.replace(_CODEBOOK_LINE, codebook_line))


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


def demo(folder: Path) -> None:
    if (folder / RESULTS).exists() and not (folder / _DEMO_PLAN).exists():
        raise PathdtrError(f"{folder} holds the results of another analysis. Choose a new folder.")
    check_writable(folder, OUTPUTS)
    rng = generator(1, "demo")
    delivery = delivery_writers(raw_tables(rng, simulate_survey(rng, _DEMO_HOUSEHOLDS)))
    writers = {f"{_DEMO_DATA}/{name}": writer for name, writer in delivery.items()}
    write_all(folder, writers | {_DEMO_PLAN: _plan(f"{_CODEBOOK_LINE}\nsynthetic = true")})
    plan_commands.run(folder / _DEMO_PLAN, folder / _DEMO_DATA, folder, None, None)
    print(f"The true effects are in {folder / _DEMO_DATA / 'SYNTHETIC.txt'}")


def init(folder: Path) -> None:
    writers = {
        "plan.toml": _plan('codebook = "codebook.toml"'),
        "codebook.toml": _text(shipped("codebooks")["path_restricted"].read_text(encoding="utf-8")),
    }
    if existing := [name for name in writers if (folder / name).exists()]:
        raise PathdtrError(f"{folder} already has {listing(existing)}. Choose another folder.")
    write_all(folder, writers)
    print(f"Wrote plan.toml and codebook.toml in {folder}. Next:")
    print(f"  pathdtr check {_quoted(folder / 'plan.toml')} --data YOUR_DATA_FOLDER")
