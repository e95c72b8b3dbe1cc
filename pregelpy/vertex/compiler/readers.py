"""For each form of column: its fields in the lane, and the runtime's object that reads them."""

import numpy as np

from pregelpy.model import infer_kinds, kinds
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.effects import COLUMNS
from pregelpy.vertex.compiler.forms import Form, Sort
from pregelpy.vertex.compiler.handles import Handle
from pregelpy.vertex.compiler.placement import COLUMN_BYTES, Placement
from pregelpy.vertex.compiler.runtime import columns
from pregelpy.vertex.compiler.schema import ColumnBuffers

_TIMES = {Sort.DATETIMES: np.datetime64, Sort.TIMEDELTAS: np.timedelta64}
_WITHOUT_BUFFERS = {
    Sort.NONES: columns.Nones(),
    Sort.UNREADABLE: columns.Unreadable(),
    Sort.UNKNOWN: columns.OfUnknownType(),
}


def add_columns(layout: fields.Layout, placement: Placement) -> None:
    layout.roles[COLUMNS] = {
        str(address): fields.Constant(
            columns.Weights(address.table)
            if form.sort is Sort.WEIGHTS
            else _reader(layout, form, offset)
        )
        for address, (offset, form) in placement.columns.items()
    }


def _kind_of(form: Form) -> kinds.Kind:
    return infer_kinds.kind_of_dtype(np.dtype(form.stored))


def _cells(layout: fields.Layout, form: Form, offset: int) -> Handle:
    cells = layout.roles[f"column at {offset}"] = ColumnBuffers.compiled_fields(offset, {})
    are_entries = form.sort in (Sort.NUMBERS, *_TIMES)
    element = _kind_of(form) if are_entries else np.dtype(form.stored)
    cells["data"] = fields.Address(offset + ColumnBuffers.data_address.offset, element)
    return Handle(layout, f"column at {offset}")


def _reader(layout: fields.Layout, form: Form, offset: int) -> object:
    if form.sort is Sort.OTHERS:
        return columns.Others(form.stored)
    if form.sort in _WITHOUT_BUFFERS:
        return _WITHOUT_BUFFERS[form.sort]
    cells = _cells(layout, form, offset)
    present = _reader_of_present(layout, form, cells, offset)
    return columns.WithNulls(cells, present) if form.has_nulls else present


def _reader_of_present(layout: fields.Layout, form: Form, cells: Handle, offset: int) -> object:
    if item := form.item:
        if item in (Form(Sort.NUMBERS, "int64"), Form(Sort.NUMBERS, "float64")):
            item_cells = _cells(layout, item, offset + COLUMN_BYTES)
            return columns.BorrowedLists(cells, item_cells, _kind_of(item))
        return columns.Lists(cells, _reader(layout, item, offset + COLUMN_BYTES))
    if form.sort in (Sort.BOOLS, Sort.TEXTS):
        return columns.Bools(cells) if form.sort is Sort.BOOLS else columns.Texts(cells)
    numbers = columns.Numbers(cells, _kind_of(form))
    return numbers if form.unit is None else columns.Times(numbers, _TIMES[form.sort], form.unit)
