"""Limits on input. Each is well above real files, and bounds what a few bytes cost."""

from pregelpy.base.errors import PregelError

# An adjacency list gives a hub one line; a row of a table is far shorter.
MAX_LINE_BYTES = 1 << 26
MAX_ROW_BYTES = 1 << 20
MAX_NESTING = 100
# Edge lists shrink 3 to 20 times and GraphML up to 60; a bomb starts at 1,000.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 1 << 25
# A vertex costs some 60 bytes to load. A header may declare this many that no edge names.
MAX_ISOLATED = 1 << 21
# In DOT, `{a b} -> {c d}` is four edges. A file may imply this many, plus one per character.
MAX_IMPLIED_EDGES = 1 << 21
# Its defaults may likewise give this many values to the columns that are kept.
MAX_IMPLIED_VALUES = 1 << 23
# Attributes that few elements have make a table of mostly None. It may have this many cells, and so
# many for each row and each value.
FREE_CELLS = 1 << 24
CELLS_FOR_A_VALUE = 250


def check_cells(name: str, columns: int, rows: int, values: int) -> None:
    if columns * rows > FREE_CELLS + CELLS_FOR_A_VALUE * (rows + values):
        problem = f"{columns:,} columns of {rows:,} rows would be nearly all None"
        raise PregelError(f"{name}: {problem}; name fewer columns to keep")


def check_expansion(name: str, unpacked: int, packed: int) -> None:
    if unpacked > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed:
        problem = f"{name} expands to over {MAX_EXPANSION} times its size, which is the limit"
        raise PregelError(f"{problem}; if you trust it, store it uncompressed first")
