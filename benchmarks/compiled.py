"""The compiled engine beside Ciw, each time as a whole `run`."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import tomli_w

import sbr_abm
from benchmarks.measure import heading, one_core, peak_megabytes, race, show, with_one_thread
from benchmarks.peers import HORIZON, SERVERS, model, with_ciw
from references.centres import CASES

REPLICATIONS = 100
MULTI_SKILL = CASES / "speed-multi-skill.toml"


def whole_run(scenario: Any, replications: int = 1, workers: int | None = 1, log: bool = False) -> int:
    """Return the number of customers."""
    options: dict[str, Any] = {"engine": "compiled", "replications": replications, "workers": workers}
    with tempfile.TemporaryDirectory() as folder:
        return sbr_abm.run(scenario, out=folder, log=log, **options).overall.arrivals


def command(replications: int, *flags: str) -> None:
    """In a new process, with the start of Python and the printing."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.toml").write_text(tomli_w.dumps(model()), encoding="utf-8")
        words = f"run model.toml --engine compiled --workers 1 --replications {replications}".split()
        program = [sys.executable, "-m", "sbr_abm", *words, *flags]
        subprocess.run(program, cwd=folder, check=True, capture_output=True)


def bytes_for_an_event(scenario: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        sbr_abm.run(scenario, out=folder, engine="compiled")
        files = list(Path(folder, "events").rglob("*.parquet"))
        return float(sum(file.stat().st_size for file in files) / pl.read_parquet(files).height)


def as_a_day(centre: dict[str, Any], intervals: int = 20) -> dict[str, Any]:
    """Calls and staff rise from a third of the centre's own to a fifth above, and fall again."""
    shape = 1.2 * np.sin(np.linspace(0.3, 2.8, intervals))
    classes, pools = centre["classes"].items(), centre["pools"].items()
    return centre | {
        "interval": centre["horizon"] / intervals,
        "classes": {n: c | {"arrival_rate": (c["arrival_rate"] * shape).tolist()} for n, c in classes},
        "pools": {n: p | {"size": np.ceil(p["size"] * shape).astype(int).tolist()} for n, p in pools},
    }


def beside_ciw() -> None:
    summed = partial(whole_run, model(), REPLICATIONS)
    times = race(
        ciw=with_ciw,
        logged=partial(summed, log=True),
        summed=summed,
        command=partial(command, REPLICATIONS),
        unlogged=partial(command, REPLICATIONS, "--no-log"),
    )
    ciw = times.pop("ciw")
    speeds = {name: ciw * REPLICATIONS / time for name, time in times.items()}
    show("Ciw, one replication", ciw, "s")
    show("run(), with its log: times as fast as Ciw", speeds["logged"], least=100)
    show("  with no log", speeds["summed"], least=450)
    show("the command, with Python's start-up", speeds["command"])
    show("  with --no-log", speeds["unlogged"])
    times = race(ciw=with_ciw, paper=partial(whole_run, "n-model", 3000))
    show("the paper's experiment, in Ciw runs", times["paper"] / times["ciw"], most=8)


def for_each_customer() -> None:
    centre = sbr_abm.load_scenario(MULTI_SKILL).to_dict()
    for log in (False, True):
        share = 1 if log else 4
        runs = {
            "M/M/150+M": partial(whole_run, model(), 25 * share, log=log),
            "the multi-skill centre": partial(whole_run, centre, 65 * share, log=log),
            "the same as a day": partial(whole_run, as_a_day(centre), 75 * share, log=log),
            "15,000 servers": partial(
                whole_run, model(25 * share * HORIZON * SERVERS / 15_000, 15_000), log=log
            ),
        }
        customers, times = {name: run() for name, run in runs.items()}, race(**runs)
        (first, base), *others = ((name, times[name] / customers[name]) for name in runs)
        show(f"a customer of {first}, with {'a' if log else 'no'} log", base * 1e9, "ns")
        for name, cost in others:
            show(f"  {name}, as a multiple of that", cost / base, most=2)


def two_workers() -> None:
    for log, count in ((True, REPLICATIONS), (False, 4 * REPLICATIONS)):
        times = race(**{str(n): partial(whole_run, model(), count, n, log) for n in (1, 2)})
        show(f"two workers beside one, with {'a' if log else 'no'} log", times["1"] / times["2"], least=1.8)


def main() -> None:
    heading("numba", "ciw")
    whole_run(model(1), log=True)
    with one_core():
        beside_ciw()
        for_each_customer()
    two_workers()
    show("bytes for an event", bytes_for_an_event(model()), most=9)
    show("  in the multi-skill centre", bytes_for_an_event(MULTI_SKILL), most=9)
    peak = peak_megabytes(whole_run, model(226_000), 1, None, True)
    show("peak memory for a run of 100 million events", peak, "MB", most=2000)


if __name__ == "__main__":
    with_one_thread(main)
