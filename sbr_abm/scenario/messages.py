"""Pydantic's complaints, reworded as place, cause and remedy."""

import re
from collections.abc import Mapping, Sequence

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from analysis.common.errors import InputError, no_such, quoted
from sbr_abm.scenario.profiles import Distribution
from sbr_abm.scenario.working import Break, StartRange

MOST_SHOWN = 8
EXPECTED = {
    "string_type": "text in quotes",
    "tuple_type": 'a list, such as ["a", "b"], or [[tables]]',
    "model_type": "a table of keys and values",
    "dict_type": "a table of names and values",
    "mapping_type": "a table of names and values",
}


def _place(location: tuple[int | str, ...]) -> str:
    parts = [f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location]
    # Pydantic marks a dictionary's keys with "[key]"; the tags of our unions are in brackets too.
    return "".join(part for part in parts if not part.startswith(".[")).lstrip(".")


def _unknown_key(location: tuple[int | str, ...], sections: Mapping[str, type[BaseModel]]) -> str:
    key = str(location[-1])
    section = sections[str(location[0]) if len(location) > 1 else ""]
    if location[0] == "classes" and len(location) > 3:
        section = Distribution
    if location[0] == "shifts" and len(location) > 3:
        section = Break if location[2] == "breaks" else StartRange
    if section is not sections[""] and key in sections[""].model_fields and key not in section.model_fields:
        return f"{quoted(key)} does not belong here. Move it to the top, above the first [table]."
    return no_such("key", key, [field.alias or name for name, field in section.model_fields.items()])


def _cause(error: ErrorDetails, sections: Mapping[str, type[BaseModel]]) -> str:
    kind = error["type"]
    context = error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return _unknown_key(error["loc"], sections)
    if kind == "missing":
        return "it is missing. Add it."
    if kind == "literal_error":
        return no_such("choice", error["input"], re.findall(r"'([^']*)'", context["expected"]))
    return f"cannot use {quoted(error['input'])}. " + (
        f"Write {EXPECTED[kind]}." if kind in EXPECTED else f"{error['msg']}."
    )


class FaultsError(InputError):
    """With each fault's place and cause kept apart."""

    faults: Sequence[tuple[str, str]] = ()


def explained(error: ValidationError, source: str, sections: Mapping[str, type[BaseModel]]) -> FaultsError:
    """One line for each fault. `sections` gives the model of each top-level key, and of "" for the top."""
    found = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    faults = [(_place(fault["loc"]), _cause(fault, sections)) for fault in found[:MOST_SHOWN]]
    lines = [f"{source}: {place}: {cause}" for place, cause in faults]
    if len(found) > MOST_SHOWN:
        lines.append(f"{source}: there are {len(found) - MOST_SHOWN:,} more faults.")
    explanation = FaultsError("\n".join(lines))
    explanation.faults = faults
    return explanation
