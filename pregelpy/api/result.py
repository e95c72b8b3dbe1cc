"""What a run returns."""

import copy
import types
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

import pyarrow as pa

from pregelpy.api import into, to_frames
from pregelpy.api.destinations import GIRAPH, TYPED, is_folder
from pregelpy.api.exports import export_of, for_text, with_text_ids
from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.output import Output
from pregelpy.api.parts import write_one_part
from pregelpy.api.stats import SuperstepStats, stats_of
from pregelpy.base.errors import PregelError
from pregelpy.engine.steps import Step
from pregelpy.io import files
from pregelpy.io.formats import giraph
from pregelpy.io.output import tables
from pregelpy.model.id_places import translated
from pregelpy.model.kinds import ID, Kind
from pregelpy.pictures import Picture
from pregelpy.storage.id_types import as_texts

if TYPE_CHECKING:
    import pandas as pd

    from pregelpy.api.report.page import Run


class TraceEntry(NamedTuple):
    """One call of `compute()` on a traced vertex."""

    superstep: int
    id: Any
    received: list[Any]
    value: Any  # after the call
    sent: list[tuple[Any, Any]]  # target and message
    halted: bool


@dataclass
class RunRecord:
    data: Any
    output: Output
    steps: Sequence[Step]
    aggregators: dict[str, object]
    compiled: bool
    cut_short: str | None
    seconds: float
    compile_seconds: float
    trace: list[TraceEntry] = field(default_factory=list)
    kinds: dict[str, Kind] = field(default_factory=dict)  # of the aggregators
    job: str = ""  # its class and parameters, as the user gave them
    stopped: bool = False  # cut short from outside, not by a budget of the job's own
    stages: "list[Result] | None" = None  # of a pipeline
    into: str | None = None  # the vertex column that the values become
    with_column: Graph | None = None  # the graph that has it, once that is made


