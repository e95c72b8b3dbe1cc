"""A case for examples/sir_epidemic.py, and a check of its result."""

import networkx as nx

import pregelpy as pp
from examples.sir_epidemic import Health, Person, SirEpidemic

FIRST_CASES = {0, 40, 80, 120, 160}


def _network(scale):
    return nx.watts_strogatz_graph(200 * scale, 6, 0.3, seed=27)


def case(scale: int):
    return SirEpidemic(first_cases=FIRST_CASES), pp.Graph.from_networkx(_network(scale))


def check(scale, values: dict) -> None:
    """The history is a possible one, and illnesses last about as long as they should."""
    g = _network(scale)
    assert values.keys() == set(g)
    ill = {u: person for u, person in values.items() if person != Person()}
    assert ill.keys() >= FIRST_CASES and len(ill) > 30
    for u, person in ill.items():
        assert person.health is Health.RECOVERED and person.infected_on <= person.recovered_on
        if u in FIRST_CASES:
            assert (person.infected_on, person.infected_by) == (0, None)
        else:
            carrier = ill[person.infected_by]
            assert g.has_edge(u, person.infected_by)
            assert carrier.infected_on < person.infected_on <= carrier.recovered_on + 1
    mean = sum(p.recovered_on - p.infected_on + 1 for p in ill.values()) / len(ill)
    assert abs(mean - 1 / 0.3) < 5 * (0.7 / 0.3**2 / len(ill)) ** 0.5
