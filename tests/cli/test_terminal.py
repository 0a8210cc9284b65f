"""What reaches the terminal, and what the shell hands us."""

import re
import runpy
import subprocess
import sys
import warnings

import pytest
from support import DELIVERY, ROOT

from pathdtr.cli import main, starters
from pathdtr.cli.console import progress, say
from pathdtr.cli.terminal import plain_output

NASTY = "\x1b]0;title\x07\x9b2J\r\x08\u202e"
CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", NASTY, "--data", DELIVERY],
        ["report", NASTY, "--out", "a.xlsx"],
        ["study", NASTY],
        ["init", "a", NASTY],
        ["init", f"--{NASTY}"],
    ],
)
def test_errors_hold_no_control_characters(cli, arguments):
    code, text = cli(*arguments)
    assert code and "title" in text and not CONTROL.search(text)


def test_printed_text_and_warnings_hold_none(cli, monkeypatch):
    def noisy(*_):
        print(f"收入{NASTY}")
        say(NASTY)
        warnings.warn(NASTY, stacklevel=1)

    monkeypatch.setattr(starters, "init", noisy)
    code, text = cli("init", "a")
    assert code == 0 and not CONTROL.search(text)
    assert text.count("\\x1b]0;title\\x07") == 3
    assert "收入" in text and "Warning: \\x1b" in text and ".py" not in text


def test_a_bar_keeps_its_own_control_characters_and_passes_no_others(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with plain_output(), progress() as update:
        update(NASTY, 1, 2)
        say(f"said {NASTY}")
    text = capsys.readouterr().err
    assert "\x1b[?25l" in text and "said \\x1b]0;title" in text
    assert not re.search("\x07|\x9b|\x1b]", text)


def test_wildcards_are_left_alone_and_the_home_folder_is_found(monkeypatch, tmp_path):
    calls = []
    monkeypatch.setattr(main, "app", lambda *given, **named: calls.append((*given, named)))
    monkeypatch.setattr(sys, "argv", ["pathdtr", "data[1]*", "~/out", "~$a.xlsx"])
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    main.main()
    ((arguments, options),) = calls
    assert arguments == ["data[1]*", f"{tmp_path}/out", "~$a.xlsx"]
    assert options["windows_expand_args"] is False


@pytest.mark.parametrize(("task", "module"), [("demo", "pathdtr"), ("test", "pytest")])
@pytest.mark.parametrize("code", [0, 3])
def test_the_readmes_commands_install_and_then_run(monkeypatch, task, module, code):
    assert f"```\npython quickstart.py {task}\n```" in (ROOT / "README.md").read_text("utf-8")
    ran = []
    monkeypatch.setattr(subprocess, "call", lambda command, cwd: ran.append(command[2]) or code)
    assert runpy.run_path(str(ROOT / "quickstart.py"))["main"]([task]) == code
    assert ran == (["pip"] if code else ["pip", module])
