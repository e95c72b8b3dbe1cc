"""`for` loops. A cursor is a record of what is iterated, a place in it, and a count of its changes.

A class is iterable through `has_item_at(at)` and `item_at(at)`. It may add `skip_gaps(at)` and
`count_changes()`, and edges add `in_turns(form)`: see `edge_loops.py`.
"""

import operator

from pregelpy.base.lowering import Value as Llvm
from pregelpy.vertex.compiler.edge_loops import broadcast_form
from pregelpy.vertex.compiler.errors import Refusal
from pregelpy.vertex.compiler.language import generation, types
from pregelpy.vertex.compiler.language.emitter import Emitter
from pregelpy.vertex.compiler.language.flow import Operation
from pregelpy.vertex.compiler.language.functions import is_ours
from pregelpy.vertex.compiler.language.inference import Specialization, TypedBlock
from pregelpy.vertex.compiler.language.site import Site, Value, known, primitive, rule
from pregelpy.vertex.compiler.language.types import BOOL, INT, NONE
from pregelpy.vertex.compiler.rules import instances
from pregelpy.vertex.compiler.rules.enums import without_enum
from pregelpy.vertex.compiler.rules.items import members_if_enum
from pregelpy.vertex.compiler.rules.members import call_method, method_of
from pregelpy.vertex.compiler.rules.native_values import is_native
from pregelpy.vertex.compiler.rules.records import items_of, record_of
from pregelpy.vertex.compiler.values import INT64


class Cursor:
    """The class of the record."""


def _generator_in(source: Value) -> Specialization | None:
    cls = getattr(source.type, "cls", None)
    return cls if isinstance(cls, Specialization) else None


def _optional_method(site: Site, source: Value, name: str, *given: Value, default: Value) -> Value:
    def apply(site: Site, source: Value) -> Value:
        return call_method(site, source, name, *given) if method_of(source.type, name) else default

    members = types.members_of(source.type)
    return site.split(apply, source) if any(method_of(x, name) for x in members) else default


def _in_turns(site: Site, edges: Value) -> Value:
    """The loop's body can be judged only when all types are final, as they are for generating."""
    block, spec = site.owner, site.owner.program.environment.spec

    def generate(out: Emitter) -> Llvm:
        assert isinstance(block, TypedBlock)
        return INT64(broadcast_form(block, edges, spec.message))

    if block.function.is_ours or not spec.delivery_combiner:
        return edges
    return call_method(site, edges, "in_turns", site.emit(INT, generate))


@rule(Operation.START_LOOP, splits=True)
def start(site: Site, source: Value) -> Value:
    source = without_enum(site, members_if_enum(site, source))
    if types.class_of(source.type) is Cursor:
        return source
    is_users = instances.is_instance(source.type) or not method_of(source.type, "item_at")
    if is_users and method_of(source.type, "__next__"):
        raise Refusal("a class with __next__ does not compile", "write __iter__ as a generator")
    if is_users and method_of(source.type, "__iter__"):
        return start(site, call_method(site, source, "__iter__"))
    if source.type == NONE:
        site.bail("None is iterated")
    if is_users and not (_generator_in(source) or is_native(source.type)):
        raise Refusal(f"a {types.name_of(source.type)} cannot be iterated", "check its type")
    if method_of(source.type, "in_turns") and is_ours(types.class_of(source.type)):
        source = _in_turns(site, source)
    changes = _optional_method(site, source, "count_changes", default=known(0))
    return record_of(site, Cursor, [source, site.widened(known(-1)), changes])


@rule(Operation.ADVANCE)
def advance(site: Site, cursor: Value) -> Value:
    """Python 3.14 loops over the generator in `any(...)` without starting a loop."""
    source, at, changes = items_of(site, start(site, cursor))
    now = _optional_method(site, source, "count_changes", default=changes)
    if now is not changes:
        reason = "a container changed while it was iterated"
        site.branch(
            site.call(operator.eq, now, changes), lambda _: now, lambda site: site.bail(reason)
        )
    at = site.emit(INT, lambda out, x: out.builder.add(x, x.type(1), flags=["nsw"]), at)
    at = _optional_method(site, source, "skip_gaps", at, default=at)
    return record_of(site, Cursor, [source, at, changes])


@rule(Operation.HAS_ITEM)
def has_item(site: Site, cursor: Value) -> Value:
    def test(site: Site, source: Value, at: Value) -> Value:
        if generator := _generator_in(source):
            return site.emit(
                BOOL, lambda out, x: generation.call(out, generator, [x]), source, callee=generator
            )
        if is_native(source.type):
            return site.call(operator.lt, at, site.call(len, source))
        return call_method(site, source, "has_item_at", at)

    return site.split(test, *items_of(site, cursor)[:2])


@rule(Operation.ITEM)
def item(site: Site, cursor: Value) -> Value:
    def read(site: Site, source: Value, at: Value) -> Value:
        if generator := _generator_in(source):
            yielded = site.read(generator.result)
            return site.emit(yielded, lambda out, x: generation.yielded(out, generator, x), source)
        if is_native(source.type):
            return site.call(operator.getitem, source, at)
        return call_method(site, source, "item_at", at)

    return site.split(read, *items_of(site, cursor)[:2])


start, advance, has_item, item = map(primitive, (start, advance, has_item, item))
