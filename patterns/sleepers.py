"""Letting the vertices of a `DecreasePattern` sleep until their degree changes.

Sums stay whole, because a vertex leaves its terms in `_asleep` while it sleeps. A minimum or a
maximum stays exact, because the vertices that rank before a cutoff stay awake, and all are woken
before those can run out. The cutoff is the first of a random sample, which needs no sorting.
"""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import pregelpy as pp

# From here on, unequal ints may be equal as floats.
_LARGEST_RANK = 2.0**53
_HIGHEST_ID = 2**63 - 1
# The cutoff is lowered once this many times the intended number of vertices are near.
_SLACK = 3
# Where ranks may rise, a cutoff is meant to outlast this many rounds like the last.
_ROUNDS_TO_OUTLAST = 4


class _Cutoff(NamedTuple):
    """A vertex is near if its rank and id come no later than these."""

    rank: float
    id: int
    one_in: int  # of the near vertices is sampled; with 0, no vertex with a rank goes to sleep
    wakes_all: bool  # `_asleep` has been emptied, so those who wake take nothing out of it


class Sleepers(pp.VertexProgram[float, int]):
    """Its names all mention sleep, to stay clear of those of subclasses."""

    # Compiled code leaves out what depends on these while they are None.
    _sleep_tally: Callable[..., None] | None = None
    _sleep_rank: Callable[..., float] | None = None
    _sleep_carry: Callable[..., None] | None = None

    _sleep_members: tuple[str, ...] = ()  # what allowing sleep has assigned
    _sleep_ranks_only_fall = False
    _sleep_wakes_all = False
    #: The digests of the aggregators and of the hooks; zeros if vertices do not sleep.
    _sleep_hooks = (0, 0)
    #: The same for the hooks under which they went to sleep, which a checkpoint holds.
    _slept_under = (0, 0)

    def _forbid_sleep(self) -> None:
        for name in self._sleep_members:
            delattr(self, name)
        self._sleep_members = ()

    def _allow_sleep_if_local(self, changing: Collection[str]) -> None:
        # The engine follows the globals of a program's methods, and has no business in this one.
        from .locality import locality_of

        if (locality := locality_of(self, changing)) is None:
            return
        before = set(vars(self))
        self._sleep_tally, self._sleep_rank = locality.tally, locality.rank
        self._sleep_carry, self._sleep_ranks_only_fall = locality.carry, locality.ranks_only_fall
        self._sleep_hooks = locality.digests
        # Aggregators of the instance come last, so those of older checkpoints keep their places.
        totals: Any = tuple.__class_getitem__((int,) * (2 + len(locality.sums)))
        self._asleep = pp.Sum(totals, persistent=True)  # vertices, degrees, and each of the sums
        self._sleep_cutoff = pp.First(_Cutoff, persistent=True)
        self._sleep_near = pp.Sum(int)
        self._sleep_sample = pp.ArgMin(float)
        self._sleep_members = tuple(name for name in vars(self) if name not in before)

    def _stop_sleeping(self, member: Any) -> None:
        """`member` is the vertex as it went to sleep."""
        if self._sleep_tally is not None and not self._sleep_cutoff.value.wakes_all:
            self._sleep_tally(self, member, -1)

    def _goes_to_sleep(self, v: pp.Vertex, member: Any) -> bool:
        """For a vertex that has not dropped out in this round."""
        if self._sleep_tally is None:
            return False
        if self._sleep_rank is not None:
            cutoff = self._sleep_cutoff.value
            if not cutoff.one_in:
                return False
            rank = self._sleep_rank(self, member)
            if not abs(rank) < _LARGEST_RANK:
                return False
            if rank < cutoff.rank or (rank == cutoff.rank and v.id <= cutoff.id):
                self._sleep_near.add(1)
                if v.random.random() * cutoff.one_in < 1:
                    self._sleep_sample.add(rank, v.id)
                return False
        self._sleep_tally(self, member, 1)
        return True

    def _count_asleep(self) -> tuple[int, int]:
        """The number of vertices that sleep, and the sum of their degrees."""
        if self._slept_under[0] != self._sleep_hooks[0] and self._slept_under[0]:
            raise pp.PregelError(
                f"{type(self).__name__} cannot resume this checkpoint, since its hooks have "
                "changed in kind or their source is missing: choose another folder, or delete it"
            )
        if self._sleep_tally is None:
            return 0, 0
        return self._asleep.value[0], self._asleep.value[1]

    def _wake_sleepers(self, master: pp.Master) -> None:
        """`_plan_sleep` must follow before the next superstep."""
        master.wake_all()
        self._sleep_wakes_all = True

    def _plan_sleep(self, master: pp.Master, remaining: int, changed: int | None) -> None:
        """`changed`: the most vertices whose degree changes, or None in the middle of a round."""
        asleep, _ = self._count_asleep()
        if self._sleep_tally is None:
            return
        rank, id, one_in, _ = self._sleep_cutoff.value
        if self._slept_under != self._sleep_hooks:
            self._slept_under = self._sleep_hooks
            if asleep:
                self._wake_sleepers(master)
        if changed is not None and self._sleep_rank is not None:
            at_risk = 0 if self._sleep_ranks_only_fall else changed
            rank, id, one_in = self._next_sleep_cutoff(master, remaining, at_risk)
        if self._sleep_wakes_all:
            rank, id = math.inf, _HIGHEST_ID
            self._asleep.value = self._asleep.identity
        elif changed is not None and self._sleep_carry is not None:
            self._sleep_carry(self)
        self._sleep_cutoff.value = _Cutoff(rank, id, one_in, self._sleep_wakes_all)
        self._sleep_wakes_all = False

    def _next_sleep_cutoff(
        self, master: pp.Master, remaining: int, at_risk: int
    ) -> tuple[float, int, int]:
        """Up to `at_risk` of the near vertices may fall behind sleepers in the next round."""
        # A round costs the near vertices, and waking all two full rounds. This balances them.
        intended = int(2 * math.sqrt(remaining)) + _ROUNDS_TO_OUTLAST * at_risk
        one_in = intended if _SLACK * intended < remaining else 0
        near = self._sleep_near.value
        if near <= at_risk:
            if self._asleep.value[0]:
                self._wake_sleepers(master)
            return math.inf, _HIGHEST_ID, one_in
        if near > _SLACK * intended and not self._sleep_sample.is_empty:
            return self._sleep_sample.value.key, self._sleep_sample.value.id, one_in
        return self._sleep_cutoff.value.rank, self._sleep_cutoff.value.id, one_in
