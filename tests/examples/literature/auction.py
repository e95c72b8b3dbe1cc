"""A bipartite matching of nearly the greatest weight, by Bertsekas's auction algorithm.

Free bidders raise the price of their best object by its lead over the second best, plus epsilon.
A bidder drops out when no object is worth its price.
"""

import heapq
from dataclasses import dataclass, field
from enum import Enum, auto
from operator import attrgetter

import networkx as nx
import numpy as np

import pregelpy as pp


class Kind(Enum):
    BID = auto()
    SOLD = auto()


@dataclass(frozen=True)
class Message:
    kind: Kind
    item: int
    bidder: int
    price: float


@dataclass
class Trader:
    partner: int | None = None
    prices: dict[int, float] = field(default_factory=dict)


class Auction(pp.VertexProgram[Trader, Message]):
    num_bidders: int
    epsilon: float = 0.05

    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = Trader()
        if v.id < self.num_bidders:
            self.bid(v, [m for m in messages if m.kind is Kind.SOLD])
        elif messages:
            self.sell(v, max(messages, key=attrgetter("price", "bidder")))
        v.vote_to_halt()

    def bid(self, v, sales):
        me = v.value
        for sale in sales:
            me.prices[sale.item] = sale.price
            if sale.item == me.partner and sale.bidder != v.id:
                me.partner = None
        if me.partner is not None:
            return
        gains = [(e.weight - me.prices.get(e.target, 0.0), e.target) for e in v.edges]
        top = heapq.nlargest(2, (option for option in gains if option[0] > 0))
        if top:
            (best, item), *others = top
            second = others[0][0] if others else 0.0
            price = me.prices.get(item, 0.0) + best - second + self.epsilon
            me.partner = item
            v.send(item, Message(Kind.BID, item, v.id, price))

    def sell(self, v, bid):
        v.value.partner = bid.bidder
        v.value.prices[v.id] = bid.price
        v.send_to_neighbors(Message(Kind.SOLD, v.id, bid.bidder, bid.price))


def _network(scale):
    half, rng = 100 * scale, np.random.default_rng(19)
    network = nx.empty_graph(2 * half)
    edges = rng.integers([0, half, 1], [half, 2 * half, 30], (4 * half, 3))
    network.add_weighted_edges_from(edges.tolist())
    return network


def case(scale: int):
    return Auction(num_bidders=100 * scale), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    g = _network(scale)
    assert values.keys() == set(g)
    partners = {u: t.partner for u, t in values.items() if t.partner is not None}
    assert all(partners[w] == u for u, w in partners.items())
    weight = sum(g[u][w]["weight"] for u, w in partners.items() if u < w)
    best = sum(g[u][w]["weight"] for u, w in nx.max_weight_matching(g))
    assert best - 0.05 * 100 * scale <= weight <= best
