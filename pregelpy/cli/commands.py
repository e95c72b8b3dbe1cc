"""The commands beside `run`. They import slow modules only when they are called."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from pregelpy.base.errors import ParameterError
from pregelpy.cli import options as shared
from pregelpy.cli import streams
from pregelpy.cli.names import built_in_jobs

if TYPE_CHECKING:
    from pregelpy.storage.edge_table import EdgeTable

To = Annotated[
    str | None,
    Option(
        metavar="FORMAT",
        help="The format to write. Default: as the name ends.",
        autocompletion=shared.complete_format,
    ),
]
# These take edges in any order, so a generator's need not be sorted first.
_TABLES = ("edge-list", "csv", "tsv", "parquet", "arrow")


@shared.with_reading_options
def info(
    path: shared.Path,
    as_json: shared.Json = False,
    verbose: shared.Verbose = False,
    *,
    reading: shared.Reading,
) -> None:
    """Say what a graph file holds."""
    from pregelpy.cli import display
    from pregelpy.cli.listing import read_and_list

    with streams.collecting_notes(verbose) as notes, display.Progress(f"reading {path}"):
        graph, listing = read_and_list(path, reading)
    facts = display.facts_of(graph) | listing.types
    notes = list(dict.fromkeys(notes))  # The file may have been read twice.
    if as_json:
        display.print_json(facts | {"notes": notes + listing.notes})
    else:
        lines = [display.describe_input(path, facts), *display.first_notes(notes)]
        display.print_lines([*lines, *display.column_lines(facts), *listing.notes])


@shared.with_reading_options
def convert(
    path: shared.Path,
    target: Annotated[
        str | None,
        Argument(metavar="OUTPUT", help="A file, a folder/ for a saved graph, or - for stdout."),
    ] = None,
    output: Annotated[str | None, Option("--output", "-o", help="The same as OUTPUT.")] = None,
    to: To = None,
    vertices_to: Annotated[
        str | None, Option(metavar="FILE", help="A second output: the vertices and their columns.")
    ] = None,
    raw: shared.Raw = False,
    as_json: shared.Json = False,
    verbose: shared.Verbose = False,
    *,
    reading: shared.Reading,
) -> None:
    """Write a graph in another format."""
    from pregelpy.api.destinations import check_destination, is_folder
    from pregelpy.cli import display
    from pregelpy.cli.reading import read

    if bool(target) == bool(output):
        raise ParameterError("name one output: pregelpy convert FILE OUTPUT")
    named = target or output or ""
    output = streams.destination(named, path, reading.get("vertices"))
    saves = is_folder(output) and to is None
    format = None if saves else _checked_format(output, to)
    if vertices_to is not None:
        if saves or vertices_to == "-":
            raise ParameterError("--vertices-to needs a file, beside a file for the edges")
        check_destination(streams.destination(vertices_to, path, reading.get("vertices")))
    with (
        streams.collecting_notes(verbose) as notes,
        display.Progress(f"reading {path}") as progress,
    ):
        graph = read(path, reading)
        progress.show(f"writing {output}")
        graph.save(output) if saves else graph.write(output, format, raw=raw, vertices=vertices_to)
    facts = display.facts_of(graph)
    with streams.printing_to_stderr(named == "-"):
        if as_json:
            display.print_json(facts | {"notes": notes, "output": named, "format": format})
        else:
            lines = [display.describe_input(path, facts), *display.first_notes(notes)]
            written = [f"wrote {name}" for name in (output, vertices_to) if name]
            display.print_lines([*lines, *display.column_lines(facts), *written])


def _checked_format(output: str, to: str | None) -> str:
    from pregelpy.api.destinations import check_destination, is_folder
    from pregelpy.io import files, formats

    if is_folder(output):
        raise ParameterError(f"cannot write {output}: name a file, not a folder")
    check_destination(output, any_suffix=True)
    return formats.written_as(files.locate(output), to)


def list_jobs(as_json: shared.Json = False) -> None:
    """List the built-in jobs and their flags."""
    from pregelpy.cli import display, jobs

    found = {name: jobs.find(name) for name in built_in_jobs()}
    if as_json:
        display.print_json({name: jobs.facts_of(cls) for name, cls in found.items()})
    else:
        print("\n".join(jobs.describe(name, cls) for name, cls in found.items()))


def generate(
    kind: Annotated[
        str, Argument(help="rmat, gnp or grid.", autocompletion=lambda: ["rmat", "gnp", "grid"])
    ],
    output: Annotated[str, Option("--output", "-o", help="A file, or - for stdout.")],
    scale: Annotated[int, Option(help="rmat: 2**SCALE vertices.")] = 16,
    edge_factor: Annotated[int, Option(help="rmat: edges for each vertex.")] = 16,
    n: Annotated[int, Option("--n", help="gnp: vertices.")] = 1000,
    p: Annotated[float, Option("--p", help="gnp: the chance of each edge.")] = 0.01,
    rows: Annotated[int, Option(help="grid: rows.")] = 100,
    columns: Annotated[int, Option(help="grid: columns.")] = 100,
    seed: Annotated[int, Option(help="The same seed gives the same graph.")] = 0,
    to: To = None,
    as_json: shared.Json = False,
) -> None:
    """Write a synthetic graph: a directed R-MAT graph, or an undirected G(n, p) or grid."""
    from pregelpy.cli import display
    from pregelpy.storage import generators

    makers = {
        "rmat": lambda: generators.rmat(scale, edge_factor, seed),
        "gnp": lambda: generators.gnp(n, p, seed),
        "grid": lambda: generators.grid(rows, columns),
    }
    if kind not in makers:
        raise ParameterError(f"the kind of graph must be one of {', '.join(makers)}, not {kind!r}")
    path = streams.destination(output)
    format = _checked_format(path, to)
    with display.Progress(f"writing {output}"):
        table = makers[kind]()
        facts = {"vertices": len(table.vertices)}
        facts["edges"] = _write_generated(table, kind == "rmat", path, format)
    with streams.printing_to_stderr(output == "-"):
        if as_json:
            display.print_json(facts | {"directed": kind == "rmat", "output": output})
        else:
            display.print_lines([f"wrote {facts['edges']:,} edges to {path}"])


def _write_generated(table: "EdgeTable", directed: bool, path: str, format: str) -> int:
    """Returns the number of edges. A generator's ids are 0 to n - 1, and so their own positions."""
    import numpy as np

    from pregelpy.api.graph import Graph
    from pregelpy.api.handle import from_table
    from pregelpy.base.arrow import to_arrow
    from pregelpy.io import files, formats
    from pregelpy.io.output.export import Export

    if format not in _TABLES or not table.chunks:
        # A generator's repeats are not meant, so they are left in only where reading merges them.
        graph = Graph(from_table(table, directed, not formats.keeps_parallel_edges(format)))
        graph.write(path, format)
        return graph.num_edges
    sources, targets = (np.concatenate([chunk[end] for chunk in table.chunks]) for end in (0, 1))
    table.chunks.clear()
    ids = to_arrow(table.vertices.astype(np.int64))
    formats.write(files.locate(path), Export(ids, sources, targets, None, directed), format)
    return len(sources)
