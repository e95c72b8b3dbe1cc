"""Keeping Typer's share of a short run small."""

import copy
import functools
import re
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

_WHOLE_NUMBER = re.compile(r"[0-9]{1,18}")


def with_only(name: str, app: typer.Typer) -> typer.Typer:
    """`app` with just the command `name`, if it has that. Typer would inspect all of them."""
    wanted = [
        command
        for command in app.registered_commands
        if name == (command.name or getattr(command.callback, "__name__", None))
    ]
    narrowed = copy.copy(app)
    narrowed.registered_commands = wanted or app.registered_commands
    return narrowed


class QuickCommand(TyperCommand):
    """Takes plain values as they are. For any other, Typer imports Pydantic to check it."""

    def get_params(self, ctx: Any) -> list[Any]:
        return list(map(_quickened, super().get_params(ctx)))


class QuickGroup(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return list(map(_quickened, super().get_params(ctx)))


def _quickened(parameter: Any) -> Any:
    vars(parameter)["process_value"] = functools.partial(_processed, parameter)
    return parameter


def _processed(parameter: Any, context: Any, value: object) -> object:
    wanted = getattr(getattr(parameter, "type_descriptor", None), "annotation", None)
    if any(getattr(parameter, limit, None) is not None for limit in ("min", "max")):
        wanted = None
    if value is None and not parameter.required:
        value = () if parameter.multiple else None
    elif wanted is int and isinstance(value, str) and _WHOLE_NUMBER.fullmatch(value):
        value = int(value)
    elif not _is_plain(value, wanted):
        return type(parameter).process_value(parameter, context, value)
    return parameter.callback(context, parameter, value) if parameter.callback else value


def _is_plain(value: object, wanted: object) -> bool:
    if isinstance(value, list):
        return wanted == list[str] and bool(value) and all(_is_plain(x, str) for x in value)
    return type(value) is wanted and (not isinstance(value, str) or value.isprintable())
