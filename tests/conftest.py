import os

# The tests already run on every core, so the libraries' own threads would only get in their way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import io
import shutil
import sys
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import settings
from PIL import Image
from support import DELIVERY, FAY, METHODS, REFERENCE, path_stages, read_reference

import pathdtr
from pathdtr.cli.main import main
from pathdtr.report.figures.pictures import Picture

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")


# The tests that look at figures, or that run the whole job as a user does.
_RENDER_FIGURES = ("tests/report/", "test_disclosure.py", "test_tutorial.py")


@pytest.fixture(autouse=True)
def _blank_figures(request, monkeypatch):
    """Elsewhere figures are plotted but not rendered, which takes seconds for each report."""
    if not any(name in request.path.as_posix() for name in _RENDER_FIGURES):
        png = io.BytesIO()
        Image.new("RGB", (8, 8)).save(png, "png")
        monkeypatch.setattr(
            Picture, "of", lambda name, caption, _: Picture(name, caption, png.getvalue(), b"")
        )


@pytest.fixture(scope="session")
def external():
    """Real data that belongs to others, and so is not in the repository."""
    folder = os.environ.get("PATHDTR_EXTERNAL_DATA")
    if not folder:
        pytest.skip("PATHDTR_EXTERNAL_DATA is not set to a folder with real/ and formats/")
    return Path(folder)


@pytest.fixture
def path_table():
    return read_reference("path/households.csv.gz")


@pytest.fixture
def study1_table():
    return read_reference("study1/households.csv.gz")


@pytest.fixture(scope="session")
def answers():
    return pd.read_csv(REFERENCE / "answers.csv").set_index("topic")


@pytest.fixture(scope="session")
def path_fit():
    table = pathdtr.read_panel(DELIVERY).households()
    return pathdtr.dwpom(table, path_stages(), design=FAY, compare=METHODS)


@pytest.fixture(scope="session")
def saved(path_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    path_fit.save(folder)
    return folder


@pytest.fixture(scope="session")
def _raw_waves():
    numbers = {1: 1001, 2: 2001, 3: 3001, 4: 4001, "weights": 4111}
    return {
        key: pathdtr.read_table(DELIVERY / f"DS{number}" / f"36231-{number}-Data.sav")
        for key, number in numbers.items()
    }


@pytest.fixture
def waves(_raw_waves):
    """The reference delivery as DataFrames, to damage in one way or another."""
    return {key: table.copy() for key, table in _raw_waves.items()}


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run a command in this process. Gives its exit code, and all that it printed."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pathdtr", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        code, printed = stopped.value.code, capsys.readouterr()
        text = printed.out + printed.err + (code if isinstance(code, str) else "")
        assert "a fault in pathdtr" not in text
        return (1 if isinstance(code, str) else code or 0), text

    return run


@pytest.fixture
def copied(tmp_path):
    return shutil.copytree(DELIVERY, tmp_path / "my data")
