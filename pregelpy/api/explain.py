"""Whether a job compiles, and if not, why."""

import warnings
from dataclasses import dataclass

import pyarrow as pa

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.inputs import converted
from pregelpy.api.run import prepared
from pregelpy.api.stand_ins import on_stand_in_graph
from pregelpy.base.errors import PregelError, PregelWarning, Reason, Uncompilable
from pregelpy.model.master import Master
from pregelpy.model.program import Pipeline, Program, into_name, require_job, stages_of
from pregelpy.model.user_errors import user_error
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.named_columns import WEIGHT, columns_of_stage, require_columns
from pregelpy.vertex.runner import Options, VertexRunner
from pregelpy.vertex.spec import ProgramSpec

#: For each column an array of its type, or None if that is not known.
_Samples = dict[str, pa.Array | None]


@dataclass(frozen=True, repr=False)
class Explanation:
    """It is true if the job compiles. Print it to read the reasons."""

    #: Each has `file`, `line`, the `text` of that line, the `problem`, and `advice`.
    reasons: tuple[Reason, ...]
    _text: str

    @property
    def compiles(self) -> bool:
        return not self.reasons

    def __bool__(self) -> bool:
        return self.compiles

    def __repr__(self) -> str:
        return self._text


def explain(job: Program | Pipeline, graph: object = None) -> Explanation:
    """Compile `job` without calling its `compute()`. A pipeline compiles if every stage does.

    `prepare()` and the master's first turn do run: on `graph`, or else on a tiny stand-in.
    Without a graph, each use of a column need only suit one of the types that a column can have.
    """
    parts, added = [], list[str]()
    graph = converted(graph, require_job(job))
    for stage in stages_of(job):
        parts.append(_explain_stage(stage, graph, added))
        added += filter(None, [into_name(stage)])
    reasons = tuple(reason for part in parts for reason in part.reasons)
    return Explanation(reasons, "\n".join(map(str, parts)))


def _explain_stage(job: Program, graph: object, added: list[str]) -> Explanation:
    """`added` are the vertex columns that earlier stages make."""
    name = type(job).__name__
    if not isinstance(job, VertexProgram):
        text = "is a partition program: its hooks run as they are written, with nothing to compile."
        return Explanation((), f"{name} {text}")
    program = _ready_on_stand_in(job) if graph is None else _ready(job, graph)
    vertex, edge = _columns_of(graph, added) if isinstance(graph, Graph) else _any_columns(program)
    require_columns(program, vertex, edge, is_prepared=True)
    try:
        assumed = _compile(program, vertex, edge)
    except Uncompilable as error:
        items = ("- " + str(reason) for reason in error.reasons)
        return Explanation(error.reasons, "\n".join([f"{name} does not compile:", *items]))
    proviso = f", if the types of its columns suit it: {', '.join(assumed)}" if assumed else ""
    return Explanation((), f"{name} compiles{proviso}.")


def _columns_of(graph: Graph, added: list[str]) -> tuple[_Samples, _Samples]:
    """Those of a graph on workers are not fetched, and so are taken to miss no entry."""
    handle = handle_of(graph)
    if handle.on_driver:
        vertex, edge = dict(handle.whole().vertex_columns), dict(handle.whole().edge_columns)
    else:
        types = handle.info.vertex_types, handle.info.edge_types
        vertex, edge = ({name: pa.nulls(0, x) for name, x in of.items()} for of in types)
    return vertex | dict.fromkeys(added), edge


def _any_columns(program: VertexProgram) -> tuple[_Samples, _Samples]:
    named = columns_of_stage(program, is_prepared=True)
    edge = (name for name in (*named.edge, *named.perhaps) if name != WEIGHT)
    return dict.fromkeys((*named.vertex, *named.perhaps)), dict.fromkeys(edge)


def _ready(job: VertexProgram, graph: object) -> VertexProgram:
    """A copy of `job` as the workers would have it in the first superstep."""
    hook = "prepare"
    try:
        program, hook = prepared(job, graph), "master_compute"
        assert isinstance(graph, Graph)
        program.master_compute(Master(1, graph.num_vertices, graph.num_edges))
    except PregelError:
        raise
    except Exception as error:
        raise user_error(error, f"{type(job).__name__}.{hook}()") from error
    return program


def _ready_on_stand_in(job: VertexProgram) -> VertexProgram:
    """A job may insist on an undirected graph, or on a directed one."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PregelWarning)  # They would be about the stand-in.
        for directed in (False, True):
            try:
                return _ready(*on_stand_in_graph(job, directed))
            except PregelError as error:
                failure = error
    failure.args = (f"{failure}\n  This was on a stand-in graph: give explain a graph of yours.",)
    raise failure


def _compile(program: VertexProgram, vertex: _Samples, edge: _Samples) -> list[str]:
    """Returns the names of the columns of unknown types that it reads.

    Floats are tried for those first, since NumPy's functions take no list of mixed types.
    """
    VertexRunner(program, Options(compile=True))  # It refuses types that have no layout.
    unknown = {name for of in (vertex, edge) for name, array in of.items() if array is None}
    floats = pa.nulls(0, pa.float64())
    guessed = (
        {name: floats if x is None else x for name, x in of.items()} for of in (vertex, edge)
    )
    try:
        read = _columns_read_by(program, *guessed)
    except Uncompilable:
        if not unknown:
            raise
        read = _columns_read_by(program, vertex, edge)
    return sorted(read & unknown)


def _columns_read_by(program: VertexProgram, vertex: _Samples, edge: _Samples) -> set[str]:
    # These import Numba, which nothing so far has needed.
    from pregelpy.vertex.compiler.build import compile_program
    from pregelpy.vertex.compiler.forms import forms_among
    from pregelpy.vertex.compiler.placement import Placement

    spec = ProgramSpec(program)
    read = compile_program(spec, Placement(spec, forms_among(vertex, edge))).effects.columns
    return {spec.attributes[x.text] if x.is_attribute else x.text for _, x in read}
