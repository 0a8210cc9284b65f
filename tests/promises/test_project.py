"""The layout's and the manual's own rules."""

import ast
import dataclasses
import re
import tomllib
import typing

import pydantic
import pytest
from support import DELIVERY, ROOT

import pathdtr
from pathdtr.basics import limits
from pathdtr.results.stored import Results

# Each may import only from itself and from those before it.
LAYERS = [
    "basics",
    *(f"data.{name}" for name in ("files", "panel", "households")),
    "survey",
    *(f"estimation.{name}" for name in ("formulas", "kernels", "stages", "methods")),
    *(f"estimation.{name}" for name in ("problem", "regime", "policies")),
    "results.stored",  # The records, two of which the analysis fills in itself.
    *(f"analysis.{name}" for name in ("setup", "inference", "values", "secondary")),
    "results",
    *(f"report.{name}" for name in ("text", "tables", "figures", "manuscript", "documents")),
    "api",
    "plans",
    "plans.drafts",
    "simulation",
    "cli",
]
SOURCE = ROOT / "pathdtr"


def layer_of(module):
    return max((name for name in LAYERS if module.startswith(f"{name}.")), key=len)


def files_of(layer):
    """A layer has its folder, and those within it that are not layers themselves."""
    for path in SOURCE.joinpath(*layer.split(".")).rglob("*.py"):
        if layer_of(".".join(path.relative_to(SOURCE).parts)) == layer:
            yield path


def imported_modules(layer):
    for path in files_of(layer):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pathdtr."):
                module = node.module.removeprefix("pathdtr.")
                yield from (f"{module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                names = [alias.name for alias in node.names if alias.name.startswith("pathdtr.")]
                yield from (f"{name.removeprefix('pathdtr.')}." for name in names)


def imported_layers(layer):
    return set(map(layer_of, imported_modules(layer)))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = imported_layers(layer)
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    if layer in LAYERS[LAYERS.index("survey") : LAYERS.index("api")]:
        assert not used & {"data.panel", "data.households"}
    if layer.startswith("estimation."):
        assert not used & {"survey", "data.files"}
    if layer == "estimation.kernels":
        assert used == {"basics", layer}
    if layer == "simulation":
        assert used == {"basics", layer}


@pytest.mark.parametrize("layer", [name for name in LAYERS if name.startswith("report.")])
def test_a_report_sees_only_the_stored_results(layer):
    allowed = ("basics.", "results.stored.", "results.conclusions.", "report.")
    assert [name for name in imported_modules(layer) if not name.startswith(allowed)] == []


def test_conclusions_are_drawn_from_the_stored_results_alone():
    for path in (SOURCE / "results" / "conclusions").glob("*.py"):
        imported = re.findall(r"(?m)^ *(?:from|import) pathdtr\.(\S+)", path.read_text("utf-8"))
        assert all(
            name.startswith(("basics.", "results.stored", "results.conclusions"))
            for name in imported
        )


def stored_classes(kind):
    """The records and dataclasses that a type can hold, at any depth."""
    inner = typing.get_args(kind)
    if isinstance(kind, type) and issubclass(kind, pydantic.BaseModel):
        yield kind
        inner = [field.annotation for field in kind.model_fields.values()]
    elif isinstance(kind, type) and dataclasses.is_dataclass(kind):
        yield kind
        inner = [field.type for field in dataclasses.fields(kind)]
    for part in inner:
        yield from stored_classes(part)


def test_the_stored_records_stand_together():
    elsewhere = {
        kind.__name__
        for kind in stored_classes(Results)
        if not kind.__module__.startswith(("pathdtr.results.stored.", "pathdtr.basics."))
    }
    # The user's settings, and the fitted models that `recommend` evaluates, with their parts.
    settings = {"Options", "Stage"}
    models = {"OutcomeModel", "Encoder", "Expansion", "Curve", "Centring", "Round"}
    assert elsewhere == settings | models


def test_every_file_is_in_a_layer():
    files = [path for path in SOURCE.rglob("*.py") if not path.name.startswith("__")]
    assert set(files) <= {path for layer in LAYERS for path in files_of(layer)}


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in pathdtr.__all__:
        assert getattr(pathdtr, name).__doc__
        assert f"`{name}" in reference


# The words by which each limit's row in docs/limits.md is known.
LIMIT_ROWS = {
    "SETTINGS_BYTES": "Bytes in a plan",
    "KEY_PARTS": "Parts of a dotted key",
    "CELL_CHARACTERS": "Characters in one cell",
    "RESULTS_BYTES": "Bytes in results.json",
    "FORMULA_CHARACTERS": "Characters in a formula",
    "FORMULA_TERMS": "Terms in a formula",
    "MODEL_COLUMNS": "Columns in a model",
    "FACTOR_LEVELS": "Levels of a factor",
    "SPLINE_DF": "Degrees of freedom in a spline",
    "STAGES": "Stages",
    "WAVES": "Waves",
    "VARIABLES": "Variables in a codebook",
    "FILES": "Files under",
    "OUTCOME_LEVELS": "Levels of the outcome",
    "TREATMENT_LEVELS": "Levels of a treatment",
    "REPLICATES": "Replicates",
    "DRAWS": "Draws",
    "FOLDS": "Folds",
    "RELABELLINGS": "Relabellings",
    "IMPUTATIONS": "Imputations",
    "VARIANTS": "Variants",
    "POLICIES": "Policies",
    "SUBGROUPS": "subgroup variables",
    "HOUSEHOLD_MEMBERS": "People in one household",
    "STUDY_SAMPLES": "Samples in a study",
}


def test_every_limit_is_documented():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    rows = dict(re.findall(r"(?m)^\| (.+) \| ([\d,]+) \|$", page))
    assert set(LIMIT_ROWS) == {name for name in vars(limits) if name.isupper()}
    for name, words in LIMIT_ROWS.items():
        documented = [most for what, most in rows.items() if words in what]
        assert documented == [f"{getattr(limits, name):,}"], name
    assert all(any(words in what for words in LIMIT_ROWS.values()) for what in rows)


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_and_toml_in_the_docs_work():
    for page in [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
        for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
            assert tomllib.loads(block)


def test_the_python_page_runs(tmp_path, monkeypatch):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL
    )
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks).replace('"out/synthetic_data"', repr(str(DELIVERY))), {})
    assert len(pathdtr.load("results").blips) == 10


def test_the_release_files_name_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"## {version}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert (ROOT / "tests" / "promises" / f"{version}.json").exists()
