"""What makes two runs the same run, so that one may resume the other's checkpoint.

A job is known by its name, its state version and its parameters, never by its code: a checkpoint
outlives an upgrade. A graph is known by a digest that no partitioning or storage order changes.
All of this is stored, so a change here needs a new checkpoint format version.
"""

import hashlib
import reprlib
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from pregelpy.base import codec
from pregelpy.base.arrays import Column
from pregelpy.base.arrow import flags_in, is_flat, nulls_in, plain_values, text_to_plain, to_numpy
from pregelpy.base.canonical import canonical
from pregelpy.base.errors import PregelError
from pregelpy.engine.host import Host
from pregelpy.model.parameters import PerVertex, parameters_of
from pregelpy.model.program import Program
from pregelpy.storage.columns import Columns
from pregelpy.storage.csr import blocks
from pregelpy.storage.shard import Shard, columns_of, vertex_columns_of

if TYPE_CHECKING:
    from pregelpy.storage.names import Names

Identity = dict[str, Any]


def identity_of(program: Program, seed: int = 0) -> Identity:
    """The identity of a run, less the key "input", which the caller adds."""
    names = [name for name in parameters_of(program) if name not in program.budgets]
    return {
        "job": type(program).__name__,
        "state_version": program.state_version,
        "parameters": {name: _summary(name, getattr(program, name)) for name in names},
    } | ({"seed": seed} if seed else {})


def explain_difference(saved: Identity, present: Identity) -> str | None:
    for key in ("job", "state_version"):
        if _differ(saved[key], present[key]):
            return f"its {key.replace('_', ' ')} is {saved[key]}, not {present[key]}"
    if _differ(saved["input"], present["input"]):
        return "its input differs"
    for name, (digest, shown) in saved["parameters"].items():
        # A parameter that the checkpoint lacks was added by an upgrade.
        if name in present["parameters"] and present["parameters"][name][0] != digest:
            now = present["parameters"][name][1]
            helps = shown != now and not shown.startswith("<")  # Such a repr shows an address.
            return f"its {name} is {shown}, not {now}" if helps else f"its {name} differs"
    return _seed_difference(saved, present)


def _seed_difference(saved: Identity, present: Identity) -> str | None:
    was, now = saved.get("seed", 0), present.get("seed", 0)
    # `--seed` also sets a job's own parameter, which is all that an older checkpoint holds of it.
    is_parameter = "seed" not in saved and present["parameters"].get("seed", [""])[-1] == str(now)
    return f"its seed is {was}, not {now}" if _differ(was, now) and not is_parameter else None


def _differ(saved: object, present: object) -> bool:
    try:
        return bool(saved != present)
    except ValueError:  # A damaged manifest may hold an array here.
        return True


def _summary(name: str, value: object) -> list[str]:
    value = value.by_id if isinstance(value, PerVertex) else value
    content = canonical(value, f"the parameter {name}, unless the class lists it in `budgets`")
    return [hashlib.sha256(content).hexdigest(), reprlib.repr(value)]


def _mixed(words: Column) -> NDArray[np.uint64]:
    """SplitMix64's finaliser."""
    x = words.view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x ^= x >> np.uint64(shift)
        x *= np.uint64(factor)
    return x ^ (x >> np.uint64(31))


def shard_digest(shard: Shard) -> int:
    """A sum over the owned vertices and their edges: the shards' digests add up, modulo 2**64."""
    as_target = _mixed(shard.ids)
    owned = _mixed(as_target[: shard.num_owned]) + _row_sums(shard, as_target)
    if shard.values is not None and shard.num_owned:
        owned = _mixed(owned) + _row_digests(shard.values)
    owned = _with_columns(owned, vertex_columns_of(shard))
    return (int(_mixed(owned).sum()) + (_text_digest(shard.names) if shard.names else 0)) % 2**64


def _row_sums(shard: Shard, as_target: NDArray[np.uint64]) -> NDArray[np.uint64]:
    offsets = shard.out.offsets[: shard.num_owned + 1]
    before, total = np.zeros(len(offsets), np.uint64), np.zeros(1, np.uint64)
    for at in blocks(int(offsets[-1])):
        words = _with_columns(as_target.take(shard.out.targets[at]), columns_of(shard).take(at))
        words[:1] += total
        running = np.cumsum(words, out=words)
        ending = slice(*np.searchsorted(offsets, [at.start, at.stop], side="right"))
        before[ending], total = running[offsets[ending] - at.start - 1], running[-1:]
    return np.diff(before)


def _with_columns(words: NDArray[np.uint64], columns: Columns) -> NDArray[np.uint64]:
    if columns.weights is not None:
        words = _mixed(words + _row_digests(columns.weights))
    for name in sorted(columns):
        label = np.uint64(zlib.crc32(f"{name!a} {columns[name].type}".encode()))
        words = _mixed(words + _entry_digests(columns[name]) + label)
    return words


def _entry_digests(column: pa.Array) -> NDArray[np.uint64]:
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    if is_flat(column.type):
        digests = _row_digests(plain_values(column))
    elif pa.types.is_boolean(column.type):
        digests = _row_digests(flags_in(column))
    elif column.type in (pa.large_string(), pa.large_binary()):
        ends, content = text_to_plain(column)
        digests = _sequence_digests(ends, content.astype(np.uint64))
    elif pa.types.is_large_list(column.type) and len(column):
        ends = to_numpy(column.offsets)
        digests = _sequence_digests(
            ends - ends[0], _entry_digests(column.values[ends[0] : ends[-1]])
        )
    else:
        digests = np.array([zlib.crc32(ascii(x).encode()) for x in column.to_pylist()], np.uint64)
    return np.where(nulls_in(column), np.uint64(0), digests)


def _sequence_digests(ends: Column, items: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """For each sequence, a sum over its items, each with its place."""
    places = np.arange(len(items)) - np.repeat(ends[:-1], np.diff(ends))
    sums = np.append(np.uint64(0), np.cumsum(_mixed(_mixed(places) + items)))
    return _mixed(np.diff(sums[ends]))


def _text_digest(names: "Names") -> int:
    """A sum over the bytes of all strings, each with its place in its string."""
    total = 0
    for at in blocks(len(names.text)):
        ends, content = text_to_plain(names.text[at])
        numbers = np.arange(at.start, at.stop) + names.first
        starts = _mixed(numbers).view(np.int64) - (ends[:-1] << 8)
        words = np.repeat(starts, np.diff(ends)) + (np.arange(len(content)) << 8) + content
        total += int(_mixed(words).sum())
    return total


def _row_digests(values: Column) -> NDArray[np.uint64]:
    if values.dtype.kind in "biuf" and values.ndim == 1:
        return _mixed(values.astype(np.float64 if values.dtype.kind == "f" else np.int64))
    contents = (canonical(value, "a starting value") for value in values.tolist())
    return np.array([zlib.crc32(content) for content in contents], np.uint64)


def stored_digest(host: Host, key: int) -> int:
    return shard_digest(host.store[key])


def digest_of_other(data: object) -> str:
    """Input that is not a graph: plain values and arrays, or an object whose attributes are."""
    try:
        content = codec.pack(vars(data) if hasattr(data, "__dict__") else data)
    except codec.CannotTravel as error:
        raise PregelError(f"a checkpoint cannot identify this input: {error}") from None
    return hashlib.sha256(content).hexdigest()
