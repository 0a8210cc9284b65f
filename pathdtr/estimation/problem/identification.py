"""Tell a mistake in a formula from a term that sparse data leave empty or aliased."""

from collections.abc import Iterator, Sequence

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.basics.names import INTERCEPT
from pathdtr.basics.seeds import generator
from pathdtr.estimation.formulas.columns import Columns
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
    weights = base[problem.complete]
    names_by_model = {}
    for model in problem.retention:
        _refuse(model.terms, _aliased(model.terms.predictors, base[model.rows]))
    for stage in problem.stages:
        for terms in _models(problem, stage):
            model_weights = terms.predictors.weights
            aliased = _aliased(terms.predictors, model_weights)
            if not aliased:
                continue
            if problem.options.penalty == "none":
                stage.refuse_empty_configurations(weights[None], every=True)
                _refuse(terms, aliased)
            _refuse(terms, _among_covariates(problem, stage, terms, model_weights))
            _refuse(terms, _in_any_sample(problem, stage, terms, weights))
            names_by_model[terms.title] = [terms.names[column] for column in aliased]
    return names_by_model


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
    stems = [stage.stage.treatment for stage in problem.stages]
    return {name for stem in stems for name in problem.members.spellings(stem)}


def _among_covariates(
    problem: Problem, stage: StageData, terms: Terms, weights: Floats
) -> list[int]:
    """Plain covariates of one formula that are constant, or that determine each other."""
    treatments = _treatments(problem)
    for ending, (names, x) in _columns_by_formula(stage, terms).items():
        plain = [k for k, name in enumerate(names) if ":" not in name and name not in treatments]
        if not plain:
            continue
        # A blip's intercept is one of its columns.
        has_intercept = terms.predictors.intercept and not ending
        if aliased := _aliased(Predictors(x[:, plain], weights, has_intercept), weights):
            culprits = {names[plain[k]] + ending for k in aliased}
            # The intercept of an ordered treatment's later step is no term of the user's.
            culprits -= {f"{INTERCEPT} for {level}" for level in stage.members.levels}
            return [k for k, name in enumerate(terms.names) if name in culprits]
    return []


def _columns_by_formula(stage: StageData, terms: Terms) -> dict[str, tuple[Sequence[str], Floats]]:
    """Each formula's column names and values, under the ending of its terms' names in the model."""
    if terms.title != stage.outcome.title:
        return {"": (terms.names, terms.predictors.x)}
    treatment_free = [name for name in terms.names if " in blip" not in name]
    formulas: dict[str, tuple[Sequence[str], Floats]] = {"": (treatment_free, terms.predictors.x)}
    for (part, encoder), x in zip(stage.model.blips.items(), stage.tailoring.parts, strict=True):
        formulas[stage.model.ending_of(part)] = (encoder.names, x)
    return formulas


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
        received = np.arange(len(rich)) % len(problem.members.each)
        x = np.hstack([stage.model.free(rich), tailoring.design(received)])
        add_tied_columns = np.eye(len(stage.groups))[stage.source]
        x = (x @ add_tied_columns)[:, stage.groups < 0]
    equal_weights = np.ones(len(x))
    return _aliased(Predictors(x, equal_weights, terms.predictors.intercept), equal_weights)


def _rich_table(problem: Problem, weights: Floats) -> Columns:
    """A large table whose columns are drawn independently, each from its own distinct values."""
    rng = generator(0, "rich table")
    treatments = _treatments(problem)
    weighted_rows = np.flatnonzero(weights > 0)
    values = {}
    for name, column in problem.columns.values.items():
        _, first_of_each = np.unique(np.asarray(column)[weighted_rows], return_index=True)
        values[name] = column[rng.choice(weighted_rows[first_of_each], _RICH_ROWS)]
        if name in treatments and isinstance(column, np.ndarray) and not problem.members.is_ordered:
            values[name] = rng.integers(2, size=_RICH_ROWS).astype(float)
    # A household's sum must still be the sum of its members' columns.
    for name in values:
        summands = [values.get(summand) for summand in problem.members.summed(name)]
        if summands and all(isinstance(summand, np.ndarray) for summand in summands):
            values[name] = np.array(summands).sum(axis=0)
    return Columns(values, _RICH_ROWS, problem.members)
