"""A program written against any release keeps working, and gets the same numbers."""

import json
from pathlib import Path

import numpy as np
import pytest
import release
from numpy.testing import assert_allclose

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
# "auto" gives what "none" gave wherever that gave anything; the recorded numbers show it.
_WIDENED = {("dwpom", "penalty", "'none'"): "'auto'"}
# Wrong results that were corrected since a release. Under (analysis, table), each recorded number
# has its value now.
_CORRECTED = {
    ("imputed", "sensitivity"): {
        # After imputation, the overall test took its terms from the degrees of freedom twice.
        0.05702703: 0.04803675,
        # All the rest are limits of risk differences. Each was the wider of two, and so could
        # disagree with its ratio's or pass what a risk allows. tests/reference checks the new.
        0.0180745: 0.01578783,
        0.05267095: 0.04825865,
        0.1800642: 0.1822276,
        0.20850797: 0.20666651,
        -0.06633987: -0.0531556,
        0.15236378: 0.14325185,
    },
    ("path_recommended", "sensitivity"): {
        -0.00941909: -0.0079014,
        0.2180763: 0.2173916,
        -0.05739489: -0.0480643,
        0.11091044: 0.10455667,
    },
    ("sandwich", "sensitivity"): {
        0.00431974: 0.00428341,
        0.02379755: 0.02374876,
        -0.02693023: -0.02705653,
        0.00466094: 0.00454037,
    },
}
each_release = pytest.mark.parametrize("record", RECORDS.values(), ids=RECORDS)


@each_release
def test_every_call_still_binds_and_means_the_same(record):
    now = release.signatures()
    for name, before in record["signatures"].items():
        before = [[*p[:2], _WIDENED.get((name, p[0], p[2]), p[2])] for p in before]
        positional = [p for p in before if "POSITIONAL" in p[1] and p[0][0] != "_"]
        assert now[name][: len(positional)] == positional, name
        assert all(p in now[name] for p in before), name
        assert all(p[2] is not None for p in now[name] if p not in before), name


@each_release
def test_every_command_keeps_its_arguments_and_flags(record):
    now = release.flags()
    for name, before in record["flags"].items():
        assert [p for p in now[name] if p in before] == before, name
        assert not any(p[1] for p in now[name] if p not in before), name


@each_release
def test_every_table_keeps_its_columns_in_order(record):
    now = release.columns()
    for name, before in record["columns"].items():
        assert now[name][: len(before)] == before, name


@pytest.mark.parametrize("name", dict.fromkeys(n for r in RECORDS.values() for n in r["numbers"]))
def test_the_same_options_and_seed_give_the_same_numbers(name, monkeypatch):
    if name not in (*release.IN_FULL, *release.WITH_POLICIES, *release.WITH_EVALUATORS):
        # Their records hold no policy's value, so nothing in them rests on the perturbations.
        monkeypatch.setattr("pathdtr.survey.perturbations._COUNT", 4)
    now = release.other_numbers() if name == "others" else release.numbers(name)
    for version, record in RECORDS.items():
        for table, before in record["numbers"].get(name, {}).items():
            found, expected = np.array(now[table], float), np.array(before, float)
            found = found[:, : expected.shape[1]] if expected.size else found  # Later columns.
            for recorded, corrected in _CORRECTED.get((name, table), {}).items():
                expected[np.abs(expected - recorded) < 1e-8] = corrected
            assert_allclose(found, expected, rtol=0, atol=1e-6, err_msg=f"{version}, {table}")
