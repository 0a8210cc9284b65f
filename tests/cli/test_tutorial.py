"""The tutorial's commands run, and print what it and the README say that they do."""

import re

import pytest
from support import ROOT, warned

import pathdtr
from pathdtr.simulation.demo import PAIRS, true_differences

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(kind, page=PAGE):
    return re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


def test_the_tutorial_is_true(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for command in blocks("console"):
        code, text = cli(*command.split()[1:])
        assert code == 0
        printed += text
    assert (tmp_path / "out/manuscript.docx").exists() and (tmp_path / "manuscript.docx").exists()
    quoted = blocks("text") + blocks("text", README)
    assert len(quoted) == 4
    for part in (part for block in quoted for part in block.split("\n...\n")):
        assert squeezed(part) in squeezed(printed)
    assert blocks("toml")[0] in (tmp_path / "out/demo_plan.toml").read_text()

    fit, page = pathdtr.load("out"), squeezed(PAGE)
    variants = fit.table("sensitivity").groupby("variant").first()
    assert variants.loc["Main analysis", "households"] == pytest.approx(PAIRS.analysed, rel=0.05)
    young = fit.table("contrasts").iloc[0]
    assert (young["policy"], young["against"]) == ("Under 35 only", "Treat no one")
    truth = true_differences(PAIRS)["Under 35 only"]
    assert 0 < young["member_lower"] < truth < young["member_upper"]
    limits = ["member_everyone", "member_everyone_lower", "member_everyone_upper"]
    for name in ("Abstinence only", "The paper's timing and method"):
        assert "{:.1f} ({:.1f} to {:.1f})".format(*100 * variants.loc[name, limits]) in page
    followed = fit.table("policies").set_index("policy")["followed"]
    assert f"{followed['Treat everyone']:.0f} pairs followed" in page
    assert (fit.table("cuts")["test_p_value"] > 0.05).all()
    partner = fit.table("members").query("effect == 'partner' and member == 'either'")
    assert (partner[partner["stage"].isna()]["p_value"] > 0.05).all()
    assert not warned(fit, "imbalance")
