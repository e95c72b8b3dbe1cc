"""The record of a run's supersteps."""

import threading
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pregelpy.engine.session import Work
from pregelpy.model.batches import Batch
from pregelpy.model.kinds import Kind

# A `Step` as a plain tuple, which is cheaper to make.
_Fields = tuple[int, float, list[Work], list[Any]]
# Several threads may ask one result for its rows.
_EXPANDING = threading.Lock()


class Step(NamedTuple):
    """The record of one superstep."""

    superstep: int
    seconds: float
    work: list[Work]  # of each worker
    aggregators: list[Any]


class BatchOfSteps(NamedTuple):
    first: int
    batch: Batch
    #: The name and the kind of each aggregator, and its total if the batch has none for it.
    aggregators: list[tuple[str, Kind, Any]]

    def rows(self) -> Iterator[Step]:
        batch, count = self.batch, len(self.batch.seconds)
        totals = [
            kind.to_list(batch.totals[name]) if name in batch.totals else [total] * count
            for name, kind, total in self.aggregators
        ]
        columns = batch.seconds.tolist(), batch.active.tolist(), batch.messages.tolist(), *totals
        for at, (seconds, active, messages, *row) in enumerate(zip(*columns, strict=True)):
            yield Step(self.first + at, seconds, [(active, messages, 0, seconds)], row)


class Steps(Sequence[Step]):
    """A batch stays in its arrays until a row is asked for."""

    def __init__(self, rows: Sequence[Step] = ()) -> None:
        self._rows = list(rows)
        self._later: list[_Fields | BatchOfSteps] = []

    def append(self, part: _Fields | BatchOfSteps) -> None:
        self._later.append(part)

    def __len__(self) -> int:
        if not self._later:
            return len(self._rows)
        last = self._later[-1]
        if isinstance(last, BatchOfSteps):
            return last.first + len(last.batch.seconds)
        return last[0] + 1

    def __getitem__(self, at: Any) -> Any:
        return self._all()[at]

    def __iter__(self) -> Iterator[Step]:
        return iter(self._all())

    def _all(self) -> list[Step]:
        with _EXPANDING:
            parts = (x.rows() if isinstance(x, BatchOfSteps) else [Step(*x)] for x in self._later)
            self._rows += [row for rows in parts for row in rows]
            self._later.clear()
        return self._rows
