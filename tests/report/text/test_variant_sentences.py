"""Each variant gives its own estimate, read according to its role."""

import numpy as np
import pandas as pd
import pytest

import pathdtr
from pathdtr.report.text.variants import contrary_sentences, variant_sentence, weakens
from pathdtr.results.conclusions import repeats_main
from pathdtr.results.stored import Interval


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"a": rng.integers(2, size=1500), "x": rng.normal(size=1500)})
    table["y"] = 1 * (rng.random(1500) < 0.2 + 0.15 * table["a"])
    table["unrelated"] = np.where(table.groupby("a").cumcount() % 3, 0, 1)
    variants = {
        "ipw": {"balancing": "ipw"},
        "crude": {"stages": pathdtr.Stage("a")},
        "null": {"outcome": "unrelated"},
    }
    stage = pathdtr.Stage("a", treatment_free="x", propensity="x")
    return pathdtr.dwpom(table, stage, "y", variants=variants, jobs=1)._results


def test_another_balancing_method_is_no_check(results):
    variants = results.description.variants
    assert [repeats_main(results, variant) for variant in variants] == [True, False, False]
    assert "no check" in variant_sentence(results, variants[0])


def test_a_variant_gives_its_own_estimate(results):
    crude = results.description.variants[1]
    difference = crude.headline.everyone
    numbers = (100 * x for x in (difference.estimate, difference.lower, difference.upper))
    expected = "{:.1f} percentage points (95% CI {:.1f} to {:.1f}; ".format(*numbers)
    assert expected in variant_sentence(results, crude)
    # With no covariate, the variant's ratio is the main analysis's crude one.
    rows = results.tables["evaluators"]
    ratio = next(row["ratio"] for row in rows if row["evaluator"] == "crude")
    assert f"risk ratio {ratio:.2f}, " in variant_sentence(results, crude)


@pytest.mark.parametrize(
    ("number", "role", "words"),
    [
        (1, "negative control", "suggests bias"),
        (2, "negative control", "compatible with the null"),
        (1, "comparison", "For comparison only"),
    ],
)
def test_a_role_says_how_to_read_it(results, number, role, words):
    variant = results.description.variants[number].model_copy(update={"role": role})
    assert words in variant_sentence(results, variant)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("points", "is_contrary"),
    [
        ((2, -1, 5), True),
        ((-4, -7, -1), True),
        ((5, -1, 11), False),  # Only less precise.
        ((2, 1, 3), False),  # Smaller, but shown.
        ((2, -30, 34), False),  # Uninformative.
    ],
)
def test_only_a_variant_that_contradicts_the_effect_weakens_it(sign, points, is_contrary):
    def interval(*numbers):
        estimate, *limits = (sign * number / 100 for number in numbers)
        lower, upper = sorted(limits)
        return Interval(estimate=estimate, se=None, lower=lower, upper=upper, p_value=None)

    assert weakens(interval(5, 3, 7), interval(*points)) == is_contrary


@pytest.mark.parametrize(
    ("number", "role", "words"),
    [
        (1, "negative control", "suggests bias"),
        (2, "sensitivity analysis", "percentage points (95% CI -"),
        (1, "sensitivity analysis", None),
        (2, "negative control", None),
        (2, "comparison", None),
    ],
)
def test_what_is_contrary_depends_on_the_role(results, number, role, words):
    variant = results.description.variants[number].model_copy(update={"role": role})
    description = results.description.model_copy(update={"variants": (variant,)})
    sentences = contrary_sentences(results.model_copy(update={"description": description}))
    assert [words in sentence for sentence in sentences] == ([True] if words else [])
