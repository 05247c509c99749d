"""A schedule beside the alternatives."""

from sbr_abm.cli.terminal import say, table, warn
from sbr_abm.cli.views.optimized import show_day_targets
from sbr_abm.delivering.shifts import people_grid, shift_table
from sbr_abm.delivering.table import Table
from sbr_abm.delivering.totals import comparison, totals_by_day
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

MOST_ROWS = 80
"""A longer list is for the workbook."""


def _show(listing: Table) -> None:
    if len(listing.rows) > MOST_ROWS:
        say(f"{listing.title}: {len(listing.rows):,} rows. To see them, use --out FILE.xlsx.\n")
    elif listing.rows:
        table(*listing.words())
        for note in listing.notes:
            say(f"{note}\n")


def show_schedule(found: Schedule, scenario: Scenario) -> None:
    say(f"{found.name}, with policy {found.policy}\n", "bold")
    _show(shift_table(found, scenario))
    if found.people:
        _show(people_grid(found, scenario))
    _show(totals_by_day(found, scenario))
    _show(comparison(found))
    show_day_targets(found, "confirmed" if found.confirmed else "best so far")
    warn(found.warnings)
    say(found.note, "green" if found.confirmed else "bold red")
    if found.files:
        say(f"Wrote {', '.join(found.files)}.")
