"""Where replications run: in this process, on its threads, in other processes, or on a cluster."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import TypeVar

from analysis.common.progress import Progress, stage

Item = TypeVar("Item")
Result = TypeVar("Result")
Task = Callable[[Item, Progress | None], Result]

LARGEST_GROUP = 50


def in_turn(task: Task[Item, Result], group: Sequence[Item], progress: Progress | None) -> list[Result]:
    return [task(item, progress) for item in group]


class Workers:
    """This one works alone, in the calling thread. A task's result depends on nothing but its item."""

    count = 1

    def each(
        self, task: Task[Item, Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Iterator[tuple[Item, Result]]:
        """Every item with its result, as they finish."""
        for k, item in enumerate(items):
            yield item, task(item, stage(progress, k / len(items), 1 / len(items)))

    def in_order(
        self, task: Task[Item, Result], items: Sequence[Item], progress: Progress | None = None
    ) -> list[Result]:
        found = dict(self.each(task, items, progress))
        return [found[item] for item in items]

    def groups(self, items: Sequence[Item]) -> list[Sequence[Item]]:
        """Large enough to be worth sending, and small enough to share out evenly."""
        size = min(max(1, len(items) // (16 * self.count)), LARGEST_GROUP)
        return [items[start : start + size] for start in range(0, len(items), size)]


class Local(Workers):
    def __init__(self, count: int, executor: Executor, check_stop: Progress | None) -> None:
        self.count = count
        self.executor = executor
        self.check_stop = check_stop

    def each(
        self, task: Task[Item, Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Iterator[tuple[Item, Result]]:
        if len(items) < 2:
            yield from super().each(task, items, progress)
            return
        waiting = iter(self.groups(items))
        done = 0
        running: dict[Future[list[Result]], Sequence[Item]] = {}
        while done < len(items):
            for group in itertools.islice(waiting, 3 * self.count - len(running)):
                running[self.executor.submit(in_turn, task, group, self.check_stop)] = group
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                group = running.pop(future)
                yield from zip(group, future.result(), strict=True)
                done += len(group)
            if progress:
                progress(done / len(items))
