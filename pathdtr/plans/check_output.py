"""What `pathdtr check` prints."""

from collections.abc import Iterator, Sequence

from pathdtr.api.variants import Proposal
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.identifiers import CLUSTER
from pathdtr.basics.provenance import FlowStep, Origin
from pathdtr.estimation.problem.options import Options
from pathdtr.plans.prepare import Prepared
from pathdtr.plans.published_counts import published_lines
from pathdtr.report.text.labels import WHO
from pathdtr.report.text.notes import sentences

_PUBLISHED = "People, beside the published counts"


def check_output(prepared: Prepared) -> Iterator[str]:
    """Everything but the problems, which the command prints last."""
    findings = prepared.findings
    yield from _part("Files", findings.files)
    columns = []
    for use in findings.columns:
        notes = f" [{', '.join(use.notes)}]" if use.notes else ""
        columns.append(f"{use.name} <- {use.column}{_quoted(use.label)}{notes}")
        labels = [_quoted(count.label) for count in use.tally]
        width = max(map(len, labels), default=0)
        columns += [
            f"  {count.code:>18}{label:<{width}} {count.rows:>9,}  -> {count.meaning}"
            for count, label in zip(use.tally, labels, strict=True)
        ]
    yield from _part("Variables: each raw code, its count and what it becomes", columns)
    yield from _part("Links", findings.links)
    yield from _part("Weights", findings.weights)
    min_count = (prepared.question.options if prepared.question else Options()).min_count
    published = published_lines(findings.published, findings.synthetic, min_count)
    if prepared.table is None:
        yield from _part(_PUBLISHED, published)
        yield from _part("Warnings", findings.warnings)
        return
    origin, title = Origin.of(prepared.table), prepared.units.capitalize()
    flow = list(_flow(origin.flow, len(prepared.table)))
    for trial in origin.trials:
        flow += [f"The trial that starts at wave {trial.start}", *_flow(trial.steps, trial.rows)]
    if origin.trials and CLUSTER in prepared.table:
        distinct = f"{prepared.table[CLUSTER].nunique():,} {prepared.units}"
        flow.append(f"{len(prepared.table):>9,}  Rows in all trials, from {distinct}")
    if origin.households != len(prepared.table):
        # Stacked imputations have several rows for each.
        count = len(prepared.setup.columns if prepared.setup else prepared.table)
        flow = [f"{count:>9,}  {title} in the table"]
    yield from _part(title, flow)
    yield from _part(_PUBLISHED, published)
    yield from _part("Variants", list(map(_variant, prepared.variants)))
    warnings = (
        sentences(prepared.setup.notes, WHO[prepared.setup.problem.members.unit])
        if prepared.setup
        else origin.provenance.warnings
    )
    yield from _part("Warnings", list(warnings))


def _flow(steps: Sequence[FlowStep], kept: int) -> Iterator[str]:
    left = kept + sum(sum(step.lost.values()) for step in steps)
    for step in steps:
        left -= sum(step.lost.values())
        yield from (f"{-count:>9,}    {reason}" for reason, count in step.lost.items())
        yield f"{left:>9,}  {step.kept}"


def _variant(proposal: Proposal) -> str:
    try:
        columns = proposal.set_up().columns
        rows = f"{len(columns):,} rows from " if columns.clusters.repeats else ""
        return f"{proposal.name}: {rows}{columns.clusters.total:,} {columns.members.units}"
    except PathdtrError as error:
        return f"{proposal.name} CAN'T BE RUN: {' '.join(str(error).split())}"


def _quoted(label: str) -> str:
    """A file's own label, on one line."""
    text = " ".join("".join(c if c.isprintable() else " " for c in label).split())
    return f' "{text}"' if text else ""


def _part(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield from (title, *(f"  {line}" for line in lines), "")
