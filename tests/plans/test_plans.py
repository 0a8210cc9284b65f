"""Plans, good and bad."""

import shutil

import pandas as pd
import pyreadstat
import pytest
from support import DELIVERY, IDENTIFIER, cells, extend, text_of, write_delivery, write_plan

import pathdtr


def test_check_lists_every_problem_at_once(cli, waves, tmp_path):
    data = shutil.copytree(DELIVERY, tmp_path / "data")
    shutil.rmtree(data / "DS3001")
    second = waves[2].rename(columns={"R02_AO1003C": "VAPES"}).assign(R02_AM0018=12)
    labels = {"VAPES": "Now uses e-cigarettes"}
    pyreadstat.write_sav(
        pd.concat([second, second[:1]]),
        data / "DS2001" / "36231-2001-Data.sav",
        column_labels=labels,
    )
    plan = write_plan(
        tmp_path, {"pseudo =": "psuedo =", 'blip_s = "under35_1_s"': 'blip_s = "undr35_1_s"'}
    )
    code, text = cli("check", plan, "--data", data)
    assert code == 1
    for expected in (
        "there are 6 problems",
        "analysis.psuedo: this key is unknown. Did you mean `pseudo`?",
        "uses undr35_1, which the codebook does not give. Nearest: under35_1",
        "is wave 3",
        'VAPES "Now uses e-cigarettes"',
        "12 in 2919 rows",
        "repeat a person",
    ):
        assert expected in text
    assert not IDENTIFIER.search(text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({'codebook = "path_restricted"': ""}, "names no codebook"),
        ({"blip_s =": "blips_s ="}, "stages.1.blips_s: this key is unknown. Did you mean `blip_s`"),
        ({"[design]": "[desing]"}, "Did you mean `design`?"),
        ({"rho =": "zzz ="}, "design.zzz: this key is unknown. Check its spelling"),
        ({'treatment = "ecig2"': ""}, "stages.1.treatment: this key is needed"),
        (
            {'treatment = "ecig2"': 'treatment = "ecig2"\nlearner = "os.system"'},
            "given from Python",
        ),
        ({'blip_s = "under35_1_s"': 'blip_s = "I(print(1))"'}, "is not allowed"),
        ({'blip_s = "under35_1_s"': 'blip_s = "under35_1"'}, "Say whose"),
        ({'blip_s = "under35_1_s"': 'blip_s = "quit_r"'}, "not known before"),
        ({"'weight\\d+'": '"weight\\d+"'}, "single quotes"),
        ({'blip_s = "under35_1_s"': 'blip_s = "plan3_s"'}, "not known before"),
        ({'blip_s = "under35_3_s"': 'blip_s = "tried4_s"'}, "part of the outcome"),
        ({'treatment = "ecig2"': 'treatment = "ecig2_s"'}, "Leave off the _s"),
        ({"rho = 0.3": ""}, "needs `rho`"),
        ({"college1_h + ": "college1_h + college2_h + "}, "aliased terms"),
        (
            {
                "college3_h + ": "I(male_h + plan1_h + plan2_h + ecig2_h + ecig3_h > 9) + ",
                "[analysis]": '[analysis]\npenalty = "none"',
            },
            "separation",
        ),
    ],
)
def test_a_bad_plan_gets_a_message_and_leaves_no_output(cli, tmp_path, changes, message):
    code, text = cli(
        "run", write_plan(tmp_path, changes), "--data", DELIVERY, "--out", tmp_path / "out"
    )
    assert code == 1
    assert message in text
    assert not (tmp_path / "out").exists()


def test_a_plan_saved_by_notepad_with_windows_paths_and_every_option(cli, tmp_path):
    (tmp_path / "my books").mkdir()
    extend(tmp_path / "my books", "")
    changes = {
        'codebook = "path_restricted"': "codebook = 'my books\\codebook.toml'",
        "[design]": "[files]\n2 = 'DS2001\\36231-2001-Data.sav'\n"
        '[households]\noutcome = "abstinent"\n[design]',
        "replicates = 'weight\\d+'": 'strata = "stratum"\npsu = "psu"',
        'pseudo = "expected"': 'pseudo = "shift"\nsymmetric = true\npenalty = "weak"\n'
        'completeness = "under35_1_h"',
        'association = "plan1_h"': 'association = "plan1_h"\nflexible = true',
    }
    plan = write_plan(tmp_path, changes)
    plan.write_text(plan.read_text(), encoding="utf-16", newline="\r\n")
    code, text = cli("run", plan, "--data", DELIVERY, "--out", tmp_path)
    assert code == 0, text
    assert "whole survey's 184 PSUs in 92 strata" in text_of(
        cells(tmp_path / "report.xlsx")["Summary"]
    )
    flow = pathdtr.load(tmp_path).table("flow").set_index("text")["count"]
    assert flow["With every baseline variable known"] > flow["Analysed"] > 790


def test_a_variable_outside_the_model_loses_no_household(cli, tmp_path):
    plan = write_plan(tmp_path, {f"plan{j} + male": f"plan{j}" for j in (1, 2, 3)})
    assert cli("pairs", plan, "--data", DELIVERY, "--out", tmp_path / "pairs.csv")[0] == 0
    table = pd.read_csv(tmp_path / "pairs.csv")
    assert (len(table), table["male_h"].isna().sum()) == (793, 3)


def test_a_panels_negative_replicates_pass_only_under_successive_differences(cli, waves, tmp_path):
    waves["weights"].loc[::200, "R04_A_A01WGT7"] = -40.5
    data = write_delivery(waves, tmp_path / "data")
    assert "has negative values" in cli("check", write_plan(tmp_path), "--data", data)[1]
    plan = write_plan(tmp_path, {'method = "fay"\nrho = 0.3': 'method = "sdr"'})
    assert cli("check", plan, "--data", data)[0] == 0
