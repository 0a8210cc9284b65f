"""Household treatment regimes from survey panels, by dWPOM."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pathdtr.basics.errors import FitError, PathdtrError, PathdtrWarning
    from pathdtr.files.formats import read_table
    from pathdtr.interface.dwpom import dwpom
    from pathdtr.interface.fit import Fit, load
    from pathdtr.interface.ordinal_regression import ordinal_regression
    from pathdtr.interface.read_panel import read_panel
    from pathdtr.interface.unaware import interference_unaware
    from pathdtr.stages.stage import Stage
    from pathdtr.survey.design import SurveyDesign

# Each name is imported when first used, so that `pathdtr --help` doesn't wait for pandas.
_HOMES = {
    "Fit": "interface.fit",
    "FitError": "basics.errors",
    "PathdtrError": "basics.errors",
    "PathdtrWarning": "basics.errors",
    "Stage": "stages.stage",
    "SurveyDesign": "survey.design",
    "dwpom": "interface.dwpom",
    "interference_unaware": "interface.unaware",
    "load": "interface.fit",
    "ordinal_regression": "interface.ordinal_regression",
    "read_panel": "interface.read_panel",
    "read_table": "files.formats",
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
