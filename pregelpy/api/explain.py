"""Whether a job compiles, and if not, why."""

import warnings
from dataclasses import dataclass

from pregelpy.api.graph import Graph
from pregelpy.api.inputs import converted
from pregelpy.api.run import prepared
from pregelpy.api.stand_ins import on_stand_in_graph
from pregelpy.base.errors import PregelError, PregelWarning, Reason, Uncompilable
from pregelpy.model.master import Master
from pregelpy.model.program import Pipeline, Program, require_job, stages_of
from pregelpy.model.user_errors import user_error
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.runner import Options, VertexRunner
from pregelpy.vertex.spec import ProgramSpec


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
    """
    parts = [_explain_stage(stage, graph) for stage in stages_of(require_job(job))]
    reasons = tuple(reason for part in parts for reason in part.reasons)
    return Explanation(reasons, "\n".join(map(str, parts)))


def _explain_stage(job: Program, graph: object) -> Explanation:
    name = type(job).__name__
    if not isinstance(job, VertexProgram):
        text = "is a partition program: its hooks run as they are written, with nothing to compile."
        return Explanation((), f"{name} {text}")
    program = _ready_on_stand_in(job) if graph is None else _ready(job, converted(graph, job))
    try:
        _compile(program)
    except Uncompilable as error:
        items = ("- " + str(reason) for reason in error.reasons)
        return Explanation(error.reasons, "\n".join([f"{name} does not compile:", *items]))
    return Explanation((), f"{name} compiles.")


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


def _compile(program: VertexProgram) -> None:
    VertexRunner(program, Options(compile=True))  # It refuses types that have no layout.
    # These import Numba, which nothing so far has needed.
    from pregelpy.vertex.compiler.build import compile_program
    from pregelpy.vertex.compiler.placement import Placement

    spec = ProgramSpec(program)
    compile_program(spec, Placement(spec))
