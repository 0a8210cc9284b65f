"""Build the household table: `x_s`, `x_r` and `x_h` for each variable, the utility and weights."""

from typing import Any

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Floats, Integers
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.members import PAIR
from pathdtr.basics.provenance import Origin, Provenance
from pathdtr.households.pairing import Pairs, choose_pairs
from pathdtr.households.selection import Selection
from pathdtr.panel.codebook import Catalogue
from pathdtr.panel.conditions import describe
from pathdtr.panel.findings import Findings
from pathdtr.panel.people import People
from pathdtr.panel.weights import PersonWeights

_PAIR_WEIGHTS = {
    "mean": (lambda s, r: (s + r) / 2, "the mean of its members' weights"),
    "geometric_mean": (lambda s, r: np.sqrt(s * r), "the geometric mean of its members' weights"),
    "s": (lambda s, r: s, "member s's weight"),
    "r": (lambda s, r: r, "member r's weight"),
}


def build_table(
    catalogue: Catalogue, people: People, selection: Selection, findings: Findings
) -> pd.DataFrame:
    options, pairs = selection.options, choose_pairs(people, catalogue, selection)
    _follow(pairs, people, selection, catalogue)
    s, r = pairs.s[pairs.flow.kept], pairs.r[pairs.flow.kept]
    ids = people.written["person"]
    columns: dict[str, Any] = {
        "household": people.written["household"][s],
        "id_s": ids[s],
        "id_r": ids[r],
    }
    for name in selection.columns:
        variable = catalogue.columns[name].variable
        both = np.stack([people.values[name][s], people.values[name][r]])
        if not variable.is_text:
            both = both.astype(float)
            both = _whole(np.vstack([both, both.sum(axis=0)]))
        columns |= dict(zip(PAIR.spellings(name)[1:], both, strict=False))
    levels = utility_levels(options.utility_weights)
    outcomes = np.stack([columns[name] for name in PAIR.columns(selection.outcome)])
    columns["utility"] = utility(outcomes, options.utility_weights)
    if people.weights:
        columns |= _pair_design(people.weights, s, r, options.pair_weight)

    provenance = Provenance(
        synthetic=findings.synthetic,
        title=catalogue.codebook.title,
        inputs=tuple(findings.inputs),
        labels={name: catalogue.columns[name].label for name in selection.columns},
        variable_labels={n: catalogue.columns[n].variable.label for n in selection.columns},
        outcome_labels=tuple(levels.values()),
        outcome=catalogue.columns[selection.outcome].label,
        derivation=(*_describe(selection, people, catalogue), *findings.derivation),
        warnings=(*findings.warnings, *_unconfirmed(findings)),
        pairing=_pairing_rule(selection, catalogue),
    )
    last = catalogue.columns[selection.outcome].wave
    origin = Origin(
        provenance=provenance,
        households=len(s),
        flow=tuple(pairs.flow.steps),
        asides=pairs.asides,
        sampling_units=tuple(people.weights.units) if people.weights else (),
        utility_levels=len(levels),
        members_count_equally=len(set(options.utility_weights)) == 1,
        member_outcome=selection.outcome,
        variables={
            name: (own.variable_name, own.wave)
            for name in selection.columns
            if (own := catalogue.columns[name])
        },
        concurrent=tuple(n for n in selection.columns if catalogue.columns[n].wave == last),
        skipped=tuple(
            name
            for name, flags in people.skipped.items()
            if name in selection.columns and (flags[s] | flags[r]).any()
        ),
    )
    return origin.attach(pd.DataFrame(columns))


def _follow(pairs: Pairs, people: People, selection: Selection, catalogue: Catalogue) -> None:
    first, *later = catalogue.codebook.panel.waves
    absent = {}
    if selection.complete:
        absent = {f"A member is not in wave {w}": pairs.either(~people.present[w]) for w in later}
    if people.weights:
        absent["A member has no survey weight"] = pairs.either(people.weights.rows < 0)
    if absent:
        title = "Followed through every wave" if selection.complete else "With weights"
        pairs.flow.step(title, absent)
    apart = {}
    for wave in sorted(set(selection.options.together) - {first}):
        home, seen = people.households[wave], ~pairs.either(~people.present[wave])
        apart[f"The household is unknown at wave {wave}"] = seen & pairs.either(home == "")
        apart[f"Living apart at wave {wave}"] = seen & (home[pairs.s] != home[pairs.r])
    if apart:
        pairs.flow.step("Still living together", apart)

    labels = {name: catalogue.columns[name].label for name in selection.columns}
    unknown = {
        f"Unknown: {labels[name]}": pairs.either(pd.isna(people.values[name]))
        for name in selection.known
    }
    title = f"With every {'model' if selection.complete else 'baseline'} variable known"
    if selection.imputed:
        title = "With the outcome known (other unknown answers are imputed)"
        unknown |= {
            f"Not asked, so not imputed: {label}": pairs.either(people.skipped[name])
            for name, label in labels.items()
            if name in people.skipped
        }
    pairs.flow.step(title, unknown)


