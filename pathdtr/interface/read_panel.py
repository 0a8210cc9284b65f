"""The public way in: read a panel, and make its household table."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from pathdtr.basics.provenance import InputFile
from pathdtr.households.assembly import build_table
from pathdtr.households.selection import Selection, select
from pathdtr.panel.codebook import Catalogue, load_codebook
from pathdtr.panel.delivery import Data, Delivery, open_delivery
from pathdtr.panel.findings import Findings
from pathdtr.panel.people import People, Request, read_people


class Panel:
    """A survey's people, linked across waves. `pathdtr.read_panel` makes one."""

    def __init__(self, catalogue: Catalogue, delivery: Delivery, inputs: list[InputFile]) -> None:
        self._catalogue, self._delivery, self._inputs = catalogue, delivery, inputs
        self._read: dict[Request, tuple[People, Findings]] = {}
        self._people(select(catalogue, {}))

    def _people(self, selection: Selection) -> tuple[People, Findings]:
        if selection.request not in self._read:
            findings = Findings(inputs=list(self._inputs))
            people = read_people(self._catalogue, self._delivery, selection.request, findings)
            findings.stop_on_problems()
            self._read[selection.request] = people, findings
        return self._read[selection.request]

    def households(
        self,
        variables: Sequence[str] | None = None,
        *,
        required: Sequence[str] | None = None,
        units: bool = False,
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
        **options
            Changes to the codebook's [households]: `eligible`, `outcome`, `utility_weights`,
            `order_by`, `descending`, `larger`, `together` and `pair_weight`.

        Returns
        -------
        DataFrame
            `x_s`, `x_r` and `x_h` for each variable, `utility`, and the weights. It holds
            identifiers. Its `attrs` carry the sample flow and labels to the report.
        """
        selection = select(self._catalogue, options, variables, required, units=units or None)
        people, findings = self._people(selection)
        return build_table(self._catalogue, people, selection, findings)


def read_panel(data: Data, codebook: str | PathLike[str] = "path_restricted") -> Panel:
    """Read a survey's waves, and link people across them.

    Parameters
    ----------
    data : path, DataFrame, list or dict
        A folder to search; one file that holds every wave; or each wave's file, as a list in order
        or as `{1: ..., 2: ..., "weights": ...}`. A DataFrame can stand for any file.
    codebook : str or path
        A shipped codebook's name, or the path of your own.

    Raises
    ------
    PathdtrError
        With one line for each problem found.
    """
    book, inputs = load_codebook(Path(codebook))
    return Panel(Catalogue(book), open_delivery(data, book), inputs)
