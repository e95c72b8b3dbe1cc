"""Memory for each edge, and how it and time grow: `python -m benchmarks.memory`.

Each scale runs in a new process, which loads a Parquet file and runs PageRank.
"""

import gc
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil
import pyarrow as pa
import pyarrow.parquet as pq

import pregelpy as pp
from benchmarks.harness import peak_memory, report, run_named
from pregelpy.algorithms import PageRank
from pregelpy.base.memory import give_back
from pregelpy.storage import generators


class Usage(NamedTuple):
    """For each edge, and beyond what the imports and the machine code take."""

    held: float  # bytes, after loading
    held_after_run: float  # now with the incoming edges too
    peak: float
    load_nanoseconds: float
    run_nanoseconds: float


def resident() -> int:
    return int(psutil.Process().memory_info().rss)


def held() -> int:
    """Without the free pages that the allocators keep for later."""
    gc.collect()
    give_back()
    return resident()


def write_rmat(scale: int, path: Path) -> None:
    schema = pa.schema([("source", pa.int64()), ("target", pa.int64())])
    with pq.ParquetWriter(path, schema, use_dictionary=False, compression="none") as writer:
        for chunk in generators.rmat(scale).chunks:
            writer.write_table(pa.table(list(chunk[:2]), schema=schema))


def measure(small: Path, path: Path) -> Usage:
    pp.run(PageRank(iterations=2), pp.read_graph(small))
    before, started = held(), time.perf_counter()
    graph = pp.read_graph(path)
    loaded, after_load, peak = time.perf_counter(), held(), peak_memory()
    pp.run(PageRank(iterations=1), graph)
    ready = time.perf_counter()
    pp.run(PageRank(iterations=20), graph)
    seconds = loaded - started, time.perf_counter() - ready
    figures = after_load - before, held() - before, peak - before, *(s * 1e9 for s in seconds)
    return Usage(*(figure / graph.num_edges for figure in figures))


def usage_at(scale: int) -> Usage:
    with tempfile.TemporaryDirectory() as folder:
        small, path = Path(folder, "small.parquet"), Path(folder, "edges.parquet")
        write_rmat(14, small)
        write_rmat(scale, path)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(measure, small, path).result()


def per_edge() -> None:
    usage = usage_at(20)
    report("bytes an edge held after loading", usage.held, at_most=10)
    report(
        "the same after PageRank, which adds the incoming edges", usage.held_after_run, at_most=10
    )
    report("bytes an edge at the peak of loading", usage.peak, at_most=40)


def flat() -> None:
    sizes: list[int] = []
    graph = pp.Graph.rmat(16)
    pp.run(PageRank(iterations=1000), graph, progress=lambda *_: sizes.append(resident()))
    report("growth from superstep 10 to 1,000, MB", (sizes[-1] - sizes[10]) / 1e6, at_most=2)


def scaling() -> None:
    smallest = None
    for scale in (19, 21, 23):
        usage = usage_at(scale)
        smallest = smallest or usage
        for name, figure, base in zip(Usage._fields, usage, smallest, strict=True):
            report(f"scale {scale}, {name} an edge: {figure:.1f}; against scale 19", figure / base)


if __name__ == "__main__":
    run_named({f.__name__: f for f in (per_edge, flat, scaling)})
