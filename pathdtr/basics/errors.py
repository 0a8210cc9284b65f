"""The error and warning that users see, and helpers for wording them."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

# All but the line break, with the marks that reorder the text around them.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_ILLEGAL = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class PathdtrError(ValueError):
    """Input that pathdtr can't use. The message gives the problem, culprit and remedy.

    It is a `ValueError`.

    Examples
    --------
    >>> import pathdtr
    >>> try:
    ...     pathdtr.Stage("vapes", eligible="smoker = 1")
    ... except pathdtr.PathdtrError as error:
    ...     print(error)
    In the condition 'smoker = 1', write == for equals, & for and, and | for or.
    """


class FitError(PathdtrError):
    """A model that can't be estimated from these data, in the full sample or a replicate.

    It is a `PathdtrError`.

    Examples
    --------
    Here x predicts y perfectly (separation), so its log odds ratio is infinite.

    >>> import pandas as pd, pathdtr
    >>> separated = pd.DataFrame({"x": [0, 1] * 20, "y": [0, 1] * 20})
    >>> try:
    ...     pathdtr.ordinal_regression("y ~ x", separated)
    ... except pathdtr.FitError as error:
    ...     print("separation" in str(error))
    True
    """


class SettingsError(PathdtrError):
    """A fault in what the user wrote. Its message quotes nothing from the data."""


class PathdtrWarning(UserWarning):
    """Something to know before trusting a result.

    It is a `UserWarning`. `Fit.warnings` lists those of a fit, whether or not they were shown.

    Examples
    --------
    A script can stop at the first one.

    >>> import warnings, pathdtr
    >>> warnings.simplefilter("error", pathdtr.PathdtrWarning)
    """


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, and cut a long list short."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def nearest(name: str, known: Iterable[object]) -> list[str]:
    """Find up to three known names that look like `name`, ignoring case."""
    by_lower = {str(item).lower(): str(item) for item in known}
    return [by_lower[match] for match in get_close_matches(name.lower(), by_lower, 3, 0.6)]


def suggestion(name: str, known: Iterable[object]) -> str:
    """Give a sentence, with a leading space, that offers the nearest names, if any."""
    near = nearest(name, known)
    return f" Nearest: {listing(near)}." if near else ""


def visible(text: str) -> str:
    """Spell out each control character, as in \\x1b."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


@contextmanager
def about_settings() -> Iterator[None]:
    """Mark the errors of work that sees no data, so that a report may quote them."""
    try:
        yield
    except PathdtrError as error:
        raise SettingsError(str(error)) from None


def warn(messages: Iterable[str]) -> None:
    """Warn whoever called the public function that calls this."""
    for message in messages:
        warnings.warn(message, PathdtrWarning, stacklevel=3)


def quotable(error: PathdtrError) -> str:
    """What a report may say of an error. Any other kind may give counts or values of the data."""
    if isinstance(error, FitError | SettingsError):
        return " ".join(str(error).split("\n")[0].split())
    return "The reason may quote the data, so only `pathdtr check` and the run's messages give it."


def printable(text: str) -> str:
    """Without the characters that a workbook or a Word document can't hold."""
    return _ILLEGAL.sub(" ", text)
