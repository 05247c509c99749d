"""Stopping to ask, where a table can be read in two ways."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, get_args

import tomli_w

from analysis.common.errors import InputError, listed, printable
from analysis.common.files import numbered_paths, output_file, refuse_part_of_run
from sbr_abm.importing.options import OPEN, ImportOptions, Role
from sbr_abm.tables.headings import headings_of
from sbr_abm.tables.table import InputTable


class Doubt(NamedTuple):
    key: str
    """A role, or a key at the top of a mapping file."""
    cause: str
    choices: Sequence[str]


def _asked(key: str, doubts: Sequence[Doubt]) -> str:
    comments = [
        f"# {line}"
        for doubt in doubts
        if doubt.key == key
        for line in (doubt.cause, f"Choices: {json.dumps(list(doubt.choices), ensure_ascii=False)[1:-1]}")
    ]
    return "\n".join([*map(printable, comments), f'{key} = "{OPEN}"\n'])


def _draft(table: InputTable, mapping: ImportOptions, doubts: Sequence[Doubt]) -> str:
    """A whole mapping, so that once its questions are answered, nothing is guessed."""
    keys = list(dict.fromkeys(doubt.key for doubt in doubts))
    settings = mapping.model_dump(exclude_defaults=True, exclude={"keep_callers", *keys})
    settings["headings"] = mapping.headings or [cell for cell in table.header.values() if cell]
    columns = {role: text for role, text in settings.pop("columns", {}).items() if role not in keys}
    return "".join(
        [
            f'# Replace each "{OPEN}", check the rest, and import again with --mapping and this file.\n',
            *(_asked(key, doubts) for key in keys if key in ImportOptions.model_fields),
            tomli_w.dumps(settings),
            f"\n# Add any role that is missing. The roles are {', '.join(get_args(Role))}.\n[columns]\n",
            *(_asked(key, doubts) for key in keys if key not in ImportOptions.model_fields),
            tomli_w.dumps(columns),
        ]
    )


def _saved(table: InputTable, draft: str) -> Path | None:
    """In the working folder, under a name that replaces nothing."""
    with suppress(InputError, OSError):
        for path in numbered_paths(Path(), table.path.name.split(".")[0] or "records", ".mapping.toml"):
            if not (path.exists() or path.is_symlink()):
                refuse_part_of_run(path)
                with output_file(path, overwrite=False) as scratch:
                    scratch.write_text(draft, encoding="utf-8")
            if path.is_file() and path.read_text(encoding="utf-8", errors="replace") == draft:
                return path
    return None


def _remedy(doubt: Doubt) -> str:
    choices = listed([choice for choice in doubt.choices if choice], "or") if any(doubt.choices) else ""
    if doubt.key == "time_unit":
        return f"Pass --time-unit with {choices}."
    if doubt.key in ImportOptions.model_fields:
        return f"Set {doubt.key} in the mapping file."
    if choices:
        return f"Pass --column {doubt.key}=HEADING, with {choices}."
    return f"Pass --column {doubt.key}=HEADING."


def question(table: InputTable, mapping: ImportOptions, doubts: Sequence[Doubt]) -> InputError:
    """It shows the mapping so far, and writes that to a file for the user to finish."""
    open_keys = {doubt.key for doubt in doubts}
    settled = [
        f"  {role} = {text}" for role, text in mapping.columns.items() if text and role not in open_keys
    ]
    path = _saved(table, _draft(table, mapping, doubts))
    lines = [
        f"{table.path}: nothing was imported, because the table could be read in more than one way.",
        *(f"- {doubt.cause} {_remedy(doubt)}" for doubt in doubts),
        *(
            ["The mapping so far:", *settled]
            if settled
            else [f"Its headings are {listed(headings_of(table))}."]
        ),
        *([f'Or replace each "{OPEN}" in {path}, and import again with --mapping {path}.'] if path else []),
    ]
    return InputError("\n".join(map(printable, lines)))
