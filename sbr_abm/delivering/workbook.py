"""A plan or a schedule as a workbook."""

from pathlib import Path
from typing import Any

from analysis.common.calendar import Calendar
from analysis.common.exporting import fill_sheet, new_workbook
from analysis.common.files import output_file
from analysis.common.table import Table
from analysis.pages.page import colour
from sbr_abm.delivering.intervals import DAY, FROM, LOAD, STAFF, interval_table, pool_heading
from sbr_abm.delivering.routing import routing_tables
from sbr_abm.delivering.sheet import BAD, DARK, GOOD, GREY, INK, RULE, PrintedSheet, widths_of
from sbr_abm.delivering.shifts import OFF, break_table, people_grid, shift_table
from sbr_abm.delivering.summary import summary_tables
from sbr_abm.delivering.view import PlanView
from sbr_abm.planning.plans import DayPlan
from sbr_abm.planning.tables import staffing_table
from sbr_abm.scenario.model import Scenario

PAGE_WIDTH = 100
"""In characters: the least for a sheet that has paragraphs."""
CHARACTER = 7  # Pixels wide.
ROW = 20  # Pixels high.
WALL_ROW = 21
"""In points: a person's row is easy to follow on a wall."""
CHART_ROWS = 17
MOST_POOLS = 12
MOST_LABELS = 14


def _page_widths(tables: list[Table]) -> list[int]:
    widths = widths_of(tables)
    return [*widths, max(1, PAGE_WIDTH - sum(widths))]


def _chart(book: Any, intervals: Table, plan: DayPlan, calendar: Calendar) -> Any:
    """Of the cells in the sheet of intervals, so that it follows any change to them."""
    place = intervals.names.index
    count = intervals.height

    def series(column: str, **look: Any) -> dict[str, Any]:
        # Times with no dates would not tell the days apart.
        labels = place(DAY if calendar.day_count > 1 and not calendar.dates_fit_a_spreadsheet else FROM)
        return look | {
            "name": [intervals.title, 0, place(column)],
            "categories": [intervals.title, 1, labels, count, labels],
            "values": [intervals.title, 1, place(column), count, place(column)],
        }

    staff = book.add_chart({"type": "column", "subtype": "stacked"})
    load = book.add_chart({"type": "line"})
    for j, column in enumerate(
        map(pool_heading, plan.sizes) if 1 < len(plan.sizes) <= MOST_POOLS else [STAFF]
    ):
        staff.add_series(series(column, gap=0, fill={"color": colour(j), "transparency": 35}))
    load.add_series(series(LOAD, line={"color": INK, "width": 1.5}))
    staff.combine(load)
    font = {"color": GREY, "size": 9, "bold": False}
    step = -(-count // MOST_LABELS)
    staff.set_x_axis(
        {
            "text_axis": True,
            "num_format": "ddd d hh:mm"
            if calendar.day_count > 1 and calendar.dates_fit_a_spreadsheet
            else "hh:mm",
            "num_font": font,
            "interval_unit": step,
            "interval_tick": step,
            "line": {"color": RULE},
        }
    )
    grid = {"visible": True, "line": {"color": RULE}}
    staff.set_y_axis(
        {
            "name": "People",
            "name_font": font,
            "num_font": font,
            "major_gridlines": grid,
            "line": {"none": True},
        }
    )
    staff.set_legend({"position": "top", "font": font})
    staff.set_title({"none": True})
    staff.set_chartarea({"border": {"none": True}})
    return staff


def _summary(
    book: Any, view: PlanView, tables: list[Table], chart: Any | None, listings: list[Table]
) -> None:
    sheet = PrintedSheet(book, "Summary", _page_widths(tables), view.title)
    sheet.cells.activate()
    sheet.cells.set_portrait()
    sheet.paragraph(view.title, 2.2, bold=True, font_size=18, font_color=DARK)
    sheet.paragraph(
        view.verdict, 1.7, bold=True, font_size=12, indent=1, **(GOOD if view.is_settled else BAD)
    )
    sheet.paragraph(view.note, 1.3, font_color=GREY, font_size=10)
    for warning in view.plan.warnings:
        sheet.paragraph(f"Warning: {warning}", font_color=BAD["font_color"])
    for table in tables[:1]:
        sheet.section(table)
    if chart:
        sheet.heading("Staff over demand")
        chart.set_size({"width": CHARACTER * sum(sheet.widths), "height": ROW * CHART_ROWS})
        sheet.cells.insert_chart(
            sheet.row, 0, chart, {"description": "Staff on the phones, and the offered load"}
        )
        sheet.row += CHART_ROWS
    for table in tables[1:]:
        sheet.section(table)
    notes = [f"{table.title}: {' '.join(table.notes)}" for table in listings if table.notes]
    if any(column.floor for table in listings for column in table.columns):
        notes.append("A shaded service level is below its target.")
    if notes:
        sheet.heading("About the other sheets")
        for note in notes:
            sheet.paragraph(note, font_color=GREY, font_size=10)


def _listing(book: Any, table: Table, title: str) -> PrintedSheet:
    sheet = PrintedSheet(book, table.title, widths_of([table]), title)
    sheet.listing(table, min(2, table.text_columns))
    return sheet


def _people(book: Any, table: Table, title: str) -> None:
    off = {"type": "cell", "criteria": "==", "value": f'"{OFF}"'}
    look = book.add_format({"font_color": GREY, "bg_color": RULE})
    cells = _listing(book, table, title).cells
    cells.set_landscape()
    for row in range(table.height):
        cells.set_row(row + 1, WALL_ROW)
    cells.conditional_format(1, 2, table.height, len(table.columns) - 1, off | {"format": look})


def _routing(book: Any, tables: list[Table], title: str) -> None:
    sheet = PrintedSheet(book, "Routing", _page_widths(tables), title)
    for table in tables:
        sheet.section(table)


def save_workbook(view: PlanView, scenario: Scenario, path: Path) -> None:
    routing = routing_tables(view, scenario)
    tables = [interval_table(view, view.day, scenario)] if view.day else []
    grid = None
    if schedule := view.schedule:
        grid = people_grid(schedule, scenario)
        tables += [shift_table(schedule, scenario), grid, break_table(schedule, scenario)]
    listings = [table for table in tables if table.height]
    # Ratios that change by interval are too many to share a sheet.
    is_by_interval = any(column.kind == "time" for column in routing[-1].columns)
    ratios = [routing.pop()] if is_by_interval else []
    with output_file(path, overwrite=True) as draft, new_workbook(draft, in_order=False) as book:
        book.set_properties({"title": view.title})
        if not view.schedule:
            # Programs read the first sheet, and people the one that opens.
            fill_sheet(book, staffing_table(view.plan)).hide()
        chart = (
            _chart(book, tables[0], view.day, Calendar(scenario)) if view.day and tables[0].height else None
        )
        _summary(book, view, summary_tables(view, scenario), chart, [*listings, *ratios])
        for table in listings:
            write = _people if table is grid else _listing
            write(book, table, view.title)
        _routing(book, routing, view.title)
        for table in ratios:
            _listing(book, table, view.title)
