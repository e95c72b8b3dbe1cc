"""A graph as one JSON object: `{"nodes": [{"id": 1}], "edges": [{"source": 1, "target": 1}]}`.

This is NetworkX's and d3's form, in which the edges may be called `links`, and their ends may be
positions among the nodes. NetworkX's adjacency, tree and Cytoscape forms are read as well.
"""

import json
import re
from collections.abc import Collection, Hashable, Iterator, Mapping

import pyarrow as pa

from pregelpy.base.errors import PregelError, warn
from pregelpy.io.files import File, writing
from pregelpy.io.options import ReadOptions
from pregelpy.io.output import cells, losses
from pregelpy.io.output.cells import joined
from pregelpy.io.output.export import Export
from pregelpy.io.output.keys import TAKEN_BY_NETWORKX, Keyed, keyed
from pregelpy.io.parsing import column_note, json_text
from pregelpy.io.parsing.attributed import Collector
from pregelpy.io.parsing.attributes import LABEL_KEYS, Attributes
from pregelpy.io.parsing.json_text import Record, id_text
from pregelpy.io.tables import vocabulary
from pregelpy.io.tables.choice import Sample
from pregelpy.io.tables.columns import strings, text_ids
from pregelpy.io.text import Head, shown
from pregelpy.storage.edge_table import EdgeTable

KEEPS = ("undirected", "weights", "isolated", "parallel", *losses.COLUMNS)
_KEY = re.compile(rb'"(?:nodes|links|edges|elements|children)"\s*+:\s*+[\[{]|"multigraph"\s*+:')
_ID_KEYS = ("id", "key", "name", "label")
# Cytoscape and graphology keep an element's fields one level down.
_HOLDERS = ("data", "attributes")
_DIRECTION_KEYS = ("directed", "undirected")


def recognises(file: File, head: Head) -> bool:
    start = json_text.start_of(head)
    return start.startswith(b"{") and not json_text.is_lines(start) and bool(_KEY.search(start))


def read(file: File, options: ReadOptions) -> EdgeTable:
    try:
        document = _outermost(json_text.document(file))
        nodes, edges = _nodes_and_edges(document)
        graph = Collector(file, options)
        graph.keeps_repeats = _flag(document, "multigraph") is not False
        directed = _direction(document)
        if column_note.MARK in document:
            graph.take_note(document[column_note.MARK])
        end_keys = _end_keys(edges, file, options)
        ends = _ends(edges, end_keys)
        id_key, ids = _ids(nodes, ends)
        ends = _resolved(ends, ids, nodes, file)
        _collect(graph, ids, ends, edges, directed)
        _add_values(graph.of_vertices, graph.labels, nodes, [id_key])
        _add_values(graph.of_edges, range(len(edges)), edges, end_keys)
        graph.of_edges.only_by_name.update(_DIRECTION_KEYS)
        if document.get("multigraph"):  # NetworkX numbers the edges between two vertices.
            graph.of_edges.only_by_name.add("key")
    except ValueError as error:
        raise PregelError(f"{file.name}: {error}") from None
    return graph.table(directed, strings if str in set(map(type, ids or ends)) else text_ids)


def _outermost(document: object) -> Record:
    """The JSON Graph Format has its nodes under `graph`, and Cytoscape under `elements`."""
    if not isinstance(document, dict):
        raise ValueError('expected an object with "nodes" and "edges" or "links"')
    for key in () if "nodes" in document else ("graph", "elements"):
        inner = document.get(key)
        if isinstance(inner, dict) and inner.keys() & {"nodes", "edges", "links"}:
            return document | inner
    return document


def _flag(document: Record, key: str) -> bool | None:
    declared = document.get(key)
    if declared not in (None, True, False):
        raise ValueError(f'"{key}" must be true or false, not {shown(str(declared))}')
    return None if declared is None else bool(declared)


def _direction(document: Record) -> bool | None:
    settings = document.get("options")
    if isinstance(settings, dict) and settings.get("type") == "undirected":  # graphology's
        return False
    return _flag(document, "directed")


def _nodes_and_edges(document: Record) -> tuple[list[Record], list[Record]]:
    if "children" in document and "nodes" not in document:
        return _tree(document)
    listed = document.get("nodes", [])
    if isinstance(listed, dict):
        listed = [_flat(x) | {"id": id} if isinstance(x, dict) else id for id, x in listed.items()]
    nodes = [_flat(x) if isinstance(x, dict) else {"id": x} for x in _list(listed, "nodes")]
    if "adjacency" in document:
        return nodes, list(_adjacent(document, nodes))
    keys = [key for key in ("edges", "links") if key in document]
    if not keys or (len(keys) > 1 and all(document[key] for key in keys)):
        raise ValueError('expected the edges in one list, called "edges" or "links"')
    return nodes, [_edge(item) for key in keys for item in _list(document[key], key)]


