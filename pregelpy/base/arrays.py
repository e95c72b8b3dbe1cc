"""Names for the kinds of NumPy array that the engine passes around."""

import numpy as np
from numpy.typing import NDArray

#: Vertex ids as programs see them in `v.id`.
Ids = NDArray[np.int64]
#: Places in a shard's storage, as its adjacency holds them.
Slots = NDArray[np.uint32]
#: Where each row of a CSR array starts, and where the last one ends.
Offsets = NDArray[np.int64]
#: Places in another array, as NumPy's searches and sorts return them.
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]
#: One entry for each vertex, edge or message, of a type that the user or the input chose.
Column = np.ndarray
