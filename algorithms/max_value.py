"""The largest value that can reach each vertex."""

from typing import Any

import pregelpy as pp
from pregelpy.patterns import TracingPattern


class MaxValue(TracingPattern[Any]):
    """The largest starting value among the vertices that reach each; by default, ids."""

    def prepare(self, graph: pp.Graph) -> None:
        self.by_id = graph.value_type is None
        given = int if graph.value_type is bool else graph.value_type
        self.value_type = self.message_type = given or pp.VertexId

    def as_partition_program(self) -> pp.PartitionProgram | None:
        if self.value_type not in (int, float, pp.VertexId):
            return None
        from .flooding import MaxValueOfShards

        return MaxValueOfShards(self.value_type)

    def initial_value(self, v: pp.Vertex) -> Any:
        return v.id if self.by_id else v.value

    def merge(self, a: Any, b: Any) -> Any:
        return b if b > a or b != b else a  # NaN wins in either order.
