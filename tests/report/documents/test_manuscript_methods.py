"""The manuscript's Methods and participants: its words, its time zero and its counts of loss."""

import re
from types import SimpleNamespace

import docx
import numpy as np
import pandas as pd
import pytest

import pathdtr
from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.basics.phrases import Phrases
from pathdtr.plans.prepare import prepare
from pathdtr.report.manuscript.baseline import baseline_table, largest_imbalance
from pathdtr.report.manuscript.blocks import gap, runs
from pathdtr.report.manuscript.follow_up import adherence_table
from pathdtr.report.manuscript.methods import methods
from pathdtr.report.text.checks import both_eligible
from pathdtr.report.text.coded_blanks import (
    coded_blank_sentences,
    missing_categories,
    skip_sentences,
)
from pathdtr.report.text.treated import occasions, strategy, treated, untreated

pytestmark = pytest.mark.filterwarnings("ignore::pathdtr.PathdtrWarning")
CODEBOOK = """format = 4
panel = { layout = "long", waves = [1, 2, 3], wave_column = "wave", person = "id" }
people.outcome = "y"
variables.a = { waves = [1, 2], column = "a", codes = { 0 = 0, 1 = 1 } }
variables.y = { waves = [2, 3], column = "y", codes = { 0 = 0, 1 = 1 } }
"""
PLAN = """format = 4
people.outcome = "y"
analysis.resamples = 4
stages = [{ treatment = "a" }]
variants = [
    { name = "Other", description = "We took  another outcome.", people.outcome = "z" },
    { name = "Silent", role = "negative control", people.outcome = "x" },
]
"""


@pytest.fixture(scope="module")
def undated(tmp_path_factory):
    """One decision, from a plan for a file with no waves."""
    folder = tmp_path_factory.mktemp("undated")
    values = np.random.default_rng(0).integers(2, size=(400, 4))
    pd.DataFrame(values, columns=list("ayzx")).to_csv(folder / "d.csv", index=False)
    (folder / "p.toml").write_text(PLAN)
    prepared = prepare(folder / "p.toml", folder / "d.csv")
    return fit_regime(prepared.setup, Runner(), prepared.variants)._results


def prose(blocks):
    return " ".join(getattr(block, "text", "") for block in blocks)


def changed(results, **changes):
    return results.model_copy(update={"provenance": results.provenance.model_copy(update=changes)})


def test_a_variant_has_its_description_or_a_gap_and_never_its_settings(undated):
    by_name = {getattr(block, "lead", ""): block for block in methods(undated)}
    assert by_name["Other."].text == "We took another outcome."
    assert by_name["Silent."].text.startswith(gap("Say all")[:-1])
    assert "negative control" in by_name["Silent."].text


@pytest.mark.parametrize(
    ("treatment", "no_one", "expected"),
    [
        ("quitting smoking", "no one quit", ("quit", "did not", "not quitting smoking")),
        ("vaping", "none vaped at any wave", ("vaped", "did not", "not vaping")),
        ("screening", "no one been screened", ("were screened", "were not", "no screening")),
        ("a statin", "no one taken a statin", ("were treated", "were not", "no statin")),
        ("surgery", "everyone had usual care", ("were treated", "were not", "no surgery")),
        ("", "", ("were treated", "were not", "no treatment")),
    ],
)
def test_the_verb_comes_from_the_phrases_only_where_it_is_sure(
    undated, treatment, no_one, expected
):
    phrases = Phrases(treatment=treatment, policies={"Treat no one": no_one})
    results = changed(undated, phrases=phrases)
    assert (treated(results), untreated(results), strategy(results, "Treat no one")) == expected


def test_time_zero_is_stated_only_where_the_data_give_it(undated):
    assert "Say when eligibility, treatment" in prose(methods(undated))
    dated = changed(undated, labels={"a": "Vapes, wave 2"})
    assert "Time zero was wave 2." in prose(methods(dated))
    late = changed(dated, pairing="The sample was the people at wave 1.")
    assert "selected earlier, at wave 1" in prose(methods(late))


def test_the_supplements_tables_are_all_cited_and_in_order(saved):
    document = docx.Document(saved / "manuscript.docx")
    parts = [
        " ".join(cell.text for row in part.rows for cell in row.cells)
        if hasattr(part, "rows")
        else part.text
        for part in document.iter_inner_content()
    ]
    paper, supplement = "\n".join(parts).split("\nSupplement\n")
    captions = re.findall(r"(?m)^Table\sS(\d+)\.", supplement)
    assert list(dict.fromkeys(re.findall(r"Table\sS(\d+)", paper))) == captions != []


def test_a_number_stays_on_the_line_of_its_name():
    ((text, _),) = runs("Table S2 (p < 0.001, n = 4)", {})
    assert text.split(" ") == ["Table\u00a0S2", "(p\u00a0<\u00a00.001,", "n\u00a0=\u00a04)"]


def losses_of(tmp_path, lost, unknown=0, **options):
    """Of 600 people, the first `lost` have no outcome. The first `unknown` untreated have no a."""
    people = pd.DataFrame({"id": np.arange(600) + 1, "a": np.arange(600) % 2.0})
    people["y"] = np.random.default_rng(2).integers(2, size=600)
    people.loc[people.index[people["a"] == 0][:unknown], "a"] = np.nan
    people["y"] = people["y"].mask(people.index < lost)
    (tmp_path / "c.toml").write_text(CODEBOOK)
    rows, stage = pd.concat(people.assign(wave=wave) for wave in (1, 2, 3)), pathdtr.Stage("a1")
    panel = pathdtr.read_panel(rows, tmp_path / "c.toml")
    table = panel.people(stages=[stage], waves=[1, 2], **options)
    return pathdtr.dwpom(table, stage, inference="none", jobs=1)._results


