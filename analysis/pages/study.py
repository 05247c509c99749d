"""A page of tables, each with a chart."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from analysis.common.files import output_file
from analysis.common.table import Table
from analysis.pages.charts.style import Chart, inline, styled
from analysis.pages.page import render


class Exhibit(NamedTuple):
    table: Table
    chart: Chart | None = None
    is_folded: bool = False
    """Whether the table is hidden until it is asked for."""


class Headline(NamedTuple):
    text: str
    is_good: bool
    warnings: Sequence[str]


def write_study(
    path: Path, title: str, notes: list[str], exhibits: Sequence[Exhibit], headline: Headline | None = None
) -> None:
    drawn = [(each, None if each.chart is None else inline(styled(each.chart))) for each in exhibits]
    page = render("study.html", mark="sbr-abm", title=title, notes=notes, exhibits=drawn, headline=headline)
    with output_file(path, overwrite=True) as draft:
        draft.write_text(page, "utf-8")
