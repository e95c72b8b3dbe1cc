"""Reading, loading and filtering columns, on R-MAT: `python -m benchmarks.columns`.

The two sides of a ratio take turns, so that a slow spell of the machine hits both.
"""

import functools
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

import pregelpy as pp
from benchmarks import graphs
from benchmarks.harness import check, report, run_named
from benchmarks.memory import held

SCALE = int(os.environ.get("PREGELPY_SCALE", graphs.SCALE))
KEPT = ["amount", "time", "fee"]
COUNTRIES = np.array(["NL", "DE", "FR", "BE", "GB", "US", "JP", "NO"])
ENDS = {"source_column": "source", "target_column": "target", "weight_column": False}
_ROUNDS = 20


@functools.cache
def payments() -> pd.DataFrame:
    sources, targets = graphs.rmat_ends(SCALE)
    random, count = np.random.default_rng(0), len(sources)
    columns = {
        "amount": random.integers(1, 200_000, count) / 100,
        "time": random.integers(1_600_000_000, 1_700_000_000, count),
        "fee": random.integers(0, 500, count) / 100,
    }
    return pd.DataFrame({"source": sources, "target": targets} | columns)


def from_frame(frame: pd.DataFrame, **options: Any) -> pp.Graph:
    return pp.Graph.from_pandas(frame, **ENDS, **options)


def fastest(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The shortest time of each, after a run that warms it up."""
    times = np.empty((repeats + 1, len(works)))
    for repeat, at in np.ndindex(times.shape):
        started = time.perf_counter()
        works[at]()
        times[repeat, at] = time.perf_counter() - started
    return list(times[1:].min(axis=0))


class Rounds(pp.VertexProgram[float, None]):
    def master_compute(self, master: pp.Master) -> None:
        if master.superstep == _ROUNDS:
            master.halt()


class SumOfWeights(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        total = 0.0
        for edge in v.edges:
            total += edge.weight
        v.value = total


class SumOfAmounts(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        total = 0.0
        for edge in v.edges:
            total += edge["amount"]
        v.value = total


class SumOfIncoming(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        v.value = sum(edge["amount"] for edge in v.in_edges)


class CountByNumber(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        if v["code"] == 0:
            v.value += 1


class CountByText(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        if v["country"] == "NL":
            v.value += 1


def compare_jobs(what: str, graph: pp.Graph, job: Rounds, peer: Rounds, at_most: float) -> None:
    for threads in (1, 2):
        runs = [functools.partial(pp.run, x, graph, pp.Local(threads), True) for x in (job, peer)]
        check(runs[0]().to_arrow() == runs[1]().to_arrow(), what)
        ours, theirs = fastest(9, *runs)
        report(f"{what}, threads={threads}: ms a superstep", 1e3 * ours / _ROUNDS)
        report(f"{what}, threads={threads}: ratio", ours / theirs, at_most=at_most)


def reading() -> None:
    codes = np.random.default_rng(1).integers(0, len(COUNTRIES), 2**SCALE)
    accounts = pa.table({"id": np.arange(2**SCALE), "code": codes, "country": COUNTRIES[codes]})
    options = {"edge_columns": ["amount"], "vertices": accounts, "vertex_columns": True}
    graph = from_frame(payments(), **options).with_weights("amount")
    compare_jobs('edge["amount"] / edge.weight', graph, SumOfAmounts(), SumOfWeights(), 1.1)
    compare_jobs('v["country"] == "NL" / an int column', graph, CountByText(), CountByNumber(), 1.2)


def loading() -> None:
    frame = payments()
    with tempfile.TemporaryDirectory() as folder:
        csv, parquet = Path(folder, "payments.csv"), Path(folder, "payments.parquet")
        table = pa.Table.from_pandas(frame, preserve_index=False)
        pacsv.write_csv(table, csv)
        pq.write_table(table, parquet)
        loaders = {
            "CSV": functools.partial(pp.read_graph, csv, **ENDS),
            "Parquet": functools.partial(pp.read_graph, parquet, **ENDS),
            "pandas": functools.partial(from_frame, frame),
        }
        for source, load in loaders.items():
            kept = functools.partial(load, edge_columns=KEPT)
            check(kept().edges()["time"].to_numpy().sum() == frame["time"].sum(), source)
            with_columns, without = fastest(3, kept, load)
            report(f"loading {source} with three columns: seconds", with_columns)
            report(f"loading {source} with three columns / none", with_columns / without, at_most=2)


def _bytes_held(path: Path, kept: list[str]) -> tuple[float, float]:
    """For each edge: after loading, and what reading a column of the incoming edges adds."""
    small = pp.Graph.from_edges([0], [1], edge_columns={"amount": [1.0]})
    pp.run(SumOfIncoming(), small)
    pp.read_graph(path, edge_columns=kept, multigraph=True, **ENDS)  # This loads the libraries.
    before = held()
    graph = pp.read_graph(path, edge_columns=kept, multigraph=True, **ENDS)
    loaded = held()
    pp.run(SumOfIncoming() if kept else InDegree(), graph)
    return (loaded - before) / graph.num_edges, (held() - loaded) / graph.num_edges


class InDegree(Rounds):
    def compute(self, v: pp.Vertex, messages: Sequence[None]) -> None:
        v.value = v.in_degree


def memory() -> None:
    with tempfile.TemporaryDirectory() as folder:
        payments().to_parquet(path := Path(folder, "payments.parquet"))
        with ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        ) as pool:
            bare, kept = (pool.submit(_bytes_held, path, x).result() for x in ([], KEPT))
    report("bytes an edge without columns", bare[0])
    # Resident memory is counted in pages, some of which the allocators keep.
    report("three columns of 8 bytes: memory / their bytes", (kept[0] - bare[0]) / 24, at_most=1.02)
    report("one of them on incoming edges too: the same", (kept[1] - bare[1]) / 8, at_most=1.02)


def filtering() -> None:
    import igraph

    frame = payments()
    graph, middle = from_frame(frame, edge_columns=KEPT), float(frame["amount"].median())
    peer = igraph.Graph(2**SCALE, frame[["source", "target"]].to_numpy(), directed=True)
    for name in KEPT:
        peer.es[name] = frame[name].tolist()
    chosen = np.flatnonzero(frame["amount"] > middle).tolist()  # igraph is spared the comparison.

    def ours() -> pp.Graph:
        return graph.filter(edges=pp.col("amount") > middle)

    def reloaded() -> pp.Graph:
        return from_frame(frame[frame["amount"] > middle], edge_columns=KEPT)

    def subgraph_edges() -> Any:
        return peer.subgraph_edges(chosen, delete_vertices=False)

    check(ours().edges() == reloaded().edges(), "the filtered edges")
    check(ours().num_edges == subgraph_edges().ecount(), "the number of filtered edges")
    seconds, by_pandas, by_igraph = fastest(3, ours, reloaded, subgraph_edges)
    report("filter that keeps half the edges: seconds", seconds)
    report("pandas and loading again / filter", by_pandas / seconds, at_least=3)
    report("igraph's subgraph_edges / filter", by_igraph / seconds, at_least=1)


if __name__ == "__main__":
    run_named({"reading": reading, "loading": loading, "memory": memory, "filtering": filtering})
