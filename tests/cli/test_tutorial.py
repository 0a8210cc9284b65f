"""The tutorial's commands run, and print what it says that they do."""

import re

import numpy as np
from support import ROOT

PAGE = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)


def squeezed(text):
    return " ".join(text.split())


def test_the_tutorial_is_true(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for command in blocks("console"):
        code, text = cli(*command.split()[1:])
        assert code == 0
        printed += text
    assert len(blocks("text")) == 5
    for part in (part for block in blocks("text") for part in block.split("\n...\n")):
        assert squeezed(part) in squeezed(printed)
    assert blocks("toml")[0].partition("\n")[2] in (tmp_path / "out/demo_plan.toml").read_text()

    script = {}
    exec(blocks("python")[0], script)
    fit, results = script["fit"], squeezed(PAGE.replace("\n>", " "))
    gains = fit.table("sensitivity").groupby("variant").first()
    for name in ("Main analysis", "Treatments at waves 2 and 3 only", "Abstinence only"):
        gain, lower, upper = 100 * gains.loc[name, ["gain", "gain_lower", "gain_upper"]]
        assert re.search(rf"{gain:.1f} (points )?\((95% CI )?{lower:.1f} to {upper:.1f}\)", results)
    both = fit.table("value").query("regime == 'Always (1,1)' and measure == 'difference'").iloc[-1]
    assert f"{100 * both.estimate:.1f} points ({100 * both.lower:.1f} to" in results
    assert "partner's by 0.76 (95% CI 0.59 to 0.99)" in squeezed(printed)
    assert (fit.table("cuts")["test_p_value"] > 0.05).all()
    assert not any("still differ" in warning for warning in fit.warnings)
    kept = fit.table("flow").query("kind == 'kept'")["count"].tolist()
    assert f"Of {kept[1]:,.0f} households with two smokers, {kept[3]:.0f} were" in results
    older, young = fit.blips.query("stage == 3 and component == 's'")["estimate"]
    assert f"intercept of {older:.2f}, and a coefficient of {young:.2f}" in results
    assert (
        f"{older + young:.2f} for a younger one, an odds ratio of {np.exp(older + young):.1f}"
        in results
    )
