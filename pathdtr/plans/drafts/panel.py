"""Draft the codebook and the plan of a survey with a row for each person."""

from dataclasses import dataclass, field

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.members import PAIR, PERSON
from pathdtr.data.files.settings import CHOOSE
from pathdtr.data.panel.codebook import name_at_wave
from pathdtr.data.panel.delivery import Table
from pathdtr.plans.drafts.follow_up import FollowUp, follow_up_of
from pathdtr.plans.drafts.history import History, history_of
from pathdtr.plans.drafts.lines import OPENING, Draft, ask, comment, guess, line, section
from pathdtr.plans.drafts.measures import Readings, find
from pathdtr.plans.drafts.names import variable_name
from pathdtr.plans.drafts.phrases import phrase_lines
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.drafts.stages import (
    StageDraft,
    better_line,
    stage_lines,
    stage_notes,
    undated_covariates,
)
from pathdtr.plans.drafts.survey import Doubt, Measure, Survey
from pathdtr.plans.drafts.variables import TREATED, Contents, coding_lines
from pathdtr.plans.drafts.weights import Design, design_columns, find_design

# With no column named, this many are drafted.
_MOST_UNNAMED = 20
_ATTRITION = (
    "CONFIRM: if these weights allow for dropout, add allow_for_attrition = true. If not, use the "
    "first wave's, and give each stage a `censoring` model."
)
_NO_LABEL = "The file has no label. Write what the report's tables should call it."
_LAYOUTS = {
    "waves": "each file has a row for each person.",
    "long": "there is a row for each person and wave.",
    "wide": "the numbers in the columns' names are waves.",
}


@dataclass
class _Variable:
    name: str
    waves: list[int] = field(default_factory=list)
    one_is: str = ""
    contents: Contents = field(default_factory=Contents)

    def at(self, wave: int) -> str:
        return name_at_wave(self.name, wave) if len(self.waves) > 1 else self.name


def panel_draft(survey: Survey, roles: Roles, reading: list[str], in_folder: bool) -> Draft:
    """`reading` has the lines of the options that the files were read with."""
    history, readings = history_of(survey, roles)
    variables = _variables(survey, history, readings)
    waves = sorted({w for variable in variables.values() for w in variable.waves} or survey.tables)
    if "order" in survey.questions:  # The user's order may put any of them first.
        waves = list(survey.tables)
    members = PERSON if roles.single_people or not survey.household else PAIR
    outcome = variables[history.outcome[0]].at(history.outcome[1]) if history.outcome else ""
    design, weights, files = _weights(survey, waves, list(variables))
    follow_up = follow_up_of(history, readings)
    # The survey's own weights may already allow for the loss, which only the user can say.
    stages = _stages(survey, history, variables, [] if weights else follow_up.predictors)
    if weights and follow_up.predictors:
        weights.append(comment(_ATTRITION))
    # In a wide file each wave's column is a variable of its own, so none can be carried forward.
    is_absorbing = bool(follow_up.event and len(variables[follow_up.event].waves) > 1)
    if in_folder:
        files += _file_lines(survey, waves)

    sample = [line("outcome", outcome) if outcome else ask("outcome", "A 0/1 variable.")]
    if members is PAIR:
        sample += [
            comment("CONFIRM: anyone may be in a pair. To limit that: eligible = { adult = 1 }"),
            guess("larger", "first_two", 'the first two of a larger household; or "exclude" it.'),
        ]
    codebook = [
        *OPENING,
        line("title", "", "The study's name, for the manuscript."),
        line("citation", "", "Where its data are held."),
        line("unconfirmed", list(variables), "The report warns of these until you remove them."),
        *section("[panel]", _panel_lines(survey, waves)),
        *section("[files]", reading),
        *section("[weights]", weights),
        *section(f"[{members.units}]", sample),
    ]
    for column, variable in variables.items():
        codebook += _variable_lines(column, variable, history, is_dated=len(waves) > 1)
        if is_absorbing and column == follow_up.event:
            codebook.append(guess("absorbing", True, "people's rows stop once this is 1."))
    plan = [
        *OPENING,
        line("codebook", "codebook.toml"),
        *section("[files]", files),
        *section(f"[{members.units}]", [better_line(outcome)]),
        *section("[design]", design.plan_lines(renamed=True)),
        *phrase_lines(stages),
        *stage_lines(stages, members),
    ]
    notes = [*_layout_notes(survey, roles), *history.notes, *stage_notes(stages), design.note]
    notes += _follow_up_notes(follow_up, is_absorbing, has_weights=bool(weights))
    return Draft.of({"plan.toml": plan, "codebook.toml": codebook}, notes)


