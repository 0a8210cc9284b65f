"""Survey designs, supplied and built."""

from dataclasses import replace

import numpy as np
import pytest
from support import DELIVERY, FAY, refusal

import pathdtr
from pathdtr import SurveyDesign
from pathdtr.survey.estimated import Estimated, rubin
from pathdtr.survey.resolve import resolve


@pytest.fixture
def clustered(path_table):
    """The designs of reference/answers.R."""
    row = np.arange(len(path_table))
    table = path_table.iloc[:, :53].assign(stratum=row % 20, two=row // 20 % 2, cluster=row % 40)
    return table.assign(several=row // 20 % (2 + table["stratum"] % 3))


def slope_se(table, design):
    return (
        pathdtr.ordinal_regression("utility ~ ecig4_h", table, design).coefficients["se"].iloc[-1]
    )


def total_se(table, design):
    replicates, _ = resolve(design, table, seed=1)
    totals = (
        np.vstack([replicates.base, replicates.block(range(len(replicates)))])
        @ table[["quit_h"]].to_numpy()
    )
    return replicates.variance.standard_errors(totals)[0]


JKN = SurveyDesign("weight", method="jkn", strata="stratum", psu="several")


def test_built_jackknives_match_the_survey_package(clustered, answers):
    jk1 = SurveyDesign("weight", method="jk1", psu="cluster")
    assert slope_se(clustered, JKN) == pytest.approx(answers.loc["built jkn", "se"], rel=1e-6)
    assert slope_se(clustered, jk1) == pytest.approx(answers.loc["built jk1", "se"], rel=1e-6)


@pytest.mark.parametrize(("method", "rho"), [("fay", 0.3), ("brr", None)])
def test_built_half_samples_match_the_survey_package(clustered, answers, method, rho):
    design = replace(JKN, psu="two", method=method, rho=rho)
    assert total_se(clustered, design) == pytest.approx(
        answers.loc[f"built {method}", "se"], rel=1e-9
    )


def test_rao_wu_bootstrap_tends_to_the_linearised_variance(clustered, answers):
    # With 4,000 replicates, an SE has a relative error of about 1 / sqrt(8000).
    found = total_se(clustered, replace(JKN, method="bootstrap", count=4000))
    assert found == pytest.approx(answers.loc["linearised", "se"], rel=3 / np.sqrt(8000))


def test_replicates_are_built_on_the_whole_design_and_then_subset(clustered, answers):
    subset = clustered.query("several > 0 or stratum > 5")
    expected = answers.loc["built jkn, subset", "se"]
    assert slope_se(subset, replace(JKN, units=clustered)) == pytest.approx(expected, rel=1e-6)
    assert "Stratum 0, 3 has only one PSU" in refusal(slope_se, subset, JKN)


def test_a_panels_table_carries_the_whole_design():
    table = pathdtr.read_panel(DELIVERY).households(units=True).iloc[:150]
    design = SurveyDesign("weight", method="fay", rho=0.3, strata="stratum", psu="psu")
    replicates, _ = resolve(design, table, seed=1)
    assert table.groupby(["stratum", "psu"]).ngroups < 150
    assert (len(replicates), replicates.variance.df) == (128, 92)
    # The delivery's own replicates are balanced too, and any such set gives a total one variance.
    assert total_se(table, design) == pytest.approx(total_se(table, FAY), rel=1e-9)


def test_replicate_columns_are_taken_in_natural_order(path_table):
    design = replace(FAY, method="jkn", rho=None, rscales=np.linspace(0.1, 1, 100).tolist())
    assert slope_se(path_table[sorted(path_table)], design) == pytest.approx(
        slope_se(path_table, design)
    )


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(columns="weight37"), "number 37 is absent"),
        (lambda t: t.drop(columns="weight"), "'weight' is absent"),
        (lambda t: t.assign(weight5=-t["weight5"]), "weight5 has negative"),
        (lambda t: t.assign(weight5=t["weight5"].mask(t.index == 3)), "weight5 has blank"),
        (lambda t: t.assign(weight5=0), "weight5 is zero in every row"),
        (lambda t: t.assign(weight5="1"), "weight5 holds text"),
        (lambda t: t.drop(columns="weight100"), "finds 99 columns, but 100"),
    ],
)
def test_damaged_weights_are_refused(path_table, damage, message):
    assert message in refusal(slope_se, damage(path_table), replace(FAY, count=100))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": None, "rho": None}, "say with `method`"),
        ({"rho": None}, "needs `rho`"),
        ({"rho": 1.0}, "less than 1"),
        ({"method": "brr"}, "no other method takes it"),
        ({"method": "jkn", "rho": None}, "need `rscales`"),
        ({"method": "Fay"}, "should be 'fay'"),
        ({"psu": "psu"}, "not both"),
        ({"replicates": None}, "need `replicates`"),
        ({"replicates": "(w+)+x"}, "too complicated"),
        ({"replicates": "weight[1"}, "not a regular expression"),
    ],
)
def test_inconsistent_designs_are_refused(options, message):
    assert message in refusal(replace, FAY, **options)


