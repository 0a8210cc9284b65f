"""The draft manuscript: what a referee needs, in this run's own numbers."""

import re
import warnings

import docx
import numpy as np
import pandas as pd
import pytest
from support import IDENTIFIER, ROOT, cells, refusal, text_of

import pathdtr
from pathdtr.report.figures.forests import in_pages
from pathdtr.report.manuscript.blocks import gap, runs
from pathdtr.report.text.references import references

pytestmark = pytest.mark.filterwarnings("ignore::pathdtr.PathdtrWarning")
_FOLLOWERS = {
    "Treat no one": "a_1 == 0 and a_2 == 0",
    "Treat everyone": "a_1 == 1 and (a_2 == 1 or open_2 == 0)",
}
_TYPED = str.maketrans("“”‘’\u00a0", "\"\"'' ")


class Paper:
    """A saved document, with straight quotation marks."""

    def __init__(self, path):
        self.document = docx.Document(path)
        self.paragraphs = [p.text.translate(_TYPED) for p in self.document.paragraphs]
        self.prose = "\n".join(self.paragraphs)
        captions = [text for text in self.paragraphs if re.match(r"Table S?\d+\. ", text)]
        self.tables = {
            caption: [[cell.text.translate(_TYPED) for cell in row.cells] for row in table.rows]
            for caption, table in zip(captions, self.document.tables, strict=True)
        }
        self.text = self.prose + "\n".join(text_of(rows) for rows in self.tables.values())

    def section(self, heading, following):
        return self.prose.partition(f"\n{heading}\n")[2].partition(f"\n{following}\n")[0]

    def table(self, part_of_caption):
        rows = next(rows for caption, rows in self.tables.items() if part_of_caption in caption)
        return {row[0]: row[1:] for row in reversed(rows)}


@pytest.fixture
def paper_of(tmp_path):
    def write(fit):
        fit.to_word(tmp_path / "m.docx")
        return Paper(tmp_path / "m.docx")

    return write


def people(effect, rows=2000, treated=0.3):
    rng = np.random.default_rng(3)
    young, a = rng.integers(2, size=rows), 1 * (rng.random(rows) < treated)
    quit_ = 1 * (rng.logistic(size=rows) < effect * a - 1)
    return pd.DataFrame({"young": young, "a": a, "quit": quit_})


def with_limits(row, key="", scale=100, decimals=1):
    names = [key, f"{key}_lower", f"{key}_upper"] if key else ["estimate", "lower", "upper"]
    estimate, lower, upper = (f"{scale * row[name]:.{decimals}f}" for name in names)
    return f"{estimate} ({lower} to {upper})".replace("-", "−")


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """Two stages in weighted people, with confounding by age."""
    rng, rows = np.random.default_rng(5), 1500
    table = pd.DataFrame({"age_x": rng.normal(45, 12, rows), "w": rng.uniform(0.5, 2, rows)})
    table["male_x"] = rng.integers(2, size=rows)
    table["a_1"] = 1 * (rng.logistic(size=rows) < (45 - table["age_x"]) / 15)
    table["y_1"] = 1 * (rng.logistic(size=rows) < 0.5 * table["a_1"] - 1)
    table["open_2"] = 1 - table["y_1"]
    table["a_2"] = table["open_2"] * (rng.logistic(size=rows) < 2 * table["a_1"] - 1)
    table["y_2"] = 1 * (rng.logistic(size=rows) < 2 * table["y_1"] + 0.6 * table["a_2"] - 1)
    stages = [
        pathdtr.Stage("a_1", "age_x + male_x", propensity="age_x", outcome="y_1"),
        pathdtr.Stage("a_2", "age_x + a_1", propensity="a_1", eligible="open_2 == 1"),
    ]
    fit = pathdtr.dwpom(
        table,
        stages,
        "y_2",
        design=pathdtr.SurveyDesign("w"),
        balancing="orthogonal",
        pseudo="shift",
        variants={"Other weights": {"balancing": "ipw"}},
        jobs=1,
    )
    folder = tmp_path_factory.mktemp("cohort")
    fit.save(folder)
    return table, fit, Paper(folder / "manuscript.docx"), folder


