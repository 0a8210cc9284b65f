"""The demos' synthetic files, as the shipped codebooks read them."""

from functools import cache

import numpy as np
import pytest
from support import extend, refusal

from pathdtr import read_panel
from pathdtr.basics.provenance import Origin
from pathdtr.simulation.icpsr import raw_tables
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
from pathdtr.simulation.public_use import public_tables

WEIGHTS = {2: ("2001", "R02_A_PWGT"), 3: ("3101", "R03_A_AWGT"), 4: ("4111", "R04_A_A01WGT")}
each_codebook = pytest.mark.parametrize("codebook", ["path_public", "path_restricted"])


@cache
def download(codebook):
    """The files, and the truth with a column for each person, in the order of their index."""
    rng, public = np.random.default_rng(0), codebook == "path_public"
    cohort = simulate_cohort(rng, 800 if public else 400, Mechanism(), 1 if public else 2)
    tables = (public_tables if public else raw_tables)(rng, cohort)
    return tables, {name: values.ravel() for name, values in cohort.members.items()}


@each_codebook
@pytest.mark.parametrize("last", WEIGHTS)
def test_each_waves_weights_keep_those_who_drop_out_later(codebook, last, tmp_path):
    tables, _ = download(codebook)
    for number, table in tables.items():
        table.to_csv(tmp_path / f"36000-{number}-Data.csv", index=False)
    options = {"waves": list(range(1, last + 1)), "cohort": 1, "outcome": "abstinent_year"}
    found = read_panel(tmp_path, codebook).people(["male"], **options)
    doubts = " ".join(Origin.of(found).provenance.warnings)
    number, name = WEIGHTS[last]
    weights = tables[number].set_index("PERSONID")
    np.testing.assert_allclose(found["weight100"], weights.loc[found["id"], f"{name}100"])
    assert set(weights.index) == set(tables[f"{last}001"]["PERSONID"])
    assert weights[name].sum() == pytest.approx(tables["4111"]["R04_A_A01WGT"].sum())
    assert found["id"].isin(tables["4001"]["PERSONID"]).all() == (last == 4)
    assert name in doubts or last == 4 or codebook == "path_public"


@each_codebook
def test_a_years_abstinence_and_the_levels_of_vaping_are_the_true_ones(codebook):
    tables, truth = download(codebook)
    data = {wave: tables[f"{wave}001"] for wave in (1, 2, 3, 4)} | {"weights": tables["4111"]}
    found = read_panel(data, codebook).people(["vaping1", "vaping3"], outcome="abstinent_year")
    rows = tables["1001"].reset_index().set_index("PERSONID").loc[found["id"], "index"]
    assert (found["utility"] == (truth["smoker3"] + truth["smoker4"] == 0)[rows]).all()
    assert 0.05 < found["utility"].mean() < 0.2
    for wave in (1, 3):
        assert (
            found[f"vaping{wave}"] == (truth[f"ecig{wave}"] + truth[f"daily_ecig{wave}"])[rows]
        ).all()
        assert set(found[f"vaping{wave}"]) == {0, 1, 2}


def test_without_a_cohort_the_restricted_files_keep_wave_fours_weights(waves, tmp_path):
    early = {"waves": [1, 2], "outcome": "not_smoking"}
    derivation = Origin.of(read_panel(waves).people(["male"], **early)).provenance.derivation
    assert "weight: each person's own is R04_A_A01WGT" in derivation
    fixed = extend(tmp_path, '[weights]\nreplicates = "R04_A_A01WGT{replicate}"')
    assert "Write {weight}" in refusal(read_panel(waves, fixed).people, ["male"], cohort=1, **early)
