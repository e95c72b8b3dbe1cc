"""Finding a job by its name, and its parameters as flags."""

import importlib
import importlib.util
import itertools
import sys
import types
import typing
from pathlib import Path
from typing import Any

from pregelpy import algorithms
from pregelpy.base.errors import ParameterError, PregelError, suggestion
from pregelpy.cli.names import built_in_jobs, flag_of
from pregelpy.cli.parsing import Explained, parse
from pregelpy.model.parameters import REQUIRED, parameters_of
from pregelpy.model.program import Program
from pregelpy.model.user_errors import user_error

_loaded: dict[Path, types.ModuleType] = {}


def find(name: str) -> type[Program]:
    source, colon, attribute = name.rpartition(":")
    if not colon:
        jobs = built_in_jobs()
        aliases = {cls.lower(): cls for cls in jobs.values()} | jobs
        cls = aliases.get(name) or aliases.get(name.lower().replace("-", "").replace("_", ""))
        if cls is None:
            hint = suggestion(name, jobs) or "; see `pregelpy list`, or give file.py:Class"
            raise ParameterError(f"there is no job {name!r}{hint}")
        return getattr(algorithms, cls)
    module = _load(Path(source))
    found = getattr(module, attribute, None)
    if not (isinstance(found, type) and issubclass(found, Program)):
        hint = suggestion(attribute, vars(module))
        raise ParameterError(f"{source} has no program called {attribute}{hint}")
    return found


def _load(path: Path) -> types.ModuleType:
    """Run a user's file as a module that can import its neighbours."""
    spec = path.is_file() and importlib.util.spec_from_file_location(f"_job_{path.stem}", path)
    if not (spec and spec.loader):
        raise ParameterError(f"there is no Python file {path}")
    if path.resolve() not in _loaded:
        sys.path.insert(0, str(path.resolve().parent))
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        try:
            # The loader is not used, since its bytecode cache misses an edit in the same second.
            exec(compile(path.read_bytes(), str(path.resolve()), "exec"), vars(module))
        except Exception as error:
            raise user_error(error, f"cannot load {path}") from error
        _loaded[path.resolve()] = module
    return _loaded[path.resolve()]


def flags_of(cls: type[Program]) -> list[str]:
    return [flag_of(name) for name in parameters_of(cls)]


def facts_of(cls: type[Program]) -> dict[str, object]:
    """For `pregelpy list --json`."""
    parameters = {
        key: {"required": True}
        if p.default is REQUIRED
        else {"required": False, "default": p.default}
        for key, p in parameters_of(cls).items()
    }
    return {"class": cls.__name__, "summary": _summary(cls), "parameters": parameters}


def _summary(cls: type[Program]) -> str:
    return (cls.__doc__ or "").strip().partition("\n")[0]


def describe(name: str, cls: type[Program]) -> str:
    lines = [f"{name}: {_summary(cls)}"]
    for key, parameter in parameters_of(cls).items():
        default = "required" if parameter.default is REQUIRED else f"default {parameter.default}"
        lines.append(f"    {flag_of(key)} ({default})")
    return "\n".join(lines)


def as_plain_flags(arguments: list[str], flags_with_values: set[str]) -> list[str]:
    """Rewrite the job's own flags as `--param=name=value`, so that they win over the command's."""
    name = job_name(arguments, flags_with_values)
    if name is None:
        return arguments
    cls = find(name)
    parameters = parameters_of(cls)
    if {"--help", "-h"} & {*arguments} and "help" not in parameters:
        print(describe(name, cls), end="\n\n")
    plain, rest = [], iter(arguments)
    for argument in rest:
        flag, equals, value = argument.partition("=")
        key = flag[2:].replace("-", "_") if flag.startswith("--") else ""
        if key in parameters:
            if not equals:
                value = "true" if parameters[key].annotation is bool else _next(rest, flag)
            plain.append(f"--param={key}={value}")
        elif key[:3] == "no_" and key[3:] in parameters and parameters[key[3:]].annotation is bool:
            plain.append(f"--param={key[3:]}=false")
        elif argument in flags_with_values:
            plain += [argument, _next(rest, flag)]
        else:
            plain.append(argument)
    return plain


def refuse_misspelt_flags(name: str, arguments: list[str], command_flags: set[str]) -> None:
    """Suggest one of the job's flags, since Typer can suggest only the command's own."""
    own = flags_of(find(name))
    for flag in (argument.partition("=")[0] for argument in arguments):
        if flag.startswith("--") and flag not in command_flags and (hint := suggestion(flag, own)):
            raise ParameterError(f"there is no option {flag}{hint}")


def _next(rest: typing.Iterator[str], flag: str) -> str:
    if (value := next(rest, None)) is None:
        raise ParameterError(f"{flag} needs a value")
    return value


def job_name(arguments: list[str], flags_with_values: set[str]) -> str | None:
    for before, argument in zip(["", *arguments], arguments, strict=False):
        if not argument.startswith("-") and before not in flags_with_values:
            return argument
    return None


def build(cls: type[Program], assignments: list[str]) -> Program:
    parameters, given = parameters_of(cls), {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ParameterError(f"-p takes name=value, not {assignment!r}")
        key = key.replace("-", "_")
        try:
            given[key] = parse(parameters[key], text) if key in parameters else text
        except ValueError as error:
            why = f": {error}" if isinstance(error, Explained) else ""
            wanted = getattr(parameters[key].annotation, "__name__", "value")
            raise ParameterError(f"{key}: {text!r} is not a valid {wanted}{why}") from None
    try:
        return cls(**given)
    except PregelError:
        raise
    except Exception as error:
        raise user_error(error, f"cannot make a {cls.__name__}") from error


def read_ids_as_in(program: Program, data: Any) -> None:
    """Turn the text of the ids in a program's parameters into ids of the graph's type."""
    from pregelpy.api.graph import Graph, handle_of

    if not isinstance(data, Graph):
        return
    id_type = handle_of(data).info.id_type
    read = id_type.parse if id_type else _as_integer

    def parsed(ids: list[object]) -> list[Any]:
        return [read(x) if isinstance(x, str) else x for x in ids]

    _replace_ids(program, parsed)


def name_any_vertices_of(program: Program, data: object) -> None:
    """For `explain`: an id does not bear on compiling, and may be a stand-in for a missing flag."""
    from pregelpy.api.graph import Graph

    if isinstance(data, Graph) and data.num_vertices:
        vertices = itertools.cycle(data.vertices())
        _replace_ids(program, lambda ids: [next(vertices) for _ in ids])


def _replace_ids(program: Program, replace: typing.Callable[[list[object]], list[Any]]) -> None:
    for name, parameter in parameters_of(program).items():
        setattr(program, name, parameter.with_ids(getattr(program, name), replace))


def _as_integer(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text
