"""A plan's and a codebook's phrases reach the report, and never describe something else."""

import numpy as np
import pandas as pd
import pytest

from pathdtr.cli import plan_commands
from pathdtr.report.text.phrases import Wording
from pathdtr.results.stored import Results

CODEBOOK = """format = 4
[panel]
layout = "wide"
waves = [1, 2]
person = "id"
[people]
outcome = "quit"
[variables]
smoker = { waves = [1], column = "smoker", codes = { 0 = 0, 1 = 1 } }
ecig = { waves = [1], column = "ecig", codes = { 0 = 0, 1 = 1 }, phrase = "vaping" }
quit = { waves = [2], column = "quit", codes = { 0 = 0, 1 = 1 }, phrase = "abstinence" }
tried = { waves = [2], column = "tried", codes = { 0 = 0, 1 = 1 }, phrase = "a quit attempt" }
"""
PLAN = """format = 4
codebook = "codebook.toml"
[phrases]
population = "adults"
conditions."smoker{wave}==1" = "still smoked"
policies."Treat everyone" = "every smoker vaped"
[[stages]]
treatment = "ecig1"
eligible = "smoker1 == 1"
[[variants]]
name = "Attempts"
role = "negative control"
people.outcome = "tried"
[[variants]]
name = "Relabelled"
variables.ecig.label = "Something else"
[[variants]]
name = "Smokers"
people.eligible = { smoker = 1 }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("phrases"), np.random.default_rng(1)
    people = pd.DataFrame(rng.integers(0, 2, (600, 4)), columns=["smoker", "ecig", "quit", "tried"])
    people.to_csv(folder / "people.csv", index_label="id")
    (folder / "codebook.toml").write_text(CODEBOOK)
    (folder / "plan.toml").write_text(PLAN)
    plan_commands.run(folder / "plan.toml", folder / "people.csv", folder / "out", 1, None)
    return Results.model_validate_json((folder / "out" / "results.json").read_bytes())


def test_each_phrase_reaches_its_gap(results):
    wording = Wording(results)
    assert (wording.population, wording.treatment) == ("adults", "vaping")
    assert wording.outcome == "abstinence at wave 2"
    assert wording.eligible(1) == "those who still smoked"
    assert wording.had("Treat everyone") == "had every smoker vaped"
    assert wording.had("Treat no one") == "had no one been treated"
    assert wording.definitions == []


def test_a_variant_keeps_no_phrase_for_what_it_changes(results):
    attempts, relabelled, smokers = results.description.variants
    assert (attempts.role, smokers.role) == ("negative control", "sensitivity analysis")
    assert Wording(results).variant(attempts) == "with a quit attempt at wave 2 as the outcome"
    assert (relabelled.phrases.treatment, relabelled.phrases.population) == ("", "adults")
    assert (smokers.phrases.treatment, smokers.phrases.population) == ("vaping", "")
    assert Wording(results).variant(smokers) == 'in the analysis "Smokers"'