def test_half_samples_need_two_psus_in_each_stratum(clustered):
    assert "two PSUs in each" in refusal(slope_se, clustered, replace(JKN, method="brr"))


def test_a_wrong_rho_is_noticed(path_table):
    assert resolve(FAY, path_table, 1)[1] == []
    with pytest.warns(pathdtr.PathdtrWarning, match="vary 1.4 times"):
        slope_se(path_table, replace(FAY, rho=0.5))


def test_degrees_of_freedom_can_be_chosen(path_table):
    row = pathdtr.ordinal_regression("utility ~ ecig4_h", path_table, replace(FAY, df=10))
    row = row.coefficients.iloc[-1]
    assert (row["upper"] - row["estimate"]) / row["se"] == pytest.approx(2.228139, abs=1e-6)


def test_a_pattern_that_misses_some_replicates_is_noticed(path_table):
    with pytest.warns(pathdtr.PathdtrWarning, match="only 9 of the 100"):
        slope_se(path_table, replace(FAY, replicates=r"weight\d"))


def test_strata_that_differ_only_in_case_stay_apart(clustered):
    design = replace(JKN, psu="two", method="brr")
    letters = clustered["stratum"].map(dict(enumerate("aAbBcCdDeEfFgGhHiIjJ")))
    assert total_se(clustered.assign(stratum=letters), design) == pytest.approx(
        total_se(clustered, design)
    )


@pytest.mark.parametrize(("df", "mitml_p"), [(99, 0.05206773), (1e6, 0.04589425)])
def test_a_joint_test_after_imputation_is_d1(df, mitml_p):
    """R's mitml 0.4 gives this F, and these p-values, which have no adjustment for the design."""
    estimates = np.reshape(
        [
            0.526,
            -0.365,
            0.307,
            0.572,
            -0.104,
            0.283,
            0.346,
            -0.326,
            0.428,
            0.713,
            -0.232,
            0.202,
            0.546,
            -0.305,
            0.204,
            0.52,
            -0.16,
            0.195,
            0.488,
            -0.334,
            0.385,
            0.52,
            -0.143,
            0.355,
        ],
        (8, 3),
    )
    pooled = rubin([Estimated.of(own, np.diag([0.04, 0.03, 0.05]) + 0.01, df) for own in estimates])
    statistic, p_value = pooled.test()
    assert statistic == pytest.approx(2.69383777497 * (df - 2) / df, rel=1e-9)
    assert p_value == pytest.approx(mitml_p, rel=0.1)


def test_a_joint_test_of_one_term_is_its_t_test():
    pooled = rubin([Estimated.of(np.array([b]), np.array([[0.04]]), 15) for b in (0.5, 0.3, 0.6)])
    assert pooled.test()[1] == pytest.approx(pooled.table()["p_value"][0])
