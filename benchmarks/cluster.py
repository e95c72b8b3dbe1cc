"""The Ray engine: `python -m benchmarks.cluster`. It starts a Ray of its own.

`graphx` needs Java, and pyspark's `spark-shell` on the PATH or in $SPARK_SHELL. Generated graphs
are kept in $PREGELPY_SCRATCH if that is set.
"""

import atexit
import functools
import multiprocessing
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow.csv as pacsv

import pregelpy as pp
from benchmarks import cost_model
from benchmarks.harness import best_of, check, peak_memory, report, run_named
from benchmarks.memory import resident, write_rmat
from pregelpy.algorithms import BreadthFirstSearch, ConnectedComponents, PageRank
from pregelpy.api.graph import handle_of
from pregelpy.engine.team import team_of

T = TypeVar("T")
RANK = PageRank(iterations=20)
_JOBS = (RANK, ConnectedComponents())


@functools.cache
def scratch() -> Path:
    if "PREGELPY_SCRATCH" in os.environ:
        return Path(os.environ["PREGELPY_SCRATCH"])
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    return Path(folder.name)


def rmat_file(scale: int) -> Path:
    path = scratch() / f"rmat-{scale}.parquet"
    if not path.exists():
        write_rmat(scale, path.with_suffix(".tmp"))
        path.with_suffix(".tmp").rename(path)
    return path


@functools.cache
def ray_workers(count: int) -> pp.Ray:
    """With one thread each."""
    engine = pp.Ray(count, threads=1).__enter__()
    atexit.register(engine.close)
    return engine


@functools.cache
def rmat(scale: int, engine: pp.Ray | None) -> pp.Graph:
    return pp.read_graph(rmat_file(scale), engine=engine)


def on_workers(engine: pp.Ray, function: Callable[[], T]) -> list[T]:
    team = team_of(engine)
    return team.call(lambda _, work: work(), team.ship(function))


def values(result: pp.Result) -> Any:
    return result.to_arrow()["value"].to_numpy()


def barrier() -> None:
    ids = np.arange(1_000_000)
    path = np.random.default_rng(0).permutation(ids)[:2000]
    graph = pp.Graph.from_edges(path[:-1], path[1:], vertices=ids)
    _, result = best_of(1, lambda: pp.run(BreadthFirstSearch(path[0]), graph, ray_workers(2)))
    check(result.to_dict()[path[-1]] == 1999, "the hops along a path")
    mean = statistics.mean(step.time for step in result.stats[1:])
    report("a superstep with one active vertex of a million, ms", mean * 1e3, at_most=3)


def threads() -> None:
    here, there, local = rmat(20, None), rmat(20, ray_workers(2)), pp.Local(threads=2)
    works = [lambda: pp.run(RANK, here, local), lambda: pp.run(RANK, there)]
    rounds = [[best_of(2, work) for work in works] for _ in range(3)]
    (ours, expected), (rays, result) = (
        min(column, key=lambda timing: timing[0]) for column in zip(*rounds, strict=True)
    )
    check(np.allclose(values(result), values(expected), rtol=1e-9, atol=0), "the ranks on Ray")
    report("PageRank on two local threads, s", ours)
    report(f"on two one-thread actors: {rays:.3f} s; ratio", rays / ours, at_most=1.4)


