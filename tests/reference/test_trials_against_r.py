"""One stacked stage, against the survey package's svyglm and svyolr (trials/make.R)."""

import numpy as np
import pytest
from support import FAY, WEIGHTED, read_reference

import pathdtr


@pytest.mark.parametrize(
    ("name", "outcome", "design"),
    [
        ("svyglm_replicates", "quit", FAY),
        ("svyglm_clusters", "quit", WEIGHTED),
        ("svyolr_replicates", "status", FAY),
    ],
)
def test_a_stacked_stage_has_the_estimates_and_errors_of_r(name, outcome, design):
    stage = pathdtr.Stage("vapes", "C(start) + young", blip="young")
    table = read_reference("trials/people.csv.gz")
    fit = pathdtr.dwpom(table, stage, outcome, balancing="none", design=design, cluster="id")
    expected = read_reference("trials/blips.csv").query("fit == @name")
    assert fit.blips["term"].tolist() == expected["term"].tolist()
    columns = ["estimate", "se"]
    np.testing.assert_allclose(fit.blips[columns], expected[columns], rtol=0, atol=1e-6)
