"""The settings that settle what a table leaves ambiguous."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class TableOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None

    def how_to_set(self, option: str, value: str) -> str:
        return f'set {option} = "{value}" under [table] in the scenario'
