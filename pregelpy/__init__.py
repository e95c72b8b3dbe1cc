"""A Pregel runtime for Python: write `compute()` for one vertex, run it on threads or on Ray."""

from typing import TYPE_CHECKING

from pregelpy.base.errors import ParameterError, PregelError, PregelWarning
from pregelpy.base.lazy import lazy_names
from pregelpy.base.version import VERSION

if TYPE_CHECKING:
    from pregelpy.api.database import GraphDatabase, read_graphs
    from pregelpy.api.graph import Graph
    from pregelpy.api.read import read_graph
    from pregelpy.api.result import Result
    from pregelpy.api.run import run
    from pregelpy.api.stream import open_output
    from pregelpy.engine.cluster.engine import Ray
    from pregelpy.engine.local import Local
    from pregelpy.model.kinds import Vector, VertexId
    from pregelpy.model.master import Master
    from pregelpy.model.parameters import PerVertex
    from pregelpy.model.partition_program import PartitionProgram, Worker
    from pregelpy.model.program import Pipeline
    from pregelpy.model.reducers import (
        And,
        ArgMax,
        ArgMin,
        First,
        Max,
        Min,
        Or,
        Reduce,
        Reducer,
        Sum,
    )
    from pregelpy.model.vertex_program import Edge, Vertex, VertexProgram
    from pregelpy.storage.csr import Adjacency
    from pregelpy.storage.shard import Shard

__version__ = VERSION
__all__ = [
    "Adjacency",
    "And",
    "ArgMax",
    "ArgMin",
    "Edge",
    "First",
    "Graph",
    "GraphDatabase",
    "Local",
    "Master",
    "Max",
    "Min",
    "Or",
    "ParameterError",
    "PartitionProgram",
    "PerVertex",
    "Pipeline",
    "PregelError",
    "PregelWarning",
    "Ray",
    "Reduce",
    "Reducer",
    "Result",
    "Shard",
    "Sum",
    "Vector",
    "Vertex",
    "VertexId",
    "VertexProgram",
    "Worker",
    "open_output",
    "read_graph",
    "read_graphs",
    "run",
]

_HOMES = {
    ".api.database": "GraphDatabase read_graphs",
    ".api.graph": "Graph",
    ".api.read": "read_graph",
    ".api.result": "Result",
    ".api.run": "run",
    ".api.stream": "open_output",
    ".engine.local": "Local",
    ".engine.cluster.engine": "Ray",
    ".model.kinds": "Vector VertexId",
    ".model.parameters": "PerVertex",
    ".model.partition_program": "PartitionProgram Worker",
    ".model.master": "Master",
    ".model.program": "Pipeline",
    ".model.reducers": "And ArgMax ArgMin First Max Min Or Reduce Reducer Sum",
    ".model.vertex_program": "Edge Vertex VertexProgram",
    ".storage.csr": "Adjacency",
    ".storage.shard": "Shard",
}
if not TYPE_CHECKING:
    __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
