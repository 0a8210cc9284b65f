"""Read plans and codebooks: TOML, however an editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.basics.shipped import Kind, shipped
from pathdtr.basics.validation import explain
from pathdtr.data.files.common import accessing
from pathdtr.data.files.text import detect_encoding, repair

Model = TypeVar("Model", bound=BaseModel)
FORMAT = 4
# What a draft has in place of a choice that only the user can make.
CHOOSE = "<choose>"
# tomllib's time and memory grow with the square of the parts in a dotted key.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?m)(?:^|[\[{{,])[ \t]*+(?:{_KEY_PART}\.[ \t]*+){{{limits.KEY_PARTS}}}")


def locate(name: str | Path, kind: Kind, folder: Path) -> Path:
    """Find a file by its path from `folder`, or else a shipped one by its bare name."""
    path = folder / str(name).replace("\\", "/")
    if path.is_file():
        return path
    if str(name) in shipped(kind):
        return shipped(kind)[str(name)]
    for ending in (".toml", ".txt", ".toml.txt"):
        if (other := path.parent / (path.name + ending)).is_file():
            raise PathdtrError(
                f"There is no file {path}, but there is {other.name}. Use that name."
            )
    if path.is_dir() and (inside := listing(sorted(path.glob("*.toml")))):
        raise PathdtrError(f"{path} is a folder. Name the file itself, from among: {inside}.")
    raise PathdtrError(
        f"There is no file {path}. Check the path, or use a shipped one: {listing(shipped(kind))}."
    )


def read_toml(path: Path) -> dict[str, Any]:
    with accessing(path):
        limits.within(f"bytes in {path.name}", path.stat().st_size, limits.SETTINGS_BYTES)
        raw = path.read_bytes()
    try:
        text = raw.decode(detect_encoding(raw[:4096]), "surrogateescape")
    except UnicodeError:
        raise PathdtrError(f"{path.name} is not a text file. Save it as UTF-8.") from None
    text = re.sub(r"\r\n?", "\n", repair(text, path.name, "save it as UTF-8")).rstrip("\x1a")
    if long_key := _LONG_KEY.search(text):
        line = text.count("\n", 0, long_key.end()) + 1
        raise PathdtrError(
            f"{path.name} is nested too deeply: the key on line {line} has over "
            f"{limits.KEY_PARTS} parts. Simplify it."
        )
    try:
        content = tomllib.loads(text)
        _refuse_escapes(content, path.name)
    except PathdtrError:
        raise
    except ValueError as error:  # tomllib's own, or Python's for a number thousands of digits long.
        raise PathdtrError(
            f"{path.name} is not valid TOML: {error}. {_hint(text, error)}"
        ) from None
    except RecursionError:
        raise PathdtrError(f"{path.name} is nested too deeply. Simplify it.") from None
    check_format(content.get("format"), FORMAT, path.name)
    if choices := open_choices(text, path.name):
        raise PathdtrError("\n".join(choices))
    return content


def open_choices(text: str, source: str) -> list[str]:
    """The lines of a draft that wait for the user. Each one's comment says what to write."""
    return [
        f"{source}, line {number}, needs your choice: {line.strip()[:400]}"
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(f'= *"{CHOOSE}"', line) and not line.lstrip().startswith("#")
    ]


def check_format(version: object, newest: int, source: str) -> None:
    if type(version) is not int or version < 1:
        raise PathdtrError(
            f"{source} gives no format version. Its first line must be: format = {newest}"
        )
    if version > newest:
        raise PathdtrError(
            f"{source} is in format {version}, and this pathdtr reads up to {newest}. Upgrade it."
        )


_BACKSLASHES = "Put text with backslashes in single quotes, as in 'C:\\data\\new' or 'weight\\d+'."


def _hint(text: str, error: ValueError) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return _BACKSLASHES
    if re.search("[\u2018\u2019\u201c\u201d\u00a0]", line):
        return "Retype its curly quotation marks or special spaces, in Notepad rather than Word."
    if re.search(r"= *(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    return "Text needs quotation marks, and each key and [section] may appear only once."


def _refuse_escapes(value: Any, source: str, key: str = "") -> None:
    """A Windows path in double quotes can be valid TOML, with a tab or newline inside it."""
    if isinstance(value, dict):
        for name, item in value.items():
            _refuse_escapes(item, source, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for item in value:
            _refuse_escapes(item, source, key)
    elif isinstance(value, str):
        is_path = key.split(".")[0] in ("files", "codebook", "extends")
        if is_path and re.search(r"[\x00-\x1f]", value):
            raise PathdtrError(f"{source}: {key} holds a control character. {_BACKSLASHES}")


def validate(model: type[Model], content: Any, source: str) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as error:
        lines = explain(error, model)[:30]
        raise PathdtrError("\n".join(f"{source}: {line}" for line in lines)) from None
