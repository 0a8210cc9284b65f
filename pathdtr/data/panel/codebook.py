"""Load a codebook, and work out which derived columns it defines and what each one needs."""

from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pathdtr.basics.errors import PathdtrError, listing, suggestion
from pathdtr.basics.provenance import InputFile
from pathdtr.data.files.formats import checksum
from pathdtr.data.files.settings import locate, read_toml, validate
from pathdtr.data.panel.schema import (
    Bounds,
    Codebook,
    Condition,
    Source,
    Variable,
    as_by_wave,
    name_at,
)

_BY_WAVE_KEYS = ("column", "person", "household", "present")
_REPLACED_WHOLE = ("codes", "labels", "threshold", "eligible")
_DISPLACES = {
    "label": ("phrase",),
    "wave": ("waves", "keep_waves"),
    "waves": ("wave", "keep_waves"),
    "column": ("rules",),
    "rules": (*Source.model_fields, "fallback"),
    "codes": ("range", "threshold"),
    "range": ("codes",),
}


def load_codebook(
    name: str | Path, folder: Path = Path(), changes: dict[str, Any] | None = None
) -> tuple[Codebook, list[InputFile]]:
    """Read a codebook and those that it extends. `changes` extend it in turn."""
    paths = [locate(name, "codebooks", folder)]
    layers = [read_toml(paths[0])]
    while (parent := layers[-1].pop("extends", None)) is not None:
        paths.append(locate(str(parent), "codebooks", paths[-1].parent))
        if paths[-1].resolve() in [path.resolve() for path in paths[:-1]]:
            raise PathdtrError(f"{paths[-1].name} extends itself. Correct its `extends` line.")
        layers.append(read_toml(paths[-1]))
    content: dict[str, Any] = {}
    for layer in reversed(layers):
        # A name that was free when this layer was written is still the layer's own.
        taken = _added_after(layer["format"], content) & set(_variables_of(layer))
        content = _merge(_without(taken, content), layer)
    content = _merge(content, changes or {})
    added = _added_after(content.pop("format"), content)
    try:
        codebook = validate(Codebook, content, paths[0].name)
        if added:
            Catalogue(codebook)
    except PathdtrError:
        if not added:
            raise
        # The extension has changed something from which the later variables are derived.
        codebook = validate(Codebook, _without(added, content) | {"published": []}, paths[0].name)
    return codebook, [InputFile(role="codebook", name=p.name, sha256=checksum(p)) for p in paths]


def _variables_of(content: dict[str, Any]) -> dict[str, Any]:
    variables = content.get("variables")
    return variables if isinstance(variables, dict) else {}


def _added_after(version: int, content: dict[str, Any]) -> set[str]:
    """The variables of which an extension in that format could not have known."""
    return {
        name
        for name, keys in _variables_of(content).items()
        if isinstance(keys, dict)
        and isinstance(since := keys.get("since"), int)
        and since > version
    }


def _without(names: set[str], content: dict[str, Any]) -> dict[str, Any]:
    kept = {name: keys for name, keys in _variables_of(content).items() if name not in names}
    return content | {"variables": kept} if names else content


def _merge(
    base: dict[str, Any], changes: dict[str, Any], path: tuple[str, ...] = ()
) -> dict[str, Any]:
    """Change tables key by key, but let nothing linger that the changes are meant to replace."""
    in_variable = len(path) == 2 and path[0] == "variables"
    stale = {old for key in changes if in_variable for old in _DISPLACES.get(key, ())}
    merged = {key: value for key, value in base.items() if key not in stale}
    for key, value in changes.items():
        setting = in_variable or path in (("panel",), ("households",), ("people",))
        old = as_by_wave(merged.get(key)) if setting and key in _BY_WAVE_KEYS else merged.get(key)
        tables = isinstance(value, dict) and isinstance(old, dict)
        whole = setting and tables and (key in _REPLACED_WHOLE or "default" in value)
        merged[key] = _merge(old or {}, value, (*path, key)) if tables and not whole else value
    return merged


def name_at_wave(name: str, wave: int) -> str:
    return f"{name}_{wave}" if name[-1].isdigit() else f"{name}{wave}"


@dataclass(frozen=True)
class Derived:
    """One variable at one wave, such as `plan2`."""

    name: str
    variable_name: str
    variable: Variable
    wave: int
    # In words, where the wave's number would not do.
    when: str = ""

    @property
    def label(self) -> str:
        label = self.variable.label or self.variable_name
        return f"{label}, {self.when or f'wave {self.wave}'}" if self.variable.waves else label

    @property
    def is_kept(self) -> bool:
        waves = self.variable.keep_waves
        return self.variable.keep and (waves is None or self.wave in waves)


