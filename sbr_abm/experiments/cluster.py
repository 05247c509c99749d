"""Workers on a dask.distributed cluster, which reruns the work of any that die."""

from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from analysis.errors import InputError, quoted
from analysis.progress import Progress
from sbr_abm.experiments.workers import Item, Result, Task, Workers, in_turn

PATIENCE_SECONDS = 10


class Cluster(Workers):
    def __init__(self, client: Any) -> None:
        self.client, self.count = client, max(1, sum(client.nthreads().values()))

    def each(
        self, task: Task[Item, Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Iterator[tuple[Item, Result]]:
        from distributed import as_completed

        work, groups, done = _Work(task), self.groups(items), 0
        futures = self.client.map(work, [_Parcel(group) for group in groups], pure=False)
        running = dict(zip(futures, groups, strict=True))
        for future in as_completed(futures, loop=self.client.loop):
            yield from zip(running[future], future.result(), strict=True)
            done += len(running.pop(future))
            # Dask would work out again any result that it still held when its worker died.
            future.release()
            if progress:
                progress(done / len(items))


class _Parcel:
    """Keeps dask from looking inside the items for tasks of its own."""

    def __init__(self, group: Sequence[Any]) -> None:
        self.group = group


class _Work:
    def __init__(self, task: Task[Any, Any]) -> None:
        self.task = task

    def __call__(self, parcel: _Parcel) -> list[Any]:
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
            client.run(in_turn, None, [], None)
        except TimeoutError:
            raise InputError(f"{place}: it has no workers. Start some with `dask worker`.") from None
        except ImportError:
            raise InputError(f"{place}: a worker lacks sbr-abm. Install this release on each.") from None
        try:
            yield Cluster(client)
        except (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError):
            raise InputError(
                f"{place}: the scheduler or its workers were lost. Restart them, and finish a run "
                "with --resume."
            ) from None
