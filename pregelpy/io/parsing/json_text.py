"""Parsing JSON within the limits, and the ids that its values stand for."""

import json
import math
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.io.limits import MAX_NESTING
from pregelpy.io.output.export import Export
from pregelpy.io.text import Block, Head, read_blocks, shown

Record = dict[str, object]

TOO_DEEP = f"JSON is nested over {MAX_NESTING} deep"
# Within one JSON value, a comma would stand between the two.
_NEXT_VALUE = re.compile(rb"\}[ \t]*+\n\s*+\{|\][ \t]*+\n\s*+\[")
_COMMENT = re.compile(rb"(?m)^[ \t]*+(?://|#|```).*")
_ESCAPE = re.compile(rb"\\.")
_NO_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))


def start_of(head: Head) -> bytes:
    return _without_comments(head.text).lstrip()


def blocks(file: File) -> Iterator[Block]:
    return (block._replace(data=_without_comments(block.data)) for block in read_blocks(file))


def _without_comments(data: bytes) -> bytes:
    """No line of JSON starts like a comment or a Markdown fence, so such a line is blanked."""
    return _COMMENT.sub(b"", data) if b"#" in data or b"//" in data or b"`" in data else data


def is_lines(start: bytes) -> bool:
    """Whether a file that starts so has a value on each line, and not one in all."""
    return _NEXT_VALUE.search(start) is not None


def document(file: File) -> object:
    whole = Block(file, 0, b"".join(block.data for block in blocks(file)))
    check_nesting(whole)
    return parsed(whole.text(), whole)


def parsed(content: str, block: Block, line: int = 0) -> object:
    """`content` starts in this `line` of the block."""
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        problem = f"bad JSON: {error.msg.removesuffix(' at')} in column {error.colno}"
        raise block.error(line + error.lineno - 1, problem) from None
    except ValueError:
        raise block.error(line, "bad JSON: a number has too many digits") from None
    except RecursionError:
        raise block.error(line, TOO_DEEP) from None


def check_nesting(block: Block) -> None:
    if is_too_deep(block.data):
        raise PregelError(f"{block.file.name}: {TOO_DEEP}")


def is_too_deep(data: bytes) -> bool:
    data = _ESCAPE.sub(b"", data) if b"\\" in data else data
    marks = np.frombuffer(data.translate(None, _NO_STRUCTURE), np.uint8)
    quotes = marks == ord('"')
    brackets = marks[~(quotes | np.logical_xor.accumulate(quotes))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    return bool(steps.cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING)


def id_text(value: object) -> str:
    """A list is a tuple, spelt as NetworkX spells one in other formats. Raises `ValueError`."""
    if isinstance(value, str):
        if not value.isascii() and re.search("[\ud800-\udfff]", value):
            raise ValueError(f"the id {value!a} is not text")
        return value
    if value is None or value != value:
        raise ValueError("an id is missing")
    if isinstance(value, dict) or value in (math.inf, -math.inf):
        raise ValueError(f"an id must be a number or a string, not {shown(json.dumps(value))}")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return repr(_as_tuples(value))


def _as_tuples(value: object) -> object:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def quoted_ids(graph: Export, file: File) -> pa.Array:
    """The ids as JSON, for a graph that JSON can hold."""
    if graph.weights is not None and not np.isfinite(graph.weights).all():
        raise PregelError(f"cannot write {file.name}: JSON cannot hold an infinite weight")
    return graph.spelt_ids(lambda name: json.dumps(name, ensure_ascii=False))
