"""Maximum clique: `python -m benchmarks.clique --momc FILE --glasgow FILE --pmc FILE`.

dimacs   one thread against MoMC and the Glasgow solver (without it, cliquer), by CPU time
threads  two threads against one
ray      two Ray workers of one thread each against two threads
snap     one thread against PMC, from the loaded graph on
paper    one thread on the graphs of the paper's tables, by CPU time, and the memory that it takes

pregelpy runs in a warm process. Each peer runs once, and is left out where it is not given.
"""

import argparse
import csv
import gzip
import json
import multiprocessing
import os
import re
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import psutil

import pregelpy as pp
from benchmarks.harness import DATA, check, peak_memory, report
from pregelpy.algorithms import MaxClique
from pregelpy.base.memory import give_back
from pregelpy.storage.generators import gnp

ONE_THREAD, TWO_THREADS = pp.Local(threads=1), pp.Local(threads=2)

# Tables 1 and 2 of Wakatsuki, Takahashi and Tomita: seconds on one and on eight cores of a
# 1.86 GHz Xeon 5320. A name like 200_0.9 is G(n, p); ours is another draw than theirs.
PAPER = {
    "200_0.9": (150.94, 20.97),
    "500_0.6": (36.27, 4.57),
    "700_0.5": (18.94, 2.41),
    "1000_0.5": (240.71, 30.23),
    "3000_0.3": (248.47, 31.21),
    "5000_0.2": (113.38, 14.75),
    "10000_0.1": (39.60, 6.75),
    "15000_0.1": (192.99, 31.18),
    "brock400_1": (669.19, 80.76),
    "brock400_4": (237.70, 20.76),
    "brock800_1": (7528.70, 932.20),
    "brock800_4": (3112.38, 326.59),
    "p_hat700-3": (3143.44, 400.20),
    "p_hat1000-2": (245.99, 31.73),
    "sanr400_0.7": (158.16, 20.01),
    "MANN_a45": (1379.84, 353.51),
}
GRAPHS = {
    "dimacs": (
        "brock200_1", "brock400_2", "brock400_4", "p_hat300-3", "p_hat500-3", "p_hat700-2",
        "p_hat1000-2", "sanr200_0.9", "sanr400_0.7", "MANN_a27", "MANN_a45", "keller4", "DSJC500.5",
    ),
    "threads": ("MANN_a45", "brock400_4", "p_hat500-3", "p_hat1000-2", "sanr400_0.7"),
    "ray": ("DSJC1000.5", "p_hat700-3"),
    "snap": tuple(sorted(file.name.split(".")[0] for file in DATA.glob("snap/*.gz"))),
    "paper": tuple(PAPER),
}  # fmt: skip


class Timed(NamedTuple):
    wall: float
    cpu: float
    size: int
    nodes: int


def solve(graph: pp.Graph, engine: Any, name: str) -> Timed:
    wall, cpu = time.perf_counter(), time.process_time()
    result: Any = pp.run(MaxClique(), graph, engine)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    check(result.optimal and known_sizes().get(name, result.size) == result.size, name)
    return Timed(wall, cpu, result.size, result.nodes)


def warm_up(engine: Any) -> None:
    """On a small graph that no part measures, which also loads the reader."""
    pp.run(MaxClique(), load("brock200_2"), engine)


def known_sizes() -> dict[str, int]:
    rows = csv.DictReader((DATA / "dimacs/omega.tsv").read_text().splitlines(), delimiter="\t")
    sizes = {row["instance"]: int(row["omega"]) for row in rows}
    return sizes | json.loads((DATA / "answers/clique.json").read_text())["graphs"]


def load(name: str) -> pp.Graph:
    if not name[0].isdigit():
        return pp.read_graph(DATA / f"dimacs/{name}.clq.gz")
    count, chance = name.split("_")
    chunks = gnp(int(count), float(chance)).chunks
    ends = (np.concatenate([chunk[side] for chunk in chunks]) for side in (0, 1))
    return pp.Graph.from_edges(*ends, directed=False)


def run_peer(command: list[Any], cpu_limit: float = float("inf")) -> tuple[float, str]:
    """Its CPU seconds and its output. It is stopped once it has used `cpu_limit`."""
    with tempfile.TemporaryFile("w+") as output:
        peer = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        while not (ended := os.wait4(peer.pid, os.WNOHANG))[0]:
            if sum(peer.cpu_times()[:2]) > cpu_limit:
                peer.kill()
            time.sleep(0.02)
        output.seek(0)
        return ended[2].ru_utime + ended[2].ru_stime, output.read()


def number_after(output: str, pattern: str) -> float | None:
    """The number that follows the last match of `pattern`."""
    found = re.findall(pattern + r"([\d.]+(?:e-\d+)?)", output)
    return float(found[-1]) if found else None


def race(name: str, peer: str, command: list[Any], size: str, ours: Timed, setup: float) -> None:
    """Run a peer just long enough to see whether its search, `setup` aside, is the slower."""
    seconds, output = run_peer(command, setup + 1.1 * ours.cpu)
    found = number_after(output, size)
    check(found == ours.size or seconds > setup + ours.cpu, f"{peer} on {name}")
    how = "" if found else " (stopped, so at least)"
    report(f"{name}: times faster than {peer}{how}", (seconds - setup) / ours.cpu, at_least=1)


