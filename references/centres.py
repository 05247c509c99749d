"""Seeded random centres, with every kind of target."""

from pathlib import Path
from typing import Any

import numpy as np

HANDLE_TIME = 180


CASES = Path(__file__).parent / "cases"
"""Made-up centres of real size."""


def _target(random: np.random.Generator) -> dict[str, Any]:
    patience = {"patience": int(random.choice([120, 300, 600]))}
    kinds: list[dict[str, Any]] = [
        {
            "service_level": float(random.choice([0.7, 0.8, 0.9])),
            "answer_within": int(random.choice([10, 20, 60])),
        },
        {"max_mean_wait": int(random.choice([10, 20, 45]))},
        {"max_abandoned": float(random.choice([0.02, 0.05, 0.08]))} | patience,
    ]
    return kinds[random.integers(3)] | (patience if random.random() < 0.3 else {})


def random_centre(
    seed: int, most_classes: int = 8, most_pools: int = 10, loads: tuple[float, float] = (8, 430)
) -> dict[str, Any]:
    """Most have a pool for each class, which allows separate teams; the rest have only shared pools."""
    random = np.random.default_rng(seed)
    names = [f"class-{i}" for i in range(random.integers(2, most_classes + 1))]
    load, shares = np.exp(random.uniform(*np.log(loads))), random.dirichlet(np.full(len(names), 3))
    classes = {
        name: {"arrival_rate": float(load * share / HANDLE_TIME)} | _target(random)
        for name, share in zip(names, shares, strict=True)
    }
    skills = [[name] for name in names] if random.random() < 0.75 else [names[::2], names[1::2] + names[:1]]
    for _ in range(random.integers(1, max(2, min(4, most_pools - len(skills) + 1)))):
        skills.append(
            sorted(random.choice(names, random.integers(2, len(names) + 1), replace=False).tolist())
        )
    pools = {
        f"pool-{j}": {
            "serves": serves,
            "handle_time": HANDLE_TIME * (1 + float(random.choice([0, 0.1])) * (len(serves) > 1)),
            "cost": 1 + float(random.choice([0, 0.05, 0.1])) * (len(serves) > 1),
        }
        for j, serves in enumerate(skills)
    }
    if skills[0] == names[:1] and random.random() < 0.3:
        classes[names[0]] |= {"designated_pool": "pool-0", "min_designated": 0.7}
    overall = {"max_mean_wait": 30} if random.random() < 0.3 else {}
    return {"horizon": "60h", "warmup": "4h", "classes": classes, "pools": pools} | overall
