"""A case for examples/payments.py, and a check of its result."""

import numpy as np

import pregelpy as pp
from examples.payments import NEW_YEAR, EarliestArrival, generate


def case(scale: int):
    payments, _ = generate(200 * scale, 1000 * scale)
    columns = {"time": payments["time"]}
    graph = pp.Graph.from_edges(payments["source"], payments["target"], edge_columns=columns)
    return EarliestArrival(source=0), graph


def arrivals(payments, source, since):
    """Follows every path whose payments are in time order, and keeps the earliest end of each."""
    ends, unfollowed = {(source, since)}, [(source, since)]
    while unfollowed:
        account, arrival = unfollowed.pop()
        for row in payments:
            end = row["target"], row["time"]
            if row["source"] == account and row["time"] >= arrival and end not in ends:
                ends.add(end)
                unfollowed.append(end)
    return dict(sorted(ends, reverse=True))


def check(scale, values: dict) -> None:
    expected = arrivals(generate(200 * scale, 1000 * scale)[0].to_pylist(), 0, NEW_YEAR.item())
    assert 10 < len(expected) < len(values)
    found = {id: time for id, time in values.items() if time is not None}
    assert found == {id: np.datetime64(time) for id, time in expected.items()}
