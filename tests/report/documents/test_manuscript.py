"""The draft manuscript, and the plain answer with which it begins."""

import re
import warnings

import docx
import numpy as np
import pandas as pd
import pytest
from support import IDENTIFIER, ROOT, cells, refusal, text_of

import pathdtr
from pathdtr.report.figures.forests import in_pages


def text_in(path):
    document = docx.Document(path)
    tables = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return "\n".join([*(paragraph.text for paragraph in document.paragraphs), *tables])


def people(effect, rows=2000, treated=0.3):
    rng = np.random.default_rng(3)
    young, a = rng.integers(2, size=rows), 1 * (rng.random(rows) < treated)
    quit_ = 1 * (rng.logistic(size=rows) < effect * a - 1)
    return pd.DataFrame({"young": young, "a": a, "quit": quit_})


def test_the_document_and_the_workbook_give_one_answer(saved, path_fit):
    document, summary = text_in(saved / "manuscript.docx"), cells(saved / "report.xlsx")["Summary"]
    printed = " ".join(path_fit.summary().split())
    assert len(printed.split()) < 250
    answer = next(row[1] for row in summary if row[0] == "Answer")
    assert answer in document and answer in printed
    row = path_fit.table("contrasts").iloc[0]
    points = f"{100 * row['estimate']:+.1f} ({100 * row['lower']:.1f} to {100 * row['upper']:.1f})"
    assert points in document and points in printed and points in text_of(summary)
    assert next(row[1] for row in summary if row[0] == "Does it affect the partner?") in document
    assert not IDENTIFIER.search(document)


def test_it_is_in_words_own_styles_with_gaps_and_a_mark_on_every_page(saved):
    document = docx.Document(saved / "manuscript.docx")
    headings = [p.text for p in document.paragraphs if p.style.name == "Heading 1"]
    assert headings == ["In brief", "Methods", "Results", "Limitations", "References"]
    assert "SYNTHETIC" in document.sections[0].header.paragraphs[0].text
    assert any(run.font.highlight_color for p in document.paragraphs for run in p.runs)
    assert len(document.inline_shapes) == 1


@pytest.mark.parametrize(
    ("table", "answer"),
    [
        (people(1), "Treating everyone is estimated to raise that chance"),
        (people(-1), "Treating everyone is estimated to lower that chance"),
        (people(0), "That does not show there is none"),
        (people(0, 300, 0.01), "too thin to say"),
    ],
)
def test_the_answer_follows_the_evidence(table, answer):
    said = " ".join(pathdtr.dwpom(table, pathdtr.Stage("a"), "quit").summary().split())
    assert answer in said
    assert ("Treat everyone (" in said) == ("raise" in answer)


def test_a_persons_report_has_no_partner_and_keeps_text_as_text(tmp_path):
    options = {"policies": {"<b>{x}\x01": "young == 1"}, "subgroups": ["young"], "rule": "pooled"}
    stage = pathdtr.Stage("a", "young", blip="young")
    fit = pathdtr.dwpom(people(1), stage, "quit", variants={"Other": {"seed": 2}}, **options)
    fit.save(tmp_path)
    sheets = [text_of(rows) for rows in cells(tmp_path / "report.xlsx").values()]
    figures = [path.read_text("utf-8") for path in (tmp_path / "figures").glob("*.svg")]
    text = " ".join([text_in(tmp_path / "manuscript.docx"), fit.summary(), *sheets, *figures])
    assert "<b>{x}" in text
    text = re.sub(r"with household interference.*?cessation", "", text)  # The paper's title.
    assert not re.findall(r"(?i)household|member|partner|\bpairs?\b", text)


def test_the_first_page_spends_no_caution_on_the_vetting_of_files(tmp_path):
    table = people(0).assign(rare=np.arange(2000) < 7)
    fit = pathdtr.dwpom(table, pathdtr.Stage("a", "rare"), "quit", rule="pooled")
    fit.to_word(tmp_path / "m.docx")
    assert "vets" in fit.summary()
    assert not re.search(r"\bvet", text := text_in(tmp_path / "m.docx"))
    assert "shrunk toward no effect" in text


