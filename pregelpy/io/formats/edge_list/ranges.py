"""A text table in ranges of bytes, which workers can read apart, and a range in blocks."""

from collections.abc import Iterator
from typing import NamedTuple

from pregelpy.io.files import File
from pregelpy.io.formats.edge_list.layout import Layout
from pregelpy.io.limits import MAX_ROW_BYTES
from pregelpy.io.text import Block, can_be_split, fields, read_blocks


class Range(NamedTuple):
    """The rows that begin between two offsets of a file."""

    file: File
    layout: Layout
    start: int = 0
    end: int | None = None

    def blocks(self) -> Iterator[Block]:
        skip = 0 if self.start else self.layout.skip_lines
        blocks = read_blocks(self.file, skip, MAX_ROW_BYTES, self.start, self.end)
        is_quoted = self.layout.separator != fields.BLANKS
        return fields.whole_rows(blocks, MAX_ROW_BYTES) if is_quoted else blocks


def ranges_of(file: File, layout: Layout, size: int) -> list[Range]:
    if layout.in_one_piece or not can_be_split(file):
        return [Range(file, layout)]
    # The first range takes the titles and the header, however long they are.
    starts = [0, *range(layout.skip_bytes + size, file.size, size)]
    return [Range(file, layout, *ends) for ends in zip(starts, [*starts[1:], None], strict=True)]
