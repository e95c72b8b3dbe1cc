"""PageRank (Brin and Page, 1998), by power iteration. Ranks sum to 1.

A vertex shares its rank among its outgoing edges in proportion to their weights. The rank of a
sink goes where the surfer jumps: everywhere alike, or as `personalization` says.
"""

import math
from collections.abc import Sequence

import pregelpy as pp

# Between these, a rank can be divided by a sum of weights with no overflow or loss of digits.
_LEAST_TOTAL, _MOST_TOTAL = 1e-150, 1e150


class PageRank(pp.VertexProgram[float, float]):
    """How likely a random surfer is to be at each vertex.

    With `iterations`, exactly that many run. Otherwise it runs until the changes of all ranks
    add up to less than `tolerance`. `personalization` maps ids to the weights of the jumps.
    """

    damping: float = 0.85
    iterations: int | None = None
    tolerance: float = 1e-6
    personalization: pp.PerVertex[float] | None = None

    reads_starting_values = False
    combiner = pp.Sum(float)
    dangling = pp.Sum(float)
    change = pp.Sum(float)

    def check_parameters(self) -> None:
        if not 0 <= self.damping <= 1 or (self.damping == 1 and self.iterations is None):
            raise pp.ParameterError(f"damping must be at least 0 and below 1, not {self.damping}")
        if self.iterations is not None and self.iterations < 0:
            raise pp.ParameterError(f"iterations must be at least 0, not {self.iterations}")
        if not self.tolerance > 0:
            raise pp.ParameterError(f"tolerance must be above 0, not {self.tolerance}")
        if self.personalization is not None:
            weights = self.personalization.by_id.values()
            if not (any(weights) and all(0 <= weight < math.inf for weight in weights)):
                raise pp.ParameterError(
                    "personalization needs finite weights of at least 0, not all 0"
                )

    def prepare(self, graph: pp.Graph) -> None:
        lowest, highest = graph.weight_range
        if lowest < 0 or highest == math.inf:
            weight = lowest if lowest < 0 else highest
            raise pp.ParameterError(f"PageRank needs finite weights of at least 0, not {weight}")
        self.weighted = lowest != highest or lowest == 0
        self.uniform = 1 / max(1, graph.num_vertices)
        # The weights are scaled by the largest, since their sum or its inverse may overflow.
        jumps = self.personalization.by_id.values() if self.personalization else [1.0]
        self.jump_unit = unit = 1 / max(max(jumps), _LEAST_TOTAL)
        self.jump_scale = 1 / sum(jump * unit for jump in jumps)

    def compute(self, v: pp.Vertex, messages: Sequence[float]) -> None:
        rank = self.uniform
        if v.superstep > 0:
            jump = self.uniform
            if self.personalization:
                jump = self.personalization[v] * self.jump_unit * self.jump_scale
            inflow = sum(messages) + self.dangling.value * jump
            rank = (1 - self.damping) * jump + self.damping * inflow
        self.change.add(abs(rank - v.value))
        v.value = rank
        if self.weighted:
            self.share_by_weight(v)
        elif v.degree:
            v.send_to_neighbors(rank / v.degree)
        else:
            self.dangling.add(rank)

    def share_by_weight(self, v: pp.Vertex) -> None:
        total = 0.0
        for edge in v.edges:
            total += edge.weight
        if _LEAST_TOTAL < total < _MOST_TOTAL:
            share = v.value / total
            for edge in v.edges:
                v.send(edge.target, share * edge.weight)
        elif total == 0:
            self.dangling.add(v.value)
        else:
            self.share_by_extreme_weights(v)

    def share_by_extreme_weights(self, v: pp.Vertex) -> None:
        """Scale the weights by the largest, so that they add up to between 1 and the degree."""
        largest = total = 0.0
        for edge in v.edges:
            largest = max(largest, edge.weight)
        for edge in v.edges:
            total += edge.weight / largest
        for edge in v.edges:
            v.send(edge.target, v.value / total * (edge.weight / largest))

    def master_compute(self, master: pp.Master) -> None:
        done = master.superstep - 1  # Superstep 0 only sets the ranks.
        if self.iterations is not None:
            if done >= self.iterations:
                master.halt()
        elif done > 0 and self.change.value < self.tolerance:
            master.halt()
        elif done > 0 and 2 * self.damping ** (done - 1) < self.tolerance / 4:
            # The true change is below this bound by now, so what is left is rounding.
            master.cut_short(f"rounding keeps the change above tolerance={self.tolerance}")
