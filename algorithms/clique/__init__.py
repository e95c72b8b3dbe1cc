"""A maximum clique of the simple undirected graph, by branch and bound.

The search is MCQ* (Wakatsuki, Takahashi and Tomita): one vertex order, kept for greedy colouring,
over bitsets. Unit propagation among the colour classes tightens its bound.
"""

from .job import Clique, MaxClique

__all__ = ["Clique", "MaxClique"]
