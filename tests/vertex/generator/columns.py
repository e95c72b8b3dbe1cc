"""The columns of a generated program's graph, and the constructs that read them or use times."""

import pyarrow as pa

from tests.vertex.generator.constructs import COMPARISONS, each, over, rarely

TEXTS = ["a", "", "ab", "b", "é"]
_TYPES = {
    "count": (pa.int32(), lambda n: n - 4),
    "rank": (pa.int32(), lambda n: n // 2),
    "mass": (pa.float32(), lambda n: n / 4),
    "flag": (pa.bool_(), lambda n: n % 2 == 0),
    "label": (pa.string(), lambda n: TEXTS[n % 5]),
    "path": (pa.list_(pa.int64()), lambda n: [n % 5, 1, 3][: n % 4]),
    "time": (pa.timestamp("s"), lambda n: 40_000 * n),
}


def graph_with_columns(sample, has_nulls):
    """A row is missing whole or not at all, since each mixture of nulls is compiled by itself."""

    def columns(numbers):
        rows = [None if has_nulls and n % 3 == 0 else n % 11 for n in numbers]
        return {
            name: pa.array([None if n is None else entry(n) for n in rows], kind)
            for name, (kind, entry) in _TYPES.items()
        }

    vertices = pa.table({"id": sample.vertices} | columns(sample.vertices))
    edge_columns = columns([source + 2 * target for source, target, _ in sample.edges])
    return sample.graph(vertices=vertices, vertex_columns=True, edge_columns=edge_columns)


def _reading(row):
    return [
        *each("int", f"or_else({row}['count'], 3)", f"or_else({row}[self.column], -1)"),
        *each("int", f"digest_in_order(or_else({row}['path'], [2]), int)"),
        *each("int", f"digest_in_order(or_else({row}['label'], 'z'), ord)"),
        *each("int", f"digest_moment(or_else({row}['time'], NOON))"),
        *each("float", f"or_else({row}['mass'], 0.5)"),
        *each("bool", f"({row}['flag'] is True)", f"({row}['label'] == self.label)"),
        *each("bool", f"({row}['label'] != 'ab')", f"({row}['label'] in ('', 'é'))"),
        *rarely("int", f"({row}['rank'] + 1)"),
    ]


COLUMNS = [
    # Few programs should read columns, since those that do may be compiled several times.
    *(construct._replace(weight=construct.weight / 10) for construct in _reading("v")),
    *each("statement", *(
        f"@int = sum({construct.template} for edge in v.{edges})"
        for edges, start in (("edges", 0), ("in_edges", 1))
        for construct in _reading("edge")[start::2]
        if construct.makes != "float"
    ), weight=0.1),
    *rarely("float", "sum((or_else(e['mass'], 1) * e['weight'] for e in v.edges), 0.5)"),
    *over("time", "time", "or_else(v['time'], $time)", "max([$time, $time])", "NOON"),
    *over("time", "time", "($time + np.timedelta64($int % 99, 'm'))", "$time.astype('M8[D]')"),
    *over("time", "time", "($time - ($time - $time) // 3)"),
    *over("time", "bool", *(f"bool($time {sign} $time)" for sign in COMPARISONS)),
    *over("time", "float", "float(($time - $time) / np.timedelta64(1, 'h'))"),
]  # fmt: skip
