"""The commands that carry out a plan: check, pairs and run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.api.fit import Fit
from pathdtr.api.storage import OUTPUTS
from pathdtr.basics.errors import PathdtrError, PathdtrWarning
from pathdtr.basics.provenance import Origin
from pathdtr.cli.console import cluster, progress, say
from pathdtr.data.files.output import check_writable
from pathdtr.data.households.companion import companion_of, save_table
from pathdtr.plans.check_output import check_output
from pathdtr.plans.prepare import Prepared, prepare
from pathdtr.plans.second_opinion import TOLERANCE, second_opinions
from pathdtr.report.text.labels import SYNTHETIC
from pathdtr.report.text.notes import DOUBTS_OF_INPUT, sentences


@contextmanager
def saying_warnings() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", PathdtrWarning)
        yield
    for text in dict.fromkeys(str(w.message) for w in caught if w.category is PathdtrWarning):
        say(f"Warning: {text}")


def _prepare(plan: str | Path, data: Path, runner: Runner | None) -> Prepared:
    """Without a `runner`, only the household table is made."""
    say("Reading the data")
    with saying_warnings():
        return prepare(plan, data, runner is not None, runner)


def check(plan: str, data: Path, verify: bool = False) -> None:
    with progress() as update:
        prepared = _prepare(plan, data, Runner(1, update))
    print("\n".join(check_output(prepared)), flush=True)
    prepared.findings.stop_on_problems()
    if verify:
        _verify(prepared)
    print("No problems found. These counts are not suppressed, so treat them as you do the data.")


def _verify(prepared: Prepared) -> None:
    assert prepared.setup is not None and prepared.question is not None
    print(f"Second opinions: the largest difference from ours, which must be under {TOLERANCE:g}")
    disagreements = []
    for opinion in second_opinions(prepared.setup, prepared.question.design):
        verdict = "agrees" if opinion.agrees else "DISAGREES"
        print(
            f"  {opinion.difference:8.1e}  {opinion.what}: {opinion.library} {verdict}", flush=True
        )
        disagreements += [opinion.what] * (not opinion.agrees)
    if disagreements:
        raise PathdtrError(
            f"pathdtr and the second opinion disagree on: {'; '.join(disagreements)}. Don't "
            "publish these results. Please report the 'Second opinions', which hold no data."
        )
    print()


def pairs(plan: str, data: Path, out: Path) -> None:
    if out.suffix.lower() != ".csv":
        raise PathdtrError(f"The table's name must end in .csv, unlike {out.name}.")
    check_writable(out.parent, [out.name, companion_of(out).name])
    prepared = _prepare(plan, data, None)
    prepared.findings.stop_on_problems()
    table = prepared.table
    assert table is not None
    if out.resolve() in prepared.findings.paths:
        raise PathdtrError(f"{out} is one of the data files. Give the table another name.")
    with saying_warnings():
        save_table(table, out)
    provenance = Origin.of(table).provenance
    for warning in provenance.warnings:
        say(f"Warning: {warning}")
    holds = SYNTHETIC if provenance.synthetic else "It holds identifiers: keep it with the data."
    print(f"Wrote {len(table):,} {prepared.units} to {out}. {holds}")


def run(plan: str | Path, data: Path, out: Path, jobs: int | None, scheduler: str | None) -> Fit:
    check_writable(out, OUTPUTS)
    with cluster(scheduler), progress() as update:
        runner = Runner(jobs or (-1 if scheduler else None), update)
        prepared = _prepare(plan, data, runner)
        prepared.findings.stop_on_problems()
        assert prepared.setup is not None
        for text in sentences(n for n in prepared.setup.notes if n.kind in DOUBTS_OF_INPUT):
            say(f"Warning: {text}")
        with saying_warnings():
            fit = fit_regime(prepared.setup, runner, prepared.variants)
        summary = fit.summary()
        say("Writing the report")
        with saying_warnings():
            fit.save(out)
    print(summary)
    return fit
