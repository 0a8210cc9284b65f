"""The variants are summed up by what each showed, and only where it is a check."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import pathdtr
from pathdtr.basics.thresholds import THRESHOLDS
from pathdtr.report.text.checks import variants_in_words
from pathdtr.results.conclusions import tallies
from pathdtr.results.stored import Headline, Interval, OverallTest, Variant


def headline(p, everyone=None):
    test = OverallTest(terms=6, p_every_term=p, p_shared=p, p_value=p)
    return Headline(overall=test, everyone=everyone)


def results_of(main, *others):
    variants = [Variant(name=name, headline=h) for name, h in zip("ABC", others, strict=False)]
    description = SimpleNamespace(variants=variants, headline=main)
    return SimpleNamespace(description=description, thresholds=THRESHOLDS)


@pytest.mark.parametrize(
    ("main", "others", "words"),
    [
        (0.5, [0.4, 0.6], "None showed evidence that treatment matters. None showed a clear gain"),
        (0.5, [0.4], "It did not show evidence that treatment matters."),
        (0.01, [0.02, 0.03], "All showed evidence that treatment matters. None showed a clear"),
        (0.01, [0.02, 0.5], "matters in 1, but not under: B."),
        (0.5, [0.01, 0.6], "only under: A. None showed a clear gain from the learned rule. With"),
        (0.01, [0.01, 0.5], "The one that could check it did not show evidence"),
        (0.01, [0.01, 0.02, 0.5], "in 1 of the 2 that could check it, but not under: C."),
        (0.01, [0.01, 0.02, 0.03], "All of the 2 that could check it showed evidence"),
        (0.01, [0.01, 0.02], "are the main analysis's own: A."),
    ],
)
def test_the_variants_are_summed_up_by_what_each_showed(main, others, words):
    assert words in variants_in_words(results_of(headline(main), *map(headline, others)))


def test_the_variants_say_which_way_treating_everyone_goes():
    harm = Interval(estimate=-0.2, se=0.05, lower=-0.3, upper=-0.1, p_value=0.001)
    results = results_of(headline(0.01, harm), headline(0.02, harm))
    assert [tally.claim for tally in tallies(results)] == ["effect", "gain", "harm"]
    assert "It showed harm from treating everyone" in variants_in_words(results)


def test_another_balancing_method_checks_only_the_rule():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.integers(2, size=1500), "x": rng.normal(size=1500)})
    table["y"] = 1 * (rng.random(1500) < 0.2 + 0.15 * table["a"])
    variants = {"ipw": {"balancing": "ipw"}, "crude": {"stages": pathdtr.Stage("a")}}
    stage = pathdtr.Stage("a", treatment_free="x", propensity="x")
    fit = pathdtr.dwpom(table, stage, "y", variants=variants, jobs=1)
    counted = {tally.claim: (tally.shown_by, tally.repeated_by) for tally in tallies(fit._results)}
    assert counted == {
        "effect": (["crude"], ["ipw"]),
        "gain": (["ipw", "crude"], []),
        "benefit": (["crude"], ["ipw"]),
    }
