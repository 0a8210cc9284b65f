"""The Supplement: the rule's methods, the models' checks, and the tables of detail."""

import re
from collections.abc import Iterator
from itertools import groupby

from pathdtr.report.figures.forests import forest_rows, has_subgroups
from pathdtr.report.manuscript import cells
from pathdtr.report.manuscript.baseline import configuration_table, further_baseline_tables
from pathdtr.report.manuscript.blocks import Block, Heading, Table, paragraph, ref
from pathdtr.report.manuscript.effects import effects_table, risk_headings, trajectory_tables
from pathdtr.report.manuscript.secondary import exploratory_rule
from pathdtr.report.manuscript.sensitivity import everyone_table, varies_members
from pathdtr.report.text.checks import cuts_in_words
from pathdtr.report.text.effects import risk_in_words
from pathdtr.report.text.estimator_methods import shifts_outcomes
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.numbers import p_equals, written
from pathdtr.report.text.phrases import Wording, capitalised
from pathdtr.report.text.rule_methods import rule_sentences
from pathdtr.report.text.strategies import counted_units
from pathdtr.results.conclusions import leading
from pathdtr.results.stored import ALL, Results, interval_in

_MODELS = {
    "eligible": "Who had a decision",
    "treatment_free": "Outcome, confounders",
    "blip": "Effect modifiers",
    "blip_s": "Effect modifiers, member s",
    "blip_r": "Effect modifiers, member r",
    "blip_both": "Interaction of the members",
    "propensity": "Propensity score",
    "association": "Association of the members",
    "censoring": "Censoring",
}
_TRIAL_EFFECTS = {
    "own": "Own treatment",
    "partner": "Partner's treatment",
    "household": "One member's treatment, on the pair's outcome",
}
_MEANINGS = {"utility": "The outcome that was modelled", "weight": "The survey weight"}
_MOST_CONFIGURATIONS = 4
# As in "male: from SEX", which may follow "In the trial that starts at wave 2: ".
_DERIVATION = re.compile(r"(?:(In the trials? [^:]+): )?(?!Pairs:|Waves:)(\w+): (.+)", re.DOTALL)


def supplement(results: Results) -> Iterator[Block]:
    yield Heading("Supplement", new_page=True)
    about_rule = [paragraph(*rule_sentences(results))] if shifts_outcomes(results) else []
    if blocks := [*about_rule, *exploratory_rule(results)]:
        yield Heading("The learned rule", 2)
        yield from blocks
    if checks := list(_checks(results)):
        yield Heading("Checks of the models", 2)
        yield paragraph(*checks)
    yield Heading("Tables", 2)
    yield _models_table(results)
    if derivation := _derivation_table(results):
        yield derivation
    if any(row.kind == "lost" for row in results.description.flow):
        yield _flow_table(results)
    if results.tables.get("missing") and results.estimates.completed_tables > 1:
        yield _missing_table(results)
    yield from further_baseline_tables(results)
    members = results.estimates.members
    if (
        results.tables.get("baseline")
        and len(members) > 1
        and len(members.each) <= _MOST_CONFIGURATIONS
    ):
        yield configuration_table(results, "configurations")
    if results.counts_members:
        yield effects_table(results, "both", f"the probability of {Wording(results).outcome}", dict)
    yield from trajectory_tables(results)
    if has_subgroups(results):
        yield _subgroups_table(results)
    if results.tables.get("trials"):
        yield _trials_table(results)
    if varies_members(results):
        yield everyone_table(results)
    if variants := results.description.variants:
        rows = [
            ("Analysis", "Settings"),
            *((v.name, " ".join(v.changes.replace("\\n", " ").split())) for v in variants),
        ]
        caption = "What each further analysis changed."
        yield Table("changes", caption, rows, (1.2, 3.3), words=True, code=True)


def _balance_sentences(results: Results, largest: float) -> Iterator[str]:
    after = {
        "none": "With no balancing",
        "orthogonal": "Beyond what the propensity models predict",
    }.get(results.estimates.options.balancing, "With the learned rule's balancing weights")
    paired = who_of(results).paired
    groups = "combinations of the members' treatments" if paired else "treatment groups"
    when = " at any stage" if len(results.estimates.stages) > 1 else ""
    yield (
        f"{after}, the largest standardised difference between two {groups}{when} was "
        f"{written(largest, 2)}."
    )
    if paired or when:
        yield (
            f"That covers more groups than {ref('baseline')} does, and chance differences are "
            "larger in the rare ones."
        )


def _checks(results: Results) -> Iterator[str]:
    description = results.description
    if len(results.estimates.levels) > 2 and "cuts" in results.tables:
        yield cuts_in_words(results)
    gaps = [row.after for s in description.stages for row in s.balance if row.after is not None]
    if gaps:
        yield from _balance_sentences(results, max(gaps))
    if (p_value := description.headline.earlier_treatment_p_value) is not None:
        yield (
            "The test of whether earlier treatment changed the effect of later treatment gave "
            f"{p_equals(p_value)}."
        )
    for row in results.tables.get("policies", ()):
        if row.get("capped"):
            yield f'The weights of {row["capped"]:,} followers of "{row["policy"]}" were truncated.'


