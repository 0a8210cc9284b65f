"""Work out the decisions, and what was known at each: the history that its models adjust for."""

from dataclasses import dataclass, field

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.traits import usual_traits
from pathdtr.plans.drafts.measures import Named, Readings, find
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.drafts.survey import Measure, Survey


@dataclass
class Decision:
    treatment: Measure
    covariates: list[Measure] = field(default_factory=list)
    # The outcome's question as it stood at this decision, if people differed in it.
    status: Measure | None = None

    @property
    def wave(self) -> int:
        return self.treatment[1]


@dataclass
class History:
    """`wave_questions` are under the columns whose wave is in doubt."""

    decisions: list[Decision] = field(default_factory=list)
    outcome: Measure | None = None
    covariates: list[Measure] = field(default_factory=list)
    wave_questions: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def treatments(self) -> list[Measure]:
        return [decision.treatment for decision in self.decisions]

    @property
    def outcomes(self) -> list[Measure]:
        """The outcome, and its question at the decisions."""
        statuses = [decision.status for decision in self.decisions]
        return [measure for measure in (self.outcome, *statuses) if measure]

    @property
    def measures(self) -> list[Measure]:
        return list(dict.fromkeys([*self.treatments, *self.outcomes, *self.covariates]))


def history_of(survey: Survey, roles: Roles) -> tuple[History, Readings]:
    treatments = [find(name, survey) for name in roles.treatments]
    outcome = find(roles.outcome, survey) if roles.outcome else None
    if outcome and outcome.candidates:  # Whichever wave it is from, it follows every treatment.
        last = [(outcome.measures[0][0], max(survey.tables))]
        outcome = Named(measures=last, series=last, candidates=[])
    covariates = {name: find(name, survey) for name in roles.covariates}
    everything = [*treatments, *filter(None, [outcome]), *covariates.values()]
    readings = Readings(survey, (m for named in everything for m in named.series))

    history = History()
    if outcome:
        history.outcome = _asked(outcome.measures, readings)[-1]
    end = history.outcome[1] if history.outcome else max(survey.tables)
    _add_decisions(history, treatments, end, readings)
    if outcome:
        _add_statuses(history, outcome, end, readings)
    for written, named in covariates.items():
        is_pinned = ":" in written and written.casefold() != named.measures[0][0].casefold()
        _add_covariate(history, named, is_pinned, readings)
        _question_covariate(history, named, survey)
    return history, readings


def _asked(measures: list[Measure], readings: Readings) -> list[Measure]:
    """A long file has every column at every wave, blank where it was not asked."""
    return [measure for measure in measures if readings.was_asked(measure)] or measures


def _add_decisions(history: History, treatments: list[Named], end: int, readings: Readings) -> None:
    """A treatment gives a stage at each wave before the outcome's."""
    chosen: list[Measure] = []
    for named in treatments:
        asked = _asked(named.measures, readings)
        before = [measure for measure in asked if measure[1] < end] or asked[:1]
        varying = [measure for measure in before if readings.varies(measure)] or before
        kept = varying[:1]
        for measure in varying[1:]:
            if readings.changes(kept[-1], measure, in_anyone=True):
                kept.append(measure)
        if idle := [wave for column, wave in before if (column, wave) not in kept]:
            history.notes.append(
                f"{kept[0][0]} gives no stage at wave {listing(idle)}, where it is the same for "
                "everyone or the same as before."
            )
        if len(waves := [wave for wave in named.candidates if wave < end]) > 1:
            history.wave_questions[kept[0][0]] = _wave_question(kept[0], waves)
        chosen += kept
    if history.outcome and history.outcome[0] in [c for c, w in chosen if w == end]:
        raise PathdtrError(f"{history.outcome[0]} is both a treatment and the outcome. Change one.")
    history.decisions = [Decision(m) for m in sorted(dict.fromkeys(chosen), key=lambda m: m[1])]


def _add_statuses(history: History, outcome: Named, end: int, readings: Readings) -> None:
    at_wave = {m[1]: m for m in outcome.series if m[1] < end and readings.varies(m)}
    earlier: list[Measure] = []
    for decision in history.decisions:
        status = decision.status = at_wave.get(decision.wave)
        # Left out, an earlier status would confound the earlier treatment in this stage's model.
        # Once reached, an outcome may be for ever. Then the present status tells the earlier ones.
        decision.covariates += [
            measure
            for measure in earlier
            if measure != status and (not status or readings.varies_within(measure, status))
        ]
        if status and status not in earlier:
            earlier.append(status)


def _add_covariate(history: History, named: Named, is_pinned: bool, readings: Readings) -> None:
    """Each stage takes the latest value, and keeps those that the earlier stages took."""
    column, first_wave = first = _asked(named.measures, readings)[0]
    is_late = history.decisions and first_wave > history.decisions[-1].wave
    if is_late or first in (*history.treatments, history.outcome):
        raise PathdtrError(
            f"The covariate {column}, at wave {first_wave}, is not known before treatment. Leave "
            f"it out or, if that is the wrong wave, give the right one, as in {column}:1."
        )
    series = [first] + [
        measure
        for measure in named.series
        if measure[1] > first_wave
        and readings.varies(measure)
        and measure not in (*history.treatments, history.outcome)
    ]
    # A wide file's column has its wave in its name, so that value was asked for.
    taken = [first] if is_pinned or len(named.measures) == 1 or not history.decisions else []
    passed_over: list[Measure] = []
    for decision in history.decisions:
        if known := [measure for measure in series if measure[1] <= decision.wave]:
            if not taken or (known[-1] != taken[-1] and readings.changes(taken[-1], known[-1])):
                (passed_over if is_pinned else taken).append(known[-1])
            # One that is the same for everyone at the first wave may differ later.
            usable = [measure for measure in taken if readings.varies(measure)]
            decision.covariates += [m for m in usable if m not in decision.covariates]
    history.covariates += taken
    if passed_over:
        history.notes.append(
            f"{column} changes at later waves, but is taken only at wave {first_wave}, as you "
            "asked. A later stage that is not adjusted for its new value may be confounded."
        )
    elif len(taken) > 1:
        stages = listing(f"{name} at wave {wave}" for name, wave in taken[1:])
        history.notes.append(f"{column} changes, so later stages also adjust for {stages}.")
    elif len(series) == 1 and history.decisions and first_wave < history.decisions[-1].wave:
        history.notes.append(
            f"{column} was found at wave {first_wave} only. If it changes, add its later columns "
            "to --covariates."
        )


def _question_covariate(history: History, named: Named, survey: Survey) -> None:
    """Ask its wave if that could keep it out of a stage."""
    column = named.measures[0][0]
    if not (named.candidates and history.decisions and survey.numbering):
        return
    has_number = any(map(str.isdecimal, column))
    if not has_number and column in usual_traits(survey.table_at(0).header):
        return
    # With one decision, the user has said all that matters: that it came before.
    if has_number or history.decisions[0].wave < history.decisions[-1].wave:
        history.wave_questions[column] = _wave_question(named.measures[0], named.candidates)


def _wave_question(measure: Measure, candidates: list[int]) -> str:
    column, wave = measure
    return (
        f"When was {column} measured? Candidates: {listing(candidates, 20)}. For any but {wave}, "
        f"draft again with {column}:WAVE."
    )
