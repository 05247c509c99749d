"""A page of tables, each with a chart."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from analysis.common.files import output_file
from analysis.figures.wording import WordTable
from analysis.pages.charts.style import Chart, inline, styled
from analysis.pages.page import render


class Section(NamedTuple):
    table: WordTable
    chart: Chart | None
    notes: Sequence[str] = ()
    is_folded: bool = False
    """Whether the table is hidden until it is asked for."""
    has_total: bool = False


class Headline(NamedTuple):
    text: str
    is_good: bool
    warnings: Sequence[str]


def write_study(
    path: Path,
    title: str,
    notes: list[str],
    sections: Sequence[Section | tuple[WordTable, Chart | None]],
    headline: Headline | None = None,
) -> None:
    whole = [Section(*section) for section in sections]
    drawn = [(each, None if each.chart is None else inline(styled(each.chart))) for each in whole]
    page = render("study.html", mark="sbr-abm", title=title, notes=notes, sections=drawn, headline=headline)
    with output_file(path, overwrite=True) as draft:
        draft.write_text(page, "utf-8")
