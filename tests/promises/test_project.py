"""The layout's and the manual's own rules."""

import ast
import re
import tomllib

import pytest
from support import DELIVERY, ROOT

import pathdtr
from pathdtr.basics import limits

# Each may import only from itself and from those before it.
LAYERS = [
    "basics",
    *(f"data.{name}" for name in ("files", "panel", "households")),
    "survey",
    *(f"estimation.{name}" for name in ("formulas", "kernels", "stages", "methods")),
    *(f"estimation.{name}" for name in ("problem", "regime")),
    *(f"analysis.{name}" for name in ("setup", "inference", "values", "secondary")),
    "results",
    *(f"report.{name}" for name in ("text", "tables", "figures", "documents")),
    "api",
    "plans",
    "plans.drafts",
    "simulation",
    "cli",
]
SOURCE = ROOT / "pathdtr"


def files_of(layer):
    pattern = "**/*.py" if layer == "results" else "*.py"
    return SOURCE.joinpath(*layer.split(".")).glob(pattern)


def imported_modules(layer):
    for path in files_of(layer):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pathdtr."):
                module = node.module.removeprefix("pathdtr.")
                yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_layers(layer):
    return {
        max((name for name in LAYERS if module.startswith(f"{name}.")), key=len)
        for module in imported_modules(layer)
    }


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


def test_every_file_is_in_a_layer():
    files = [path for path in SOURCE.rglob("*.py") if not path.name.startswith("__")]
    assert set(files) <= {path for layer in LAYERS for path in files_of(layer)}


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in pathdtr.__all__:
        assert getattr(pathdtr, name).__doc__
        assert f"`{name}" in reference


def test_every_limit_is_documented():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert all(f"| {value:,} |" in page for name, value in vars(limits).items() if name.isupper())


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
    exec("\n".join(blocks).replace('"ICPSR_36231"', repr(str(DELIVERY))), {})
    assert len(pathdtr.load("results").blips) == 10


def test_the_release_files_name_one_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"## {version}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
    assert (ROOT / "tests" / "promises" / f"{version}.json").exists()
