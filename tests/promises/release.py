"""What a release promises: its signatures, flags, tables' columns and numbers.

`python tests/promises/release.py VERSION`, run against that release, writes VERSION.json beside
this file. A record is never edited afterwards.
"""

import inspect
import json
import sys
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

import typer.main

sys.path.insert(0, str(Path(__file__).parents[1]))

from support import DELIVERY, FAY, METHODS, STUDY1, WEIGHTED, path_stages, read_reference

import pathdtr
from pathdtr.cli.main import app
from pathdtr.simulation import two_stage

TABLES = ["table1", "sequences", "flow", "rules", "tests", "value", "checks", "propensity"]
TABLES += ["weights", "balance", "relabelling", "overall", "effects", "sensitivity", "members"]
TABLES += ["cuts", "coefficients", "missing", "imputation", "checklist"]
TABLES += ["contrasts", "policies", "groups", "evaluators", "trajectory", "losses", "trials"]
# Every table's numbers are recorded for these, and the blips' for all.
WITH_POLICIES = ("eligible", "people")
WITH_EVALUATORS = ("tmle", "censoring and levels", "stacked trials")
IN_FULL = ("path_recommended", "imputed", "sandwich")
SOME_FAY = replace(FAY, replicates=[f"weight{k}" for k in range(1, 13)])


