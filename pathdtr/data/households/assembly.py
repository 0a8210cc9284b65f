"""Build the table of pairs or people: each variable for each member, the utility and weights."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags, Floats, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.identifiers import START
from pathdtr.basics.provenance import Origin, Provenance
from pathdtr.data.households.follow_up import (
    FollowUp,
    Gap,
    after_events,
    dropped_by_arm,
    dropped_by_treatment,
    event_warnings,
    is_absent,
    refuse_open_outcomes,
    refuse_skips_in_censoring,
)
from pathdtr.data.households.pairing import PAIR_WEIGHTS, choose_pairs
from pathdtr.data.households.sample import Sample
from pathdtr.data.households.selection import (
    Selection,
    preceding_events,
    weights_allow_for_attrition,
)
from pathdtr.data.households.singles import choose_singles
from pathdtr.data.panel.events import had_event
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import People
from pathdtr.data.panel.uneven_skips import uneven_skips
from pathdtr.data.panel.weights import PersonWeights

_CHOOSE: dict[str, Callable[[People, Selection], Sample]] = {
    "household": choose_pairs,
    "person": choose_singles,
}
# A variable that loses a greater share of the rows has probably had its skips blanked.
_MOST_UNKNOWN = 0.2
_AFTER_EVENTS = (
    "After an absorbing event: a person has no decision. Their unknown answers stand at each coded "
    "variable's lowest value, and each measurement's last, for the sake of any partner's models"
)


def build_table(people: People, selection: Selection, findings: Findings) -> pd.DataFrame:
    catalogue, members, options = selection.catalogue, selection.members, selection.options
    people = after_events(people, selection)
    sample = _CHOOSE[members.unit](people, selection)
    refuse_open_outcomes(sample, people, selection)
    refuse_skips_in_censoring(sample, people, selection)
    eligible, follow_up = sample.flow.kept.copy(), FollowUp(sample, selection)
    _follow(sample, people, selection, follow_up)
    followed = sample.flow.kept.copy()
    needed = _require_answers(sample, people, selection, follow_up)
    kept, columns = sample.flow.kept, dict[str, Any]()
    who, waves = sample.who[:, kept], catalogue.codebook.panel.waves
    if waves[0] in people.households:
        columns["household"] = people.written["household"][who[0]]
        columns["household"][people.households[waves[0]][who[0]] == ""] = None
    columns |= dict(zip(members.columns("id"), people.written["person"][who], strict=True))
    unseen = {name: follow_up.is_unseen(name)[kept] for name in selection.columns}
    columns |= _variables(people, selection, who, unseen)
    columns["utility"] = whole(np.where(unseen[selection.outcome], np.nan, sample.utility[kept]))
    if people.weights:
        columns |= _design(people.weights, who, options.pair_weight)

    numbers = listing(f"{k} is wave {wave}" for k, wave in enumerate(waves, 1))
    provenance = Provenance(
        synthetic=findings.synthetic,
        title=catalogue.codebook.title,
        citation=catalogue.codebook.citation,
        inputs=tuple(findings.inputs),
        labels={name: selection.label(name) for name in (*selection.columns, *people.values)},
        variable_labels={n: catalogue.columns[n].variable.label for n in selection.columns},
        levels={
            name: levels
            for name in selection.columns
            if (levels := catalogue.columns[name].variable.levels)
        },
        outcome_labels=sample.levels,
        outcome=selection.label(selection.outcome),
        derivation=(
            *[f"Waves: in the variables' names, {numbers}"]
            * (options.renumber or bool(options.starts)),
            *sample.derivation,
            *findings.derivation,
            *[_AFTER_EVENTS] * bool(catalogue.events),
        ),
        warnings=(
            *event_warnings(eligible, sample, people, selection, follow_up),
            *findings.warnings,
            *map(str, uneven_skips(catalogue, people, options.eligible, findings)),
            *_unconfirmed(findings),
            *_heavy_losses(sample),
        ),
        pairing=sample.rule,
        weights_allow_for_attrition=weights_allow_for_attrition(catalogue),
        variable_phrases=_phrases(selection),
        waves={
            name: catalogue.columns[name].wave
            for name in selection.columns
            if catalogue.columns[name].variable.waves
        },
        fieldwork=catalogue.codebook.panel.fieldwork,
        outcome_wave=catalogue.columns[selection.outcome].wave,
    )
    last = catalogue.columns[selection.outcome].wave
    origin = Origin(
        provenance=provenance,
        households=who.shape[1],
        flow=tuple(sample.flow.steps),
        asides=sample.asides,
        sampling_units=tuple(people.weights.units) if people.weights else (),
        utility_levels=len(sample.levels) or None,
        members_count_equally=len(set(options.utility_weights)) == 1,
        member_outcome=selection.outcome,
        variables={
            name: (own.variable_name, own.wave)
            for name in selection.columns
            if (own := catalogue.columns[name])
        },
        level_order={
            name: levels
            for name in selection.columns
            if (levels := catalogue.columns[name].variable.level_order)
        },
        earlier_outcomes=tuple(n for n in selection.earlier_outcomes if n in selection.columns),
        events={
            name: events
            for name, events in preceding_events(catalogue, selection.outcome).items()
            if name in selection.columns
        },
        dropped=dropped_by_treatment(eligible & ~kept, sample, people, selection),
        dropped_by_arm=dropped_by_arm(eligible & ~kept, followed, sample, people, selection),
        concurrent=tuple(n for n in selection.columns if catalogue.columns[n].wave == last),
        skipped=tuple(
            name
            for name, flags in people.skipped.items()
            if name in selection.columns
            and (flags[sample.who] & needed.get(name, True))[:, kept].any()
        ),
    )
    return origin.attach(pd.DataFrame(columns))


def _phrases(selection: Selection) -> dict[str, str]:
    columns = {name: name for name in selection.columns} | {"utility": selection.outcome}
    variables = {name: selection.catalogue.columns[own].variable for name, own in columns.items()}
    return {name: variable.phrase for name, variable in variables.items() if variable.phrase}


def _variables(
    people: People, selection: Selection, who: Integers, unseen: Mapping[str, Flags]
) -> dict[str, np.ndarray]:
    """Under a column's name, `unseen` has the rows that are to be blank."""
    members, columns = selection.members, dict[str, np.ndarray]()
    for name in selection.columns:
        values = people.values[name][who]
        if name in unseen:
            values[:, unseen[name]] = None
        if not selection.catalogue.columns[name].variable.is_text:
            values = values.astype(float)
            values = whole(np.vstack([values, values.sum(axis=0)]))
        columns |= dict(zip(members.spellings(name)[1:], values, strict=False))
    return columns


