"""What version 2 of the saved graph wrote must open whole, for ever.

Never write the files in v2/ again. Each graph there was saved by two workers.
"""

from decimal import Decimal
from pathlib import Path
from uuid import UUID

import msgpack
import pytest

import pregelpy as pp
from tests.reading import rows_of
from tests.storage.test_columns import Sample, assert_holds

V2 = Path(__file__).parent / "v2"

IDS = {
    "uuid": [UUID(int=n) for n in (0, 255, 256, 2**128 - 1)],
    "decimal": [Decimal(n) for n in ("-2.50", "0.01", "9.00", "10.00")],
    "uint64": [9, 256, 2**63, 2**64 - 1],
    "binary": [b"", b"\0", b"a\0b", b"\xff"],
}


@pytest.mark.parametrize("name", IDS)
def test_a_graph_opens_with_its_type_of_ids(engine, name):
    graph = pp.read_graph(V2 / f"graph-{name}", engine=engine)
    a, b, c, d = IDS[name]
    assert [repr(id) for id in graph.vertices()] == [repr(id) for id in (a, b, c, d)]
    assert rows_of(graph) == [(b, b, 2.0), (c, d, 3.0), (d, a, 0.5)]


def test_a_graph_opens_with_its_edge_columns(engine):
    first = {"weight": 0.5, "amount": -3, "code": "abc", "note": (1, "y"), "time": 10**18}
    second = {"weight": 2.0, "amount": 7, "code": "", "note": None, "time": 0}
    edges = [(0, 3, first), (6, 2, first), (6, 2, second), (4, 0, second)]
    expected = Sample(list(first), edges, directed=True, multigraph=True)
    graph = pp.read_graph(V2 / "graph-columns", engine=engine)
    assert_holds(graph, expected.names, expected.arcs())


def test_each_example_is_at_version_2():
    manifests = [msgpack.unpackb(file.read_bytes()[32:]) for file in V2.rglob("manifest.msgpack")]
    assert [(manifest["version"], len(manifest["parts"])) for manifest in manifests] == [(2, 2)] * 5
