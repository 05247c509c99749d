"""What many tests share."""

import hashlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

import analysis
import sbr_abm
from analysis.log.centre import POLICIES

ROOT = Path(__file__).parent.parent
quick = settings(
    max_examples=40, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)


def real_data(name):
    if not os.environ.get("SBR_ABM_DATA"):
        pytest.skip("SBR_ABM_DATA does not name the folder of real data")
    return Path(os.environ["SBR_ABM_DATA"]) / name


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


def small_files(monkeypatch, rows):
    """Make runs write, and analyses read, so many events at a time."""
    monkeypatch.setattr("sbr_abm.recording.writer.FILE_ROWS", rows)
    monkeypatch.setattr("analysis.log.chunks.SHORT_REPLICATION", 0)


def rewrite_log(run, change):
    """Put a changed log in place of a one-file run's, and make the manifest agree with it."""
    folder = Path(getattr(run, "run", run))
    listing = manifest(folder)
    [file] = listing["files"]
    path = folder / file["path"]
    log = change(pl.read_parquet(path, hive_partitioning=False))
    log.write_parquet(path)
    file.update(rows=log.height, sha256=hashlib.sha256(path.read_bytes()).hexdigest())
    (folder / "manifest.json").write_text(json.dumps(listing), encoding="utf-8")


FIXED = {"distribution": "deterministic", "mean": 1}
HABITS = {"wrap_up": [None, FIXED, 0.5], "balk": [None, 0.3], "max_queue": [None, 0, 2]}


def four(*values):
    return st.lists(st.sampled_from(values), min_size=4, max_size=4)


@st.composite
def centres(draw):
    """Small centres with any skills and any built-in policy, and often with shifts and other habits."""
    names = list("abcd"[: draw(st.integers(1, 4))])
    skills = draw(st.lists(st.lists(st.sampled_from(names), min_size=1, unique=True), min_size=1, max_size=4))
    skills[-1] += [name for name in names if not any(name in serves for serves in skills)]
    pools = {
        f"p{j}": {
            "serves": serves,
            "size": draw(st.integers(0, 4)),
            "handle_time": draw(st.sampled_from([1, 2])),
        }
        for j, serves in enumerate(skills)
    }
    classes = {
        name: {
            "arrival_rate": draw(st.sampled_from([1, 3, 0])),
            "patience": draw(st.sampled_from([None, 0.5, 4])),
            "answer_within": draw(st.sampled_from([1, 2, 0, None])),
            "handle_time": draw(st.sampled_from([None, None, 0.5])),
            "designated_pool": draw(st.sampled_from([p for p in pools if name in pools[p]["serves"]])),
        }
        for name in names
    }

    def ratios(keys):
        weights = draw(st.lists(st.integers(0, 3), min_size=len(keys), max_size=len(keys)).filter(any))
        return {key: weight / sum(weights) for key, weight in zip(keys, weights, strict=True)}

    policy = draw(st.sampled_from(POLICIES))
    routing = {"policy": policy, "queue_ratios": ratios(names), "idle_ratios": ratios(list(pools))}
    scenario = {"horizon": 30, "classes": classes, "pools": pools, "routing": routing}
    if draw(st.booleans()):
        for own in classes.values():
            own |= {
                key: value
                for key, values in HABITS.items()
                if (value := draw(st.sampled_from(values))) is not None
            }
            own |= draw(st.sampled_from([{}, {"redial": 0.6, "redial_after": FIXED}]))
    if draw(st.booleans()):
        scenario |= draw(st.sampled_from([{}, {"service_level": 0.5, "answer_within": 0.5}]))
        routing["policy"] = draw(st.sampled_from(["ranked", policy]))
        for pool in pools.values():
            for key, values in (("priority", [1, 2]), ("delay", [0, 0, 1, 2]), ("reserve", [0, 0, 0, 1, 2])):
                pool[key] = {name: draw(st.sampled_from(values)) for name in pool["serves"]}
        for name, own in classes.items():
            serving = [p for p in pools if name in pools[p]["serves"]]
            own["head_start"] = draw(st.sampled_from([0, 1]))
            own["pool_order"] = {p: draw(st.sampled_from([1, 2])) for p in serving}
    if draw(st.booleans()):
        scenario |= {"interval": 4, "horizon": draw(st.sampled_from([16, 14, 30]))}
        for pool in pools.values():
            pool |= {"size": draw(four(0, 1, 2, 4)), "handle_time": draw(four(1, 2))}
        for own in classes.values():
            own |= draw(st.sampled_from([{}, {"patience": [1, 3, 1, 2]}, {"wrap_up": [1, 2, 1, 2]}]))
            own["arrival_rate"] = draw(four(3, 1, 0))
        for key, keys in (("queue_ratios", names), ("idle_ratios", list(pools))):
            each = [ratios(keys) for _ in range(4)]
            routing[key] = {name: [one[name] for one in each] for name in keys}
    scenario["at_close"] = draw(st.sampled_from(["finish", "drop", "wait"]))
    if "interval" in scenario and draw(st.booleans()):  # Closed for the second interval.
        for part, key in [(own, "arrival_rate") for own in classes.values()] + [
            (p, "size") for p in pools.values()
        ]:
            part[key][1] = 0
    if draw(st.integers(0, 2)) == 0:
        edges = st.lists(
            st.sampled_from([0, 1, 2, 4, 8, 9, 12, 14, 16, 17]), min_size=4, max_size=4, unique=True
        )
        scenario["staff"] = [
            {"pool": name, "spells": [times[:2], times[2:]], "count": draw(st.integers(1, 2))}
            for name in [*pools, *pools]
            for times in [sorted(draw(edges))]
        ]
        for pool in pools.values():
            pool["size"] = 1
    for name in names:  # A reserve that leaves a class with nobody is refused.
        serving = [pool for pool in pools.values() if name in pool["serves"]]
        largest = max(serving, key=lambda pool: np.max(pool["size"]))
        if largest.get("reserve", {}).get(name, 0) >= np.max(largest["size"]):
            largest.get("reserve", {}).pop(name, None)
    return scenario


