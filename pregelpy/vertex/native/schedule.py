"""Running a kernel over all of a shard's slots, on several threads."""

import numpy as np

from pregelpy.model.partition_program import Worker
from pregelpy.storage.shard import Shard
from pregelpy.vertex.compiler.build import Kernel
from pregelpy.vertex.compiler.groups import CACHE_LINE_BYTES, WORD_BYTES
from pregelpy.vertex.native.lanes import Lanes

# Work is counted in vertices plus edges. Below this much, waking threads costs more than it saves.
SPARSE_WORK = 30_000
_CHUNKS_PER_THREAD = 64


class Scheduler:
    def __init__(self, worker: Worker, lanes: Lanes, shard: Shard) -> None:
        self._worker, self._lanes, chunks = worker, lanes, lanes.first.chunks
        owned, offsets = shard.num_owned, shard.out.offsets
        # There are two sets of cuts, so that no chunk has many edges or many vertices.
        shares = np.linspace(0, 1, _CHUNKS_PER_THREAD * worker.threads // 2 + 1)
        by_edges = np.searchsorted(offsets[: owned + 1], (shares * offsets[owned]).astype(np.int64))
        chunks.bounds = np.sort(np.append(by_edges, (shares * owned).astype(np.int64)))
        chunks.count = len(chunks.bounds) - 1
        chunks.next = np.zeros(CACHE_LINE_BYTES // WORD_BYTES, np.int64)

    def run(self, kernel: Kernel, threads: int) -> dict[int, Exception]:
        """Returns what the kernel raised, by thread."""
        self._lanes.first.chunks.next[0] = 0
        self._lanes.copy_shared_fields()
        addresses, errors = self._lanes.addresses, {}

        def on_thread(thread: int) -> None:
            try:
                if thread < threads:
                    kernel(addresses[thread])
            except Exception as error:
                errors[thread] = error

        self._worker.parallel(on_thread) if threads > 1 else on_thread(0)
        return errors
