"""Draft a codebook and a plan from a file, or from a folder of waves."""

import re
from pathlib import Path

from pathdtr.basics.errors import PathdtrError
from pathdtr.data.files.common import ReadOptions
from pathdtr.data.panel.delivery import Delivery, Table
from pathdtr.plans.drafts.couples import couples_in, couples_plan
from pathdtr.plans.drafts.layout import survey_of
from pathdtr.plans.drafts.lines import line
from pathdtr.plans.drafts.panel import panel_drafts
from pathdtr.plans.drafts.plan import Roles


def draft(data: Path, roles: Roles, people: bool, options: ReadOptions) -> dict[str, str]:
    """The text of each file to write. Files with no household identifier are of `people`."""
    tables = _tables(data, options)
    reading = [line(key, value) for key, value in vars(options).items() if value]
    header = tables[0].header
    if len(tables) == 1 and not people and (members := couples_in(header, roles)):
        reading += [line("data", tables[0].name)] * data.is_dir()
        drafts = {"plan.toml": couples_plan(header, members, roles, reading)}
    else:
        drafts = panel_drafts(survey_of(tables), roles, people, reading, data.is_dir())
    return {name: "\n".join([*lines, ""]) for name, lines in drafts.items()}


def _tables(data: Path, options: ReadOptions) -> list[Table]:
    if data.is_file():
        return [Table(data.name, data, options)]
    tables = Delivery.of(data, (), options).tables()
    # A download's notes are .txt too. Any other file that can't be read may be a wave.
    notes = [
        t
        for t in tables
        if t.name.lower().endswith(".txt") and (t.failure or not t.header.names[1:])
    ]
    if not (tables := [table for table in tables if table not in notes]):
        raise PathdtrError(f"{data} holds no data file. Unzip the download, or name the file.")
    # Padded, so that wave 10 follows wave 9.
    return sorted(tables, key=lambda t: re.sub("[0-9]+", lambda n: n[0].zfill(9), t.name.lower()))
