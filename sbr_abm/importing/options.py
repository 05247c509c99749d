"""The language of layouts and mapping files, in which flags are also expressed."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import polars as pl
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from analysis.common.dates import parse_zone
from analysis.common.errors import InputError, quoted
from sbr_abm.scenario import limits
from sbr_abm.scenario.loading import read_toml
from sbr_abm.scenario.messages import explained
from sbr_abm.tables.options import TableOptions, Unit

Role = Literal[
    "id",
    "date",
    "arrival",
    "answered_at",
    "ended_at",
    "wait",
    "abandon_wait",
    "handle_time",
    "wrap_up",
    "outcome",
    "answered",
    "abandoned",
    "class",
    "agent",
    "pool",
    "caller",
    "direction",
    "replication",
]
Meaning = Literal["served", "abandoned", "blocked", "exited", "unfinished", "skip"]
OPEN = "?"
"""In a mapping file that `import` wrote: a question that the user has yet to answer."""


def _as_words(value: object) -> object:
    words = value if isinstance(value, list) else [value]
    return [str(word) if isinstance(word, int) else word for word in words]


def _pattern(text: str) -> str:
    try:
        pl.Series([""]).str.contains(text)
    except pl.exceptions.PolarsError:
        raise ValueError(
            f"{quoted(text)} is not a regular expression that can be used. Simplify it."
        ) from None
    return text


def _few(parts: object) -> object:
    if isinstance(parts, list | dict) and len(parts) > limits.RULES:
        raise ValueError(
            f"{len(parts):,} of them is past the limit of {limits.RULES}. Combine those that are alike."
        )
    return parts


Words = Annotated[list[str], BeforeValidator(_as_words)]
Pattern = Annotated[str, AfterValidator(_pattern)]
Patterns = Annotated[list[Pattern], BeforeValidator(_few), BeforeValidator(_as_words)]
Condition = Annotated[dict[str, Words], BeforeValidator(_few)]
"""By heading, the words of which the cell must be one."""


class Rule(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    when: Condition = Field(default_factory=dict)
    unless: Condition = Field(default_factory=dict)
    set_aside: str | None = None
    outcome: Literal["served", "abandoned", "blocked", "exited", "unfinished"] | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.when or self.unless) or (not self.set_aside) == (not self.outcome):
            raise ValueError('a rule needs "when" or "unless", and either "set_aside" or "outcome".')
        return self


class ImportOptions(TableOptions):
    """docs/layouts.md describes each key."""

    title: str | None = None
    headings: Words = Field(default_factory=list)
    """Those by which a layout is recognised. With any, the mapping is whole, and nothing is guessed."""
    header: Words = Field(default_factory=list)
    first_line: Pattern | None = None
    notes: Words = Field(default_factory=list)
    columns: dict[Role, str] = Field(default_factory=dict)
    """An empty formula means that there is no such column."""
    units: dict[str, Unit] = Field(default_factory=dict)
    patterns: dict[Role, Patterns] = Field(default_factory=dict)
    outcomes: dict[str, Meaning] = Field(default_factory=dict)
    blanks: Words = Field(default_factory=list)
    inbound: Words = Field(default_factory=list)
    rules: Annotated[list[Rule], BeforeValidator(_few)] = Field(default_factory=list)
    one_call: str | None = None
    joins: Condition = Field(default_factory=dict)
    latest: str | None = None
    aliases: dict[str, str] = Field(default_factory=dict)
    timezone: Annotated[str, AfterValidator(parse_zone)] | None = None
    time_unit: Unit | None = None
    keep_callers: bool = False
    allow_faults: bool = False

    def how_to_set(self, option: str, value: str) -> str:
        return f"pass --{option.replace('_', '-')} {value}"

    def over(self, layout: "ImportOptions") -> "ImportOptions":
        """The layout, with whatever these options say in its place. Their rules come before its own."""
        changes = {key: getattr(self, key) for key in self.model_fields_set}
        for key, value in changes.items():
            if isinstance(value, dict):
                changes[key] = getattr(layout, key) | value
            elif key in ("rules", "blanks"):
                changes[key] = value + getattr(layout, key)
        return layout.model_copy(update=changes)


def import_options(mapping: str | PathLike[str] | None, flags: Mapping[str, Any]) -> ImportOptions:
    """Flags replace what the mapping file says."""
    path = Path(mapping or "import")
    document = read_toml(path)[0] if mapping else {}
    for key, value in flags.items():
        if value and isinstance(value, Mapping) and isinstance(document.get(key), dict):
            document[key] |= value
        elif value:
            document[key] = value
    columns = document["columns"] if isinstance(document.get("columns"), dict) else {}
    for key, value in [*document.items(), *columns.items()]:
        if value == OPEN:
            raise InputError(
                f'{path}: {key} is still "{OPEN}". Replace that with one of the choices above it.'
            )
    try:
        return ImportOptions.model_validate(document)
    except ValidationError as error:
        raise explained(error, str(path), {"": ImportOptions, "rules": Rule}) from None
