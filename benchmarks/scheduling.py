"""`schedule` beside Ciw, and beside Erlang C with an exact cover."""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import sbr_abm
from benchmarks.measure import heading, race, show
from benchmarks.peers import with_ciw
from references.bank import SHIFTS, bank_week, real_data
from references.centres import CASES


def scheduled(
    name: str, scenario: Any, ciw: float, cost: float | None = None, runs: float | None = None
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        found = sbr_abm.schedule(scenario, out=Path(folder, "schedule.xlsx"))
        taken = time.perf_counter() - began
    show(f"{name}: cost ({found.status})", found.cost, most=cost)
    show("  Erlang C for each class apart, with an exact cover", found.erlang_cover.cost)
    show("  lower bound", found.lower_bound)
    show("  shifts", sum(each.count for each in found.shifts))
    show("  people", len(found.people))
    show(f"  time, in Ciw runs of {ciw:.1f} s", taken / ciw, most=runs)


def day(ciw: float) -> None:
    scheduled("shift-day", CASES / "shift-day.toml", ciw, 15_760, 15)


def week(ciw: float) -> None:
    scheduled("week", sbr_abm.load_scenario(CASES / "week.toml", **SHIFTS), ciw, runs=40)


def optimized_week(ciw: float) -> None:
    began = time.perf_counter()
    found = sbr_abm.optimize(CASES / "week.toml")
    show(f"week, by optimize alone: cost ({found.status})", found.cost)
    show(f"  time, in Ciw runs of {ciw:.1f} s", (time.perf_counter() - began) / ciw, most=15)


def bank(ciw: float) -> None:
    if forecast := real_data("bank_forecast_week.csv"):
        scheduled("the bank's week", bank_week(forecast) | SHIFTS, ciw)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    heading("numba", "scipy", "ciw")
    sbr_abm.optimize("n-model", budget="5M")
    peer = race(ciw=with_ciw)["ciw"]
    for part in (day, week, optimized_week, bank):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part(peer)
