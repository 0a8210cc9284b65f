"""The commands that carry out a plan: check, pairs and run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.basics.provenance import Origin
from pathdtr.cli.console import cluster, progress, say
from pathdtr.files.output import check_writable
from pathdtr.households.companion import companion_of, save_table
from pathdtr.inference.runner import Runner
from pathdtr.interface.dwpom import fit_regime
from pathdtr.interface.fit import Fit
from pathdtr.interface.storage import OUTPUTS
from pathdtr.plans.checklist import checklist
from pathdtr.plans.prepare import Prepared, prepare
from pathdtr.report.wording import SYNTHETIC


@contextmanager
def _saying_warnings() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PathdtrWarning)
        yield
    for text in dict.fromkeys(str(w.message) for w in caught if w.category is PathdtrWarning):
        say(f"Warning: {text}")


def _prepare(plan: str | Path, data: Path, with_models: bool = True) -> Prepared:
    say("Reading the data")
    with _saying_warnings():
        return prepare(plan, data, with_models)


def check(plan: str, data: Path) -> None:
    prepared = _prepare(plan, data)
    print("\n".join(checklist(prepared)), flush=True)
    prepared.findings.stop_on_problems()
    print("No problems found. These counts are not suppressed, so treat them as you do the data.")


def pairs(plan: str, data: Path, out: Path) -> None:
    if out.suffix.lower() != ".csv":
        raise PathdtrError(f"The household table's name must end in .csv, unlike {out.name}.")
    check_writable(out.parent, [out.name, companion_of(out).name])
    prepared = _prepare(plan, data, with_models=False)
    prepared.findings.stop_on_problems()
    table = prepared.table
    assert table is not None
    if out.resolve() in prepared.findings.paths:
        raise PathdtrError(f"{out} is one of the data files. Give the table another name.")
    with _saying_warnings():
        save_table(table, out)
    provenance = Origin.of(table).provenance
    for warning in provenance.warnings:
        say(f"Warning: {warning}")
    holds = SYNTHETIC if provenance.synthetic else "It holds identifiers: keep it with the data."
    print(f"Wrote {len(table):,} households to {out}. {holds}")


def run(plan: str | Path, data: Path, out: Path, jobs: int | None, scheduler: str | None) -> Fit:
    check_writable(out, OUTPUTS)
    prepared = _prepare(plan, data)
    prepared.findings.stop_on_problems()
    assert prepared.setup is not None
    with cluster(scheduler), progress() as update:
        fit = fit_regime(prepared.setup, Runner(jobs or (-1 if scheduler else None), update))
        summary = fit.summary()
        say("Writing the report")
        with _saying_warnings():
            fit.save(out)
    print(summary)
    return fit
