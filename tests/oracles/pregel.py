"""Pregel as the manual defines it, on dicts and lists, sharing no code with the engine."""

from collections import defaultdict
from types import SimpleNamespace


class NoSuchVertex(Exception):
    pass


class Vertex:
    def __init__(self, world, id, value):
        self.world, self.id, self.value = world, id, value
        self.awake, self.retired = True, False

    superstep = property(lambda self: self.world.superstep)
    num_vertices = property(lambda self: len(self.world.vertices))
    degree = property(lambda self: len(self.edges))

    @property
    def edges(self):
        mine = sorted((b, w) for a, b, w in self.world.arcs() if a == self.id)
        return [SimpleNamespace(target=b, weight=w) for b, w in mine]

    @property
    def in_edges(self):
        mine = sorted((a, w) for a, b, w in self.world.arcs() if b == self.id)
        return [SimpleNamespace(source=a, weight=w) for a, w in mine]

    def send(self, target, message):
        self.world.mail[target].append(message)

    def send_to_neighbors(self, message):
        for edge in self.edges:
            self.send(edge.target, message)

    def vote_to_halt(self):
        self.awake = False

    def retire(self):
        self.awake, self.retired = False, True

    def add_edge(self, target, weight):
        self.world.new_edges.append((self.id, target, weight))

    def remove_edge(self, target):
        self.world.cut.add(self.world.ends(self.id, target))

    def add_vertex(self, id, value):
        self.world.newcomers.setdefault(id, value)

    def remove(self):
        self.world.leaving.add(self.id)
        self.retire()


class World:
    def __init__(self, ids, edges, directed):
        self.directed = directed
        self.vertices = {id: Vertex(self, id, 0) for id in ids}
        self.edges = {(*self.ends(a, b), w) for a, b, w in edges}
        self.ever, self.mail, self.superstep = set(ids), {}, 0

    def ends(self, a, b):
        return (a, b) if self.directed else (min(a, b), max(a, b))

    def arcs(self):
        return self.edges if self.directed else self.edges | {(b, a, w) for a, b, w in self.edges}

    def run(self, compute, supersteps, combine=None):
        while self.superstep < supersteps:
            inbox, self.mail = self.mail, defaultdict(list)
            self.new_edges, self.cut, self.newcomers, self.leaving = [], set(), {}, set()
            for id, v in sorted(self.vertices.items()):
                messages = inbox.get(id, [])
                if not v.retired and (v.awake or messages):
                    v.awake = True
                    compute(v, [combine(messages)] if combine and messages else messages)
            self.barrier()
            self.superstep += 1

    def barrier(self):
        self.edges = {
            e for e in self.edges if e[:2] not in self.cut and self.leaving.isdisjoint(e[:2])
        }
        for id in self.leaving:
            del self.vertices[id]
            self.mail.pop(id, None)
        for id, value in self.newcomers.items():
            self.vertices.setdefault(id, Vertex(self, id, value))
        self.ever.update(self.vertices)
        wanted = [edge for edge in self.new_edges if edge[0] not in self.leaving]
        if not self.ever.issuperset([*self.mail, *(b for _, b, _ in wanted)]):
            raise NoSuchVertex
        self.edges |= {(*self.ends(a, b), w) for a, b, w in wanted if b in self.vertices}
        self.mail = {id: box for id, box in self.mail.items() if id in self.vertices}
