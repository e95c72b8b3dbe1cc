"""Sampling and reordering: what they cost, and what PageRank gains.

python -m benchmarks.reorder paper|overlap|ray|gorder|payoff [GRAPH ...] [--gorder PROGRAM]

A graph is a name in the data folder's snap/, rmatSCALE or gridSIDE. The last two have shuffled ids.
All are read as undirected.
"""

import argparse
import math
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

import pregelpy as pp
from benchmarks.harness import DATA, best_of, check, report
from pregelpy.algorithms import Gorder, PageRank, RandomWalkSample, WalkOrder
from pregelpy.kernels import kernel

SNAP = (
    "facebook_combined wiki-Vote ca-GrQc ca-HepPh ca-AstroPh email-Enron soc-brightkite "
    "soc-Epinions1 web-NotreDame road-NY road-FLA"
)
LARGE = "rmat20 grid2000"
ONE_THREAD, TWO_THREADS = pp.Local(1), pp.Local(2)
WINDOW = 5
PAPER_ITERATIONS = 50
# Runs are repeated until they have had about this many edges, which steadies their times.
EDGES_TIMED = 16_000_000

Ids = NDArray[np.int64]


def load(name: str) -> pp.Graph:
    if name.startswith("rmat"):
        return pp.Graph.rmat(int(name[4:]), directed=False)
    if name.startswith("grid"):
        side = int(name[4:])
        labels = np.random.default_rng(0).permutation(side * side)
        sources, targets = ends_of(pp.Graph.grid(side, side))
        return pp.Graph.from_edges(labels[sources], labels[targets], directed=False)
    return pp.read_graph(next((DATA / "snap").glob(f"{name}.*")), directed=False)


def ends_of(graph: pp.Graph) -> tuple[Ids, Ids]:
    edges = graph.edges()
    return edges["source"].to_numpy(), edges["target"].to_numpy()


