"""A whole `run` of the Mesa model, with its planning, log and analysis, beside Ciw and SimPy."""

import tempfile
from functools import partial

import sbr_abm
from benchmarks.measure import heading, one_core, peak_megabytes, race, show, with_one_thread
from benchmarks.peers import HORIZON, model, with_ciw, with_simpy


def whole_run(horizon: float = HORIZON) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sbr_abm.run(model(horizon), out=folder, engine="agents")


def main() -> None:
    heading("mesa", "ciw", "simpy")
    whole_run(1)
    with one_core():
        times = race(run=whole_run, ciw=with_ciw, simpy=with_simpy, longer=partial(whole_run, 10 * HORIZON))
    show("the whole of `run`, on one thread", times["run"], "s")
    show("  times as fast as Ciw", times["ciw"] / times["run"], least=4)
    show("  times as fast as SimPy", times["simpy"] / times["run"])
    show("ten times the horizon: time, as a multiple", times["longer"] / times["run"])
    short, long = (peak_megabytes(whole_run, horizon) for horizon in (HORIZON, 10 * HORIZON))
    show(f"  peak memory, as a multiple of {short:.0f} MB", long / short, most=1.5)


if __name__ == "__main__":
    with_one_thread(main)
