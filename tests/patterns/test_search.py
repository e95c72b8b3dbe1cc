import time
from collections import Counter

import numpy as np
import pytest

import pregelpy as pp
from pregelpy.patterns import SearchPattern

NOTHING = pp.Graph.from_edges([0], [1])


class SumOfRange(SearchPattern):
    """Visits each number below `end`, slowly enough that slices end and tasks split."""

    end: int = 300
    total = pp.Sum(int, persistent=True)
    visits = pp.Sum(int, persistent=True)
    longest_slice = 0.005

    def first_tasks(self, worker):
        return [np.array([0, self.end])]

    def before_slice(self, worker):
        self.seen = []

    def work(self, worker, thread, task, pause):
        low, high = task.tolist()
        while low < high:
            time.sleep(0.0002)
            self.seen.append((thread, low))
            low += 1
            if pause[0]:
                break
        middle = (low + high) // 2
        return [np.array(span) for span in ((low, middle), (middle, high)) if span[0] < span[1]]

    def after_slice(self, worker):
        self.total.add(sum(number for _, number in self.seen))
        self.visits.add(len(self.seen))
        worker.emit({(worker.index, thread) for thread, _ in self.seen})

    def receive(self, piece):
        self._places = getattr(self, "_places", set()) | piece

    def make_result(self, result):
        result.places = self._places
        return result


EACH_ONCE = {"total": sum(range(300)), "visits": 300}


def test_every_part_of_a_task_is_done_once(engine):
    assert pp.run(SumOfRange(), NOTHING, engine).aggregators == EACH_ONCE


def test_a_search_aggregates_containers(engine):
    class LastDigits(SumOfRange):
        bases: frozenset[int] = frozenset([2, 10])
        digits = pp.Sum(Counter[tuple[int, int]], persistent=True)

        def after_slice(self, worker):
            super().after_slice(worker)
            self.digits.add(Counter((b, n % b) for _, n in self.seen for b in self.bases))

    expected = Counter({(base, digit): 300 // base for base in (2, 10) for digit in range(base)})
    assert pp.run(LastDigits(), NOTHING, engine).aggregators["digits"] == expected


def test_one_task_reaches_every_thread_of_every_worker():
    result = pp.run(SumOfRange(2000), NOTHING, pp.Local(threads=6, partitions=3))
    assert result.places == {(worker, thread) for worker in range(3) for thread in range(2)}


def test_an_idle_thread_gets_a_piece_before_the_slice_ends():
    class OneLongSlice(SumOfRange):
        longest_slice = _seconds = 60.0

    result = pp.run(OneLongSlice(), NOTHING, pp.Local(threads=2))
    assert (result.supersteps, result.places) == (1, {(0, 0), (0, 1)})


@pytest.mark.parametrize(("before", "after"), [(1, 3), (3, 1), (2, 8)])
def test_a_search_resumes_on_any_number_of_workers(tmp_path, before, after):
    with pytest.warns(pp.PregelWarning, match="cut short"):
        first = pp.run(
            SumOfRange(), NOTHING, pp.Local(1, before), checkpoint=tmp_path, max_supersteps=2
        )
    assert 0 < first.aggregators["visits"] < 300
    resumed = pp.run(SumOfRange(), NOTHING, pp.Local(1, after), checkpoint=tmp_path)
    assert resumed.aggregators == EACH_ONCE


def test_a_slice_of_no_time_still_makes_headway():
    class Hurried(SumOfRange):
        longest_slice = 0.0

    assert pp.run(Hurried(20), NOTHING).aggregators["visits"] == 20


def test_work_can_end_its_slice():
    class OneAtATime(SumOfRange):
        def work(self, worker, thread, task, pause):
            self.end_slice()
            return super().work(worker, thread, task, pause)

    assert pp.run(OneAtATime(12), NOTHING, pp.Local(threads=1)).supersteps == 12


def test_an_error_on_one_thread_ends_the_run(engine):
    class Failing(SumOfRange):
        def work(self, worker, thread, task, pause):
            if task[0]:
                raise ValueError("no way on")
            return super().work(worker, thread, task, pause)

    with pytest.raises(pp.PregelError, match="no way on"):
        pp.run(Failing(), NOTHING, engine)


def test_a_task_that_is_no_array_is_refused():
    class Forgetful(SumOfRange):
        def work(self, worker, thread, task, pause):
            return None

    with pytest.raises(pp.PregelError, match=r"work\(\) must return a list of 1-D"):
        pp.run(Forgetful(), NOTHING)
