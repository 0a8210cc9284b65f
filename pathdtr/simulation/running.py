"""Run a study on many workers, saving each batch so that it can resume."""

import hashlib
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import pathdtr
from pathdtr.basics.seeds import generator
from pathdtr.simulation import (
    coverage_studies,
    dropout_studies,
    evaluator_studies,
    level_studies,
    mechanism_studies,
    option_studies,
    paper_studies,
    rule_studies,
    small_sample_studies,
    small_survey_studies,
    table_studies,
    trial_studies,
)
from pathdtr.simulation.study import Measures, Setting, Study

STUDIES = (
    paper_studies.STUDIES
    | coverage_studies.STUDIES
    | option_studies.STUDIES
    | small_survey_studies.STUDIES
    | small_sample_studies.STUDIES
    | table_studies.STUDIES
    | mechanism_studies.STUDIES
    | dropout_studies.STUDIES
    | level_studies.STUDIES
    | trial_studies.STUDIES
    | evaluator_studies.STUDIES
    | rule_studies.STUDIES
)
# For each method, its measures in one sample, or None if its fit failed.
Outcome = dict[str, Measures | None]
_BATCH = 20


def _batch(setting: Setting, seed: int, numbers: range, known: dict[str, Any]) -> list[Outcome]:
    """Each sample has its own stream, so neither batches nor workers affect the results."""
    outcomes: list[Outcome] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
        for number in numbers:
            outcomes.append({})
            for method, trial in setting.sample(
                generator(seed, setting.name, number), **known
            ).items():
                try:
                    outcomes[-1][method] = trial()
                except pathdtr.FitError:
                    outcomes[-1][method] = None
    return outcomes


def _numbered(position: int, *batch: Any) -> tuple[int, list[Outcome]]:
    return position, _batch(*batch)


class _Store:
    """Finished pieces, each named by all that determines it, the package's code included."""

    def __init__(self, folder: Path, study: Study, seed: int) -> None:
        code = hashlib.sha256(f"{study.title} {seed}".encode())
        for source in sorted(Path(pathdtr.__file__).parent.rglob("*.py")):
            code.update(source.read_bytes())
        self._folder, self._stamp = folder, code.hexdigest()

    def _path(self, key: str) -> Path:
        return (
            self._folder / f"{hashlib.sha256((self._stamp + key).encode()).hexdigest()[:24]}.json"
        )

    def get(self, key: str) -> Any:
        try:
            return json.loads(self._path(key).read_text())
        except (FileNotFoundError, ValueError):  # Not yet run, or cut short while being saved.
            return None

    def put(self, key: str, content: Any) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        self._path(key).write_text(json.dumps(content))


def run_study(
    study: Study,
    samples: int,
    seed: int,
    folder: Path,
    jobs: int,
    progress: Callable[[str, int, int], None],
) -> dict[str, list[Outcome]]:
    """Each setting's outcomes, in the order of its samples."""
    store = _Store(folder, study, seed)
    if (known := store.get("known")) is None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pathdtr.PathdtrWarning)
            known = study.prepare(generator(seed, "prepare"))
        store.put("known", known)
    batches = []
    for setting in study.settings:
        count, size = max(2, round(samples * setting.share)), max(1, round(_BATCH * setting.share))
        batches += [(setting, range(k, min(k + size, count))) for k in range(0, count, size)]
    keys = [f"{setting.name} {numbers}" for setting, numbers in batches]
    results = [store.get(key) for key in keys]
    total = sum(len(numbers) for _, numbers in batches)
    done = sum(len(result) for result in results if result)
    progress("Samples", done, total)
    calls = (
        delayed(_numbered)(position, setting, seed, numbers, known)
        for position, (setting, numbers) in enumerate(batches)
        if results[position] is None
    )
    for position, outcomes in Parallel(jobs, return_as="generator_unordered", batch_size=1)(calls):
        store.put(keys[position], outcomes)
        results[position], done = outcomes, done + len(outcomes)
        progress("Samples", done, total)
    by_setting: dict[str, list[Outcome]] = {setting.name: [] for setting in study.settings}
    for (setting, _), outcomes in zip(batches, results, strict=True):
        by_setting[setting.name] += outcomes
    return by_setting