def test_the_sections_are_those_of_the_guideline(saved):
    paper = Paper(saved / "manuscript.docx")
    headings = [p.text for p in paper.document.paragraphs if p.style.name == "Heading 1"]
    assert headings == [
        *("Abstract", "Introduction", "Methods", "Results", "Discussion"),
        *("Declarations", "References", "Supplement"),
    ]
    protocol = paper.table("target trial and its emulation")
    assert protocol.pop("Component") == ["Target trial", "Emulation"]
    assert len(protocol) == 8 and all(all(columns) for columns in protocol.values())
    assert re.search(r"\(waves \d(, \d)* and \d\)", protocol["Assignment"][1])
    assert "SYNTHETIC" in paper.document.sections[0].header.paragraphs[0].text
    for paragraph in paper.document.paragraphs:
        if paragraph.text.startswith(("Ethics.", "Registration.", "Funding.")):
            assert paragraph.runs[-1].font.highlight_color
    assert not IDENTIFIER.search(paper.text)


def test_for_pairs_the_share_of_members_leads_as_in_the_workbook(saved, path_fit):
    paper = Paper(saved / "manuscript.docx")
    contrasts = path_fit.table("contrasts").set_index(["policy", "against", "subgroup"])
    row = contrasts.loc["Treat everyone", "Treat no one", "All"]
    of_members = {key: row[f"member_{key}"] for key in ("estimate", "lower", "upper")}
    main = "Outcome shift (main estimator)"
    assert paper.table("A member's probability")[main][2] == with_limits(of_members)
    assert paper.table("in both members")[main][2] == with_limits(row)
    difference = f"a difference of {100 * of_members['estimate']:.1f} percentage points"
    assert difference in paper.section("Abstract", "Introduction").replace("−", "-")
    assert difference in text_of(cells(saved / "report.xlsx")["Summary"])


def test_a_pairs_baseline_counts_both_members(saved, path_table):
    name = "under35_1"
    label = next(row for row in Paper(saved / "manuscript.docx").table("Baseline") if "35" in row)
    shown = Paper(saved / "manuscript.docx").table("Baseline")[label][0]
    both = path_table[f"{name}_s"] + path_table[f"{name}_r"]
    assert (
        shown == f"{int(both.sum()):,} ({50 * np.average(both, weights=path_table['weight']):.1f})"
    )


def test_the_baseline_has_weighted_sds_and_standardised_differences(cohort):
    table, _, paper, _ = cohort
    moments = []
    for group in (table.query(condition) for condition in _FOLLOWERS.values()):
        mean = np.average(group["age_x"], weights=group["w"])
        moments.append((mean, np.cov(group["age_x"], aweights=group["w"], ddof=0)))
    (untreated, variance_0), (treated, variance_1) = moments
    difference = (treated - untreated) / np.sqrt((variance_0 + variance_1) / 2)
    assert paper.table("main strategy to which")["[age_x], mean (SD)"][1:] == [
        *(f"{mean:.1f} ({variance**0.5:.1f})" for mean, variance in moments),
        f"−{-difference:.2f}",
    ]


def test_the_followers_and_their_outcomes_are_counted(cohort):
    table, _, paper, _ = cohort
    followers = table.query(_FOLLOWERS["Treat everyone"])
    share = 100 * np.average(followers["y_2"], weights=followers["w"])
    expected = [f"{len(followers)}", f"{followers['y_2'].sum()} ({share:.1f})"]
    assert paper.table("Observed outcomes")["Treat everyone"] == expected
    began = [f"{(table['a_1'] == 1).sum()}", f"{len(followers)}"]
    assert paper.table("Follow-up of")["Treat everyone"] == began
    assert paper.table("by treatment at time zero")["People"][2] == began[0]


def test_every_estimator_has_its_difference_and_ratio_and_the_main_its_e_value(cohort):
    _, fit, paper, _ = cohort
    rows = fit.table("evaluators").query("policy == 'Treat everyone'").set_index("evaluator")
    shown = paper.table("under each strategy")
    titles = {"blips": "Outcome shift (main estimator)", "tmle": "TMLE", "crude": "Adherers, crude"}
    for evaluator, title in titles.items():
        row = rows.loc[evaluator]
        assert shown[title][2:] == [with_limits(row), with_limits(row, "ratio", 1, 2)]
    ratio = rows.loc["blips", "ratio"]
    assert (
        f"E-value of the risk ratio was {ratio + (ratio * (ratio - 1)) ** 0.5:.2f}" in paper.prose
    )


def test_the_prose_has_no_column_or_formula_and_no_hyphen_for_a_minus(cohort):
    _, _, paper, _ = cohort
    assert not re.findall(r"\w+_[x12]\b|==", paper.prose)
    assert "open_2" in paper.text
    assert not re.findall(r"[ (]-\d", paper.text)


