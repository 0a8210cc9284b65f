"""The public way in: read a panel, and make its table of pairs or of people."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pathdtr.api.needs import as_surveyed, decisions_of, needs_of
from pathdtr.basics.identifiers import START
from pathdtr.basics.members import PAIR, PERSON, Members
from pathdtr.basics.provenance import InputFile
from pathdtr.data.households.assembly import build_table
from pathdtr.data.households.extras import with_earlier_outcomes
from pathdtr.data.households.selection import Selection, kept_in_every_trial, options_for, select
from pathdtr.data.households.stacking import stacked
from pathdtr.data.panel.codebook import load_codebook
from pathdtr.data.panel.delivery import Ahead, Data, Delivery, open_delivery
from pathdtr.data.panel.findings import Findings
from pathdtr.data.panel.people import People, expect, read_people
from pathdtr.data.panel.period import catalogue_for
from pathdtr.data.panel.schema import Codebook
from pathdtr.data.panel.trials import Trial, about_trial, trials_of
from pathdtr.estimation.formulas.columns import MEMBER
from pathdtr.estimation.problem.inputs import check_stages
from pathdtr.estimation.problem.options import Options
from pathdtr.estimation.stages.stage import Stage


class Panel:
    """A survey's people, linked across waves. `read_panel` makes one.

    Examples
    --------
    These examples go on from that of `read_panel`. One panel can give several tables.

    >>> len(panel.households()), len(panel.people(outcome="quit"))
    (2, 5)
    """

    def __init__(self, codebook: Codebook, delivery: Delivery, inputs: list[InputFile]) -> None:
        self._codebook, self._delivery, self._inputs = codebook, delivery, inputs
        self._read: dict[object, tuple[People, Findings]] = {}
        members = PAIR if codebook.households else PERSON
        options = options_for(codebook, members, {})
        if not (
            options.waves or options.starts
        ):  # Otherwise other waves may be wanted, and these be absent.
            self._people(select(catalogue_for(codebook, options), members, options))

    def _people(self, selection: Selection) -> tuple[People, Findings]:
        codebook = selection.catalogue.codebook
        names = selection.options.renumber, selection.catalogue.start
        key = selection.request, codebook.panel.waves, codebook.weights, names
        if key not in self._read:
            findings = Findings(inputs=list(self._inputs))
            people = read_people(selection.catalogue, self._delivery, selection.request, findings)
            findings.stop_on_problems()
            self._read[key] = people, findings
        return self._read[key]

    def _table(
        self,
        members: Members,
        variables: Sequence[str] | None,
        required: Sequence[str] | None,
        units: bool,
        stages: Stage | Sequence[Stage] | None,
        changes: dict[str, Any],
    ) -> pd.DataFrame:
        trials = trials_of(self._codebook, options_for(self._codebook, members, changes))
        if stages is not None:
            stages = list(stages) if isinstance(stages, Sequence) else [stages]
            check_stages(stages, "utility", members)
        elif variables is None:
            variables = kept_in_every_trial(trials)
        selections, tables, ahead = [], [], Ahead()
        for trial in trials:
            with about_trial(trial.catalogue.start):
                selections.append(_select(trial, members, variables, required, units, stages))
                expect(trial.catalogue, selections[-1].request, ahead)
        if len(trials) > 1:
            self._delivery.read_together(ahead)
        for selection in selections:
            with about_trial(selection.catalogue.start):
                people, findings = self._people(selection)
                if stages is not None:
                    people, selection = with_earlier_outcomes(self._delivery, people, selection)
                tables.append(build_table(people, selection, findings))
        return stacked(tables, selections)

    def households(
        self,
        variables: Sequence[str] | None = None,
        *,
        required: Sequence[str] | None = None,
        units: bool = False,
        stages: Stage | Sequence[Stage] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Pair the people, and return one row for each household.

        Parameters
        ----------
        variables : list of str, optional
            The columns wanted, such as "plan1". The default is all that the codebook keeps.
        required : list of str, optional
            Keep incomplete pairs, with blanks, so long as these columns and the weights are
            known. This is for the `completeness` option of `dwpom`.
        units : bool
            Add `stratum` and `psu` even though the survey has replicate weights.
        stages : list of Stage, optional
            Take their variables, and any other `variables`. No row is then lost for an unknown
            answer at a stage where, by its `eligible`, nothing rests on it. If they have
            `censoring`, the lost stay, with blanks. The outcome at each earlier wave is added too.
        **options
            Changes to the codebook's [households]: `eligible`, `outcome`, `utility_weights`,
            `order_by`, `descending`, `larger`, `together`, `pair_weight`, and those of `people`.

        Returns
        -------
        DataFrame
            `x_s`, `x_r` and `x_h` for each variable, `utility`, and the weights. It holds
            identifiers. Its `attrs` carry the sample flow and labels to the report.

        Examples
        --------
        The person who lives alone is left out. The utility is 1 if neither member quit, 2 if one
        did, and 3 if both did.

        >>> panel.households()[["vapes_h", "utility"]]
           vapes_h  utility
        0        1        2
        1        2        3
        """
        return self._table(PAIR, variables, required, units, stages, options)

    def people(
        self,
        variables: Sequence[str] | None = None,
        *,
        required: Sequence[str] | None = None,
        units: bool = False,
        stages: Stage | Sequence[Stage] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Return one row for each person.

        Parameters
        ----------
        variables, required, units, stages
            As for `households`.
        **options
            Changes to the codebook's [people]: `eligible`, `outcome`, `waves`, `renumber`,
            `cohort` and `starts`. With `starts`, the trials are stacked, and the columns `start`
            and `cluster` say which trial's and whose each row is.

        Returns
        -------
        DataFrame
            `id`, each variable, the outcome as `utility`, and the weights. If the codebook has a
            `household`, so has the table: with no other design, give it as the `psu`.

        Examples
        --------
        >>> panel.people(outcome="quit")["vapes"].tolist()
        [1, 0, 1, 1, 0]
        """
        return self._table(PERSON, variables, required, units, stages, options)


def _select(
    trial: Trial,
    members: Members,
    variables: Sequence[str] | None,
    required: Sequence[str] | None,
    units: bool,
    stages: Sequence[Stage] | None,
) -> Selection:
    (catalogue, options), needs, decisions = trial, None, None
    if stages is not None:
        stages = as_surveyed(stages, catalogue, options)
        decisions = decisions_of(stages, members)
        names = [name for stage in stages for name in (stage.treatment, *stage.variables())]
        names += [stage.outcome for stage in stages if stage.outcome and stage.outcome != "utility"]
        stems = [members.stem(n) for n in names if n != MEMBER or n in catalogue.columns]
        variables, needs = [*stems, *(variables or ())], needs_of(stages, Options(), members)
    if options.starts:  # Stacking adds that column.
        variables = variables and [name for name in variables if name != START]
        required = required and [name for name in required if name != START]
    return select(
        catalogue,
        members,
        options,
        variables,
        required,
        units=units or None,
        needs=needs,
        decisions=decisions,
    )


def read_panel(data: Data, codebook: str | PathLike[str] = "path_restricted") -> Panel:
    """Read a survey's waves, recode them by a codebook, and link people across them.

    Parameters
    ----------
    data : path, DataFrame, list or dict
        A folder to search; one file that holds every wave; or each wave's file, as a list in order
        or as `{1: ..., 2: ..., "weights": ...}`. A DataFrame can stand for any file.
    codebook : str or path
        A shipped codebook's name, or the path of your own.

    Returns
    -------
    Panel
        Its `households` and `people` make the table for `dwpom`.

    Raises
    ------
    PathdtrError
        With one line for each problem found.

    Examples
    --------
    For the PATH Study, give the download's folder and "path_public" or "path_restricted". Any
    other survey needs a codebook, which says what its raw codes mean. This survey is synthetic.

    >>> import pandas as pd, pathdtr
    >>> from pathlib import Path
    >>> codebook = Path("codebook.toml")
    >>> _ = codebook.write_text('''
    ... format = 3
    ... panel = { waves = [1, 2], person = "PID", household = "HID" }
    ... households = { outcome = "quit" }
    ... variables.vapes = { wave = 1, column = "ECIG", codes = { 1 = 1, 2 = 0 } }
    ... variables.quit = { wave = 2, column = "SMOKES", codes = { 1 = 0, 2 = 1 } }
    ... ''')
    >>> people = pd.DataFrame({"PID": [11, 12, 21, 22, 31], "HID": [1, 1, 2, 2, 3]})
    >>> waves = [people.assign(ECIG=[1, 2, 1, 1, 2]), people.assign(SMOKES=[2, 1, 2, 2, 1])]
    >>> panel = pathdtr.read_panel(waves, codebook)
    """
    book, inputs = load_codebook(Path(codebook))
    return Panel(book, open_delivery(data, book), inputs)
