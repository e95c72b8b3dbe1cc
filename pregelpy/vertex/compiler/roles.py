"""The fields that each handle shows: the lane and its groups, `v`, `self` and the aggregators."""

from collections.abc import Callable
from types import FunctionType

from pregelpy.base.fingerprint import function_in
from pregelpy.model import reducers
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.vertex.compiler import sequences, vertex_methods
from pregelpy.vertex.compiler.fields import (
    Address,
    Cell,
    Child,
    Constant,
    Field,
    Layout,
    Method,
    Refused,
    Word,
)
from pregelpy.vertex.compiler.folds import BUILT_IN_FOLDS
from pregelpy.vertex.compiler.groups import WORD_BYTES, Kinds
from pregelpy.vertex.compiler.handles import LANE, SELF, VERTEX, register_methods
from pregelpy.vertex.compiler.placement import Attribute, BySlot, Placement
from pregelpy.vertex.compiler.rewrite import Translator
from pregelpy.vertex.compiler.schema import CHANGED_BYTES, GROUPS, HEADER_BYTES
from pregelpy.vertex.compiler.vertex_methods import STORAGE
from pregelpy.vertex.spec import Combiner, ProgramSpec, is_helper

_VERTEX_METHODS = (
    "send send_to_neighbors vote_to_halt retire add_edge remove_edge add_vertex remove"
)


def delivery_layout(key: str, message: Kind, combiner: type | None) -> Layout:
    """For delivery with a built-in combiner or none, which needs nothing else of the program."""
    layout = _with_groups(key, HEADER_BYTES, {"message": message, "value": UNIT, "memo": UNIT})
    _add_combiner(layout, combiner, Method(BUILT_IN_FOLDS[combiner]) if combiner else None)
    register_methods(layout)
    return layout


def program_layout(key: str, spec: ProgramSpec, placement: Placement) -> Layout:
    layout, translator = _with_groups(key, placement.size, spec.kinds), Translator(key)
    layout.results.append((placement.shared_end, placement.partials_end))
    if spec.combiner is None:
        _add_combiner(layout, None, None)
    else:
        _add_combiner(layout, type(spec.combiner), _fold(spec.combiner, spec, translator))
    _add_vertex(layout, placement)
    members = layout.roles[SELF] = _methods(spec, translator)
    for name, attribute in placement.attributes.items():
        members[name] = _attribute(layout, name, attribute, translator)
    for name, reducer in spec.aggregators.items():
        members[name] = _aggregator(
            layout, name, reducer, placement, _fold(reducer, spec, translator)
        )
    register_methods(layout)
    return layout


def _with_groups(key: str, size: int, kinds: Kinds) -> Layout:
    roles = {name: cls.compiled_fields(start, kinds) for name, (cls, start) in GROUPS.items()}
    roles[LANE] = {name: Child(name) for name in GROUPS}
    return Layout(key, size, kinds, roles, [(0, CHANGED_BYTES)])


def _add_combiner(layout: Layout, combiner: type | None, fold: Field | None) -> None:
    put = vertex_methods.combine_into_outbox if combiner else vertex_methods.append_to_outbox
    layout.roles[LANE] |= {
        "combines": Constant(bool(combiner)),
        "first_wins": Constant(combiner is reducers.First),
        "put_in_outbox": Method(put),
        "fold": fold or Refused("there is no combiner"),
    }


def _add_vertex(layout: Layout, placement: Placement) -> None:
    roles = layout.roles
    v = roles[VERTEX] = {
        "id": roles["vertex"]["id"],
        "degree": roles["vertex"]["degree"],
        "superstep": roles["state"]["superstep"],
        "num_vertices": roles["vertices"]["num_in_graph"],
        "edges": Method(sequences.out_edges_of, is_property=True),
        "in_edges": Method(sequences.in_edges_of, is_property=True),
        "in_degree": Method(vertex_methods.in_degree, is_property=True),
        **{name: Method(getattr(vertex_methods, name)) for name in _VERTEX_METHODS.split()},
    }
    for name, offset in placement.running.items():
        v[name] = Cell(offset, layout.kinds[name], writable=True)
        roles[LANE][name] = Cell(offset, layout.kinds[name], packed=True)


def _fold(reducer: Combiner, spec: ProgramSpec, translator: Translator) -> Field:
    if type(reducer) in BUILT_IN_FOLDS:
        return Method(BUILT_IN_FOLDS[type(reducer)])
    member = spec.methods.get(reducer) if isinstance(reducer, str) else None
    function = function_in(member) if member else reducers.function_of(reducer)
    if function is None:
        return Refused("a reducer of your own compiles if it is a pp.Reduce")
    jitted = translator.jitted(function if is_helper(function) else _as_helper(function))
    return Method(vertex_methods.fold_with(jitted, isinstance(member, FunctionType)))


def _as_helper(function: Callable[..., object]) -> Callable[..., object]:
    """For a built-in such as `max`, which has no bytecode."""
    return lambda a, b: function(a, b)


def _methods(spec: ProgramSpec, translator: Translator) -> dict[str, Field]:
    methods: dict[str, Field] = {}
    for name, member in spec.methods.items():
        if not is_helper(function := function_in(member)):
            methods[name] = Refused(f"self.{name} is no plain function")
        elif isinstance(member, staticmethod):
            methods[name] = Constant(translator.jitted(function))
        else:
            methods[name] = Method(translator.jitted(function), isinstance(member, property))
    return methods


def _attribute(layout: Layout, name: str, field: Attribute, translator: Translator) -> Field:
    if isinstance(field, BySlot):
        by_slot, is_given = Address(field.offset, field.kind), Word(field.offset + WORD_BYTES)
        return _child(layout, name, {}, {"by_slot": by_slot, "is_given": is_given})
    if isinstance(field, Constant) and is_helper(field.value):
        return Constant(translator.jitted(field.value))
    return field


def _aggregator(
    layout: Layout, name: str, reducer: reducers.Reducer, placement: Placement, fold: Field
) -> Field:
    if (cells := placement.aggregators.get(name)) is None:
        return Refused(f"the values of the aggregator {name} are Python objects")
    keyed = isinstance(reducer, reducers.KeyedReducer)
    add = Method(vertex_methods.add_keyed if keyed else vertex_methods.add)
    added = Cell(cells.added, cells.kind, packed=True)
    storage = {"added": added, "filled": Word(cells.filled), "fold": fold}
    return _child(layout, name, {"value": Cell(cells.value, cells.kind), "add": add}, storage)


def _child(layout: Layout, name: str, shown: dict[str, Field], storage: dict[str, Field]) -> Child:
    """`self.name`, which shows some fields to users and others to the engine."""
    role = f"{SELF}.{name}"
    layout.roles |= {role: shown, STORAGE.format(role): storage}
    return Child(role)