def dimacs(names: list[str], options: argparse.Namespace, folder: Path) -> None:
    ratios = []
    for name in names:
        file = folder / f"{name}.clq"
        file.write_bytes(gzip.decompress((DATA / f"dimacs/{name}.clq.gz").read_bytes()))
        started = time.process_time()
        graph = pp.read_graph(file)
        reading = time.process_time() - started
        ours = solve(graph, ONE_THREAD, name)
        report(f"{name}: seconds to read", reading)
        report(f"{name}: seconds to search {ours.nodes:,} nodes", ours.cpu)
        if options.momc:
            seconds, output = run_peer([options.momc, file], options.momc_limit)
            stopped = seconds >= options.momc_limit
            check(stopped or number_after(output, "Max_CLQ ") == ours.size, f"MoMC on {name}")
            ratios.append(seconds / (reading + ours.cpu))
            theirs = f"{seconds:.3f} s{' (stopped)' * stopped}"
            report(f"{name}: times faster than MoMC's {theirs}, with reading", ratios[-1])
        if options.glasgow:
            command = [options.glasgow, "--format", "dimacs", file]
            setup = run_peer([*command, "--decide", "1"])[0]
            race(name, "Glasgow", command, "omega = ", ours, setup)
        if shutil.which("cliquer") and not options.glasgow:
            command = ["cliquer", "-q", "-q", "-u", file]
            setup = run_peer([*command, "--min", "1"])[0]
            race(name, "cliquer", command, "size=", ours, setup)
    if ratios:
        report("geometric mean: times faster than MoMC", geometric_mean(ratios), at_least=1.5)


def threads(names: list[str], options: argparse.Namespace, folder: Path) -> None:
    for name in names:
        graph = load(name)
        one, two = (solve(graph, engine, name) for engine in (ONE_THREAD, TWO_THREADS))
        in_time = one.wall / two.wall
        in_rate = in_time * two.nodes / one.nodes
        report(f"{name}: one thread's {one.wall:.2f} s over two's {two.wall:.2f} s", in_time)
        report(f"{name}: the same in nodes a second", in_rate)
        report(f"{name}: cores that two threads kept busy", two.cpu / two.wall)
        report(f"{name}: the better of the two", max(in_time, in_rate), at_least=1.8)


def ray(names: list[str], options: argparse.Namespace, folder: Path) -> None:
    with pp.Ray(workers=2, threads=1) as cluster:
        warm_up(cluster)
        for name in names:
            graph = load(name)
            workers, local = (solve(graph, engine, name) for engine in (cluster, TWO_THREADS))
            what = f"two Ray workers' {workers.wall:.1f} s over two threads' {local.wall:.1f} s"
            report(f"{name}: {what}", workers.wall / local.wall, at_most=1.15)


def write_matrix_market(graph: pp.Graph, file: Path) -> None:
    """The simple graph's lower triangle, with ids from 1, which is how PMC wants it."""
    edges = graph.edges()
    ids, ends = np.unique([edges["source"], edges["target"]], return_inverse=True)
    pairs = np.sort(ends.reshape(2, -1), axis=0)[::-1].T + 1
    pairs = pairs[pairs[:, 0] != pairs[:, 1]].tolist()
    head = f"%%MatrixMarket matrix coordinate pattern symmetric\n{len(ids)} {len(ids)} {len(pairs)}"
    file.write_text("\n".join([head, *(f"{u} {v}" for u, v in pairs), ""]))


def snap(names: list[str], options: argparse.Namespace, folder: Path) -> None:
    for name in names:
        source = next(DATA.glob(f"snap/{name}.*"))
        graph = pp.read_graph(source, directed=False)
        ours = solve(graph, ONE_THREAD, name)
        again = min(solve(graph, ONE_THREAD, name).wall for _ in range(3))
        report(f"{name}: milliseconds, in the first run", 1000 * ours.wall)
        report(f"{name}: milliseconds, in the best of three more", 1000 * again)
        if options.pmc:
            write_matrix_market(graph, folder / "graph.mtx")
            output = run_peer([options.pmc, "-f", folder / "graph.mtx", "-a", "0", "-t", "1"])[1]
            check(
                number_after(output, r"(?:clique of size|\(omega\):) ") == ours.size,
                f"PMC on {name}",
            )
            seconds = number_after(output, r"(?:size \d+ in|Time taken:) ") or 0.0
            what = f"times faster than PMC's {1000 * seconds:.1f} ms"
            report(f"{name}: {what}", seconds / ours.wall, at_least=1)


def solve_in_fresh_memory(name: str) -> tuple[Timed, int]:
    """Also returns the bytes by which the search raised the resident size (Linux, glibc)."""
    warm_up(ONE_THREAD)
    graph = load(name)
    give_back()  # or the search would hide in pages that loading has freed
    Path("/proc/self/clear_refs").write_text("5")  # forget the peak that loading left
    before = peak_memory()
    return solve(graph, ONE_THREAD, name), peak_memory() - before


def paper(names: list[str], options: argparse.Namespace, folder: Path) -> None:
    for name in names:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            ours, memory = process.submit(solve_in_fresh_memory, name).result()
        one, eight = PAPER[name]
        report(f"{name}: seconds for size {ours.size} (paper: {one}; on 8 cores {eight})", ours.cpu)
        limit = 200 if name == "15000_0.1" else None
        report(f"{name}: MB beyond the graph", memory / 1e6, at_most=limit)


def main() -> None:
    parts = {part.__name__: part for part in (dimacs, threads, ray, snap, paper)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for peer in ("momc", "glasgow", "pmc"):
        parser.add_argument(f"--{peer}", type=Path, help="the path of its binary")
    parser.add_argument("--momc-limit", type=float, default=float("inf"), help="in CPU seconds")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--graphs", nargs="+", help="in place of each part's own")
    options = parser.parse_args()
    warm_up(ONE_THREAD)
    with tempfile.TemporaryDirectory() as folder:
        for part in options.parts:
            parts[part](options.graphs or list(GRAPHS[part]), options, Path(folder))


if __name__ == "__main__":
    main()
