"""LDBC Graphalytics' six against libgrape-lite: `python -m benchmarks.graphalytics --grape PATH`.

PATH is its `run_app`. Without it, only our times are shown. Name algorithms, graphs or both to run
only those.
"""

import argparse
import math
import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import pregelpy as pp
from benchmarks import graphs
from benchmarks.harness import best_of, check, report
from benchmarks.inputs import Input
from pregelpy import algorithms as jobs

GRAPHS = ("rmat", "road")
#: By libgrape-lite's names, and from the source.
JOBS: dict[str, Callable[[int], Any]] = {
    "bfs": jobs.BreadthFirstSearch,
    "pagerank": lambda _: jobs.PageRank(iterations=20),
    "wcc": lambda _: jobs.ConnectedComponents(),
    "cdlp": lambda _: jobs.LabelPropagation(10),
    "lcc": lambda _: jobs.ClusteringCoefficient(),
    "sssp": jobs.ShortestPaths,
}
_SETTINGS = ("--opt", "--pr_d=0.85", "--pr_mr=20", "--cdlp_mr=10")
# What takes less than this many seconds is timed three times, on both sides.
_SHORT = 2.0


def write_input(graph: pp.Graph, folder: Path) -> None:
    plain = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    pyarrow.csv.write_csv(graph.edges(), folder / "edges", plain)
    pyarrow.csv.write_csv(
        pa.table({"id": np.arange(graph.num_vertices)}), folder / "vertices", plain
    )


def run_grape(name: str, source: int, folder: Path, options: Any) -> tuple[float, Any]:
    """Its best time without loading, and its values by id."""
    command = [options.grape, *_SETTINGS, f"--application={name}"]
    command += [f"--bfs_source={source}", f"--sssp_source={source}"]
    command += [f"--efile={folder}/edges", f"--vfile={folder}/vertices", f"--out_prefix={folder}"]
    command += [f"--app_concurrency={options.threads}", f"--serialization_prefix={folder}/{name}"]

    def seconds(how: str) -> float:
        printed = subprocess.check_output(
            [*command, how], stderr=subprocess.STDOUT, text=True, timeout=options.limit
        )
        return float(re.findall(r"run algorithm: (\S+) sec", printed)[0])

    best = seconds("--serialize")
    best = min([best, *(seconds("--deserialize") for _ in range(2 * (best < _SHORT)))])
    ids, values = np.loadtxt(folder / "result_frag_0", unpack=True)
    return best, values[ids.argsort()]


def agree(name: str, ours: Any, theirs: Any) -> bool:
    if name == "wcc":  # It may name a component by any of its vertices.
        _, lowest, component = np.unique(theirs, return_index=True, return_inverse=True)
        theirs = lowest[component]
    ours, theirs = (np.where(x < 2**62, x, math.inf) for x in (ours, theirs))  # where unreachable
    return np.allclose(ours, theirs, rtol=1e-6 if name in ("pagerank", "lcc") else 0, atol=0)


def compare(title: str, name: str, on: Input, folder: Path, options: Any) -> None:
    job, engine = JOBS[name](on.source), pp.Local(options.threads)
    ours, result = best_of(1, lambda: pp.run(job, on.graph, engine))
    if ours < _SHORT:
        ours = min(ours, best_of(2, lambda: pp.run(job, on.graph, engine), warm_up=False)[0])
    if options.grape is None:
        report(f"{title}, s", ours)
        return
    try:
        theirs, values = run_grape(name, on.source, folder, options)
    except subprocess.TimeoutExpired:
        print(
            f"{title}, {ours:.3g} s (unchecked): the peer, with loading, took >{options.limit:g} s"
        )
        return
    check(agree(name, graphs.values(result), values), title)
    report(
        f"{title}, {ours:.3g} s: times libgrape-lite ({theirs:.3g} s)", theirs / ours, at_least=1
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join([*JOBS, *GRAPHS]))
    parser.add_argument("--grape", metavar="PATH", help="libgrape-lite's run_app")
    parser.add_argument("--threads", type=int, default=1, help="for each side")
    parser.add_argument("--limit", type=float, default=150, help="seconds for libgrape-lite")
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - {*JOBS, *GRAPHS}:
        parser.error(f"no such algorithm or graph: {', '.join(sorted(unknown))}")
    for graph in [name for name in options.names if name in GRAPHS] or GRAPHS:
        plain, weighted = Input.named(graph, "simple"), Input.named(graph, "weighted")
        with tempfile.TemporaryDirectory() as folder:
            if options.grape is not None:
                write_input(weighted.graph, Path(folder))
            for name in [name for name in options.names if name in JOBS] or JOBS:
                on = weighted if name == "sssp" else plain
                compare(f"{graph}: {name}", name, on, Path(folder), options)


if __name__ == "__main__":
    main()
