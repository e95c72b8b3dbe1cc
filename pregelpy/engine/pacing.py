"""When a run tries for a batch of supersteps."""

import math

# Looking for the code of a batch costs about as much as this many supersteps in Python.
FIRST_TRY = 100
# Starting a batch costs about as much as this many.
_FEWEST_THAT_PAY = 8
_LONGEST_WAIT = 4095


class Pacing:
    """After each batch that did not pay, it waits twice as long."""

    def __init__(self, may_batch: bool) -> None:
        #: The supersteps that Python has run or finished, and their count at the next try.
        self.run_singly = 0
        self.next_try = FIRST_TRY if may_batch else math.inf
        self._wait = 0

    def note(self, supersteps: int) -> None:
        self._wait = 0 if supersteps >= _FEWEST_THAT_PAY else min(2 * self._wait + 1, _LONGEST_WAIT)
        self.next_try = self.run_singly + self._wait
