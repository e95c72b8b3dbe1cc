"""Katz centrality (1953): the walks that end at a vertex, each damped by its length."""

import math
from collections.abc import Sequence

import pregelpy as pp
from pregelpy.patterns import GatherPattern
from pregelpy.patterns.warning import warn


class KatzCentrality(GatherPattern[float]):
    """The sum of `alpha` ** length over all walks to each vertex, ignoring weights.

    It converges if `alpha` is under 1 / the largest eigenvalue of the adjacency matrix.
    """

    iterations: int = 1000
    tolerance: float = 1e-9
    alpha: float = 0.1
    reads_starting_values = False

    def check_parameters(self) -> None:
        super().check_parameters()
        if not 0 <= self.alpha < math.inf:
            raise pp.ParameterError(f"alpha must be finite and at least 0, not {self.alpha}")

    def initial_value(self, v: pp.Vertex) -> float:
        return 1.0

    def merge(self, a: float, b: float) -> float:
        return a + b

    def update(self, v: pp.Vertex, gathered: Sequence[float]) -> float:
        centrality = 1 + self.alpha * sum(gathered)
        if centrality == math.inf:
            raise pp.ParameterError(f"alpha={self.alpha} is too large for this graph: it diverges")
        return centrality

    def when_unsettled(self, shrinking: bool) -> None:
        if not shrinking:
            raise pp.ParameterError(
                f"alpha={self.alpha} is too large for this graph: after {self.iterations} rounds "
                "it still diverges. Choose one under 1 / the adjacency matrix's largest "
                "eigenvalue; in a graph without cycles, raise iterations above its longest path"
            )
        warn(
            f"KatzCentrality did not converge within iterations={self.iterations}: raise it, or "
            f"lower alpha={self.alpha}"
        )
