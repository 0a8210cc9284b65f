"""What a table of pairs or of people is to hold, in the codebook's column names."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pathdtr.basics.arrays import Flags
from pathdtr.basics.errors import PathdtrError, suggestion
from pathdtr.basics.members import PAIR, Members
from pathdtr.data.files.settings import validate
from pathdtr.data.panel.codebook import Catalogue
from pathdtr.data.panel.conditions import describe
from pathdtr.data.panel.people import Request
from pathdtr.data.panel.schema import (
    Codebook,
    Condition,
    Households,
    Sampling,
    Source,
    Variable,
    names_at,
)
from pathdtr.data.panel.trials import Trial


class Needs(NamedTuple):
    """Each stage's rows in which it is open who decides, and the rows that each column bears on."""

    undecided: list[Flags]
    cells: dict[str, Flags]


class Decisions(NamedTuple):
    """What the sample flow must know of the stages, if they are given: their columns.

    If they are `censored`, the lost stay in the table.
    """

    treatments: tuple[str, ...] = ()
    censored: bool = False
    censoring_variables: tuple[str, ...] = ()


@dataclass(frozen=True)
class Selection:
    """`known` are the `columns` that must not be unknown. Unless `complete`, rows may drop out.

    If they are to be `imputed`, none may be unknown for a skip. With `needs`, that goes only for
    the cells on which something rests.
    """

    catalogue: Catalogue
    members: Members
    options: Households
    eligible: Condition
    order_by: str | None
    outcome: str
    columns: list[str]
    known: list[str]
    complete: bool
    request: Request
    imputed: bool
    needs: Callable[[pd.DataFrame], Needs] | None
    decisions: Decisions

    @property
    def earlier_outcomes(self) -> list[str]:
        """The outcome at earlier waves: its own variable's columns, or those of one like it."""
        outcome = self.catalogue.columns[self.outcome]
        first = self.catalogue.codebook.panel.waves[0]
        by_wave = {
            column.wave: name
            for name, column in self.catalogue.columns.items()
            if first < column.wave < outcome.wave
            and _definition(column.variable) == _definition(outcome.variable)
        }
        own = {self.catalogue.columns[n].wave: n for n in self.catalogue.earlier(self.outcome)}
        return [own.get(wave, name) for wave, name in by_wave.items()]

    def label(self, name: str) -> str:
        return self.catalogue.columns[name].label

    @property
    def eligible_in_words(self) -> str:
        rule = {f'"{self.label(name)}"': test for name, test in self.eligible.items()}
        return describe(rule) if rule else ""


def _definition(variable: Variable) -> dict[str, Any]:
    """How its values are made, whatever it is called and whenever it is measured."""
    return variable.model_dump(include={*Source.model_fields, "fallback", "rules", "absorbing"})


def preceding_events(catalogue: Catalogue, outcome: str) -> dict[str, tuple[str, ...]]:
    """Under each column, the absorbing events after which no one could decide on it."""
    before_outcome = catalogue.columns[outcome].wave - 1
    return {
        name: tuple(events)
        for name, column in catalogue.columns.items()
        if (events := catalogue.events_by(min(column.wave, before_outcome)))
    }


def weights_allow_for_attrition(catalogue: Catalogue) -> bool:
    weights = catalogue.codebook.weights
    return bool(weights and weights.weight and weights.allow_for_attrition)


def outcome_of(catalogue: Catalogue, options: Sampling) -> str:
    return catalogue.resolve(options.outcome, catalogue.codebook.panel.waves[-1], "`outcome`")


def checked_options(members: Members, keys: Mapping[str, Any], source: str = "") -> Households:
    """[households] or [people]. For people, what concerns a partner stays at its default."""
    section = f"{source}[{members.units}]"
    pairing = keys.keys() & Households.model_fields.keys() - Sampling.model_fields.keys()
    if pairing and len(members) == 1:
        raise PathdtrError(f"{section}: `{min(pairing)}` needs a partner. Take it out.")
    options = validate(Households, keys, section)
    if not any(options.utility_weights):
        raise PathdtrError("`utility_weights` are both 0. Make at least one member count.")
    return options


