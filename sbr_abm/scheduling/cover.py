"""How many work each shift, as the variables of a programme, with the rules that shifts must keep."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from analysis.log.duty import Span
from sbr_abm.planning.erlang_formulas import Floats
from sbr_abm.planning.programme import Columns, Inequality, Programme, as_block, summing
from sbr_abm.scheduling.options import ShiftOption, Timetable
from sbr_abm.scheduling.scheduled import Pause, ScheduledShift


class Cover:
    """Its counts are the people on each option, and then those of them who begin each break at each time.

    Counting breaks apart from shifts keeps the programme small however many a shift has: Aykin (1996).
    A slot is a stretch within an interval in which nobody's duty can begin or end.
    """

    def __init__(self, timetable: Timetable, options: Sequence[ShiftOption]) -> None:
        self.timetable = timetable
        self.options = options
        self.pools = len(timetable.scenario.pools)
        spans = [(each, each.start, each.end, 1) for each in options]
        self.breaks: list[list[Columns]] = []
        """For each option and break, the positions of its counts."""
        for each in options:
            self.breaks.append([])
            for length, times in each.breaks:
                self.breaks[-1].append(len(spans) + np.arange(len(times)))
                spans += [(each, time, time + length, -1) for time in times]
        self.days = np.array([each.day for each, *_ in spans], dtype=int)
        self.prices = np.array([each.cost if sign > 0 else 0.0 for each, _, _, sign in spans])
        parts = [
            (c, each.pool, sign, *np.minimum(part, timetable.horizon))
            for c, (each, start, end, sign) in enumerate(spans)
            for part in timetable.on_duty(start, end)
        ]
        column, pool, sign, start, end = np.array(parts, dtype=int).reshape(-1, 5).T
        self.edges = np.unique(np.concatenate([timetable.edges, start, end]))
        self.intervals = np.searchsorted(timetable.edges, self.edges[:-1], "right") - 1
        """Each slot's."""
        first, last = np.searchsorted(self.edges, [start, end])
        part = np.repeat(np.arange(len(parts)), last - first)
        slot = first[part] + np.arange(len(part)) - np.searchsorted(part, part)
        shape = (len(self.intervals) * self.pools, len(spans))
        self.on_duty = sparse.csr_array((sign[part], (slot * self.pools + pool[part], column[part])), shape)
        """From the counts to the servers, by slot and pool."""
        self.shares = np.diff(self.edges) / np.diff(timetable.edges)[self.intervals]
        """Of each slot in its interval."""
        self.averaging = sparse.kron(
            summing(self.intervals, self.shares), sparse.eye_array(self.pools), format="csr"
        )
        """From the servers by slot and pool to their mean by interval and pool."""

    @cached_property
    def dearest(self) -> float:
        """The cost of the dearest shift, by which other prices are measured."""
        return float(self.prices.max(initial=0.0)) or 1.0

    def by_slot(self, counts: Floats) -> Floats:
        return np.asarray(self.on_duty @ counts).reshape(-1, self.pools)

    def means(self, counts: Floats) -> Floats:
        return np.asarray(self.averaging @ self.by_slot(counts).ravel()).reshape(-1, self.pools).round(9)

    def cost(self, counts: Floats) -> float:
        return round(float(self.prices @ counts), 6)

    def short_of(self, counts: Floats, sizes: Floats) -> list[int]:
        """The intervals in which fewer than these are on duty at some moment."""
        is_short = (self.by_slot(counts) < sizes[self.intervals]).any(axis=1)
        return sorted(set(self.intervals[is_short].tolist()))

    def _rules(self) -> Iterator[Inequality]:
        for c, (option, breaks) in enumerate(zip(self.options, self.breaks, strict=True)):
            for own in breaks:
                yield Inequality(np.append(own, c), np.append(np.ones(len(own)), -1), low=0, high=0)
            # By any time, no more have begun a break than have ended the one before.
            for ((length, early), first), ((_, late), second) in pairwise(
                zip(option.breaks, breaks, strict=True)
            ):
                for number, time in enumerate(late):
                    if not (is_over := np.array(early) + length <= time).all():
                        weights = np.append(np.ones(number + 1), -np.ones(is_over.sum()))
                        yield Inequality(np.append(second[: number + 1], first[is_over]), weights, high=0)
        by_day = defaultdict(list)
        for c, option in enumerate(self.options):
            by_day[option.day].append(c)
        for listed in by_day.values():
            for name, kind in (self.timetable.scenario.shifts or {}).items():
                is_kind = np.array([self.options[c].name == name for c in listed], dtype=float)
                if kind.max_count is not None:
                    yield Inequality(listed, is_kind, high=kind.max_count)
                if kind.max_share is not None:
                    yield Inequality(listed, is_kind - kind.max_share, high=0)

    @cached_property
    def _rule_matrix(self) -> tuple[sparse.csr_array, Floats, Floats]:
        return as_block(self._rules(), len(self.prices))

    def programme(self, most: Floats | float = np.inf) -> tuple[Programme, Columns, Columns]:
        """With the variables of the counts, and of the servers by slot and pool, who are at most `most`."""
        programme = Programme()
        counts = programme.variables(self.prices / self.dearest)
        servers = programme.variables(np.zeros((len(self.intervals), self.pools)), most)
        matrix, low, high = self._rule_matrix
        programme.require((matrix, counts), low=low, high=high)
        programme.require((self.on_duty, counts), (-sparse.eye_array(servers.size), servers), low=0, high=0)
        return programme, counts, servers

    def _worked(self, counts: Floats) -> Iterator[tuple[ShiftOption, tuple[Span, ...], int]]:
        """Whoever takes the earliest of one break takes the earliest of the next."""
        for c in np.flatnonzero(counts[: len(self.options)]).tolist():
            option = self.options[c]
            each = [
                [(time, time + length) for time in np.repeat(times, counts[own].astype(int)).tolist()]
                for (length, times), own in zip(option.breaks, self.breaks[c], strict=True)
            ]
            patterns = Counter(zip(*each, strict=True)) if each else {(): int(counts[c])}
            yield from ((option, pauses, count) for pauses, count in patterns.items())

    def shifts(self, counts: Floats) -> list[ScheduledShift]:
        unit = self.timetable.unit
        names = list(self.timetable.scenario.pools)
        return [
            ScheduledShift(
                shift=option.name,
                pool=names[option.pool],
                start=option.start / unit,
                end=option.end / unit,
                breaks=[Pause(start=start / unit, end=end / unit) for start, end in pauses],
                paid_hours=round(option.paid_hours, 9),
                cost=round(option.cost, 9),
                count=count,
            )
            for option, pauses, count in sorted(
                self._worked(counts), key=lambda row: (row[0].start, row[0].pool)
            )
        ]