def test_a_suppressed_count_is_suppressed_in_the_document(tmp_path):
    table = people(0).assign(rare=np.arange(2000) < 7)
    pathdtr.dwpom(table, pathdtr.Stage("a", "rare"), "quit").to_word(tmp_path / "m.docx")
    rows = [
        [c.text for c in row.cells] for row in docx.Document(tmp_path / "m.docx").tables[2].rows
    ]
    assert next(row for row in rows if row[0] == "rare")[1] == "*"


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_earlier_results_give_a_document_with_what_they_have(cli, tmp_path, version):
    stored = ROOT / "tests" / "promises" / "stored" / version / "results.json"
    assert cli("report", stored, "--out", tmp_path / "m.docx")[0] == 0
    assert "Under the rule, the chance of the best outcome" in text_in(tmp_path / "m.docx")
    assert ".docx" in refusal(pathdtr.load(stored).to_word, tmp_path / "m.doc")


def test_an_edited_document_is_kept(path_fit, tmp_path):
    with warnings.catch_warnings(action="error"):
        path_fit.to_word(tmp_path / "m.docx")
        path_fit.to_word(tmp_path / "m.docx")
    edited = docx.Document(tmp_path / "m.docx")
    edited.add_paragraph("My own words")
    edited.save(tmp_path / "m.docx")
    with pytest.warns(pathdtr.PathdtrWarning, match="had been edited"):
        path_fit.to_word(tmp_path / "m.docx")
    (kept,) = tmp_path.glob("m-edited-*.docx")
    assert "My own words" in text_in(kept)


def test_a_long_forest_plot_is_continued_over_pages(tmp_path):
    table = people(1, 900).assign(region=np.arange(900) % 6, age=np.arange(900) // 150)
    policies = {"Young": "young == 1", "Old": "young == 0"}
    options = {"policies": policies, "subgroups": ["region", "age"], "inference": "none"}
    fit = pathdtr.dwpom(table, pathdtr.Stage("a"), "quit", jobs=1, **options)
    fit.to_word(tmp_path / "m.docx")
    document = docx.Document(tmp_path / "m.docx")
    page = document.sections[0]
    room = page.page_height - page.top_margin - page.bottom_margin
    assert [shape.height < room for shape in document.inline_shapes] == [True, True]
    assert {shape.width.inches for shape in document.inline_shapes} == {6.5}
    assert "Figure 2. Continued." in text_in(tmp_path / "m.docx")


@pytest.mark.parametrize("subgroups", [0, 2, 3, 7])
def test_pages_hold_every_row_under_its_policy(subgroups):
    rows = [{"policy": policy, "subgroup": k} for policy in "ABC" for k in range(1 + subgroups)]
    pages = in_pages(rows, 4)
    assert all(len(page) <= 4 and page[0]["subgroup"] == 0 for page in pages)
    assert all(any(row in page for page in pages) for row in rows)


@pytest.mark.parametrize(("effect_on_r", "explained"), [(-1, True), (1, False)])
def test_s_and_r_are_explained_where_the_rule_names_one(tmp_path, effect_on_r, explained):
    rng = np.random.default_rng(1)
    a_s, a_r = rng.integers(2, size=(2, 1500))
    utility = 1 * (rng.logistic(size=1500) < a_s + effect_on_r * a_r)
    table = pd.DataFrame({"a_s": a_s, "a_r": a_r, "utility": utility})
    pathdtr.dwpom(table, pathdtr.Stage("a")).to_word(tmp_path / "m.docx")
    in_brief = text_in(tmp_path / "m.docx").partition("\nMethods\n")[0]
    assert ("are called s and r" in in_brief) == explained
