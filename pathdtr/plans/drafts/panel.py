"""Draft the codebook and the plan of a survey with a row for each person."""

import re
from dataclasses import dataclass, field

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.members import PAIR, PERSON
from pathdtr.data.files.settings import CHOOSE
from pathdtr.data.panel.codebook import name_at_wave
from pathdtr.data.panel.codes import code_of
from pathdtr.data.panel.delivery import Table
from pathdtr.data.panel.tables import undo_widening
from pathdtr.plans.drafts.layout import Survey, read
from pathdtr.plans.drafts.lines import comment, guess, line, section
from pathdtr.plans.drafts.names import numbered, variable_name
from pathdtr.plans.drafts.plan import OPENING, Roles, better_line, stage_lines
from pathdtr.plans.drafts.variables import Contents, coding_lines
from pathdtr.plans.drafts.weights import design_columns, design_lines, weight_lines

# With no column named, this many are drafted.
_MOST_UNNAMED = 20
_LAYOUTS = {
    "waves": "each file has a row for each person.",
    "long": "there is a row for each person and wave.",
    "wide": "the numbers in the columns' names are waves.",
}
# A column, at a wave.
Use = tuple[str, int]


@dataclass
class _Variable:
    name: str
    waves: list[int] = field(default_factory=list)
    one_is: str = ""
    contents: Contents = field(default_factory=Contents)

    def at(self, wave: int) -> str:
        return name_at_wave(self.name, wave) if len(self.waves) > 1 else self.name


def _find(written: str, survey: Survey) -> list[Use]:
    """A column at each wave that has it, or at the one named, as in smoker:2."""
    headers = [table.header for table in survey.tables.values()]
    is_column = any(header.matches(written) for header in headers)
    dated = None if is_column else re.fullmatch("(.+):([0-9]{1,9})", written)
    name = dated[1] if dated else written
    header = next((own for own in headers if own.matches(name)), None)
    header = header or next((own for own in headers if own.near(name)), headers[0])
    column = header.find(name)
    if column in (*survey.person, survey.household, survey.wave_column):
        raise PathdtrError(f"{column} seems to be an identifier, not a variable. Leave it out.")
    waves = survey.waves_of(column)
    if dated and int(dated[2]) not in waves and survey.layout != "wide":
        raise PathdtrError(f"{column} is not at wave {dated[2]}. Choose from {listing(waves)}.")
    return [(column, wave) for wave in ([int(dated[2])] if dated else waves)]


def _uses(survey: Survey, roles: Roles) -> tuple[list[Use], list[Use], list[Use]]:
    """The outcome is at its last wave, a treatment at each before, a covariate at its first."""
    outcome = _find(roles.outcome, survey)[-1:] if roles.outcome else []
    end = outcome[0][1] if outcome else max(survey.tables)
    treatments: list[Use] = []
    for found in (_find(name, survey) for name in roles.treatments):
        before = [use for use in found if use[1] < end] or found[:1]
        treatments += before[:1] if survey.layout == "wide" else before
    treatments = sorted(dict.fromkeys(treatments), key=lambda use: use[1])
    if outcome and outcome[0] in treatments:
        raise PathdtrError(f"{outcome[0][0]} is both a treatment and the outcome. Change one.")
    covariates = list(dict.fromkeys(_find(name, survey)[0] for name in roles.covariates))
    for column, wave in covariates:
        if (column, wave) in (*treatments, *outcome) or (treatments and wave > treatments[-1][1]):
            raise PathdtrError(
                f"The covariate {column}, at wave {wave}, is not known before treatment. Leave it "
                f"out or, if that is the wrong wave, give the right one, as in {column}:1."
            )
    return treatments, outcome, covariates


def _statuses(survey: Survey, treatments: list[Use], outcome: Use) -> dict[Use, Use]:
    """Under each treatment, the outcome's question at the treatment's wave, if it was asked."""
    column, end = outcome
    if survey.layout == "wide":
        alike = numbered(survey.table_at(end).header.names).values()
        earlier = next((names for names in alike if names.get(end) == column), {})
    else:
        earlier = dict.fromkeys(survey.waves_of(column), column)
    return {(name, w): (earlier[w], w) for name, w in treatments if w < end and w in earlier}


def _first_columns(survey: Survey) -> list[Use]:
    headers = [table.header for table in dict.fromkeys(survey.tables.values())]
    apart = {*survey.person, survey.household, survey.wave_column}
    apart |= {n for header in headers for names in design_columns(header).values() for n in names}
    columns = dict.fromkeys(n for header in headers for n in header.names if n not in apart)
    found = [_find(name, survey) for name in list(columns)[:_MOST_UNNAMED]]
    return [use for own in found for use in (own[:1] if survey.layout == "wide" else own)]


