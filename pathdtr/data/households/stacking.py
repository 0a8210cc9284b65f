"""Set the trials' tables one above another, with each row's `start` and `cluster`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pathdtr.basics.arrays import Integers
from pathdtr.basics.errors import listing
from pathdtr.basics.identifiers import CLUSTER, START, spell_identifiers
from pathdtr.basics.provenance import Origin, Provenance, TrialFlow
from pathdtr.data.households.selection import Selection
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.trials import of_trial


def stacked(tables: Sequence[pd.DataFrame], selections: Sequence[Selection]) -> pd.DataFrame:
    """An analysis with no `starts` has one table, which comes back as it is."""
    if selections[0].catalogue.start is None:
        return tables[0]
    starts = [selection.catalogue.codebook.panel.waves[0] for selection in selections]
    origin = _origin(dict(zip(starts, map(Origin.of, tables), strict=True)), selections)
    table = pd.concat(tables, join="inner", ignore_index=True).copy()
    clusters = _clusters(table, selections[0].members.columns("id"))
    table.insert(0, START, np.repeat(starts, [len(own) for own in tables]))
    table.insert(1, CLUSTER, clusters + 1)
    return origin.attach(table)


def _clusters(table: pd.DataFrame, identifiers: Sequence[str]) -> Integers:
    """Rows that share a person are one cluster, even if that person's partner has changed."""
    spelled = [spell_identifiers(table[name], "The table") for name in identifiers]
    people, distinct = pd.factorize(np.concatenate(spelled), sort=True)
    first, last = people[: len(table)], people[-len(table) :]  # A single person is both.
    partners = coo_array((np.ones(len(table)), (first, last)), (len(distinct), len(distinct)))
    _, cluster_of_person = connected_components(partners, directed=False)
    return np.asarray(cluster_of_person[first], dtype=np.intp)


def said_once(by_start: Mapping[int | None, Sequence[str]]) -> list[str]:
    """What holds for every trial is said once, and anything else with its trial."""
    common = set.intersection(*map(set, by_start.values()))
    texts = (
        text if text in common else of_trial(start, text)
        for start, own in by_start.items()
        for text in own
    )
    return list(dict.fromkeys(texts))


def gather(findings: Findings, by_start: Mapping[int | None, Findings]) -> None:
    """Bring what each trial found into the `findings` of the whole, for `check`."""
    trials = list(by_start.values())
    for field in ("problems", "warnings", "links", "weights"):
        texts = said_once({start: getattr(own, field) for start, own in by_start.items()})
        getattr(findings, field).extend(t for t in texts if t not in getattr(findings, field))
    for field in ("files", "columns", "published", "inputs", "paths"):
        whole = getattr(findings, field)
        for item in (item for own in trials for item in getattr(own, field)):
            if item not in whole:
                whole.append(item)
    findings.synthetic |= any(own.synthetic for own in trials)


def _origin(by_start: Mapping[int, Origin], selections: Sequence[Selection]) -> Origin:
    """The last trial's describes the columns, since it has a wave before it."""
    origins, last = list(by_start.values()), list(by_start.values())[-1]
    stand_ins = sorted(selections[0].catalogue.stand_ins & set(selections[0].columns))
    in_all = set.intersection(*(set(origin.dropped) for origin in origins))
    changes = {
        "provenance": _provenance(by_start, selections, stand_ins),
        "households": sum(origin.households or 0 for origin in origins),
        "flow": (),
        "asides": {},
        "trials": tuple(
            TrialFlow(start=start, rows=own.households or 0, steps=own.flow, asides=own.asides)
            for start, own in by_start.items()
        ),
        "stand_ins": tuple(stand_ins),
        "sampling_units": tuple(sorted({unit for own in origins for unit in own.sampling_units})),
        "skipped": tuple(dict.fromkeys(name for own in origins for name in own.skipped)),
        "earlier_outcomes": tuple(
            name
            for name in last.earlier_outcomes
            if all(name in own.earlier_outcomes for own in origins)
        ),
        "dropped": {
            name: tuple(np.sum([own.dropped[name] for own in origins], axis=0).tolist())
            for name in sorted(in_all)
        },
        "dropped_by_arm": {
            name: tuple(map(tuple, np.sum([o.dropped_by_arm[name] for o in origins], 0).tolist()))
            for name in sorted(in_all)
        },
    }
    return last.model_copy(update=changes)


def _provenance(
    by_start: Mapping[int, Origin], selections: Sequence[Selection], stand_ins: Sequence[str]
) -> Provenance:
    trials: dict[int | None, Provenance] = {s: own.provenance for s, own in by_start.items()}
    first, last = by_start[min(by_start)].provenance, by_start[max(by_start)].provenance
    warnings = said_once({start: own.warnings for start, own in trials.items()})
    changes = {
        "synthetic": any(own.synthetic for own in trials.values()),
        "inputs": tuple(dict.fromkeys(file for own in trials.values() for file in own.inputs)),
        "labels": last.labels | {START: "Wave at which the trial starts"},
        "derivation": tuple(said_once({start: own.derivation for start, own in trials.items()})),
        "warnings": (*warnings, *_shared_weights(selections)),
        "trial_ends": {start: trial.outcome_wave for start, trial in trials.items()},
        "pairing": " ".join([first.pairing, *_in_words(selections, stand_ins)]),
    }
    return last.model_copy(update=changes)


def _in_words(selections: Sequence[Selection], stand_ins: Sequence[str]) -> Iterator[str]:
    catalogues = [selection.catalogue for selection in selections]
    first, *later = (catalogue.codebook.panel.waves[0] for catalogue in catalogues)
    if later:
        yield (
            f"The same trial was begun again at wave{'s' * (len(later) > 1)} {listing(later)}, "
            "among those who were eligible then, and the trials were stacked."
        )
    borrowed = sorted({own.home_wave for own in catalogues if own.home_wave != own.start})
    if borrowed and len(selections[0].members) > 1:
        yield (
            f"Later trials took the households of wave {listing(borrowed)}, so some of their pairs "
            "may have moved apart."
        )
    if stand_ins:
        yield (
            f"No wave comes before wave {first}, so in that trial {listing(stand_ins)} was set to "
            "0, in models that have a term for each trial."
        )


def _shared_weights(selections: Sequence[Selection]) -> Iterator[str]:
    weights = [selection.catalogue.codebook.weights for selection in selections]
    if len(weights) > 1 and weights[0] and weights[0].weight and weights[0] == weights[-1]:
        yield (
            f"Every trial has the same weight, {weights[0].weight}, and leaves out those who have "
            "none. If the survey has weights for each wave, list them as `sets` in [weights]."
        )
