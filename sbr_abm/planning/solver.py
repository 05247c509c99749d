"""SciPy's solvers, kept quiet, and with how each search ended made plain."""

import ctypes
import math
import os
import threading
import warnings
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy  # It loads `optimize` on first use, and many runs never need that.

from analysis.common.errors import InputError
from sbr_abm.planning.erlang_formulas import Floats

STDOUT = 1
SOLVED = 0
OUT_OF_TIME = 1
"""SciPy's statuses. It has none of its own for the limit on nodes."""
INFEASIBLE = "The problem is infeasible"
"""SciPy gives one status to this and to a model that HiGHS refuses. Only its message tells them apart."""
UNKNOWN_OPTION = "Unrecognized options detected"
SOLVER_SECONDS = 30.0
"""A last resort: the limits that should end a search are the same on every machine."""
EXACT = 1e-6
"""The solver's own tolerance: a solution this close to the bound is the best."""
TIMED_OUT = (
    "The solver reached its time limit, so the plan may differ on a faster or less busy machine. "
    "To repeat it exactly, give each pool its size."
)


class Unsolved(InputError):
    """The solver found no solution, and did not show that there is none."""

    def __init__(self, timed_out: bool) -> None:
        super().__init__(timed_out)
        self.timed_out = timed_out
        self.cause = "reached its time limit" if timed_out else "gave up"

    def __str__(self) -> str:
        return (
            f"pools: the solver {self.cause} before it found an answer, though there may be one. "
            "Give some pools a size, or use fewer pools or constraints."
        )


class Effort(NamedTuple):
    """A search ends after so many nodes, or within `gap` of the best."""

    nodes: int
    gap: float
    guess: bool = False
    """A first guess takes time, and helps where any solution at all is hard to find."""


@dataclass(frozen=True)
class Solved:
    values: Floats
    gap: float
    """The share of the objective that a better solution might save; 0 if there is none better."""
    timed_out: bool


@dataclass
class EarlyStops:
    """What the solver's limits left open, over all the searches for one plan."""

    cost_gap: float = 0.0
    timed_out: bool = False

    def warnings(self) -> list[str]:
        found = []
        if self.cost_gap > 0:
            found.append(
                "The search for the cheapest staff stopped at its limit. A cheaper plan may exist, but it "
                f"would save at most {math.ceil(self.cost_gap * 1e4) / 1e4:.2%} of the cost."
            )
        if self.timed_out:
            found.append(TIMED_OUT)
        return found


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def _flush_c_output() -> None:
    with suppress(OSError, TypeError, AttributeError):  # Windows has no such handle on its C library.
        _c_library().fflush(None)


class _Quiet:
    """While any thread is in the solver, the process's standard output goes to the null device.

    HiGHS now and then prints a line of debugging from C, whatever its options, which would spoil the output
    of --json. The output and the filters of warnings belong to the whole process, so the first thread in
    changes them and the last one out puts them back.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._undo = ExitStack()

    def __enter__(self) -> dict[str, bool]:
        """Return `_without_first_guess`, which changes the filters too, and so is found under the lock."""
        with self._lock:
            option = _without_first_guess()
            if not self._inside:
                self._undo = self._silenced()
            self._inside += 1
            return option

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                self._undo.close()

    @staticmethod
    def _silenced() -> ExitStack:
        with ExitStack() as undo:
            undo.enter_context(warnings.catch_warnings())
            # SciPy warns of each option that it hands on to HiGHS unread.
            warnings.filterwarnings("ignore", UNKNOWN_OPTION, RuntimeWarning)
            _flush_c_output()
            saved = os.dup(STDOUT)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, STDOUT)
            undo.callback(_flush_c_output)
            with Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), STDOUT)
            return undo.pop_all()


_QUIET = _Quiet()


@cache
def _without_first_guess() -> dict[str, bool]:
    """The option, if this SciPy has it. In a small search HiGHS's guess takes longer than all the rest."""
    option = {"mip_heuristic_run_feasibility_jump": False}
    try:
        with warnings.catch_warnings(action="error", category=scipy.optimize.OptimizeWarning):
            warnings.simplefilter("ignore", RuntimeWarning)
            scipy.optimize.milp([1.0], options=dict(option))
    except (AttributeError, scipy.optimize.OptimizeWarning):
        return {}
    return option


def milp(objective: Floats, effort: Effort, **problem: Any) -> Solved | None:
    nodes, gap, guess = effort
    options = {"node_limit": nodes, "mip_rel_gap": gap, "time_limit": SOLVER_SECONDS}
    with _QUIET as without_first_guess:
        if not guess:
            options |= without_first_guess
        found = scipy.optimize.milp(objective, options=options, **problem)
    if found.message.startswith(INFEASIBLE):
        return None
    if timed_out := found.status == OUT_OF_TIME:
        # Not every caller shows a plan's warnings.
        warnings.warn(TIMED_OUT, RuntimeWarning, stacklevel=1)
    if found.x is None:
        raise Unsolved(timed_out)
    exact = found.status == SOLVED and (not gap or found.mip_dual_bound is None)
    excess = 0.0 if exact else found.fun - found.mip_dual_bound
    share = excess / max(abs(found.fun), excess) if excess > EXACT else 0.0
    return Solved(np.asarray(found.x), share if math.isfinite(share) else 1.0, timed_out)


def linprog(objective: Floats, **problem: Any) -> Any:
    """For a linear programme that is known to have a best solution."""
    found = scipy.optimize.linprog(objective, **problem)
    if found.status != SOLVED:
        raise Unsolved(found.status == OUT_OF_TIME)
    return found
