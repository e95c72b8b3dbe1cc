"""Reserving a place on a Ray cluster for each worker."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

import ray
from ray._private.state import available_resources_per_node
from ray.util.placement_group import PlacementGroup

from pregelpy.base.errors import PregelError

# How long to wait for whole nodes, since an earlier job's resources are freed just after it ends.
_WHOLE_SECONDS = 3.0
# How long to wait for resources that the cluster has, but that something else is using.
_BUSY_SECONDS = 15.0
# Ray takes up to half a minute to give up on a silent node, and a new pod about as long to join.
_REPLACING_SECONDS = 90.0
_POLL_SECONDS = 0.5


class Node(NamedTuple):
    id: str
    cpus: float
    gpus: float


class Request(NamedTuple):
    workers: int | None  # None: one for each node
    threads: int | None  # None: share each node's CPUs among its workers
    gpus: int = 0
    private: bool = False  # whether we started this Ray, so that nobody competes for its CPUs
    replacing: bool = False  # whether these are replacements, for which fewer nodes may remain

    def check(self) -> None:
        """Raise if the request would not fit even into an idle cluster."""
        spread(_nodes(free=False), self, "has")


class Placement:
    """The workers' placement group. Their CPUs are in a second one, to be released on their own."""

    def __init__(
        self, group: PlacementGroup, cpus: PlacementGroup | None, threads: list[int]
    ) -> None:
        self.group, self.threads, self._cpus = group, threads, cpus
        self._lock = threading.Lock()
        if cpus:
            threading.Thread(target=self._yield_to_ray_data, name="pregelpy", daemon=True).start()

    def _yield_to_ray_data(self) -> None:
        """A dataset's tasks would wait for these CPUs for ever, and the driver with them.

        Making or using a dataset runs tasks at moments that pregelpy never sees, so the sign is
        that the driver has imported Ray Data.
        """
        while self._cpus and "ray.data" not in sys.modules:
            time.sleep(_POLL_SECONDS)
        self._release_cpus()

    def _release_cpus(self) -> None:
        with self._lock:
            cpus, self._cpus = self._cpus, None
            if cpus and ray.is_initialized():
                ray.util.remove_placement_group(cpus)

    def release(self) -> None:
        self._release_cpus()
        if ray.is_initialized():
            ray.util.remove_placement_group(self.group)


def place(request: Request) -> Placement:
    """Spread the workers over whole nodes, or else over what is free of them."""
    if not request.replacing:
        request.check()
    seconds = _REPLACING_SECONDS if request.replacing else _BUSY_SECONDS
    deadline, free = time.monotonic() + seconds, False
    while True:
        try:
            assigned = spread(_nodes(free), request, "has free")
            return _reserve(assigned, request, _WHOLE_SECONDS * (3 if request.replacing else 1))
        except PregelError:
            if time.monotonic() > deadline:
                raise
        time.sleep(_POLL_SECONDS)
        free = True


def _nodes(free: bool) -> list[Node]:
    """The live nodes, with all their resources or with the free ones."""
    alive = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
    resources = available_resources_per_node() if free else alive
    found = ((id, resources.get(id, {})) for id in sorted(alive))
    return [Node(id, has.get("CPU", 0), has.get("GPU", 0)) for id, has in found]


def _reserve(assigned: list[Node], request: Request, seconds: float) -> Placement:
    shares = [_cpus_each(node, assigned.count(node), request) for node in assigned]
    threads = [request.threads or max(1, int(cpu)) for cpu in shares]
    with contextlib.ExitStack() as undo:

        def reserve(resource: str, amounts: Sequence[float]) -> PlacementGroup:
            group = ray.util.placement_group(
                # A bundle must hold something, and every node has memory to spare.
                [{resource: amount, "memory": 1} for amount in amounts],
                strategy="SPREAD",
                bundle_label_selector=[{"ray.io/node-id": node.id} for node in assigned],
            )
            undo.callback(ray.util.remove_placement_group, group)
            if not group.wait(math.ceil(seconds)):
                wanted = f"{_counted(sum(amounts), resource)} for {len(assigned)} workers"
                raise PregelError(f"Ray did not reserve {wanted}")
            return group

        # On a Ray of our own, the user's other tasks should not have to wait for the workers' end.
        cpus = None if request.private else reserve("CPU", shares)
        placement = Placement(reserve("GPU", [request.gpus] * len(assigned)), cpus, threads)
        undo.pop_all()
    return placement


def spread(nodes: list[Node], request: Request, verb: str) -> list[Node]:
    """Give each worker to the node that then has the most CPUs for each of its workers."""
    usable = [node for node in nodes if _room(node, request) >= 1]
    workers = request.workers or max(1, len(usable))
    if workers > sum(_room(node, request) for node in usable):
        cpus, gpus = sum(node.cpus for node in nodes), sum(node.gpus for node in nodes)
        each = _counted(request.threads or 1, "CPU")
        each += f" and {_counted(request.gpus, 'GPU')}" if request.gpus else ""
        raise PregelError(
            f"there is no room for {_counted(workers, 'worker')} with {each} each: the cluster "
            f"{verb} {_counted(cpus, 'CPU')} and {_counted(gpus, 'GPU')} on "
            f"{_counted(len(nodes), 'node')}"
        )
    taken, assigned = dict.fromkeys(usable, 0), []
    for _ in range(workers):
        open_nodes = (node for node in usable if taken[node] < _room(node, request))
        # An empty node comes first, since a worker there has the memory and network to itself.
        best = max(open_nodes, key=lambda n: (not taken[n], n.cpus / (taken[n] + 1)))
        taken[best] += 1
        assigned.append(best)
    return assigned


def _counted(number: float, noun: str) -> str:
    return f"{number:g} {noun}{'' if number == 1 else 's'}"


def _room(node: Node, request: Request) -> float:
    """How many workers fit. After a node's death, oversubscribing is better than failing."""
    oversubscribe = request.private or (request.replacing and node.cpus >= 1)
    by_cpu = math.inf if oversubscribe else node.cpus // (request.threads or 1)
    return min(by_cpu, node.gpus // request.gpus if request.gpus else math.inf)


def _cpus_each(node: Node, workers: int, request: Request) -> float:
    share = node.cpus / workers
    return min(request.threads or math.inf, int(share) or math.floor(share * 100) / 100)
