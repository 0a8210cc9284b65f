"""Check that a SAS transport file is one whole data set. pyreadstat reads on regardless."""

import mmap
import re
from pathlib import Path

from pathdtr.basics.errors import PathdtrError

_RECORD = 80
_HEADER = b"HEADER RECORD*******"


def check_transport(path: Path, row_bytes: int) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = content.find(_HEADER + b"OBS") + _RECORD
        if content.find(_HEADER + b"MEMB", start) >= 0:
            raise PathdtrError(
                f"{path.name} holds more than one data set. In SAS, export the one that you need "
                "to a file of its own."
            )
        rows, spare = divmod(len(content) - start, max(row_bytes, 1))
        # Only version 8 records its number of rows.
        recorded = re.match(rb".{20}OBSV8.{23} *(\d{1,15})", content[start - _RECORD : start])
        if (
            len(content) % _RECORD
            or spare >= _RECORD
            or content[len(content) - spare :].strip(b" \0")
            or (recorded and rows < int(recorded[1]))
        ):
            raise PathdtrError(
                f"{path.name} was cut short: it stops before the end of its data. "
                "Download or export it again."
            )
