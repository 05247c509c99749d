"""A table of calls, read by a whole mapping."""

import polars as pl

from analysis.common.errors import listed
from analysis.common.units import DAY
from analysis.figures.wording import plural
from analysis.log.manifest import Source
from sbr_abm.importing import legs
from sbr_abm.importing.call_outcomes import EXITED, NO_TEXT, CallOutcomes
from sbr_abm.importing.call_times import CallTimes
from sbr_abm.importing.cells import Cells, is_one_of
from sbr_abm.importing.faults import refuse_many_faults
from sbr_abm.importing.options import ImportOptions, Role
from sbr_abm.importing.records import LONGEST, NAMES, ParsedRecords, TimeBase, as_calls, sifted, summary_rows
from sbr_abm.importing.vocabulary import INBOUND, NOT_INBOUND, is_nobody
from sbr_abm.tables.headings import headings_of, unused
from sbr_abm.tables.table import InputTable

NEVER_QUEUED = "the call never reached a queue"


class CallTable:
    def __init__(self, table: InputTable, options: ImportOptions) -> None:
        self.table = table
        self.options = options
        self.cells = Cells(table, options)
        formulas = {
            role: self.cells.formula(f"column {role}", text) for role, text in options.columns.items()
        }
        self.formulas = {role: formula for role, formula in formulas.items() if formula}
        self.times = CallTimes(self.cells, self.formulas)
        self.notes: list[str] = []
        self.excluded = summary_rows(table, self.times.anchor)
        """By reason, rows that are rightly not calls."""
        self.faults: dict[str, pl.Expr] = {"it has more cells than the header": pl.lit(table.overflowing())}
        """By reason, rows that may be calls, but cannot be read as such."""
        self.rows = self._rows()
        """One for each of the table's."""

    def _text(self, role: Role) -> pl.Series:
        return self.cells.names(role, self.formulas[role])

    def _name(self, role: Role) -> pl.Series | pl.Expr:
        return self._text(role) if role in self.formulas else NO_TEXT

    def _agents(self) -> pl.Series | pl.Expr:
        """Of several in one cell, the first is taken to have answered."""
        if "agent" not in self.formulas:
            return NO_TEXT
        names = self._text("agent")
        distinct = names.unique().drop_nulls().to_list()
        firsts = {name: name.split(";")[0].strip() for name in distinct}
        if any(first != name for name, first in firsts.items()):
            self.notes.append(f"{self.table.name}: where a call has several agents, it counts for the first.")
        firsts |= {name: None for name in distinct if is_nobody(name)}
        changed = {name: first for name, first in firsts.items() if first != name}
        return names.replace(changed) if changed else names

    def _exclude(self, reason: str, rows: pl.Expr) -> None:
        """Beside any that a mapping's rules set aside for the same reason."""
        self.excluded[reason] = self.excluded.get(reason, False) | rows

    def _exclude_outbound(self) -> None:
        words = self._text("direction")
        inbound = self.options.inbound
        others = ~is_one_of(words, inbound) if inbound else is_one_of(words, NOT_INBOUND)
        self._exclude("it is not an inbound call", pl.lit(others))
        if not inbound:
            unknown = ~is_one_of(words, ["", *INBOUND])
            self.faults["its direction is unknown (list the inbound words in a mapping file)"] = pl.lit(
                unknown
            )

    def _without_false_answers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A call with no agent and no talk was picked up by a machine, if at all."""
        waited = (pl.coalesce("wait", "abandon_wait") > 0).fill_null(False)
        if "replication" in self.formulas:
            return rows
        if "class" in self.formulas and rows["customer_class"].count():
            is_lost = pl.col("outcome").is_in(["abandoned", "exited"]) & pl.col("customer_class").is_null()
            has_waits = bool(self.formulas.keys() & {"wait", "abandon_wait"})
            self._exclude(NEVER_QUEUED, is_lost & ~waited & has_waits)
        if not (rows["agent"].count() and rows["handle_time"].count()):
            return rows
        is_false = (
            (pl.col("outcome") == "served")
            & pl.col("agent").is_null()
            & (pl.col("handle_time").fill_null(0) == 0)
        )
        rows = rows.with_columns(is_false=is_false.fill_null(False))
        self.excluded["no agent took it, and it has neither a wait nor talk"] = pl.col("is_false") & ~waited
        return rows.with_columns(outcome=pl.when("is_false").then(EXITED).otherwise("outcome"))

    def _rows(self) -> pl.DataFrame:
        rows = self.table.cells.select(
            source_line="line",
            source_id=self._name("id"),
            customer_class=self._name("class").cast(NAMES),
            agent=self._agents().cast(NAMES),
            pool=self._name("pool").cast(NAMES),
            caller=self._name("caller"),
            **self.times.by_role(),
        )
        if (unreadable := self.times.unreadable.get(self.times.anchor)) is not None:
            reason = f"its {self.table.header[self.times.anchor]} cannot be read"
            self.faults[reason] = pl.col("arrival").is_null() & unreadable
        self.faults["it has no time of arrival"] = pl.col("arrival").is_null()
        outcomes = CallOutcomes(self.times)
        self.excluded = self.excluded | outcomes.excluded
        self.faults = self.faults | outcomes.faults
        rows = rows.with_columns(outcome=outcomes.outcome, ending=outcomes.ending.cast(NAMES))
        rows = self._without_false_answers(rows)
        if "direction" in self.formulas:
            self._exclude_outbound()
        arrival, answered, ended, talk = map(pl.col, ("arrival", "answered_at", "ended_at", "handle_time"))
        served = pl.col("outcome") == "served"
        wait = (
            pl.when(served)
            .then(pl.coalesce("wait", answered - arrival, ended - talk - arrival))
            .when(outcome="blocked")
            .then(0.0)
            .when(pl.col("outcome") != "unfinished")
            .then(pl.coalesce("abandon_wait", "wait", ended - arrival))
        )
        return rows.with_columns(wait=wait).with_columns(
            pl.when(served).then(pl.col("agent", "pool")),
            wrap_up=pl.when(served & pl.col("wrap_up").is_between(0, LONGEST)).then("wrap_up"),
            handle_time=pl.when(served).then(pl.coalesce(talk, ended - arrival - pl.col("wait"))),
        )

    def _reasons(self) -> dict[str, pl.Expr]:
        lengths = pl.col("wait", "handle_time")
        faults = self.faults | {"its outcome is not given, or not clear": pl.col("outcome").is_null()}
        if self.times.stamps.clock in (TimeBase.WALL, TimeBase.UTC):
            faults["its date is before 1971, so it is a placeholder"] = pl.col("arrival") < 365 * DAY
        advice = "check the mapping; across a clock change, pass --timezone"
        faults[f"its wait or handle time comes out negative ({advice})"] = pl.any_horizontal(lengths < 0)
        faults["it lasts for over a week"] = pl.any_horizontal(lengths > LONGEST)
        return self.excluded | faults

    def _identified(self) -> pl.DataFrame:
        """The rows, with what tells repeats and legs from other calls."""
        rows = self.rows
        options = self.options
        cells = self.cells
        # Two like rows with nothing to tell callers apart may well be two calls.
        distinct = pl.any_horizontal(pl.col("source_id", "agent", "caller").is_not_null())
        rows = rows.with_columns(fingerprint=pl.when(distinct).then(self.table.fingerprints()))
        if latest := cells.formula("latest", options.latest or ""):
            by_id = pl.when(pl.col("source_id").is_not_null()).then(pl.col("source_id").hash())
            rows = rows.with_columns(
                fingerprint=pl.coalesce(by_id, "fingerprint"), revision=self.times.of(latest)
            )
        if "replication" in self.formulas:
            rows = rows.with_columns(replication=self._text("replication").cast(pl.UInt16, strict=False))
        if one_call := cells.formula("one_call", options.one_call or ""):
            rows = rows.with_columns(
                call=cells.text("one_call", one_call), joins=cells.holds("joins", options.joins)
            )
        return rows

    def read(self) -> ParsedRecords:
        table = self.table
        reasons = self._reasons()
        identified = self._identified()
        rows, aside = sifted(identified, table.name, reasons)
        notes = self.times.notes(~identified["source_line"].is_in(aside["line"].implode()))
        if 0 < (blank := rows["wait"].filter(rows["outcome"] == "served")).null_count() < len(blank):
            notes.append(
                f"{table.name}: no wait is known for {plural(blank.null_count(), 'answered call')}, so "
                "figures that need one are left out. If a blank means no wait, pass "
                '--column "wait=HEADING or 0".'
            )
        if not self.options.allow_faults:
            no_calls = identified.select(
                pl.col("source_line").filter(pl.any_horizontal(self.excluded.values()))
            )
            lost = aside.filter(~pl.col("line").is_in(no_calls.to_series().implode()))
            refuse_many_faults(table, identified, rows, lost)
        if "call" in rows.columns:
            rows, spare = legs.joined(rows)
            aside = pl.concat([aside, spare])
        mapping = {str(role): self.cells.spelt(formula) for role, formula in self.formulas.items()}
        if spare_columns := unused(table, self.cells.used):
            mapping["(not used)"] = listed(headings_of(table, spare_columns))
        layout = self.options.title or "a table of calls"
        stamps = self.times.stamps
        return ParsedRecords(
            [Source(file=table.name, layout=layout, rows=table.cells.height, mapping=mapping)],
            as_calls(rows).hstack(rows.select(pl.col("^revision$"))),
            aside,
            stamps.clock,
            stamps.offset,
            notes=[*table.notes, *self.options.notes, *self.notes, *notes],
        )
