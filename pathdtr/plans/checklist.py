"""What `pathdtr check` prints."""

from collections.abc import Iterator

from pathdtr.basics.provenance import Origin
from pathdtr.plans.prepare import Prepared


def checklist(prepared: Prepared) -> Iterator[str]:
    """Everything but the problems, which the command prints last."""
    findings = prepared.findings
    yield from _part("Files", findings.files)
    columns = []
    for use in findings.columns:
        label = f' "{use.label}"' if use.label else ""
        notes = f" [{', '.join(use.notes)}]" if use.notes else ""
        columns.append(f"{use.name} <- {use.column}{label}{notes}")
        columns += [f"  {code:>18} {count:>9,}  -> {meaning}" for code, count, meaning in use.tally]
    yield from _part("Variables: each raw code, its count and what it becomes", columns)
    yield from _part("Links", findings.links)
    yield from _part("Weights", findings.weights)
    if prepared.table is None:
        yield from _part("Warnings", findings.warnings)
        return
    origin = Origin.of(prepared.table)
    left, flow = len(prepared.table) + sum(sum(step.lost.values()) for step in origin.flow), []
    for step in origin.flow:
        left -= sum(step.lost.values())
        flow += [f"{-count:>9,}    {reason}" for reason, count in step.lost.items()]
        flow.append(f"{left:>9,}  {step.kept}")
    yield from _part("Households", flow)
    warnings = prepared.setup.warnings if prepared.setup else list(origin.provenance.warnings)
    yield from _part("Warnings", warnings)


def _part(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield from (title, *(f"  {line}" for line in lines), "")