def graphx() -> None:
    graph, text = rmat(20, ray_workers(2)), scratch() / "edges.tsv"
    (rank_seconds, ranks), (label_seconds, labels) = (
        best_of(3, functools.partial(pp.run, job, graph)) for job in _JOBS
    )
    layout = pacsv.WriteOptions(include_header=False, delimiter="\t")
    pacsv.write_csv(rmat(20, None).edges(), text, layout)
    shell = [os.environ.get("SPARK_SHELL", "spark-shell"), "--master", "local[2]"]
    settings = ["--driver-memory", "12g", "--conf", "spark.ui.enabled=false"]
    output = subprocess.run(
        [*shell, *settings, "-I", str(Path(__file__).with_name("graphx.scala"))],
        env=os.environ | {"EDGES": str(text)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    check("FIGURES" in output.stdout, f"none from Spark:\n{output.stdout}{output.stderr[-2000:]}")
    version, edges, ranking, best, labelling, count = output.stdout.split("FIGURES")[1].split()[:6]
    check(int(edges) == graph.num_edges, "the number of edges")
    check(int(best) == next(iter(ranks.summary()["top vertices"])), "the highest rank")
    check(int(count) == len(np.unique(values(labels))), "the number of components")
    pairs = (rank_seconds, float(ranking)), (label_seconds, float(labelling))
    for job, (ours, theirs) in zip(_JOBS, pairs, strict=True):
        times = f"{ours:.3f} s, GraphX {version} {theirs:.1f} s"
        report(f"{type(job).__name__}: {times}", theirs / ours, at_least=40)


def _load_rank_and_write(path: Path, workers: int) -> tuple[int, list[int], dict[int, float]]:
    engine = ray_workers(workers) if workers else None
    result = pp.run(RANK, pp.read_graph(path, engine=engine))
    with tempfile.TemporaryDirectory() as folder:
        result.write(folder)
    top, peaks = result.summary()["top vertices"], on_workers(engine, peak_memory) if engine else []
    if engine:
        engine.close()
    return peak_memory(), peaks, top


def memory() -> None:
    """Peak resident sizes of whole processes, each new."""
    path, measured = rmat_file(23), []
    for workers in (0, 4):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            measured.append(pool.submit(_load_rank_and_write, path, workers).result())
    (alone, _, expected), (driver, peaks, top) = measured
    check(list(top) == list(expected), "the top vertices")
    check(np.allclose([*top.values()], [*expected.values()], rtol=1e-9, atol=0), "their ranks")
    report("scale 23 in one process, MB", alone / 1e6)
    report("the driver of four workers, MB", driver / 1e6, at_most=500)
    largest = f"the largest worker: {max(peaks) / 1e6:.0f} MB; share of one process"
    report(largest, max(peaks) / alone, at_most=0.4)


def wire() -> None:
    graph = rmat(20, ray_workers(2))
    sent = pp.run(RANK, graph).stats[1].bytes
    cuts = handle_of(graph).shards.call(lambda host, key: host.store[key].cuts)[0]
    sources, targets = (column.to_numpy() for column in rmat(20, None).edges().columns)
    pairs = len(np.unique(sources[(sources < cuts[0]) != (targets < cuts[0])]))
    report(f"bytes for each of {pairs:,} (vertex, worker) pairs", sent / pairs, at_most=8.01)


def checkpoints() -> None:
    """The worst case: the run ends just after its first checkpoint, which also identifies it."""
    graph, moments = rmat(22, ray_workers(2)), []

    class UntilSaved(PageRank):
        def master_compute(self, master: pp.Master) -> None:
            moments.append(time.perf_counter())
            if any(Path(folder).glob("*/manifest.msgpack")):
                master.halt()

    pp.run(PageRank(iterations=1), graph)
    with tempfile.TemporaryDirectory(dir=scratch()) as folder:
        result = pp.run(UntilSaved(), graph, checkpoint=folder)
        size = sum(file.stat().st_size for file in Path(folder).rglob("*.arrow"))
    whole = moments[-1] - moments[0]
    lost = whole - sum(step.time for step in result.stats)
    what = f"scale 22: {size / 1e6:.0f} MB in {lost:.2f} s of {whole:.1f}; per cent"
    report(what, 100 * lost / whole, at_most=5)


def saved() -> None:
    rmat(20, None).save(folder := scratch() / "saved")
    report("reading scale 20 from Parquet, s", best_of(2, lambda: pp.read_graph(rmat_file(20)))[0])
    report("opening it saved, s", best_of(3, lambda: pp.read_graph(folder))[0])
    seconds, shard = best_of(3, lambda: handle_of(pp.read_graph(folder)).whole())
    check(
        np.array_equal(shard.out.targets, handle_of(rmat(20, None)).whole().out.targets),
        "the edges",
    )
    report("opening it and checking it for its first use, s", seconds)


def object_store() -> None:
    import ray
    from ray._private import internal_api

    graph, samples = rmat(16, ray_workers(2)), []
    state = internal_api.get_state_from_address(ray.get_runtime_context().gcs_address)

    def sample(superstep: int, *_: Any) -> None:
        if superstep % 100 == 10:
            stored = internal_api.get_memory_info_reply(state).store_stats.object_store_bytes_used
            samples.append((stored, resident(), max(on_workers(ray_workers(2), resident))))

    pp.run(PageRank(iterations=1010), graph, progress=sample)
    store, driver, worker = (np.max(samples, axis=0) - samples[0]) / 1e6
    report("growth over 1,000 supersteps, MB: the object store", store, at_most=0)
    report("the driver, which keeps a record of each superstep", driver)
    report("a worker", worker)


def model() -> None:
    runs = []
    for scale in (10, 14, 17, 20):
        for workers in (1, 2):
            graph = rmat(scale, ray_workers(workers))
            stats = pp.run(RANK, graph).stats[2:]
            seconds = statistics.median(step.time for step in stats)
            runs.append(cost_model.Run(scale, workers, graph.num_edges, stats[0].bytes, seconds))
    cost_model.show(runs, _seconds_for_a_byte())


class _Flood(pp.PartitionProgram):
    def start(self, worker: pp.Worker) -> None:
        self.batch = np.ones(1 << 20)

    def compute(self, worker: pp.Worker) -> None:
        worker.exchange([self.batch] * worker.count)
        if worker.superstep == 40:
            worker.vote_to_halt()


def _seconds_for_a_byte() -> float:
    stats = pp.run(_Flood(), rmat(10, ray_workers(2))).stats
    return float(statistics.median(step.time / (step.bytes / 2) for step in stats))


if __name__ == "__main__":
    benchmarks = (barrier, threads, graphx, wire, object_store, saved, model, checkpoints, memory)
    run_named({f.__name__: f for f in benchmarks})
