"""Which columns a command reads: those that its flags list, and those that its job names."""

import csv
import datetime
from collections.abc import Iterable

from pregelpy.base.errors import ParameterError
from pregelpy.io.options import ColumnChoice

_EVERY_COLUMN = ("all", "*")
_TYPES = {cls.__name__: cls for cls in (str, int, float, bool, datetime.date, datetime.datetime)}


def choice_of(flag: str, lists: list[str]) -> ColumnChoice:
    """From lists such as `amount,zip:str`. A name with a comma is quoted as in a CSV file."""
    names, types = [], {}
    for entry in (entry for text in lists for entry in _entries(flag, text)):
        name, colon, kind = entry.rpartition(":")
        if colon and kind in _TYPES:
            names.append(name)
            types[name] = _TYPES[kind]
        else:
            names.append(entry)
    listed = [name for name in names if name in types or name not in _EVERY_COLUMN]
    choice = ColumnChoice(everything=len(listed) < len(names), types=tuple(types.items()))
    return extended(choice, listed)


def _entries(flag: str, text: str) -> list[str]:
    try:
        entries = next(csv.reader([text], skipinitialspace=True, strict=True))
    except csv.Error:
        entries = []
    if not (entries and all(entries)):
        raise ParameterError(f"{flag} takes names such as amount,zip:str, or all; not {text!r}")
    return entries


def extended(
    choice: ColumnChoice, names: Iterable[str], if_present: Iterable[str] = ()
) -> ColumnChoice:
    return choice._replace(
        names=tuple(dict.fromkeys((*choice.names, *names))),
        if_present=tuple(dict.fromkeys((*choice.if_present, *if_present))),
    )