def _stages(
    survey: Survey,
    history: History,
    variables: dict[str, _Variable],
    censoring: list[list[Measure]],
) -> list[StageDraft]:
    """`censoring` has the variables of each stage's censoring model, or is empty."""

    def name(measure: Measure) -> str:
        return variables[measure[0]].at(measure[1])

    undated = []
    if len(survey.tables) == 1:
        columns = [column for column, _ in history.covariates]
        undated = undated_covariates(survey.table_at(1).header, columns, len(history.decisions))
    return [
        StageDraft(
            treatment=name(decision.treatment),
            covariates=list(map(name, decision.covariates)),
            status=name(decision.status) if decision.status else None,
            undated=[variables[column].name for column in undated],
            censoring=list(map(name, censoring[position])) if censoring else None,
            is_ordered=variables[decision.treatment[0]].contents.treatment_levels() is not None,
        )
        for position, decision in enumerate(history.decisions)
    ]


def _follow_up_notes(follow_up: FollowUp, is_absorbing: bool, has_weights: bool) -> list[str]:
    notes = []
    if follow_up.event:
        remedy = (
            "so it is drafted as an absorbing event: they keep it as their outcome."
            if is_absorbing
            else "so they would be left out. Make its waves one variable, with absorbing = true."
        )
        notes.append(f"People's rows stop at one answer to {follow_up.event}, {remedy}")
    if follow_up.predictors:
        remedy = (
            "See the codebook's [weights]."
            if has_weights
            else "So each stage has a `censoring` model, to weight those who stay."
        )
        notes.append(f"About {follow_up.share_lost:.0%} are lost before the outcome. {remedy}")
    return notes


def _first_columns(survey: Survey) -> list[Measure]:
    """For a user who has yet to name any."""
    headers = [table.header for table in dict.fromkeys(survey.tables.values())]
    apart = {*survey.structural, *survey.identifying}
    apart |= {n for header in headers for names in design_columns(header).values() for n in names}
    apart = {name.casefold() for name in apart}
    columns = {n.casefold(): n for header in headers for n in header.names}
    names = [name for folded, name in columns.items() if folded not in apart][:_MOST_UNNAMED]
    return [measure for name in names for measure in find(name, survey).measures]


def _variables(survey: Survey, history: History, readings: Readings) -> dict[str, _Variable]:
    sources = dict.fromkeys(history.measures, readings)
    if not (history.decisions and history.outcome):
        unnamed = [m for m in _first_columns(survey) if m[0] not in dict(history.measures)]
        sources |= dict.fromkeys(unnamed, Readings(survey, unnamed))
    variables: dict[str, _Variable] = {}
    for (column, wave), source in sorted(sources.items(), key=lambda item: item[0][1]):
        name = variable_name(column, [variable.name for variable in variables.values()])
        variable = variables.setdefault(column, _Variable(name))
        variable.waves.append(wave)
        header = survey.table_at(wave).header
        variable.contents.add(
            source.cells[column, wave], header, source.declared_missing[column, wave]
        )
    for column, _ in history.treatments:
        variables[column].one_is = TREATED
    for column, _ in history.outcomes:
        variables[column].one_is = "having the outcome"
    return variables


