"""Many supersteps in one call, with the master's turns between them.

A partition program may offer this where its one worker shares a process with the master.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pregelpy.base.arrays import Column, Floats
from pregelpy.model.master import Master
from pregelpy.model.partition_program import Worker
from pregelpy.model.program import Program


class BatchRequest(NamedTuple):
    program: Program  # the master's copy, which the batch leaves as its turns would have
    master: Master
    most: int  # supersteps
    seconds: float  # after which no further superstep starts
    run_singly: int  # the supersteps so far that were in no batch
    #: Whether the user's code is told of each superstep, and so may change what the next reads.
    is_observed: bool


class Batch(NamedTuple):
    """The arrays have an entry for each superstep that ended, and was followed by its turn."""

    seconds: Floats
    active: Column
    messages: Column
    totals: dict[str, Column]  # by aggregator; the others stayed as they were
    statuses: list[str]  # as each superstep ended; only the last unless the batch is observed
    #: Whether one more superstep is under way, which the next `compute()` must finish.
    is_unfinished: bool


class RunsBatches(ABC):
    @abstractmethod
    def run_batch(self, worker: Worker, request: BatchRequest) -> Batch | None:
        """None if it cannot now. It ends before any turn that decides something, such as a halt."""
