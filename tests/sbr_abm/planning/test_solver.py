"""The solver is kept quiet without harm to the process, and its endings are told apart."""

import ctypes
import json
import os
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

from sbr_abm import plan
from sbr_abm.planning.programme import Programme
from sbr_abm.planning.solver import Effort, Unsolved

PATIENCE = 30


def solved(weight=1.0, low=1.5, most=np.inf):
    """The least whole x with weight · x ≥ low."""
    programme = Programme()
    x = programme.variables([1.0], most)
    programme.require((np.array([[weight]]), x), low=low)
    return programme.solved(Effort(nodes=10, gap=0.0), whole=x)


def test_output_and_warnings_come_back_when_the_first_of_two_threads_leaves_first(monkeypatch, capfd):
    solved()
    filters = list(warnings.filters)
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def overlapping(objective, solve=optimize.milp, **problem):
        if first_in.is_set():
            second_in.set()
            assert first_out.wait(PATIENCE)
        else:
            first_in.set()
            assert second_in.wait(PATIENCE)
        os.write(1, b"debugging\n")
        return solve(objective, **problem)

    monkeypatch.setattr(optimize, "milp", overlapping)
    with ThreadPoolExecutor(2) as threads:
        first = threads.submit(solved)
        assert first_in.wait(PATIENCE)
        second = threads.submit(solved)
        assert first.result().values == [2]
        first_out.set()
        assert second.result().values == [2]
    os.write(1, b"heard\n")
    assert capfd.readouterr().out == "heard\n"
    assert warnings.filters == filters


@pytest.mark.skipif(sys.platform == "win32", reason="There is no handle on the C library.")
def test_what_the_solver_prints_from_c_does_not_spoil_json(monkeypatch, capfd):
    c_library = ctypes.CDLL(None)

    def chatty(objective, solve=optimize.milp, **problem):
        c_library.puts(b"debugging")
        return solve(objective, **problem)

    solved()
    monkeypatch.setattr(optimize, "milp", chatty)
    print(json.dumps(plan("n-model").sizes), flush=True)
    c_library.fflush(None)
    assert json.loads(capfd.readouterr().out) == {"specialists": 50, "generalists": 76}


def test_a_programme_with_no_solution_gives_none():
    assert solved(low=3, most=2) is None


def test_a_model_that_the_solver_refuses_is_not_taken_for_one_with_no_solution():
    """x = 1 would do, but HiGHS takes no weight above 1e15."""
    with pytest.raises(Unsolved, match="there may be one"):
        solved(weight=1e18)
