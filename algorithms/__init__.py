"""The jobs that ship with pregelpy. Each loads on first use."""

from typing import TYPE_CHECKING

from pregelpy.lazy import lazy_exports

if TYPE_CHECKING:
    from .bfs import BreadthFirstSearch as BreadthFirstSearch
    from .clique import MaxClique as MaxClique
    from .components import ConnectedComponents as ConnectedComponents
    from .core_number import CoreNumber as CoreNumber
    from .dense_subgraphs import DensestSubgraph as DensestSubgraph
    from .dense_subgraphs import GreedyOQC as GreedyOQC
    from .dense_subgraphs import KCore as KCore
    from .graphlets import GraphletDegrees as GraphletDegrees
    from .graphlets import Graphlets as Graphlets
    from .gspan import GSpan as GSpan
    from .katz import KatzCentrality as KatzCentrality
    from .label_propagation import LabelPropagation as LabelPropagation
    from .largest_component import LargestComponent as LargestComponent
    from .max_value import MaxValue as MaxValue
    from .pagerank import PageRank as PageRank
    from .reachability import NReachability as NReachability
    from .reachability import Reachability as Reachability
    from .reorder import Gorder as Gorder
    from .reorder import RandomWalkSample as RandomWalkSample
    from .reorder import WalkOrder as WalkOrder
    from .shortest_paths import ShortestPaths as ShortestPaths
    from .spanning_forest import MinimumSpanningForest as MinimumSpanningForest
    from .strong_components import StronglyConnectedComponents as StronglyConnectedComponents
    from .triangles import ClusteringCoefficient as ClusteringCoefficient
    from .triangles import TriangleCount as TriangleCount
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
