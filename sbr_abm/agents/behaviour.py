"""A user's own policy and agents, which travel together. Mesa is not loaded unless there are such agents."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from analysis.common.errors import InputError, wrong_kind
from sbr_abm.agents.hooks import overridden, refuse_misspelt, refuse_uncallable, refuse_unmakeable
from sbr_abm.agents.policy import Policy

if TYPE_CHECKING:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

HOOKS = {"server_type": ("handle_time", "wrap_up_time"), "customer_type": ("patience",)}


def _own_hooks(argument: str, own: object) -> list[str]:
    """Those that a type overrides, once it has been checked."""
    if own is None:
        return []
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

    base = Server if argument == "server_type" else Customer
    if not isinstance(own, type):
        raise wrong_kind(
            argument, own, f"Pass a subclass of sbr_abm.{base.__name__} itself, with no brackets."
        )
    if not issubclass(own, base):
        raise InputError(
            f"{argument}: {own.__name__} is not a kind of {base.__name__}. "
            f"Define it as `class {own.__name__}(sbr_abm.{base.__name__})`."
        )
    for other in HOOKS.keys() - {argument}:
        for hook in HOOKS[other]:
            if callable(getattr(own, hook, None)):
                raise InputError(
                    f"{own.__name__}.{hook}: the model asks that only of the {other}. Move it there, "
                    "or if it is a helper, begin its name with an underscore."
                )
    refuse_misspelt(own, base, HOOKS[argument], f"the model asks a {base.__name__.lower()} no such thing")
    refuse_unmakeable(own, base)
    refuse_uncallable(own, base, HOOKS[argument])
    return overridden(own, base, HOOKS[argument])


@dataclass(frozen=True)
class Behaviour:
    """What is None is built in."""

    policy: Policy | None = None
    server_type: "type[Server] | None" = None
    customer_type: "type[Customer] | None" = None

    def __post_init__(self) -> None:
        self.as_logged()

    def as_logged(self) -> dict[str, Any]:
        """The manifest's keys for it."""
        hooks = [hook for argument in HOOKS for hook in _own_hooks(argument, getattr(self, argument))]
        own = {"custom_policy": None if self.policy is None else type(self.policy)}
        own |= {argument: getattr(self, argument) for argument in HOOKS}
        return {key: kind and kind.__name__ for key, kind in own.items()} | {"own_hooks": hooks}

    @property
    def names(self) -> list[str]:
        """Of all that is not built in."""
        return [name for name in self.as_logged().values() if isinstance(name, str)]


BUILT_IN = Behaviour()
