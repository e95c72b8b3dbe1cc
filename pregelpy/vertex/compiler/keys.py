"""The key under which a program's machine code is cached."""

import os
from collections.abc import Mapping

from pregelpy.base.cache import digest_of_source
from pregelpy.base.fingerprint import Opaque, fingerprint
from pregelpy.model import kinds, reducers
from pregelpy.model.kinds import Kind
from pregelpy.model.vertex_program import running_vertex
from pregelpy.vertex.compiler import fields
from pregelpy.vertex.compiler.placement import Placement
from pregelpy.vertex.reach import Member, functions_in
from pregelpy.vertex.spec import ProgramSpec

_SOURCES = (
    "vertex/compiler/**/*.py vertex/library/*.py vertex/state.py vertex/hashing.py "
    "model/*kinds.py model/times.py base/intrinsics.py base/jit/*.py base/machine_code.py"
)
# A class gains these when it is first run, copied or asked for its types.
_SET_LATER = {"_declared", "__slotnames__", "__annotations__", "__annotations_cache__"}


def own_source() -> str:
    """Generated code depends on the compiler too, also between releases."""
    return digest_of_source(_SOURCES)


def key_of(spec: ProgramSpec, placement: Placement) -> tuple[str, bool]:
    """The program's key, and whether it would be the same in another process."""
    tables: list[Mapping[str, object]] = [
        spec.kinds,
        placement.attributes,
        placement.aggregators,
        spec.aggregators,
    ]
    tables += [spec.methods, *spec.classes.values()]
    known = spec.constant_names | {id(cls): f"class {at}" for at, cls in enumerate(spec.classes)}
    known[id(running_vertex)] = "running_vertex"
    try:
        return fingerprint(
            own_source(),
            _digestible(spec.combiner),
            repr(placement.columns),
            spec.hashes,  # A large parameter may be the modulus that lets products pass 64 bits.
            list(map(_outline, spec.classes)),
            [[(name, _digestible(table[name])) for name in sorted(table)] for table in tables],
            known=known,
        ), True
    except Opaque:
        return os.urandom(16).hex(), False


def _outline(cls: type) -> object:
    """What the compiler reads of a class besides its named members."""
    bases = [(base.__module__, base.__qualname__) for base in cls.__mro__]
    members = [(name, x.value) for name, x in getattr(cls, "__members__", {}).items()]
    defaults = list(getattr(cls, "_field_defaults", {}).items())
    declared = [(x.name, x.init) for x in getattr(cls, "__dataclass_fields__", {}).values()]
    names = sorted(vars(cls).keys() - _SET_LATER)
    order = getattr(cls, "_fields", ()), getattr(cls, "__match_args__", ())
    return repr((bases, names, declared, order)), members, defaults


def _digestible(thing: object) -> object:
    """A kind, a field, a member or a reducer as things that `fingerprint` knows."""
    if isinstance(thing, Kind):
        own = [getattr(thing, name, None) for name in ("cls", "names", "is_id", "length")]
        return [type(thing).__name__, *own, *map(_digestible, kinds.parts_of(thing))]
    if isinstance(thing, reducers.Reducer):
        return type(thing).__qualname__, reducers.function_of(thing), _digestible(thing.kind)
    if isinstance(thing, Member):
        return type(thing).__name__, functions_in(thing)
    if isinstance(thing, fields.Constant):
        return thing.value
    return [type(thing).__name__, *map(_digestible, thing)] if isinstance(thing, tuple) else thing
