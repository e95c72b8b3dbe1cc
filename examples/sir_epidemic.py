r"""One outbreak of a discrete-time SIR epidemic: who fell ill, when, and from whom.

Source: the compartments of Kermack and McKendrick (1927), on a contact network.

    pregelpy run examples/sir_epidemic.py:SirEpidemic examples/links.txt \
        --first-cases home --transmission 0.8

A superstep is a day, and an edge's weight is the number of contacts in a day. `transmission` is the
chance of infection at each contact, and `recovery` the chance of recovering on each day.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import pregelpy as pp


class Health(Enum):
    SUSCEPTIBLE = "S"
    INFECTED = "I"
    RECOVERED = "R"


@dataclass
class Person:
    health: Health = Health.SUSCEPTIBLE
    infected_by: pp.VertexId | None = None
    infected_on: int | None = None
    recovered_on: int | None = None

    def infect(self, day: int, by: pp.VertexId | None = None) -> None:
        self.health = Health.INFECTED
        self.infected_on, self.infected_by = day, by


class SirEpidemic(pp.VertexProgram[Person, pp.VertexId]):
    first_cases: set[pp.VertexId]
    transmission: float = 0.2
    recovery: float = 0.3
    infected = pp.Sum(int)

    def master_compute(self, master: pp.Master) -> None:
        master.status = f"day {master.superstep}: {self.infected.value} infected"

    def compute(self, v: pp.Vertex, messages: Sequence[pp.VertexId]) -> None:
        day = v.superstep
        if day == 0:
            v.value = Person()
        person = v.value
        if person.health is Health.SUSCEPTIBLE:
            if v.id in self.first_cases:
                person.infect(day)
            elif messages:
                person.infect(day, by=v.random.choice(sorted(messages)))
        if person.health is Health.INFECTED:
            self.infected.add(1)
            for edge in v.edges:
                if v.random.random() < 1 - (1 - self.transmission) ** edge.weight:
                    v.send(edge.target, v.id)
            if v.random.random() < self.recovery:
                person.health, person.recovered_on = Health.RECOVERED, day
        if person.health is not Health.INFECTED:
            v.vote_to_halt()
