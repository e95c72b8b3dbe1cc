"""Peeling vertices to find the best subgraph (Komamura and Iwasaki's decrease pattern)."""

import inspect
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

import pregelpy as pp

from .inherited_master import run_inherited_master_first
from .sleepers import Sleepers

_MEASURE, _MEASURE_AGAIN, _DROP = range(3)
# A sleeping vertex is in every round until it wakes, so it has more rounds than any run.
_ASLEEP = 2**62
# A subclass that changes one of these may count on every vertex running in every superstep.
_MACHINERY = (
    *("compute", "master_compute", "when_idle", "during_superstep", "aggregate_after_score"),
    *("result_values", "result_vertices", "result_order", "view", "combiner", "memo_type"),
    "__getattribute__",
)


class Rest(NamedTuple):
    """The subgraph that remains."""

    num_vertices: int
    num_edges: int
    score: float  # not yet set in `score()` itself


class Member(NamedTuple):
    """The `v` of the hooks. Within them, `v["name"]` is its entry in a vertex column."""

    id: int
    degree: int  # counts the neighbours that remain
    value: float  # the graph's starting value

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return (self.id, self.degree, self.value)[key]
        v = pp.running_vertex()
        if v.id != self.id:
            raise pp.PregelError("only the running vertex's columns can be read")
        return v[key]


class _Standing(NamedTuple):
    degree: int
    rounds: int  # the number of rounds that the vertex began, or `_ASLEEP`


class SubgraphResult(pp.Result):
    """`vertices`, `graph` and `score` are the best subgraph's. A value says whether it is in."""

    def __init__(self, result: pp.Result, score: float) -> None:
        super().__init__(result)
        self.score = score

    def summary(self) -> dict[str, object]:
        vertices = self.vertices
        return {"score": self.score, "size": len(vertices), "vertices": vertices}


