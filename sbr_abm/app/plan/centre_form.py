"""A scenario's keys as a form, and back. Whatever the user has not changed stays exactly as it was."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from analysis.common.errors import InputError, quoted
from sbr_abm.app.plan.form import Field, FormPart, Row, Rows, one_of

Document = dict[str, Any]

NAME = Field("name", "Name")
CENTRE = FormPart(
    "centre",
    (
        Field("service_level", "Service level", "share", "none"),
        Field("answer_within", "Answered within", "time", "such as 20s"),
        Field("max_mean_wait", "Mean wait, at most", "time", "no limit"),
        Field("max_occupancy", "Occupancy, at most", "share", "no limit"),
        Field("shrinkage", "Shrinkage", "share", "none"),
    ),
    "Targets over all calls",
    "Shrinkage is the share of paid time lost to leave, sickness and training. If you plan no shifts, add "
    "the breaks to it.",
)
CLASSES = FormPart(
    "classes",
    (
        Field("name", "Class", "fixed"),
        Field("handle_time", "Handle time", "time", "such as 4min"),
        Field("wrap_up", "Wrap-up", "time", "none"),
        Field("patience", "Patience", "time", "endless"),
        Field("service_level", "Service level", "share", "none"),
        Field("answer_within", "Answered within", "time", "as above"),
        Field("max_abandoned", "Abandoned, at most", "share", "no limit"),
    ),
    "Classes of call, and their own targets",
    "Times are means. Patience is how long a caller would wait before hanging up.",
    is_list=True,
)
POOLS = FormPart(
    "pools",
    (
        NAME,
        Field("serves", "Takes calls of", "several", choices_from="classes"),
        Field("cost", "Cost an hour", "number", "1"),
        Field("min_size", "Fewest on duty", "number", "0"),
        Field("max_size", "Most on duty", "number", "no limit"),
    ),
    "Pools of agents",
    "A pool is a team with the same skills. If all cost the same, a plan favours the one with most skills.",
    is_list=True,
    noun="pool",
)
SHIFTS = FormPart(
    "shifts",
    (
        NAME,
        Field("length", "Length, with breaks", "time", "such as 8h"),
        Field("starts.from", "Earliest start", hint="any, or 07:00"),
        Field("starts.to", "Latest start", hint="any, or 12:00"),
        Field("max_share", "Share of staff, at most", "share", "no limit"),
        Field("cost_factor", "Cost factor", "number", "1"),
    ),
    "Shifts",
    'Only "Plan shifts" uses these. They begin as examples, so put in your own, with all their breaks.',
    is_list=True,
    noun="shift",
)
BREAKS = FormPart(
    "breaks",
    (
        Field("shift", "Break in the shift", "one", choices_from="shifts"),
        Field("length", "Length", "time", "such as 30min"),
        Field("from", "Begins after at least", "time", "such as 3h"),
        Field("to", "and at most", "time", "the same"),
        one_of("paid", "Pay", {"": "paid", "no": "unpaid"}),
    ),
    is_list=True,
    noun="break",
)
ROSTER = FormPart(
    "roster",
    (
        Field("days_per_week", "Days a week, at most", "number", "5"),
        Field("min_rest", "Rest between shifts", "time", "none"),
    ),
    "People",
    "Leave both blank for shifts alone, with nobody given to them.",
)
PARTS = (CENTRE, CLASSES, POOLS, SHIFTS, BREAKS, ROSTER)
BY_CLASS = ("priority", "delay", "reserve")


def _text(field: Field, keys: Mapping[str, Any]) -> Any:
    outer, _, inner = field.key.partition(".")
    value = keys.get(outer, {}).get(inner) if inner else keys.get(outer)
    if field.key == "paid":
        return "no" if value is False else ""
    if isinstance(value, dict):
        value = value.get("mean")
    if isinstance(value, int | float):
        return {"time": f"{value:g}s", "share": f"{100 * value:g}%"}.get(field.kind, f"{value:g}")
    return value or ""


def _row(part: FormPart, identity: str, keys: Mapping[str, Any]) -> Row:
    return {"id": identity} | {field.key: _text(field, keys) for field in part.fields}


def rows_of(document: Document) -> Rows:
    """The document's `time_unit` is the second, as for any forecast or import."""
    named = {
        part.key: [_row(part, name, keys | {"name": name}) for name, keys in document[part.key].items()]
        for part in (CLASSES, POOLS, SHIFTS)
    }
    breaks = [
        _row(BREAKS, f"{name} {number}", each | {"shift": name})
        for name, shift in document["shifts"].items()
        for number, each in enumerate(shift.get("breaks", ()))
    ]
    single = {"centre": [_row(CENTRE, "", document)], "roster": [_row(ROSTER, "", document["roster"])]}
    return named | single | {"breaks": breaks}