def _models_table(results: Results) -> Table:
    labels, rows = Labels(results), [["Model", "Terms"]]
    for number, fitted in enumerate(results.estimates.stages, 1):
        if len(results.estimates.stages) > 1:
            rows.append([labels.stage(number)])
        for part, title in _MODELS.items():
            formula = " ".join((getattr(fitted.specification, part) or "1").split())
            if formula != "1" or part in ("treatment_free", "propensity"):
                rows.append([title, {"1": "An intercept", "0": "None"}.get(formula, formula)])
    if completeness := results.estimates.options.completeness:
        rows += [["All stages"], ["Being complete", completeness]]
    notes = ["C(x) is x as a factor, and x:y is a product."]
    if who_of(results).paired:
        first, second = labels.members.endings
        notes.append(
            f"The members are s and r: x{first} and x{second} are their values, "
            f"x{labels.members.total} is the sum, and a bare x is the member's own."
        )
    if _derivation_table(results):
        notes.append(f"{ref('variables')} defines the variables.")
    return Table("models", "The models' terms.", rows, (1.2, 3.3), notes, words=True, code=True)


def _derivation_table(results: Results) -> Table | None:
    provenance, rows = results.provenance, [["Variable", "Meaning", "Source and coding"]]
    rows_by_trial: dict[str, list[list[str]]] = {}
    for line in provenance.derivation:
        if parts := _DERIVATION.fullmatch(line):
            trial, name, how = parts.groups("")
            label = provenance.labels.get(name) or _MEANINGS.get(name, name)
            rows_by_trial.setdefault(trial, []).append([name, "" if label == name else label, how])
    rows += rows_by_trial.pop("", [])
    for trial, of_trial in rows_by_trial.items():
        rows += [[trial], *of_trial]
    if len(rows) == 1:
        return None
    return Table(
        "variables", "How the variables were made.", rows, (1, 1.9, 2.6), words=True, code=True
    )


def _flow_table(results: Results) -> Table:
    rows = [["Step", "n"]]
    for start, steps in groupby(results.description.flow, lambda row: row.start):
        if start is not None:
            rows.append([f"Trial from wave {start}"])
        for kind, alike in groupby(steps, lambda row: row.kind):
            run = list(alike)
            if kind == "kept":
                rows += [[row.text, cells.count(row.count)] for row in run]
            elif kind == "lost":
                rows.append(["\u2003Left out", cells.count(run[0].count)])
            elif kind == "reason":
                rows += [[f"\u2003\u2003{r.text}", cells.count(r.count)] for r in run if r.count]
                if hidden := [row.text for row in run if row.count is None]:
                    text = hidden[0] if len(hidden) == 1 else f"Each of {len(hidden)} other reasons"
                    rows.append([f"\u2003\u2003{text}", cells.count(None)])
    caption = "The sample flow, step by step."
    return Table("flow_in_full", caption, rows, (6, 1), cells.key_to_marks(results, rows))


def _missing_table(results: Results) -> Table:
    labels, rows = Labels(results), [["Variable", capitalised(counted_units(results))]]
    for row in results.tables["missing"]:
        name = labels.column(row["column"]) if row["column"] else "Any"
        rows.append([name, cells.count(row["count"])])
    caption = "Missing answers that were imputed."
    return Table("missing", caption, rows, (4, 1), cells.key_to_marks(results, rows))


def _subgroups_table(results: Results) -> Table:
    labels, rows = Labels(results), [risk_headings(results, "Strategy and subgroup")]
    for row in forest_rows(results):
        if row["subgroup"] == ALL:
            rows.append([f"{row['policy']}, against treating no one"])
        else:
            rows.append([labels.subgroup(row["subgroup"]), *cells.risks(leading(row), False)])
    notes = []
    if results.estimates.options.policies:
        notes.append("A subgroup in which a strategy treats no one is left out.")
    if any(cells.NOT_ESTIMABLE in row for row in rows):
        notes.append(f"{cells.NOT_ESTIMABLE}, not estimable, or withheld to protect a small count.")
    if any(cells.count(None) in row for row in rows):
        notes.append(cells.suppression_note(results))
    caption = f"{capitalised(risk_in_words(results))}, by subgroup."
    return Table("subgroups", caption, rows, (2, 1.4, 1, 1.5, 1.4), notes)


def _trials_table(results: Results) -> Table:
    estimates = results.estimates
    units = capitalised(Wording(results).units)
    rows = [["Trial", units, "Odds ratio (95% CI)", "p, trials differ"]]
    for (stage, effect, level), of_effect in groupby(
        results.tables["trials"], lambda row: (row["stage"], row["effect"], row.get("level"))
    ):
        title = _TRIAL_EFFECTS[effect] if who_of(results).paired else "Treatment"
        if level:
            title += f": {level}"
        rows.append([title + f", at stage {stage}" * (len(estimates.stages) > 1)])
        for place, row in enumerate(of_effect):
            rows.append(
                [
                    f"From wave {row['start']}",
                    cells.count(row["count"]),
                    cells.a_ratio(interval_in(row)),
                    "" if place else cells.p_value(row["p_trials_differ"]),
                ]
            )
    caption = "The odds ratio of a better outcome with treatment, in each trial."
    return Table("trials", caption, rows, (2, 1, 2, 1), cells.key_to_marks(results, rows))
