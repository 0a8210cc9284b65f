"""Progress bars and clusters, for the commands that take a while."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeRemainingColumn
from rich.progress import Progress as Bars

from pathdtr.analysis.setup.imputed_tables import Progress
from pathdtr.basics.errors import PathdtrError, visible
from pathdtr.cli.terminal import plain_output, unfiltered_stderr

_QUIET_SECONDS = 5


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar in a terminal, or a line every few seconds in a log. Ctrl-C says what was kept."""
    console = Console(file=unfiltered_stderr())
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    bars = Bars(*columns, console=console, transient=True, disable=not console.is_terminal)
    # A live bar puts its own streams in place, so the filter goes on again.
    with bars, plain_output():
        task, said = bars.add_task("", total=None, visible=False), dict[str, float]()

        def update(title: str, done: int, total: int) -> None:
            title = visible(title)
            bars.update(task, description=title, completed=done, total=total, visible=done < total)
            due = title not in said or time.monotonic() > said[title] + _QUIET_SECONDS
            if due and not console.is_terminal:
                said[title] = time.monotonic()
                say(f"{title}: {done} of {total}")

        try:
            yield update
        except KeyboardInterrupt as interruption:
            say(" ".join(["Interrupted.", *getattr(interruption, "__notes__", [])]))
            raise


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask scheduler, if one is named."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise PathdtrError(
            "--scheduler needs Dask. Install pathdtr's `cluster` extra, here and on the workers."
        ) from None
    from joblib import parallel_config

    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise PathdtrError(
            f"No Dask scheduler answers at {scheduler}. Check that it is running, and its address."
        ) from None
    with client, parallel_config(backend="dask"):
        yield
