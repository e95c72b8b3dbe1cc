"""Jobs: what every program has, and programs in a row."""

import copy
import itertools
import reprlib
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

from pregelpy.base.codec import CannotTravel
from pregelpy.base.copying import copied
from pregelpy.base.errors import ParameterError, suggestion
from pregelpy.model.graph_changes import may_yield_graph
from pregelpy.model.hooks import check_hooks
from pregelpy.model.master import Master
from pregelpy.model.parameters import REQUIRED, PerVertex, ids_given_to, parameters_of
from pregelpy.model.reducers import Reducer, emptied

P = TypeVar("P", bound="Program")


class Program:
    """Base of `VertexProgram` and `PartitionProgram`.

    Annotated attributes are parameters, and reducers are aggregators. A run works on copies: one
    for the master and one for each worker. What the master assigns to an attribute reaches the
    workers with the same superstep, unless its name starts with an underscore.
    """

    #: The graph that the job sees. "undirected": every edge leads both ways. "simple": the same
    #: without repeats, self-loops or weights.
    view: ClassVar[str] = "as_given"
    #: Raise it when saved state changes its meaning: checkpoints of another version are refused.
    state_version: ClassVar[int] = 1
    #: Parameters that may differ when a checkpoint is resumed, such as a time limit.
    budgets: ClassVar[tuple[str, ...]] = ()
    #: Methods that a subclass must define.
    required_hooks: ClassVar[tuple[str, ...]] = ()
    #: For a job whose input is not a graph: a static method with which `pregelpy run` reads it.
    #: Of the command's reading options, it gets those that it has keyword parameters for.
    read_input: ClassVar[Callable[..., object] | None] = None
    #: For a job that writes its result as it comes: the parameter that takes the path.
    #: `pregelpy run` sets it to its `-o`, or else to `os.devnull`.
    output_parameter: ClassVar[str | None] = None
    #: Whether `result.graph` is there for a pipeline's next stage. None: told from the job's code.
    yields_graph: ClassVar[bool | None] = None

    _assigned: set[str] | None = None  # on the master: attributes that the workers lack
    _into: str | None = None

    def __init__(self, *values: Any, **named: Any) -> None:
        name, parameters = type(self).__name__, parameters_of(self)
        check_hooks(type(self), self.required_hooks)
        if len(values) > len(parameters):
            raise ParameterError(f"{name} takes {len(parameters)} parameters, not {len(values)}")
        given = dict(zip(parameters, values, strict=False))
        for key in named:
            if key not in parameters:
                raise ParameterError(f"{name} has no parameter {key}{suggestion(key, parameters)}")
            if key in given:
                raise ParameterError(f"{name} got the parameter {key} twice")
        given |= named
        for key, parameter in parameters.items():
            value = given.get(key, parameter.default)
            if value is REQUIRED:
                raise ParameterError(f"{name} needs the parameter {key}")
            setattr(self, key, parameter.accept(value))
        self.check_parameters()

    def check_parameters(self) -> None:
        """Raise `ParameterError` for a parameter that is out of range."""

    def prepare(self, data: Any) -> None:
        """Look at the input before any work. What it assigns, every worker gets."""

    def master_compute(self, master: Master) -> None:
        """Runs before each superstep."""

    def when_idle(self, master: Master) -> None:
        """Runs when nothing is left to do. The run ends unless it calls `master.wake_all()`."""

    def make_result(self, result: Any) -> Any:
        """The last hook, on the master: return `result`, a `pp.Result`, or a subclass of it."""
        return result

    def into(self, name: str) -> Self:
        """The same job, which yields its input graph with the values as the vertex column `name`.

        Of a job that only selects vertices, the column says whether each was selected.
        """
        if not isinstance(name, str) or name in ("", "id"):
            raise ParameterError(f"into takes a name for the column, other than id, not {name!r}")
        if self.read_input is not None:
            raise ParameterError(
                f"{type(self).__name__} does not run on a graph, so it has no into"
            )
        job = copy.copy(self)
        job._into = name
        return job

    def __or__(self, other: "Program | Pipeline") -> "Pipeline":
        """The job that runs `other` on the graph that this one yields."""
        return Pipeline(self, other)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._assigned is not None and not name.startswith("_"):
            if isinstance(self.__dict__.get(name), Reducer):
                raise AttributeError(f"{name} is an aggregator: assign self.{name}.value")
            self._assigned.add(name)
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        shown = (f"{name}={_shown(getattr(self, name, None))}" for name in parameters_of(self))
        into = "" if self._into is None else f".into({self._into!r})"
        return f"{type(self).__name__}({', '.join(shown)}){into}"


