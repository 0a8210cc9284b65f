"""Summarise a study's samples, with Monte Carlo standard errors (MCSE)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pathdtr.simulation.running import Outcome
from pathdtr.simulation.study import SQUARED_ERROR

Outcomes = dict[str, list[Outcome]]


def by_method(outcomes: Outcomes) -> Iterator[tuple[str, str, pd.DataFrame, int]]:
    """Each setting and method, with a row of measures for each good fit, and the failures."""
    for setting, samples in outcomes.items():
        for method in samples[0]:
            good = [sample[method] for sample in samples if sample[method] is not None]
            yield setting, method, pd.DataFrame(good), len(samples) - len(good)


def terms_of(measures: pd.DataFrame) -> list[str]:
    return [key.partition("|")[2] for key in measures if key.startswith("estimate|")]


def measure_table(outcomes: Outcomes) -> pd.DataFrame:
    """One row for each setting, method and measure. `samples` counts those that gave it."""
    rows = []
    for setting, method, measures, failed in by_method(outcomes):
        about = {"setting": setting, "method": method, "fits": len(measures), "failed": failed}
        found = []
        for name in (key for key in measures if "|" not in key):
            mean, mcse = measures[name].mean(), measures[name].sem()
            if name.startswith(SQUARED_ERROR):
                mean, mcse = np.sqrt(mean), mcse / (2 * np.sqrt(mean))
            found.append((name, mean, mcse, measures[name].count()))
        errors = [measures[f"estimate|{t}"] - measures[f"truth|{t}"] for t in terms_of(measures)]
        if errors:
            worst = max(errors, key=lambda error: abs(error.mean()))
            found.append(("Largest bias", abs(worst.mean()), worst.sem(), len(worst)))
        for name, mean, mcse, count in found or [("", np.nan, np.nan, 0)]:
            rows.append(about | {"measure": name, "value": mean, "mcse": mcse, "samples": count})
    return pd.DataFrame(rows)


def term_table(outcomes: Outcomes) -> pd.DataFrame:
    """One row for each setting, method and blip term."""
    rows = []
    for setting, method, measures, _ in by_method(outcomes):
        for term in terms_of(measures):
            estimate, truth = measures[f"estimate|{term}"], measures[f"truth|{term}"]
            row = {"setting": setting, "method": method, "term": term, "truth": truth.mean()}
            row |= {"bias": (estimate - truth).mean(), "bias_mcse": (estimate - truth).sem()}
            row["sd"] = estimate.std()
            if (covered := measures.get(f"covered|{term}")) is not None:
                row["mean_se"] = measures[f"se|{term}"].mean()
                row |= {"coverage": covered.mean(), "coverage_mcse": covered.sem()}
            rows.append(row)
    return pd.DataFrame(rows)
