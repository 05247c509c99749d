"""The bank's forecast, from the folder of real data that SBR_ABM_DATA names."""

import os
from pathlib import Path
from typing import Any


def real_data(name: str) -> Path | None:
    return Path(folder, name).absolute() if (folder := os.environ.get("SBR_ABM_DATA")) else None


def bank_week(forecast: Path) -> dict[str, Any]:
    """The file has only calls. The classes, targets, times and pools are made up."""
    targets = {"gold": (0.2, 0.9, "10s"), "silver": (0.3, 0.8, "20s"), "bronze": (0.5, 0.7, "60s")}
    return {
        "name": "bank",
        "forecast": str(forecast),
        "interval": "30min",
        "classes": {
            name: {"share": share, "service_level": level, "answer_within": within, "handle_time": "4min"}
            for name, (share, level, within) in targets.items()
        },
        "pools": {name: {"serves": [name]} for name in targets}
        | {"any": {"serves": list(targets), "cost": 1.05}},
    }


SHIFTS = {
    "shifts": {
        "full": {
            "length": "8h30min",
            "breaks": [{"length": "30min", "from": "3h", "to": "5h", "paid": False}],
        },
        "part": {"length": "4h", "max_share": "40%"},
    },
    "roster": {"days_per_week": 5, "min_rest": "11h"},
}
