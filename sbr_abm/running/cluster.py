"""Workers on a dask.distributed cluster, which reruns the work of any that die."""

import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from analysis.common.errors import InputError, printable, quoted
from analysis.common.progress import Progress
from sbr_abm.compiled import fingerprint
from sbr_abm.running.workers import Item, Result, Task, Workers, in_turn

PATIENCE_SECONDS = 10
"""Long enough for dask to restart a worker that died."""
CHECK_EVERY_SECONDS = 0.5


def _installed() -> dict[str, str]:
    """What a replication's events depend on, besides its scenario and seed."""
    return {"sbr-abm source code": fingerprint.of_project(), "numpy": np.__version__}


def _refuse_other(worker: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    for name, version in ours.items():
        if theirs.get(name) != version:
            raise InputError(
                f"worker {quoted(worker)}: it has {name} {theirs.get(name)}, and this machine has {version}, "
                "so its results could differ. Install the same on both and restart the worker. "
                "Finish a run that has begun with --resume."
            )


class Cluster(Workers):
    def __init__(self, client: Any) -> None:
        self.client = client
        self.count = max(1, sum(client.nthreads().values()))

    def each(
        self, task: Task[Item, Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Iterator[tuple[Item, Result]]:
        from distributed import as_completed

        work = _CheckedWork(task)
        groups = self.groups(items)
        done = 0
        futures = self.client.map(work, [_Parcel(group) for group in groups], pure=False)
        running = dict(zip(futures, groups, strict=True))
        ended = threading.Event()
        threading.Thread(target=self._cancel_without_workers, args=(futures, ended), daemon=True).start()
        try:
            for future in as_completed(futures, loop=self.client.loop):
                yield from zip(running[future], future.result(), strict=True)
                done += len(running.pop(future))
                # Dask would work out again any result that it still held when its worker died.
                future.release()
                if progress:
                    progress(done / len(items))
        finally:
            ended.set()

    def _cancel_without_workers(self, futures: list[Any], ended: threading.Event) -> None:
        """Dask itself would wait for a new worker for ever."""
        last_seen = time.monotonic()
        warned = False
        # If the scheduler is lost too, or the client is closed, dask cancels the futures.
        with suppress(OSError, RuntimeError, CancelledError):
            while not ended.wait(CHECK_EVERY_SECONDS):
                if self.client.nthreads():
                    last_seen = time.monotonic()
                    warned = False
                elif not warned:
                    message = f"The cluster has no workers left. Waiting {PATIENCE_SECONDS} s for one."
                    warnings.warn(message, RuntimeWarning, stacklevel=1)
                    warned = True
                elif time.monotonic() - last_seen > PATIENCE_SECONDS:
                    self.client.cancel(futures)
                    return


class _Parcel:
    """Keeps dask from looking inside the items for tasks of its own."""

    def __init__(self, group: Sequence[Any]) -> None:
        self.group = group


class _CheckedWork:
    """A worker may join at any time, so it is checked each time that it takes work."""

    def __init__(self, task: Task[Any, Any]) -> None:
        self.task = task
        self.expected = _installed()

    def __call__(self, parcel: _Parcel) -> list[Any]:
        from distributed import get_worker

        _refuse_other(get_worker().address, _installed(), self.expected)
        return in_turn(self.task, parcel.group, None)


@contextmanager
def cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            'scheduler: dask is not installed. In the project, run: pip install ".[cluster]"'
        ) from None
    place = f"scheduler {quoted(address)}"
    try:
        client = distributed.Client(address, timeout=PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"{place}: no scheduler answers. Start `dask scheduler`, or check the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE_SECONDS)
            found = client.run(_installed)
        except TimeoutError:
            raise InputError(f"{place}: it has no workers. Start some with `dask worker`.") from None
        except Exception as error:  # Dask passes on a worker's failure to import as a plain Exception.
            raise InputError(
                f"{place}: a worker cannot run this release of sbr-abm ({printable(str(error))}). "
                "Install it on each, and restart them."
            ) from None
        for worker, theirs in found.items():
            _refuse_other(worker, theirs, _installed())
        try:
            yield Cluster(client)
        except (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError):
            raise InputError(
                f"{place}: the scheduler or its workers were lost. Restart them, and finish a run "
                "with --resume."
            ) from None
