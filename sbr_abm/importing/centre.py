"""The centre that some records describe, as a manifest holds it."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from analysis.common.dates import parse_start
from analysis.common.units import DAY
from analysis.figures.given_targets import parse_targets
from sbr_abm.importing.records import ParsedRecords, TimeBase
from sbr_abm.importing.staff import Workforce

HOUR = 3600


def calendar(reading: ParsedRecords, zone: str | None) -> tuple[float, dict[str, Any]]:
    """The moment from which the log counts: a whole hour or, for several days, a midnight. Also its keys."""
    arrivals = reading.calls["arrival"].to_numpy()
    first = float(arrivals.min())
    last = float(arrivals.max())
    if reading.clock == TimeBase.ELAPSED:
        return 0.0, {"horizon": math.floor(last) + 1.0}
    first = min([first, *reading.duty["on"].clip(lower_bound=first - DAY)])
    shown: tzinfo
    if zone and reading.clock == TimeBase.UTC:
        shown = ZoneInfo(zone)
    else:
        lead = reading.offset % DAY
        shown = timezone(timedelta(seconds=lead - DAY if reading.offset < 0 else lead))
    wall = (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=first)).astimezone(shown)
    wall = wall.replace(
        hour=wall.hour if last - first < DAY else 0, minute=0, second=0, microsecond=0, fold=0
    )
    origin = min(wall.timestamp(), first)
    keys = {
        "start": parse_start(wall.time() if reading.clock == TimeBase.UNDATED else wall.replace(tzinfo=None)),
        "horizon": float(((last - origin) // HOUR + 1) * HOUR),
    }
    return origin, keys | ({"timezone": zone} if isinstance(shown, ZoneInfo) else {})


def _no_occupancy(pool: str, calls: pl.DataFrame, staff: Workforce, logged_in: pl.Series) -> str | None:
    members = staff.servers.filter(pool=pool)["server"]
    if members.is_empty():
        return "some calls name no agent" if staff.servers.height else "the records name no agents"
    if not members.is_in(logged_in.implode()).all():
        return "the records have no logins" + (" for some agents" if len(logged_in) else "")
    return None if calls["handle_time"].count() else "the records have no handle times"


def centre_keys(
    calls: pl.DataFrame, staff: Workforce, logged_in: pl.Series, targets: Sequence[str]
) -> dict[str, Any]:
    classes: dict[str, dict[str, float]] = parse_targets(targets, staff.classes, "second")
    wrap_ups = calls.drop_nulls("wrap_up").group_by("customer_class").agg(pl.mean("wrap_up"))
    for name, mean in wrap_ups.filter(pl.col("wrap_up") > 0).rows():
        classes[name]["wrap_up"] = mean
    pools = {
        pool: {"serves": serves}
        | ({"no_occupancy": why} if (why := _no_occupancy(pool, calls, staff, logged_in)) else {})
        for pool, serves in staff.serves.items()
    }
    agents = {str(server): name for server, name in sorted(staff.servers.select("server", "name").rows())}
    return {"time_unit": "second", "imported": True, "classes": classes, "pools": pools, "agents": agents}