def _value(field: Field, text: Any) -> Any:
    """Numbers are given as numbers, as in TOML. The scenario's own checks judge all the rest."""
    if field.key == "paid":
        return False
    for kind in (int, float) if field.kind in ("number", "time", "share") else ():
        with suppress(ValueError):
            return kind(text)
    return text


def _changed(part: FormPart, row: Row, before: Mapping[str, Any]) -> Document:
    keys = dict(before)
    for field in part.fields:
        text = row[field.key]
        outer, _, inner = field.key.partition(".")
        if outer in ("name", "shift") or text == _text(field, before):
            continue
        if text == "":
            del keys[outer]
        elif inner or isinstance(keys.get(outer), dict):
            # A fitted distribution keeps its shape, and takes the new mean.
            keys[outer] = keys.get(outer, {}) | {inner or "mean": _value(field, text)}
        else:
            keys[outer] = _value(field, text)
    return keys


def _named(part: FormPart, rows: Rows, document: Document) -> Iterator[tuple[Row, Document]]:
    names = [row["name"] for row in rows[part.key]]
    for row in rows[part.key]:
        if not row["name"]:
            raise InputError(f"{part.key}: one has no name. Name it, or remove it.")
        if names.count(row["name"]) > 1:
            raise InputError(f"{part.key}: two are named {quoted(row['name'])}. Rename one.")
        yield row, _changed(part, row, document[part.key].get(row["id"], {}))


def _only(by_name: Mapping[str, Any], names: Mapping[str, str]) -> Document:
    return {names[name]: value for name, value in by_name.items() if name in names}


def with_rows(document: Document, rows: Rows, *, shifts: bool) -> Document:
    """Fitted routing follows a pool that is renamed, and is dropped for a skill that is taken away."""
    result: Document = _changed(CENTRE, rows["centre"][0], document) | {"classes": {}, "pools": {}}
    del result["shifts"], result["roster"]
    for row, keys in _named(POOLS, rows, document):
        served = {name: name for name in row["serves"]}
        result["pools"][row["name"]] = keys | {
            key: _only(keys[key], served) for key in BY_CLASS if key in keys
        }
    for row, keys in _named(CLASSES, rows, document):
        pools = {pool["id"]: pool["name"] for pool in rows["pools"] if row["name"] in pool["serves"]}
        if "pool_order" in keys:
            keys["pool_order"] = _only(keys["pool_order"], pools)
        if within := "service_level" in keys and result.get("answer_within"):
            keys.setdefault("answer_within", within)
        result["classes"][row["name"]] = keys
    for row, keys in _named(SHIFTS, rows, document) if shifts else ():
        breaks = [_changed(BREAKS, each, {}) for each in rows["breaks"] if each["shift"] == row["id"]]
        result.setdefault("shifts", {})[row["name"]] = keys | {"breaks": breaks}
    if shifts and (roster := _changed(ROSTER, rows["roster"][0], {})):
        result["roster"] = roster
    return result
