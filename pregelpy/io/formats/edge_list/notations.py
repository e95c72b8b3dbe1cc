"""Notations whose brackets, quotes or escapes would become part of an edge list's ids."""

import re

from pregelpy.base.errors import warn
from pregelpy.io.formats.edge_list.header import Row
from pregelpy.io.text import shown
from pregelpy.io.text.fields import is_integer

_OPEN_BRACKET = re.compile(r"[(\[][^)\]]*")
_SINGLE_QUOTES = re.compile(r"'.*'")
_ESCAPE = re.compile(r'\\["\\]')


def refuse_other_notations(rows: list[Row]) -> None:
    """Their punctuation would end up in the ids."""
    if all(row.fields[0][-1:] == ":" and is_integer(row.fields[0][:-1]) for row in rows):
        problem = "this looks like a list of neighbours: say format='adjacency' (--format)"
    elif all(_OPEN_BRACKET.fullmatch(row.fields[0]) for row in rows):
        problem = "fields are split inside brackets: remove those, say separator= (--separator)"
    else:
        return
    raise rows[0].error(f"{problem}, or say format='edge-list' if the ids are spelt so")


def warn_of_quoting(name: str, ends: list[list[str]]) -> None:
    """Some writers protect text in ways that cannot be told from the text itself."""
    slashed = [field for column in ends for field in column if "\\" in field]
    quoted = [ids[0] for ids in ends if ids and all(map(_SINGLE_QUOTES.fullmatch, ids))]
    if quoted:
        kept = f"single quotes are kept as part of the ids, as in {shown(quoted[0])}"
    elif slashed and not any("\\" in _ESCAPE.sub("", field) for field in slashed):
        kept = f"backslashes are kept as part of the ids, as in {shown(slashed[0])}"
    else:
        return
    warn(
        f"{name}: {kept}. Write CSV with double quotes, or say format='edge-list' (--format) if "
        "the ids are spelt so"
    )
