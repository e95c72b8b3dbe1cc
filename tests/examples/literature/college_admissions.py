"""The student-optimal stable assignment of students to colleges (Gale and Shapley, 1962).

Students prefer heavy edges. Colleges have a quota, and prefer high marks.
"""

import heapq
from dataclasses import dataclass, field

import networkx as nx
import numpy as np

import pregelpy as pp


@dataclass
class Party:
    untried: list[int] = field(default_factory=list)  # a student's favourite comes last
    college: int | None = None
    admitted: list[tuple[float, int]] = field(default_factory=list)  # a heap, the weakest on top


class CollegeAdmissions(pp.VertexProgram[Party, tuple[float, int]]):
    num_students: int
    marks: pp.PerVertex[float]
    quota: int = 3

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = Party()
        if v.id < self.num_students:
            self.apply(v, v.value)
        else:
            self.admit(v, v.value.admitted, messages)
        v.vote_to_halt()

    def apply(self, v, student):
        """Runs at the start, and after each rejection."""
        if v.superstep == 0:
            student.untried = [e.target for e in sorted(v.edges, key=lambda e: e.weight)]
        student.college = student.untried.pop() if student.untried else None
        if student.college is not None:
            v.send(student.college, (self.marks[v], v.id))

    def admit(self, v, admitted, applications):
        for application in applications:
            heapq.heappush(admitted, application)
        while len(admitted) > self.quota:
            mark, student = heapq.heappop(admitted)
            v.send(student, (mark, v.id))


def _market(scale):
    students, colleges, rng = 160 * scale, 40 * scale, np.random.default_rng(10)
    network = nx.empty_graph(students + colleges)
    for s in range(students):
        for c in rng.choice(colleges, 4, replace=False).tolist():
            network.add_edge(s, students + c, weight=rng.random())
    return network, dict(enumerate(rng.random(len(network)).tolist()))


def case(scale: int):
    network, marks = _market(scale)
    return CollegeAdmissions(num_students=160 * scale, marks=marks), pp.Graph.from_networkx(network)


def check(scale, values: dict) -> None:
    """As all colleges rank alike, the only stable assignment lets students choose by mark."""
    g, marks = _market(scale)
    assert values.keys() == set(g)
    intake = {c: set() for c in range(160 * scale, len(g))}
    for s in sorted(range(160 * scale), key=marks.get, reverse=True):
        vacant = [c for c in g[s] if len(intake[c]) < 3]
        choice = max(vacant, key=lambda c: g[s][c]["weight"], default=None)
        assert values[s].college == choice
        if choice is not None:
            intake[choice].add(s)
    assert intake == {c: {s for _, s in values[c].admitted} for c in intake}
