"""The codebook format. docs/codebook.md describes every key."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    field_validator,
    model_validator,
)

from pathdtr.basics import limits
from pathdtr.basics.errors import PathdtrError
from pathdtr.basics.level_names import check_level_names
from pathdtr.basics.phrases import Phrase
from pathdtr.basics.validation import Record
from pathdtr.data.panel.codes import Code, code_of, is_blank
from pathdtr.data.panel.times import are_calendar_times, in_time_order, time_of

Value = float | str
Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=60)]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def as_by_wave(value: Any) -> Any:
    return {"default": value} if isinstance(value, str | list) else value


def _check_wave_keys(names: dict[str, Any]) -> dict[str, Any]:
    if odd := [key for key in names if key != "default" and not key.isdecimal()]:
        raise ValueError(f"'{odd[0]}' should be a wave's number, or 'default'.")
    return names


def _check_codes(meanings: dict[str, Any]) -> dict[str, Any]:
    if len({code_of(key) for key in meanings}) < len(meanings):
        raise ValueError("a code is listed twice, in different spellings. Keep one.")
    return meanings


# One name for every wave, in which {wave} stands for its number, or a table of names by wave.
ByWave = Annotated[dict[str, str], BeforeValidator(as_by_wave), AfterValidator(_check_wave_keys)]
Patterns = Annotated[tuple[str, ...], BeforeValidator(as_list)]
# The same for an identifier, which may take several columns, such as household and line number.
Identifier = Annotated[
    dict[str, Patterns], BeforeValidator(as_by_wave), AfterValidator(_check_wave_keys)
]
Waves = Annotated[tuple[Annotated[int, Field(ge=0)], ...], Field(max_length=limits.WAVES)]
Reasons = Annotated[dict[str, str], AfterValidator(_check_codes)]
# For cells that hold a value's label, such as "Yes": the raw code that each label stands for.
Labels = Annotated[dict[str, Value], AfterValidator(_check_codes)]


def name_at(names: dict[str, str], wave: int) -> str | None:
    name = names.get(str(wave), names.get("default"))
    return name and name.replace("{wave}", str(wave))


def names_at(identifier: dict[str, tuple[str, ...]], wave: int) -> list[str]:
    names = identifier.get(str(wave), identifier.get("default", ()))
    return [name.replace("{wave}", str(wave)) for name in names if name]


class Bounds(Record):
    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if not self.model_dump(exclude_none=True):
            raise ValueError("give one of at_least, above, at_most and below.")
        ends = list(self.model_dump(exclude_none=True).values())
        if len(ends) > 1 and not any(self.holds((a + b) / 2) for a in ends for b in ends):
            raise ValueError("no number is within all of these bounds. For 'or', use `rules`.")
        return self

    def holds(self, value: float) -> bool:
        return (
            (self.at_least is None or value >= self.at_least)
            and (self.above is None or value > self.above)
            and (self.at_most is None or value <= self.at_most)
            and (self.below is None or value < self.below)
        )

    def __str__(self) -> str:
        bounds = self.model_dump(exclude_none=True).items()
        return " and ".join(f"{key.replace('_', ' ')} {value:g}" for key, value in bounds)


def _as_test(value: Any) -> Any:
    return value if isinstance(value, dict | Bounds) else as_list(value)


# All of its entries must hold: a variable has one of the listed values, or is within bounds.
Condition = dict[str, Annotated[Bounds | tuple[Value, ...], BeforeValidator(_as_test)]]


class Rule(Record):
    """It holds where `when` does, and each variable in `unknown` has no value."""

    when: Condition
    unknown: Patterns = ()
    value: Value


class Source(Record):
    """A raw column, and what its codes become."""

    column: ByWave = {}
    codes: Annotated[dict[str, Value], AfterValidator(_check_codes)] = {}
    range: tuple[float, float] | None = None
    threshold: Bounds | None = None
    skip: Value | None = None
    blank: Literal["skip", "unknown"] | None = None
    missing: Reasons = {}
    labels: Labels = {}

    @property
    def is_coded_in_text(self) -> bool:
        return any(
            str(code_of(key))[:1].isalpha() and not is_blank(code_of(key)) for key in self.codes
        )

    def check(self) -> None:
        if not self.is_coded_in_text and any(is_blank(code_of(key)) for key in self.codes):
            raise ValueError(
                'among numbers, NA and the like are blanks. Use `skip` with blank = "skip".'
            )
        if not self.codes and self.range is None:
            raise ValueError("list its `codes`, or give the `range` of its valid values.")
        if self.threshold and self.range is None:
            raise ValueError("a `threshold` needs the `range` of valid values.")
        if self.blank == "skip" and self.skip is None:
            raise ValueError('blank = "skip" needs `skip`, the value that a skip becomes.')
        if {code_of(key) for key in self.codes} & {code_of(key) for key in self.missing}:
            raise ValueError("a code is in both `codes` and `missing`. Keep one.")

    def outputs(self) -> set[Value] | None:
        """Every value that it can give, or None if it gives numbers as they are."""
        if self.range and not self.threshold:
            return None
        skipped = [] if self.skip is None else [self.skip]
        return {*self.codes.values(), *skipped, *((0.0, 1.0) if self.threshold else ())}


class Variable(Source):
    label: str = ""
    # Its name in a sentence, as a treatment or an outcome: "vaping".
    phrase: Phrase = ""
    wave: int | Literal["first"] | None = None
    waves: Waves = ()
    fallback: tuple[Source, ...] = ()
    rules: tuple[Rule, ...] = ()
    keep: bool = True
    keep_waves: Waves | None = None
    absorbing: bool = False
    # The format in whose time it was added, so that earlier extensions need not allow for it.
    since: int = 1
    levels: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.wave is None) == (not self.waves):
            raise ValueError("give either `wave`, for one wave, or `waves`, for several.")
        if not set(self.keep_waves or ()) <= set(self.waves):
            raise ValueError("`keep_waves` must be among its `waves`.")
        if bool(self.column) == bool(self.rules):
            raise ValueError("give either a `column` to read or `rules` to derive it by.")
        if self.rules and self.model_fields_set & {*Source.model_fields, "fallback"}:
            raise ValueError("a variable with `rules` reads no column, so it takes no codes.")
        for source in self.sources:
            source.check()
        kinds = {type(value) for source in self.sources for value in source.outputs() or [0.0]}
        if len(kinds | {type(rule.value) for rule in self.rules}) > 1:
            raise ValueError("its values mix numbers and text. Use one or the other.")
        if self.absorbing and not (self.waves and (self.possible or {2.0}) <= {0.0, 1.0}):
            raise ValueError("an `absorbing` event needs `waves`, and `codes` that give 0 and 1.")
        if self.levels:
            self._check_levels()
        return self

    def _check_levels(self) -> None:
        try:
            check_level_names(self.levels, "this variable")
        except PathdtrError as error:
            raise ValueError(str(error)) from None
        allowed = self.levels if self.is_text else range(len(self.levels))
        if any(value not in allowed for value in self.possible or ()):
            raise ValueError(
                f"with these `levels`, its values must be their names, or the codes 0 to "
                f"{len(self.levels) - 1}."
            )

    @property
    def sources(self) -> tuple[Source, ...]:
        return (self, *self.fallback) if self.column else ()

    @property
    def possible(self) -> set[Value] | None:
        values = {rule.value for rule in self.rules}
        for source in self.sources:
            if (outputs := source.outputs()) is None:
                return None
            values |= outputs
        return values

    @property
    def level_order(self) -> tuple[str, ...]:
        """Its text values in the order of their codes. Text codes and rules keep their own."""
        values: list[Value | None] = []
        for source in self.sources:
            codes = {code_of(key): value for key, value in source.codes.items()}
            numbers = sorted(code for code in codes if isinstance(code, float))
            values += [*(codes[code] for code in numbers), *codes.values(), source.skip]
        values += [rule.value for rule in self.rules]
        return tuple(dict.fromkeys(value for value in values if isinstance(value, str)))

    @property
    def is_text(self) -> bool:
        return any(isinstance(value, str) for value in self.possible or ())

    @property
    def dtype(self) -> type:
        """Of an array of its values. Where one is set to None, a float array holds NaN."""
        return object if self.is_text else float


class Layout(Record):
    layout: Literal["waves", "long", "wide"] = "waves"
    waves: Annotated[Waves, Field(min_length=1)]
    person: Identifier = {}
    household: Identifier = {}
    wave_column: str | None = None
    # What `wave_column` holds at each wave, where that is not the wave's number.
    times: Annotated[dict[str, Value], AfterValidator(_check_wave_keys)] = {}
    present: ByWave = {}
    # The first and last months of each wave's interviews, for the manuscript.
    fieldwork: dict[int, tuple[str, str]] = {}

    @field_validator("fieldwork")
    @classmethod
    def _are_months(cls, fieldwork: dict[int, tuple[str, str]]) -> dict[int, tuple[str, str]]:
        for wave, months in fieldwork.items():
            are_months = all(re.fullmatch("[0-9]{4}-(0[1-9]|1[0-2])", month) for month in months)
            if not are_months or months[0] > months[1]:
                raise ValueError(
                    f'give wave {wave} its first month and then its last, as in ["2013-09", '
                    '"2014-12"].'
                )
        in_order = [months for _, months in sorted(fieldwork.items())]
        if in_order != sorted(set(in_order)):
            raise ValueError("each wave must come after the one before. Correct its months.")
        return fieldwork

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if list(self.waves) != sorted(set(self.waves)):
            raise ValueError("list the waves once each, in order.")
        if (self.layout == "long") != (self.wave_column is not None):
            raise ValueError('layout = "long" needs `wave_column`, and no other layout takes it.')
        if len(self.waves) > 1 and not all(names_at(self.person, wave) for wave in self.waves):
            raise ValueError("`person` needs a name at every wave, to link them.")
        return self

    @field_validator("waves", mode="before")
    @classmethod
    def _are_numbers(cls, waves: Any) -> Any:
        if any(isinstance(wave, str) and not wave.isdecimal() for wave in as_list(waves)):
            raise ValueError(
                "number the waves, as in [1, 2], and give what a long file calls them in "
                '`times`, as in times = { 1 = "2019Q1", 2 = "2019Q3" }.'
            )
        return waves

    @model_validator(mode="after")
    def _has_a_time_for_each_wave(self) -> Self:
        if not self.times:
            return self
        if self.layout != "long":
            raise ValueError('`times` is only for layout = "long". Take it out.')
        if absent := [wave for wave in self.waves if str(wave) not in self.times]:
            raise ValueError(f"`times` lacks wave {absent[0]}. Give each wave its time.")
        times = [time_of(self.times[str(wave)]) for wave in self.waves]
        if len(set(times)) < len(times):
            raise ValueError("`times` gives two waves the same time. Correct one.")
        if are_calendar_times(times) and in_time_order(times) not in (None, times):
            raise ValueError("`times` is out of order. Give the first wave the earliest.")
        return self

    @property
    def names_people(self) -> bool:
        """If not, there is one wave, and people are known by their rows' numbers."""
        return bool(names_at(self.person, self.waves[0]))


