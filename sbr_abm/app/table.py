"""A table in the app. table.vue draws it."""

from collections.abc import Callable, Sequence
from typing import Any

import solara

from analysis.common.errors import printable
from analysis.common.table import Table


@solara.component_vue("table.vue")
def _Cells(
    headings: list[str],
    rows: list[list[str]],
    text_columns: int,
    sort_keys: Sequence[str] = (),
    sort: str = "",
    ids: Sequence[Any] = (),
    chosen: int | None = None,
    event_order: Callable[[str], None] | None = None,
    event_pick: Callable[[Any], None] | None = None,
) -> None: ...


def ShownTable(table: Table, **controls: Any) -> solara.Element:
    """With `sort_keys`, a click on a heading orders the rows. With `ids`, a click on a row picks it."""
    rows = [list(map(printable, row)) for row in table.words()]
    return _Cells(headings=table.names, rows=rows, text_columns=table.text_columns, **controls)
