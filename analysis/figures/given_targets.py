"""Targets written on one line, for a run that was made without them."""

from collections.abc import Collection, Sequence

from analysis.common.errors import InputError, about, no_such, quoted
from analysis.common.units import TimeUnit, parse_fraction, parse_number, parse_time
from analysis.log.centre import Centre

ADVICE = "Write 80/20, max_abandoned=5% or max_mean_wait=30s, after CLASS: if it is for one class."


def parse_service_level(value: object, unit: TimeUnit) -> dict[str, float]:
    """From "80/20", "80%/20s" or "0.8/20". A bare time is in seconds."""
    share, slash, time = (part.strip() for part in str(value).partition("/"))
    if not slash:
        raise InputError(f"{quoted(value)} has no time. Write 80/20 for 80% within 20 seconds.")
    if not share.endswith("%") and parse_number(share) > 1:
        share += "%"
    seconds = parse_time(time, "second")
    return {
        "service_level": parse_fraction(share),
        "answer_within": parse_time(f"{seconds:f}s", unit),
    }


def _keys(text: str, unit: TimeUnit) -> dict[str, float]:
    key, _, value = text.strip().rpartition("=")
    match key.strip().replace("-", "_"):
        case "" | "service_level" if "/" in value:
            keys = parse_service_level(value, unit)
        case "max_abandoned":
            keys = {"max_abandoned": parse_fraction(value)}
        case "max_mean_wait":
            keys = {"max_mean_wait": parse_time(value, unit)}
        case _:
            raise InputError(f"cannot read {quoted(text)}. {ADVICE}")
    if not next(iter(keys.values())) or 1 in (keys.get("service_level"), keys.get("max_abandoned")):
        raise InputError(f"{quoted(text)} asks for all or nothing. Use a value in between.")
    return keys


def parse_targets(
    targets: Sequence[str], names: Collection[str], unit: TimeUnit
) -> dict[str, dict[str, float]]:
    """The keys that each class gets. Later targets replace earlier ones."""
    changes: dict[str, dict[str, float]] = {name: {} for name in names}
    with about("target"):
        for text in [targets] if isinstance(targets, str) else targets:
            own = max((name for name in names if text.startswith(f"{name}:")), key=len, default=None)
            if own is None and ":" in text.split("=")[0].split("/")[0]:
                raise InputError(no_such("class", text.split(":")[0], names))
            for name in names if own is None else [own]:
                changes[name] |= _keys(text if own is None else text[len(own) + 1 :], unit)
    return changes


def with_targets(centre: Centre, targets: Sequence[str]) -> Centre:
    changes = parse_targets(targets, centre.classes, centre.time_unit)
    classes = {name: c.model_copy(update=changes[name]) for name, c in centre.classes.items()}
    return centre.model_copy(update={"classes": classes})
