"""A stored file is judged by its own thresholds."""

import json

import pytest

import pathdtr


@pytest.mark.parametrize(("significance", "shown"), [(0.05, True), (0.01, False)])
def test_evidence_is_judged_at_the_files_level(saved, tmp_path, significance, shown):
    content = json.loads((saved / "results.json").read_text())
    content["thresholds"]["significance"] = significance
    headline = content["description"]["headline"]
    headline["overall"]["p_value"], headline["gain"]["lower"] = 0.03, 0.01
    (tmp_path / "results.json").write_text(json.dumps(content))
    results = pathdtr.load(tmp_path)._results
    assert (results.effect_shown, results.gain_shown) == (shown, shown)
    supports = set(map(results.support, results.description.stages[0].profiles))
    assert (supports != {"no effect shown"}) == shown
