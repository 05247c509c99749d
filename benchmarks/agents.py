"""The Mesa model, writing its log, beside Ciw and SimPy."""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import sbr_abm
from benchmarks.measure import heading, one_core, peak_megabytes, race, show
from benchmarks.peers import HORIZON, model, with_ciw, with_simpy
from sbr_abm.planning.formula_plan import resolved
from sbr_abm.running.job import Job


def simulate_and_log(horizon: float = HORIZON) -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "events").mkdir()
        Job(resolved(sbr_abm.load_scenario(model(horizon))), 0, "agents").write(Path(folder), 0, 0, None)


def whole_run(horizon: float = HORIZON) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sbr_abm.run(model(horizon), out=folder, engine="agents")


def take_turns() -> dict[str, float]:
    whole_run(1)
    longer = partial(simulate_and_log, 10 * HORIZON)
    with one_core():
        return race(run=whole_run, ciw=with_ciw, ours=simulate_and_log, simpy=with_simpy, longer=longer)


def main() -> None:
    heading("mesa", "ciw", "simpy")
    # The libraries read these as they load, so the timing needs a fresh process.
    os.environ.update(POLARS_MAX_THREADS="1", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        times = pool.submit(take_turns).result()
    show("the whole of `run`, with planning and analysis", times["run"], "s")
    show("  times as fast as Ciw", times["ciw"] / times["run"], least=6)
    show("simulate and write the log", times["ours"], "s")
    show("  times as fast as Ciw", times["ciw"] / times["ours"])
    show("  times as fast as SimPy", times["simpy"] / times["ours"], least=2)
    show("ten times the horizon: time, as a multiple", times["longer"] / times["ours"])
    for label, work in {"simulating": simulate_and_log, "the whole of `run`": whole_run}.items():
        short, long = (peak_megabytes(work, horizon) for horizon in (HORIZON, 10 * HORIZON))
        show(f"  peak memory of {label}, as a multiple of {short:.0f} MB", long / short, most=1.5)


if __name__ == "__main__":
    main()
