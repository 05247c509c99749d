"""What a program can name: functions, classes, scenario keys, commands and flags."""

import inspect
import runpy
import typing
from unittest import mock

import pydantic
import typer

import analysis
import sbr_abm

POLICY_READS = {
    "queue": "name index ratio head __len__",
    "pool": "name index ratio size idle",
    "customer": "number customer_class queue arrival wait first_attempt server model",
    "server": "number pool on_duty busy wrapping_up customer model",
    "model": "now queues pools scheduler centre rng",
    "scheduler": "excess",
}
"""The table in docs/policies.md."""
FROM_MESA = ("register_agent", "deregister_agent", "remove")
"""A release overrode these, and so promised them. They may be inherited."""


def public_objects():
    for package in (sbr_abm, analysis):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", getattr(package, name)


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in ("sbr_abm", "analysis")


def members(cls):
    """Fields, methods and properties, less those that a library's base class brings."""
    own = {name: value for base in cls.__mro__ if is_ours(base) for name, value in vars(base).items()}
    names = {name for name, value in own.items() if hasattr(value, "__get__")}
    names |= set(getattr(cls, "model_fields", ())) | set(getattr(cls, "__dataclass_fields__", ()))
    names |= {name for name in FROM_MESA if hasattr(cls, name)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def classes_within(annotation):
    if typing.get_origin(annotation) is typing.Annotated:
        yield from classes_within(typing.get_args(annotation)[0])
    elif typing.get_args(annotation):
        for argument in typing.get_args(annotation):
            yield from classes_within(argument)
    elif inspect.isclass(annotation) and is_ours(annotation):
        yield annotation


def nested(path, cls):
    """A class and the records in its fields, each by its path, since their own names are not public."""
    yield path, cls
    if issubclass(cls, pydantic.BaseModel):
        cls.model_rebuild()
        for name, field in cls.model_fields.items():
            for inner in classes_within(field.annotation):
                yield from nested(f"{path}.{name}", inner)


def public_classes():
    return {name: thing for name, thing in public_objects() if inspect.isclass(thing)}


def names():
    found = {package.__name__: set(package.__all__) for package in (sbr_abm, analysis)}
    for name, cls in public_classes().items():
        # Of a scenario's parts, only the keys are public.
        parts = [(name, cls)] if cls is sbr_abm.Scenario else nested(name, cls)
        for path, part in parts:
            found.setdefault(path, set()).update(members(part))
    return found


def base_classes():
    return {
        name: {f"{base.__module__.partition('.')[0]}.{base.__name__}" for base in thing.__mro__[1:-1]}
        & {"mesa.Agent", "mesa.Model", "pydantic.BaseModel", "builtins.ValueError", "builtins.Exception"}
        for name, thing in public_classes().items()
    }


def scenario_keys():
    return {
        path: {field.alias or name for name, field in cls.model_fields.items()}
        for path, cls in nested("scenario", sbr_abm.Scenario)
        if issubclass(cls, pydantic.BaseModel)
    }


def ways_to_pass(parameter, position):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return [parameter.kind.description]
    ways = [f"position {position}"] * (parameter.kind != parameter.KEYWORD_ONLY)
    ways += ["keyword"] * (parameter.kind != parameter.POSITIONAL_ONLY)
    if parameter.default is parameter.empty:
        return [*ways, "required"]
    is_plain = isinstance(parameter.default, str | int | float | tuple | None)
    return [*ways, f"default {parameter.default!r}" if is_plain else "optional"]


def parameters(function):
    if hasattr(function, "model_rebuild"):  # A pydantic model has no signature until its first use.
        function.model_rebuild()
    listed = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return {each.name: ways_to_pass(each, position) for position, each in enumerate(listed)}


def signatures():
    found = {name: parameters(thing) for name, thing in public_objects() if thing is not sbr_abm.InputError}
    for path, cls in public_classes().items():
        for name in members(cls):
            if inspect.isroutine(method := getattr(cls, name, None)):
                found[f"{path}.{name}"] = parameters(method)
    return found


def policy_reads():
    """Which of the documented attributes a policy really finds, in the middle of a decision."""
    found = {}

    class Probe(sbr_abm.Policy):
        def on_release(self, server, queues):
            queue, model = queues[0], server.model
            objects = [queue, server.pool, queue.head, server, model, model.scheduler]
            for (kind, wanted), thing in zip(POLICY_READS.items(), objects, strict=True):
                found[kind] = {name for name in wanted.split() if hasattr(thing, name)}
            return super().on_release(server, queues)

    model = sbr_abm.CallCentre("steady.toml", policy=Probe())
    while model.running and not found:
        model.step()
    return found


def flags_of(command):
    found, position = {}, 0
    for each in command.params:
        facts = ["required"] if each.required else [f"default {each.default!r}"]
        facts += ["repeatable"] * (each.multiple or each.nargs == -1)
        if each.param_type_name == "argument":
            found[f"argument {position}"], position = facts, position + 1
        else:
            facts.append("switch" if each.is_flag else "takes a value")
            found |= dict.fromkeys(each.opts + each.secondary_opts, facts)
    return found


def commands():
    with mock.patch.object(typer.Typer, "__call__", autospec=True, side_effect=SystemExit) as started:
        try:
            runpy.run_module("sbr_abm", run_name="__main__")
        except SystemExit:
            program = typer.main.get_command(started.call_args.args[0])
    return {"sbr": flags_of(program)} | {f"sbr {n}": flags_of(each) for n, each in program.commands.items()}
