"""What a user can tell a reader where the file itself does not."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from pregelpy.base.errors import ParameterError, UnknownColumn

Column = str | int  # a name, or a position counted from 1
COLUMN_OPTIONS = ("source_column", "target_column", "weight_column")
_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ColumnChoice(NamedTuple):
    """Which columns of the edges, or of the vertices, to keep."""

    names: tuple[str, ...] = ()  # Each must exist.
    everything: bool = False
    if_present: tuple[str, ...] = ()
    types: tuple[tuple[str, type], ...] = ()  # of columns in text, where the user gave them

    @classmethod
    def of(cls, given: "WantedColumns", parameter: str) -> "ColumnChoice":
        if isinstance(given, ColumnChoice):
            return given
        if given is None or isinstance(given, bool):
            return cls(everything=bool(given))
        names = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not all(isinstance(x, str | int) and not isinstance(x, bool) for x in names):
            raise ParameterError(f"{parameter} must be True or a list of names, not {given!r}")
        types = [(str(x), given[x]) for x in given] if isinstance(given, Mapping) else []
        for name, kind in types:
            if not isinstance(kind, type):
                raise ParameterError(f"{parameter}: {name!r} needs a type, such as str or float")
        return cls(tuple(dict.fromkeys(map(str, names))), types=tuple(types))

    def __bool__(self) -> bool:
        return bool(self.names or self.everything or self.if_present)

    def wants(self, name: str) -> bool:
        return self.everything or name in self.names or name in self.if_present

    def present_in(self, available: Sequence[str]) -> list[str]:
        """The names to keep: in the user's order if they were listed, and else in the source's."""
        listed = available if self.everything else (*self.names, *self.if_present)
        return [name for name in dict.fromkeys(listed) if name in available]

    def among(self, available: Sequence[str], origin: str) -> list[str]:
        """As `present_in`, but a name that the user gave must be there."""
        for name in self.names:
            if name not in available:
                raise UnknownColumn.among(name, available, origin)
        return self.present_in(available)


#: What users give: True for all, names, or names with their types.
WantedColumns = bool | Iterable[str] | Mapping[str, type] | ColumnChoice | None


class ReadOptions(NamedTuple):
    format: str | None = None
    separator: str | None = None
    header: bool | None = None
    source_column: Column | None = None
    target_column: Column | None = None
    weight_column: Column | Literal[False] | None = None  # False: read no weights
    skip_rows: int = 0
    comments: bool | None = None
    decimal: str | None = None
    directed: bool | None = None
    matrix: bool | None = None
    text_ids: bool = False
    skip_missing: bool = False
    names: tuple[str, ...] = ()  # of the columns, from a header in a file of its own
    edge_columns: ColumnChoice = ColumnChoice()
    vertex_columns: ColumnChoice = ColumnChoice()
    bipartite: bool = False

    def with_columns(self, of_edges: WantedColumns, of_vertices: WantedColumns) -> "ReadOptions":
        return self._replace(
            edge_columns=ColumnChoice.of(of_edges, "edge_columns"),
            vertex_columns=ColumnChoice.of(of_vertices, "vertex_columns"),
        )

    def without_columns(self) -> "ReadOptions":
        return self.with_columns(None, None)

    def checked(self) -> "ReadOptions":
        separator = self.separator and _SEPARATOR_NAMES.get(self.separator, self.separator)
        if separator is not None and not _can_separate(separator):
            raise ParameterError(f"separator must be one ASCII character, not {separator!r}")
        if self.decimal not in (None, ".", ","):
            raise ParameterError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            raise ParameterError(f"skip_rows must be a count of lines, not {self.skip_rows!r}")
        for name in ("header", "matrix", "text_ids", "skip_missing", "bipartite"):
            if (flag := getattr(self, name)) not in (None, True, False) or type(flag) is int:
                raise ParameterError(f"{name} must be True, False or None, not {flag!r}")
        for name, column in zip(COLUMN_OPTIONS, self.columns, strict=True):
            if column is True or not isinstance(column, str | int | None):
                raise ParameterError(f"{name} must be a name or a position, not {column!r}")
        return self._replace(separator=separator)

    @property
    def columns(self) -> tuple[Column | None, Column | None, Column | None]:
        return self.source_column, self.target_column, self.weight_column

    @property
    def column_names(self) -> list[str]:
        """The columns that were chosen by name, in lower case."""
        return [c.lower() for c in self.columns if isinstance(c, str) and not c.isdecimal()]


def _can_separate(text: object) -> bool:
    return isinstance(text, str) and len(text) == 1 and text.isascii() and text not in '"\n\r\0'
