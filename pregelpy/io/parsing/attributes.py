"""The attributes of a file's vertices, or of its edges, gathered into the columns that are kept."""

import reprlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io import limits
from pregelpy.io.options import ColumnChoice
from pregelpy.io.parsing.column_note import Noted
from pregelpy.io.parsing.restoring import Misfit, restored
from pregelpy.io.tables.kept import Locate, column_of
from pregelpy.io.tables.records import column_as
from pregelpy.io.tables.selection import arrow_type, listed_in
from pregelpy.io.text import shown
from pregelpy.storage.column_types import type_name

#: Makes a value of its text, or raises `ValueError`.
Parse = Callable[[str], object]
#: Under these keys tools write what a vertex is called, which may be its id again.
LABEL_KEYS = ("label", "name")
_DEFAULT = object()  # the row of an attribute's default


class Attributes:
    """A row is a vertex's id or an edge's position, and a key is a name as the file spells it."""

    def __init__(self, choice: ColumnChoice, argument: str) -> None:
        self._argument = argument  # that made the choice
        self._choice, self._types = choice, dict(choice.types)
        self.are_wanted = bool(choice)
        self.noted: Mapping[str, Noted] = {}
        self.only_by_name: set[str] = set()  # keys that `True` leaves out
        self._wanted: dict[str, bool] = {}  # for each key that the file has
        self._values: dict[str, dict[Hashable, Any]] = {}
        self._declared: dict[str, pa.DataType] = {}
        self._untyped: set[str] = set()

    def name_of(self, key: str) -> str:
        return self.noted[key].name if key in self.noted else key

    def take_note(self, noted: Mapping[str, Noted]) -> None:
        """A key that only looks like a noted name, such as GML's own `label`, is not wanted."""
        self.noted = noted
        self._wanted = {key: self._choice.wants(name) for key, (name, _) in noted.items()}
        self._wanted = self._wanted | {name: False for name, _ in noted.values()} | self._wanted

    def wants(self, key: str) -> bool:
        """Asking shows that the file has this key."""
        if key not in self._wanted:
            self._wanted[key] = self._choice.wants(key)
        return self._wanted[key]

    def has_type_for(self, key: str) -> bool:
        """Whether the user gave one, which counts for more than the file's."""
        return key in self._types and key not in self.noted

    def declare(self, key: str, kind: pa.DataType) -> None:
        """The column exists, with this type, even if no row has a value in it."""
        if self.wants(key):
            self._declared.setdefault(key, kind)

    def is_declared(self, key: str) -> bool:
        return key in self._declared

    def add(self, row: Hashable, key: str, value: object, replaces: bool = False) -> None:
        """Raises `ValueError` if the row has another value already, unless this `replaces` it."""
        if not self.wants(key):
            return
        values = self._values.setdefault(key, {})
        if row in values and not replaces and repr(values[row]) != repr(value):
            both = f"{reprlib.repr(values[row])} and {reprlib.repr(value)}"
            raise ValueError(f"the column {self.name_of(key)!r} can hold only one of {both}")
        values[row] = value

    def add_text(
        self, row: Hashable, key: str, text: str, parse: Parse | None = None, replaces: bool = False
    ) -> None:
        """Without `parse`, the type is told from the whole column, as in CSV."""
        if not self.wants(key):
            return
        if parse is None:
            self._untyped.add(key)
        try:
            value = text if parse is None or self.has_type_for(key) else parse(text)
        except ValueError as error:
            name = self.name_of(key)
            advice = f"say {self._argument}={{{name!r}: str}} to keep it as text"
            raise ValueError(f"{shown(text)} in the column {name!r} {error}; {advice}") from None
        self.add(row, key, value, replaces)

    def add_default(self, key: str, text: str, parse: Parse | None) -> None:
        self.add_text(_DEFAULT, key, text, parse, replaces=True)

    def revise(self, revised: Callable[[list[Any]], list[Any]]) -> None:
        """Let a format bring each column's values to one type, where only all of them tell it."""
        for key, values in self._values.items():
            if key not in self.noted and key not in self._types:
                self._values[key] = dict(zip(values, revised(list(values.values())), strict=True))

    def repeats(self, key: str, rows: Sequence[Hashable], ids: Sequence[str]) -> bool:
        """Whether the attribute is each row's id."""
        values = self._values.get(key, {})
        return bool(values) and [str(values.get(row)) for row in rows] == ids

    @property
    def offered(self) -> list[str]:
        return list(dict.fromkeys(map(self.name_of, self._wanted)))

    def columns(self, rows: Sequence[Hashable], origin: str, locate: Locate) -> dict[str, pa.Array]:
        left_out = self.only_by_name - listed_in(self._choice) - self.noted.keys()
        keys = {self.name_of(k): k for k, wanted in self._wanted.items() if wanted}
        names = [name for name in self._choice.present_in(list(keys)) if keys[name] not in left_out]
        limits.check_cells(origin, len(names), len(rows), sum(map(len, self._values.values())))
        for name in names:
            if name != name.encode(errors="ignore").decode():
                raise PregelError(f"{origin}: the name {name!a} is not text")
        return {name: self._column(keys[name], rows, locate) for name in names}

    def _column(self, key: str, rows: Sequence[Hashable], locate: Locate) -> pa.Array:
        name, given = self.name_of(key), self._values.pop(key, {})
        default = given.get(_DEFAULT)
        values = [given.get(row, default) for row in rows]
        if name in self._types and key not in self.noted:
            return column_as(values, name, arrow_type(self._types[name], name), locate)
        if key in self.noted:
            column = _as_noted(values, self.noted[key], locate)
            return column_as(column, name, arrow_type(self._types.get(name), name), locate)
        if key in self._untyped and any(isinstance(x, str) for x in values):
            return self._guessed(values, name, locate)
        column = column_of(values, name, locate)
        is_empty = pa.types.is_null(column.type) and key in self._declared
        return pa.nulls(len(column), self._declared[key]) if is_empty else column

    def _guessed(self, values: list[Any], name: str, locate: Locate) -> pa.Array:
        """Labels of which only some are numbers are text, although other such columns are mixed."""
        from pregelpy.io.tables.text_types import typed_column

        texts = column_of(values, name, locate)
        try:
            return typed_column(texts, name, locate, argument=self._argument)
        except PregelError:
            if name not in LABEL_KEYS:
                raise
        return texts


def _as_noted(values: list[Any], noted: Noted, locate: Locate) -> pa.Array:
    try:
        return restored(values, noted.kind)
    except Misfit as misfit:
        raise PregelError(
            f"{locate(misfit.row)}: the column {noted.name!r} was written as "
            f"{type_name(noted.kind)}, which cannot hold {reprlib.repr(values[misfit.row])}"
        ) from None
