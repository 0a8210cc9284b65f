"""Write lines of TOML, with comments, whatever a file's names and labels hold."""

import json
import re
from dataclasses import dataclass

from pathdtr.basics.errors import visible
from pathdtr.data.files.settings import CHOOSE, FORMAT

OPENING = [
    f"format = {FORMAT}",
    "",
    "# A draft. Check each line marked CONFIRM against the survey's documentation.",
    f"# Nothing runs until you have replaced each {CHOOSE}.",
]


@dataclass(frozen=True)
class Draft:
    """The text of each file to write, and what to tell the user that the data showed."""

    texts: dict[str, str]
    notes: list[str]

    @classmethod
    def of(cls, files: dict[str, list[str]], notes: list[str]) -> "Draft":
        texts = {name: "\n".join([*lines, ""]) for name, lines in files.items()}
        return cls(texts, [visible(one_line(note)) for note in notes if note])


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(line(key, item) for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but it leaves the delete character bare.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return json.dumps(value) if isinstance(value, bool) else f"{value:.15g}"


def line(key: object, value: object, remark: str = "") -> str:
    name = key if isinstance(key, str) else _spelled(key)
    text = f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _spelled(name)} = {_spelled(value)}"
    return f"{text}  {comment(remark)}" if remark else text


def guess(key: object, value: object, reason: str) -> str:
    return line(key, value, f"CONFIRM: {reason}")


def ask(key: object, question: str) -> str:
    """A line that stops every command until the user has answered it."""
    return line(key, CHOOSE, question)


def comment(text: str) -> str:
    return f"# {visible(one_line(text))}"


def one_line(label: str) -> str:
    return " ".join(label.split())


def section(title: str, lines: list[str]) -> list[str]:
    return ["", title, *lines] if lines else []
