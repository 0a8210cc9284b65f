"""Put notes in sentences: one for each cause, the gravest first. note_kinds.py has their words."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

from pathdtr.basics.errors import listing
from pathdtr.basics.members import PAIR
from pathdtr.basics.notes import Note
from pathdtr.report.text.labels import WHO, Labels, Who, in_words, stages_in_words, who_of
from pathdtr.report.text.note_kinds import KINDS
from pathdtr.report.text.numbers import p_equals
from pathdtr.results.stored import Results

DOUBTS_OF_INPUT = tuple(name for name, kind in KINDS.items() if kind.doubts_input)
FOR_THE_ANALYST = tuple(name for name, kind in KINDS.items() if kind.for_the_analyst)

_GROUPS_OF_PEOPLE = {"(0)": "the untreated", "(1)": "the treated"}
_MOST_COVARIATES, _MOST_LISTED = 4, 12


def sentences(
    notes: Iterable[Note],
    who: Who = WHO[PAIR.unit],
    label: Callable[[str], str] = str,
    remedies: bool = True,
) -> list[str]:
    """One for each cause, however many stages it affects. `label` puts a covariate in words."""
    gravest_first = list(KINDS)
    causes: dict[Hashable, list[Note]] = {}
    for note in sorted(notes, key=lambda note: gravest_first.index(note.kind)):
        cause = note.kind if note.stage or KINDS[note.kind].merged else repr(note)
        causes.setdefault(cause, []).append(note)
    return [_sentence(alike, who, label, remedies) for alike in causes.values()]


def _sentence(notes: list[Note], who: Who, label: Callable[[str], str], with_remedy: bool) -> str:
    """The sentence of some notes that are all of one kind."""
    facts: dict[str, Any] = who._asdict()
    facts["plan"] = "path_pairs" if who.paired else "path_people"
    for key in notes[0].facts:
        facts[key] = _fact_in_words(key, _distinct_values(notes, key), who, label)

    kind = KINDS[notes[0].kind]
    text = kind.problem.format(**facts)
    if with_remedy and kind.remedy:
        text += " " + kind.remedy.format(**facts)
    if stages := [note.stage for note in notes if note.stage]:
        return f"{stages_in_words(stages).capitalize()}: {text}"
    return text


def _distinct_values(notes: list[Note], key: str) -> list[Any]:
    values: list[Any] = []
    for note in notes:
        fact = note.facts[key]
        values += fact if isinstance(fact, tuple) else [fact]
    return list(dict.fromkeys(values))


def _fact_in_words(key: str, values: list[Any], who: Who, label: Callable[[str], str]) -> Any:
    """A single number stays a number, for its template to format."""
    if key == "configurations" and not who.paired:
        return in_words([_people_in(name) for name in values])
    if key == "covariates":
        return "; ".join(label(name) for name in values[:_MOST_COVARIATES])
    if key == "p_value":
        return p_equals(min(values))
    return values[0] if len(values) == 1 else listing(values, _MOST_LISTED)


def sentences_about(results: Results, notes: Iterable[Note], remedies: bool = True) -> list[str]:
    return sentences(notes, who_of(results), Labels(results).column, remedies)


def warnings_of(results: Results) -> list[str]:
    """A penalty on one table is said on that table's sheet alone."""
    notes = [note for note in results.notes if note.kind != "table penalised"]
    return sentences_about(results, notes)


def _people_in(configuration: str) -> str:
    """An ordered treatment's configuration is a level's name in brackets."""
    return _GROUPS_OF_PEOPLE.get(configuration, f'those with "{configuration[1:-1]}"')
