"""A column of texts for compiled code: a code for each entry, and each distinct text once."""

import numpy as np
import pyarrow as pa

from pregelpy.base.arrow import text_to_plain, to_numpy
from pregelpy.vertex.compiler.groups import address_of

_CONTINUATION_MASK, _CONTINUATION = 0b1100_0000, 0b1000_0000


class Dictionary:
    """`texts` has the address and the length of each code's text. No two have the same address."""

    def __init__(self, column: pa.Array) -> None:
        encoded = column.dictionary_encode()
        self.codes = to_numpy(encoded.indices)  # That of a missing entry is never read.
        offsets, utf8 = text_to_plain(encoded.dictionary)
        self._units = _code_points(utf8.tobytes().decode())
        if len(self._units) < len(utf8):
            continuing = np.flatnonzero(utf8 & _CONTINUATION_MASK == _CONTINUATION)
            offsets = offsets - np.searchsorted(continuing, offsets)
        lengths = np.diff(offsets)
        starts = np.where(lengths, offsets[:-1], len(self._units))
        self.texts = np.column_stack(
            [address_of(self._units) + starts * self._units.itemsize, lengths]
        )

    def address_of(self, text: object) -> int:
        """0 for what is not among its texts."""
        if not isinstance(text, str):
            return 0
        addresses = self.texts[self.texts[:, 1] == len(text), 0]
        starts = (addresses - address_of(self._units)) // self._units.itemsize
        for at, unit in enumerate(_code_points(text).tolist()):
            same = self._units[starts + at] == unit
            addresses, starts = addresses[same], starts[same]
        return int(addresses[0]) if len(addresses) else 0


def _code_points(text: str) -> np.ndarray:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.uint32)
