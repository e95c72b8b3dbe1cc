"""What every job has: parameters, aggregators and a master."""

import copy
import difflib
import inspect
import reprlib
import time
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pregelpy.base.errors import ParameterError, PregelError
from pregelpy.base.fingerprint import names_in
from pregelpy.model.parameters import REQUIRED, Parameter, declared_parameters
from pregelpy.model.reducers import Reducer

if TYPE_CHECKING:
    from pregelpy.api.result import Result
    from pregelpy.model.pipeline import Pipeline


class Master:
    """The run as `master_compute()` sees it."""

    def __init__(self, workers: int, num_vertices: int, num_edges: int) -> None:
        self.superstep = 0
        self.workers = workers
        # Of the input, in the program's view.
        self.num_vertices, self.num_edges = num_vertices, num_edges
        self.status = ""  # shown by the progress display
        self._halted = False
        self._cut_short: str | None = None
        self._wake = False
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """Seconds since every worker had finished `start()`."""
        return time.perf_counter() - self._started

    def halt(self) -> None:
        """End the run before this superstep: the answer is complete."""
        self._halted = True

    def cut_short(self, reason: str) -> None:
        """End the run before this superstep, unfinished. A checkpoint can resume it."""
        self._cut_short = reason

    def wake_all(self) -> None:
        """Run every vertex in this superstep, the sleeping ones too, but not the retired."""
        self._wake = True


def suggestion(name: str, known: Any) -> str:
    """'; did you mean ...?' if `name` looks like a slip for one of `known`."""
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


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
    read_input: ClassVar[Any] = None
    #: For a job that writes its result as it comes: the parameter that takes the path.
    #: `pregelpy run` sets it to its `-o`, or else to `os.devnull`.
    output_parameter: ClassVar[str | None] = None
    #: Whether `result.graph` is there for a pipeline's next stage. None: told from the job's code.
    yields_graph: ClassVar[bool | None] = None

    _assigned: set[str] | None = None  # on the master: attributes that the workers lack

    def __init__(self, *values: Any, **named: Any) -> None:
        name, parameters = type(self).__name__, self._parameters()
        self._check_hooks()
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

    def make_result(self, result: "Result") -> "Result":
        """The last hook, on the master: return `result`, or a subclass made from it."""
        return result

    def __or__(self, other: "Program | Pipeline") -> "Pipeline":
        """The job that runs `other` on the graph that this one yields."""
        from pregelpy.model.pipeline import Pipeline

        return Pipeline(self, other)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._assigned is not None and not name.startswith("_"):
            if isinstance(self.__dict__.get(name), Reducer):
                raise AttributeError(f"{name} is an aggregator: assign self.{name}.value")
            self._assigned.add(name)
        object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        shown = (f"{name}={_shown(getattr(self, name, None))}" for name in self._parameters())
        return f"{type(self).__name__}({', '.join(shown)})"

    @classmethod
    def _parameters(cls) -> dict[str, Parameter]:
        if "_declared" not in vars(cls):
            cls._declared = declared_parameters(cls)  # type: ignore[attr-defined]
        return vars(cls)["_declared"]

    def _aggregators(self) -> dict[str, Reducer]:
        attributes: dict[str, Any] = {}
        for owner in (*reversed(type(self).__mro__), self):
            attributes |= vars(owner)
        attributes.pop("combiner", None)
        return {name: x for name, x in attributes.items() if isinstance(x, Reducer)}

    def _copy(self) -> Self:
        """A copy with aggregators and lists of its own."""
        twin = copy.copy(self)
        state = vars(twin)
        state.pop("_assigned", None)
        state |= {k: copy.copy(x) for k, x in state.items() if isinstance(x, list | dict | set)}
        state |= {name: reducer._fresh() for name, reducer in self._aggregators().items()}
        return twin

    @classmethod
    def _check_hooks(cls) -> None:
        """Name a hook that is missing, or a hook or a setting that is misspelt."""
        library = [base for base in cls.__mro__ if base.__module__.startswith("pregelpy.")]
        known = {key for base in library for key in (*vars(base), *inspect.get_annotations(base))}
        own = {
            k: x
            for base in cls.__mro__[-2::-1]
            if base not in library
            for k, x in vars(base).items()
        }
        methods = {name for name, member in own.items() if inspect.isfunction(member)}
        used = {
            used
            for method in methods
            for used in names_in(getattr(own[method], "__wrapped__", own[method]).__code__)
        }
        for name in own.keys() - known - used - {*cls.required_hooks, *cls._parameters()}:
            _refuse_slip(cls, name, name in methods, known - own.keys())
        for name in (name for name, member in own.items() if _holds_reducers(member)):
            raise PregelError(f"{cls.__name__}.{name}: each reducer needs an attribute of its own")
        for hook in cls.required_hooks:
            if getattr(getattr(cls, hook, None), "__isabstractmethod__", not hasattr(cls, hook)):
                strays = difflib.get_close_matches(hook, methods - known, n=1)
                hint = f"; is {strays[0]}() a slip for it?" if strays else ""
                raise PregelError(f"{cls.__name__} must define {hook}(){hint}")


def _holds_reducers(member: Any) -> bool:
    items = list(member.values()) if isinstance(member, dict) else member
    return isinstance(items, list | tuple) and any(isinstance(item, Reducer) for item in items)


def _refuse_slip(cls: type, name: str, is_method: bool, undefined: set[str]) -> None:
    """Nothing uses `name`. Raise if it is nearly the name of a hook or a setting."""
    alike = [key for key in undefined if callable(getattr(cls, key, None)) == is_method]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=0.85)
    if close and "_" not in (name[0], close[0][0]):
        call, verb = ("()", "called") if is_method else ("", "read")
        raise PregelError(
            f"{cls.__name__}.{name}{call} is never {verb}; did you mean {close[0]}{call}?"
        )


def _shown(value: object) -> str:
    try:
        return repr(value)
    except RecursionError:
        return reprlib.repr(value)
