"""What many tests share."""

import os
from pathlib import Path

import polars as pl
import pytest
from hypothesis import settings

import sbr_abm

ROOT = Path(__file__).parent.parent
quick = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def real_data(name):
    if not os.environ.get("SBR_ABM_DATA"):
        pytest.skip("SBR_ABM_DATA does not name the folder of real data")
    return Path(os.environ["SBR_ABM_DATA"]) / name


def one_queue(rate, handle_time, size, horizon, *, top=None, **customer_class):
    return {
        "horizon": horizon,
        "classes": {"calls": {"arrival_rate": rate, **customer_class}},
        "pools": {"agents": {"serves": ["calls"], "handle_time": handle_time, "size": size}},
        **(top or {}),
    }


def traced(folder, calls, pools, *, classes=None, **top):
    """A scenario of calls (arrival, class, handle time[, patience]) and pools {name: (serves, size)}."""
    rows = [",".join("" if cell is None else str(cell) for cell in (*call, None)[:4]) for call in calls]
    path = folder / "calls.csv"
    path.write_text("\n".join(["arrival,class,handle_time,patience", *rows]), encoding="utf-8")
    names = dict.fromkeys(name for serves, *_ in pools.values() for name in serves)
    return {
        "trace": str(path),
        "classes": {name: {} for name in names} | (classes or {}),
        "pools": {
            name: {"serves": list(serves), "size": size, "handle_time": 1} | (more[0] if more else {})
            for name, (serves, size, *more) in pools.items()
        },
        **top,
    }


def run_calls(folder, calls, pools, *, options=None, **top):
    return sbr_abm.run(traced(folder, calls, pools, **top), out=folder / "run", **(options or {}))


def events(run):
    """The log, read with none of the project's code."""
    files = f"{getattr(run, 'run', run)}/events/*/*.parquet"
    return pl.read_parquet(files, hive_partitioning=True).sort("replication", "seq")


def assert_agrees(estimate, exact, other_half_width=0.0):
    """Within twice the 95% half-width: four standard errors of the run's own, and of the reference."""
    half_width = ((estimate.high - estimate.value) ** 2 + other_half_width**2) ** 0.5
    assert abs(estimate.value - exact) <= 2 * half_width, f"{estimate} against {exact}"
    assert half_width < 0.25 * exact, f"{estimate} is too vague to be a check on {exact}"
