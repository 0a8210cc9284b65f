"""Household treatment regimes from survey panels, by dWPOM."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathdtr.api.dwpom import dwpom
    from pathdtr.api.fit import Fit, load
    from pathdtr.api.ordinal_regression import ordinal_regression
    from pathdtr.api.read_panel import read_panel
    from pathdtr.api.unaware import interference_unaware
    from pathdtr.basics.errors import FitError, PathdtrError, PathdtrWarning
    from pathdtr.data.files.formats import read_table
    from pathdtr.estimation.stages.stage import Stage
    from pathdtr.survey.design import SurveyDesign

# Each name is imported when first used, so that `pathdtr --help` doesn't wait for pandas.
_HOMES = {
    "Fit": "api.fit",
    "FitError": "basics.errors",
    "PathdtrError": "basics.errors",
    "PathdtrWarning": "basics.errors",
    "Stage": "estimation.stages.stage",
    "SurveyDesign": "survey.design",
    "dwpom": "api.dwpom",
    "interference_unaware": "api.unaware",
    "load": "api.fit",
    "ordinal_regression": "api.ordinal_regression",
    "read_panel": "api.read_panel",
    "read_table": "data.files.formats",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("pathdtr")
    if name not in _HOMES:
        raise AttributeError(f"module 'pathdtr' has no attribute '{name}'")
    return getattr(import_module(f"pathdtr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
