"""A DataFrame and a table of couples get the same checks."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from support import refusal, swap_members, warned

import pathdtr
from pathdtr.analysis.inference.runner import Runner
from pathdtr.api.dwpom import fit_regime
from pathdtr.plans.prepare import prepare

STAGE = pathdtr.Stage("a", treatment_free="x", propensity="x")
PLAN = 'format = 2\n[[stages]]\ntreatment = "a"\ntreatment_free = "x"\npropensity = "x"\n'
ROWS = 300


@pytest.fixture
def couples():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.integers(0, 2, (ROWS, 2)), columns=["a_s", "a_r"])
    numbers = np.arange(ROWS)
    table = table.assign(household=numbers + 1, id_s=2 * numbers + 1, id_r=2 * numbers + 2)
    return table.assign(utility=rng.integers(1, 4, ROWS), x=rng.integers(1, 21, ROWS))


@pytest.fixture
def from_file(tmp_path):
    def fit(table, more="", ending="parquet", **how):
        (tmp_path / "plan.toml").write_text(PLAN + more)
        path = tmp_path / f"couples.{ending}"
        if ending == "dta":
            pyreadstat.write_dta(table, path, **how)
        else:
            getattr(table, f"to_{ending}")(path, index=False)
        prepared = prepare(tmp_path / "plan.toml", path)
        prepared.findings.stop_on_problems()
        return fit_regime(prepared.setup, Runner(1))

    return fit


def in_python(table, **options):
    return pathdtr.dwpom(table, STAGE, jobs=1, **options)


@pytest.fixture(params=["DataFrame", "parquet", "csv"])
def fit(request, from_file):
    return in_python if request.param == "DataFrame" else lambda t: from_file(t, "", request.param)


def said(fit):
    return " ".join(fit.warnings)


def text(values):
    return np.resize(values, ROWS)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: pd.concat([t, t[:3]]), "3 rows that repeat"),
        (lambda t: pd.concat([t] * 2).drop(columns=["id_s", "id_r"]), "300 rows that repeat"),
        (lambda t: pd.concat([t, swap_members(t)]), "300 rows that repeat"),
        (lambda t: pd.concat([t, swap_members(t)[:5]]).drop(columns="household"), "5 rows that"),
        (lambda t: pd.concat([t, t[["a_s", "x"]].sum().to_frame().T]), "a row of totals"),
        (lambda t: t.assign(x=text(["North", "South", "north"])), '"North" and "north"'),
        (lambda t: t.assign(x_s=text(["A", "B"]), x_r=text(["a", "b"])), "x_r, x_s, some values"),
        (lambda t: t.assign(x=text(["North", "South", "North."])), '"North" and "North."'),
        (lambda t: t.assign(x=text(["C\u00f4te", "Co\u0302te"])), "how a letter is stored"),
        (lambda t: t.assign(_mi_m=text([1, np.nan])), "_mi_m numbers stacked imputations"),
        (lambda t: t.assign(_mi_m=text([1, 1, 2])), "another number of rows"),
    ],
)
def test_what_is_surely_wrong_is_refused(fit, couples, damage, message):
    assert message in refusal(fit, damage(couples))


@pytest.mark.parametrize(
    ("damage", "kind", "message"),
    [
        (
            lambda t: t.assign(x=text(["$5,000", "$12,000", "$900"])),
            "numbers as text",
            "x has numbers among text",
        ),
        (
            lambda t: t.assign(x=text(["12,5 %", "7 %", "-1,25 %"])),
            "numbers as text",
            "x has numbers among text",
        ),
        (
            lambda t: t.assign(x=t["x"].mask(t.index < 9, 999)),
            "missing code",
            "x has the value 999",
        ),
        (
            lambda t: t.assign(household=t["household"] // 2),
            "shared household",
            "rows share a home",
        ),
        (lambda t: pd.concat([t] * 3)[["a_s", "a_r", "x", "utility"]], "copies", "repeated"),
        (
            lambda t: pd.concat([t, swap_members(t)]).assign(household=range(2 * ROWS)),
            "copies",
            "repeated",
        ),
        (lambda t: t.assign(**{".imp": 3}), "one imputation", "a single imputation"),
    ],
)
def test_what_may_be_wrong_is_noted(fit, couples, damage, kind, message):
    assert not warned(fit(couples), kind)
    damaged = fit(damage(couples))
    assert warned(damaged, kind)
    assert message in said(damaged)


def test_a_run_says_every_doubt_about_the_file_before_it_fits(cli, couples, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN.replace('"x"', '"x + income"'))
    odd = couples.assign(x=couples["x"].mask(couples.index < 9, 999), income=text(["$5", "$900"]))
    odd.to_csv(data := tmp_path / "couples.csv", index=False)
    printed = cli("run", tmp_path / "plan.toml", "--data", data, "--out", tmp_path, "--jobs", 1)[1]
    assert "Warning: x has the value 999" in printed
    assert "Warning: income has numbers among text" in printed


def test_line_numbers_are_not_repeated_people(couples):
    table = couples.drop(columns="household").assign(id_s=1, id_r=2)
    assert in_python(table).warnings == in_python(couples).warnings


@pytest.mark.parametrize("mark", [".imp", "_Imputation_", "IMPUTATION_", "_mi_m", "mlong"])
def test_stacked_imputations_are_pooled(fit, couples, mark):
    rng, blank = np.random.default_rng(1), couples.index < 60
    tables = [
        couples.assign(x=np.where(blank, rng.integers(1, 21, ROWS), couples["x"])) for _ in range(4)
    ]
    expected = in_python(tables)
    parts = [couples.assign(x=couples["x"].mask(blank)), *tables]
    if mark == "mlong":
        parts = [part.assign(_mi_id=part.index)[blank | (k == 0)] for k, part in enumerate(parts)]
    name = "_mi_m" if mark == "mlong" else mark
    stack = pd.concat(part.assign(**{name: k}) for k, part in enumerate(parts))
    found = fit(stack.sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(found.blips, expected.blips)
    assert "Rubin's rules" in said(found)


def test_a_labelled_non_answer_is_never_silently_a_number(couples, from_file, tmp_path):
    coded = couples.assign(x=couples["x"].mask(couples.index < 18, 98))
    labels = {"variable_value_labels": {"x": {98: "Don't know", 20: "Twenty or more"}}}
    assert "x has the code 98, which the file labels" in refusal(
        from_file, coded, "", "dta", **labels
    )
    assert "x has the value 98" in said(in_python(pathdtr.read_table(tmp_path / "couples.dta")))
    found = from_file(coded, "[analysis]\nimputations = 2", "dta", **labels)
    expected = in_python(coded.assign(x=coded["x"].replace(98, np.nan)), imputations=2)
    pd.testing.assert_frame_equal(found.blips, expected.blips)
    assert "read as a blank" in said(found)
    labels["variable_value_labels"]["x"][98] = "Not applicable"
    message = refusal(from_file, coded, "[analysis]\nimputations = 2", "dta", **labels)
    assert "nor an answer to impute" in message


@pytest.mark.parametrize("kind", ["category", object])
def test_a_level_named_na_is_kept_where_blanks_are_stored_apart(couples, from_file, kind):
    table = couples.assign(x=pd.Series(text(["BW", "NA", "ZA"]), dtype=kind))
    found = from_file(table)
    renamed = in_python(table.assign(x=text(["BW", "Namibia", "ZA"])))
    pd.testing.assert_frame_equal(found.blips, renamed.blips)
    assert "x has the value 'NA', which was used as a category" in said(found)
    assert "x has NA among other" in said(from_file(table, "[analysis]\nimputations = 2", "csv"))


def test_a_factor_of_numbers_stays_one_but_is_no_outcome(couples, from_file):
    table = couples.assign(x=pd.Categorical(couples["x"] % 4))
    pd.testing.assert_frame_equal(from_file(table).blips, in_python(table).blips)
    table["utility"] = pd.Categorical(table["utility"], [3, 2, 1], ordered=True)
    assert "utility as a factor, but not the order" in refusal(from_file, table)


def test_functions_that_cannot_pool_refuse_a_stack(couples):
    stack = pd.concat(couples.assign(_Imputation_=k) for k in (1, 2))
    assert "only `dwpom` can pool" in refusal(pathdtr.ordinal_regression, "utility ~ x", stack)
