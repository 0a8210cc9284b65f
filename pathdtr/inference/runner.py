"""Repeat a computation on every replicate, block by block, on all cores where that pays."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pathdtr.basics.arrays import Floats
from pathdtr.regime.failures import RowFailure
from pathdtr.survey.replicates import Replicates

Key = TypeVar("Key", bound=Hashable)
# Called with what is being done, the replicates finished and their total.
Progress = Callable[[str, int, int], None]
# Starting worker processes takes about this long, so shorter work stays in this one.
_WORTH_SHARING_SECONDS = 8.0
_LARGE_BLOCK = 3_800_000


@dataclass(frozen=True)
class Runner:
    """`jobs` is joblib's number of workers; None uses every core if the work is long."""

    jobs: int | None = None
    progress: Progress | None = None
    can_penalise: bool = False
    # How many times the usual work a replicate takes. Its blocks are shorter by as much.
    effort: float = 1.0

    def tell(self, title: str, done: int, total: int) -> None:
        if self.progress and total:
            self.progress(title, done, total)

    @contextmanager
    def full_sample(self) -> Iterator[None]:
        try:
            yield
        except RowFailure as failure:
            raise failure.in_replicate(None, self.can_penalise) from None

    def replicate(
        self,
        title: str,
        task: Callable[[Floats, range], dict[Key, Floats]],
        replicates: Replicates,
        full: dict[Key, Floats],
    ) -> dict[Key, Floats]:
        """Stack the `full` sample's results on those of `task(weights, span)` for each block."""
        # Once it has freed one large block, glibc keeps the memory of the kernels' temporary arrays
        # instead of returning it to the system after each step. Elsewhere this does nothing.
        np.empty(_LARGE_BLOCK)
        results = [full]

        spans = replicates.spans(self.effort)
        self.tell(title, 0, len(replicates))
        for span, result in zip(spans, self._results(task, replicates, spans), strict=True):
            if isinstance(result, RowFailure):
                raise result.in_replicate(replicates.name(span[result.row]), self.can_penalise)
            results.append(result)
            self.tell(title, span.stop, len(replicates))
        return {key: np.concatenate([result[key] for result in results]) for key in full}

    def _results(
        self,
        task: Callable[[Floats, range], dict[Key, Floats]],
        replicates: Replicates,
        spans: list[range],
    ) -> Iterator[dict[Key, Floats] | RowFailure]:
        if not spans:
            return
        started = time.perf_counter()
        first = _attempt(task, replicates.block(spans[0]), spans[0])
        remaining = (time.perf_counter() - started) * (len(spans) - 1)
        yield first
        jobs = self.jobs or (-1 if remaining > _WORTH_SHARING_SECONDS else 1)
        if jobs == 1:
            yield from (_attempt(task, replicates.block(span), span) for span in spans[1:])
            return
        from joblib import Parallel, delayed, effective_n_jobs

        # A few blocks for each worker at a time bounds memory, and lets a failure stop the rest.
        step = 4 * effective_n_jobs(jobs)
        for start in range(1, len(spans), step):
            some = spans[start : start + step]
            calls = [delayed(_attempt)(task, replicates.block(span), span) for span in some]
            # By default joblib would pass large arrays, which are microdata, through the disk.
            yield from Parallel(jobs, max_nbytes=None)(calls)


def _attempt(
    task: Callable[[Floats, range], dict[Key, Floats]], weights: Floats, span: range
) -> dict[Key, Floats] | RowFailure:
    """Return a failure rather than raise it, so the same one is reported however work is shared."""
    try:
        return task(weights, span)
    except RowFailure as failure:
        return failure
