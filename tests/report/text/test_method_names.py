"""The report has words and a style for everything that can be estimated."""

from pathdtr.estimation.methods.balancing import METHODS
from pathdtr.estimation.methods.pseudo_utilities import PSEUDO_UTILITIES
from pathdtr.report.figures.colours import METHOD_STYLES
from pathdtr.report.text.method_names import BALANCING, PSEUDO_UTILITY_PHRASES


def test_every_method_has_a_style_and_words_of_its_own():
    assert len({BALANCING[method].title for method in METHODS}) == len(METHODS)
    assert len({BALANCING[method].phrase for method in METHODS}) == len(METHODS)
    assert len({METHOD_STYLES[method] for method in METHODS}) == len(METHODS)


def test_every_pseudo_utility_has_a_phrase():
    assert PSEUDO_UTILITY_PHRASES.keys() == PSEUDO_UTILITIES.keys()
