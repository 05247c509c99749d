"""SciPy's mixed-integer solver, kept quiet."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from scipy import optimize

STDOUT = 1


def _flush_c_output() -> None:
    with suppress(OSError, TypeError, AttributeError):  # Windows has no such handle on its C library.
        ctypes.CDLL(None).fflush(None)


@contextmanager
def _silence() -> Iterator[None]:
    _flush_c_output()
    saved, nowhere = os.dup(STDOUT), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, STDOUT)
    try:
        yield
    finally:
        _flush_c_output()
        os.dup2(saved, STDOUT)
        os.close(saved)
        os.close(nowhere)


def milp(*arguments: Any, **options: Any) -> Any:
    """HiGHS now and then prints a line of debugging from C, which would spoil the output of --json."""
    with _silence():
        return optimize.milp(*arguments, **options)
