"""Names for the arrays and integers that the jobs pass around."""

from collections.abc import Callable
from typing import SupportsInt, cast

import numpy as np
from numpy.typing import NDArray

#: Vertex ids as programs see them in `v.id`.
Ids = NDArray[np.int64]
#: Places in a shard's storage, as its adjacency holds them.
Slots = NDArray[np.uint32]
Counts = NDArray[np.int64]
#: A CuPy array. CuPy is optional and has no types, so it is checked as the NumPy array it mimics.
DeviceArray = np.ndarray
#: A kernel's integer of any width. Numba compiles the kernel for the one that it is given.
Integer = int | np.integer

# Numba makes a float of a signed and an unsigned 64-bit integer, so kernels say which they mean.
# To a type checker, both are `int`.
signed = cast(Callable[[SupportsInt], int], np.int64)
unsigned = cast(Callable[[SupportsInt], int], np.uint64)