def _path():
    table = read_reference("path/households.csv.gz")
    return table.assign(stratum=table.index % 8, psu=table.index // 8 % 2)


def _incomplete():
    table = read_reference("study2/households.csv.gz")
    return table.assign(utility=table["utility"].mask(table.index % 7 + table["x12_h"] < 2))


def _learner():
    from sklearn.naive_bayes import GaussianNB

    return replace(STUDY1, learner=GaussianNB())


def _built(method, **more):
    return pathdtr.SurveyDesign("weight", method=method, strata="stratum", psu="psu", **more)


def _on_path(**options):
    return lambda: pathdtr.dwpom(_path(), path_stages(), **{"design": SOME_FAY, **options})


def _on_study1(stage=lambda: STUDY1, **options):
    return lambda: pathdtr.dwpom(read_reference("study1/households.csv.gz"), stage(), **options)


def _on_study2(table=lambda: read_reference("study2/households.csv.gz"), **options):
    return lambda: pathdtr.dwpom(table(), two_stage.stages(1), **{"resamples": 12, **options})


def _on_plan(name):
    plan = tomllib.loads((Path(__file__).parents[2] / "analyses" / name).read_text("utf-8"))
    return lambda: pathdtr.dwpom(
        pathdtr.read_panel(DELIVERY).households(),
        [pathdtr.Stage(**stage) for stage in plan["stages"]],
        design=pathdtr.SurveyDesign(**plan["design"]),
        **plan["analysis"],
    )


def _with_policies(table, ending, **options):
    stages = [
        pathdtr.Stage(
            f"ecig{j + 1}",
            f"under35_{j}{ending} + college{j}{ending}" + f" + plan{j}{ending}" * bool(ending),
            propensity=f"under35_{j} + male",
            eligible=f"plan{j} == 1",
            blip=f"under35_{j}",
        )
        for j in (2, 3)
    ]
    named = {"policies": {"Men": "male == 1"}, "subgroups": ["white"]}
    return lambda: pathdtr.dwpom(table(), stages, design=SOME_FAY, **named, **options)


def _on_cohort(stages, people, **options):
    """The synthetic cohort that is stored with format 4, which has dropout and three levels."""
    folder = Path(__file__).parent / "stored" / "v4-cohort"

    def fit():
        panel = pathdtr.read_panel(folder / "synthetic.csv", folder / "codebook.toml")
        table = panel.people(stages=stages, **people)
        return pathdtr.dwpom(table, stages, resamples=10, **options)

    return fit


_FIRST_USE = pathdtr.Stage("use1", "young", censoring="young + use1")
_SECOND_USE = pathdtr.Stage("use2", "young + use1", eligible="quit2 == 0", censoring="young")
_TRIALS = {"waves": [1, 2], "starts": [1, 2], "eligible": {"quit": 0}, "outcome": "quit"}

FITS = {
    "tmle": _with_policies(_path, "_h", evaluator="tmle"),
    "censoring and levels": _on_cohort([_FIRST_USE, _SECOND_USE], {"outcome": "quit3"}),
    "stacked trials": _on_cohort([_FIRST_USE], _TRIALS),
    "eligible": _with_policies(_path, "_h", compare=METHODS),
    "people": _with_policies(lambda: pathdtr.read_panel(DELIVERY).people(), "", pseudo="shift"),
    "path_paper": _on_plan("path_paper.toml"),
    "path_with_history": _on_plan("path_with_history.toml"),
    "shift": _on_path(pseudo="shift", compare=METHODS),
    "draws": _on_path(pseudo="draws", draws=3, seed=7, compare=["overlap"]),
    "weak penalty": _on_path(penalty="weak", pseudo="shift"),
    "symmetric": _on_path(symmetric=True, pseudo="shift"),
    "centred on the mean": _on_path(design=replace(SOME_FAY, centre="mean", df=20), pseudo="shift"),
    "relabelled": _on_path(relabellings=4, seed=3, pseudo="shift"),
    "built fay": _on_path(design=_built("fay", rho=0.5), balancing="ipw", pseudo="shift"),
    "built jkn": _on_path(design=_built("jkn"), balancing="independent", pseudo="shift"),
    "built bootstrap": _on_path(design=_built("bootstrap", count=10), seed=5, balancing="none"),
    "weighted bootstrap": _on_path(design=WEIGHTED, resamples=10, seed=2, balancing="overlap"),
    "sandwich": _on_study1(compare=METHODS),
    "flexible sandwich": _on_study1(lambda: replace(STUDY1, flexible=True)),
    "spline": _on_study1(lambda: replace(STUDY1, treatment_free="bs(x1_s, df=4) + C(x3_h)")),
    "folds": _on_study1(folds=3, resamples=6, seed=4),
    "exchangeable": lambda: pathdtr.dwpom(
        _path()[:400], path_stages()[2], margins="exchangeable", inference="none"
    ),
    "learner": _on_study1(_learner, resamples=4, seed=9),
    "bootstrap": _on_study2(seed=11),
    "adaptive": _on_study2(inference="adaptive", resamples=40),
    "completeness": _on_study2(_incomplete, completeness="x12_h", pseudo="shift"),
    "path_recommended": _on_plan("path_recommended.toml"),
    "imputed": lambda: pathdtr.dwpom(
        pathdtr.read_panel(DELIVERY).households(required=["quit"]),
        path_stages()[1:],
        design=SOME_FAY,
        imputations=3,
        variants={"Unbalanced": {"balancing": "none"}},
    ),
}


def _plain(table):
    return json.loads(table.to_json(orient="values", double_precision=10))


def numbers(name):
    """A fit's estimates and standard errors, with the paper's value of its rule."""
    fit = FITS[name]()
    value = fit.table("value").query("measure != 'difference'")
    paper = value["regime"].str.contains("apparent")
    value = value[paper if paper.any() else value["regime"] == "Estimated regime"]
    found = {
        "blips": fit.comparison[["estimate", "se"]],
        "propensity": fit.table("propensity").reindex(columns=["estimate", "se"]),
        "apparent value": value[["estimate", "se"]],
        "relabelling": fit.table("relabelling").reindex(columns=["mean", "sd"]),
        "brant": fit.brant[["statistic"]],
    }
    if name in IN_FULL:
        found |= {
            t: fit.table(t)[["estimate", "se"]]
            for t in ("value", "members", "cuts", "coefficients")
        }
        found["sensitivity"] = fit.table("sensitivity").select_dtypes("number")
    if name in WITH_POLICIES:
        found["contrasts"] = fit.table("contrasts")[["estimate", "se"]]
    if name in WITH_EVALUATORS:
        for table in ("contrasts", "evaluators", "trajectory"):
            found[table] = fit.table(table)[["chance", "estimate", "se", "lower", "upper"]]
    return {key: _plain(table) for key, table in found.items()}


def _others():
    table = _path()
    return (
        pathdtr.ordinal_regression("utility ~ ecig4_h + plan3_h", table, SOME_FAY),
        pathdtr.interference_unaware(table, path_stages()[2], "quit", WEIGHTED),
    )


def other_numbers():
    ordinal, unaware = _others()
    return {
        "ordinal_regression": _plain(ordinal.coefficients[["estimate", "se"]]),
        "interference_unaware": _plain(unaware.blips[["estimate", "se"]]),
    }


def columns():
    fit, table, (ordinal, unaware) = FITS["relabelled"](), _path(), _others()
    tables = {name: fit.table(name) for name in TABLES} | {
        "blips": fit.blips,
        "comparison": fit.comparison,
        "brant": fit.brant,
        "recommend": fit.recommend(table, 1),
        "ordinal coefficients": ordinal.coefficients,
        "ordinal brant": ordinal.brant,
        "unaware blips": unaware.blips,
        "unaware recommend": unaware.recommend(table),
    }
    return {name: list(found.columns) for name, found in tables.items()}


def signatures():
    """Each public callable's parameters, as [name, kind, default]. Attributes have none."""
    panel = pathdtr.read_panel(DELIVERY)
    found = {name: getattr(pathdtr, name) for name in pathdtr.__all__}
    del found["Fit"]  # Users never construct one.
    for kind in (pathdtr.Fit, type(panel), *map(type, _others())):
        names = [*vars(kind), *getattr(kind, "__annotations__", {})]
        found |= {f"{kind.__name__}.{n}": vars(kind).get(n) for n in names if n[0] != "_"}
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(thing).parameters.values()
        ]
        if inspect.isfunction(thing) or hasattr(thing, "__dataclass_fields__")
        else []
        for name, thing in found.items()
    }


def flags():
    """Each command's arguments and options, as [name, required, default]."""
    group = typer.main.get_command(app)
    return {
        name: [[p.opts[0], p.required, repr(p.default)] for p in command.params]
        for name, command in {"": group, **group.commands}.items()
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
    record = {"signatures": signatures(), "flags": flags(), "columns": columns()}
    record["numbers"] = {name: numbers(name) for name in FITS} | {"others": other_numbers()}
    parts = [
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for part, entries in record.items()
    ]
    Path(__file__).with_name(f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")