def _follow(sample: Sample, people: People, selection: Selection, follow_up: FollowUp) -> None:
    catalogue = selection.catalogue
    first, *later = catalogue.codebook.panel.waves
    if selection.decisions.censored:  # A wave that no model uses can be missed.
        used = {*selection.known, *selection.decisions.treatments, selection.outcome}
        later = sorted({catalogue.columns[name].wave for name in used} - {first})
    elif not selection.complete:
        later = []
    absent = {
        f"{sample.someone} is not in wave {wave}": Gap(
            wave, sample.either(is_absent(people, selection, wave))
        )
        for wave in later
    }
    if people.weights:
        unweighted = sample.either(people.weights.rows < 0)
        absent[f"{sample.someone} has no survey weight"] = Gap(first, unweighted)
    if dropped := follow_up.to_drop(absent):
        drops_the_lost = selection.complete and not selection.decisions.censored
        title = "With weights" if people.weights else "Seen at the first decision"
        sample.flow.step("Followed through every wave" if drops_the_lost else title, dropped)
    apart = {}
    for wave in sorted(set(selection.options.together) - {first}):
        homes, seen = people.households[wave][sample.who], ~sample.either(~people.present[wave])
        seen &= ~sample.either(had_event(catalogue, people.values, len(people.ids), wave))
        is_unknown, differs = (homes == "").any(axis=0), (homes != homes[0]).any(axis=0)
        apart[f"The household is unknown at wave {wave}"] = Gap(wave, seen & is_unknown)
        apart[f"Living apart at wave {wave}"] = Gap(wave, seen & differs)
    if dropped := follow_up.to_drop(apart):
        sample.flow.step("Still living together", dropped)


