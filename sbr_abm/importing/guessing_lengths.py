"""Which lengths make the wait, the handle time and the wrap-up, so that each second counts once."""

import polars as pl

from sbr_abm.importing.guessing import Guess
from sbr_abm.importing.values import share

ROUNDING = 2.0
"""Seconds by which a total may differ from the sum of its parts."""
NEARLY_ALL = 0.95


class Lengths:
    def __init__(self, guess: Guess) -> None:
        self.guess = guess
        guess.take("abandon_wait", guess.is_length, only=True)
        guess.take("wrap_up", guess.is_length, only=True)
        self.wrap_up = guess.column_of("wrap_up")
        self.wait, self.ring = (guess.pick(kind, guess.is_length, "wait") for kind in ("wait", "ring"))
        self.talk, self.hold, self.handle = (
            guess.pick(kind, guess.is_length, "handle_time") for kind in ("talk", "hold", "handle")
        )
        self.duration = guess.pick("duration", guess.is_length)
        lost = guess.unanswered()
        if lost is None and (sign := self.talk or self.handle):
            lost = self._seconds(sign) == 0
        elif lost is None and (agent := guess.column_of("agent")):
            lost = guess.table.text(agent).is_null()
        self.lost = pl.repeat(False, guess.table.cells.height, eager=True) if lost is None else lost

    def _seconds(self, *columns: str | None) -> pl.Series:
        total = pl.zeros(self.guess.table.cells.height, eager=True)
        return sum((self.guess.lengths(column).fill_null(0) for column in columns if column), total)

    def _sum(self, *columns: str | None, sign: str = "+") -> str:
        return f" {sign} ".join(self.guess.name(column) for column in columns if column)

    def _runs_while_waiting(self, column: str) -> bool:
        """Whether those who were never answered have some of it."""
        return share(self._seconds(column).filter(self.lost) > 0) > 1 / 2

    def _is_sum(self, total: str, *parts: str | None) -> bool:
        rest = (self._seconds(total) - self._seconds(*parts)).filter(~self.lost)
        # Rows on which a part is 0 say nothing about whether it is included.
        telling = self._seconds(self.hold).filter(~self.lost) > ROUNDING
        fits = rest.abs() <= ROUNDING
        return share(fits) >= NEARLY_ALL and (not telling.any() or share(fits.filter(telling)) >= NEARLY_ALL)

    def _could_hold(self, total: str, *parts: str | None) -> bool:
        return (
            share((self._seconds(total) + ROUNDING >= self._seconds(*parts)).filter(~self.lost)) >= NEARLY_ALL
        )

    def _waits(self) -> None:
        guess = self.guess
        wait = self.wait
        ring = self.ring
        has_stamps = bool(guess.columns.get("answered_at"))
        if self.hold and not (wait or guess.columns.get("wait")):
            if self._runs_while_waiting(self.hold):
                wait, self.hold = self.hold, None
            elif not (self.lost.any() or has_stamps):
                cause = f"{guess.shown(self.hold)} could be the wait, or a hold during the call."
                guess.doubt("wait", cause, [self._sum(self.hold), ""])
        if wait and ring and self._seconds(ring).sum():
            if has_stamps:
                guess.give("abandon_wait", "" if guess.columns.get("ended_at") else self._sum(wait))
                return
            if self._could_hold(wait, ring):
                cause = f"{guess.shown(wait)} may or may not include {guess.shown(ring)}."
                guess.doubt("wait", cause, [self._sum(wait), self._sum(wait, ring)])
        if wait or (ring and not has_stamps):
            guess.give("wait", self._sum(wait, ring))

    def _from_parts(self, talk: str) -> None:
        guess = self.guess
        hold = self.hold
        handle = self.handle
        wrap_up = self.wrap_up
        if handle is None or self._is_sum(handle, talk, hold) or self._is_sum(handle, talk, hold, wrap_up):
            guess.give("handle_time", self._sum(talk, hold))
        elif self._is_sum(handle, talk) or self._is_sum(handle, talk, wrap_up):
            guess.give("handle_time", self._sum(talk))
        elif not hold and self._could_hold(handle, talk, wrap_up):
            guess.give("handle_time", self._sum(handle, wrap_up, sign="-"))
        elif not wrap_up and self._could_hold(handle, talk, hold):
            guess.give("handle_time", self._sum(talk, hold))
            guess.give("wrap_up", self._sum(handle, talk, hold, sign="-"))
        else:
            cause = f"{guess.shown(handle)} is not the sum of {guess.shown(talk)} and any hold and wrap-up."
            guess.doubt("handle_time", cause, [self._sum(talk, hold), self._sum(handle)])

    def _from_total(self, handle: str) -> None:
        guess = self.guess
        wrap_up = self.wrap_up
        guess.give("handle_time", self._sum(handle))
        is_ours = wrap_up and (guess.name(handle), guess.name(wrap_up)) == ("handle_time", "wrap_up")
        if wrap_up and not is_ours and self._seconds(wrap_up).sum() and self._could_hold(handle, wrap_up):
            cause = f"{guess.shown(handle)} may or may not include {guess.shown(wrap_up)}."
            guess.doubt("handle_time", cause, [self._sum(handle, wrap_up, sign="-"), self._sum(handle)])

    def _from_duration(self, duration: str) -> None:
        guess = self.guess
        wait = self.guess.column_of("wait")
        if guess.columns.get("ended_at") and (wait or guess.columns.get("answered_at")):
            return
        is_open = (
            self._runs_while_waiting(duration)
            if self.lost.any()
            else wait and self._could_hold(duration, wait)
        )
        less_wait = (
            [f"{guess.name(duration)} - {guess.columns['wait'].replace(' + ', ' - ')}"] if wait else []
        )
        ends_with_wait = (self._seconds(duration) - self._seconds(wait)).filter(self.lost).abs() <= ROUNDING
        if is_open and wait and share(ends_with_wait) >= NEARLY_ALL:
            guess.give("handle_time", less_wait[0])
        elif is_open:
            cause = f"{guess.shown(duration)} may include time before the call was answered."
            guess.doubt("handle_time", cause, [*less_wait, self._sum(duration), ""])
        else:
            guess.give("handle_time", self._sum(duration))

    def settle(self) -> None:
        self._waits()
        if self.talk:
            self._from_parts(self.talk)
        elif self.handle:
            self._from_total(self.handle)
        elif self.duration:
            self._from_duration(self.duration)
