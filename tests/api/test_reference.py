"""Every public name has a whole docstring, whose example runs, and docs/api.md shows them."""

import doctest
import runpy
import warnings
from dataclasses import fields, is_dataclass

import matplotlib
import pytest
from matplotlib import pyplot
from support import ROOT

import pathdtr

SCRIPT = runpy.run_path(str(ROOT / "docs" / "make_api.py"))
ENTRIES = list(SCRIPT["entries"]())


def named_in(section):
    heads = (head.partition(" : ")[0] for head, _ in SCRIPT["items"](section))
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def test_no_public_name_is_left_out():
    names = {entry.name for entry in ENTRIES}
    assert names >= {*pathdtr.__all__, "Fit.blips", "OrdinalFit.brant", "Panel.people"}


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
def test_a_docstring_has_every_part(entry):
    sections = entry.sections
    assert sections[""]
    assert ">>> " in sections["Examples"]
    assert named_in(sections.get("Parameters", "")) == {p.name for p in entry.parameters}
    if entry.is_called or not isinstance(entry.target, type):
        assert sections["Returns"]
    elif is_dataclass(entry.target):
        public = {field.name for field in fields(entry.target) if not field.name.startswith("_")}
        assert named_in(sections["Attributes"]) == public
    for title in ("Parameters", "Attributes", "Returns"):
        assert all(text for _, text in SCRIPT["items"](sections.get(title, "")))


@pytest.mark.parametrize("name", [entry.name for entry in ENTRIES if not entry.follows])
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    parser, runner, variables = doctest.DocTestParser(), doctest.DocTestRunner(), {}
    for entry in (entry for entry in ENTRIES if name in (entry.name, entry.follows)):
        examples = parser.get_doctest(entry.docstring, variables, entry.name, None, 0)
        with warnings.catch_warnings():
            assert not runner.run(examples, clear_globs=False).failed
        if entry.name == name:
            variables = examples.globs
    pyplot.close("all")


def test_the_reference_page_is_current():
    is_current = SCRIPT["PAGE"].read_text(encoding="utf-8") == SCRIPT["page"]()
    assert is_current, "docs/api.md is out of date. Refresh it: python docs/make_api.py"
