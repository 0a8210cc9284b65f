"""Models and helpers that several test files use."""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import pathdtr
from pathdtr.report.text.note_kinds import KINDS
from pathdtr.simulation import one_stage

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
DELIVERY = REFERENCE / "path" / "delivery"
METHODS = ("none", "independent", "ipw", "overlap", "adjusted")
FAY = pathdtr.SurveyDesign(weight="weight", replicates=r"weight\d+", method="fay", rho=0.3)
WEIGHTED = pathdtr.SurveyDesign(weight="weight")
STUDY1 = one_stage.stage()
IDENTIFIER = re.compile(r"P\d{9}|H\d{7}")


@cache
def _read(name):
    return pd.read_csv(REFERENCE / name)


def read_reference(name):
    return _read(name).copy()


def path_stages():
    return [
        pathdtr.Stage(
            treatment=f"ecig{j + 1}",
            treatment_free=f"under35_{j}_h + college{j}_h + nonhispanic_h + white_h + plan{j}_h",
            blip_s=f"under35_{j}_s",
            blip_r=f"under35_{j}_r",
            blip_both=f"plan{j}_h",
            propensity=f"under35_{j} + college{j} + nonhispanic + white + plan{j} + male",
            association=f"plan{j}_h",
        )
        for j in (1, 2, 3)
    ]


def estimates(table, stages, **options):
    return pathdtr.dwpom(table, stages, inference="none", **options).blips["estimate"].to_numpy()


def assert_blips_match(found, expected):
    keys = ["balancing", "stage", "component", "term"]
    assert found[keys].to_numpy().tolist() == expected[keys].to_numpy().tolist()
    np.testing.assert_allclose(found["estimate"], expected["estimate"], rtol=0, atol=1e-6)
    if "se" in expected:
        np.testing.assert_allclose(found["se"], expected["se"], rtol=1e-5)


def assert_is_reference_table(table):
    expected = read_reference("path/households.csv.gz")
    assert set(table) == set(expected)
    pd.testing.assert_frame_equal(table[expected.columns], expected, check_dtype=False, rtol=1e-12)


def swap_members(table, rows=slice(None)):
    swapped = table.copy()
    for name in table.filter(regex="_s$"):
        other = name[:-1] + "r"
        swapped.loc[rows, [name, other]] = table.loc[rows, [other, name]].to_numpy()
    return swapped


def refusal(call, *arguments, **options):
    """The message with which a call is refused. No message may hold an identifier."""
    with pytest.raises(pathdtr.PathdtrError) as caught:
        call(*arguments, **options)
    assert not IDENTIFIER.search(str(caught.value))
    return str(caught.value)


def notes_of(fit, *kinds):
    """A fit's notes of these kinds. An unknown kind is an error, or its absence would be sure."""
    assert kinds and set(kinds) <= set(KINDS), f"{kinds} are not all kinds of note"
    return [note for note in fit._results.notes if note.kind in kinds]


def warned(fit, *kinds):
    """Whether a fit has a note of any of these kinds, however that is worded."""
    return bool(notes_of(fit, *kinds))


def extend(folder, text, name="codebook.toml"):
    """Write a codebook that changes the shipped PATH one."""
    path = folder / name
    path.write_text(f'format = 1\nextends = "path_restricted"\n{text}', encoding="utf-8")
    return path


def write_delivery(waves, folder):
    for key, table in waves.items():
        own = folder / ("DS4111" if key == "weights" else f"DS{key}001")
        own.mkdir(parents=True)
        table.to_csv(own / "data.csv", index=False)
    return folder


def write_plan(folder, changes=(), base="path_paper"):
    text = (ROOT / "analyses" / f"{base}.toml").read_text(encoding="utf-8")
    for old, new in dict(changes).items():
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return folder / "plan.toml"


STAGE = path_stages()[2]


def with_term(part, term):
    return replace(STAGE, **{part: f"{getattr(STAGE, part)} + {term}"})


def both_treated(table):
    return table["ecig4_h"] == 2


FEW_FAY = replace(FAY, replicates=["weight1", "weight2", "weight3", "weight4"])


def cells(path):
    book = openpyxl.load_workbook(path)
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}


def text_of(rows):
    return " ".join(str(cell) for row in rows for cell in row if cell is not None)


def small_codebook(folder, variable="codes = { 1 = 1, 2 = 0 }", panel="", more=""):
    """A codebook of one wave, with the identifiers pid and hid and the outcome q."""
    panel = panel or 'person = "pid"\nhousehold = "hid"'
    (folder / "small.toml").write_text(
        f'format = 1\n[panel]\nwaves = [1]\n{panel}\n[households]\noutcome = "q"\n'
        f'[variables.q]\ncolumn = "q"\n{variable}\n{more}',
        encoding="utf-8",
    )
    return folder / "small.toml"


def small_wave(people=40):
    numbers = np.arange(people)
    return pd.DataFrame({"pid": numbers + 101, "hid": numbers // 2 + 1, "q": 1 + (numbers % 3 > 0)})
