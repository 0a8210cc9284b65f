"""Repeat work on every replicate, imputation or variant, on all cores where that pays."""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from pathdtr.analysis.setup.imputed_tables import Progress
from pathdtr.basics.arrays import Floats
from pathdtr.estimation.stages.terms import RowFailure, in_full_sample
from pathdtr.survey.replicates import Replicates

Key = TypeVar("Key", bound=Hashable)
Item = TypeVar("Item")
Result = TypeVar("Result")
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

    def full_sample(self) -> AbstractContextManager[None]:
        return in_full_sample(self.can_penalise)

    def replicate(
        self,
        title: str,
        task: Callable[[Floats, range], dict[Key, Floats]],
        replicates: Replicates,
        full: dict[Key, Floats] | None = None,
    ) -> dict[Key, Floats]:
        """Do `task(weights, span)` on each block, and stack the results under any `full` ones."""
        # Once it has freed one large block, glibc keeps the memory of the kernels' temporary arrays
        # instead of returning it to the system after each step. Elsewhere this does nothing.
        np.empty(_LARGE_BLOCK)
        results = [full] if full else []

        spans = replicates.spans(self.effort)
        self.tell(title, 0, len(replicates))
        calls = (partial(_attempt, task, replicates.block(span), span) for span in spans)
        for span, result in zip(spans, self._share(calls, len(spans)), strict=True):
            if isinstance(result, RowFailure):
                raise result.in_replicate(replicates.name(span[result.row]), self.can_penalise)
            results.append(result)
            self.tell(title, span.stop, len(replicates))
        return joined(results)

    def each(
        self, title: str, work: Callable[[Item, "Runner"], Result], items: Sequence[Item]
    ) -> list[Result]:
        """Do a whole piece of work for each item, such as an imputation or a variant.

        The first runs here and may share out its replicates. The others are shared out whole.
        """
        if len(items) == 1:
            return [work(items[0], self)]
        self.tell(title, 0, len(items))
        results = []
        in_worker = replace(self, jobs=1, progress=None)
        calls = (partial(work, item, self if k == 0 else in_worker) for k, item in enumerate(items))
        for result in self._share(calls, len(items)):
            results.append(result)
            self.tell(title, len(results), len(items))
        return results

    def _share(self, calls: Iterator[Callable[[], Result]], count: int) -> Iterator[Result]:
        """Time the first call, to see whether the rest are worth sending to workers."""
        if not count:
            return
        started = time.perf_counter()
        first = next(calls)()
        remaining = (time.perf_counter() - started) * (count - 1)
        yield first
        jobs = self.jobs or (-1 if remaining > _WORTH_SHARING_SECONDS else 1)
        if jobs == 1:
            yield from (call() for call in calls)
            return
        from joblib import Parallel, delayed, effective_n_jobs

        # A few calls for each worker at a time bounds memory, and lets a failure stop the rest.
        while batch := list(islice(calls, 4 * effective_n_jobs(jobs))):
            # By default joblib would pass large arrays, which are microdata, through the disk.
            yield from Parallel(jobs, max_nbytes=None)(delayed(call)() for call in batch)


def joined(results: Sequence[dict[Key, Floats]]) -> dict[Key, Floats]:
    return {key: np.concatenate([result[key] for result in results]) for key in results[0]}


def _attempt(
    task: Callable[[Floats, range], dict[Key, Floats]], weights: Floats, span: range
) -> dict[Key, Floats] | RowFailure:
    """Return a failure rather than raise it, so the same one is reported however work is shared."""
    try:
        return task(weights, span)
    except RowFailure as failure:
        return failure