class DecreasePattern(Sleepers):
    """Each round scores what remains of the simple undirected graph, and lets vertices drop out.

    Define `score` and `drops_out`; `aggregate` and `aggregate_after_score` are optional. The run
    ends when nothing remains or none drops out. The result is the best subgraph seen, and among
    equals the earliest. A round is two supersteps, or three with `aggregate_after_score`.
    Where the hooks' source shows that it changes nothing, vertices sleep until their degree falls.
    """

    required_hooks = ("score", "drops_out")
    view = "simple"
    combiner = pp.Sum(int)
    memo_type = _Standing
    #: The score of the empty subgraph. If None, it is the result only of an empty graph.
    empty_score: ClassVar[float | None] = None

    # Vertices count into it, and the master then assigns what the hooks get as `rest`.
    _rest = pp.Sum(Rest)

    @abstractmethod
    def score(self, rest: Rest) -> float:
        """On the master: higher is better. It may read what `aggregate` added."""

    @abstractmethod
    def drops_out(self, v: Member, rest: Rest) -> bool: ...

    def aggregate(self, v: Member) -> None:
        """Add to your aggregators, before the score."""

    def aggregate_after_score(self, v: Member, rest: Rest) -> None:
        """Add to your aggregators, between the score and the drops."""

    _stages: ClassVar[int] = 2
    _scored: tuple[int, int, float] = (0, 0, 0.0)
    _best: float | None = None
    best_round = 0

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        run_inherited_master_first(cls)
        cls._stages = 2 + (cls.aggregate_after_score is not DecreasePattern.aggregate_after_score)
        owner = next(base for base in cls.__mro__ if "prepare" in vars(base))
        if owner is cls or not issubclass(owner, DecreasePattern):
            _choose_rounds_after_prepare(cls)

    def prepare(self, graph: pp.Graph) -> None:
        self.reads_starting_values = graph.value_type is not object
        self._choose_rounds()

    def _choose_rounds(self) -> None:
        self._forbid_sleep()
        find = inspect.getattr_static
        if all(find(self, x, None) is find(DecreasePattern, x, None) for x in _MACHINERY):
            self._allow_sleep_if_local(changing=("best_round", "_best", "_scored", *self.budgets))

    def _stage(self, superstep: int) -> int:
        if self._stages == 2:
            return _DROP if superstep & 1 else _MEASURE
        return superstep % 3

    def compute(self, v: pp.Vertex, messages: Sequence[int]) -> None:
        stage = self._stage(v.superstep)
        if self._sleep_tally is not None and v.memo.rounds == _ASLEEP:
            self._stop_sleeping(Member(v.id, v.memo.degree, v.value))
            v.memo = _Standing(v.memo.degree, (v.superstep + 1) // 2)
        if stage == _MEASURE:
            degree = v.memo.degree - sum(messages) if v.superstep else v.degree
            v.memo = _Standing(degree, v.memo.rounds + 1)
        member = Member(v.id, v.memo.degree, v.value)
        if stage == _MEASURE:
            self._rest.add((1, member.degree, 0.0))
            self.aggregate(member)
        elif stage == _MEASURE_AGAIN:
            self.aggregate_after_score(member, self._rest.value)
        elif self.drops_out(member, self._rest.value):
            self._rest.add((1, member.degree, 0.0))
            v.send_to_neighbors(1)
            v.retire()
        elif self._goes_to_sleep(v, member):
            v.memo = _Standing(member.degree, _ASLEEP)
            v.vote_to_halt()

    def master_compute(self, master: pp.Master) -> None:
        if not master.superstep:
            return self._plan_sleep(master, master.num_vertices, 0)
        ended = self._stage(master.superstep - 1)
        if ended == _MEASURE:
            self._score_rest(master)
            self._plan_sleep(master, self._scored[0], None)
        elif ended == _MEASURE_AGAIN:
            self._keep_first_aggregates()
        elif self._rest.value.num_vertices == self._scored[0]:
            self.when_idle(master)
        elif not self._rest.value.num_vertices:
            master.halt()
        else:
            dropped, degrees, _ = self._rest.value
            self._plan_sleep(master, self._scored[0] - dropped, degrees)

    def when_idle(self, master: pp.Master) -> None:
        """Unless some sleep, no vertex remains, so the empty subgraph is the last candidate."""
        if self._count_asleep()[0]:
            return self._wake_sleepers(master)
        if self.empty_score is not None:
            self._consider(self.empty_score, master.superstep // self._stages)
        master.halt()

    def _score_rest(self, master: pp.Master) -> None:
        awake, asleep = self._rest.value, self._count_asleep()
        vertices, degrees = awake[0] + asleep[0], awake[1] + asleep[1]
        score = self.score(Rest(vertices, degrees // 2, 0.0))
        if score != score:
            raise pp.PregelError(f"{type(self).__name__}.score() returned NaN")
        self._rest.value = self._scored = (vertices, degrees // 2, score)
        self._consider(score, master.superstep // self._stages)
        master.status = f"{vertices:,} vertices remain, best score {self._best:g}"
        if self._stages == 3:
            reducers = ((k, x) for k, x in vars(self).items() if isinstance(x, pp.Reducer))
            self._first_aggregates = {name: reducer.value for name, reducer in reducers}

    def _keep_first_aggregates(self) -> None:
        """Keep readable in `drops_out` the aggregators that the second stage added nothing to."""
        for name, value in self._first_aggregates.items():
            reducer = getattr(self, name)
            if reducer.is_empty:
                reducer.value = value

    def _consider(self, score: float, round_number: int) -> None:
        if self._best is None or score > self._best:
            self._best, self.best_round = score, round_number

    def result_values(self, values: np.ndarray, memos: np.ndarray) -> np.ndarray:
        return np.asarray(memos["rounds"] > self.best_round)

    result_vertices = result_values

    def make_result(self, result: pp.Result) -> SubgraphResult:
        return SubgraphResult(result, 0.0 if self._best is None else self._best)


def _choose_rounds_after_prepare(cls: type[DecreasePattern]) -> None:
    """The choice depends on what the `prepare` of a subclass, or of its mixin, assigns."""
    own = vars(cls).get("prepare")

    def prepare(self: DecreasePattern, graph: pp.Graph) -> None:
        (own.__get__(self) if own else super(cls, self).prepare)(graph)
        self._choose_rounds()

    if own:
        prepare.__wrapped__ = own  # type: ignore[attr-defined]
    cls.prepare = prepare  # type: ignore[method-assign]