class Files(Record):
    waves: Patterns = ()
    weights: Patterns = ()
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None


class Codes(Record):
    skip: Annotated[tuple[Value, ...], BeforeValidator(as_list)] = ()
    missing: Reasons = {}
    labels: Labels = {}

    @property
    def listed(self) -> set[Code]:
        return {code_of(code) for code in (*self.skip, *self.missing)}


class WeightSet(Record):
    """The weights of those sampled by the wave `cohort`, and followed `through` another."""

    cohort: int
    through: int
    weight: str
    file: str = ""


class Weights(Record):
    """With both, `weight` serves unless a `cohort` is named, which chooses among the `sets`."""

    weight: str | None = None
    file: str = ""
    replicates: Annotated[str, StringConstraints(pattern=r"\{replicate(:0\d)?\}")] | None = None
    count: Annotated[int, Field(ge=2, le=limits.REPLICATES)] | None = None
    stratum: str | None = None
    psu: str | None = None
    wave: int | None = None
    sets: tuple[WeightSet, ...] = ()
    allow_for_attrition: bool = False

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        named = self.weight or self.sets
        if bool(self.replicates) != bool(self.count) or (self.replicates and not named):
            raise ValueError("`replicates` needs `count` and `weight`, and `count` needs it.")
        return self

    def replicate_name(self, number: int) -> str:
        start, _, rest = str(self.replicates).partition("{replicate")
        padding, _, end = rest.partition("}")
        return f"{start}{number:{padding[1:]}}{end}"