def test_every_table_and_work_is_cited_and_every_citation_has_its_work(saved, cohort):
    for paper in (Paper(saved / "manuscript.docx"), cohort[2]):
        for number in re.findall(r"(?m)^((?:Table|Figure) \d+)\. ", paper.prose):
            assert len(re.findall(rf"{number}\b", paper.prose)) > 1
        listed = paper.section("References", "Supplement")
        years = re.findall(r"\w(?:\.?, | \()((?:19|20)\d\d)\)", paper.text.replace(listed, ""))
        assert set(years) == set(re.findall(r"\((\d{4})\)\.", listed))
    assert references("Brant, Brant 1990 and Judkins, 1991") == []


def test_the_methods_name_the_intervals_that_are_printed(cohort, paper_of):
    methods = cohort[2].section("Methods", "Results")
    assert "one joint confidence region" in methods and "perturbations of the weights" in methods
    assert not re.search("wider of|Korn|penalty", methods)
    earlier = paper_of(pathdtr.load(ROOT / "tests/promises/stored/v3")).section(
        "Methods", "Results"
    )
    assert "the wider of" in earlier and "Judkins" in earlier
    assert not re.search("confidence region|TMLE|E-value", earlier)


def test_a_penalty_on_the_values_alone_is_in_the_methods(cohort, paper_of, tmp_path):
    stored = (cohort[3] / "results.json").read_text()
    note = '{"kind": "table penalised", "stage": null, "facts": {"table": "value"}}'
    head, found, tail = stored.partition('"description": {')
    tail = re.sub(
        r'\n  "notes": \[(\])?', lambda m: f'"notes": [{note}{m[1] or ","}', tail, count=1
    )
    (tmp_path / "results.json").write_text(head + found + tail)
    methods = paper_of(pathdtr.load(tmp_path)).section("Methods", "Results")
    assert re.search("weak normal penalty.*the values of the strategies", methods)


def test_a_variant_that_cannot_move_the_estimate_is_left_to_the_workbook(cohort):
    assert "Other weights" not in cohort[2].section("Results", "Discussion")
    assert "is no check" in text_of(cells(cohort[3] / "report.xlsx")["Summary"])


def test_the_curve_is_saved_and_plotted_from_the_trajectory(cohort):
    _, fit, paper, folder = cohort
    assert {"flow.png", "trajectory.svg"} <= {path.name for path in (folder / "figures").iterdir()}
    assert len(paper.document.inline_shapes) == 2
    lines = {line.get_label(): line.get_ydata() for line in fit.plot_trajectory().lines}
    for policy, rows in fit.table("trajectory").groupby("policy"):
        assert lines[policy] == pytest.approx(100 * rows["chance"].to_numpy(), abs=0.05)
    one_stage = pathdtr.dwpom(people(0, 200), pathdtr.Stage("a"), "quit", inference="none", jobs=1)
    assert "Stage(outcome=" in refusal(one_stage.plot_trajectory)


def test_an_uneven_loss_is_reported_and_is_the_first_limitation(cli, tmp_path):
    table = people(0).assign(id=np.arange(2000) + 1)
    stays = np.random.default_rng(1).random(2000) > np.where(table["a"] == 1, 0.5, 0.2)
    waves = pd.concat([table.assign(wave=1), table[stays].assign(wave=2)])
    waves.to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "c.toml").write_text(
        'format = 4\npanel = { layout = "long", waves = [1, 2], wave_column = "wave", person = '
        '"id", fieldwork = { 1 = ["2020-01", "2020-03"], 2 = ["2021-03", "2021-03"] } }\n'
        'people.outcome = "quit"\n'
        'variables.a = { waves = [1], column = "a", codes = { 0 = 0, 1 = 1 } }\n'
        'variables.quit = { wave = 2, column = "quit", codes = { 0 = 0, 1 = 1 } }\n'
    )
    plan = 'format = 4\ncodebook = "c.toml"\npeople = {}\nstages = [{ treatment = "a1" }]\n'
    (tmp_path / "p.toml").write_text(plan)
    code, said = cli("run", tmp_path / "p.toml", "--data", tmp_path / "d.csv", "--out", tmp_path)
    assert not code, said
    paper = Paper(tmp_path / "manuscript.docx")
    lost = ~stays[table["a"] == 1]
    assert f"{lost.mean():.1%} (n = {lost.sum()}) among those who were treated" in paper.prose
    by_strategy = [f"{lost.sum()} ({100 * lost.mean():.1f})", f"{(~lost).sum()}"]
    assert paper.table("Follow-up of")["Treat everyone"] == by_strategy
    assert "from January 2020 to March 2020 (wave 1)" in paper.prose
    assert "about 13 months between" in paper.prose  # From mid-February to the next mid-March.
    assert paper.section("Limitations", "Declarations").startswith("Uncorrected loss")
    assert "lost to follow-up" in paper.section("Abstract", "Introduction")
    assert "followed at" not in paper.table("its emulation")["Eligibility"][1]
    assert f"Lost to follow-up: {(~stays).sum()}" in (tmp_path / "figures/flow.svg").read_text()


