"""What a household table is to hold, in the codebook's column names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from pathdtr.basics.errors import PathdtrError, suggestion
from pathdtr.files.settings import validate
from pathdtr.panel.codebook import Catalogue
from pathdtr.panel.people import Request
from pathdtr.panel.schema import Condition, Households


@dataclass(frozen=True)
class Selection:
    """`known` are the `columns` that must not be unknown. Unless `complete`, pairs may drop out.

    If the rest are to be `imputed`, none may be unknown for a skip.
    """

    options: Households
    eligible: Condition
    order_by: str | None
    outcome: str
    columns: list[str]
    known: list[str]
    complete: bool
    request: Request
    imputed: bool = False


def kept_columns(catalogue: Catalogue) -> list[str]:
    # An outcome that another has replaced would only lose households for nothing.
    codebook = catalogue.codebook
    replaced = catalogue.resolve(codebook.households.outcome, codebook.panel.waves[-1], "`outcome`")
    return [name for name, c in catalogue.columns.items() if c.is_kept and name != replaced]


def select(
    catalogue: Catalogue,
    changes: Mapping[str, Any],
    variables: Iterable[str] | None = None,
    required: Iterable[str] | None = None,
    replicates: bool = True,
    units: bool | None = None,
    imputed: bool = False,
    signed: bool = False,
) -> Selection:
    codebook = catalogue.codebook
    options = validate(Households, {**dict(codebook.households), **changes}, "[households]")
    first, last = codebook.panel.waves[0], codebook.panel.waves[-1]
    eligible = catalogue.bind(options.eligible, first, "`eligible`")
    order_by = options.order_by and catalogue.resolve(options.order_by, first, "`order_by`")
    outcome = catalogue.resolve(options.outcome, last, "`outcome`")
    if not (catalogue.columns[outcome].variable.possible or {2.0}) <= {0.0, 1.0}:
        raise PathdtrError(
            f"The outcome {outcome} must be 0 or 1. Give it `codes` or a `threshold`."
        )
    if not any(options.utility_weights):
        raise PathdtrError("`utility_weights` are both 0. Make at least one member count.")

    modelled = [*(kept_columns(catalogue) if variables is None else variables), outcome]
    known = modelled if required is None else list(required)
    wanted = [*modelled, *known]
    if unknown := [name for name in dict.fromkeys(wanted) if name not in catalogue.columns]:
        raise PathdtrError(
            "\n".join(
                f"The codebook gives no variable {name}.{suggestion(name, catalogue.columns)} "
                "Correct the name, or add the variable to the codebook."
                for name in unknown
            )
        )
    columns = [name for name in catalogue.columns if name in wanted]
    read = frozenset([*columns, *eligible, *([order_by] if order_by else [])])
    if units is None:
        units = bool(codebook.weights and not codebook.weights.replicates)
    request = Request(read, frozenset(options.together), replicates, units, signed)
    known = [outcome] if imputed else [name for name in columns if name in known]
    return Selection(
        options, eligible, order_by, outcome, columns, known, required is None, request, imputed
    )
