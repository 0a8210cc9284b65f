"""The promises that the project makes about itself."""

import ast
import re
import tomllib

import pandas as pd
import pytest
from support import DELIVERY, ROOT, assert_blips_match

import pathdtr
from pathdtr import limits

LAYERS = [
    "files",
    "panel",
    "households",
    "survey",
    "models",
    "regime",
    "describe",
    "report",
    "interface",
    "plans",
    "simulation",
    "cli",
]
DATA_SIDE = {"panel", "households"}
FORMATS = sorted((ROOT / "tests" / "formats").glob("v*"))


def imported(layer):
    for path in (ROOT / "pathdtr" / layer).glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pathdtr."):
                yield node.module.split(".")[1]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    used = set(imported(layer)) & set(LAYERS)
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
    if layer in ("survey", "models", "regime", "describe", "report", "interface"):
        assert not used & DATA_SIDE
    if layer == "simulation":
        assert used == {"simulation"}


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in pathdtr.__all__:
        assert getattr(pathdtr, name).__doc__
        assert f"`{name}" in reference


def test_every_limit_is_documented():
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert all(f"| {value:,} |" in page for name, value in vars(limits).items() if name.isupper())


def test_links_and_toml_in_the_docs_work():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
            assert (page.parent / target).exists(), (page.name, target)
        for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
            assert tomllib.loads(block)


def test_the_python_page_runs(tmp_path, monkeypatch):
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL
    )
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks).replace('"ICPSR_36231"', repr(str(DELIVERY))), {})
    assert len(pathdtr.load("results").blips) == 12


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_files_of_every_format_version_still_work(cli, folder, tmp_path, path_table):
    stored = pathdtr.load(folder / "results.json")
    stored.to_excel(tmp_path / "report.xlsx")
    assert cli("run", folder / "plan.toml", "--data", DELIVERY, "--out", tmp_path)[0] == 0
    fresh = pathdtr.load(tmp_path)
    assert_blips_match(fresh.comparison, stored.comparison)
    for stage in (1, 2):
        pd.testing.assert_frame_equal(
            stored.recommend(path_table, stage), fresh.recommend(path_table, stage), atol=1e-6
        )