@st.composite
def tied_centres(draw, folder):
    """The same with a trace in whole numbers, so that events keep falling together."""
    scenario = draw(centres())
    small = st.integers(0, 4).map(str)
    moments = draw(st.sampled_from([range(16), [0, 1, 2, 3, *range(8, 16)]]))
    call = st.tuples(
        st.sampled_from(moments).map(str),
        st.sampled_from(list(scenario["classes"])),
        small,
        small | st.just(""),
    )
    rows = map(",".join, draw(st.lists(call, min_size=15, max_size=60)))
    (folder / "tied.csv").write_text("\n".join(["arrival,class,handle_time,patience", *rows]))
    return scenario | {"trace": str(folder / "tied.csv")}


def assert_replay_shows_the_state(page, run, times):
    for moment in times:
        page.locator("#scrub").fill(f"{moment:g}")
        shown = page.locator("[data-count]").evaluate_all(
            "all => all.map(e => [e.dataset.count, e.textContent])"
        )
        state = analysis.state(run, moment)
        kinds = {"queue": state.queues, "busy": state.busy, "idle": state.idle}
        expected = {f"{kind}:{name}": str(n) for kind, counts in kinds.items() for name, n in counts.items()}
        assert {name: count for name, count in shown if not name.startswith("share:")} == expected
        on_a_call = {call.server for call in state.serving} - {None}
        assert page.locator("#pools .server.busy").count() == len(on_a_call) + sum(state.wrapping_up.values())
        assert page.locator("#clock").inner_text() == state.clock


def assert_same_figures(ours, theirs):
    """Two results agree to rounding, wherever they were written and whether or not they had a log."""

    def flat(value, path=""):
        if isinstance(value, dict | list):
            pairs = value.items() if isinstance(value, dict) else enumerate(value)
            return {key: leaf for name, part in pairs for key, leaf in flat(part, f"{path}/{name}").items()}
        return {path: value}

    first, second = (flat(each.model_dump(exclude={"run"})) for each in (ours, theirs))
    assert first.keys() == second.keys(), first.keys() ^ second.keys()
    for key, value in second.items():
        expected = pytest.approx(value, rel=1e-7, abs=1e-7) if type(value) is float else value
        assert first[key] == expected, f"{key}: {first[key]} is not {value}"


def program(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def manifest(run):
    path = Path(getattr(run, "run", run), "manifest.json")
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


CAPPED = """
import os, resource, sys
os.environ |= dict.fromkeys(["POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "MALLOC_ARENA_MAX"], "1")
resource.setrlimit(resource.RLIMIT_DATA, (2 << 30, 2 << 30))
import analysis, sbr_abm
try:
    exec(sys.argv[1])
except sbr_abm.InputError as error:
    print(error)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def printed_within(megabytes, code):
    """What the code prints in a process of its own. The hard cap is looser, as it counts unused memory."""
    pytest.importorskip("resource")
    if not Path("/proc/self/status").exists():
        pytest.skip("only Linux tells a process's own peak")
    ended = subprocess.run([sys.executable, "-c", CAPPED, code], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    *lines, peak = ended.stdout.splitlines()
    assert int(peak) < megabytes * 1024
    return "\n".join(lines)
