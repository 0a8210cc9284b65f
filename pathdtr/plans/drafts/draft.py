"""Draft a codebook and a plan from a file, or from a folder of waves.

What changes the answer is shown by the data, or is asked.
"""

from pathlib import Path

from pathdtr.basics.errors import PathdtrError
from pathdtr.data.files.common import ReadOptions
from pathdtr.data.panel.delivery import Delivery, Table
from pathdtr.plans.drafts.couples import couples_draft, couples_in
from pathdtr.plans.drafts.folder import survey_of_folder
from pathdtr.plans.drafts.lines import Draft, line
from pathdtr.plans.drafts.one_file import survey_of_file
from pathdtr.plans.drafts.panel import panel_draft
from pathdtr.plans.drafts.roles import Roles


def draft(data: Path, roles: Roles, options: ReadOptions) -> Draft:
    tables = _tables(data, options)
    reading = [line(key, value) for key, value in vars(options).items() if value]
    if len(tables) > 1:
        return panel_draft(survey_of_folder(tables, roles), roles, reading, in_folder=True)
    table = tables[0]
    is_of_people = roles.single_people or roles.person or roles.wave
    if not is_of_people and (members := couples_in(table.header, roles)):
        files = [*reading, line("data", table.name)] if data.is_dir() else reading
        return couples_draft(table, members, roles, files)
    return panel_draft(survey_of_file(table, roles), roles, reading, in_folder=data.is_dir())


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
    if unreadable := next((table.failure for table in tables if table.failure), None):
        raise unreadable
    return tables
