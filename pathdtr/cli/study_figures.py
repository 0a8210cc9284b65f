"""A simulation study's figures."""

import re

import numpy as np
import pandas as pd

from pathdtr.report.figures.axes import plain, tidy
from pathdtr.report.figures.colours import COLOURS
from pathdtr.report.figures.pictures import Picture, new_figure
from pathdtr.simulation.running import Outcome
from pathdtr.simulation.summaries import by_method, terms_of


def measure_figure(table: pd.DataFrame) -> Picture:
    settings, methods = table["setting"].unique().tolist(), table["method"].unique().tolist()
    names = [name for name in table["measure"].unique() if name] or [""]
    lines = -(-len(names) // 3)
    figure = new_figure(0.7 + lines * (0.7 + len(settings) * (0.2 + 0.07 * len(methods))), True)
    axes = figure.subplots(lines, min(3, len(names)), sharey=True, squeeze=False).ravel()
    handles = {}
    for name, ax in zip(names, axes, strict=False):
        for k, method in enumerate(methods):
            own = table[(table["measure"] == name) & (table["method"] == method)]
            rows = np.array([settings.index(setting) for setting in own["setting"]])
            y = rows + 0.7 * ((k + 0.5) / len(methods) - 0.5)
            style = {"color": COLOURS[k % len(COLOURS)], "marker": "s^vDo"[k % 5], "markersize": 4}
            handles[method] = ax.errorbar(
                own["value"], y, xerr=2 * own["mcse"], linestyle="", **style
            )
        if name.startswith("Coverage"):
            ax.axvline(0.95, color="black", linewidth=0.7, linestyle=":")
        ax.set_yticks(range(len(settings)), [plain(setting, 30) for setting in settings])
        ax.set_ylim(len(settings) - 0.5, -0.5)
        tidy(ax, name)
    for ax in axes[len(names) :]:
        ax.remove()
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=5, fontsize=8, frameon=False
    )
    return Picture.of("measures", "Each measure, with two Monte Carlo SEs either side.", figure)


def violin_figure(setting: str, samples: list[Outcome]) -> Picture:
    fits = {m: found for _, m, found, _ in by_method({setting: samples}) if terms_of(found)}
    terms = list(dict.fromkeys(term for found in fits.values() for term in terms_of(found)))
    columns = 2 if len(terms) % 2 == 0 else 3
    lines = max(1, -(-len(terms) // columns))
    figure = new_figure(0.4 + lines * (0.7 + 0.28 * len(fits)), True)
    axes = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
    for term, ax in zip(terms, axes, strict=False):
        for k, found in enumerate(fits.values()):
            if (estimates := found.get(f"estimate|{term}")) is None:
                continue
            low, high = estimates.quantile([0.01, 0.99])
            if (middle := estimates[estimates.between(low, high)]).nunique() > 1:
                violin = ax.violinplot(
                    middle, [k], orientation="horizontal", widths=0.85, showextrema=False
                )
                violin["bodies"][0].set(facecolor=COLOURS[k % len(COLOURS)], alpha=0.7)
            ax.plot(estimates.mean(), k, "o", color="black", markersize=3)
            truth = np.mean(found[f"truth|{term}"])
        ax.axvline(truth, color="black", linewidth=0.7)
        ax.set_yticks(range(len(fits)), list(fits))
        ax.set_ylim(len(fits) - 0.4, -0.6)
        tidy(ax, term)
    caption = f"{setting}: the middle 98% of estimates, their mean (dot) and the truth (line)."
    return Picture.of(re.sub(r"\W+", "_", setting.replace(",", "").lower()), caption, figure)
