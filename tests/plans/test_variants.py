"""Variants, the workbook that holds them, and the second opinion."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import (
    DELIVERY,
    FAY,
    FEW_FAY,
    STAGE,
    cells,
    extend,
    path_stages,
    text_of,
    warned,
    write_plan,
)

import pathdtr
from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.data.files import formats
from pathdtr.plans.prepare import prepare
from pathdtr.plans.variants import _updated
from pathdtr.results.disclosure.audit import Audit
from pathdtr.results.stored import FlowRow, Variant
from pathdtr.results.variants import Run, suppressed
from pathdtr.simulation.path_like import history_stages
from pathdtr.simulation.small_sample_studies import RECOMMENDED

BUILT = 'method = "jkn"\nstrata = "stratum"\npsu = "psu"'
BROKEN = """
[[variants]]
name = "Misspelt"
households.outcome = "abstinnet"

[[variants]]
name = "Wrong codes"
variables.ecig.codes = { 1 = 1, 3 = 0 }

[[variants]]
name = "Unadjusted"
stages = [{ treatment = "smokes2" }]

[[variants]]
name = "Men only"
households.eligible = { smoker = 1, male = 1 }
stages = [{ treatment = "ecig4", treatment_free = "plan3_h", propensity = "plan3" }]
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The recommended plan, with more variants, and how often each file was read."""
    folder, reads, read = tmp_path_factory.mktemp("variants"), Counter(), formats.read_columns
    plan = write_plan(folder, base="path_recommended")
    plan.write_text(plan.read_text(encoding="utf-8") + BROKEN, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            formats, "read_columns", lambda path, *a: reads.update([path]) or read(path, *a)
        )
        prepared = prepare(plan, DELIVERY)
    fit_regime(prepared.setup, Runner(1), prepared.variants).save(folder)
    return folder, reads


def test_the_files_are_read_once(run):
    assert list(run[1].values()) == [1] * 5


def test_a_variant_gives_what_its_own_analysis_would(run, tmp_path):
    table = pathdtr.load(run[0]).table("sensitivity").set_index("variant")
    daily = extend(tmp_path, "[variables.ecig]\ncodes = { 1 = 1, 2 = 0, 3 = 0 }")
    panel, stages = pathdtr.read_panel(DELIVERY), history_stages()
    for name, households, options in (
        ("Daily use only", pathdtr.read_panel(DELIVERY, daily).households(), RECOMMENDED),
        ("Abstinence only", panel.households(outcome="abstinent"), RECOMMENDED),
        ("The paper's Method IV", panel.households(), {}),
    ):
        additive = [replace(stage, blip_both="0", association="1") for stage in stages]
        own = additive if name == "Daily use only" else stages
        alone = pathdtr.dwpom(households, own, design=FAY, **options)
        overall, found = alone.table("overall").iloc[0], table.loc[name]
        assert_allclose(found["odds_ratio"], alone.table("effects")["estimate"], rtol=1e-6)
        assert_allclose(found["gain"], overall["gain"], atol=1e-6)
        assert_allclose(found["overall_p_value"], overall["p_value"], rtol=1e-6)
    assert table.loc["Treatments at waves 2 and 3 only", "treatment"].dropna().tolist() == [
        "ecig2",
        "ecig3",
    ]


def test_a_variant_that_cannot_be_run_says_why_and_stops_no_other(run):
    table = (
        pathdtr.load(run[0]).table("sensitivity").drop_duplicates("variant").set_index("variant")
    )
    assert "Nearest: abstinent" in table.loc["Misspelt", "failure"]
    assert "`pathdtr check`" in table.loc["Wrong codes", "failure"]
    assert "write a new stage in full" in table.loc["Unadjusted", "failure"]
    assert table["gain"].notna().sum() == 7
    assert 100 < table.loc["Men only", "households"] < 300
    assert "Misspelt: could not be run" in text_of(cells(run[0] / "report.xlsx")["Sensitivity"])


def test_no_two_sample_sizes_are_a_few_apart(run):
    fit = pathdtr.load(run[0])
    sizes = fit.table("sensitivity").drop_duplicates("variant").query("failure == ''")["households"]
    assert sizes.isna().any()
    shown = np.unique([*sizes.dropna(), *fit.table("flow").query("kind == 'kept'")["count"]])
    assert np.diff(shown).min() >= 10


def test_a_size_that_would_give_away_a_hidden_loss_is_hidden():
    flow = [("kept", 568), ("lost", 68), ("reason", 40), ("reason", None), ("kept", 500)]
    rows = [FlowRow(kind=kind, text="", count=count) for kind, count in flow]
    runs = [Run(Variant(name="", households=n)) for n in (500, 497, 525, 568, 300, 304)]
    found = list(
        suppressed(
            runs,
            SimpleNamespace(households=500, clusters=SimpleNamespace(repeats=False)),
            rows,
            Audit(10, np.ones(500, bool)),
        )
    )
    assert [v.households for v in found] == [500, None, None, 568, 300, None]
    assert [v.about for v in found if v.about] == [500, 500, 300]


def test_a_variants_error_reaches_the_report_only_if_it_quotes_no_data(path_table):
    lonely = path_table.assign(county=["county3", *["a"] * 789], psu=path_table.index % 2)
    design = pathdtr.SurveyDesign(strata="county", psu="psu", method="jkn")
    variants = {
        "Lonely": {"households": lonely, "design": design},
        "Blanks": {"households": path_table.assign(ecig2_s=[*[None] * 4, *[1] * 786])},
        "Misnamed": {"outcome": "utilty"},
    }
    with pytest.warns(pathdtr.PathdtrWarning) as caught:
        fit = pathdtr.dwpom(path_table, pathdtr.Stage("ecig2"), variants=variants)
    said, stored = " ".join(str(w.message) for w in caught), fit._results.model_dump_json()
    for private in ("county3", "4 rows"):
        assert private in said
        assert private not in stored
    assert "Nearest: utility" in stored


def test_the_workbook_is_grouped_and_its_contents_lead_to_every_sheet(run):
    book = openpyxl.load_workbook(run[0] / "report.xlsx")
    links = [
        c.hyperlink.location for row in book["Summary"].iter_rows() for c in row if c.hyperlink
    ]
    assert links == [f"'{name}'!A1" for name in book.sheetnames[1:]]
    colours = [sheet.sheet_properties.tabColor.rgb for sheet in book]
    assert len(set(colours)) == 2 == 1 + sum(map(str.__ne__, colours, colours[1:]))
    assert {"Sensitivity", "Members", "Cuts", "Coefficients", "Checklist"} <= set(book.sheetnames)
    assert (run[0] / "figures" / "sensitivity.png").exists()


def test_the_methods_and_checklist_say_what_was_done_and_found(run):
    fit, methods = pathdtr.load(run[0]), text_of(cells(run[0] / "report.xlsx")["Methods"])
    for expected in (
        "Current established smoker",
        "lower person identifier",
        "Some college or more",
    ):
        assert expected in methods
    assert "A design-based test of the blips at each cut-point" in methods
    assert "Brant" not in methods
    items = fit.table("checklist").set_index("topic")
    assert len(items) == 17
    assert items.loc["Response rates", "source"] == "Author"
    assert "790 households" in items.loc["Sample sizes", "answer"]


def test_only_a_treatment_from_the_outcomes_wave_is_warned_of():
    table = pathdtr.read_panel(DELIVERY).households()
    for stage, concurrent in zip(path_stages()[1:], (False, True), strict=True):
        assert warned(pathdtr.dwpom(table, stage, inference="none"), "concurrent") == concurrent


def test_variants_from_python_on_one_core_or_two(path_table, tmp_path):
    variants = {
        "Half": {"households": path_table[::2]},
        "Unbalanced": {"balancing": "none"},
        "Absent": {"outcome": "nothing"},
    }
    alone, shared = (
        pathdtr.dwpom(path_table, STAGE, design=FEW_FAY, variants=variants, jobs=jobs)
        for jobs in (1, 2)
    )
    table = alone.table("sensitivity")
    pd.testing.assert_frame_equal(table, shared.table("sensitivity"))
    assert table["households"].fillna(0).tolist() == [790, 395, 790, 0]
    with pytest.warns(pathdtr.PathdtrWarning, match="'x' can't be run.*Nearest: balancing"):
        pathdtr.dwpom(
            path_table, STAGE, variants={"x": {"balancng": "none"}, "y": {"outcome": None}}
        )
    alone.save(tmp_path)
    pathdtr.dwpom(path_table, STAGE, inference="none").save(tmp_path)
    assert not list(tmp_path.glob("figures/sensitivity.*"))


def test_a_table_of_couples_takes_variants_and_keeps_the_members_outcomes(cli, tmp_path):
    assert cli("pairs", "path_paper", "--data", DELIVERY, "--out", tmp_path / "pairs.csv")[0] == 0
    (tmp_path / "plan.toml").write_text(
        'format = 2\n[[stages]]\ntreatment = "ecig4"\n[[variants]]\nname = "Adjusted"\n'
        'stages = [{ treatment = "ecig4", treatment_free = ". + plan3_h" }]\n'
        '[[variants]]\nname = "Recoded"\nvariables.ecig.skip = 1\n'
    )
    prepared = prepare(tmp_path / "plan.toml", tmp_path / "pairs.csv")
    fit = fit_regime(prepared.setup, Runner(1), prepared.variants)
    table = fit.table("sensitivity")
    assert table["odds_ratio"][:2].nunique() == 2
    assert "this plan has none" in table["failure"][2]
    assert len(fit.table("members")) == 24


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {'method = "fay"\nrho = 0.3': 'method = "sdr"\ncentre = "mean"'},
        {"replicates = 'weight\\d+'\nmethod = \"fay\"\nrho = 0.3": ""},
        {"replicates = 'weight\\d+'\nmethod = \"fay\"\nrho = 0.3": BUILT},
        {"college3_h + ": "I(male_h + plan1_h + plan2_h + ecig2_h + ecig3_h > 9) + "},
    ],
    ids=["fay", "sdr", "weight alone", "built", "separated"],
)
def test_the_second_opinions_agree(cli, tmp_path, changes):
    code, text = cli("check", write_plan(tmp_path, changes), "--data", DELIVERY, "--verify")
    assert code == 0, text
    assert (text.count("statsmodels agrees"), text.count("samplics agrees")) == (5, 2)


def test_verify_fails_if_our_sums_are_wrong(cli, monkeypatch):
    from pathdtr.estimation.kernels import newton
    from pathdtr.survey import supplied

    monkeypatch.setattr(newton, "_ERROR_FROM_COLD", 1.0)
    monkeypatch.setattr(supplied, "variance_scale", lambda _, count: 1 / count)
    code, text = cli("check", "path_paper", "--data", DELIVERY, "--verify")
    assert code == 1
    assert "Their standard errors: samplics DISAGREES" in text
    assert "statsmodels DISAGREES" in text


@pytest.mark.parametrize(("change", "formula"), [(". + c", "a + b + c"), (". * c", "(a + b) * c")])
def test_a_dot_stands_for_the_whole_formula(change, formula):
    assert _updated("a + b", change) == formula
