"""The routing settings that a run followed, as short labels for its pictures."""

from analysis.figures.wording import duration
from analysis.log.centre import Centre


def link_settings(centre: Centre, name: str, pool_name: str) -> str:
    """As in "priority 2, delay 45 s". A rank is shown only where it sets one choice above another."""
    pool = centre.pools[pool_name]
    order = centre.classes[name].pool_order
    ranks = {
        "priority": (name, {c: pool.priority.get(c, 1) for c in pool.serves}),
        "pool order": (pool_name, {p: order.get(p, 1) for p in centre.pools_serving(name)}),
    }
    labels = [
        f"{key} {among[own]}"
        for key, (own, among) in ranks.items()
        if centre.routing.policy == "ranked" and len(set(among.values())) > 1
    ]
    if delay := pool.delay.get(name):
        labels.append(f"delay {duration(delay, centre.time_unit)}")
    if reserve := pool.reserve.get(name):
        labels.append(f"reserve {reserve}")
    return ", ".join(labels)


def class_settings(centre: Centre, name: str) -> str:
    start = centre.classes[name].head_start
    is_used = start and centre.routing.policy == "ranked"
    return f"head start {duration(start, centre.time_unit)}" if is_used else ""
