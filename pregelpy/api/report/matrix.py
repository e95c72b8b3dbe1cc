"""The picture of a large graph: its adjacency matrix, as a PNG."""

import base64
import struct
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from pregelpy.api.exports import export_of
from pregelpy.api.graph import handle_of
from pregelpy.api.report.markup import figure, tag
from pregelpy.base.arrays import Bytes
from pregelpy.pictures import Matrix

_PIXELS = 256
_PAPER, _INK = np.array([255, 255, 255]), np.array([12, 50, 120])


def matrix(picture: Matrix) -> Element:
    handle, size = handle_of(picture.graph), len(picture.order)
    graph = export_of(handle)
    numbers = picture.graph.numbers_of(picture.order)
    side = max(1, min(_PIXELS, size))
    cell_of = np.full(len(graph.ids), -1, np.int32)
    cell_of[handle.whole().sorted_ids.searchsorted(numbers)] = (
        np.arange(size) * side // max(size, 1)
    )
    rows, columns = cell_of[graph.sources], cell_of[graph.targets]
    shown = (rows >= 0) & (columns >= 0)
    counts = np.bincount((rows * side + columns)[shown], minlength=side**2).reshape(side, side)
    counts = counts if graph.directed else counts + counts.T
    # The scale does not depend on the order, so that pictures of different orders compare.
    darkest = max(2.0, min((size / side) ** 2 + 1, counts.sum() / side))
    ink = np.where(counts, 0.25 + 0.75 * np.minimum(np.log1p(counts) / np.log(darkest), 1), 0)
    image = _png((_PAPER + ink[..., None] * (_INK - _PAPER)).astype(np.uint8))
    source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
    note = f"{size:,} vertices and {int(shown.sum()):,} edges; darker is denser."
    return figure(picture.title, tag("img", src=source, alt=picture.title), note=note)


def _png(pixels: Bytes) -> bytes:
    def chunk(content: bytes) -> bytes:
        return (
            struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))
        )

    height, width, _ = pixels.shape
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)  # 8-bit RGB
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (b"IHDR" + header, b"IDAT" + rows, b"IEND")))
