"""Check settings against their type annotations, and put what is wrong in plain words."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, get_args, get_type_hints

from pydantic import BaseModel, BeforeValidator, ConfigDict, TypeAdapter, ValidationError

from pathdtr.basics.errors import PathdtrError, nearest

FORBID_UNKNOWN = ConfigDict(extra="forbid")


class Record(BaseModel):
    """A frozen part of a stored file, in which an unknown key is an error."""

    # Each record's validator is built when it is first needed, which many never are.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


def _keys_in(kind: Any) -> dict[str, Any]:
    """The keys, with their types, of a record or of the records that a container may hold."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    return {key: own for part in get_args(kind) for key, own in _keys_in(part).items()}


def _unknown_key(kind: Any, place: Sequence[int | str]) -> str:
    *sections, key = map(str, place)
    known = _keys_in(kind)
    for section in sections:  # Positions in lists, and names that the user chose, are passed over.
        known = _keys_in(known.get(section)) or known
    if near := nearest(key, known):
        return f"this key is unknown. Did you mean `{near[0]}`?"
    return "this key is unknown. Check its spelling and the [section] that it is under."


def explain(error: ValidationError, kind: Any, prefix: str = "") -> list[str]:
    """Give one line for each setting that failed validation as a `kind`."""
    problems: dict[str, str] = {}
    for item in error.errors():
        # pydantic adds the name of each branch of a union to the location.
        keys = [
            str(part + 1) if isinstance(part, int) else part
            for part in item["loc"]
            if "[" not in str(part) and part not in ("str", "int", "float", "bool")
        ]
        if item["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            text = _unknown_key(kind, [prefix, *item["loc"]])
        elif item["type"] in ("missing", "missing_argument"):
            text = "this key is needed. Add it."
        elif item["type"] == "value_error":
            text = str(item["ctx"]["error"])
        else:
            text = f"{item['msg'].replace('Input should', 'should')}, not {item['input']!r:.60}."
        where = ".".join([prefix, *keys] if prefix else keys)
        problems.setdefault(where, f"{where}: {text}" if where else text)
    return list(problems.values())


@cache
def _adapters(kind: type) -> dict[str, TypeAdapter[Any]]:
    hints = get_type_hints(kind, include_extras=True)
    return {field.name: TypeAdapter(hints[field.name]) for field in dataclasses.fields(kind)}


def check_fields(settings: Any) -> None:
    """Validate a frozen dataclass in place, so that Python and plans obey the same rules."""
    kind: type = type(settings)
    for name, adapter in _adapters(kind).items():
        try:
            object.__setattr__(settings, name, adapter.validate_python(getattr(settings, name)))
        except ValidationError as error:
            raise PathdtrError(explain(error, kind, name)[0]) from None


def _none_if_undefined(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


# JSON has no NaN, so what can't be estimated, or is suppressed, is None.
Number = Annotated[float | None, BeforeValidator(_none_if_undefined)]
