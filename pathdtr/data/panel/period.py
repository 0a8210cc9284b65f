"""Narrow a codebook to the waves of one analysis, with the weights that belong to them."""

from typing import Any

from pathdtr.basics.errors import PathdtrError, listing
from pathdtr.data.panel.codebook import Catalogue
from pathdtr.data.panel.events import refuse_skipped_waves
from pathdtr.data.panel.schema import Codebook, Sampling, Variable, Weights, WeightSet


def catalogue_for(codebook: Codebook, options: Sampling) -> Catalogue:
    """Of the `waves` that are chosen, none after the outcome's is read."""
    waves = chosen_waves(codebook, options)
    if options.waves:
        chosen = Catalogue(narrowed(codebook, waves), options.renumber)
        last = chosen.columns[chosen.resolve(options.outcome, waves[-1], "`outcome`")].wave
        waves = waves[: waves.index(last) + 1]
    refuse_skipped_waves(codebook, waves)
    own = narrowed(codebook, waves).model_copy(update=weights_for(codebook, waves, options))
    return Catalogue(own, options.renumber)


def chosen_waves(codebook: Codebook, options: Sampling) -> tuple[int, ...]:
    waves = options.waves or codebook.panel.waves
    if list(waves) != sorted(set(waves) & set(codebook.panel.waves)):
        raise PathdtrError(
            f"`waves` can't be {listing(waves)}. List them once each and in order, from the "
            f"codebook's: {listing(codebook.panel.waves)}."
        )
    return waves


def narrowed(codebook: Codebook, waves: tuple[int, ...], earlier: tuple[int, ...] = ()) -> Codebook:
    """Without the other waves, or anything that is derived from them.

    The variables keep the `earlier` waves as well, but the panel does not.
    """
    dated = {
        name: variable.model_copy(update={"wave": waves[0]} if variable.wave == "first" else {})
        for name, variable in codebook.variables.items()
    }
    whole = Catalogue(codebook.model_copy(update={"variables": dated}))
    variables: dict[str, Variable] = {}
    usable = {
        (column.variable_name, column.wave)
        for name, column in whole.columns.items()
        if all(own.wave in earlier + waves for own in whole.with_inputs([name]))
    }
    for name, variable in dated.items():
        own = tuple(wave for wave in variable.waves if (name, wave) in usable)
        if own or (name, variable.wave) in usable:
            variables[name] = variable.model_copy(update={"waves": own})
    panel = codebook.panel.model_copy(update={"waves": waves})
    return codebook.model_copy(update={"panel": panel, "variables": variables})


def weights_for(codebook: Codebook, waves: tuple[int, ...], options: Sampling) -> dict[str, Any]:
    """The codebook's [weights] and [files], with the chosen weight's name and file filled in."""
    spec, cohort = codebook.weights, options.cohort
    if cohort is not None and not (spec and spec.sets):
        raise PathdtrError("`cohort` chooses among `sets` in [weights], and there are none.")
    if not spec or not (spec.weight or spec.sets):
        return {}
    if spec.weight and cohort is None and not (options.starts and spec.sets):
        weight, file = spec.weight, spec.file
    else:
        chosen = _weight_set(spec, waves, cohort)
        weight, file = chosen.weight, chosen.file
    if spec.weight and spec.weight != weight and "{weight}" not in (spec.replicates or "{weight}"):
        raise PathdtrError(
            f"`sets` gives the weight {weight}, but `replicates` in [weights] names those of "
            f"{spec.weight}. Write {{weight}} in place of that name."
        )
    replicates = spec.replicates and spec.replicates.replace("{weight}", weight)
    patterns = tuple(pattern.replace("{file}", file) for pattern in codebook.files.weights)
    return {
        "weights": spec.model_copy(update={"weight": weight, "replicates": replicates}),
        "files": codebook.files.model_copy(update={"weights": patterns}),
    }


def _weight_set(spec: Weights, waves: tuple[int, ...], cohort: int | None) -> WeightSet:
    """The set that follows a cohort to the last wave: by default, the latest cohort that can."""
    fitting = {s.cohort: s for s in spec.sets if s.cohort <= waves[0] and s.through == waves[-1]}
    if chosen := fitting.get(max(fitting, default=0) if cohort is None else cohort):
        return chosen
    raise PathdtrError(
        f"The codebook has no weights for waves {waves[0]} to {waves[-1]}"
        + f" in the wave {cohort} cohort" * (cohort is not None)
        + ". Change `waves` or `cohort`, or add them to `sets` in [weights]."
    )
