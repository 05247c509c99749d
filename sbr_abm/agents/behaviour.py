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


def _built_in(argument: str) -> type:
    from sbr_abm.agents.customer import Customer
    from sbr_abm.agents.server import Server

    return Server if argument == "server_type" else Customer


def _check_type(argument: str, own: object) -> None:
    base = _built_in(argument)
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


@dataclass(frozen=True)
class Behaviour:
    """What is None is built in."""

    policy: Policy | None = None
    server_type: "type[Server] | None" = None
    customer_type: "type[Customer] | None" = None

    def __post_init__(self) -> None:
        for argument, own in self._own_types().items():
            _check_type(argument, own)

    def _own_types(self) -> dict[str, type]:
        return {argument: own for argument in HOOKS if (own := getattr(self, argument)) is not None}

    @property
    def agent_names(self) -> list[str]:
        return [own.__name__ for own in self._own_types().values()]

    @property
    def names(self) -> list[str]:
        """Of all that is not built in."""
        policies = [] if self.policy is None else [type(self.policy).__name__]
        return policies + self.agent_names

    def as_logged(self) -> dict[str, Any]:
        """The manifest's keys for it."""
        keys: dict[str, Any] = dict.fromkeys(HOOKS)
        keys["custom_policy"] = None if self.policy is None else type(self.policy).__name__
        keys["own_hooks"] = []
        for argument, own in self._own_types().items():
            keys[argument] = own.__name__
            keys["own_hooks"] += overridden(own, _built_in(argument), HOOKS[argument])
        return keys


BUILT_IN = Behaviour()
