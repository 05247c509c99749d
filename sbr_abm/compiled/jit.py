"""How this package's functions are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

import analysis.log.schema
import sbr_abm.routing.rules

Function = TypeVar("Function", bound=Callable[..., Any])

# No compiled function allocates, so numba's reference counting, which is slow, can be left out.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def _fingerprint() -> str:
    shared = (Path(str(module.__file__)) for module in (sbr_abm.routing.rules, analysis.log.schema))
    sources = [*sorted(Path(__file__).parent.glob("*.py")), *shared]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]


def inlined(function: Function) -> Function:
    """For a function that only compiled code calls."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def cached(function: Function) -> Function:
    """For a function that Python calls."""
    # Numba watches only the function's own file, so the others that it draws on go into the cache's name.
    function.__qualname__ += f"_{_fingerprint()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # There is nowhere to write a cache.
        return cast(Function, numba.njit(**_OPTIONS)(function))


index: Any = numba.uint64
"""An index that cannot be negative spares numba the test for counting from the end."""
