"""The small controls that the page's parts share."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import solara

from analysis.common.errors import printable
from sbr_abm.app.context import Text

Value = TypeVar("Value")
LOOK = {"density": "compact", "variant": "outlined", "hide_details": True, "class_": "explore-field"}
MOST_UNSEARCHED = 12
"""In a longer list, typing narrows the choice."""


def Choice(
    label: str,
    options: Mapping[Value, str],
    value: Value | None,
    on_value: Callable[[Any], None],
    clearable: bool = False,
) -> solara.Element:
    """One of some values, each with its words. Clearing it gives None, which stands for all."""
    items = [{"value": option, "title": printable(words)} for option, words in options.items()]
    field = solara.v.Autocomplete if clearable and len(items) > MOST_UNSEARCHED else solara.v.Select
    return field(
        label=label,
        items=items,
        v_model=value,
        on_v_model=on_value,
        clearable=clearable,
        placeholder="all",
        persistent_placeholder=True,
        **LOOK,
    )


@solara.component_vue("entry.vue")
def Entry(label: str, text: str, event_enter: Callable[[str], None], example: str = "") -> None:
    """Text that takes effect on Enter, or on leaving the field.

    It comes with the event, since a widget's value can arrive after the key that entered it.
    """


def Pager(skip: int, size: int, total: int, on_skip: Callable[[int], None]) -> None:
    if total > size:
        with solara.Div(classes=["sbr-row", "justify-end"]):
            Text(f"{skip + 1:,} to {min(total, skip + size):,} of {total:,}", "sbr-quiet")
            solara.Button("Previous", lambda: on_skip(skip - size), disabled=not skip, text=True)
            solara.Button("Next", lambda: on_skip(skip + size), disabled=skip + size >= total, text=True)


def use_skip(*of: object) -> tuple[int, Callable[[int], None]]:
    """How many rows are paged past. It is 0 again whenever what is listed changes."""
    (owner, skip), remember = solara.use_state((of, 0))
    return skip if owner == of else 0, lambda rows: remember((of, rows))
