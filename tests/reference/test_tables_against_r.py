"""Cut-points, coefficients, members, proportions and Rubin's rules, against R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import t
from support import FAY, STAGE, read_reference

import pathdtr
from pathdtr.basics.thresholds import Thresholds
from pathdtr.results.conclusions import e_values
from pathdtr.results.stored import Interval
from pathdtr.survey.proportions import is_unreliable, korn_graubard

_NO_FLOOR = Thresholds(fewest_cases=0)  # R has no such floor.


@pytest.fixture(scope="module")
def plain():
    table = read_reference("path/households.csv.gz")
    return pathdtr.dwpom(table, STAGE, design=FAY, balancing="none")


def assert_same(found, expected):
    assert_allclose(found["estimate"], expected["estimate"], rtol=0, atol=1e-6)
    assert_allclose(found["se"], expected["se"], rtol=1e-5)


def test_each_cut_is_a_logistic_fit_with_the_designs_test(path_table, answers, monkeypatch):
    monkeypatch.setattr("pathdtr.estimation.regime.sparse_data.THRESHOLDS", _NO_FLOOR)
    cuts = pathdtr.dwpom(path_table, STAGE, design=FAY, balancing="none").table("cuts")
    assert_same(cuts, answers.loc["cuts"])
    assert cuts["test_statistic"][0] == pytest.approx(
        answers.loc["cuts test", "estimate"], rel=1e-5
    )


def test_the_floor_raises_only_the_interactions_errors(plain, answers):
    cuts = plain.table("cuts")
    ratio = cuts["se"].to_numpy() / answers.loc["cuts", "se"].to_numpy()
    both = (cuts["component"] == "both").to_numpy()
    assert_allclose(ratio[~both], 1, rtol=1e-5)
    assert (ratio[both] > 1.01).all()


def test_thresholds_and_treatment_free_coefficients(plain, answers):
    assert_same(plain.table("coefficients"), answers.loc["coefficients"])


def test_own_and_partner_effects(path_table, answers):
    fit = pathdtr.dwpom(path_table, pathdtr.Stage("ecig4"), design=FAY)
    found = fit.table("members").query("member == 's' and not other_treated")
    ratios, differences = (found[found["measure"] == m] for m in ("odds_ratio", "difference"))
    assert_same(ratios.assign(estimate=np.log(ratios["estimate"])), answers.loc["members"][:2])
    assert_same(differences, answers.loc["members"][2:])


def test_completed_tables_are_pooled_as_mice_pools_them(path_table, answers):
    young = path_table["under35_3_s"]
    tables = [
        path_table.assign(under35_3_s=young.mask(young.index % 9 == m, 1 - young)) for m in range(3)
    ]
    fit = pathdtr.dwpom(tables, STAGE, design=FAY, balancing="none")
    blips, (df, missing) = (
        fit.blips,
        answers.loc["rubin df and fmi", ["estimate", "se"]].to_numpy().T,
    )
    assert_same(blips, answers.loc["rubin"])
    assert_allclose(blips["upper"] - blips["estimate"], t.ppf(0.975, df) * blips["se"], rtol=1e-4)
    assert_allclose(fit.table("imputation")["missing_information"], missing, atol=1e-4)
    assert fit.table("missing")["count"].tolist() == [264, 264]


def test_korn_and_graubards_limits(path_fit, answers):
    table = path_fit.table("table1").query("stage == 3").set_index(["column", "configuration"])
    compared = 0
    for name, limits in answers.loc["korn graubard"].groupby("name")["estimate"]:
        cell = table.loc[tuple(name.split())]
        share, base = cell["estimate"] / 100, table.loc[("", name.split()[1]), "count"]
        # R doesn't cap the effective size at the real one, as NCHS does.
        if share * (1 - share) / (cell["se"] / 100) ** 2 < base:
            assert_allclose(
                cell[["lower", "upper"]].astype(float), 100 * limits.to_numpy(), rtol=1e-8
            )
            compared += 1
    assert compared >= 3


def test_a_proportion_of_none_or_all_gets_the_exact_binomial_limit():
    assert_allclose(korn_graubard(0, 0, 40, 99), [0, 1 - 0.025 ** (1 / 40)])
    assert_allclose(korn_graubard(1, 0, 40, 99), [0.025 ** (1 / 40), 1])


@pytest.mark.parametrize(
    ("share", "se", "count", "width", "unreliable"),
    [
        (0.5, 0.01, 29, 0.04, True),
        (0.5, 0.1, 500, 0.29, True),  # The effective size is 25.
        (0.01, 0.005, 500, 0.05, False),
        (0.5, 0.07, 500, 0.30, True),
        (0.5, 0.07, 500, 0.29, False),
        (0.05, 0.016, 500, 0.066, True),
        (0.05, 0.016, 500, 0.064, False),
    ],
)
def test_nchs_rule(share, se, count, width, unreliable):
    assert is_unreliable(share, se, count, width) is unreliable


def test_e_values():
    def of(estimate, lower, upper):
        ratio = Interval(estimate=estimate, se=1, lower=lower, upper=upper, p_value=None)
        return e_values.of_odds_ratio(ratio, outcome_is_rare=False)

    assert_allclose(of(1.77, 1.08, 2.9), [1.99, 1.24], atol=0.005)
    assert_allclose(of(1 / 1.77, 0.3, 1 / 1.08), [1.99, 1.24], atol=0.005)
    assert of(1.77, 0.9, 2.9)[1] == 1