def race(
    graph: pp.Graph, rivals: dict[Any, Callable[[], Any]], most: int = 15
) -> tuple[dict[Any, float], dict[Any, Any]]:
    """Best times and answers. The rivals take turns, as often as the graph's size allows."""
    times, answers = dict.fromkeys(rivals, math.inf), {}
    for _ in range(max(1, min(most, EDGES_TIMED // graph.num_edges))):
        for kind, work in rivals.items():
            seconds, answers[kind] = best_of(1, work, warm_up=False)
            times[kind] = min(times[kind], seconds)
    return times, answers


def graph_from(job: Any, graph: pp.Graph, engine: Any = TWO_THREADS) -> pp.Graph:
    return pp.run(job, graph, engine).graph


def ranks_of(result: pp.Result) -> NDArray[np.float64]:
    return result.to_arrow()["value"].to_numpy()


def paper(name: str, graph: pp.Graph) -> None:
    """From the start of the walk to the end of PageRank, on a fifth of the vertices."""
    rank = PageRank(iterations=PAPER_ITERATIONS)
    sample = graph_from(RandomWalkSample(), graph)
    scattered = pp.Graph.from_edges(*ends_of(sample), directed=False, vertices=graph.vertices())
    unordered = {
        "scattered": scattered.reordered("id"),
        "as given": sample.reordered("id"),
        "engine's order": sample,
    }
    jobs: dict[Any, Any] = {"Gorder after": RandomWalkSample() | Gorder()}
    jobs |= {chunks: WalkOrder(chunks=chunks) for chunks in range(1, 21)}
    rivals: dict[Any, Any] = {"sampling": partial(graph_from, RandomWalkSample(), graph)}
    rivals |= {kind: partial(pp.run, rank, x, TWO_THREADS) for kind, x in unordered.items()}
    rivals |= {kind: partial(pp.run, x | rank, graph, TWO_THREADS) for kind, x in jobs.items()}
    times, results = race(graph, rivals, 3)
    expected = ranks_of(results["as given"])
    check(all(np.allclose(ranks_of(results[x]), expected, 1e-9, 0) for x in jobs), "ranks differ")
    baselines = {kind: times["sampling"] + times[kind] for kind in unordered}
    baselines["Gorder after"] = times["Gorder after"]
    totals = [times[chunks] for chunks in range(1, 21)]
    print(f"{name}:", ", ".join(f"{kind} {x * 1e3:.1f} ms" for kind, x in baselines.items()))
    print("  1 to 20 chunks, ms:", *(f"{seconds * 1e3:.1f}" for seconds in totals))
    for kind, seconds in baselines.items():
        gains = [seconds / total for total in totals]
        print(f"  over {kind}: mean {statistics.mean(gains):.2f}, best {max(gains):.2f}")


def overlap(name: str, graph: pp.Graph) -> None:
    """Each time includes building the reordered graph."""
    runs = {
        "sampling, then Gorder": (RandomWalkSample() | Gorder(), TWO_THREADS),
        "WalkOrder": (WalkOrder(), TWO_THREADS),
        "one chunk": (WalkOrder(chunks=1), TWO_THREADS),
        "one thread": (WalkOrder(), ONE_THREAD),
        "equal chunks": (WalkOrder(taper=1), TWO_THREADS),
    }
    times, samples = race(
        graph, {k: partial(graph_from, j, graph, e) for k, (j, e) in runs.items()}
    )
    vertices = graph_from(RandomWalkSample(), graph).vertices()
    check(all(sample.vertices() == vertices for sample in samples.values()), "the samples differ")
    print(f"{name}:", ", ".join(f"{kind} {x * 1e3:.1f} ms" for kind, x in times.items()))
    gain = times["sampling, then Gorder"] / times["WalkOrder"]
    report(f"{name}: WalkOrder over sampling, then Gorder", gain, at_least=1.5)


def ray(name: str, graph: pp.Graph) -> None:
    """Two workers of one thread, against one thread here. Only the supersteps are timed."""
    alone = pp.run(WalkOrder(), graph, ONE_THREAD)
    with pp.Ray(workers=2, threads=1) as cluster:
        runs = [pp.run(WalkOrder(), graph, cluster) for _ in range(3)]
    check(all(run.order == alone.order for run in runs), "the orders differ")

    def seconds(result: pp.Result) -> float:
        return sum(step.time for step in result.stats)

    best = min(runs, key=seconds)
    busy = np.sum([step.busy for step in best.stats], axis=0).round(2)
    print(f"{name}: one thread {seconds(alone):.2f} s, Ray {seconds(best):.2f} s, busy {busy}")


@kernel
def _pairs_in_window(rows: Ids, places: Ids) -> int:
    """Both are sorted, by row and then by place. Counts the near pairs within each row."""
    pairs = first = 0
    for at in range(len(rows)):
        while rows[first] != rows[at] or places[at] - places[first] > WINDOW:
            first += 1
        pairs += at - first
    return pairs


def locality(sources: Ids, targets: Ids) -> NDArray[np.int64]:
    """From all arcs, between places: the score with an edge counted once, and twice."""
    arcs = np.sort(sources << 32 | targets)
    common = _pairs_in_window(arcs >> 32, arcs & 0xFFFFFFFF)
    near = np.count_nonzero(np.abs(sources - targets) <= WINDOW)
    return common + np.array([near // 2, near])


def gorder(name: str, graph: pp.Graph, program: Path | None) -> None:
    """In CPU time. The authors' figure leaves out their own first pass, which ours includes."""
    if program is None:
        raise SystemExit("give the path of the authors' program as --gorder")
    low, high = (np.searchsorted(graph.vertices(), ends) for ends in ends_of(graph))
    low, high = low[low != high], high[low != high]
    sources, targets = np.append(low, high), np.append(high, low)
    repeats = 3 if graph.num_edges < EDGES_TIMED // 32 else 1
    ours, theirs = [], []
    pp.run(RandomWalkSample(), graph)  # makes the simple view, as they do on reading
    with tempfile.TemporaryDirectory() as folder:
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
        pyarrow.csv.write_csv(pa.table([sources, targets], ["s", "t"]), f"{folder}/g.txt", options)
        for _ in range(repeats):
            started = time.process_time()
            result = pp.run(Gorder(WINDOW), graph, ONE_THREAD)
            ours.append(time.process_time() - started)
            output = subprocess.check_output([program.resolve(), "g.txt"], cwd=folder, text=True)
            theirs.append(float(re.findall(r"ReOrdered Time Cost: (\S+)", output)[0]))
        their_arcs = ends_of(pp.read_graph(f"{folder}/g_Gorder.txt"))
    places = result.to_arrow()["value"].to_numpy()
    check(np.array_equal(np.sort(places), np.arange(graph.num_vertices)), "it is no permutation")
    check(len(their_arcs[0]) == len(sources), "the authors' program lost edges")
    once, twice = locality(places[sources], places[targets]) / locality(*their_arcs)
    print(f"{name}: {min(ours):.3f} s, theirs {min(theirs):.3f} s; edges twice: {twice:.3f}")
    report(f"{name}: their time over ours", min(theirs) / min(ours), at_least=1)
    report(f"{name}: our locality score over theirs", once, at_least=0.98)


def iteration_times(graphs: dict[str, pp.Graph]) -> dict[str, float]:
    """The median superstep of PageRank, in the best of three turns."""
    times, ranks = dict.fromkeys(graphs, math.inf), []
    for kind, graph in [*graphs.items()] * 3:
        iterations = 4 if graph.num_edges > EDGES_TIMED // 4 else 20
        result = pp.run(PageRank(iterations=iterations), graph, TWO_THREADS)
        times[kind] = min(times[kind], statistics.median(step.time for step in result.stats[1:]))
        ranks += [ranks_of(result)] if len(ranks) < len(graphs) else []
    check(all(np.allclose(x, ranks[0], 1e-9, 0) for x in ranks), "the ranks differ")
    return times


def payoff(name: str, graph: pp.Graph) -> None:
    """After how many iterations an order has saved what it cost to find and to store."""
    orders = {
        "as given": partial(graph.reordered, "id"),
        "by degree": partial(graph.reordered, "degree"),
        "WalkOrder": partial(graph_from, WalkOrder(fraction=1), graph),
        "Gorder": partial(graph_from, Gorder(), graph),
    }
    costs, stored = race(graph, dict(orders), 2 if graph.num_edges < EDGES_TIMED // 4 else 1)
    each = iteration_times(stored | {"engine's": graph})
    engines = each["engine's"]
    print(f"{name}: the engine's order {engines * 1e3:.2f} ms an iteration")
    for kind, cost in costs.items():
        given, own = (_paid_after(cost, x, each[kind]) for x in (each["as given"], engines))
        print(
            f"  {kind:<10} costs {cost * 1e3:7.0f} ms, {each[kind] * 1e3:7.2f} ms an iteration;"
            f" paid after {given} against as given, {own} against the engine's"
        )
    if name.startswith("grid"):
        report(f"{name}: PageRank after Gorder", engines / each["Gorder"], at_least=2)
        report(f"{name}: PageRank after WalkOrder", engines / each["WalkOrder"], at_least=1.5)


def _paid_after(cost: float, before: float, after: float) -> str:
    """A gain of under a twentieth is within the noise."""
    return f"{cost / (before - after):.0f}" if after < 0.95 * before else "never"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["paper", "overlap", "ray", "gorder", "payoff"])
    parser.add_argument("graphs", nargs="*")
    parser.add_argument("--gorder", type=Path, help="the program of github.com/datourat/Gorder")
    arguments = parser.parse_args()
    parts: dict[str, tuple[Callable[[str, pp.Graph], None], str]] = {
        "paper": (paper, "facebook_combined road-FLA web-NotreDame"),
        "overlap": (overlap, f"{SNAP} {LARGE}"),
        "ray": (ray, "grid2000"),
        "gorder": (partial(gorder, program=arguments.gorder), f"{SNAP} rmat19 grid2000"),
        "payoff": (payoff, f"{SNAP} {LARGE}"),
    }
    measure, graphs = parts[arguments.part]
    warm_up = RandomWalkSample(1) | Gorder() | WalkOrder(1) | PageRank()
    pp.run(warm_up, pp.Graph.rmat(12, directed=False), TWO_THREADS)
    for name in arguments.graphs or graphs.split():
        measure(name, load(name))


if __name__ == "__main__":
    main()
