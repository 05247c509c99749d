"""Checks on the methods that users override, and on what those return."""

import inspect
import math
import reprlib
import sys
from collections.abc import Sequence
from difflib import SequenceMatcher
from numbers import Real

import numpy as np

from analysis.common.errors import InputError

ALIKE = 0.8
"""Enough to take `on_arrive` for a hook, but not `on_arrival_count`."""
OWN_INIT = "`super().__init__(*args)`"


def _resembles(name: str, hook: str) -> bool:
    letters = name.lower().replace("_", "")
    wanted = hook.replace("_", "")
    # Without its "on", a name such as `arrival` is more likely a helper's.
    is_helper = name.startswith("_") or (hook.startswith("on_") and letters.startswith(wanted[2:]))
    if is_helper:
        return False
    return wanted == f"{letters}time" or SequenceMatcher(None, letters, wanted).ratio() >= ALIKE


def overridden(own: type, base: type, hooks: Sequence[str]) -> list[str]:
    return [hook for hook in hooks if getattr(own, hook) is not getattr(base, hook)]


def refuse_misspelt(own: type, base: type, hooks: Sequence[str], fault: str) -> None:
    """A misspelt hook would never be called, and nobody would notice."""
    added = [name for name in dir(own) if not hasattr(base, name) and callable(getattr(own, name))]
    for hook in set(hooks) - set(overridden(own, base, hooks)):
        for name in added:
            if _resembles(name, hook):
                raise InputError(
                    f'{own.__name__}.{name}: {fault}. Did you mean "{hook}"? '
                    "If it is a helper, begin its name with an underscore."
                )


def refuse_uncallable(own: type, base: type, hooks: Sequence[str]) -> None:
    for hook in overridden(own, base, hooks):
        parameters = list(inspect.signature(getattr(base, hook)).parameters)
        method = inspect.getattr_static(own, hook)
        try:
            if inspect.isfunction(method) or not callable(getattr(own, hook)):
                inspect.signature(method).bind(*parameters)
        except TypeError:
            raise InputError(
                f"{own.__name__}.{hook}: it cannot be called as the model calls it. "
                f"Define it as `def {hook}({', '.join(parameters)})`."
            ) from None


def refuse_unmakeable(own: type, base: type) -> None:
    try:
        inspect.signature(own).bind(*inspect.signature(base).parameters)
    except TypeError:
        raise InputError(
            f"{own.__name__}.__init__: it cannot be called as the model calls it. "
            f"Define it as `def __init__(self, *args)`, and begin it with {OWN_INIT}."
        ) from None


def checked_time(agent: object, hook: str, answer: object) -> float:
    if type(answer) is float and 0 <= answer < math.inf:
        return answer
    number = answer.item() if isinstance(answer, np.ndarray) and not answer.shape else answer
    longest = math.inf if hook == "patience" else sys.float_info.max
    if isinstance(number, Real) and not isinstance(number, bool) and 0 <= float(number) <= longest:
        return float(number)
    endless = ", or math.inf never to give up" if hook == "patience" else ""
    raise InputError(
        f"{type(agent).__name__}.{hook}: it returned {reprlib.repr(answer)}, which is not a length of time. "
        f"Return a number of 0 or more, in the scenario's time_unit{endless}."
    )


def refuse_ill_made(agent: object, needed: str, hooks: Sequence[str]) -> None:
    """After a subclass's own `__init__`. `needed` is an attribute that the built-in one sets."""
    name = type(agent).__name__
    if not hasattr(agent, needed):
        raise InputError(f"{name}.__init__: it does not call the built-in one. Begin it with {OWN_INIT}.")
    for hook in vars(agent).keys() & hooks:
        raise InputError(f"{name}.__init__: self.{hook} hides the method of that name. Choose another name.")