def _whole(values: Floats) -> np.ndarray:
    whole = (values == np.round(values)).all() and np.abs(values).max(initial=0) < 2**53
    return values.astype(np.int64) if whole else values


def utility(outcomes: np.ndarray, weights: tuple[int, int]) -> np.ndarray:
    """The rank, from 1, of the weighted sum of the members' outcomes, (2, n)."""
    score = np.array(weights) @ outcomes
    ranks = np.searchsorted(list(utility_levels(weights)), score) + 1
    return _whole(np.where(np.isnan(score), np.nan, ranks))


def utility_levels(weights: tuple[int, int]) -> dict[int, str]:
    """Each possible weighted sum of the two outcomes, in order, with its meaning."""
    s, r = weights
    if not s or not r:
        member = "s" if s else "r"
        return {0: f"Not {member}", s + r: f"Member {member}"}
    levels = {0: "Neither", s + r: "Both"} | ({s: "One"} if s == r else {s: "Only s", r: "Only r"})
    return dict(sorted(levels.items()))


def _pair_design(weights: PersonWeights, s: Integers, r: Integers, rule: str) -> dict[str, Any]:
    s, r = weights.rows[s], weights.rows[r]
    columns = {}
    for name, values in weights.design.items():
        if split := int((values[s] != values[r]).sum()):
            raise PathdtrError(
                f"The two members differ in their {name} in {split} households, so replicates "
                f"can't keep them together. Check the `{name}` column in [weights]."
            )
        columns[name] = values[s]
    combine = _PAIR_WEIGHTS[rule][0]
    return columns | {
        name: combine(values[s], values[r]) for name, values in weights.weights.items()
    }


def _describe(selection: Selection, people: People, catalogue: Catalogue) -> list[str]:
    options = selection.options
    last = "identifier" if catalogue.codebook.panel.names_people else "row number"
    key = f"{selection.order_by}, then the lower {last}" if selection.order_by else last
    larger = "the first two are taken" if options.larger == "first_two" else "it is left out"
    lines = [
        f"Pairs: member s has the {'higher' if options.descending else 'lower'} {key}. "
        f"If a household has more than two eligible members, {larger}.",
        "utility: the rank, from 1, of {} x {outcome}_s + {} x {outcome}_r".format(
            *options.utility_weights, outcome=selection.outcome
        ),
    ]
    if people.weights and people.weights.weights:
        rule = _PAIR_WEIGHTS[options.pair_weight][1]
        lines.append(f"weight: a household's weight, and each replicate, is {rule}")
    return lines


def _pairing_rule(selection: Selection, catalogue: Catalogue) -> str:
    options, columns = selection.options, catalogue.columns
    rule = {f'"{columns[name].label}"': test for name, test in selection.eligible.items()}
    last = "person identifier" if catalogue.codebook.panel.names_people else "row number"
    key = f'"{columns[selection.order_by].label}"' if selection.order_by else last
    larger = "the first two were taken" if options.larger == "first_two" else "it was left out"
    return (
        f"A pair was two people in one household at wave {catalogue.codebook.panel.waves[0]}"
        + f", for each of whom {describe(rule)}" * bool(rule)
        + f", and still together at wave {listing(options.together)}" * bool(options.together)
        + f". Member s had the {'higher' if options.descending else 'lower'} {key}. If a "
        f"household had more than two such people, {larger}."
    )


def _unconfirmed(findings: Findings) -> list[str]:
    if not findings.unconfirmed:
        return []
    return [
        "The codebook marks these columns as unconfirmed: "
        f"{listing(dict.fromkeys(findings.unconfirmed), 20)}. Check their meaning and codes in "
        "the survey's documentation, then take them out of the codebook's `unconfirmed` list."
    ]
