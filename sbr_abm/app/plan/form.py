"""A form as data: parts, each of which has rows of the same fields. form.vue draws it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import solara

Row = dict[str, Any]
"""What was typed in each field, and an `id` that stays the same when the row is renamed."""
Rows = dict[str, list[Row]]


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    kind: Literal["text", "number", "time", "share", "fixed", "one", "several"] = "text"
    hint: str = ""
    choices: tuple[tuple[str, str], ...] = ()
    """Each value with its words."""
    choices_from: str = ""
    """Or the part whose rows are the choices, by their ids."""


@dataclass(frozen=True)
class FormPart:
    key: str
    fields: tuple[Field, ...]
    title: str = ""
    note: str = ""
    is_list: bool = False
    noun: str = ""
    """What a row is, if the user may add and remove them."""


def one_of(key: str, label: str, choices: dict[str, str]) -> Field:
    return Field(key, label, "one", choices=tuple(choices.items()))


def blank(part: FormPart) -> Rows:
    return {part.key: [{"id": ""} | {f.key: f.choices[0][0] if f.choices else "" for f in part.fields}]}


def filled(rows: Rows, part: FormPart) -> dict[str, str]:
    """The fields that are not blank, of a part that has one row."""
    return {field.key: text for field in part.fields if (text := rows[part.key][0][field.key])}


@solara.component_vue("form.vue", vuetify=False)
def _Form(parts: list[Row], initial: Rows, disabled: bool, event_changed: Callable[[Rows], None]) -> None:
    pass


def Form(
    parts: Sequence[FormPart], rows: Rows, on_rows: Callable[[Rows], None], disabled: bool
) -> solara.Element:
    return _Form(parts=list(map(asdict, parts)), initial=rows, disabled=disabled, event_changed=on_rows)
