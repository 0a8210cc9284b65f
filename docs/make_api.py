"""Write docs/api.md from the docstrings of the public names: python docs/make_api.py"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, is_dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pathdtr
from pathdtr.api.ordinal_regression import OrdinalFit
from pathdtr.api.read_panel import Panel
from pathdtr.api.unaware import UnawareFit

PAGE = Path(__file__).with_name("api.md")
# Users never call these classes. Each is returned by a function, whose example its own continue.
RETURNED_BY = {
    "dwpom": pathdtr.Fit,
    "read_panel": Panel,
    "ordinal_regression": OrdinalFit,
    "interference_unaware": UnawareFit,
}
FIRST = ("dwpom", "load", "Stage", "SurveyDesign", "read_panel", "read_table")
HEADING = """\
# Python reference

This page gives every public name's arguments, as `help()` does. [Python](python.md) shows a whole
analysis. The examples use synthetic data, and the tests run them. `python docs/make_api.py` writes
this page from the docstrings."""


@dataclass(frozen=True)
class Entry:
    """One public name. Its example goes on from that of the function it `follows`, if any."""

    name: str
    target: Any
    follows: str | None = None

    @property
    def docstring(self) -> str:
        return inspect.cleandoc(self.target.__doc__ or "")

    @property
    def is_called(self) -> bool:
        is_specification = is_dataclass(self.target) and self.target not in RETURNED_BY.values()
        return inspect.isfunction(self.target) or is_specification

    @property
    def parameters(self) -> list[inspect.Parameter]:
        parameters = inspect.signature(self.target).parameters.values() if self.is_called else []
        return [parameter for parameter in parameters if parameter.name != "self"]

    @property
    def sections(self) -> dict[str, str]:
        """The numpydoc sections under their titles, and the opening text under ""."""
        opening, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", self.docstring)
        pairs = zip(["", *rest[::2]], [opening, *rest[1::2]], strict=True)
        return {title: text.strip() for title, text in pairs}


def entries() -> Iterator[Entry]:
    others = sorted(set(pathdtr.__all__) - set(FIRST), key=lambda name: (name[0].isupper(), name))
    for name in (*FIRST, *others):
        if getattr(pathdtr, name) in RETURNED_BY.values():
            continue
        yield Entry(name, getattr(pathdtr, name), follows="dwpom" if name == "load" else None)
        if result := RETURNED_BY.get(name):
            yield Entry(result.__name__, result, follows=name)
            for member, target in vars(result).items():
                is_code = callable(target) or isinstance(target, property | cached_property)
                if is_code and not member.startswith("_"):
                    yield Entry(f"{result.__name__}.{member}", target, follows=name)


def items(section: str) -> list[tuple[str, str]]:
    """Each unindented line of a section, with the indented text under it."""
    pairs = re.findall(r"(?m)^(\S.*)((?:\n +.*)*)", section)
    return [(head, " ".join(text.split())) for head, text in pairs]


def _signature(entry: Entry) -> str:
    bare = [parameter.replace(annotation=parameter.empty) for parameter in entry.parameters]
    call = f"{entry.name}{inspect.Signature(bare)}".replace("'", '"')
    return textwrap.fill(call, 96, subsequent_indent="    ")


def _listed(section: str) -> str:
    lines = []
    for head, text in items(section):
        names, _, kind = head.partition(" : ")
        label = ", ".join(f"`{name}`" for name in names.split(", "))
        line = f"- {label} ({kind}): {text}" if kind else f"- {label}: {text}"
        lines.append(textwrap.fill(line, 100, subsequent_indent="  ", break_on_hyphens=False))
    return "\n".join(lines)


def _examples(section: str) -> str:
    paragraphs = re.sub(r"  # doctest: .*", "", section).split("\n\n")
    return "\n\n".join(
        f"```pycon\n{text}\n```" if text.startswith(">>>") else text for text in paragraphs
    )


def _blocks(entry: Entry) -> Iterator[str]:
    yield f"{'###' if '.' in entry.name else '##'} {entry.name}"
    if entry.is_called:
        yield f"```text\n{_signature(entry)}\n```"
    for title, text in entry.sections.items():
        if title:
            yield f"**{title}**"
        if title in ("Parameters", "Attributes", "Returns", "Raises"):
            yield _listed(text)
        else:
            yield _examples(text)


def page() -> str:
    tops = [entry.name for entry in entries() if "." not in entry.name]
    contents = textwrap.fill(", ".join(f"[{name}](#{name.lower()})" for name in tops), 100)
    blocks = [block for entry in entries() for block in _blocks(entry)]
    return "\n\n".join([HEADING, contents, *blocks]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
