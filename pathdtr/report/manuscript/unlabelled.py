"""A column with no label is something that only the author can name, and so is a gap."""

import re

from pathdtr.basics.identifiers import START
from pathdtr.report.manuscript.blocks import gap, has_gap
from pathdtr.results.stored import Results

_REQUEST = (
    "Each highlighted name is a column with no label. Give it a `label` in the codebook or, if "
    "there is none, under `labels` in the plan's [phrases]"
)


def ask_for_labels(results: Results) -> list[str]:
    """A note for a table, if these results were given any gaps for labels."""
    return [gap(_REQUEST)] if any(map(has_gap, results.provenance.labels.values())) else []


def _unlabelled_columns(results: Results) -> list[str]:
    """Those that the manuscript names, whoever's they are. A draft's label may be just the name."""
    estimates, provenance = results.estimates, results.provenance
    columns = [
        name
        for stage in estimates.stages
        for name in (stage.specification.treatment, *stage.specification.variables())
    ]
    columns += estimates.options.subgroups or ()
    columns += filter(None, (row["column"] for row in results.tables.get("missing", ())))
    columns += [name for name, label in provenance.labels.items() if label == provenance.outcome]
    if estimates.outcome != "utility" or not provenance.outcome:
        columns.append(estimates.outcome)
    elif provenance.outcome not in provenance.labels.values():
        columns.append(provenance.outcome)

    def has_label(name: str) -> bool:
        is_start = name == START and bool(estimates.starts)
        return is_start or not re.fullmatch(rf"{re.escape(_undated(results, name))}_?\d*", name)

    stems = (estimates.members.stem(name) for name in columns if not has_label(name))
    return [stem for stem in dict.fromkeys(stems) if not has_label(stem)]


def _undated(results: Results, name: str) -> str:
    provenance = results.provenance
    if name in provenance.variable_labels:
        return provenance.variable_labels[name] or provenance.labels[name].partition(", ")[0]
    return provenance.labels.get(name, name)


def with_gaps_for_labels(results: Results) -> Results:
    provenance = results.provenance
    labels, undated, outcome = dict(provenance.labels), {}, provenance.outcome
    if results.estimates.starts:
        labels.setdefault(START, "Wave at which the trial starts")
    for name in _unlabelled_columns(results):
        label, bare = labels.get(name, name), _undated(results, name)
        labels[name], undated[name] = label.replace(bare, gap(bare), 1), gap(bare)
        if label == outcome:
            outcome = labels[name]
    changes = {
        "labels": labels,
        "variable_labels": provenance.variable_labels | undated,
        "outcome": outcome,
    }
    return results.model_copy(update={"provenance": provenance.model_copy(update=changes)})
