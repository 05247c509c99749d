"""One name for each agent: Asterisk logs logins under a member's interface, and calls under their name."""

import polars as pl

from analysis.common.errors import listed
from sbr_abm.importing.queue_logins import ANSWERS, JOINS, LEAVES, LOGINS, LOGOFFS
from sbr_abm.importing.queue_visits import RINGS
from sbr_abm.importing.staff import spellings
from sbr_abm.tables.headings import masked
from sbr_abm.tables.table import folded

_EXTENSION = r"^(?:\w+/)?([^@/|]+?)(?:-[0-9a-f]{8})?(?:[@/|]|$)"
"""It is 101 in Local/101@agents/n, PJSIP/101-0000002a and 101@default."""
_AGENT = pl.col("agent")
_EVENT = pl.col("event")


def _logged_with(lines: pl.DataFrame, *events: str) -> set[str]:
    return set(lines.select(_AGENT.filter(_EVENT.is_in(events)).unique())["agent"])


def _unrung_interfaces(lines: pl.DataFrame) -> list[str]:
    members = _logged_with(lines, "ADDMEMBER", "REMOVEMEMBER") - _logged_with(lines, *ANSWERS, *RINGS)
    return sorted(name for name in members if "/" in name)


def _by_extension(lines: pl.DataFrame) -> pl.DataFrame:
    """An interface is the agent whose login at its extension is nearest in time, or the one named for it."""
    if not (interfaces := _unrung_interfaces(lines)):
        return lines
    extension = _AGENT.str.extract(_EXTENSION)
    # When a phone changes hands within one second, leaving goes with leaving and joining with joining.
    time = pl.col("time") + 0.25 * _EVENT.is_in(JOINS)
    logins = lines.filter(_EVENT.is_in(LOGINS + LOGOFFS)).select(
        time, name="agent", extension=pl.col("data").str.extract(_EXTENSION)
    )
    # Someone with logins of their own is another member, whatever their extension.
    unadded = _logged_with(lines, *ANSWERS) - _logged_with(lines, "ADDMEMBER", "REMOVEMEMBER")
    namesakes = pl.DataFrame({"agent": list(unadded)}, {"agent": pl.String}).select(
        namesake="agent", extension=extension
    )
    found = (
        lines.with_row_index("row")
        .filter(_AGENT.is_in(interfaces))
        .select("row", time, "agent", extension=extension)
        .sort("time")
        .join_asof(logins.sort("time"), on="time", by="extension", strategy="nearest", check_sortedness=False)
        .join(namesakes.unique("extension", keep="none"), "extension", "left")
        .select("row", agent=pl.coalesce("name", "namesake", "agent"))
    )
    return lines.with_row_index("row").update(found, on="row").sort("row").drop("row")


def with_aliases(lines: pl.DataFrame, aliases: dict[str, str]) -> tuple[pl.DataFrame, list[str]]:
    """The lines with each agent under one name, and a warning about aliases that the log lacks."""
    wanted = {folded(alias): name for alias, name in aliases.items()}
    logged = {name: folded(name) for name in lines["agent"].unique()}
    lines = lines.with_columns(
        _AGENT.replace({name: wanted[key] for name, key in logged.items() if key in wanted})
    )
    lines = lines.with_columns(_AGENT.replace(spellings(lines["agent"])))
    absent = [masked(alias) for alias in aliases if folded(alias) not in logged.values()]
    notes = [f"The log has no agent for these aliases: {listed(absent)}."] if absent else []
    return _by_extension(lines), notes


def unmatched(lines: pl.DataFrame) -> tuple[list[str], list[str]]:
    """Interfaces that only log in and names that never do, if there are both, and a warning about them.

    They are probably the same people, so neither's time on duty can be told.
    """
    interfaces = _unrung_interfaces(lines)
    unadded = _logged_with(lines, *ANSWERS) - _logged_with(lines, *JOINS, *LEAVES)
    names = sorted(name for name in unadded if "/" not in name)
    if not (interfaces and names):
        return [], []
    return interfaces + names, [
        f"The log has logins but no calls for {listed(map(masked, interfaces))}, and calls but no logins for "
        f"{listed(map(masked, names))}, so their logins and pauses are not used. If they are the same "
        'people, write "INTERFACE" = "NAME" for each under [aliases] in a --mapping file.'
    ]
