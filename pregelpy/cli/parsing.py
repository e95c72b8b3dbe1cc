"""A parameter's value from its text on the command line. Bad text raises ValueError.

Ids stay text until the graph tells what its ids are.
"""

import contextlib
import enum
import json
import types
import typing
from collections import Counter, defaultdict, deque
from typing import Any

from pregelpy.base.classes import is_plain_dataclass, is_record_class
from pregelpy.model import infer_kinds, kinds
from pregelpy.model.kinds import Annotation
from pregelpy.model.parameters import Parameter

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_COLLECTIONS, _DICTIONARIES = (list, tuple, set, frozenset, deque), (dict, Counter, defaultdict)


class Explained(ValueError):
    """Its text says what would be valid."""


def parse(parameter: Parameter, text: str) -> object:
    if text.lower() == "none" and parameter.optional:
        return None
    if parameter.per_vertex is None:
        return _from_text(parameter.annotation, text)
    (item,) = typing.get_args(parameter.annotation)
    if text.lstrip().startswith("{"):
        return {vertex: _from_json(item, x) for vertex, x in json.loads(text).items()}
    read = _from_text if parameter.per_vertex.holds_objects else lambda _, x: json.loads(x)
    pairs = (pair.rpartition(":") for pair in _split_between_ids(text))
    return {vertex: read(item, value) for vertex, _, value in pairs}


def _split_between_ids(text: str) -> list[str]:
    """At the commas, but for those inside an id that is a tuple, such as (0, 1)."""
    pieces: list[str] = []
    unclosed = 0
    for piece in text.split(","):
        is_in_tuple = unclosed > 0 or piece.lstrip().startswith("(")
        pieces.append(f"{pieces.pop()},{piece}" if unclosed > 0 else piece)
        unclosed = max(0, unclosed + piece.count("(") - piece.count(")")) * is_in_tuple
    return text.split(",") if unclosed else pieces


def _class_and_arguments(annotation: Annotation) -> tuple[Any, tuple[Annotation, ...]]:
    """`T | None` counts as `T`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    present = [argument for argument in arguments if argument is not type(None)]
    if origin in (typing.Union, types.UnionType) and len(present) == 1:
        return _class_and_arguments(present[0])
    return origin or annotation, (*arguments, int) if origin is Counter else arguments


def _from_text(annotation: Annotation, text: str) -> object:
    cls, arguments = _class_and_arguments(annotation)
    kind = infer_kinds.kind_of(annotation)
    if annotation is str or kind == kinds.ID:
        return text
    if annotation is bool:
        if text.lower() not in _TRUTH:
            raise ValueError(text)
        return _TRUTH[text.lower()]
    if isinstance(kind, kinds.Scalar):
        return float(text) if kind.dtype.kind == "f" else int(text)
    if cls is bytes or isinstance(cls, enum.EnumType):
        return _from_json(annotation, text)
    has_ids = any(infer_kinds.kind_of(argument) == kinds.ID for argument in arguments)
    pieces = list(filter(None, _split_between_ids(text) if has_ids else text.split(",")))
    if cls in _COLLECTIONS and arguments and not text.startswith("["):
        return cls(map(_from_text, _item_types(cls, arguments, len(pieces)), pieces))
    if cls in _DICTIONARIES and len(arguments) == 2 and not text.lstrip().startswith("{"):
        if not all(":" in piece for piece in pieces):
            raise Explained("write key:value,key:value or a JSON object")
        pairs = (piece.rpartition(":") for piece in pieces)
        return _dictionary(cls, arguments, {k: _from_text(arguments[1], x) for k, _, x in pairs})
    try:
        value = json.loads(text)
    except ValueError:
        if is_plain_dataclass(cls) or cls in _DICTIONARIES:
            raise Explained("write a JSON object") from None
        return text
    return _from_json(annotation, value)


def _item_types(cls: type, arguments: tuple[Annotation, ...], count: int) -> list[Annotation]:
    one_each = cls is tuple and ... not in arguments and len(arguments) == count
    return list(arguments) if one_each else [arguments[0] if arguments else None] * count


def _from_json(annotation: Annotation, value: Any) -> object:
    cls, arguments = _class_and_arguments(annotation)
    if value is None:
        return None
    if isinstance(cls, enum.EnumType):
        return _member(cls, value)
    if is_plain_dataclass(cls) or (is_record_class(cls) and isinstance(value, list | dict)):
        return _instance(cls[arguments] if arguments else cls, value)
    if cls in _COLLECTIONS and isinstance(value, list):
        items = list(map(_from_json, _item_types(cls, arguments, len(value)), value))
        return _collection(cls, items)
    if cls in _DICTIONARIES and isinstance(value, dict) and len(arguments) == 2:
        return _dictionary(
            cls, arguments, {k: _from_json(arguments[1], x) for k, x in value.items()}
        )
    return value.encode() if cls is bytes and isinstance(value, str) else value


def _collection(cls: Any, items: list[object]) -> object:
    try:
        return cls(items)
    except TypeError as error:
        raise Explained(error) from None


def _dictionary(cls: Any, arguments: tuple[Annotation, ...], by_text: dict[str, object]) -> object:
    is_typed = infer_kinds.kind_of(arguments[0]) != kinds.ANYTHING
    pairs = {_from_text(arguments[0], k) if is_typed else k: x for k, x in by_text.items()}
    if cls is defaultdict:
        factory = _class_and_arguments(arguments[1])[0]
        return defaultdict(factory if isinstance(factory, type) else None, pairs)
    return cls(pairs)


def _member(cls: Any, given: object) -> object:
    """By its name, its value, or its name in any case."""
    names, text = cls.__members__, str(given)
    by_value = {str(member.value): member for member in names.values()}
    by_lower_name = {name.lower(): member for name, member in names.items()}
    for known, key in ((names, text), (by_value, text), (by_lower_name, text.lower())):
        if key in known:
            return known[key]
    raise Explained(f"choose one of {', '.join(names)}")


def _instance(annotation: Annotation, value: object) -> object:
    cls, fields = _class_and_arguments(annotation)[0], {}
    with contextlib.suppress(*infer_kinds.UNREADABLE):
        fields = infer_kinds.field_types(annotation)
    names = kinds.field_names(cls)
    if isinstance(value, list) and len(value) <= len(names):
        value = dict(zip(names, value, strict=False))
    if not isinstance(value, dict):
        raise Explained(f"write a JSON object with the fields {', '.join(names)}")
    try:
        return cls(**{name: _from_json(fields.get(name), x) for name, x in value.items()})
    except (TypeError, ValueError) as error:
        raise Explained(error) from None