class Result:
    """Values are given under the user's own ids, in rising order.

    A job adds to it by returning a subclass from its `make_result()` hook: `Subclass(result)`.
    """

    def __init__(self, result: "Result | RunRecord") -> None:
        self._run: RunRecord = result._run if isinstance(result, Result) else result

    def __copy__(self) -> Self:
        """As with `deepcopy` and pickle, the copy needs no workers."""
        run = self._run
        data = copy.copy(run.data) if isinstance(run.data, Graph) else run.data
        stages = run.stages and [copy.copy(stage) for stage in run.stages]
        output = run.output.copy_for(data)
        return with_record(
            self, replace(run, data=data, output=output, stages=stages, with_column=None)
        )

    @property
    def input(self) -> Any:
        """The data that the job ran on."""
        return self._run.data

    @property
    def supersteps(self) -> int:
        """The number of supersteps in which `compute()` ran."""
        return len(self._run.steps)

    @property
    def seconds(self) -> float:
        """How long the run took, compiling included."""
        return self._run.seconds

    @property
    def stages(self) -> "list[Result]":
        """The result of each stage of a pipeline. A job that ran alone is its only stage."""
        return list(self._run.stages or [self])

    @property
    def compiled(self) -> bool:
        return self._run.compiled

    @property
    def cut_short(self) -> str | None:
        """Why the run was stopped before its end; None if it was not."""
        return self._run.cut_short

    @property
    def converged(self) -> bool:
        """Whether the job reached its answer."""
        return self.cut_short is None

    @property
    def aggregators(self) -> dict[str, Any]:
        """The last value of each aggregator."""
        return self._named([self._run.aggregators.values()])[0]

    def _named(self, rows: list[Iterable[object]]) -> list[dict[str, object]]:
        """Rows of the aggregators' totals: the public ones by name, with the user's ids."""
        run = self._run
        named = [_public(dict(zip(run.aggregators, row, strict=False))) for row in rows]
        for name, kind in _public(run.kinds).items() if run.output.has_names else ():
            holders = [row for row in named if name in row]
            totals = [row[name] for row in holders]
            totals = translated(types.GenericAlias(list, (kind,)), totals, run.data.ids_of)
            for row, total in zip(holders, totals, strict=True):
                row[name] = total
        return named

    @property
    def trace(self) -> list[TraceEntry]:
        """What the vertices named in `run(trace=...)` did, by superstep and id."""
        return self._run.trace

    @property
    def stats(self) -> list[SuperstepStats]:
        steps = self._run.steps
        return list(map(stats_of, steps, self._named([step.aggregators for step in steps])))

    @property
    def graph(self) -> Graph:
        """The subgraph that the job selected, or the graph as the job changed it.

        After `into`, the input with the values as a vertex column.
        """
        return self._run.output.graph if self._run.into is None else yielded_graph(self)

    @property
    def vertices(self) -> list[Any]:
        """The ids of the vertices that the job selected."""
        return self._run.output.selected()

    def to_dict(self) -> dict[Any, Any]:
        return self._run.output.to_dict()

    def to_arrow(self) -> pa.Table:
        """The columns id and value, or id and a record's fields; or the selected vertices' ids."""
        if self._run.output.kind is None:
            return pa.table({"id": self._run.output.column_of(self.vertices)})
        return self._run.output.to_arrow()

    def to_pandas(self) -> "pd.DataFrame":
        return to_frames.to_pandas(self.to_arrow())

    def to_polars(self) -> Any:
        return to_frames.to_polars(self.to_arrow())

    def to_ray(self) -> Any:
        """A Ray Dataset. Values that are on workers pass through this process a share at a time."""
        return to_frames.to_ray(self._tables())

    @property
    def _is_plain(self) -> bool:
        """Whether the table is the vertices' values, as the run left them."""
        return type(self).to_arrow is Result.to_arrow and self._run.output.kind is not None

    def _tables(self) -> Iterable[pa.Table]:
        return self._run.output.tables() if self._is_plain else [self.to_arrow()]

    def write(self, path: files.PathLike, *, raw: bool = False) -> None:
        """Write `to_arrow()` as .csv, .tsv, .txt, .parquet or .arrow, whole or not at all.

        A folder, or a path that ends in a slash, gets Parquet parts; where the result is on
        workers, each writes its own. In CSV, text that a spreadsheet would run as a formula gets
        a leading apostrophe, unless `raw`. A .giraph file gets Giraph's JSON vertex lines.
        """
        file, output = files.locate(path), self._run.output
        if file.suffix == GIRAPH and not is_folder(path):
            self._write_for_giraph(file)
        elif not is_folder(path):
            typed = file.suffix in TYPED
            tables.write_tables(
                file, self._tables() if typed else map(for_text, self._tables()), raw
            )
        elif self._is_plain and output.on_workers and not output.has_ids_in_objects:
            output.write_parts(file)
        else:
            write_one_part(file, self.to_arrow())

    def _write_for_giraph(self, file: files.File) -> None:
        values = self.to_dict()
        output = self._run.output
        graph = export_of(handle_of(output.graph if output.has_changed_graph else self.input))
        ids = graph.ids.to_pylist()
        if values and values.keys().isdisjoint(ids):
            raise PregelError(f"cannot write {file.name}: this result has no value for each vertex")
        if self._run.output.kind == ID and self._run.output.has_names:
            texts = dict(zip(ids, as_texts(graph.ids).to_pylist(), strict=True))
            values = {id: texts.get(x) for id, x in values.items()}
        giraph.write(file, with_text_ids(graph)._replace(values=[values.get(id) for id in ids]))

    def summary(self) -> dict[str, Any]:
        """A few plain values that sum up the result. `pregelpy run` prints them."""
        if self._run.output.kind is None:
            return {}
        return {"top vertices": self._run.output.top(5)}

    def pictures(self) -> list[Picture]:
        """What the report and a notebook draw. A job's own result class can choose others."""
        from pregelpy.api.report.usual import pictures_of

        return pictures_of(self._run.output)

    def report(self, path: files.PathLike | None = None, *, title: str | None = None) -> str:
        """One self-contained page of HTML on the run and its result, also written to `path`."""
        from pregelpy.api.report.page import page_of

        page = page_of([_reported(stage) for stage in self.stages], self.cut_short, title)
        if path is not None:
            with files.writing(files.locate(path)) as stream:
                stream.write(page.encode())
        return page

    def _repr_html_(self) -> str:
        from pregelpy.api.report.page import cell_of

        return cell_of(_reported(self))

    def __repr__(self) -> str:
        ending = f", cut short: {self.cut_short}" if self.cut_short else ""
        how = "compiled" if self.compiled else "interpreted"
        return f"{type(self).__name__}({self.supersteps} supersteps, {how}{ending})"


R = TypeVar("R", bound=Result)
T = TypeVar("T")


def record_of(result: Result) -> RunRecord:
    return result._run


def yielded_graph(result: Result) -> Graph:
    """What the next stage runs on. `into` counts for more than a subclass's own `graph`."""
    run = result._run
    if run.into is None:
        return result.graph
    run.with_column = run.with_column or graph_with_values(result, run.into)
    return run.with_column


def graph_with_values(result: Result, name: str) -> Graph:
    """The input, with the values as the vertex column `name`."""
    output = result._run.output
    if not isinstance(result.input, Graph):
        raise PregelError(
            f"into needs a graph, and this job ran on a {type(result.input).__name__}"
        )
    if type(result).to_arrow is not Result.to_arrow:
        return Graph(into.from_table(handle_of(result.input), result.to_arrow(), name))
    return Graph(output.as_column(name))


def with_record(result: R, record: RunRecord) -> R:
    """A result of the same class and with the same attributes, but of this run."""
    copied = object.__new__(type(result))
    state = object.__getstate__(result)  # It is a pair if the class has slots.
    for attributes in state if isinstance(state, tuple) else (state,):
        for name, value in (attributes | {"_run": record}).items():
            object.__setattr__(copied, name, value)
    return copied


def _reported(result: Result) -> "Run":
    from pregelpy.api.report.page import Run

    run = result._run
    return Run(result, run.job, run.steps, run.seconds, run.compile_seconds)


def _public(aggregators: dict[str, T]) -> dict[str, T]:
    return {name: value for name, value in aggregators.items() if not name.startswith("_")}
