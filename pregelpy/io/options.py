"""What a user can tell a reader where the file itself does not."""

from typing import Literal, NamedTuple

from pregelpy.base.errors import ParameterError

Column = str | int  # a name, or a position counted from 1
COLUMN_OPTIONS = ("source_column", "target_column", "weight_column")
_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " ", "comma": ",", "semicolon": ";"}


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

    def checked(self) -> "ReadOptions":
        separator = self.separator and _SEPARATOR_NAMES.get(self.separator, self.separator)
        if separator is not None and not _can_separate(separator):
            raise ParameterError(f"separator must be one ASCII character, not {separator!r}")
        if self.decimal not in (None, ".", ","):
            raise ParameterError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if not isinstance(self.skip_rows, int) or self.skip_rows < 0:
            raise ParameterError(f"skip_rows must be a count of lines, not {self.skip_rows!r}")
        for name in ("header", "matrix", "text_ids", "skip_missing"):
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