def test_a_persons_report_has_no_partner_and_keeps_text_as_text(tmp_path):
    options = {"policies": {"<b>{x}\x01": "young == 1"}, "subgroups": ["young"], "rule": "pooled"}
    stage = pathdtr.Stage("a", "young", blip="young")
    fit = pathdtr.dwpom(people(1), stage, "quit", variants={"Other": {"seed": 2}}, **options)
    fit.save(tmp_path)
    sheets = [text_of(rows) for rows in cells(tmp_path / "report.xlsx").values()]
    figures = [path.read_text("utf-8") for path in (tmp_path / "figures").glob("*.svg")]
    paper = Paper(tmp_path / "manuscript.docx")
    assert "<b>{x}" in paper.text
    assert 'treatment if "[young]" applies' in paper.table("its emulation")["Strategies"][0]
    text = " ".join([paper.text, fit.summary(), *sheets, *figures])
    text = re.sub(r"with household interference.*?cessation", "", text)  # The paper's title.
    assert not re.findall(r"(?i)household|member|partner|\bpairs?\b", text)
    # The policy treats none of the old, so their difference is 0 by definition.
    subgroups = next(rows for caption, rows in paper.tables.items() if "by subgroup" in caption)
    assert [row[0] for row in subgroups if row[0].startswith("[young]")] == [
        *("[young]: no", "[young]: yes", "[young]: yes")
    ]


def test_a_suppressed_count_is_suppressed_in_every_table(paper_of):
    table = people(0).assign(rare=np.arange(2000) < 7)
    table.loc[table["a"] == 1, "quit"] = 1 * (np.arange(table["a"].sum()) < 4)
    paper = paper_of(pathdtr.dwpom(table, pathdtr.Stage("a", "rare"), "quit", rule="pooled"))
    assert paper.table("Baseline")["[rare]"] == ["*"] * 4
    assert paper.table("Observed outcomes")["Treated"][1] == "*"
    assert (
        f"in {table['quit'].sum()} ({table['quit'].mean():.1%}) of the 2,000" in paper.prose
    )  # And in no group.
    assert paper.table("under each strategy")["Outcome shift (main estimator)"] == ["*"] * 4
    assert not re.search(r"\bvet", paper.text)  # That note is for the analyst.


def test_sparse_data_give_no_conclusion_in_a_journals_words(paper_of):
    fit = pathdtr.dwpom(people(0, 100), pathdtr.Stage("a"), "quit", min_count=0, jobs=1)
    assert "too thin to say" in " ".join(fit.summary().split())
    assert paper_of(fit).prose.count("These data are too sparse for a conclusion") == 4


@pytest.mark.parametrize("version", ["v1", "v2", "v3-people"])
def test_earlier_results_give_a_document_with_what_they_have(cli, tmp_path, version):
    stored = ROOT / "tests" / "promises" / "stored" / version / "results.json"
    assert cli("report", stored, "--out", tmp_path / "m.docx")[0] == 0
    paper = Paper(tmp_path / "m.docx")
    assert len(paper.table("Baseline")) > 3 and len(paper.table("under each strategy")) > 2
    assert "unconfirmed" not in paper.text
    assert ".docx" in refusal(pathdtr.load(stored).to_word, tmp_path / "m.doc")


def test_an_edited_document_is_kept(cohort, tmp_path):
    fit = cohort[1]
    with warnings.catch_warnings(action="error"):
        fit.to_word(tmp_path / "m.docx")
        fit.to_word(tmp_path / "m.docx")
    edited = docx.Document(tmp_path / "m.docx")
    edited.add_paragraph("My own words")
    edited.save(tmp_path / "m.docx")
    with pytest.warns(pathdtr.PathdtrWarning, match="had been edited"):
        fit.to_word(tmp_path / "m.docx")
    (kept,) = tmp_path.glob("m-edited-*.docx")
    assert "My own words" in Paper(kept).prose


