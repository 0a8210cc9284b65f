"""The Supplement's tables of the models' terms, and of how their variables were made."""

import re
from collections.abc import Iterator

from pathdtr.report.manuscript.baseline import members_note
from pathdtr.report.manuscript.blocks import Table, ref
from pathdtr.report.text.estimator_methods import shifts_outcomes
from pathdtr.report.text.labels import Labels, who_of
from pathdtr.report.text.phrases import capitalised
from pathdtr.report.text.treated import occasion, occasions, stage_waves
from pathdtr.results.stored import Results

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
_CONSTANTS = {"1": "One constant term", "0": "None"}
# What a stored line's name stands for, where it is not one of the user's variables.
_OUR_OWN = {"utility": "Outcome", "weight": "Survey weight"}
# As in "male: from SEX", which may follow "In the trial that starts at wave 2: ".
_DERIVATION = re.compile(r"(?:(In the trials? [^:]+): )?(?!Pairs:|Waves:)(\w+): (.+)", re.DOTALL)
# How a variable was made is stored as text. Each pattern is replaced in turn.
_CODING_IN_WORDS = (
    (r"^the rank, from 1, of (\S+) x (\w+)_s \+ \1 x \2_r$", r"the number of members with \2 = 1"),
    (r"^the rank, from 1, of (\S+) x (\w+) \+ (\S+) x ", r"the ordered values of \1 × \2 + \3 × "),
    (r"^([^;]+) if otherwise$", r"\1 for everyone"),
    (r"; ([^;]+) if otherwise$", r"; otherwise \1"),
)


def _model_rows(results: Results, number: int) -> Iterator[list[str]]:
    fitted = results.estimates.stages[number - 1]
    always = {"treatment_free", "propensity", *["blip_both"] * who_of(results).paired}
    for part, title in _MODELS.items():
        written = getattr(fitted.specification, part)
        formula = " ".join((written or "1").split())
        if part == "blip_both" and part in always and not fitted.model.blips["both"].names:
            formula = "0"
        if formula != "1" or part in always or (part == "censoring" and written):
            yield [title, _CONSTANTS.get(formula, formula)]


def _added_modifiers(results: Results) -> list[str]:
    """The subgroups' variables, and the conditions of the user's own strategies."""
    options, named = results.estimates.options, results.estimates.options.policies or {}
    conditions = [
        " ".join(decision.split(" if ")[-1].split())
        for row in named.values()
        for decision in ([row] if isinstance(row, str) else row)
    ]
    terms = dict.fromkeys([*(options.subgroups or ()), *conditions])
    return [term for term in terms if term not in _CONSTANTS] if shifts_outcomes(results) else []


def models_table(results: Results) -> Table:
    labels, rows, notes = Labels(results), [["Model", "Terms"]], []
    stages = results.estimates.stages
    for number, fitted in enumerate(stages, 1):
        if len(stages) > 1:
            when = capitalised(occasions(results, [number]))
            treatment = labels.column(fitted.specification.treatment)
            rows.append([when if stage_waves(results) else f"{when}: {treatment}"])
        rows += _model_rows(results, number)
    shared = []
    if added := _added_modifiers(results):
        shared.append(["Added terms", "; ".join(added)])
        notes.append(
            "To estimate the strategies' probabilities, each added term entered the outcome model "
            "as a confounder and as an effect modifier, unless it was there already."
        )
        if results.estimates.options.policies and len(stages) > 1:
            notes.append(f"A strategy's condition entered only at its own {occasion(results)}.")
    if completeness := results.estimates.options.completeness:
        shared.append(["Being complete", completeness])
    if shared and len(stages) > 1:
        rows.append([f"All {occasion(results)}s"])
    rows += shared
    terms = " ".join(row[1] for row in rows[1:] if len(row) > 1)
    keys = {"C(": "C(x) is x as a factor.", ":": "The term x:y is the product of x and y."}
    notes += [key for sign, key in keys.items() if sign in terms]
    if who_of(results).paired:
        first, second = labels.members.endings
        notes.append(
            f"{members_note(results)} Their values of x are x{first} and x{second}, the sum is "
            f"x{labels.members.total}, and a bare x is the member's own."
        )
    if variables_table(results):
        notes.append(f"{ref('variables')} defines the variables.")
    return Table("models", "The models' terms.", rows, (1.2, 3.3), notes, words=True, code=True)


def _coding(how: str) -> str:
    """From "from SEX; 1 if 1; 0 if 2", the words "From SEX: 1 for code 1; 0 for code 2"."""
    if source := re.fullmatch(r"from (.+?); (.+)", how, re.DOTALL):
        parts = source[2].split("; ")
        if all(re.fullmatch(r"as recorded|(.+) if \1", part) for part in parts):
            return f"From {source[1]}, as recorded"
        codes = [re.sub(r"^(.+) if (?=-?\d[^,]*$)", r"\1 for code ", part) for part in parts]
        return f"From {source[1]}: {'; '.join(codes)}"
    for stored, printed in _CODING_IN_WORDS:
        how = re.sub(stored, printed, how)
    return re.sub(r"^(the|each|a|also) (?!if )", lambda word: capitalised(word[0]), how)


def variables_table(results: Results) -> Table | None:
    provenance, rows = results.provenance, [["Variable", "Meaning", "Source and coding"]]
    rows_by_trial: dict[str, list[list[str]]] = {}
    for line in provenance.derivation:
        if parts := _DERIVATION.fullmatch(line):
            trial, name, how = parts.groups("")
            label = provenance.labels.get(name, name)
            row = [_OUR_OWN.get(name, name), "" if label == name else label, _coding(how)]
            rows_by_trial.setdefault(trial, []).append(row)
    rows += rows_by_trial.pop("", [])
    for trial, of_trial in rows_by_trial.items():
        rows += [[trial], *of_trial]
    if len(rows) == 1:
        return None
    notes = []
    if any("otherwise" in row[-1] for row in rows):
        notes.append(
            'Despite "otherwise", a variable is unknown if an unknown input could have changed it.'
        )
    caption = "How the variables were made."
    return Table("variables", caption, rows, (1, 1.9, 2.6), notes, words=True, code=True)
