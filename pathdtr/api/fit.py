"""The result of `dwpom`."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pathdtr.api.recommend import recommend
from pathdtr.api.storage import read_results, save_all
from pathdtr.basics.errors import PathdtrError, listing, warn
from pathdtr.data.files.output import check_writable, write_one
from pathdtr.report.documents.summary import Summary, summarise
from pathdtr.report.tables.blips import blip_frame
from pathdtr.report.tables.catalogue import TABLES
from pathdtr.report.tables.diagnostics import brant_frame
from pathdtr.report.text.notes import sentences, warnings_of
from pathdtr.results.stored import Estimates, Results, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit:
    """An estimated treatment regime. `dwpom` and `load` make one.

    The descriptive tables are worked out when first needed. Small counts are suppressed in all
    of them, as in the workbook.

    Examples
    --------
    These examples go on from that of `dwpom`.

    >>> fit
    <pathdtr.Fit: 1 stage(s), 4,000 people, balancing "orthogonal". See .summary()>
    """

    def __init__(
        self,
        estimates: Estimates,
        describe: Callable[[], Results],
        quick_rows: Mapping[str, Callable[[], Iterable[Row]]] | None = None,
        with_brant_tests: Callable[[], Estimates] | None = None,
        quick_profiles: Callable[[int], pd.DataFrame] | None = None,
    ) -> None:
        self._quick_profiles = quick_profiles
        self._with_brant_tests = with_brant_tests
        self._quick_rows = quick_rows or {}
        self._estimates = estimates
        self._describe: Callable[[], Results] | None = describe

    @cached_property
    def _results(self) -> Results:
        assert self._describe is not None
        results = self._describe()
        self._estimates = results.estimates
        # This lets go of the households.
        self._describe, self._quick_rows, self._with_brant_tests = None, {}, None
        self._quick_profiles = None
        return results

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the results, never the households."""
        return {"_results": self._results, **vars(self)}

    def __repr__(self) -> str:
        estimates = self._estimates
        counted = "rows" if estimates.rows_share else estimates.members.units
        return (
            f"<pathdtr.Fit: {len(estimates.stages)} stage(s), {estimates.households:,} "
            f'{counted}, balancing "{estimates.options.balancing}". See .summary()>'
        )

    @property
    def comparison(self) -> pd.DataFrame:
        """The blips under the main method and under each one in `compare`, as in blips.csv.

        Returns
        -------
        DataFrame
            A `balancing` column, and then the columns of `blips`.

        Examples
        --------
        >>> fit.comparison["balancing"].unique().tolist()
        ['orthogonal']
        """
        return blip_frame(self._estimates)

    @property
    def blips(self) -> pd.DataFrame:
        """The blip coefficients: the treatment's effect and its modifiers, as log odds ratios.

        A positive blip means that treatment makes a better outcome more likely.

        Returns
        -------
        DataFrame
            `stage`; `component`, which for pairs is s, r or both; `term`; `estimate`; `se`; the
            95% limits `lower` and `upper`; and `p_value`.

        Examples
        --------
        The 95% intervals hold the true values, -1 and 2.

        >>> blips = fit.blips
        >>> ((blips["lower"] < [-1, 2]) & (blips["upper"] > [-1, 2])).tolist()
        [True, True]
        """
        table = self.comparison
        main = table[table["balancing"] == self._estimates.options.balancing]
        return main.drop(columns="balancing").reset_index(drop=True)

    @property
    def brant(self) -> pd.DataFrame:
        """Brant's test of proportional odds: that each slope is the same at every threshold.

        Returns
        -------
        DataFrame
            One row for each stage, with the test's chi-squared statistic and its p-value.

        Examples
        --------
        >>> fit.brant["stage"].tolist()
        [1]
        """
        return brant_frame(self._with_brant_tests() if self._with_brant_tests else self._estimates)

    @property
    def warnings(self) -> list[str]:
        """Every warning on the workbook's Summary sheet. Read them before you report a result.

        Returns
        -------
        list of str
            The gravest comes first.

        Examples
        --------
        >>> fit.warnings
        []
        """
        return warnings_of(self._results)

    def table(self, name: str) -> pd.DataFrame:
        """One of the report's tables, as numbers.

        Parameters
        ----------
        name : str
            The findings are in "overall" (the test of any effect), "contrasts" (each policy's risk
            difference), "rules" and "sensitivity". The sample is in "table1" and "flow". The error
            for an unknown name lists them all.

        Returns
        -------
        DataFrame
            NaN marks what is suppressed. Probabilities and their differences are proportions, not
            percentage points. A table that could not be made has its columns and no rows, and a
            warning says why.

        Examples
        --------
        >>> "Young only" in fit.table("contrasts")["policy"].tolist()
        True
        """
        if name not in TABLES:
            raise PathdtrError(f"There is no table '{name}'. Choose from {listing(TABLES, 30)}.")
        # Some tables take a small part of the work, and so don't wait for the others.
        table, quick = TABLES[name], self._quick_rows.get(name)
        rows = list(quick()) if quick else []
        frame = table.frame(rows or table.rows(self._results))
        if frame.empty:
            why = sentences(n for n in self._results.notes if n.facts.get("table") == name)
            warn(why[:1] or [f"The table '{name}' is empty: {table.why_empty}"])
        return frame

    def summary(self) -> Summary:
        """The answer in plain words, in under 250 of them. The workbook and `table` have the rest.

        Returns
        -------
        str
            It shows with real tables in a notebook.

        Examples
        --------
        >>> print(fit.summary())  # doctest: +ELLIPSIS
        Question: ...
        """
        return summarise(self._results)

    def recommend(self, households: pd.DataFrame, stage: int | None = None) -> pd.DataFrame:
        """Apply a stage's estimated decision rule: choose the treatments with the largest blip.

        There is a warning if a tailoring variable is far from the values in `table("rules")`,
        which for a continuous variable run from its 10th to its 90th percentile. Far means outside
        that range by its width or more. A smaller extrapolation gets no warning, because the
        minimum and maximum are respondents' own values, and are not stored.

        Parameters
        ----------
        households : DataFrame
            Pairs or people, with the stage's tailoring variables and those of its `eligible`.
        stage : int, optional
            Counted from 1. It can be left out if there is only one.

        Returns
        -------
        DataFrame
            With the index of `households`: the recommended `a_s` and `a_r`, or a person's `a`,
            which for an ordered treatment is the level's code;
            each configuration's blip, such as `blip_10`, which is NaN if it treats anyone who is
            not eligible; and `probability_1` and so on, for each outcome level if this and all
            later recommendations are followed. The probabilities need the treatment-free columns
            too, and under "orthogonal" those of the propensity models. Without them they are NaN,
            with a warning. A pooled rule gives its shrunk blips.

        Examples
        --------
        >>> fit.recommend(pd.DataFrame({"young": [0, 1]}))["a"].tolist()
        [0, 1]
        """
        stage = self._stage(stage)
        table, notes = recommend(self._estimates, households, stage, self._profiles(stage))
        warn(notes)
        return table

    def _profiles(self, stage: int) -> pd.DataFrame:
        """The tailoring variables' values in a stage's rules table, without making the report."""
        if self._quick_profiles:
            return self._quick_profiles(stage)
        described = self._results.description.stages[stage - 1]
        values = [profile.values for profile in described.profiles]
        return pd.DataFrame(values, columns=list(described.tailoring))

    def _stage(self, stage: int | None) -> int:
        count = len(self._estimates.stages)
        if stage is None and count == 1:
            return 1
        if stage is None or stage not in range(1, count + 1):
            raise PathdtrError(f"`stage` must be a number from 1 to {count}, not {stage!r}.")
        return int(stage)

    def to_excel(self, path: str | PathLike[str]) -> None:
        """Write the workbook. An earlier one that was edited is kept under another name.

        Parameters
        ----------
        path : path
            It must end in .xlsx.

        Returns
        -------
        None
            Nothing is returned.

        Examples
        --------
        >>> fit.to_excel("report.xlsx")
        """
        from pathdtr.report.documents.workbook import write_report
        from pathdtr.report.figures.pictures import pictures

        target, results = _writable(path, "workbook", ".xlsx"), self._results
        write_one(target, lambda file: write_report(results, pictures(results), file))

    def to_word(self, path: str | PathLike[str]) -> None:
        """Write a draft manuscript. What only the author knows is a highlighted gap.

        Parameters
        ----------
        path : path
            It must end in .docx. An earlier draft that was edited is kept under another name.

        Returns
        -------
        None
            Nothing is returned.

        Examples
        --------
        >>> fit.to_word("manuscript.docx")
        """
        from pathdtr.report.documents.manuscript import write_manuscript
        from pathdtr.report.figures.pictures import manuscript_pictures

        target, results = _writable(path, "manuscript", ".docx"), self._results
        drawn = manuscript_pictures(results)
        write_one(target, lambda file: write_manuscript(results, drawn, file))

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, blips.csv, report.xlsx, manuscript.docx and figures/.

        None of them holds microdata. `load` opens the results again.

        Parameters
        ----------
        folder : path
            It is made if it doesn't exist. Earlier outputs there are replaced, except a workbook
            or manuscript that was edited, which is kept under another name.

        Returns
        -------
        None
            Nothing is returned.

        Examples
        --------
        >>> fit.save("results")
        """
        save_all(self._results, Path(folder))

    def _plot(self, kind: str, stage: int | None, ax: "Axes | None") -> "Axes":
        from pathdtr.report.figures import fonts, pictures, plots

        number = self._stage(len(self._estimates.stages) if stage is None else stage)
        if ax is None:
            from matplotlib import pyplot

            size = (8, pictures.panel_height(self._results, kind, number) + 0.5)
            ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        drawn: Axes = getattr(plots, f"plot_{kind}")(self._results, number, ax)
        return fonts.legible(drawn)

    def plot_blips(self, stage: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """A forest plot of a stage's blip coefficients, by method.

        Parameters
        ----------
        stage : int, optional
            Counted from 1. The default is the last.
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The plot, to change or to save.

        Examples
        --------
        >>> fit.plot_blips().figure.savefig("blips.png")
        """
        return self._plot("blips", stage, ax)

    def plot_rules(self, stage: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """A map of the recommended treatment over the tailoring variables.

        Parameters
        ----------
        stage : int, optional
            Counted from 1. The default is the last.
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The plot, to change or to save.

        Examples
        --------
        >>> ax = fit.plot_rules(stage=1)
        """
        return self._plot("rules", stage, ax)

    def plot_balance(self, stage: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """Standardised mean differences before and after balancing (a Love plot).

        Parameters
        ----------
        stage : int, optional
            Counted from 1. The default is the last.
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The plot, to change or to save.

        Examples
        --------
        >>> ax = fit.plot_balance()
        """
        return self._plot("balance", stage, ax)

    def plot_overlap(self, stage: int | None = None, ax: "Axes | None" = None) -> "Axes":
        """Each configuration's propensity score, in the rows that had it and in the others.

        Use it to judge positivity: the two ranges should largely coincide.

        Parameters
        ----------
        stage : int, optional
            Counted from 1. The default is the last.
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The plot, to change or to save.

        Examples
        --------
        >>> ax = fit.plot_overlap()
        """
        return self._plot("overlap", stage, ax)

    def plot_trajectory(self, ax: "Axes | None" = None) -> "Axes":
        """The outcome after each stage under each policy, with 95% intervals.

        It draws `fit.table("trajectory")`, so the outcome must be known after two stages or more.
        For pairs it shows the share of members, if the outcome counts them.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The plot, to change or to save.

        Examples
        --------
        >>> if fit.table("trajectory")["stage"].nunique() > 1:
        ...     ax = fit.plot_trajectory()
        """
        from pathdtr.report.figures import fonts, trajectory

        if not trajectory.has_trajectory(self._results):
            raise PathdtrError(
                "There is no curve to draw, since the policies were valued after fewer than two "
                "stages. Name the outcome after each earlier stage, as in Stage(outcome=...)."
            )
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(figsize=(7, 3.5), layout="constrained")[1]
        return fonts.legible(trajectory.plot_trajectory(self._results, ax))


def _writable(path: str | PathLike[str], what: str, ending: str) -> Path:
    target = Path(path)
    if target.suffix.lower() != ending:
        raise PathdtrError(f"A {what}'s name must end in {ending}, unlike {target.name}.")
    check_writable(target.parent, [target.name])
    return target


def load(path: str | PathLike[str]) -> Fit:
    """Open saved results. It needs none of the data.

    Parameters
    ----------
    path : path
        A results.json that `Fit.save` or `pathdtr run` wrote, in this or any earlier release, or
        the folder that holds one.

    Returns
    -------
    Fit
        It gives the tables, plots, reports and recommendations of the original.

    Examples
    --------
    This goes on from the examples of `dwpom` and `Fit.save`.

    >>> pathdtr.load("results").blips.equals(fit.blips)
    True
    """
    results = read_results(Path(path))
    return Fit(results.estimates, lambda: results)
