"""A schedule beside the alternatives."""

from sbr_abm.cli.terminal import say, show
from sbr_abm.cli.views.optimized import show_ending
from sbr_abm.delivering.alternatives import cost_table, searched_targets
from sbr_abm.delivering.shifts import people_grid, shift_table
from sbr_abm.delivering.totals import totals_by_day
from sbr_abm.delivering.view import PlanView
from sbr_abm.scenario.model import Scenario
from sbr_abm.scheduling.scheduled import Schedule

MOST_ROWS = 80
"""A longer list is for the workbook."""


def show_schedule(found: Schedule, scenario: Scenario) -> None:
    view = PlanView(found)
    say(f"{found.name}, with policy {found.policy}\n", "bold")
    for listing in (
        shift_table(found, scenario),
        people_grid(found, scenario),
        totals_by_day(view, found, scenario),
    ):
        if listing.height > MOST_ROWS:
            say(f"{listing.title}: {listing.height:,} rows. To see them, use --out FILE.xlsx.\n")
        else:
            show(listing)
    show(cost_table(view), *searched_targets(view))
    show_ending(found)