def test_a_long_forest_plot_is_continued_over_pages(paper_of):
    table = people(1, 900).assign(region=np.arange(900) % 6, age=np.arange(900) // 150)
    policies = {"Young": "young == 1", "Old": "young == 0"}
    options = {"policies": policies, "subgroups": ["region", "age"], "inference": "none"}
    paper = paper_of(pathdtr.dwpom(table, pathdtr.Stage("a"), "quit", jobs=1, **options))
    page, shapes = paper.document.sections[0], paper.document.inline_shapes
    room = page.page_height - page.top_margin - page.bottom_margin
    assert [shape.height < room for shape in shapes] == [True] * 3
    assert {shape.width.inches for shape in shapes} == {6.5}
    assert "Figure 2. Continued." in paper.prose


@pytest.mark.parametrize("subgroups", [0, 2, 3, 7])
def test_pages_hold_every_row_under_its_policy(subgroups):
    rows = [{"policy": policy, "subgroup": k} for policy in "ABC" for k in range(1 + subgroups)]
    pages = in_pages(rows, 4)
    assert all(len(page) <= 4 and page[0]["subgroup"] == 0 for page in pages)
    assert all(any(row in page for page in pages) for row in rows)


def test_only_a_sign_becomes_a_minus():
    text = f'-1.5 (-2 to -0.1) in "waves 1-4", a member\'s doi 1557-4679 {gap("Say")}'
    assert list(runs(text, {})) == [
        ("−1.5 (−2 to −0.1) in “waves 1–4”, a member’s doi 1557-4679 ", False),
        ("[Say]", True),
    ]


@pytest.mark.parametrize(("effect_on_r", "explained"), [(-1, True), (1, False)])
def test_s_and_r_are_explained_where_the_rule_names_one(paper_of, effect_on_r, explained):
    rng = np.random.default_rng(1)
    a_s, a_r = rng.integers(2, size=(2, 1500))
    utility = 1 * (rng.logistic(size=1500) < a_s + effect_on_r * a_r)
    table = pd.DataFrame({"a_s": a_s, "a_r": a_r, "utility": utility})
    paper = paper_of(pathdtr.dwpom(table, pathdtr.Stage("a")))
    assert ("are called s and r" in paper.section("Results", "Discussion")) == explained


def stacked(members, rows=450):
    """Three trials of the same rows, with a treatment of three levels and a few blank answers."""
    rng = np.random.default_rng(8)
    table = pd.DataFrame(
        {"id": np.arange(3 * rows) % rows, "start": np.arange(3 * rows) // rows + 1}
    )
    table["x"] = np.where(rng.random(3 * rows) < 0.05, np.nan, rng.normal(size=3 * rows))
    for ending in members:
        table[f"a{ending}"] = rng.choice(3, 3 * rows, p=[0.5, 0.25, 0.25])
        table[f"y{ending}"] = 1 * (rng.logistic(size=3 * rows) < 0.4 * table[f"a{ending}"] - 0.5)
    return table.assign(utility=sum(table[f"y{ending}"] for ending in members))


@pytest.mark.parametrize(
    ("members", "evaluator", "units"),
    [([""], "tmle", "Person-waves"), (["_s", "_r"], "blips", "Pair-waves")],
)
def test_stacked_trials_with_levels_and_imputation(paper_of, members, evaluator, units):
    table = stacked(members)
    stage = pathdtr.Stage("a", "x + C(start)", levels=["None", "Some", "Daily"])
    options = {"cluster": "id", "imputations": 2, "evaluator": evaluator, "balancing": "none"}
    fit = pathdtr.dwpom(table, stage, "utility", jobs=1, resamples=10, **options)
    paper = paper_of(fit)
    baseline, effects = paper.table("Baseline"), paper.table("under each strategy")
    untreated = table.filter(regex="^a").sum(axis=1) == 0
    assert baseline[units][:2] == ["1,350", f"{untreated.sum()}"]
    assert baseline["With any answer imputed"][1] == f"{table['x'][untreated].isna().sum()}"
    assert {"Daily, against treating no one", "Daily, against Some"} <= effects.keys()
    assert ("TMLE (main estimator)" in effects) == (evaluator == "tmle")
    assert ("The main estimates came from targeted" in paper.prose) == (evaluator == "tmle")
    assert "between the trials (adjusted p" in paper.prose or "trials were not shown" in paper.prose
    assert " minus " not in paper.text
    if len(members) == 2:
        events = table["utility"][untreated].sum()
        assert f"in {events} of the {2 * untreated.sum()} " in paper.prose
        ratio = float(re.search(r'"Daily" for one member.*?risk ratio ([\d.]+)', paper.prose)[1])
        shown = re.search(
            r'direct effect of treatment at the level "Daily", \D+([\d.]+),', paper.prose
        )
        assert float(shown[1]) == pytest.approx(ratio + (ratio * (ratio - 1)) ** 0.5, abs=0.02)


def test_an_adverse_event_has_the_ratio_and_e_value_of_its_own_risk(cli, tmp_path):
    table = people(1).rename(columns={"quit": "died"})
    table.to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "p.toml").write_text(
        'format = 4\npeople.outcome = "died"\nanalysis.better = "lower"\n'
        'phrases = { outcome = "death", labels = { a = "Drug", died = "Died" } }\n'
        'stages = [{ treatment = "a" }]\n'
    )
    code, said = cli("run", tmp_path / "p.toml", "--data", tmp_path / "d.csv", "--out", tmp_path)
    assert not code, said
    paper = Paper(tmp_path / "manuscript.docx")
    abstract = paper.section("Abstract", "Introduction")
    sizes, deaths = table["a"].value_counts(), table.groupby("a")["died"].sum()
    assert f"in {deaths[1]} ({deaths[1] / sizes[1]:.1%}) of the {sizes[1]:,} people" in abstract
    assert "raised the risk of death" in abstract and "avoiding" not in paper.text
    # With no covariate, these are the crude ratio and the textbook's interval for it.
    risks = deaths / sizes
    se = np.sqrt((1 / deaths - 1 / sizes).sum())
    expected = risks[1] / risks[0] * np.exp(np.array([0, -1.96, 1.96]) * se)
    shown = re.search(r"risk ratio ([\d.]+), ([\d.]+) to ([\d.]+)\)", abstract).groups()
    assert list(map(float, shown)) == pytest.approx(expected, abs=0.03)
    assert f"{100 * risks[1]:.1f}%, against {100 * risks[0]:.1f}%" in abstract
    shown = re.search(
        r"risk ratio was ([\d.]+), and that of .*? was ([\d.]+\d)", paper.prose
    ).groups()
    e_values = expected[:2] + np.sqrt(expected[:2] * (expected[:2] - 1))
    assert list(map(float, shown)) == pytest.approx(e_values, abs=0.06)
    assert "Died, n (%)" in paper.table("Observed outcomes")["Group"]
    assert "no label" not in paper.text


def test_a_variant_of_pairs_trials_has_its_own_direct_and_spillover_effects(paper_of):
    """Those of an adverse event are those of the same outcome, taken to be a good one."""
    table = stacked(["_s", "_r"], 300).drop(columns="x")
    table[["a_s", "a_r"]] = table[["a_s", "a_r"]].clip(upper=1)
    half, stage = table[table["id"] % 2 == 0], pathdtr.Stage("a", "C(start)")
    options = {"cluster": "id", "jobs": 1, "min_count": 0}
    variants = {"Half": {"households": half}}
    fit = pathdtr.dwpom(table, stage, "utility", variants=variants, better="lower", **options)
    paper = paper_of(fit)
    assert "standardised logistic regression" in str(paper.table("target trial and its emulation"))
    shown = paper.table("one member alone, in each analysis")
    alone = pathdtr.dwpom(half, stage, "utility", **options)
    ratios = {
        r["effect"]: r for r in alone._results.tables["member_risks"] if not r["other_treated"]
    }
    alone = alone.table("members")
    alone = alone.query("member == 'either' and not other_treated").set_index(["effect", "measure"])
    for name, effect in (("direct", "own"), ("spillover", "partner")):
        assert shown[f"Half: {name} effect"][1:3] == [
            with_limits(alone.loc[effect, "difference"]),
            with_limits(ratios[effect], "ratio", 1, 2),
        ]


def test_the_data_are_cited_and_the_criterion_is_in_prose(saved):
    paper = Paper(saved / "manuscript.docx")
    assert "December 2016 to January 2018 (wave 4)" in paper.prose
    assert ("imitate" in paper.prose) == ("synthetic" in paper.prose)
    assert "no label" not in paper.text
    assert "(ICPSR study 36231)" in paper.section("Methods", "Results")
    assert "who each met the criterion" in paper.table("its emulation")["Eligibility"][1]
    assert not re.search(r"\bpolic(y|ies)\b|the blips", paper.section("Abstract", "Declarations"))
