"""The layout's and the manual's own rules."""

import ast
import re
import tomllib

import pytest
from support import DELIVERY, ROOT

import pathdtr
from pathdtr.basics import limits

LAYERS = ["basics", "files", "panel", "households", "survey", "formulas", "models", "stages"]
LAYERS += ["methods", "problem", "regime", "inference", "values", "checks", "results", "words"]
LAYERS += ["tables", "figures", "report", "interface", "plans", "drafts", "simulation", "cli"]
DATA_SIDE = {"panel", "households"}
SOURCE = ROOT / "pathdtr"


def imported(layer):
    for path in (ROOT / "pathdtr" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pathdtr."):
                yield node.module.split(".")[1]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = set(imported(layer)) & set(LAYERS)
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    if layer in LAYERS[LAYERS.index("survey") : LAYERS.index("interface")]:
        assert not used & DATA_SIDE
    if layer in ("formulas", "models", "stages", "methods", "regime"):
        assert "survey" not in used
    if layer == "models":
        assert used == {"basics", "models"}
    if layer == "simulation":
        assert used == {"basics", "simulation"}


def test_every_file_is_in_a_layer():
    files = [path for path in SOURCE.rglob("*.py") if not path.name.startswith("__")]
    assert {path.parent.name for path in files} == set(LAYERS)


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
