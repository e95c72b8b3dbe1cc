"""Which vertices a source can reach."""

import pregelpy as pp
from pregelpy.patterns import TracingPattern


class Reachability(TracingPattern[bool]):
    """Whether there is a path from `source`."""

    source: pp.VertexId
    unreached = False
    reads_starting_values = False

    def initial_value(self, v: pp.Vertex) -> bool:
        return v.id == self.source

    def merge(self, a: bool, b: bool) -> bool:
        return a or b

    def as_partition_program(self) -> pp.PartitionProgram:
        from .flooding import ReachabilityOfShards

        return ReachabilityOfShards(self.source)


class NReachability(Reachability):
    """Like `Reachability`, but it stops in the round in which `n` vertices have been reached."""

    n: int
    reached = pp.Sum(int, persistent=True)

    def check_parameters(self) -> None:
        if self.n < 1:
            raise pp.ParameterError(f"n must be at least 1, not {self.n}")

    def aggregate(self, v: pp.Vertex) -> None:
        self.reached.add(v.value)

    def finished(self) -> bool:
        return self.reached.value >= self.n
