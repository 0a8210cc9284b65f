"""Tell a mistake in a formula from a term that thin data leave empty or aliased."""

from collections.abc import Iterator, Sequence

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.seeds import generator
from pathdtr.estimation.formulas.columns import Columns, configurations
from pathdtr.estimation.kernels.newton import NoSolution
from pathdtr.estimation.kernels.predictors import Predictors
from pathdtr.estimation.problem.problem import Problem
from pathdtr.estimation.stages.stage_data import StageData
from pathdtr.estimation.stages.terms import Terms

_RICH_ROWS = 4000


def aliased_terms(problem: Problem, base: Floats) -> dict[str, list[str]]:
    """Each model's terms that these households can't tell apart, under the model's title.

    A penalty would hide a mistake, so that is refused whatever the options. So is all aliasing if
    no penalty may be used.
    """
    weights, found = base[problem.complete], {}
    if problem.completeness:
        _refuse(problem.completeness, _aliased(problem.completeness.predictors, base))
    for stage in problem.stages:
        for terms in _models(problem, stage):
            own = terms.predictors.weights
            if not (aliased := _aliased(terms.predictors, own)):
                continue
            if problem.options.penalty == "none":
                stage.refuse_empty_configurations(weights[None], every=True)
                _refuse(terms, aliased)
            _refuse(terms, _among_covariates(problem, stage, terms, own))
            _refuse(terms, _in_any_sample(problem, stage, terms, weights))
            found[terms.title] = [terms.names[k] for k in aliased]
    return found


def _models(problem: Problem, stage: StageData) -> Iterator[Terms]:
    yield stage.unshrunk()
    if problem.options.methods != ("none",) and stage.stage.learner is None:
        yield from (stage.propensity, stage.association)


def _aliased(predictors: Predictors, weights: Floats) -> list[int]:
    return predictors.aliased(predictors.repeats.merge(weights))


def _refuse(terms: Terms, aliased: Sequence[int]) -> None:
    if aliased:
        with terms.explaining():
            raise NoSolution(0, "aliased", list(aliased))


def _treatments(problem: Problem) -> set[str]:
    return {name for s in problem.stages for name in problem.members.spellings(s.stage.treatment)}


def _among_covariates(
    problem: Problem, stage: StageData, terms: Terms, weights: Floats
) -> list[int]:
    """Plain covariates of one formula that are constant, or that determine each other."""
    formulas = {"": (terms.names, terms.predictors.x)}
    if terms.title == stage.outcome.title:
        own = [name for name in terms.names if " in blip" not in name]
        formulas = {"": (own, terms.predictors.x)}
        for (part, encoder), x in zip(
            stage.model.blips.items(), stage.tailoring.parts, strict=True
        ):
            formulas[f" in {stage.members.blip_key(part)}"] = (encoder.names, x)
    treatments = _treatments(problem)
    for ending, (names, x) in formulas.items():
        plain = [k for k, name in enumerate(names) if ":" not in name and name not in treatments]
        centred = terms.predictors.intercept and not ending
        if plain and (found := _aliased(Predictors(x[:, plain], weights, centred), weights)):
            wanted = {names[plain[k]] + ending for k in found}
            return [k for k, name in enumerate(terms.names) if name in wanted]
    return []


def _in_any_sample(problem: Problem, stage: StageData, terms: Terms, weights: Floats) -> list[int]:
    """What stays aliased in a large table in which every combination of values occurs."""
    if not stage.eligible.all():  # Its formulas may have no value for those with no decision.
        return []
    rich = _rich_table(problem, weights)
    if terms is stage.propensity and terms.encoder:
        x = terms.encoder.matrix(rich.by_member(terms.encoder.variables))[:, 1:]
    elif terms.encoder:
        x = terms.encoder.matrix(rich)
    else:
        tailoring = stage.model.tailoring(rich)
        blip = tailoring.design(configurations(rich, stage.stage.treatment, tailoring.eligible))
        x = np.hstack([stage.model.free(rich), blip]) @ np.eye(len(stage.groups))[stage.source]
        x = x[:, stage.groups < 0]
    return _aliased(Predictors(x, np.ones(len(x)), terms.predictors.intercept), np.ones(len(x)))


def _rich_table(problem: Problem, weights: Floats) -> Columns:
    rng, columns, treatments = generator(0, "rich table"), problem.columns, _treatments(problem)
    values = {}
    for name, column in columns.values.items():
        rows = np.flatnonzero(weights > 0)
        rows = rows[np.unique(np.asarray(column)[rows], return_index=True)[1]]
        values[name] = column[rng.choice(rows, _RICH_ROWS)]
        if name in treatments and isinstance(column, np.ndarray):
            values[name] = rng.integers(2, size=_RICH_ROWS).astype(float)
    for name in values:
        parts = [values.get(part) for part in problem.members.summed(name)]
        if parts and all(isinstance(part, np.ndarray) for part in parts):
            values[name] = np.array(parts).sum(axis=0)
    return Columns(values, _RICH_ROWS, problem.members)
