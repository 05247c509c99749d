"""What Mesa's tools know, but do not pass to a model that they make. It is read from their stack frames."""

from collections.abc import Mapping
from inspect import currentframe
from traceback import walk_stack
from typing import Any

import numpy as np

from analysis.common.errors import InputError
from sbr_abm.scenario.limits import whole_number


def _variables_of(module: str, function: str) -> Mapping[str, Any]:
    """Empty unless that function is among the callers."""
    for frame, _ in walk_stack(currentframe()):
        if frame.f_code.co_name == function and frame.f_globals.get("__name__") == module:
            return frame.f_locals
    return {}


def _batch() -> Mapping[str, Any]:
    return _variables_of("mesa.batchrunner", "_model_run_func")


def in_batch() -> bool:
    return bool(_batch())


def chosen_seed(rng: int | None) -> int:
    """Mesa 3.3 makes every iteration of a batch with the same arguments, so its number is the default."""
    if rng is None:
        return int(np.random.default_rng().integers(2**53))  # Exact even in a column of floats.
    seed = whole_number("rng", rng)
    batch = _batch()
    is_default = seed == 0 and not {"rng", "seed"} & set(batch.get("kwargs", ()))
    return int(batch.get("iteration", 0)) if is_default else seed


def arguments_on_reset() -> dict[str, Any]:
    """Those of the model that SolaraViz is replacing, but for the ones that its controls set."""
    reset = _variables_of("mesa.visualization.solara_viz", "do_reset")
    if not {"model", "model_parameters"} <= set(reset):
        raise InputError('scenario: none was given. Pass one, as in CallCentre("n-model").')
    before, controls = reset["model"].value._arguments, reset["model_parameters"].value
    return {name: controls.get(name, value) for name, value in before.items()}