def _list(value: object, key: str) -> list[object]:
    if not isinstance(value, list):
        raise ValueError(f'"{key}" must be a list, not {shown(json.dumps(value))}')
    return value


def _flat(element: Record) -> Record:
    for key in _HOLDERS:
        if isinstance(inner := element.get(key), dict):
            return inner | _without(element, key)
    return element


def _without(element: Record, unwanted: str) -> Record:
    return {key: value for key, value in element.items() if key != unwanted}


def _edge(item: object) -> Record:
    if isinstance(item, dict):
        return _flat(item)
    if not isinstance(item, list) or len(item) not in (2, 3):
        raise ValueError(f"expected an edge, found {shown(json.dumps(item))}")
    rest = item[2] if len(item) == 3 else {}
    attributes = rest if isinstance(rest, dict) else {"weight": rest}
    return attributes | {"source": item[0], "target": item[1]}


def _tree(root: Record) -> tuple[list[Record], list[Record]]:
    key = next((key for key in _ID_KEYS if key in root), "id")
    nodes: list[Record] = [root]
    edges: list[Record] = []
    for parent in nodes:
        for child in _list(parent.get("children", []), "children"):
            nodes.append(child if isinstance(child, dict) else {key: child})
            edges.append({"source": parent.get(key), "target": nodes[-1].get(key)})
    return [_without(node, "children") | {"id": node.get(key)} for node in nodes], edges


def _adjacent(document: Record, nodes: list[Record]) -> Iterator[Record]:
    """An undirected edge is listed at both its ends, and is taken from the first."""
    rows, undirected = _list(document["adjacency"], "adjacency"), _direction(document) is False
    if len(rows) != len(nodes):
        raise ValueError(f'"adjacency" has {len(rows):,} lists for {len(nodes):,} nodes')
    taken: set[tuple[str, str]] = set()
    for node, row in zip(nodes, rows, strict=True):
        for item in _list(row, "adjacency"):
            entry = item if isinstance(item, dict) else {"id": item}
            source, target = id_text(node.get("id")), id_text(entry.get("id"))
            if not undirected or source == target or (target, source) not in taken:
                taken.add((source, target))
                yield _without(entry, "id") | {"source": node["id"], "target": entry["id"]}


def _end_keys(edges: list[Record], file: File, options: ReadOptions) -> list[str]:
    if not edges:
        return []
    names = list(edges[0])
    sample = Sample(file.name, names, [[]] * len(names))
    named = vocabulary.named_ends(names) or (None, None)
    places = [
        named[end] if at is None else at for end, at in enumerate(sample.chosen_ends(options))
    ]
    keys = [names[at] for at in places if at is not None]
    if len(set(keys)) < 2:
        raise ValueError(sample.ask_for_ends())
    return keys


def _ends(edges: list[Record], keys: list[str]) -> list[object]:
    """Each edge's source and then its target. d3 replaces an end by the node itself."""
    ends = [edge.get(key) for edge in edges for key in keys]
    if None in ends:
        edge, end = divmod(ends.index(None), 2)
        raise ValueError(f"edge {edge + 1} has no {shown(keys[end])}")
    return [end.get("id", end.get("index")) if isinstance(end, dict) else end for end in ends]


def _ids(nodes: list[Record], ends: list[object]) -> tuple[str | None, list[object]]:
    """The first field that tells the nodes apart, and its values, or else their positions."""
    for key in _ID_KEYS:
        ids = [node.get(key) for node in nodes]
        if None not in ids and len(set(map(id_text, ids))) == len(ids):
            return key, ids
        if key == "id" and any(key in node for node in nodes):
            raise ValueError(_why_no_ids(ids))
    if _positions(ends, len(nodes)) is None:
        raise ValueError('the nodes have no "id", and the ends of the edges are not positions')
    return None, list(range(len(nodes)))


def _why_no_ids(ids: list[object]) -> str:
    seen: set[str] = set()
    for value in ids:
        if value is None or id_text(value) in seen:
            break
        seen.add(id_text(value))
    problem = "has no id" if value is None else f"has the id of an earlier one, {value!r}"
    return f"node {len(seen) + 1} {problem}"


def _positions(ends: list[object], size: int) -> list[int] | None:
    """The ends as positions among `size` nodes, if all can be."""
    spelt = {str(at): at for at in range(size)}
    try:
        return [spelt[id_text(end)] for end in ends]
    except KeyError:
        return None


