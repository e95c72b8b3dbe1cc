"""IdColumn in text tables that stand for integers, such as `2.0` and `1e+05`, or for no value.

One id that is neither, anywhere in the input, keeps every id as it is spelt.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pregelpy.base.arrays import Mask
from pregelpy.base.arrow import to_arrow, to_numpy
from pregelpy.base.errors import PregelError, warn
from pregelpy.io.tables.choice import log
from pregelpy.io.tables.columns import as_mask, edges_at, ids_at, is_text, strings, text_ids
from pregelpy.io.tables.origins import Origin, origin_of
from pregelpy.io.text import drawn, fields, read_blocks
from pregelpy.storage.collective import Group, share
from pregelpy.storage.dictionary import map_ids
from pregelpy.storage.edge_table import EdgeTable, IdColumn, narrowed

_INTEGER = r"^(0|-?[1-9][0-9]*)$"
# C, Python, R and Java print floats like this. A code such as 1e3 or 12E45 is none of these.
_FLOAT = (
    r"^(0|-?[1-9][0-9]*)\.0+$"
    r"|^-?[0-9](\.[0-9]{1,18})?[eE]\+[0-9]{2}$"
    r"|^-?[1-9]\.[0-9]{1,17}E[0-9]{1,2}$"
)
# Spreadsheets and C's %g keep six digits of a longer number.
_SIX_DIGITS = r"^-?[1-9]\.[0-9]{4}[1-9][eE]\+(0[6-9]|[1-9])"
_FIRST_FEW = 16
_SOURCES, _TARGETS, _VERTICES = range(3)


class _Survey(NamedTuple):
    """What some columns hold, if it is nothing but whole numbers and missing values."""

    numbers: bool
    missing: bool
    zeros: list[int]  # how many follow a decimal point
    rounded: list[str]  # a file, and an id in it that may have lost digits


def resolve(group: Group, tables: list[EdgeTable]) -> None:
    roles = (_SOURCES, _TARGETS, _VERTICES)
    mine = [_survey(tables, role) for role in roles]
    everyone = share(group, [survey and tuple(survey) for survey in mine])
    surveys = [
        None if None in found else _joined([_Survey(*survey) for survey in found])
        for found in zip(*everyone, strict=True)
    ]
    numeric = [survey for survey in surveys if survey]
    if len(numeric) < len(roles):
        _check_lone_column(group, tables, surveys)
        return
    whole = _joined(numeric)
    if not whole.numbers:
        return
    if whole.missing:
        _drop_missing(tables, roles)
    if whole.rounded:
        warn(
            f"{whole.rounded[0]}: the id {whole.rounded[1]} is a float that may have lost digits, "
            "so all ids are kept as text. Write them as integers, or say text_ids=True (--text-ids)"
        )
    elif len(whole.zeros) < 2:  # 1.0 and 1.00 may be two versions or chapters
        for table in tables:
            map_ids(table, _integers)
        log.debug("ids that are spelt as floats were read as integers")


def need_text_ids(ids: pa.Array) -> bool:
    """Whether these strings, once written, would be taken for floats or missing values."""
    survey = _of(ids[:_FIRST_FEW], Origin("")) and _of(ids, Origin(""))
    return bool(survey and survey.numbers and is_text(text_ids(ids)))


def _columns(table: EdgeTable, role: int) -> list[IdColumn]:
    if role == _VERTICES:
        return table.id_columns()[2 * len(table.chunks) :]
    return [chunk[role] for chunk in table.chunks]


def _all_columns(tables: list[EdgeTable], role: int) -> Iterator[tuple[Origin, IdColumn]]:
    return ((origin_of(t), ids) for t in tables for ids in _columns(t, role) if len(ids))


def _survey(tables: list[EdgeTable], role: int) -> _Survey | None:
    found = []
    for origin, ids in _all_columns(tables, role):
        if not isinstance(ids, pa.Array):
            survey: _Survey | None = _Survey(True, False, [], [])
        else:  # Names show in the first few ids, which saves a pass over all of them.
            survey = origin.spelt_in and _of(ids[:_FIRST_FEW], origin) and _of(ids, origin)
        if survey is None:
            return None
        found.append(survey)
    return _joined(found)


def _with_points(ids: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(ids, ",0$", ".0")


def _of(ids: pa.Array, origin: Origin) -> _Survey | None:
    ids = _with_points(ids) if origin.separator == ";" else ids  # the comma is the decimal mark
    integers = pc.match_substring_regex(ids, _INTEGER)
    others = ids.filter(pc.invert(integers))
    floats = others.filter(to_arrow(~_are_missing(others)))
    if not as_mask(pc.match_substring_regex(floats, _FLOAT)).all():
        return None
    values = to_numpy(floats.cast(pa.float64()))
    if (values != np.floor(values)).any() or is_text(text_ids(ids.filter(integers))):
        return None
    may_be_rounded = (abs(values) >= 2**53) | as_mask(pc.match_substring_regex(floats, _SIX_DIGITS))
    plain = floats.filter(pc.invert(pc.match_substring_regex(floats, "[eE]")))
    zeros = to_numpy(pc.binary_length(plain)) - to_numpy(pc.find_substring(plain, ".")) - 1
    missing = len(others) - len(floats)
    rounded = (
        [origin.name, floats[int(may_be_rounded.argmax())].as_py()] if may_be_rounded.any() else []
    )
    return _Survey(missing < len(ids), missing > 0, np.unique(zeros).tolist(), rounded)


def _joined(surveys: list[_Survey]) -> _Survey:
    return _Survey(
        any(survey.numbers for survey in surveys),
        any(survey.missing for survey in surveys),
        sorted({count for survey in surveys for count in survey.zeros}),
        next((survey.rounded for survey in surveys if survey.rounded), []),
    )


def _check_lone_column(group: Group, tables: list[EdgeTable], found: list[_Survey | None]) -> None:
    """Names at one end do not make `NA` an id among the integers at the other."""
    for role, other in ((_SOURCES, _TARGETS), (_TARGETS, _SOURCES)):
        if (survey := found[role]) and survey.numbers and survey.missing:
            has_integers = any(
                not origin.spelt_in
                or not is_text(ids)
                or as_mask(pc.match_substring_regex(ids, _INTEGER)).any()
                for origin, ids in _all_columns(tables, other)
            )
            if not any(share(group, has_integers)):
                _drop_missing(tables, (role,))


def _are_missing(ids: IdColumn) -> Mask:
    if not is_text(ids):
        return np.zeros(len(ids), bool)
    return as_mask(pc.is_in(pc.ascii_lower(ids), strings(fields.MISSING)))


def _drop_missing(tables: list[EdgeTable], roles: tuple[int, ...]) -> None:
    """The other end of an edge that is dropped is still a vertex."""
    for table in tables:
        origin = origin_of(table)
        for role in roles:
            may_skip = origin.skip_missing and role != _VERTICES
            for ids in () if may_skip else _columns(table, role):
                if (missing := _are_missing(ids)).any():
                    raise _missing_id(origin, ids_at(ids, missing)[0].as_py(), role)
        for at, chunk in enumerate(table.chunks if origin.skip_missing else ()):
            known = [~(_are_missing(chunk[end]) & (end in roles)) for end in (_SOURCES, _TARGETS)]
            keep = known[0] & known[1]
            table.more_vertices += [ids_at(chunk[end], known[end] & ~keep) for end in (0, 1)]
            table.chunks[at] = edges_at(chunk, keep)


def _missing_id(origin: Origin, word: str, role: int) -> PregelError:
    """Lines are not counted while reading, so the word is looked for again."""
    problem = fields.missing_vertex(word) if role == _VERTICES else fields.missing_id(word)
    for block in read_blocks(origin.spelt_in) if origin.spelt_in else ():
        for number, line in enumerate(block.lines() if word.encode() in block.data else ()):
            content = drawn.content(line) if word in line else ""
            row = fields.tentative_split(content, origin.separator)
            if any(row[at : at + 1] == [word] for at in origin.id_places or range(len(row))):
                return block.error(number, problem)
    return PregelError(f"{origin.name}: {problem}")


def _integers(ids: IdColumn) -> IdColumn:
    if not isinstance(ids, pa.Array):
        return ids
    # Integers do not pass through floats, which would round the large ones.
    exact = as_mask(pc.match_substring_regex(ids, _INTEGER))
    numbers = np.empty(len(ids), np.int64)
    numbers[exact] = to_numpy(ids.filter(to_arrow(exact)).cast(pa.int64()))
    numbers[~exact] = to_numpy(_with_points(ids.filter(to_arrow(~exact))).cast(pa.float64()))
    return narrowed(numbers)
