"""A drafted stage is adjusted for what was known by then, and for nothing later."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from drafting import choose, confounded_waves, drafted
from support import refusal

import pathdtr
from pathdtr.basics.phrases import Phrases
from pathdtr.data.files.common import ReadOptions
from pathdtr.plans.drafts.draft import draft
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.prepare import prepare

CHOOSE = "<choose>"


def write(folder, waves, form):
    """The data, and the roles that a user would name."""
    (data := folder / "data").mkdir()
    if form == "long":
        pd.concat(w.assign(wave=k) for k, w in enumerate(waves, 1)).to_csv(data / "all.csv")
        return data, (["therapy"], "well", ["sex", "age", "stress"])
    if form == "wide":
        dated = [wave.set_index("id").add_suffix(str(k)) for k, wave in enumerate(waves, 1)]
        pd.concat(dated, axis=1).to_csv(data / "all.csv")
        return data, (["therapy1", "therapy2"], "well3", ["sex1", "age1", "stress1"])
    for k, wave in enumerate(waves, 1):
        wave.set_index("id").add_prefix(f"R0{k}_").to_csv(data / f"wave{k}.csv")
    return data, (["R01_therapy", "R02_therapy"], "R03_well", ["R01_sex", "R01_age", "R01_stress"])


@pytest.mark.parametrize("form", ["long", "wide", "waves"])
def test_a_drafted_plan_finds_no_effect_where_a_changing_covariate_confounds(tmp_path, form):
    data, roles = write(tmp_path, confounded_waves(np.random.default_rng(0), 3000), form)
    for name, text in draft(data, Roles(*roles), ReadOptions()).texts.items():
        (tmp_path / name).write_text(text, "utf-8")
    choose(tmp_path, better='"higher"')
    prepared = prepare(tmp_path / "plan.toml", data, with_models=False)
    first, second = prepared.stages
    # Sex is fixed and age keeps step, so stage 2 adds only the new stress and the first treatment.
    assert [len(stage.variables("propensity")) for stage in (first, second)] == [3, 5]
    assert second.blip == first.treatment
    fit = pathdtr.dwpom(prepared.table, prepared.stages, inference="bootstrap", resamples=30)
    assert (fit.blips["estimate"].abs() < 3 * fit.blips["se"]).all()
    assert (fit.blips["se"] < 0.3).all()


def test_a_covariate_that_is_held_to_one_wave_is_said_to_change(tmp_path):
    data, _ = write(tmp_path, confounded_waves(np.random.default_rng(0), 200), "long")
    result = draft(data, Roles(["therapy"], "well", ["stress:1"]), ReadOptions())
    assert any(note.startswith("stress changes at later waves") for note in result.notes)
    stages = drafted(data, ["therapy"], "well", ["stress:1"])[0]["stages"]
    assert [stage["propensity"] for stage in stages] == ["stress", "stress + therapy1"]
    assert drafted(data, ["therapy:2"], "well", ["stress"])[1]["variables"]["stress"]["wave"] == 2


def test_a_treatment_that_never_changes_is_one_decision(tmp_path):
    waves = confounded_waves(np.random.default_rng(0), 200)
    data, roles = write(tmp_path, [w.assign(therapy=waves[0]["therapy"]) for w in waves], "long")
    assert len(drafted(data, *roles)[0]["stages"]) == 1


@pytest.mark.parametrize(("lasts", "propensity"), [(0.8, "well1 + therapy1"), (1, "therapy1")])
def test_an_earlier_status_is_adjusted_for_unless_the_present_tells_it(tmp_path, lasts, propensity):
    rng = np.random.default_rng(0)
    waves, well = confounded_waves(rng, 200), rng.integers(2, size=200)
    for wave in waves:
        wave["well"], well = well, rng.binomial(1, np.where(well, lasts, 0.3))
    data, _ = write(tmp_path, waves, "long")
    assert drafted(data, ["therapy"], "well")[0]["stages"][1]["propensity"] == propensity


@pytest.mark.parametrize("form", ["long", "wide", "waves"])
def test_letting_everyone_decide_warns_until_the_status_is_adjusted_for(tmp_path, form):
    rng = np.random.default_rng(0)
    waves = [wave.assign(well=rng.integers(2, size=200)) for wave in confounded_waves(rng, 200)]
    data, (treatments, outcome, _) = write(tmp_path, waves, form)
    treatment = "therapy:1" if form == "long" else treatments[0]
    for name, text in draft(data, Roles([treatment], outcome), ReadOptions()).texts.items():
        (tmp_path / name).write_text(text, "utf-8")
    choose(tmp_path, better='"higher"', eligible='"1"')
    plan, status = tmp_path / "plan.toml", "R01_well" if form == "waves" else "well1"
    (warning,) = prepare(plan, data, with_models=False).findings.warnings
    assert f"its propensity leaves out {status}" in warning
    plan.write_text(plan.read_text().replace('propensity = "1"', f'propensity = "{status}"'))
    assert prepare(plan, data, with_models=False).findings.warnings == []


def questionnaire(folder, items):
    rng = np.random.default_rng(1)
    names = [f"{stem}{wave}" for wave in (1, 2, 3) for stem in ("visit", "well")]
    names += [f"mood{wave}_{item + 1}" for wave in (1, 2, 3) for item in range(items)]
    table = pd.DataFrame(rng.integers(2, size=(100, len(names) + 3)))
    table = table.set_axis([*names, "sex", "bmi", "phq9"], axis=1)
    table.assign(id=table.index + 1001).to_csv(folder / "wide.csv", index=False)
    return folder / "wide.csv"


def test_an_items_number_is_not_taken_for_its_wave(tmp_path):
    data = questionnaire(tmp_path, items=7)
    assert "mood3_1, at wave 3" in refusal(drafted, data, ["visit1"], "well3", ["mood3_1"])
    stages = drafted(data, ["visit"], "well", ["mood1_3"])[0]["stages"]
    assert stages[1]["propensity"] == "well1 + mood1_3 + mood2_3 + visit1"


def test_a_wave_that_the_name_does_not_settle_is_asked(tmp_path):
    data = questionnaire(tmp_path, items=3)
    covariates = ["mood3_1", "sex", "bmi", "phq9", "mood1_2:1"]
    variables = drafted(data, ["visit1", "visit2"], "well3", covariates)[1]["variables"]
    waves = [variables[name.partition(":")[0]]["wave"] for name in covariates]
    assert waves == [CHOOSE, 1, CHOOSE, CHOOSE, 1]


def test_without_waves_each_of_several_stages_asks_what_came_before_it(tmp_path):
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.integers(2, size=(100, 4)), columns=["first", "second", "x", "y"])
    table.to_csv(data := tmp_path / "people.csv", index=False)
    stages = drafted(data, ["first", "second"], "y", ["x"])[0]["stages"]
    assert {stage[key] for stage in stages for key in ("treatment_free", "propensity")} == {CHOOSE}
    assert drafted(data, ["first"], "y", ["x"])[0]["stages"][0]["propensity"] == "x"


def test_a_draft_has_a_line_for_each_phrase_and_invents_none(tmp_path):
    data, roles = write(tmp_path, confounded_waves(np.random.default_rng(0), 200), "long")
    plan = draft(data, Roles(*roles), ReadOptions()).texts["plan.toml"]
    phrases = Phrases(**tomllib.loads(plan)["phrases"])
    assert {"population", "treatment", "outcome", "policies"} <= phrases.model_fields_set
    texts = [phrases.population, phrases.treatment, phrases.outcome, *phrases.policies.values()]
    assert not any([*texts, *phrases.conditions.values()])
