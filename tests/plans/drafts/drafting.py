"""Helpers for the tests of drafts, and synthetic panels whose columns' names mean nothing."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from pathdtr import PathdtrError
from pathdtr.data.files.common import ReadOptions
from pathdtr.plans.drafts.draft import draft
from pathdtr.plans.drafts.roles import Roles
from pathdtr.plans.prepare import prepare

TIMES = (
    (1, 2, 3),
    (0, 6, 12),
    (2018, 2019, 2021),
    ("2019Q3", "2020Q1", "2020Q2"),
    ("Nov 2019", "Feb 2020", "Aug 2020"),
    ("t9", "t10", "t11"),
    ("pre", "mid", "end"),
    (98, 99, 0),
)


def drafted(data, *roles, **flags):
    texts = draft(data, Roles(*roles, **flags), ReadOptions()).texts
    return [tomllib.loads(text) for text in texts.values()]


def choose(folder, **choices):
    for path in folder.glob("*.toml"):
        text = path.read_text("utf-8")
        for key, value in choices.items():
            text = text.replace(f'{key} = "<choose>"', f"{key} = {value}")
        path.write_text(text, "utf-8")


def confounded_waves(rng, n):
    """Treatment does nothing, and stress, which changes, drives both it and the outcome."""
    sex, age, stress = rng.integers(1, 3, n), rng.integers(18, 80, n), rng.normal(size=n)
    waves, burden = [], np.zeros(n)
    for wave in range(3):
        well = rng.binomial(1, expit(burden)) if wave == 2 else np.nan
        therapy = rng.binomial(1, expit(stress))
        columns = {"sex": sex, "age": age + wave, "stress": stress, "therapy": therapy}
        waves.append(pd.DataFrame({"id": np.arange(n) + 1001, **columns, "well": well}))
        burden, stress = burden + stress, 0.5 * stress + rng.normal(size=n)
    return [wave.round(3) for wave in waves]


@dataclass
class Panel:
    """`truth` has what the two stages and the outcome must read, for those in every wave."""

    data: Path
    roles: Roles
    truth: pd.DataFrame
    identifiers: list[str]


def meaningless_panel(seed, form, folder):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(120, 300))
    waves, times = confounded_waves(rng, n), TIMES[rng.integers(len(TIMES))]
    numbers = rng.choice(900_000, n, replace=False) + 1_000_000
    ids = [numbers, np.array([f"Z-{k}" for k in numbers]), np.arange(n) + 1][rng.integers(3)]
    absent = ["age", "sex"][: rng.integers(3)]
    stays = rng.random(n) < rng.choice([0.8, 1])
    truth = pd.DataFrame(
        {f"{name}{k}": waves[k][name] for name in ("therapy", "stress") for k in (0, 1)}
    ).assign(well=waves[2]["well"])[stays]
    waves = [wave.assign(id=ids).drop(columns=absent) for wave in waves]
    waves[2] = waves[2][stays]
    if form == "waves" and rng.random() < 0.3:  # Each file also numbers its own rows.
        waves = [w.sample(frac=1, random_state=rng).assign(row=range(1, len(w) + 1)) for w in waves]
    words = ["".join(rng.choice(list("bcfgjkqvxz"), 5)) for _ in range(8)]
    name = dict(zip([*waves[0].columns, "time"], words, strict=False))

    def write(table, path):
        table = table.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)
        table.to_csv(path, index=False)

    data = folder / "data"
    data.mkdir(parents=True)
    waves = [wave.rename(columns=name) for wave in waves]
    therapy, well, stress = name["therapy"], name["well"], name["stress"]
    roles = Roles([therapy], well, [stress])
    if form == "waves":
        for time, wave in zip(times, waves, strict=True):
            write(wave, data / f"file {time}.csv")
    elif form == "long":
        stacked = [w.assign(**{name["time"]: t}) for t, w in zip(times, waves, strict=True)]
        write(pd.concat(stacked), data / "all.csv")
    else:
        ends = [f"_{time}" for time in times]
        dated = [w.set_index(name["id"]).add_suffix(e) for e, w in zip(ends, waves, strict=True)]
        write(pd.concat(dated, axis=1).reset_index(), data / "all.csv")
        roles = Roles([therapy + end for end in ends[:2]], well + ends[2], [stress + ends[0]])
    return Panel(data, roles, truth, [str(k) for k in ids if len(str(k)) > 6])


def verdict(panel, folder):
    """ "right" if the draft gives the true table, "asked" if it stops to ask, or else "wrong"."""
    try:
        result = draft(panel.data, panel.roles, ReadOptions())
    except PathdtrError as error:
        return "asked" if "--id" in str(error) else f"wrong: {error}"
    text = " ".join([*result.texts.values(), *result.notes])
    if any(identifier in text for identifier in panel.identifiers):
        return "wrong: it holds an identifier"
    for name, content in result.texts.items():
        (folder / name).write_text(content, "utf-8")
    choose(folder, better='"higher"')
    prepared = prepare(folder / "plan.toml", panel.data, with_models=False)
    if problems := prepared.findings.problems:
        return "asked" if "needs your choice" in problems[0] else f"wrong: {problems}"
    if len(prepared.stages) != 2:
        return f"wrong: {len(prepared.stages)} stages"
    first, second = prepared.stages
    columns = [first.treatment, second.treatment, *second.variables("propensity")[:2], "utility"]
    followed = prepared.table.dropna(subset="utility")  # The lost stay, for `censoring`.
    found, truth = (sorted(map(tuple, t.to_numpy(float))) for t in (followed[columns], panel.truth))
    is_right = found == truth and list(first.variables("propensity")) == columns[2:3]
    return "right" if is_right else "wrong: another table"
