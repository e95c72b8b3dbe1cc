"""Messages on their way between workers. Those that hold objects travel column by column."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pregelpy.base import codec
from pregelpy.base.arrays import Column
from pregelpy.model.kinds import Kind
from pregelpy.model.rows import Rows
from pregelpy.storage.collective import joined
from pregelpy.vertex.native.columns import rows_of
from pregelpy.vertex.native.memory import Memory


class Wire:
    def __init__(self, kind: Kind, memory: Memory) -> None:
        self._kind, self._memory = kind, memory

    def messages_of(self, array: Column) -> Column | Rows:
        """What the runner may hold across a barrier, even if the backend is replaced."""
        is_plain = not self._kind.holds_objects
        return array if is_plain else Rows(self._kind, array, self._memory.message_owners())

    def packed(self, messages: Column | Rows) -> object:
        if not self._kind.holds_objects:
            return messages
        return (messages if isinstance(messages, Rows) else Rows(self._kind, messages)).portable()

    def joined(self, parts: Sequence[Any]) -> Column | Rows:
        if not self._kind.holds_objects:
            return joined(parts)
        return Rows.concatenate(self._kind, (Rows.from_portable(self._kind, x) for x in parts))

    def received(self, part: Any) -> Column:
        """Rows whose addresses hold until the messages have been read."""
        return self.accepted(self.joined([part]))

    def stored(self, array: Column) -> Column:
        """A checkpoint holds each message of objects as the codec's bytes."""
        if not self._kind.holds_objects:
            return array
        as_bytes = np.ascontiguousarray(array).view(f"V{array.itemsize}")
        # The row of a broadcast is there once for each receiver.
        _, firsts, places = np.unique(as_bytes, return_index=True, return_inverse=True)
        packed = list(map(codec.pack, Rows(self._kind, array[firsts]).to_objects()))
        return self._kind.to_array(packed)[places]

    def accepted(self, messages: Column | Rows) -> Column:
        if isinstance(messages, Rows):
            return self._memory.hold_messages(messages)
        if not self._kind.holds_objects:
            return messages
        numbers: dict[bytes, int] = {}
        places = [numbers.setdefault(packed, len(numbers)) for packed in messages.tolist()]
        rows = rows_of(self._kind, list(map(codec.unpack, numbers)), "a message")
        return self._memory.hold_messages(rows)[places]
