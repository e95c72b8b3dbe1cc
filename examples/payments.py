r"""The earliest time at which money from one account can reach each other account.

Source: earliest-arrival paths in temporal graphs (Wu, Cheng, Huang, Ke, Lu and Xu, 2014).

    python examples/payments.py  # writes payments.csv and accounts.csv, and follows the money
    pregelpy run examples/payments.py:EarliestArrival payments.csv --source 0 --into reached \
        --vertices accounts.csv --vertex-columns all --where-edge "amount > 100" -o reached.csv

Money can leave an account only with a payment that is no earlier than its arrival, so a path counts
only if its payments are in time order.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyarrow import csv

import pregelpy as pp

NEW_YEAR = np.datetime64("2024-01-01T00:00:00")


class EarliestArrival(pp.VertexProgram[np.datetime64 | None, np.datetime64]):
    """When money that `source` holds at the time `since` can first be here; None if never."""

    source: pp.VertexId
    since: np.datetime64 = NEW_YEAR
    combiner = pp.Min(np.datetime64)

    def compute(self, v: pp.Vertex, messages: Sequence[np.datetime64]) -> None:
        if messages or v.id == self.source:
            arrival = min(messages, default=self.since)
            if v.value is None or arrival < v.value:
                v.value = arrival
                for edge in v.edges:
                    if edge["time"] >= arrival:
                        v.send(edge.target, edge["time"])
        v.vote_to_halt()


def generate(
    accounts: int = 1000, payments: int = 8000, seed: int = 0
) -> tuple[pa.Table, pa.Table]:
    """A year of payments between random accounts, and a table of those accounts."""
    random = np.random.default_rng(seed)
    payers = random.integers(accounts, size=payments)
    paid = {
        "source": payers,
        "target": (payers + random.integers(1, accounts, payments)) % accounts,
        "amount": random.lognormal(5, 1.5, payments).round(2),
        "time": NEW_YEAR + random.integers(365 * 24 * 3600, size=payments).astype("timedelta64[s]"),
    }
    countries = random.choice(["BE", "DE", "FR", "NL"], accounts)
    return pa.table(paid), pa.table({"id": np.arange(accounts), "country": countries})


if __name__ == "__main__":
    for table, path in zip(generate(), ("payments.csv", "accounts.csv"), strict=True):
        csv.write_csv(table, path)
    graph = pp.read_graph(
        "payments.csv",
        edge_columns=["amount", "time"],
        vertices="accounts.csv",
        vertex_columns=True,
    )
    large = graph.filter(edges=pp.col("amount") > 100)
    table = pp.run(EarliestArrival(source=0).into("reached"), large).graph.vertex_table()
    reached = table.filter(pp.col("reached").is_valid()).sort_by("reached")
    print(f"Money from account 0 can reach {len(reached) - 1} others in payments above 100. First:")
    for row in reached[1:6].to_pylist():
        print(f"  account {row['id']} ({row['country']}) on {row['reached']}")
