"""`better` and `suffixes` as keys of a plan."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pathdtr
from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.plans.prepare import prepare

CODEBOOK = """format = 3
panel = { waves = [1], person = "id", household = "home" }
households = { outcome = "quit" }
variables.a = { column = "a", codes = { 0 = 0, 1 = 1 } }
variables.quit = { column = "relapse", codes = { 0 = 1, 1 = 0 } }
variables.relapse = { column = "relapse", codes = { 0 = 0, 1 = 1 }, label = "Relapsed" }
"""
PANEL, STAGE = 'codebook = "codebook.toml"\n', 'stages = [{ treatment = "a" }]\n'


@pytest.fixture
def folder(tmp_path):
    rng = np.random.default_rng(1)
    people = pd.DataFrame({"id": range(600), "a": rng.integers(2, size=600)})
    people = people.assign(home=people.index // 2, relapse=1 * (rng.logistic(size=600) > people.a))
    people.to_csv(tmp_path / "people.csv", index=False)
    own = people.assign(quit=1 - people["relapse"]).set_index("home")
    own[::2].add_suffix("_w").join(own[1::2].add_suffix("_h")).to_csv(tmp_path / "couples.csv")
    (tmp_path / "codebook.toml").write_text(CODEBOOK)
    return tmp_path


def prepared(folder, text):
    (folder / "plan.toml").write_text(f"format = 3\n{STAGE}{text}")
    return prepare(
        folder / "plan.toml", folder / ("people.csv" if PANEL in text else "couples.csv")
    )


def fitted(folder, text):
    own = prepared(folder, text)
    own.findings.stop_on_problems()
    return fit_regime(own.setup, Runner(1), own.variants)


@pytest.mark.filterwarnings("ignore::pathdtr.PathdtrWarning")
@pytest.mark.parametrize(
    ("start", "best", "table"),
    [
        (f"{PANEL}[households]", "Relapsed: Neither", "members"),
        (f"{PANEL}[people]", "Adverse event: Relapsed: Yes", "effects"),
        ('[households]\nsuffixes = ["_w", "_h"]\nutility_weights = [2, 1]', "Neither", "members"),
    ],
)
def test_lower_is_the_fit_of_the_reversed_outcome(folder, start, best, table):
    lower = fitted(folder, f'{start}\noutcome = "relapse"\nbetter = "lower"')
    higher = fitted(folder, f'{start}\noutcome = "quit"')
    assert_frame_equal(lower.blips, higher.blips)
    assert lower.blips["estimate"][0] > 0
    assert len(lower.table(table))
    assert_frame_equal(*(fit.table(table).select_dtypes("number") for fit in (lower, higher)))
    assert best in " ".join(str(lower.summary()).split())


def test_both_are_stored_and_a_saved_rule_keeps_the_endings(folder):
    keys = 'outcome = "relapse"\nbetter = "lower"\nsuffixes = ["_w", "_h"]'
    fitted(folder, f"[households]\n{keys}").save(folder / "out")
    options = json.loads((folder / "out/results.json").read_text("utf-8"))["estimates"]["options"]
    assert (options["better"], options["suffixes"]) == ("lower", ["_w", "_h"])
    advice = pathdtr.load(folder / "out").recommend(pd.read_csv(folder / "couples.csv"))
    assert list(advice)[:2] == ["a_w", "a_h"]


def test_a_variant_inherits_better_or_changes_it(folder):
    variants = """variants = [
        { name = "Same", analysis = { balancing = "ipw" } },
        { name = "Other", households = { outcome = "quit", better = "higher" } },
    ]"""
    own = prepared(
        folder, f'{PANEL}{variants}\n[households]\noutcome = "relapse"\nbetter = "lower"'
    )
    assert [variant.question.options.better for variant in own.variants] == ["lower", "higher"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f'{PANEL}[households]\nsuffixes = ["_w", "_h"]', "has a codebook"),
        (f'{PANEL}[people]\nbetter = "less"', "better: should be 'higher' or 'lower'"),
        ('[households]\noutcome = "quit"', 'suffixes = ["_w", "_h"]'),
    ],
)
def test_mistakes_are_named(folder, text, message):
    assert message in " ".join(prepared(folder, text).findings.problems)
