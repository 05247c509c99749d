"""State-space collapse: each queue, or each pool's idle servers, against its share of the total."""

from dataclasses import dataclass

import altair as alt
import polars as pl

from analysis.figures.results import Share
from analysis.figures.wording import number
from analysis.pages.charts.style import DASHES, GREY, INK, Chart, chart, panels, title
from analysis.pages.charts.timelines import time_axis
from analysis.pages.page import colour
from analysis.pages.report_data import ReportData

MOST_MARKS = 350
COUNT_AXIS = alt.Axis(tickMinStep=1, tickCount=4, format=",d")


def _up_to(*counts: float) -> alt.Scale:
    """Too short an axis would have ticks between the whole numbers."""
    return alt.Scale(domain=[0, max([4, *counts])])


@dataclass(frozen=True)
class Side:
    """The queues, or the idle servers."""

    data: ReportData
    kind: str

    @property
    def shares(self) -> dict[str, Share]:
        found = self.data.results.diagnostics
        return found.queue_ratios if self.kind == "queue" else found.idle_ratios

    @property
    def names(self) -> list[str]:
        return self.data.classes if self.kind == "queue" else self.data.pools

    @property
    def word(self) -> str:
        return "waiting" if self.kind == "queue" else "idle"

    def planned(self, name: str) -> float | None:
        return self.shares[name].planned if self.kind in self.data.centre.ratios_used else None

    def ratio(self, name: str) -> float:
        planned = self.planned(name)
        return self.shares[name].realised.value or 0.0 if planned is None else planned

    def colour(self, name: str) -> str:
        return colour(list(self.shares).index(name)) if self.kind == "queue" else GREY

    def counts(self, states: pl.DataFrame, name: str) -> pl.DataFrame:
        total = pl.sum_horizontal(f"{self.kind}:{each}" for each in self.shares)
        return states.select("time", own=f"{self.kind}:{name}", total=total)

    def scatter(self) -> Chart:
        return panels(
            [self._against_total(name) for name in self.names], 2 if len(self.names) in (2, 4) else 3, 170
        )

    def paths(self) -> Chart:
        return panels([self._path(name) for name in self.names], 1 if len(self.names) < 4 else 2, 80)

    def _against_total(self, name: str) -> Chart:
        seen = self.counts(self.data.states, name).filter(pl.col("total") > 0)
        marks = seen.group_by("total", "own").len().sort("total", "own")
        marks = marks.gather_every(marks.height // MOST_MARKS + 1)
        most = max(seen["total"], default=1)
        share = self.shares[name]
        x = alt.X("total:Q", title=f"{self.word} in all", axis=COUNT_AXIS, scale=_up_to(most))
        height = _up_to(most * self.ratio(name), *seen["own"])
        y = alt.Y("own:Q", title=f"{self.word} here", axis=COUNT_AXIS, scale=height)
        size = alt.Size("len:Q", legend=None, scale=alt.Scale(range=[12, 130]))
        line = chart([{"total": total, "own": total * self.ratio(name)} for total in (0, most)])
        planned = "" if self.planned(name) is None else f"planned {number(share.planned)}, "
        return alt.layer(
            chart(marks).mark_circle(color=self.colour(name), opacity=0.55).encode(x, y, size),
            line.mark_line(color=INK, strokeDash=DASHES, strokeWidth=1.5).encode(x, y),
        ).properties(title=title(name, f"{planned}realised {number(share.realised.value)}"))

    def _path(self, name: str) -> Chart:
        path = self.counts(self.data.path, name).with_columns(share=pl.col("total") * self.ratio(name))
        start = path["time"][0]
        x = time_axis(self.data.centre, start, path["time"][-1], 10 if len(self.names) < 4 else 5)
        base = chart(path.with_columns(pl.col("time") - start).drop("total")).encode(x)
        return alt.layer(
            base.mark_area(color=self.colour(name), opacity=0.55, interpolate="step-after").encode(
                alt.Y("own:Q", title=self.word, axis=COUNT_AXIS, scale=_up_to(*path["own"], *path["share"]))
            ),
            base.mark_line(color=INK, strokeWidth=0.9, interpolate="step-after").encode(y="share:Q"),
        ).properties(title=title(name))