def options_for(codebook: Codebook, members: Members, changes: Mapping[str, Any]) -> Households:
    """A codebook with no [people] serves them by its [households]."""
    if members is not PAIR:
        own = codebook.people or codebook.households
        defaults = {key: getattr(own, key) for key in Sampling.model_fields}
    elif codebook.households:
        defaults = dict(codebook.households)
    else:
        raise PathdtrError(
            "The codebook has no [households], so it gives single people and no pairs. Write "
            "[people] in the plan, or call `people()`."
        )
    return checked_options(members, {**defaults, **changes})


def kept_columns(catalogue: Catalogue, options: Sampling) -> list[str]:
    """Without those that would only lose rows for nothing: an outcome that another has replaced,
    and the covariates of the outcome's own wave, where `waves` are chosen."""
    codebook, (*earlier, last) = catalogue.codebook, catalogue.codebook.panel.waves
    outcomes = {own.outcome for own in (codebook.households, codebook.people) if own}
    outcome_only = bool(options.waves and earlier)
    return [
        name
        for name, column in catalogue.columns.items()
        if column.is_kept
        and name not in outcomes
        and not (column.wave == last and (column.variable_name in outcomes or outcome_only))
    ]


def kept_in_every_trial(trials: Sequence[Trial]) -> list[str]:
    """The columns that any trial keeps and all of them have."""
    kept = dict.fromkeys(name for trial in trials for name in kept_columns(*trial))
    return [name for name in kept if all(name in trial.catalogue.columns for trial in trials)]


def select(
    catalogue: Catalogue,
    members: Members,
    options: Households,
    variables: Iterable[str] | None = None,
    required: Iterable[str] | None = None,
    replicates: bool = True,
    units: bool | None = None,
    imputed: bool = False,
    signed: bool = False,
    needs: Callable[[pd.DataFrame], Needs] | None = None,
    decisions: Decisions | None = None,
) -> Selection:
    codebook = catalogue.codebook
    first = codebook.panel.waves[0]
    eligible = catalogue.bind(options.eligible, first, "`eligible`")
    order_by = options.order_by and catalogue.resolve(options.order_by, first, "`order_by`")
    outcome = outcome_of(catalogue, options)
    _check_outcome(outcome, catalogue, members)
    last = catalogue.columns[outcome].wave

    modelled = [*(kept_columns(catalogue, options) if variables is None else variables), outcome]
    if decisions is None:  # Any event might end a decision. Stages name those that do.
        modelled += [n for n in catalogue.events if catalogue.columns[n].wave < last]
    known = modelled if required is None else list(required)
    wanted = [*modelled, *known, *catalogue.events]
    if unknown := [name for name in dict.fromkeys(wanted) if name not in catalogue.columns]:
        raise PathdtrError(
            "\n".join(
                f"The codebook gives no variable {name}.{suggestion(name, catalogue.columns)} "
                f"Correct the name, or add the variable to the codebook.{catalogue.hint(name)}"
                for name in unknown
            )
        )
    columns = [name for name in catalogue.columns if name in wanted]
    read = frozenset([*columns, *eligible, *([order_by] if order_by else [])])
    if units is None:
        units = bool(codebook.weights and not codebook.weights.replicates)
    # Single people need no home. But those who share one are not independent, so it is kept.
    has_homes = len(members) > 1 or names_at(codebook.panel.household, catalogue.home_wave)
    homes = [catalogue.home_wave] if has_homes else []
    return Selection(
        catalogue,
        members,
        options,
        eligible,
        order_by,
        outcome,
        columns,
        [name for name in columns if name in known],
        required is None,
        Request(read, frozenset([*homes, *options.together]), replicates, units, signed),
        imputed,
        needs if required is None else None,  # Incomplete rows stay, whatever they lack.
        decisions or Decisions(),
    )


def _check_outcome(name: str, catalogue: Catalogue, members: Members) -> None:
    variable = catalogue.columns[name].variable
    if members is PAIR and not (variable.possible or {2.0}) <= {0.0, 1.0}:
        raise PathdtrError(f"The outcome {name} must be 0 or 1. Give it `codes` or a `threshold`.")
    if variable.is_text or (np.diff(np.sort(list(variable.possible or ()))) != 1).any():
        raise PathdtrError(
            f"The outcome {name} must be 0 or 1, or consecutive whole numbers. Change its `codes`."
        )
