"""How this package's functions are compiled and cached. Only this file uses numba's internals.

Numba's own cache misses a change to an imported file, and runs damaged machine code. Its reference counting
is slow, and has no public switch. So pyproject.toml bounds numba's version, and a test pins what is used.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, serialize

from sbr_abm.compiled import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])

# No compiled function allocates, so numba's reference counting, which is slow, can be left out.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


class _WithChecksum(caching.CompileResultCacheImpl):
    """Numba would run damaged machine code, as long as the file around it could be read."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        data = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(data).digest(), data

    def rebuild(self, context: Any, saved: tuple[bytes, bytes]) -> Any:
        checksum, data = saved
        if hashlib.sha256(data).digest() != checksum:
            raise pickle.UnpicklingError("the checksum does not match")
        return super().rebuild(context, pickle.loads(data))


class Cache(caching.FunctionCache):
    _impl_class = _WithChecksum

    def __init__(self, function: Callable[..., Any]) -> None:
        package, _, module = function.__module__.rpartition(".")
        self.digest = fingerprint.with_imports(package)
        self.any_version = f"{module}.{function.__qualname__}_{'[0-9a-f]' * fingerprint.DIGITS}-*"
        # Numba watches only the function's own file, so the others go into the names of the cache's files.
        function.__qualname__ += f"_{self.digest}"
        super().__init__(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # On a full disk, the next process compiles again.
            super().save_overload(signature, compiled)
        for path in Path(self.cache_path).glob(self.any_version):
            if self.digest not in path.name:
                with suppress(OSError):
                    path.unlink()


def inlined(function: Function) -> Function:
    """For a function that only compiled code calls."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def cached(function: Function) -> Function:
    """For a function that Python calls."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # There is nowhere to write a cache.
        compiled._cache = Cache(function)
    return cast(Function, compiled)


index: Any = numba.uint64
"""An index that cannot be negative spares numba the test for counting from the end."""
