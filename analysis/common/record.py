"""The base of every result that a command can print as JSON."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return self.model_dump(mode="json", by_alias=True)


Wider = TypeVar("Wider", bound=Record)


def extended(kind: type[Wider], *parts: Record, **more: Any) -> Wider:
    """A record with the fields of these parts, and `more`. A later value replaces an earlier one."""
    return kind(**{name: value for part in parts for name, value in part} | more)