class Sampling(Record):
    """Who is studied, when, and for what. A plan, or `Panel.people`, can change any of these."""

    eligible: Condition = {}
    outcome: str
    waves: Waves = ()
    renumber: bool = False
    cohort: int | None = None
    starts: Waves = ()


class Households(Sampling):
    """The same, and how people become pairs."""

    utility_weights: tuple[
        Annotated[int, Field(ge=0, le=100)], Annotated[int, Field(ge=0, le=100)]
    ] = (1, 1)
    order_by: str | None = None
    descending: bool = False
    larger: Literal["first_two", "exclude"] = "first_two"
    together: Waves = ()
    pair_weight: Literal["mean", "geometric_mean", "s", "r"] = "mean"


class Published(Record):
    """How many people meet `when` at the first of the `waves`, take part in them all, and have the
    `known` variables at the last. The `count` is exact, or the lowest and highest expected."""

    label: str
    waves: Annotated[Waves, Field(min_length=1)]
    when: Condition = {}
    known: Patterns = ()
    count: Annotated[tuple[int, ...], BeforeValidator(as_list), Field(min_length=1, max_length=2)]
    source: str = ""

    @property
    def limits(self) -> tuple[int, int]:
        return min(self.count), max(self.count)


class Codebook(Record):
    title: str = ""
    citation: Phrase = ""
    unconfirmed: tuple[str, ...] = ()
    panel: Layout
    files: Files = Files()
    codes: Codes = Codes()
    weights: Weights | None = None
    households: Households | None = None
    people: Sampling | None = None
    variables: Annotated[dict[Name, Variable], Field(max_length=limits.VARIABLES)]
    published: tuple[Published, ...] = ()

    @model_validator(mode="after")
    def _counts_its_own_variables(self) -> Self:
        named = {name for group in self.published for name in (*group.when, *group.known)}
        if strange := named - self.variables.keys():
            raise ValueError(
                f"[[published]] names {min(strange)}, which is not among the variables. Give a "
                "variable's name, without its wave."
            )
        return self

    @model_validator(mode="after")
    def _has_an_outcome(self) -> Self:
        if not (self.households or self.people):
            raise ValueError(
                "add [households] for pairs or [people], and name the `outcome` there."
            )
        return self

    @model_validator(mode="before")
    @classmethod
    def _assume_the_only_wave(cls, content: Any) -> Any:
        """With one wave, a variable need not say when it is measured."""
        match content:
            case {"panel": {"waves": [wave]}, "variables": dict(variables)}:
                dated = {
                    name: {"wave": wave, **keys}
                    if isinstance(keys, dict) and "waves" not in keys
                    else keys
                    for name, keys in variables.items()
                }
                return {**content, "variables": dated}
        return content