class Catalogue:
    """Every derived column of a codebook, checked against the others.

    If `renumber`, the columns' names count the waves from 1. Their labels never do.
    """

    # Only one of several stacked trials has these: see `TrialCatalogue`.
    start: int | None = None
    earlier_waves: tuple[int, ...] = ()
    stand_ins: frozenset[str] = frozenset()

    def __init__(self, codebook: Codebook, renumber: bool = False) -> None:
        self.codebook, waves = codebook, codebook.panel.waves
        self._numbers = {wave: k for k, wave in enumerate(waves, 1)} if renumber else {}
        self.columns: dict[str, Derived] = {}
        for name, variable in codebook.variables.items():
            only = variable.wave if isinstance(variable.wave, int) else waves[0]
            for wave in variable.waves or [only]:
                self._add(Derived(self._name_at(name, wave), name, variable, wave))
        self.inputs = {name: self._inputs(column) for name, column in self.columns.items()}
        self.events = [name for name, column in self.columns.items() if column.variable.absorbing]
        # An event is carried forward before any rule reads it.
        after = {name: [*self.inputs[name], *self.earlier(name)] for name in self.events}
        try:
            self._order = list(TopologicalSorter(self.inputs | after).static_order())
        except CycleError as error:
            raise PathdtrError(
                f"The codebook's rules go in a circle: {listing(error.args[1])}. Break it."
            ) from None

    @property
    def home_wave(self) -> int:
        """The wave whose households are taken."""
        return self.codebook.panel.waves[0]

    def _name_at(self, name: str, wave: int) -> str:
        if not self.codebook.variables[name].waves:
            return name
        return name_at_wave(name, self._numbers.get(wave, wave))

    def earlier(self, name: str) -> list[str]:
        """The same variable's columns at earlier waves, earliest first."""
        column = self.columns[name]
        waves = sorted(wave for wave in column.variable.waves if wave < column.wave)
        return [self._name_at(column.variable_name, wave) for wave in waves]

    def events_by(self, wave: int) -> list[str]:
        """Each absorbing variable's last column at or before a wave."""
        reached = [name for name in self.events if self.columns[name].wave <= wave]
        superseded = {earlier for name in reached for earlier in self.earlier(name)}
        return [name for name in reached if name not in superseded]

    def hint(self, name: str) -> str:
        """For a name that is not a column, though it may be one at a wave that was not chosen."""
        if name.rstrip("0123456789").removesuffix("_") not in self.codebook.variables:
            return ""
        return (
            f" The waves in use are {listing(self.codebook.panel.waves)}, which names count "
            f"{'from 1' if self._numbers else 'as they are'}: see `waves` and `renumber`."
        )

    def _add(self, column: Derived) -> None:
        where = f"The codebook's variable {column.variable_name}"
        if column.wave not in (*self.earlier_waves, *self.codebook.panel.waves):
            raise PathdtrError(f"{where} is at wave {column.wave}. Add that to [panel] waves.")
        if column.name in self.columns or column.name == "id":
            raise PathdtrError(f"{where} gives the name {column.name}, which is taken. Rename it.")
        if column.variable.column and not name_at(column.variable.column, column.wave):
            raise PathdtrError(f"{where} has no column at wave {column.wave}. Name one.")
        names = [name_at(column.variable.column, wave) for wave in column.variable.waves]
        if (
            self.codebook.panel.layout == "wide"
            and names
            and names[0]
            and len(set(names)) < len(names)
        ):
            raise PathdtrError(
                f"{where} reads one column at several waves. Put {{wave}} in its name."
            )
        self.columns[column.name] = column

    def _inputs(self, column: Derived) -> list[str]:
        where = f"A rule of {column.variable_name}"
        named = {name for rule in column.variable.rules for name in (*rule.when, *rule.unknown)}
        if self._numbers and (fixed := named - self.codebook.variables.keys()):
            raise PathdtrError(f"{where} names the wave of {min(fixed)}. Take out `renumber`.")
        conditions = [self.bind(rule.when, column.wave, where) for rule in column.variable.rules]
        tested = [name for condition in conditions for name in condition]
        for rule in column.variable.rules:
            tested += [self.resolve(name, column.wave, where) for name in rule.unknown]
        return list(dict.fromkeys(tested))

    def resolve(self, name: str, wave: int, where: str) -> str:
        """A variable's column at `wave`. A column's own name, such as `plan1`, means itself."""
        column = self._name_at(name, wave) if name in self.codebook.variables else name
        if column not in self.columns:
            raise PathdtrError(
                f"{where} uses '{name}', which the codebook does not define at wave {wave}."
                f"{suggestion(name, self.columns)} Correct the name, or add the variable."
                f"{self.hint(name)}"
            )
        return column

    def bind(self, condition: Condition, wave: int, where: str) -> Condition:
        """Name a condition's columns in full, and refuse a test that could never hold."""
        bound: Condition = {}
        for name, test in condition.items():
            column = self.resolve(name, wave, where)
            variable = self.columns[column].variable
            possible = variable.possible
            if isinstance(test, Bounds):
                fits = not variable.is_text
            elif possible is None:
                fits = not any(isinstance(value, str) for value in test)
            else:
                fits = possible.issuperset(test)
            if not fits or column in bound:
                values = listing(sorted(possible)) if possible else "numbers"
                raise PathdtrError(
                    f"{where} tests '{name}' twice, or for a value that it can't have. Its values "
                    f"are {values}: test for those, not for the raw codes."
                )
            bound[column] = test
        return bound

    def with_inputs(self, names: Iterable[str]) -> list[Derived]:
        """The named columns and all that they are derived from, inputs first."""
        needed = set(names)
        for name in reversed(self._order):
            if name in needed:
                needed.update(self.inputs[name])
        return [self.columns[name] for name in self._order if name in needed]
