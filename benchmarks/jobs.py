"""Every shipped job against the fastest Python library that has it: `python -m benchmarks.jobs`.

Name jobs, graphs or both to run only those, as in `python -m benchmarks.jobs KCore road`.
"""

import argparse
import functools
import math
import os
from typing import Any

import networkit

import pregelpy as pp
from benchmarks.harness import check, report
from benchmarks.inputs import FORMS, GRAPHS, Input
from benchmarks.job_peers import CASES, Case, Peer
from benchmarks.timed_child import Timing, Work, time_in_child
from pregelpy import algorithms

# A peer gets this many seconds, or twice our time if that is more.
_PATIENCE = 8.0
# It takes a database of small graphs.
_NOT_ON_ONE_GRAPH = {"GSpan": "benchmarks.gspan"}


def job_of(name: str) -> str:
    return name.partition(",")[0]


def our_work(case: Case, graph: pp.Graph, threads: int) -> Work:
    def run(data: pp.Graph) -> pp.Result:
        result = pp.run(case.job, data, pp.Local(threads))
        if case.with_graph:
            result.graph  # noqa: B018
        return result

    def warm_up() -> None:
        """Compile on the edges of a few vertices. They have the source, and the same options."""
        source = getattr(case.job, "source", 0)
        ends = [0, 1, 2, 3, 0, source], [1, 2, 3, 0, 2, 1]
        weights = [1.0, 2, 3, 4, 5, 6] if graph.weighted else None
        run(pp.Graph.from_edges(*ends, weights, directed=graph.directed))

    return Work(lambda: run(graph), case.answer, warm_up)


def peers_work(peer: Peer, on: Input, threads: int) -> Work:
    """NetworKit gets its threads in the child, since OpenMP's do not survive a fork."""
    run = functools.partial(peer.run, getattr(on, peer.library))
    return Work(run, peer.answer, lambda: networkit.setNumberOfThreads(threads))


def time_peers(case: Case, on: Input, ours: Timing, options: Any) -> list[tuple[str, Timing]]:
    """The first peer gets longest, for its answer. The others get as long as could matter."""
    limit = ours.seconds if ours.cut_off else max(_PATIENCE, 2 * ours.seconds)
    timings = []
    for peer in case.peers:
        timing = time_in_child(peers_work(peer, on, options.threads), limit, options.cpu)
        timings.append((peer.library, timing))
        limit = min(limit, 1.5 * timing.seconds + 0.2, max(_PATIENCE, 1.2 * ours.seconds))
    return timings


def compare(name: str, case: Case, on: Input, options: Any) -> None:
    ours = time_in_child(our_work(case, on.graph, options.threads), options.limit, options.cpu)
    peers = time_peers(case, on, ours, options)
    answers = [timing.answer for _, timing in peers if timing.answer is not None]
    answers += [case.expected()] if case.expected else []
    if not ours.cut_off:
        check(all(case.agree(ours.answer, answer) for answer in answers), name)
    title = f"{name}, {ours}{'' if answers or ours.cut_off else ' (unchecked)'}"
    if not peers:
        print(f"{title}: no peer has it", flush=True)
        return
    library, best = min(peers, key=lambda peer: peer[1].seconds)
    if ours.cut_off and best.cut_off:
        print(f"{title}: no peer finished either", flush=True)
        return
    bound = "over " if best.cut_off else "under " if ours.cut_off else ""
    ratio = min(best.seconds / ours.seconds, 0.999 if ours.cut_off else math.inf)
    report(f"{title}: {bound}times {library} ({best})", ratio, at_least=1)
    if options.verbose:
        print("   ", ", ".join(f"{library} {timing}" for library, timing in peers), flush=True)


def parse_options() -> Any:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"jobs' classes, and of {', '.join(GRAPHS)}")
    parser.add_argument("--threads", type=int, default=1, help="for each side that can use them")
    parser.add_argument("--limit", type=float, default=15, help="seconds that a job may take")
    parser.add_argument("--cpu", action="store_true", help="CPU seconds, for a busy machine")
    parser.add_argument("--verbose", action="store_true", help="show every peer's time")
    options = parser.parse_intermixed_args()
    if unknown := set(options.names) - {*algorithms.__all__, *GRAPHS}:
        parser.error(f"no such job or graph: {', '.join(sorted(unknown))}")
    return options


def main() -> None:
    options = parse_options()
    if missing := set(algorithms.__all__) - {*map(job_of, CASES), *_NOT_ON_ONE_GRAPH}:
        raise SystemExit(f"benchmarks/job_peers.py has no case for {', '.join(sorted(missing))}")
    os.environ["RAYON_NUM_THREADS"] = str(options.threads)
    networkit.setNumberOfThreads(1)
    jobs = [name for name in options.names if name not in GRAPHS] or algorithms.__all__
    for graph in [name for name in options.names if name in GRAPHS] or GRAPHS:
        on = None
        for form in FORMS:
            names = [x for x, (needed, _) in CASES.items() if needed == form and job_of(x) in jobs]
            if names and not (on and form == "simple" and not on.graph.directed):
                on = Input.named(graph, form)  # An undirected "plain" graph is simple already.
            for name in names:
                assert on is not None
                compare(f"{graph}: {name}", CASES[name][1](on), on, options)
    for name in sorted(_NOT_ON_ONE_GRAPH.keys() & jobs):
        print(f"{name} does not run on one graph: see {_NOT_ON_ONE_GRAPH[name]}")


if __name__ == "__main__":
    main()