def _variables(survey: Survey, uses: list[Use]) -> dict[str, _Variable]:
    """Each file is read once, for these columns alone."""
    variables: dict[str, _Variable] = {}
    by_table: dict[Table, list[Use]] = {}
    for column, wave in sorted(dict.fromkeys(uses), key=lambda use: use[1]):
        name = variable_name(column, [variable.name for variable in variables.values()])
        variables.setdefault(column, _Variable(name)).waves.append(wave)
        by_table.setdefault(survey.table_at(wave), []).append((column, wave))
    for table, own in by_table.items():
        time = [survey.wave_column] if survey.wave_column else []
        rows = undo_widening(read(table, survey.person, [*time, *dict(own)]))
        if survey.person:  # Someone's many rows must not pass for many people.
            rows = rows.drop_duplicates([*survey.person, *time])
        declared = rows.attrs.get("user_missing", {})
        times = rows[time[0]].map(code_of) if time else None
        for column, wave in own:
            cells = rows[column] if times is None else rows[column][times == wave]
            variables[column].contents.add(cells, table.header, declared.get(column, []))
    return variables


def _variable_lines(column: str, variable: _Variable, named: bool, dated: bool) -> list[str]:
    if not (coding := coding_lines(variable.contents, variable.one_is)):
        problem = f"{column} holds dates, or text with rare values, so it can't be a variable."
        if named:
            raise PathdtrError(f"{problem} Recode it, or leave it out.")
        return ["", comment(problem)]
    lines = [line("column", column), line("label", variable.contents.label or column)]
    if dated:
        key, when = ("waves", variable.waves) if variable.waves[1:] else ("wave", variable.waves[0])
        lines.append(guess(key, when, "when it was measured."))
    return section(f"[variables.{variable.name}]", lines + coding)


def _panel_lines(survey: Survey, waves: list[int], people: bool) -> list[str]:
    lines = [guess("layout", survey.layout, _LAYOUTS[survey.layout]), line("waves", waves)]
    if survey.wave_column:
        lines.append(guess("wave_column", survey.wave_column, "the wave's number."))
    if survey.person:
        person = survey.person if survey.person[1:] else survey.person[0]
        lines.append(guess("person", person, "what tells one person from another."))
    if survey.household:
        lines.append(guess("household", survey.household, "what people who live together share."))
    elif people:
        lines.append(comment("CONFIRM: no household identifier was found, so people are single."))
    return lines


def panel_drafts(
    survey: Survey, roles: Roles, people: bool, reading: list[str], in_folder: bool
) -> dict[str, list[str]]:
    """`reading` has the lines of the options that the files were read with."""
    treatments, outcome, covariates = _uses(survey, roles)
    statuses = _statuses(survey, treatments, outcome[0]) if outcome else {}
    named = [*treatments, *outcome, *covariates, *statuses.values()]
    variables = _variables(
        survey, named if treatments and outcome else named + _first_columns(survey)
    )
    for uses, one_is in (
        (treatments, "treated"),
        ([*outcome, *statuses.values()], "having the outcome"),
    ):
        for column, _ in uses:
            variables[column].one_is = one_is
    waves = sorted({w for variable in variables.values() for w in variable.waves} or survey.tables)
    result = "".join(variables[column].at(wave) for column, wave in outcome)
    people = people or not survey.household
    unit = "[people]" if people else "[households]"

    # The last wave's weights are those that allow for drop-out.
    sources = [*survey.weight_files[::-1], *(survey.table_at(wave) for wave in waves[::-1])]
    source = next((t for t in sources if design_columns(t.header, variables)), sources[0])
    design = design_columns(source.header, variables)
    weights, files = weight_lines(design), []
    if source in survey.weight_files:
        files.append(guess("weights", source.name, "the weights that suit these waves."))
    elif design:
        wave = max(wave for wave in waves if survey.table_at(wave) is source)
        weights.append(guess("wave", wave, "the wave whose rows hold the weights."))
    if in_folder:
        keys = {w if survey.layout == "waves" else "data": survey.table_at(w) for w in waves}
        files += [guess(key, table.name, "its file.") for key, table in keys.items()]

    choices = [line("outcome", result or CHOOSE, "A 0/1 variable." * (not result))]
    if not people:
        choices += [
            comment("CONFIRM: anyone may be in a pair. To limit that: eligible = { adult = 1 }"),
            guess("larger", "first_two", 'the first two of a larger household; or "exclude" it.'),
        ]
    codebook = [
        *OPENING,
        line("unconfirmed", list(variables), "The report warns of these until you remove them."),
        *section("[panel]", _panel_lines(survey, waves, people)),
        *section("[files]", reading),
        *section("[weights]", weights),
        *section(unit, choices),
    ]
    for column, variable in variables.items():
        codebook += _variable_lines(column, variable, column in dict(named), len(waves) > 1)
    stages = {
        variables[column].at(wave): [variables[c].at(w) for c, w in covariates if w <= wave]
        for column, wave in treatments
    }
    then = {variables[t].at(wave): variables[c].at(wave) for (t, wave), (c, _) in statuses.items()}
    plan = [
        *OPENING,
        line("codebook", "codebook.toml"),
        *section("[files]", files),
        *section(unit, [better_line(result)]),
        *section("[design]", design_lines(design, renamed=True)),
        *stage_lines(stages, PERSON if people else PAIR, statuses=then),
    ]
    return {"plan.toml": plan, "codebook.toml": codebook}
