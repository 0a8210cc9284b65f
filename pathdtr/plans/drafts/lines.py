"""Write lines of TOML, with comments, whatever a file's names and labels hold."""

import json
import re

from pathdtr.basics.errors import visible


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(line(key, item) for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, str):
        # JSON's escapes are TOML's too, but it leaves the delete character bare.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return f"{value:.15g}"


def line(key: object, value: object, remark: str = "") -> str:
    name = key if isinstance(key, str) else _spelled(key)
    text = f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _spelled(name)} = {_spelled(value)}"
    return f"{text}  {comment(remark)}" if remark else text


def guess(key: object, value: object, reason: str) -> str:
    return line(key, value, f"CONFIRM: {reason}")


def comment(text: str) -> str:
    return f"# {visible(one_line(text))}"


def one_line(label: str) -> str:
    return " ".join(label.split())


def section(title: str, lines: list[str]) -> list[str]:
    return ["", title, *lines] if lines else []