def _resolved(
    ends: list[object], ids: list[object], nodes: list[Record], file: File
) -> list[object]:
    """The ends as ids. They are ids already if each is one, and else positions if each can be."""
    if not ends or not nodes:
        return ends
    known, used = set(map(id_text, ids)), set(map(id_text, ends))
    has_ids, are_text = bool(nodes[0].keys() & {"id", "key"}), isinstance(ends[0], str)
    are_alike = are_text == isinstance(ids[0], str)
    if used <= known and (are_text or (has_ids and are_alike)):
        return ends
    positions = None if has_ids and are_text else _positions(ends, len(ids))
    if positions is None:
        if undeclared := used - known:
            problem = f"an edge names {shown(min(undeclared))}, which is not among the nodes"
            if not has_ids:
                raise ValueError(problem)
            warn(f"{file.name}: {problem}; it was added")
        return ends
    if has_ids and any(end != id_text(ids[int(end)]) for end in used & known):
        guess = "the ends of the edges were read as positions among the nodes, as in d3"
        warn(f"{file.name}: {guess}; if they are ids, list each among the nodes, spelt alike")
    return [ids[at] for at in positions]


def _collect(
    graph: Collector,
    ids: list[object],
    ends: list[object],
    edges: list[Record],
    directed: bool | None,
) -> None:
    graph.labels = dict.fromkeys(map(id_text, ids))
    for number, (edge, source, target) in enumerate(zip(edges, ends[::2], ends[1::2], strict=True)):
        try:
            undirected = edge.get("undirected") is True or not edge.get("directed", True)
            graph.add_edge(id_text(source), id_text(target), undirected or directed is False)
            for name, value in edge.items():
                if graph.may_be_weight(name) and value is not None:
                    graph.add_weight(name, str(value))
        except ValueError as error:
            raise ValueError(f"edge {number + 1}: {error}") from None


def _add_values(
    columns: Attributes,
    rows: Collection[Hashable],
    elements: list[Record],
    id_keys: Collection[str | None],
) -> None:
    for row, element in zip(rows, elements, strict=True) if columns.are_wanted else ():
        for key, value in element.items():
            if key not in id_keys or key in LABEL_KEYS:
                columns.add(row, key, value)


def write(file: File, graph: Export) -> None:
    """Write the form of `networkx.node_link_data`, with a line for each node and edge."""
    ids = json_text.quoted_ids(graph, file)
    of_vertices = _keyed(graph.vertex_columns, "vertex", ["id"])
    reserved = ["source", "target", *_DIRECTION_KEYS, *graph.reserved_for_edges()]
    of_edges = _keyed(graph.edge_columns, "edge", reserved)
    declared = {"directed": graph.directed, "multigraph": graph.has_parallel_edges(), "graph": {}}
    start = json.dumps(declared)[:-1]
    if of_vertices or of_edges:
        start += f',\n"{column_note.MARK}": {column_note.to_json(of_vertices, of_edges)}'
    with writing(file) as stream:
        stream.write(f'{start}, "nodes": ['.encode())
        for at in graph.vertex_chunks():
            lines = joined(',\n{"id": ', ids[at], *_members(of_vertices, at), "}")
            stream.write(lines if at.start else lines[1:])
        stream.write(b'\n], "edges": [')
        for at, (sources, targets, *weights) in graph.edge_chunks(ids):
            values = ([', "weight": ', *weights] if weights else []) + _members(of_edges, at)
            lines = joined(',\n{"source": ', sources, ', "target": ', targets, *values, "}")
            stream.write(lines if at.start else lines[1:])
        stream.write(b"\n]}\n")
    for _, name, column in (*of_vertices, *of_edges):
        if cells.has_nan_or_infinity(column):
            problem = f"the column {name!r} holds NaN or Infinity, which Python reads"
            warn(f"{file.name}: {problem}, but a strict reader of JSON does not")


def _keyed(columns: Mapping[str, pa.Array], element: str, reserved: list[str]) -> list[Keyed]:
    """An object under the key of a holder would read back as several columns."""
    holders = [x for x in _HOLDERS if x in columns and pa.types.is_nested(columns[x].type)]
    return keyed(columns, element, [*reserved, *holders, *TAKEN_BY_NETWORKX])


def _members(columns: list[Keyed], at: slice) -> list[pa.Array]:
    return [
        cells.optional(f", {json.dumps(key, ensure_ascii=False)}: ", cells.json_texts(column[at]))
        for key, _, column in columns
    ]
