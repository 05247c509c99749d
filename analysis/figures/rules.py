"""The service-level rule that only a formula can apply."""

from analysis.common.errors import InputError

VIRTUAL = "virtual"


def not_virtual(rule: object) -> object:
    if rule == VIRTUAL:
        raise InputError(
            f'"{VIRTUAL}" is the level of a caller who never gives up, which a log cannot give. It applies '
            "only to `sbr erlang` with --patience. Here, use offered, answered, drop-early or credit-early."
        )
    return rule
