"""How a file was read, for the user to check."""

import altair as alt
import numpy as np
import solara

from analysis.common.table import Table
from analysis.figures.wording import plural
from analysis.pages.charts.demand import steps
from analysis.pages.charts.style import MOST_PANELS, colours, inline, styled
from sbr_abm.app.context import Markup, Text, address
from sbr_abm.app.plan.reading import FileReading
from sbr_abm.app.table import ShownTable
from sbr_abm.scenario.intervals import interval_lengths
from sbr_abm.scenario.layout import as_logged
from sbr_abm.scenario.list_tables import length_words
from sbr_abm.scenario.model import Scenario, expected_customers
from sbr_abm.scenario.varying import explicit

CHART_SIZE = {"width": 640, "height": 230}
NOT_TRUSTED = (
    "A simulation of the recorded days is far from these records, so take any plan as a rough guide."
)


def _calls_chart(scenario: Scenario) -> str:
    """Stacked by class."""
    lengths = interval_lengths(scenario)
    covered = np.divide(lengths, max(lengths))  # The horizon may cut the last interval short.
    calls = {n: covered * explicit(c.calls).counts_over(len(lengths)) for n, c in scenario.classes.items()}
    if len(calls) > MOST_PANELS:
        calls = {"all classes": np.sum(list(calls.values()), axis=0)}
    edges = [*np.cumsum([0, *lengths[:-1]]).tolist(), scenario.horizon]
    series = {name: own.tolist() for name, own in calls.items()}
    drawn = steps(as_logged(scenario), edges, series, most_ticks=8).mark_area(
        interpolate="step-after", opacity=0.75
    )
    y = alt.Y("value:Q", title="calls in an interval")
    return inline(styled(drawn.encode(y, color=colours(calls), order="order:Q").properties(**CHART_SIZE)))


@solara.component
def Preview(reading: FileReading) -> None:
    scenario = reading.preview
    drawn = solara.use_memo(lambda: _calls_chart(scenario), [id(reading)])
    count = len(interval_lengths(scenario))
    length = length_words(scenario.interval or scenario.horizon)
    with solara.Div(classes=["sbr-stack"]):
        Text(
            f"{expected_customers(scenario):,.0f} calls in {plural(count, 'interval')} of {length}",
            "sbr-figure",
        )
        Text(reading.account, "sbr-quiet")
        with solara.Div(classes=["sbr-preview"]):
            Markup(drawn)
            with solara.Div(classes=["sbr-stack"]):
                totals = {name: c.arrival_rate * scenario.horizon for name, c in scenario.classes.items()}
                ShownTable(Table.of_rows("Calls", {"Class": "text", "Calls": "count"}, totals.items()))
                ShownTable(
                    Table.of_rows("Columns", {"Read as": "text", "Column": "text"}, reading.columns.items())
                )
        if not reading.is_trusted:
            Text(NOT_TRUSTED, "sbr-problem")
        if reading.warnings:
            items = [Text(warning, tag="li") for warning in reading.warnings]
            solara.v.Html(tag="ul", class_="sbr-warning", children=items)
        if reading.run:
            solara.Link(
                address("run", reading.run.as_posix()), children=["See these calls on the Explore page →"]
            )
