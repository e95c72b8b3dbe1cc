"""The factory of a dict, which its row holds as the number of a variant."""

import operator
from collections import Counter, defaultdict

from pregelpy.model import kinds
from pregelpy.model.kinds import Kind
from pregelpy.model.row_kinds import VARIANTS
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.language import types
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive

#: What a `Counter` has for a factory.
COUNTS = object()
_FACTORIES = [COUNTS if cls is Counter else factory for cls, factory in VARIANTS]


def _factories_of(site: Site, kind: Kind) -> types.Variable:
    """Those of all the dicts that the program packs as `kind`."""
    return site.owner.program.shared.setdefault(kind, types.Variable())


@primitive
def variant_of(site: Site, kind: Value, factory: Value) -> Value:
    def number(site: Site, factory: Value) -> Value:
        if getattr(factory.type, "value", ...) not in _FACTORIES:
            problem = "a defaultdict is stored or sent whose factory is no built-in class"
            raise Refusal(problem, "use a dict with get() or setdefault()")
        _factories_of(site, kind.constant).include(factory.type)
        return known(_FACTORIES.index(factory.constant))

    return site.split(number, factory)


def _implied_factory(declared: kinds.Dictionary) -> object:
    if declared.cls is not defaultdict:
        return COUNTS if declared.cls is Counter else None
    cls = getattr(declared.value, "cls", None)
    return cls if cls in _FACTORIES else None


@primitive
def factory_of(site: Site, kind: Value, variant: Value, arena: Value) -> Value:
    """Each factory costs code, so those that nothing speaks of bail out."""
    declared: kinds.Dictionary = kind.constant
    packed = types.members_of(site.read(_factories_of(site, declared)))
    expected = [_implied_factory(declared), *(Value(given).constant for given in packed)]
    if arena.constant is Arena.ATTRIBUTES and declared.value == kinds.INT:
        expected += [None, COUNTS]

    def among(site: Site, factories: list[object]) -> Value:
        if not factories:
            site.bail(f"a dict of another class is stored where the type is {declared}")
        is_it = site.call(operator.eq, variant, _FACTORIES.index(factories[0]))
        return site.branch(
            is_it, lambda _: known(factories[0]), lambda site: among(site, factories[1:])
        )

    return among(site, list(dict.fromkeys(expected)))
