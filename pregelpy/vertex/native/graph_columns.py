"""The columns that typed code reads, in a lane. Numbers and bits are read where Arrow has them."""

import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from pregelpy.base.arrays import Bytes
from pregelpy.base.arrow import flags_in, nulls_in, plain_values
from pregelpy.storage.shard import Shard
from pregelpy.vertex.column_layouts import list_offsets
from pregelpy.vertex.compiler.effects import Effects
from pregelpy.vertex.compiler.forms import (
    IN_EDGES,
    VERTEX,
    Address,
    Form,
    Forms,
    Sort,
    Source,
    form_at,
)
from pregelpy.vertex.compiler.placement import COLUMN_BYTES, Placement
from pregelpy.vertex.compiler.schema import ColumnBuffers
from pregelpy.vertex.native.dictionaries import Dictionary
from pregelpy.vertex.spec import ProgramSpec

_WITHOUT_BUFFERS = (Sort.NONES, Sort.WEIGHTS, Sort.OTHERS, Sort.UNREADABLE)
_VALIDITY, _VALUES = range(2)
# They last as long as their shard, so that only the first run on it pays for them.
_DICTIONARIES = weakref.WeakKeyDictionary[Shard, dict[tuple[str, str], Dictionary]]()


class GraphColumns:
    def __init__(
        self,
        spec: ProgramSpec,
        placement: Placement,
        effects: Effects,
        shard: Shard,
        forms: Forms,
        lane: Bytes,
    ) -> None:
        self._shard, self._lane, self._placed = shard, lane, placement.columns
        self._forms, self._read, self._comparands = forms, effects.columns, effects.comparands
        sources = (*(address.source for address in self._read), *self._comparands)
        #: The attributes that name a column or are compared with its texts, as they are now.
        self._attributes = {x.text: spec.attributes[x.text] for x in sources if x.is_attribute}
        self._buffers: dict[int, ColumnBuffers] = {}  # They keep their arrays alive.
        self._bind_all()

    def assign(self, attributes: Mapping[str, Any]) -> bool:
        """False if an attribute now names a column that needs other code."""
        held = self._attributes
        if not (changed := {n: x for n, x in attributes.items() if n in held and x != held[n]}):
            return True
        held |= changed
        for address in self._read:
            form = form_at(self._forms, address.table, self._text_of(address.source))
            if form != (self._placed[address].form if address in self._placed else None):
                return False
        self._bind_all()
        return True

    def _text_of(self, source: Source) -> Any:
        return self._attributes[source.text] if source.is_attribute else source.text

    def _bind_all(self) -> None:
        for address in self._read & self._placed.keys():
            offset, form = self._placed[address]
            if form.sort not in _WITHOUT_BUFFERS:
                self._bind(address, self._column_at(address), form, offset)

    def _column_at(self, address: Address) -> pa.Array:
        shard, name = self._shard, self._text_of(address.source)
        if address.table == IN_EDGES:
            return shard.incoming_edge_columns[name]
        return (shard.vertex_columns if address.table == VERTEX else shard.edge_columns)[name]

    def _bind(self, address: Address, array: pa.Array, form: Form, offset: int) -> None:
        buffers = self._buffers[offset] = ColumnBuffers.from_buffer(self._lane.data, offset)
        if form.has_nulls:
            buffers.valid = _bits(array, _VALIDITY)
        if form.item:
            buffers.data = np.require(list_offsets(array), requirements="A")
            if form.item.sort not in _WITHOUT_BUFFERS:
                self._bind(address, array.values, form.item, offset + COLUMN_BYTES)
        elif form.sort is Sort.TEXTS:
            dictionary = self._dictionary(address, array)
            buffers.data, buffers.texts = dictionary.codes, dictionary.texts
            found = [dictionary.address_of(self._text_of(x)) for x in self._comparands]
            buffers.comparands = np.array(found, np.int64)
        elif form.sort is Sort.BOOLS:
            buffers.data = _bits(array, _VALUES)
        else:
            buffers.data = np.require(plain_values(array), requirements="A")

    def _dictionary(self, address: Address, texts: pa.Array) -> Dictionary:
        kept = _DICTIONARIES.setdefault(self._shard, {})
        is_turned = address.table == IN_EDGES and self._shard.directed
        table = IN_EDGES if is_turned else VERTEX if address.table == VERTEX else "edges"
        if (key := (table, self._text_of(address.source))) not in kept:
            kept[key] = Dictionary(texts)
        return kept[key]


def _bits(array: pa.Array, which: int) -> Bytes:
    """From the first entry on. Arrow may leave a bitmap out, or start it within a byte."""
    if (buffer := array.buffers()[which]) is not None and not array.offset % 8:
        return np.frombuffer(buffer, np.uint8)[array.offset // 8 :]
    return np.packbits(
        ~nulls_in(array) if which == _VALIDITY else flags_in(array), bitorder="little"
    )
