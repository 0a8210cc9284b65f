"""A table's own endings, and an outcome that is better when lower."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathdtr
from pathdtr import PathdtrError, Stage

STAGE = Stage("a", "x_s + x_r + z_h", blip="z", propensity="x + z")
SYMMETRIC = Stage("a", "x_h + z_h", blip="z", propensity="x + z")
TABLES = ("members", "overall", "effects", "tests", "contrasts")


@pytest.fixture(scope="module")
def couples():
    rng, columns = np.random.default_rng(1), {}
    for end in ("_s", "_r"):
        x, z, a = rng.normal(size=400), rng.integers(2, size=400), rng.integers(2, size=400)
        quit_ = 1 * (rng.logistic(size=400) < x / 2 + a * (2 * z - 0.5))
        own = {"x": x, "z": z, "a": a, "quit": quit_, "relapse": 1 - quit_}
        columns |= {name + end: values for name, values in own.items()}
    table = pd.DataFrame(columns)
    return table.assign(
        quits=table["quit_s"] + table["quit_r"], relapses=table["relapse_s"] + table["relapse_r"]
    )


def assert_same(fit, other, tables):
    assert_frame_equal(*(own.blips.select_dtypes("number") for own in (fit, other)))
    for name in tables:
        found, expected = (own.table(name).select_dtypes("number") for own in (fit, other))
        assert len(found)
        # Only where lower is better is there an adverse event, with a ratio of its own.
        assert_frame_equal(found.drop(columns=found.filter(like="event_").columns), expected)


@pytest.mark.parametrize("imputations", [None, 2])
def test_lower_is_the_fit_of_the_reversed_outcome(couples, imputations):
    table = couples.assign(x_s=couples["x_s"].mask(couples.index < 30 * bool(imputations)))
    options = {"imputations": imputations, "policies": {"some": "z == 1"}}
    lower = pathdtr.dwpom(table, STAGE, "relapses", better="lower", **options)
    tables = ["members"] if imputations else TABLES
    assert_same(lower, pathdtr.dwpom(table, STAGE, "quits", **options), tables)
    advice = lower.recommend(couples)
    assert list(advice)[-3:] == ["probability_2", "probability_1", "probability_0"]
    assert "relapses = 0" in str(lower.summary())


def test_lower_reverses_a_persons_ordered_factor(couples):
    levels = pd.Categorical.from_codes(couples["relapses"], ["none", "mild", "severe"], True)
    table = pd.DataFrame({"a": couples["a_s"], "pain": levels, "ease": couples["quits"]})
    lower = pathdtr.dwpom(table, Stage("a"), "pain", better="lower")
    assert_same(lower, pathdtr.dwpom(table, Stage("a"), "ease"), ["overall", "effects"])
    assert "pain = none" in str(lower.summary())


def respelled(text, endings):
    return re.sub(r"_[srh]\b", lambda end: dict(zip("srh", endings, strict=True))[end[0][1]], text)


@pytest.mark.parametrize(
    ("endings", "stage", "options"),
    [
        (("_w", "_h", "_sum"), STAGE, {"subgroups": ["z"]}),
        (("_H", "_W", "_sum"), SYMMETRIC, {"symmetric": True}),
        (("_r", "_s", "_h"), STAGE, {"relabellings": 2}),
    ],
)
def test_own_endings_change_only_names(couples, endings, stage, options):
    table = couples.rename(columns=lambda name: respelled(name, endings))
    own = replace(stage, treatment_free=respelled(stage.treatment_free, endings))
    fit = pathdtr.dwpom(table, own, "quits", suffixes=endings[:2], **options)
    usual = pathdtr.dwpom(couples, stage, "quits", **options)
    assert_same(fit, usual, ["members"])
    expected = usual.recommend(couples).rename(columns=lambda name: respelled(name, endings))
    assert_frame_equal(fit.recommend(table), expected)


def test_a_husbands_column_is_never_made_up_as_a_sum(couples):
    table = couples.assign(a_w=couples["a_s"], a_h=couples["a_r"], x_w=couples["x_s"])
    with pytest.raises(PathdtrError, match="no column x_h"):
        pathdtr.dwpom(table, Stage("a", "x_h"), "quits", suffixes=["_w", "_h"])
    with pytest.raises(PathdtrError, match="id_w' is an identifier"):
        pathdtr.dwpom(
            table.assign(id_w=table.index), Stage("a", "id_w"), "quits", suffixes=["_w", "_h"]
        )


@pytest.mark.parametrize(
    "options",
    [
        {"better": "low"},
        *(
            {"suffixes": ends}
            for ends in ("wh", ["_w"], ["_w", "_W"], ["", "_p"], ["male", "female"])
        ),
    ],
)
def test_bad_choices_are_named(couples, options):
    with pytest.raises(PathdtrError, match=next(iter(options))):
        pathdtr.dwpom(couples, STAGE, "quits", **options)


def test_single_people_take_no_endings(couples):
    with pytest.raises(PathdtrError, match="suffixes can't apply"):
        pathdtr.dwpom(couples.assign(a=couples["a_s"]), Stage("a"), "quits", suffixes=["_w", "_h"])