def _shown(value: object) -> str:
    try:
        return repr(value)
    except RecursionError:
        return reprlib.repr(value)


class Pipeline:
    """What `a | b` makes: a job for `run`. Every stage but the last must yield a graph."""

    def __init__(self, first: "Program | Pipeline", *rest: "Program | Pipeline") -> None:
        jobs = map(require_job, (first, *rest))
        self.stages: tuple[Program, ...] = tuple(stage for job in jobs for stage in stages_of(job))
        for before, after in itertools.pairwise(self.stages):
            _check_link(before, after)

    def __or__(self, other: "Program | Pipeline") -> "Pipeline":
        return Pipeline(self, other)

    def into(self, name: str) -> "Pipeline":
        """The same pipeline, with `into` on its last stage."""
        return Pipeline(*self.stages[:-1], Program.into(self.stages[-1], name))

    def __ror__(self, other: Program) -> "Pipeline":
        return Pipeline(other, self)

    def __repr__(self) -> str:
        return " | ".join(map(repr, self.stages))


def require_job(job: object) -> Program | Pipeline:
    if not isinstance(job, Program | Pipeline):
        hint = f"; did you mean {job.__name__}()?" if isinstance(job, type) else ""
        raise ParameterError(f"job must be a VertexProgram or a PartitionProgram{hint}")
    return job


def stages_of(job: Program | Pipeline) -> tuple[Program, ...]:
    return job.stages if isinstance(job, Pipeline) else (job,)


def into_name(job: Program) -> str | None:
    return job._into


def _check_link(before: Program, after: Program) -> None:
    name, following = type(before).__name__, type(after).__name__
    if after.read_input is not None:
        raise ParameterError(f"{following} does not run on a graph, so it cannot follow {name}")
    declared = True if before._into else before.yields_graph
    if not (may_yield_graph(before) if declared is None else declared):
        sure = declared is not None or type(before).__module__.startswith("pregelpy.")
        hint = "" if sure else "; if it does, give it yields_graph = True"
        hint += "; with into(NAME) (--into NAME) it yields its input, with its values as a column"
        raise ParameterError(f"{name} yields no graph for {following} to run on{hint}")


def aggregators_of(program: Program) -> dict[str, Reducer]:
    """In the same order for all copies, although a class that is pickled has its members sorted."""
    attributes: dict[str, object] = {}
    for owner in (*reversed(type(program).__mro__), program):
        attributes |= vars(owner)
    attributes.pop("combiner", None)
    found = {name: x for name, x in attributes.items() if isinstance(x, Reducer)}
    own = {name: x for name, x in vars(program).items() if name in found}
    return own if len(own) == len(found) else found


def attributes_of(program: Program) -> dict[str, Any]:
    """What has been assigned to this copy, apart from its aggregators."""
    own = vars(program).items()
    return {name: x for name, x in own if name != "_assigned" and not isinstance(x, Reducer)}


def copy_of(program: P) -> P:
    """A copy with aggregators, containers and dataclasses of its own. Arrays are shared."""
    new = copy.copy(program)
    state = vars(new)
    state.pop("_assigned", None)
    # A copy of an id that is hashed by identity would name no vertex.
    ids = [id for id in ids_given_to(program) if type(id) is not int]
    state |= {name: _own(value, ids) for name, value in state.items()}
    for name, reducer in aggregators_of(program).items():
        state.pop(name, None)  # The copy keeps their order.
        state[name] = emptied(reducer)
    return new


def _own(value: object, ids: list[object]) -> object:
    try:
        if isinstance(value, PerVertex) and value.kind.holds_objects:
            return PerVertex(copied(value.by_id, arrays=False, shared=ids), value.kind)
        return copied(value, arrays=False, shared=ids)
    except CannotTravel:  # It is too deep to copy whole.
        return copy.copy(value)


def record_assignments(program: Program, names: set[str] | None) -> None:
    """From now on, add the name of each public attribute that is assigned to `names`."""
    program._assigned = names