def _require_answers(
    sample: Sample, people: People, selection: Selection, follow_up: FollowUp
) -> dict[str, Flags]:
    """Lose the rows that lack an answer. Gives the cells (members, n) that matter, if not all."""
    members, needed, gaps = selection.members, dict[str, Flags](), dict[str, Gap]()
    waves: dict[str, float] = {n: column.wave for n, column in selection.catalogue.columns.items()}
    if selection.needs:
        table = pd.DataFrame(_variables(people, selection, sample.who, {}))
        if selection.catalogue.start is not None:
            table[START] = selection.catalogue.start
        undecided, cells = selection.needs(table)
        stages = zip(selection.decisions.treatments, undecided, strict=True)
        for number, (treatment, rows) in enumerate(stages, 1):
            gaps[f"Eligibility at stage {number} is unknown"] = Gap(waves[treatment], rows)
        for name in set(selection.known) - {selection.outcome}:
            if cells.keys() & members.spellings(name):
                summed = cells.get(name + members.total, np.zeros_like(sample.flow.kept))
                needed[name] = np.array(
                    [summed | cells.get(c, False) for c in members.columns(name)]
                )

    def lose(why: str, name: str, flags: np.ndarray) -> None:
        reason = f"{why}: {selection.label(name)}"  # Two variables may have one label.
        rows = (flags[sample.who] & needed.get(name, True)).any(axis=0)
        wave = follow_up.outcome_wave if name == selection.outcome else waves[name]
        earlier = gaps.get(reason, Gap(wave, rows))
        gaps[reason] = Gap(min(wave, earlier.wave), earlier.rows | rows)

    for name in [selection.outcome] if selection.imputed else selection.known:
        lose("Unknown", name, pd.isna(people.values[name]))
    title = f"With every {'model' if selection.complete else 'baseline'} variable known"
    if selection.imputed:
        title = "With the outcome known (other unknown answers are imputed)"
        for name in selection.known:
            lose("Not asked, so not imputed", name, people.skipped[name])
    if selection.decisions.censored:
        title = "With what the first stage needs known (the lost stay, for the censoring weights)"
    sample.flow.step(title, follow_up.to_drop(gaps))
    return needed


def whole(values: Floats) -> np.ndarray:
    exact = (values == np.round(values)).all() and np.abs(values).max(initial=0) < 2**53
    return values.astype(np.int64) if exact else values


def _design(weights: PersonWeights, who: Integers, rule: str) -> dict[str, Any]:
    rows, columns = weights.rows[who], {}
    for name, values in weights.design.items():
        if split := int((values[rows] != values[rows[0]]).any(axis=0).sum()):
            raise PathdtrError(
                f"The two members differ in their {name} in {split} households, so replicates "
                f"can't keep them together. Check the `{name}` column in [weights]."
            )
        columns[name] = values[rows[0]]
    combine = PAIR_WEIGHTS[rule][0]
    return columns | {name: combine(values[rows]) for name, values in weights.weights.items()}


def _heavy_losses(sample: Sample) -> Iterator[str]:
    lost = sample.flow.steps[-1].lost
    for reason, count in lost.items():
        if count > _MOST_UNKNOWN * (sample.flow.kept.sum() + sum(lost.values())):
            yield (
                f'Over {_MOST_UNKNOWN:.0%} of the sample is left out as "{reason}", which can bias '
                "every result. If they were not asked, say what a skip means in the codebook. "
                "ICPSR's R files hold skips as blanks, so use its Stata or SPSS files."
            )


def _unconfirmed(findings: Findings) -> list[str]:
    if not findings.unconfirmed:
        return []
    return [
        "The codebook marks these columns as unconfirmed: "
        f"{listing(dict.fromkeys(findings.unconfirmed), 20)}. Check their meaning and codes in "
        "the survey's documentation, then take them out of the codebook's `unconfirmed` list."
    ]
