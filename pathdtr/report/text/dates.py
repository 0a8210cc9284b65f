"""The waves' dates and the length of follow-up, where a codebook gives its `fieldwork`.

Synthetic data have no dates, so theirs are said to be those of the study that they imitate.
"""

from pathdtr.report.text.labels import in_words
from pathdtr.report.text.numbers import written
from pathdtr.report.text.strategies import decision_waves
from pathdtr.results.stored import Results

# The calendar module would give these in the computer's own language.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_IMITATED = "the study that these synthetic data imitate"


def _periods(results: Results) -> dict[int, int]:
    """The outcome's wave, under that of each time zero. Empty unless all of them have dates."""
    provenance, starts, waves = (
        results.provenance,
        results.estimates.starts,
        decision_waves(results),
    )
    periods = {}
    if starts and provenance.trial_ends.keys() >= set(starts):
        periods = {start: provenance.trial_ends[start] for start in starts}
    elif waves and provenance.outcome_wave is not None:
        periods = {waves[0]: provenance.outcome_wave}
    return periods if provenance.fieldwork.keys() >= {*periods, *periods.values()} else {}


def _in_months(date: str) -> int:
    """From "2013-09", the months since January of the year 0."""
    year, month = map(int, date.split("-"))
    return 12 * year + month - 1


def _date_in_words(date: str) -> str:
    year, month = divmod(_in_months(date), 12)
    return f"{_MONTHS[month]} {year}"


def fieldwork_sentence(results: Results) -> str:
    """From the first time zero to the last outcome. Empty if that is not known."""
    if not (periods := _periods(results)):
        return ""
    spans = [
        f"from {_date_in_words(first)} to {_date_in_words(last)} (wave {wave})"
        for wave, (first, last) in sorted(results.provenance.fieldwork.items())
        if min(periods) <= wave <= max(periods.values())
    ]
    opening = f"In {_IMITATED}, data" if results.provenance.synthetic else "Data"
    return f"{opening} were collected {in_words(spans)}."


def months_of_follow_up(results: Results) -> str:
    """As in "about 12 to 15 months". Empty if that is not known."""
    midpoints = {
        wave: sum(map(_in_months, months)) / 2
        for wave, months in results.provenance.fieldwork.items()
    }
    lengths = [midpoints[end] - midpoints[start] for start, end in _periods(results).items()]
    if not lengths or min(lengths) <= 0:
        return ""
    months = " to ".join(dict.fromkeys(written(each(lengths), 0) for each in (min, max)))
    return f"about {months} month{'s' * (months != '1')}"


def length_of_follow_up(results: Results) -> str:
    """The same, with how it was measured."""
    months = months_of_follow_up(results)
    where = f" in {_IMITATED}" if results.provenance.synthetic else ""
    return months and f"{months} between the waves' midpoints{where}"
