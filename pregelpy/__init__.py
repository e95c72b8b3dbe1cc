"""A Pregel runtime for Python: write `compute()` for one vertex, run it on threads or on Ray."""

from typing import TYPE_CHECKING

from pregelpy.base.version import VERSION
from pregelpy.lazy import lazy_exports

if TYPE_CHECKING:
    from pregelpy.api.database import GraphDatabase as GraphDatabase
    from pregelpy.api.database import read_graphs as read_graphs
    from pregelpy.api.explain import explain as explain
    from pregelpy.api.expressions import col as col
    from pregelpy.api.graph import Graph as Graph
    from pregelpy.api.read import read_graph as read_graph
    from pregelpy.api.result import Result as Result
    from pregelpy.api.run import run as run
    from pregelpy.api.stream import open_output as open_output
    from pregelpy.base.errors import ParameterError as ParameterError
    from pregelpy.base.errors import PregelError as PregelError
    from pregelpy.base.errors import PregelWarning as PregelWarning
    from pregelpy.engine.cluster.engine import Ray as Ray
    from pregelpy.engine.local import Local as Local
    from pregelpy.model.infer_kinds import Vector as Vector
    from pregelpy.model.kinds import VertexId as VertexId
    from pregelpy.model.master import Master as Master
    from pregelpy.model.parameters import PerVertex as PerVertex
    from pregelpy.model.partition_program import PartitionProgram as PartitionProgram
    from pregelpy.model.partition_program import Worker as Worker
    from pregelpy.model.program import Pipeline as Pipeline
    from pregelpy.model.reducers import And as And
    from pregelpy.model.reducers import ArgMax as ArgMax
    from pregelpy.model.reducers import ArgMin as ArgMin
    from pregelpy.model.reducers import First as First
    from pregelpy.model.reducers import Max as Max
    from pregelpy.model.reducers import Min as Min
    from pregelpy.model.reducers import Or as Or
    from pregelpy.model.reducers import Reduce as Reduce
    from pregelpy.model.reducers import Reducer as Reducer
    from pregelpy.model.reducers import Sum as Sum
    from pregelpy.model.vertex_program import Edge as Edge
    from pregelpy.model.vertex_program import Vertex as Vertex
    from pregelpy.model.vertex_program import VertexProgram as VertexProgram
    from pregelpy.model.vertex_program import running_vertex as running_vertex
    from pregelpy.storage.csr import Adjacency as Adjacency
    from pregelpy.storage.shard import Shard as Shard
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)

__version__ = VERSION
