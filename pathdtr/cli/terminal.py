"""Keep control characters off the terminal, whichever label, path or message holds them."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

from pathdtr.basics.errors import visible


class _Filter(io.TextIOBase):
    """It has no `buffer`, through which a library could write past it."""

    def __init__(self, stream: TextIO) -> None:
        self.unfiltered = stream

    def write(self, text: str) -> int:
        self.unfiltered.write(visible(text))
        return len(text)

    def flush(self) -> None:
        self.unfiltered.flush()

    def close(self) -> None:
        """The stream is not ours to flush or close when this is collected."""

    def isatty(self) -> bool:
        return self.unfiltered.isatty()

    def fileno(self) -> int:
        return self.unfiltered.fileno()


def unfiltered_stderr() -> TextIO:
    """For a progress bar, which needs control characters of its own."""
    return cast(TextIO, getattr(sys.stderr, "unfiltered", sys.stderr))


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr, flush=True)


@contextmanager
def plain_output() -> Iterator[None]:
    """Filter all that is printed, and show warnings without their source lines."""
    out, err = (cast(TextIO, _Filter(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        yield
