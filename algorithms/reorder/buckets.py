"""A priority queue whose scores change by one, in constant time.

A vertex is kept in the bucket of its `key`, which is at least its score. `slack` is the key less
the score, so a change of score touches that one number. A vertex moves up only when its score has
passed its key, and down only when it comes to the top with a key that is too high; each such move
is paid for by a change of score. It goes only half the way down, since scores tend to rise again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pregelpy.kernels import kernel

from ..arrays import Integer

# The slack of a vertex that has left the queue: no score reaches it, so it never enters again.
TAKEN = 2**30
# A tie is settled among this many, so that it takes constant time.
_MOST_TIES = 4


class Buckets(NamedTuple):
    """Each bucket is a ring through `after` and `before`. Key k's has the head `len(key) + k`."""

    slack: NDArray[np.int32]
    key: NDArray[np.int32]
    after: NDArray[np.uint32]
    before: NDArray[np.uint32]
    risen: NDArray[np.uint32]  # room for the vertices whose score has passed their key


def empty_buckets(size: int, highest_score: int) -> Buckets:
    links = np.empty((2, size + highest_score + 1), np.uint32)
    slack, key = np.zeros((2, size), np.int32)
    return Buckets(slack, key, links[0], links[1], np.empty(size + 1, np.uint32))


@kernel(inline=True, allocates=False)
def fill(queue: Buckets) -> None:
    """Put every vertex in bucket 0, the lowest first."""
    size = len(queue.key)
    for node in range(size + 1):
        queue.after[node], queue.before[node] = node + 1, node - 1
    queue.after[size], queue.before[0] = 0, size
    for head in range(size + 1, len(queue.after)):
        queue.after[head] = queue.before[head] = head


@kernel(inline=True, allocates=False)
def _unlink(queue: Buckets, vertex: Integer) -> None:
    before, after = queue.before[vertex], queue.after[vertex]
    queue.after[before], queue.before[after] = after, before


@kernel(inline=True, allocates=False)
def _move(queue: Buckets, vertex: Integer, slack: int) -> int:
    """Move `vertex` to the front of the bucket that leaves it this `slack`. Returns its key."""
    key = queue.key[vertex] - queue.slack[vertex] + slack
    queue.key[vertex], queue.slack[vertex] = key, slack
    _unlink(queue, vertex)
    head = np.uint32(len(queue.key) + key)
    first = queue.after[head]
    queue.before[vertex], queue.after[vertex] = head, first
    queue.after[head] = queue.before[first] = vertex
    return key


@kernel(inline=True, allocates=False)
def lower_score(queue: Buckets, vertex: Integer) -> None:
    queue.slack[vertex] += 1


@kernel(inline=True, allocates=False)
def raise_score(queue: Buckets, vertex: Integer, risen: int) -> int:
    """Add one to a score. `risen` counts the entries of `queue.risen`; returns the new count."""
    slack = queue.slack[vertex]
    queue.slack[vertex] = slack - 1
    queue.risen[np.uint64(risen)] = vertex  # Always writing avoids a mispredicted branch.
    return risen + (slack == 0)


@kernel(inline=True, allocates=False)
def move_risen(queue: Buckets, risen: int, top: int) -> int:
    """Move up the vertices that have risen. `top` bounds all keys; returns the new bound."""
    for at in range(risen):
        top = max(top, _move(queue, queue.risen[at], 0))
    return top


@kernel(inline=True, allocates=False)
def best(queue: Buckets, top: int, preference: NDArray[np.int32]) -> np.uint32:
    """A vertex of the highest score, which is then its key. The queue must not be empty."""
    while True:
        chosen = head = np.uint32(len(queue.key) + top)
        vertex, ties = queue.after[head], 0
        while vertex != head and ties < _MOST_TIES:
            following = queue.after[vertex]
            if queue.slack[vertex]:
                _move(queue, vertex, queue.slack[vertex] >> 1)
            else:
                if not ties or preference[vertex] > preference[chosen]:
                    chosen = vertex
                ties += 1
            vertex = following
        if ties:
            return chosen
        top -= 1


@kernel(inline=True, allocates=False)
def take(queue: Buckets, vertex: Integer) -> None:
    _unlink(queue, vertex)
    queue.slack[vertex] = TAKEN
