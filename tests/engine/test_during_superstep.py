"""`during_superstep()`: the master's work beside the workers'."""

import threading
import time

import pytest

import pregelpy as pp
from pregelpy.base.errors import WorkerLost

NOTHING = pp.Graph.from_edges([0], [1])


class Noting(pp.PartitionProgram):
    """Two supersteps, with a slow hook. The master notes where each of its hooks runs."""

    def prepare(self, data):
        self._notes, self._threads = [], set()

    def compute(self, worker):
        if worker.index == 0:
            worker.emit(worker.superstep)
        if worker.superstep:
            worker.vote_to_halt()

    def master_compute(self, master):
        self._notes.append("master")

    def during_superstep(self):
        time.sleep(0.01)
        self._notes.append("during")
        self._threads.add(threading.current_thread())

    def receive(self, piece):
        self._notes.append(piece)

    def make_result(self, result):
        result.notes, result.threads = self._notes, self._threads
        return result


@pytest.mark.parametrize(("threads", "partitions"), [(1, 1), (2, 1), (2, 3)])
def test_it_ends_before_the_next_hook_of_the_master(threads, partitions):
    result = pp.run(Noting(), NOTHING, pp.Local(threads, partitions))
    assert result.notes == ["master", "during", 0, "master", "during", 1]


def test_one_thread_stays_one_thread():
    assert pp.run(Noting(), NOTHING, pp.Local(threads=1)).threads == {threading.current_thread()}


def test_it_runs_while_the_workers_compute():
    meeting = threading.Barrier(2, timeout=30)

    class Meeting(Noting):
        def compute(self, worker):
            meeting.wait()
            super().compute(worker)

        def during_superstep(self):
            meeting.wait()
            self._notes.append("met")

    assert pp.run(Meeting(), NOTHING, pp.Local(threads=2)).notes.count("met") == 2


@pytest.mark.parametrize("threads", [1, 2])
def test_its_error_is_reported_even_if_a_worker_was_lost(threads):
    class Failing(Noting):
        def compute(self, worker):
            raise WorkerLost("worker 0 is gone")

        def during_superstep(self):
            raise ValueError("no room")

    with pytest.raises(pp.PregelError, match=r"(?s)during_superstep\(\) in superstep 0.*no room"):
        pp.run(Failing(), NOTHING, pp.Local(threads))
