"""An opened run: its intervals, customers, stories and replays, without another pass over the log."""

from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from analysis.common.errors import InputError
from analysis.common.progress import Progress
from analysis.explaining.explain import story_of
from analysis.explaining.story import Story
from analysis.figures.customer_table import Filters, sort_keys
from analysis.figures.grid import Grid
from analysis.figures.interval_table import interval_rows
from analysis.figures.run_index import RunIndex
from analysis.figures.scan import Breakdown, scan
from analysis.figures.terms import USUAL_THRESHOLD, on_terms
from analysis.log.clock import Clock
from analysis.log.folder import RunFolder, RunPath
from analysis.pages.replay import replay_page, span_around
from analysis.pages.report_data import interval_length

LONGEST_NUMBER = 18
"""Digits that are sure to fit a customer's number."""


class CustomerPage(NamedTuple):
    rows: pl.DataFrame
    total: int
    """Of those who pass the filters, on this page or any other."""


class OpenedRun:
    def __init__(self, run: RunPath, progress: Progress | None = None) -> None:
        self.folder = folder = RunFolder(run)
        self.replications = folder.replications()
        centre = folder.centre
        self.clock = Clock(centre)
        self.nouns = centre.nouns
        self.index = RunIndex(centre)
        if all(c.answer_within is None for c in centre.classes.values()):
            centre = on_terms(centre, answer_within=USUAL_THRESHOLD)
        self.centre = centre
        """With the usual threshold where the run has none, as in the report."""
        grid = Grid.on_clock(centre, interval_length(centre))
        [sums], _ = scan(folder, Breakdown(centre, grid, pooled=True), also=self.index.add, progress=progress)
        self.intervals = interval_rows(sums, centre, grid, len(self.replications))
        self.mean_call = float(sums["busy_time"].sum() / max(1, sums["served"].sum()))
        """With its wrap-up."""

    @cached_property
    def servers(self) -> dict[int, str]:
        """The names of those who served anybody."""
        numbers = self.index.customers.select("server").drop_nulls().unique().collect(engine="streaming")
        return {number: self.centre.agents.get(number, str(number)) for number in numbers["server"].sort()}

    def customers(
        self,
        filters: Filters,
        *,
        replication: int | None = None,
        sort: str | None = None,
        skip: int = 0,
        limit: int,
    ) -> CustomerPage:
        """Some rows of what `analysis.customers` gives."""
        return self._found(filters.condition(self.folder), replication, sort, skip, limit)

    def search(
        self, text: str, *, replication: int | None = None, sort: str | None = None, skip: int = 0, limit: int
    ) -> CustomerPage:
        """Those with this call id or, if nobody has it, with this number."""
        found = self.customers(
            Filters(source_id=text), replication=replication, sort=sort, skip=skip, limit=limit
        )
        if found.total or not text.isdecimal() or len(text) > LONGEST_NUMBER:
            return found
        return self._found(pl.col("customer") == int(text), replication, sort, skip, limit)

    def _found(
        self, wanted: pl.Expr, replication: int | None, sort: str | None, skip: int, limit: int
    ) -> CustomerPage:
        rows = self.index.customers.filter(wanted)
        if replication is not None:
            rows = rows.filter(replication=self.folder.one_replication(replication))
        keys = sort_keys(sort, rows.collect_schema().names())
        # Only the keys of all who pass are read, and the other columns for the few who are shown.
        best = rows.select(*keys).bottom_k(skip + limit, by=list(keys), reverse=list(keys.values()))
        total, best_keys = (query.collect(engine="streaming") for query in (rows.select(pl.len()), best))
        shown = best_keys.sort(list(keys), descending=list(keys.values()), nulls_last=True)[skip:]
        who = shown.select("replication", "customer")
        near = self.index.customers.filter(pl.col(key).is_in(who[key].implode()) for key in who.columns)
        return CustomerPage(who.join(near.collect(), on=who.columns, maintain_order="left"), total.item())

    def life(self, replication: int, customer: int) -> dict[str, Any]:
        rows = self.index.customers.filter(replication=replication, customer=customer).collect()
        if rows.is_empty():
            raise InputError(
                f"{self.folder.path}: there is no {self.nouns.customer} {customer}. Choose one from the list."
            )
        return rows.row(0, named=True)

    def story(self, replication: int, customer: int) -> Story:
        arrival = self.life(replication, customer)["arrival"]
        return story_of(self.folder, replication, customer, self.index.bookmark(replication, arrival))

    def replay(self, replication: int, customer: int) -> str:
        """The HTML of a replay of this customer's wait."""
        life = self.life(replication, customer)
        first, last = span_around(self.folder, replication, life["arrival"], life["wait"] or 0.0)
        bookmark = self.index.bookmark(replication, first)
        return replay_page(self.folder, replication, first, last, bookmark=bookmark, chosen=customer)
