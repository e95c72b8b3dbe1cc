"""The words of a thread's heap, from which compiled code allocates by moving a pointer.

Nothing is freed by itself, so nothing counts references. Each arena is emptied as a whole.
"""

import enum

from pregelpy.model.kinds import INT, Record


class Arena(enum.IntEnum):
    """Each is the place of an arena's first word."""

    SCRATCH = 0  # emptied after each call
    MESSAGES = 4  # emptied when its messages have been read
    VALUES = 8  # emptied when the live values have been copied out
    ATTRIBUTES = 12  # emptied when an attribute or an aggregator's value changes


# An arena's words. A chunk starts with the address of the one before it, and its own size.
NEXT, END, CHUNK, NEXT_CHUNK_BYTES = range(4)
ARENA_WORDS, CHUNK_HEADER_BYTES = 4, 16
#: The address of the count of bytes that all threads together may still take.
BUDGET = 16
#: The head of the list of NumPy's arrays that the running call holds.
ARRAYS = 17
#: Where the user's code bailed out: one more than its place in `spec.codes`, times `OFFSETS`,
#: plus the offset in its bytecode. A line's number would go stale in the cache.
FAILED_AT, OFFSETS = 18, 1 << 32
#: From here on lie the addresses of the attributes that this thread has unpacked.
UNPACKED = 19

#: A partial result of an aggregator of objects: the one before it, the logarithm of the number of
#: additions in it, where the description of its kind lies, and the address of its row.
PARTIAL = Record(tuple, ("previous", "rank", "description", "length", "row"), (INT,) * 5)
