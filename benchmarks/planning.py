"""`plan` beside a Ciw run, on a large centre and a week, or on scenario files given as arguments."""

import resource
import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import sbr_abm
from benchmarks.measure import heading, show
from benchmarks.peers import with_ciw
from references.centres import CASES

ROUNDS = 3
GOAL = 0.5
"""In Ciw runs."""


def cpu_seconds(work: Callable[[], object]) -> float:
    """Of this process and its children, so that other work on the machine matters little."""

    def so_far() -> float:
        uses = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(use.ru_utime + use.ru_stime for use in uses)

    began = so_far()
    work()
    return so_far() - began


def command(path: Path) -> None:
    subprocess.run([sys.executable, "-m", "sbr_abm", "plan", path], check=True, capture_output=True)


def measure(paths: list[Path]) -> None:
    entrants: dict[str, Callable[[], object]] = {"Ciw": with_ciw}
    for path in paths:
        entrants[f"{path.name}: plan()"] = partial(sbr_abm.plan, path)
        entrants[f"{path.name}: sbr plan, with start-up"] = partial(command, path)
    rounds = [[cpu_seconds(work) for work in entrants.values()] for _ in range(ROUNDS)]
    times = dict(zip(entrants, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    show("Ciw", ciw := times.pop("Ciw"), "s of CPU")
    for label, time in times.items():
        show(label, time / ciw, "Ciw runs", most=GOAL)


if __name__ == "__main__":
    heading("ciw", "scipy")
    measure(list(map(Path, sys.argv[1:])) or [CASES / "sixty-five-classes.toml", CASES / "week.toml"])
