"""Timing, peak memory, and the lines that benchmarks print."""

import gc
import multiprocessing
import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def race(rounds: int = 3, **entrants: Callable[[], object]) -> dict[str, float]:
    """Median times. The entrants take turns, so that a slow spell of the machine falls on all alike."""
    times = [[seconds(work) for work in entrants.values()] for _ in range(rounds)]
    return dict(zip(entrants, map(statistics.median, zip(*times, strict=True)), strict=True))


def _peak_after(work: Callable[..., object], *arguments: Any) -> float:
    work(*arguments)
    # Unlike getrusage, this figure does not inherit the parent's peak.
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def peak_megabytes(work: Callable[..., object], *arguments: Any) -> float:
    """The peak resident memory of a fresh process that does this work. Linux only."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, *arguments).result()


def with_one_thread(work: Callable[[], None]) -> None:
    """The libraries read their limits as they load, so the work is done in a fresh process."""
    os.environ.update(POLARS_MAX_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(work).result()


def heading(*packages: str) -> None:
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}")


def show(
    label: str, value: float, unit: str = "", least: float | None = None, most: float | None = None
) -> None:
    goal = ""
    if least is not None:
        goal = f"  (goal: at least {least:g}; {'met' if value >= least else 'MISSED'})"
    if most is not None:
        goal = f"  (goal: at most {most:g}; {'met' if value <= most else 'MISSED'})"
    print(f"{label:<62}{value:>12,.2f} {unit}{goal}", flush=True)


@contextmanager
def one_core() -> Iterator[None]:
    """Hold every thread of this process to one core. Linux only."""

    def confine(cores: set[int]) -> None:
        for thread in Path("/proc/self/task").iterdir():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(int(thread.name), cores)

    cores = os.sched_getaffinity(0)
    confine({min(cores)})
    try:
        yield
    finally:
        confine(cores)
