"""The memory that compiled code works from: a lane for each thread."""

import numpy as np

from pregelpy.vertex.compiler.groups import CACHE_LINE_BYTES, address_of
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.compiler.schema import SHARED_FROM, Lane


class Lanes:
    """What threads share is written to `first` alone, which also serves sparse supersteps."""

    def __init__(self, count: int, placement: Placement) -> None:
        self.memory = np.zeros((count, placement.size + CACHE_LINE_BYTES), np.uint8)
        self.addresses = [address_of(row) for row in self.memory]
        self.all = [Lane(row) for row in self.memory]
        self.first, *self.others = self.all
        self._shared = self.memory[:, SHARED_FROM : placement.shared_end]

    def copy_shared_fields(self) -> None:
        """Bring the other lanes up to date, before their threads run."""
        self._shared[1:] = self._shared[0]