def _variable_lines(
    column: str, variable: _Variable, history: History, is_dated: bool
) -> list[str]:
    is_named = column in dict(history.measures)
    if not is_named:
        variable.contents.withhold_if_like_identifiers()
    if not (coding := coding_lines(variable.contents, variable.one_is)):
        problem = f"{column} holds dates, or text that may identify people, so it is no variable."
        if is_named:
            raise PathdtrError(f"{problem} Recode it, or leave it out.")
        return ["", comment(f"{problem} If it holds categories, name it in --covariates.")]
    label = variable.contents.label
    lines = [line("column", column), line("label", label or column, "" if label else _NO_LABEL)]
    if column in history.wave_questions:
        lines.append(ask("wave", history.wave_questions[column]))
    elif is_dated:
        key, when = ("waves", variable.waves) if variable.waves[1:] else ("wave", variable.waves[0])
        lines.append(guess(key, when, "when it was measured."))
    return section(f"[variables.{variable.name}]", lines + coding)


def _panel_lines(survey: Survey, waves: list[int]) -> list[str]:
    def settled(key: Doubt, value: object, meaning: str) -> list[str]:
        if key in survey.questions:
            return [ask(key, survey.questions[key])]
        return [guess(key, value, meaning)] if value else []

    person = survey.person[0] if len(survey.person) == 1 else survey.person
    lines = [
        *settled("layout", survey.layout, _LAYOUTS[survey.layout]),
        line("waves", waves),
        *settled("wave_column", survey.wave_column, "each row's wave."),
    ]
    if survey.times and "order" in survey.questions:
        lines.append(line("times", dict.fromkeys(waves, CHOOSE), survey.questions["order"]))
    elif survey.times:
        lines.append(guess("times", {w: survey.times[w] for w in waves}, "each wave's time."))
    return [
        *lines,
        *settled("person", person, "what tells one person from another."),
        *settled("household", survey.household, "what people who live together share."),
    ]


def _file_lines(survey: Survey, waves: list[int]) -> list[str]:
    if survey.layout != "waves":
        return [guess("data", survey.table_at(waves[0]).name, "its file.")]
    if "order" in survey.questions:
        question = survey.questions["order"]
        return [ask(wave, f"Which file is wave {wave}? {question}") for wave in waves]
    return [guess(wave, survey.table_at(wave).name, "its file.") for wave in waves]


def _weights(
    survey: Survey, waves: list[int], taken: list[str]
) -> tuple[Design, list[str], list[str]]:
    """The design, its lines in the codebook's [weights], and those in the plan's [files]."""
    # The last wave's weights are those that allow for dropout.
    sources: list[Table] = [*survey.weight_files[::-1], *map(survey.table_at, waves[::-1])]
    source = next((t for t in sources if design_columns(t.header, taken)), sources[0])
    design = find_design(source, taken)
    lines = design.codebook_lines()
    if source not in survey.weight_files:
        if lines:
            wave = max(wave for wave in waves if survey.table_at(wave) is source)
            lines.append(guess("wave", wave, "the wave whose rows hold the weights."))
        return design, lines, []
    if len(survey.weight_files) == 1:
        return design, lines, [guess("weights", source.name, "the weights that suit these waves.")]
    names = listing(f'"{table.name}"' for table in survey.weight_files[::-1])
    question = (
        f"Which file's weights suit these waves? Candidates: {names}. The codebook's [weights] "
        "has the first one's columns."
    )
    return design, lines, [ask("weights", question)]


def _layout_notes(survey: Survey, roles: Roles) -> list[str]:
    person = " + ".join(survey.person)
    waves = listing(survey.times.values() or survey.tables)
    if survey.layout == "long":
        layout = (
            f"The layout is long: a row for each {person} at each {survey.wave_column} ({waves})."
        )
    elif survey.layout == "wide":
        layout = f"The layout is wide: a row for each {person}, with waves {waves} in the names."
    elif len(survey.tables) > 1:
        files = listing(f"{wave} is {table.name}" for wave, table in survey.tables.items())
        layout = f"Each file is a wave, linked by {person}: {files}."
    else:
        layout = "There is one wave, and each row is a different person."
    is_settled = not survey.questions.keys() - {"household"}
    notes = [layout, *survey.notes] if is_settled else list(survey.notes)
    if not (survey.household or roles.single_people):
        notes.append("No household identifier was found, so people are single.")
    return notes
