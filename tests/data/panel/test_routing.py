"""Who was asked: PATH's gaps, uneven skips in any codebook, and the published counts."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import DELIVERY, extend, refusal

from pathdtr import dwpom, read_panel
from pathdtr.basics.provenance import Origin
from pathdtr.data.panel.findings import Comparison
from pathdtr.data.panel.schema import Published
from pathdtr.plans.prepare import prepare
from pathdtr.plans.published_counts import published_lines
from pathdtr.simulation import demo
from pathdtr.simulation.icpsr import raw_tables
from pathdtr.simulation.mechanism import Mechanism, simulate_cohort
from pathdtr.simulation.path_like import shipped_stages
from pathdtr.simulation.public_use import public_tables

UNEVEN = re.compile(r"(\w+) \(.*\) is skipped or unanswered for .* at wave (\d), far more")


def uneven(table):
    matches = map(UNEVEN.match, Origin.of(table).provenance.warnings)
    return [(match[1], int(match[2])) for match in matches if match]


@cache
def download(members, unasked_code=-1, homes=1500):
    rng = np.random.default_rng(0)
    cohort = simulate_cohort(rng, homes // members, Mechanism(unasked=1 / 3), members)
    tables = (public_tables, raw_tables)[members - 1](rng, cohort, unasked_code=unasked_code)
    return {wave: tables[f"{wave}001"] for wave in (1, 2, 3, 4)} | {"weights": tables["4111"]}


def test_the_demos_download_has_the_published_rates():
    rng = np.random.default_rng(0)
    cohort = simulate_cohort(rng, demo.PEOPLE.homes, demo.PEOPLE.mechanism, 1)
    tables = public_tables(rng, cohort)
    first, second = tables["1001"].query("R01R_A_CUR_ESTD_CIGS == 1"), tables["2001"]
    assert len(first) == pytest.approx(11_402, rel=0.02)
    for number, stayed in (("2001", 9282), ("3001", 8218), ("4001", 7200)):
        assert first.index.isin(tables[number].index).sum() == pytest.approx(stayed, rel=0.03)
    unasked, tried = first["R01_AN0235"] == -1, first["R01_AN0105_01"] == 1
    assert [unasked.mean(), tried.mean()] == pytest.approx([1 / 3, 0.3], abs=0.02)
    assert not (unasked & tried).any()
    assert (first["R01R_A_P30D_ECIG"] == 1).mean() == pytest.approx(0.275, abs=0.025)
    unknown, smokes = second["R02R_A_P30D_ECIG"] < 0, second["R02R_A_CUR_ESTD_CIGS"] == 1
    smoking = 9694 / 28_362  # The share of PATH's adults, which is far under the demo's.
    of_adults = smoking * unknown[smokes].mean() + (1 - smoking) * unknown[~smokes].mean()
    assert of_adults == pytest.approx(0.031, abs=0.005)
    have_vaped = (cohort.members["ecig1"] | cohort.members["ecig2"])[0]
    assert have_vaped[second.index[unknown]].mean() > 0.95


@pytest.mark.parametrize("code", [-1, -8, np.nan])
@pytest.mark.parametrize("members", [1, 2])
def test_smokers_who_were_not_asked_are_a_category_however_they_are_coded(members, code, tmp_path):
    # The restricted codebook asks what blanks mean.
    answered = extend(tmp_path, '[variables.plan_answer]\nblank = "unknown"')

    def table_of(data):
        if members == 1:
            return read_panel(data, "path_public").people(stages=shipped_stages("path_people"))
        return read_panel(data, answered).households(stages=shipped_stages("path_pairs"))

    data, ending = download(members, code), "_s" * (members == 2)
    table = table_of(data)
    pd.testing.assert_frame_equal(table, table_of(download(members)))
    answers = data[1].set_index("PERSONID").loc[table[f"id{ending}"], "R01_AN0235"].to_numpy()
    assert (table[f"plan_unasked1{ending}"] == ~np.isin(answers, [1, 2])).all()
    assert (table[f"plan_stated1{ending}"] == (answers == 1)).all()
    assert table[f"plan_unasked1{ending}"].mean() == pytest.approx(1 / 3, abs=0.07)
    assert uneven(table) == [("R01_AN0235", 1)]


def test_a_smoker_who_was_not_asked_has_not_said_no():
    data = download(1)
    table = read_panel(data, "path_public").people(["plan1", "plan_unasked2"], required=[])
    answers = data[1].set_index("PERSONID").loc[table["id"], "R01_AN0235"].to_numpy()
    assert (table["plan1"].isna() == (answers < 0)).all()
    warnings = Origin.of(read_panel(data, "path_public").people(["plan1"])).provenance.warnings
    assert 'left out as "Unknown: Plans to quit, wave 1"' in warnings[-1]


def test_where_all_were_asked_the_category_changes_nothing():
    table = simulate_cohort(np.random.default_rng(0), 400, Mechanism()).table(replicates=False)
    stage, table = shipped_stages("path_pairs")[0], table.drop(columns="weight")
    plain = {
        part: re.sub(r"plan_stated1(_h)? \+ C\(\w+\)", r"plan1\1", getattr(stage, part))
        for part in ("treatment_free", "propensity")
    }
    shipped, before = (
        dwpom(table, own, inference="none").blips["estimate"]
        for own in (stage, type(stage)("ecig1", blip=stage.blip, **plain))
    )
    assert "plan1_h" in plain["treatment_free"]
    np.testing.assert_allclose(shipped, before, atol=1e-9)


def test_a_skip_of_wave_twos_vaping_is_not_a_no():
    data = dict(download(1))
    data[2] = data[2].assign(R02R_A_P30D_ECIG=np.resize([-99911, 1, 2], len(data[2])))
    table = read_panel(data, "path_public").people(["ecig2"], required=[])
    codes = data[2].set_index("PERSONID").loc[table["id"], "R02R_A_P30D_ECIG"]
    np.testing.assert_array_equal(table["ecig2"], codes.map({1: 1, 2: 0}))


def survey(folder, shares, people=2000, code=-1, leaving=0.0):
    """Another survey, in which `shares` of the workers skip a question, as do all who have left."""
    rng, waves = np.random.default_rng(0), list(range(1, len(shares) + 1))
    (folder / "codebook.toml").write_text(
        f'format = 4\n[panel]\nwaves = {waves}\nperson = "pid"\n[codes]\nskip = -1\n'
        'missing = { -8 = "unsure" }\n[people]\noutcome = "works"\neligible = { works = 1 }\n'
        + "".join(
            f'[variables.{name}]\nwaves = {waves}\ncolumn = "{name}{{wave}}"\n'
            'codes = { 0 = 0, 1 = 1 }\nskip = 0\nblank = "skip"\n'
            for name in ("works", "union")
        )
    )
    data, works = {}, rng.random(people) < 0.5
    for wave, share in zip(waves, shares, strict=True):
        answers = np.where(rng.random(people) < share, code, rng.integers(2, size=people))
        columns = {f"works{wave}": works.astype(int), f"union{wave}": np.where(works, answers, -1)}
        data[wave] = pd.DataFrame({"pid": np.arange(people) + 101, **columns})
        works = works & (rng.random(people) >= leaving * (wave == len(waves) - 1))
    return read_panel(data, folder / "codebook.toml").people(required=[])


@pytest.mark.parametrize(
    ("shares", "options", "flagged"),
    [
        ((0.05, 0.3, 0.05), {}, [2]),
        ((0.05, 0.3, 0.05), {"code": -8}, [2]),
        ((0.05, 0.3), {"code": np.nan}, [2]),
        ((1.0, 0.05, 0.9, 0.05), {}, [1, 3]),
        ((0.4, 0.4, 0.4), {}, []),
        ((0.0, 0.1, 0.2, 0.3), {}, []),  # A drift.
        ((0.05, 0.05, 0.05), {"leaving": 0.5}, []),  # They are rightly not asked.
        ((0.0, 0.5, 0.0), {"people": 40}, []),  # Too few to speak of.
    ],
)
def test_any_codebook_has_its_uneven_skips_flagged(tmp_path, shares, options, flagged):
    assert sorted(uneven(survey(tmp_path, shares, **options))) == [
        (f"union{w}", w) for w in flagged
    ]


def test_even_skips_are_not_flagged():
    assert uneven(read_panel(DELIVERY).households()) == []


def test_check_and_run_flag_the_skip_and_check_counts_as_published(cli, tmp_path):
    data = download(1)
    for key, table in data.items():
        number = "4111" if key == "weights" else f"{key}001"
        table.to_csv(tmp_path / f"36498-{number}-Data.tsv", sep="\t", index=False)
    smokers = data[1].query("R01R_A_CUR_ESTD_CIGS == 1")
    known = data[2].query("R02R_A_CUR_ESTD_CIGS > 0")
    expected = [len(data[1]), len(smokers)]
    expected += [smokers.index.isin(rows.index).sum() for rows in (known, data[3], data[4])]
    expected += [(smokers["R01_AN0235"] < 0).sum()]
    found = prepare("path_people", tmp_path, with_models=False).findings.published
    assert [comparison.people for comparison in found] == expected

    plan = tmp_path / "plan.toml"
    plan.write_text(
        'format = 3\ncodebook = "path_public"\n[analysis]\ninference = "none"\n[[stages]]\n'
        'treatment = "ecig2"\ntreatment_free = "plan_stated1 + plan2"\npropensity = "1"\n'
    )
    checked = cli("check", plan, "--data", tmp_path)[1]
    assert re.search(r"1,500 +32,320  DIFFERS  Adults at wave 1", checked)
    assert UNEVEN.search(checked.partition("\nWarnings")[2])
    assert UNEVEN.search(cli("run", plan, "--data", tmp_path, "--out", tmp_path / "out")[1])


def test_published_counts_get_a_verdict_unless_hidden_or_synthetic():
    pairs = [(500, 500), (497, 497), (300, [250, 350]), (200, 201), (4, 90)]
    comparisons = [Comparison(Published(label="x", waves=(1,), count=c), n) for n, c in pairs]

    def rows(synthetic):
        return [line.split() for line in published_lines(comparisons, synthetic, 10)[1:6]]

    assert [row[0] for row in rows(False)] == ["500", "hidden", "300", "200", "hidden"]
    assert [row[-2] for row in rows(False)] == ["agrees", "497", "agrees", "DIFFERS", "90"]
    assert [row[-2] for row in rows(True)] == ["500", "497", "350", "201", "90"]


def test_misspelt_names_in_the_new_keys_are_refused(waves, tmp_path):
    counted = '[[published]]\nlabel = "x"\nwaves = [1]\ncount = 1\nknown = "smokr"'
    ruled = '[variables.plan_unasked]\nrules = [{ when = {}, unknown = "pln", value = 1 }]'
    for text, message in ((counted, "names smokr"), (ruled, "uses 'pln'")):
        (tmp_path / "new.toml").write_text(f'format = 4\nextends = "path_restricted"\n{text}')
        assert message in refusal(read_panel, waves, tmp_path / "new.toml")


def test_an_earlier_extension_is_not_upset_by_variables_added_since(waves, tmp_path):
    own_name = '[variables.vaping]\nwave = 1\ncolumn = "R01R_A_SEX"\nrange = [1, 2]'
    assert "vaping_h" in read_panel(waves, extend(tmp_path, own_name)).households()
    recoded = (
        "[variables.plan_answer]\ncodes = { 1 = 1, 2 = 0 }\nskip = 0\n[variables.plan]\n"
        "rules = [{ when = { plan_answer = 1 }, value = 1 }, { when = {}, value = 0 }]"
    )
    table = read_panel(waves, extend(tmp_path, recoded)).households()
    assert table["plan1_h"].equals(read_panel(waves).households()["plan1_h"])
