"""The options that every command which reads a graph has."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from pregelpy.base.errors import ParameterError
from pregelpy.cli.names import flag_of

Reading = dict[str, Any]  # the options that were given, as `read_graph` names them, and filters


def complete_format(incomplete: str) -> list[str]:
    from pregelpy.io.formats import FORMATS

    return [name for name in FORMATS if name.startswith(incomplete)]


Path = Annotated[str, Argument(metavar="FILE", help="A file, folder, glob or URI; - is stdin.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Raw = Annotated[bool, Option("--raw", help="Leave formula-like text in a CSV as it is.")]
Verbose = Annotated[bool, Option("--verbose", "-v", help="Show the library's log.")]

_COLUMN = Annotated[str | None, Option(metavar="COLUMN", help="A name, or a position from 1.")]
_LIST_HELP = (
    "Columns to keep, such as a,zip:str, or all. Those that a job or a filter names are kept."
)
_COLUMNS = Annotated[list[str] | None, Option(metavar="NAMES", help=_LIST_HELP)]
_READING: dict[str, object] = {
    "directed": Annotated[
        bool | None,
        Option("--directed/--undirected", help="Default: what the file says, else directed."),
    ],
    "multigraph": Annotated[
        bool | None, Option("--multigraph/--no-multigraph", help="Keep or merge repeated edges.")
    ],
    "vertices": Annotated[
        str | None, Option(metavar="FILE", help="Ids, with optional starting values or columns.")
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
    "bipartite": Annotated[
        bool | None, Option("--bipartite", help="Sources and targets are different vertices.")
    ],
    "edge_columns": _COLUMNS,
    "vertex_columns": _COLUMNS,
    "where_edge": Annotated[
        list[str] | None, Option(metavar="FILTER", help='Keep such edges: "amount > 1000".')
    ],
    "where_vertex": Annotated[
        list[str] | None, Option(metavar="FILTER", help="Keep such vertices: \"country = 'NL'\".")
    ],
}


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` these options, gathered into its parameter `reading`."""

    @functools.wraps(command)
    def gather(**arguments: object) -> None:
        reading = {name: x for name in _READING if (x := arguments.pop(name)) is not None}
        if reading.pop("no_weights", False):
            if "weight_column" in reading:
                raise ParameterError("say --weight-column or --no-weights, not both")
            reading["weight_column"] = False
        command(**arguments, reading=_parsed(reading))

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _READING.items()
    ]
    gather.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
    return gather


def _parsed(reading: Reading) -> Reading:
    """Lists of columns and filters are parsed at once, so that an error comes before any work."""
    for name in reading.keys() & {"edge_columns", "vertex_columns"}:
        from pregelpy.cli.columns import choice_of

        reading[name] = choice_of(flag_of(name), reading[name])
    for name in sorted(reading.keys() & {"where_edge", "where_vertex"}):
        from pregelpy.cli.filters.syntax import parse

        reading[name] = [parse(flag_of(name), text) for text in reading[name]]
    return reading
