"""Starting up: the whole of a warm command, and what each miner compiles in its first run.

    PREGELPY_RELEASED=CHECKOUT python -m benchmarks.startup [command|miners]

`PREGELPY_RELEASED` names a checkout of the release to compare with. Both sides take turns.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx

from benchmarks.harness import check, report, run_named

HERE = str(Path(__file__).parents[1])
# It prints the processor time that the first run takes beyond the second, and the answer.
FIRST_RUN = """
import sys, time
import pregelpy as pp
from pregelpy.algorithms import {name}
data, seconds = pp.{read}, []
for _ in range(2):
    started = time.process_time()
    result = pp.run({name}({parameters}), data, pp.Local(threads=1))
    seconds.append(time.process_time() - started)
print(seconds[0] - seconds[1], {answer})
"""
GRAPH = "read_graph('edges.txt', directed=False)"
MINERS = {
    "Graphlets": ("", GRAPH, "result.summary()"),
    "GraphletDegrees": ("", GRAPH, "[list(map(int, x)) for x in result.to_dict().values()]"),
    "GSpan": ("8", "read_graphs('graphs.txt')", "result.count"),
    "MaxClique": ("", GRAPH, "result.size, result.optimal"),
    "WalkOrder": ("", GRAPH, "list(result.vertices)"),
    "Gorder": ("", GRAPH, "list(result.vertices)"),
}


def checkouts() -> list[str]:
    return [HERE, *filter(None, [os.environ.get("PREGELPY_RELEASED")])]


def python(checkout: str, folder: str, cache: str, *arguments: str) -> str:
    environment = os.environ | {
        "PYTHONPATH": os.path.abspath(checkout),
        "PREGELPY_CACHE_DIR": cache,
    }
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def compare(what: str, seconds: list[float]) -> None:
    if len(seconds) == 1:
        return report(f"{what}, s (no PREGELPY_RELEASED)", seconds[0])
    ours, theirs = seconds
    report(
        f"{what}, {ours:.2f} s: against the release ({theirs:.2f} s)", ours / theirs, at_most=0.5
    )


def command() -> None:
    graph = nx.gnm_random_graph(300, 4000, seed=1, directed=True)
    expected = nx.pagerank(graph, tol=1e-12)
    times: dict[str, list[float]] = {checkout: [] for checkout in checkouts()}
    words = ["-m", "pregelpy", "run", "pagerank", "edges.txt", "--json"]
    with tempfile.TemporaryDirectory() as folder:
        nx.write_edgelist(graph, f"{folder}/edges.txt", data=False)
        for _ in range(16):
            for checkout, seconds in times.items():
                started = time.perf_counter()
                printed = json.loads(python(checkout, folder, f"{folder}/cache", *words))
                seconds.append(time.perf_counter() - started)
                top = printed["result"]["top vertices"]
                check(
                    top and all(abs(x - expected[int(v)]) < 1e-6 for v, x in top.items()), "ranks"
                )
    compare("run pagerank, warm", [statistics.median(x[1:]) for x in times.values()])


def write_inputs(folder: str) -> None:
    nx.write_edgelist(nx.gnm_random_graph(300, 4000, seed=1), f"{folder}/edges.txt", data=False)
    with open(f"{folder}/graphs.txt", "w") as file:
        for number in range(20):
            graph = nx.gnm_random_graph(8, 10, seed=number)
            print(f"t # {number}", *(f"v {v} {v % 3}" for v in graph), sep="\n", file=file)
            print(*(f"e {u} {v} 0" for u, v in graph.edges), sep="\n", file=file)


def miners() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(folder)
        for name, (parameters, read, answer) in MINERS.items():
            script = FIRST_RUN.format(name=name, parameters=parameters, read=read, answer=answer)
            times: dict[str, list[float]] = {checkout: [] for checkout in checkouts()}
            answers = set()
            for checkout in 2 * checkouts():
                printed = python(checkout, folder, tempfile.mkdtemp(dir=folder), "-c", script)
                seconds, _, found = printed.partition(" ")
                times[checkout].append(float(seconds))
                answers.add(found)
            check(len(answers) == 1, name)
            compare(f"{name}, compiling", [min(x) for x in times.values()])


if __name__ == "__main__":
    run_named({"command": command, "miners": miners})