def test_a_few_of_unknown_treatment_are_counted_with_the_untreated_and_leave_no_trace(tmp_path):
    one, nine = (losses_of(tmp_path, 120, unknown) for unknown in (1, 9))
    assert one.tables["losses"] == nine.tables["losses"]
    assert one.tables["by_strategy"] == nine.tables["by_strategy"] and one.notes == nine.notes
    table = adherence_table(one)
    assert "counted with the untreated" in " ".join(table.notes)
    assert [row[1] for row in table.rows[1:]] == ["60 (20.0)", "60 (20.0)"]
    table = adherence_table(losses_of(tmp_path, 120, 10))
    assert [row[1] for row in table.rows[1:]] == ["50 (17.2)", "60 (20.0)"]
    assert "Of those not analysed, the 10 whose" in " ".join(table.notes)


@pytest.mark.parametrize(("lost", "expected"), [(20, [20, 20]), (18, [None, None])])
def test_the_lost_of_stacked_trials_are_counted_only_if_they_are_enough_people(
    tmp_path, lost, expected
):
    """Each is lost from both trials, so 18 rows in a group are only 9 people."""
    results = losses_of(tmp_path, lost, starts=[1, 2])
    assert [row["lost"] for row in results.tables["losses"]] == expected
    if None in expected:
        assert "rounded in steps of up to 2%" in " ".join(adherence_table(results).notes)


@pytest.mark.parametrize(
    ("coding", "is_category", "given_a_value"),
    [
        ("1 if plan is unknown; 0 if otherwise", True, None),
        ("0 if plan is unknown; 0 if plan is 0; 1 if otherwise", False, "missing answers"),
        ("from Q1; 1 if 1; 0 if 2 or skipped", False, "skipped questions"),
        ("from Q1; 1 if 1; 0 if 2", False, None),
    ],
)
def test_the_methods_name_the_blanks_that_the_coding_kept(coding, is_category, given_a_value):
    stage = SimpleNamespace(specification=pathdtr.Stage("a", "x"))
    results = SimpleNamespace(
        provenance=SimpleNamespace(derivation=[f"x: {coding}"]),
        estimates=SimpleNamespace(stages=[stage], members=SimpleNamespace(stem=str)),
    )
    assert missing_categories(results) == ["x"] * is_category
    if not is_category:
        said = re.findall("a value to some (.+),", " ".join(coded_blank_sentences(results)))
        assert said == ([given_a_value] if given_a_value else [])


def test_the_skips_behind_the_treatment_and_the_outcome_are_named(undated):
    derivation = [
        "a: from Q1; 1 if 1 or skipped; 0 if 2",
        "smokes2: from Q2; 1 if 1; 0 if 2 or skipped",
        "x: from Q3; 1 if 1; 0 if 2 or skipped",
        f"{undated.estimates.outcome}: 1 if smokes is 0; 0 if smokes is 1",
    ]
    labels = {"a": "Vapes", "smokes2": "Smokes, wave 2", "x": "Drinks"}
    sentences = skip_sentences(changed(undated, derivation=derivation, labels=labels))
    assert [sentence.partition("to mean ")[2] for sentence in sentences] == [
        '"yes" for "Vapes".',
        '"no" for "Smokes" (wave 2).',
    ]


def test_a_stand_in_is_in_no_pooled_baseline_figure():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(2, size=(400, 3)), columns=["a", "x", "y"])
    table["a0"] = table["a"] ^ (rng.random(400) < 0.2)
    stage = pathdtr.Stage("a", "x + a0")
    results = pathdtr.dwpom(table, stage, "y", inference="none", jobs=1)._results
    stacked = changed(results, pairing="So in that trial a0 was set to 0, in models.")
    names, kept = ({row[0] for row in baseline_table(each).rows} for each in (results, stacked))
    assert names - kept == {"a0"}
    assert largest_imbalance(stacked) < 0.3 < 1 < largest_imbalance(results)


@pytest.mark.parametrize(
    ("times", "expected"),
    [((1, 3), "waves 1 and 3"), ((2, 2), "decisions 1 and 2"), ((1, "two"), "decisions 1 and 2")],
)
def test_labels_give_the_waves_only_if_each_treatment_has_its_own(undated, times, expected):
    results = with_stages(undated, pathdtr.Stage("a"), pathdtr.Stage("b"))
    labels = {name: f"Vapes, wave {time}" for name, time in zip("ab", times, strict=True)}
    assert occasions(changed(results, labels=labels), [1, 2]) == expected


def with_stages(results, *specifications):
    fitted = results.estimates.stages[0]
    stages = [fitted.model_copy(update={"specification": each}) for each in specifications]
    estimates = results.estimates.model_copy(update={"stages": stages})
    return results.model_copy(update={"estimates": estimates})


@pytest.mark.parametrize(
    ("eligible", "expected"),
    [
        ("smoker == 1", "pairs in which both still smoked at that wave"),
        ("adult == 1", "pairs in which both were eligible for treatment at that wave"),
        (None, ""),
    ],
)
def test_the_members_effects_are_said_to_be_for_the_pairs_who_both_decided(
    undated, eligible, expected
):
    results = changed(
        with_stages(undated, pathdtr.Stage("a"), pathdtr.Stage("b", eligible=eligible)),
        labels={"a": "Vapes, wave 1", "b": "Vapes, wave 2"},
        phrases=Phrases(conditions={"smoker == 1": "still smoked"}),
    )
    assert both_eligible(results) == expected
