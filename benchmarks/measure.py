"""Timing and memory helpers for the benchmarks. Peak memory needs Linux."""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def pin_to_one_core() -> None:
    """Call this before NumPy is imported. Child processes, R included, inherit it."""
    os.environ.update(ONE_CORE)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def cpu_seconds(work: Callable[[], object]) -> float:
    """User and system time, with any child's. Other programs disturb it less than the clock's."""

    def used() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    started = used()
    work()
    return used() - started


def median_seconds(work: Callable[[], object], runs: int) -> float:
    """Of CPU time."""
    return statistics.median(cpu_seconds(work) for _ in range(runs))


def paired(times: list[tuple[float, float]], digits: int) -> str:
    """The median times, and the median and range of each round's first time over its second."""
    ratios = sorted(first / second for first, second in times)
    first, second = (statistics.median(column) for column in zip(*times, strict=True))
    return (
        f"{first:.3g} s over {second:.3g} s, ratio {statistics.median(ratios):.{digits}f} "
        f"({ratios[0]:.{digits}f} to {ratios[-1]:.{digits}f} in {len(times)} rounds)"
    )


def peak_gigabytes() -> float:
    """Unlike getrusage, this does not inherit the peak of the process that started us."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e9


def in_new_process(script: str, *arguments: object) -> dict[str, float]:
    """Run a script that prints one JSON object."""
    command = [sys.executable, script, *map(str, arguments)]
    return dict(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))
