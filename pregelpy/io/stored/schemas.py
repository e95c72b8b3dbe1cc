"""What manifests and parts must hold. A checksum does not show that their writer was right.

A schema is a type; a dict of the keys that must be there; a list of the one schema that all items
have; a tuple of alternatives; a NumPy dtype, for a vector; or a predicate.
"""

import itertools
from numbers import Real
from types import NoneType

import numpy as np
import pyarrow as pa

from pregelpy.storage import id_types
from pregelpy.storage.column_types import stored_type

CHECKPOINT_FORMAT, GRAPH_FORMAT = "pregelpy checkpoint", "pregelpy graph"


class _Absent:
    """As an alternative, it lets a key be missing."""


def fits(value: object, schema: object) -> bool:
    if isinstance(schema, type):
        return type(value) is schema or (schema is object and type(value) is not _Absent)
    if isinstance(schema, dict):
        return isinstance(value, dict) and misfit(value, schema) is None
    if isinstance(schema, list):
        return isinstance(value, list) and all(fits(item, schema[0]) for item in value)
    if isinstance(schema, tuple):
        return any(fits(value, alternative) for alternative in schema)
    if isinstance(schema, np.dtype):
        return isinstance(value, np.ndarray) and (value.dtype, value.ndim) == (schema, 1)
    return callable(schema) and bool(schema(value))


def misfit(value: object, schema: dict[str, object]) -> str | None:
    """The first key that is missing, or that holds something else."""
    entries = value if isinstance(value, dict) else {}
    return next((key for key in schema if not fits(entries.get(key, _Absent()), schema[key])), None)


def _is_count(value: object) -> bool:
    return isinstance(value, int | np.integer) and bool(value >= 0)


def _is_part_entry(value: object) -> bool:
    keys = {"name": _is_inside, "size": _is_count, "crc32": int}
    return isinstance(value, dict) and len(value) == len(keys) and fits(value, keys)


def _is_inside(name: object) -> bool:
    return isinstance(name, str) and name.isprintable() and not {"", ".."} & {*name.split("/")}


def _are_shards(parts: object) -> bool:
    return isinstance(parts, list) and bool(parts) and all(map(_is_part_entry, parts))


def _are_workers_parts(parts: object) -> bool:
    """Whether each part holds all ids, or the parts hold ranges that leave no gap."""
    if not (isinstance(parts, list) and fits(parts, [{"file": _is_part_entry, "ids": [int]}])):
        return False
    ranges, everything = [part["ids"] for part in parts], [-(2**63), 2**63]
    if not ranges or any(len(ids) != 2 for ids in ranges):
        return False
    adjoining = all(a[0] <= a[1] == b[0] for a, b in itertools.pairwise(ranges))
    whole = [ranges[0][0], ranges[-1][1]] == everything
    return (adjoining and whole) or all(ids == everything for ids in ranges)


def _are_summaries(parameters: object) -> bool:
    return isinstance(parameters, dict) and all(
        fits(summary, [str]) and len(summary) == 2 for summary in parameters.values()
    )


def _are_aggregators(states: object) -> bool:
    return isinstance(states, dict) and fits([*states.values()], [dict])


def _are_attributes(attributes: object) -> bool:
    return isinstance(attributes, dict) and fits([*attributes], [str])


def is_step(row: object) -> bool:
    """A superstep has its number, its seconds, four numbers per worker, and the aggregates."""
    if not (isinstance(row, list) and [*map(type, row)] == [int, float, list, list] and row[2]):
        return False
    return all(
        type(work) is tuple and len(work) == 4 and all(isinstance(x, Real) for x in work)
        for work in row[2]
    )


def _is_column(values: object) -> bool:
    return isinstance(values, np.ndarray) and values.ndim > 0


def _are_column_types(types: object) -> bool:
    return isinstance(types, dict) and all(
        type(name) is str and isinstance(kind, pa.DataType) and kind == stored_type(kind)
        for name, kind in types.items()
    )


def _are_columns(columns: object) -> bool:
    return (
        isinstance(columns, dict)
        and all(isinstance(column, pa.Array) for column in columns.values())
        and _are_column_types({name: column.type for name, column in columns.items()})
    )


_INTS, _SLOTS, _FLOATS = map(np.dtype, (np.int64, np.uint32, np.float64))
_FLAG = bool, np.bool_

ANY_MANIFEST: dict[str, object] = {"format": str, "version": int}
MANIFESTS: dict[str, dict[str, object]] = {
    CHECKPOINT_FORMAT: {
        "identity": {
            "job": str,
            "state_version": object,
            "input": object,
            "parameters": _are_summaries,
        },
        "master": _is_part_entry,
        "parts": _are_workers_parts,
    },
    GRAPH_FORMAT: {
        "graph": {
            **dict.fromkeys(("num_vertices", "num_edges"), _is_count),
            **dict.fromkeys(("directed", "multigraph", "weighted", "string_ids"), _FLAG),
            **dict.fromkeys(("lowest_weight", "highest_weight"), float),
            "value_dtype": (str, NoneType),
            "id_type": (id_types.is_plain_form, _Absent),
            **dict.fromkeys(("edge_types", "vertex_types"), (_are_column_types, _Absent)),
            "ignored_weight": (str, _Absent),
            "merged": (_is_count, _Absent),
        },
        "parts": _are_shards,
    },
}
MASTER: dict[str, object] = {
    "superstep": _is_count,
    "wake": _FLAG,
    "halted": (_FLAG, _Absent),
    "status": object,
    "attributes": _are_attributes,
    "aggregators": _are_aggregators,
    "steps": [bytes],
}
SHARD: dict[str, object] = {
    **dict.fromkeys(("ids", "offsets", "cuts"), _INTS),
    **dict.fromkeys(("by_id", "targets"), _SLOTS),
    **dict.fromkeys(("num_owned", "index"), _is_count),
    **dict.fromkeys(("weights", "places"), (_FLOATS, NoneType)),
    "directed": _FLAG,
    "values": (list, _is_column, NoneType),
    **dict.fromkeys(("edge_columns", "vertex_columns"), (_are_columns, _Absent)),
    "names": (
        {
            "text": [(_INTS, np.dtype(np.uint8))],
            "first": _is_count,
            "cuts": _INTS,
            "id_type": (id_types.is_plain_form, _Absent),
        },
        NoneType,
    ),
}
