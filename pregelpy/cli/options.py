"""The options that every command which reads a graph has."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

import pregelpy as pp
from pregelpy.base.errors import ParameterError
from pregelpy.cli.names import flag_of

Reading = dict[str, Any]  # the options that were given, as `read_graph` names them


def complete_format(incomplete: str) -> list[str]:
    from pregelpy.io.formats import FORMATS

    return [name for name in FORMATS if name.startswith(incomplete)]


Path = Annotated[str, Argument(metavar="FILE", help="A file, folder, glob or URI; - is stdin.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Raw = Annotated[bool, Option("--raw", help="Leave formula-like text in a CSV as it is.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show the library's log.")]

_COLUMN = Annotated[str | None, Option(metavar="COLUMN", help="A name, or a position from 1.")]
_READING: dict[str, object] = {
    "directed": Annotated[
        bool | None,
        Option("--directed/--undirected", help="Default: what the file says, else directed."),
    ],
    "multigraph": Annotated[
        bool | None, Option("--multigraph/--no-multigraph", help="Keep or merge repeated edges.")
    ],
    "vertices": Annotated[
        str | None, Option(metavar="FILE", help="Ids, with optional starting values.")
    ],
    "format": Annotated[
        str | None,
        Option(help="Default: from the content and the name.", autocompletion=complete_format),
    ],
    "separator": Annotated[str | None, Option(help="A character, or tab or space.")],
    "header": Annotated[
        bool | None, Option("--header/--no-header", help="Whether the first row names the columns.")
    ],
    "source_column": _COLUMN,
    "target_column": _COLUMN,
    "weight_column": _COLUMN,
    "no_weights": Annotated[bool | None, Option("--no-weights", help="Read no weights.")],
    "skip_rows": Annotated[int | None, Option(help="Lines to skip at the top.")],
    "comments": Annotated[
        bool | None, Option("--comments/--no-comments", help="Whether # and % start comments.")
    ],
    "decimal": Annotated[str | None, Option(help="The decimal mark of weights: . or ,")],
    "matrix": Annotated[
        bool | None, Option("--matrix/--no-matrix", help="Whether it is an adjacency matrix.")
    ],
    "text_ids": Annotated[bool | None, Option("--text-ids", help="Keep ids as they are spelt.")],
    "skip_missing": Annotated[
        bool | None, Option("--skip-missing", help="Leave out edges with a missing id.")
    ],
    "encoding": Annotated[str | None, Option(help="Such as cp1251; Unicode is recognised.")],
}
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` these options, gathered into its parameter `reading`."""

    @functools.wraps(command)
    def gather(**arguments: object) -> None:
        reading = {name: x for name in _READING if (x := arguments.pop(name)) is not None}
        if reading.pop("no_weights", False):
            if "weight_column" in reading:
                raise ParameterError("say --weight-column or --no-weights, not both")
            reading["weight_column"] = False
        command(**arguments, reading=reading)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _READING.items()
    ]
    gather.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return gather


def read(path: str, reading: Reading, engine: "pp.Local | pp.Ray | None" = None) -> "pp.Graph":
    return pp.read_graph(path, **reading, engine=engine)


def read_with(job: str, reader: Callable[..., object], path: str, reading: Reading) -> object:
    """Read the input of a job that has its own reader, and refuse options that it would ignore."""
    given = reading.copy()
    if given.get("directed") is False:  # Such a reader takes its input as undirected anyway.
        del given["directed"]
    for name in sorted(given.keys() - inspect.signature(reader).parameters.keys()):
        raise ParameterError(f"{job} does not take {flag_of(name)}")
    return reader(path, **given)


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that data cannot control the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
