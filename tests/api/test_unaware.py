"""The interference-unaware baseline."""

from numpy.testing import assert_allclose
from support import path_stages

import pathdtr


def test_interference_unaware_is_a_logistic_regression_for_each_member(path_table):
    import statsmodels.formula.api as smf

    stage = path_stages()[2]
    fit = pathdtr.interference_unaware(path_table, stage, "quit")
    for member in "sr":
        blip_terms = f"ecig4_{member} + ecig4_{member}:under35_3_{member}"
        formula = f"quit_{member} ~ {stage.treatment_free} + {blip_terms}"
        theirs = smf.logit(formula, path_table).fit(disp=False, tol=1e-12)
        ours = fit.blips[fit.blips["component"] == member]
        assert_allclose(
            ours[["estimate", "se"]].T, [theirs.params[-2:], theirs.bse[-2:]], rtol=1e-6
        )
        blip = theirs.params.iloc[-2] + theirs.params.iloc[-1] * path_table[f"under35_3_{member}"]
        assert (fit.recommend(path_table)[f"a_{member}"] == (blip > 0)).all()
