"""The fields that each handle shows: the lane and its groups, `self`, and each aggregator's cells."""

import itertools
from collections.abc import Iterator

from pregelpy.model import reducers
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler.entries import Environment, compute_entry, fold_entry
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
from pregelpy.vertex.compiler.handles import LANE, SELF, Handle, register_methods
from pregelpy.vertex.compiler.placement import Attribute, BySlot, Placement
from pregelpy.vertex.compiler.runtime import attributes, combiners
from pregelpy.vertex.compiler.schema import CHANGED_BYTES, GROUPS, HEADER_BYTES
from pregelpy.vertex.spec import Combiner, ProgramSpec

_OWN_REDUCER = Refused(
    "a subclass of Reducer does not compile", "use pp.Reduce(function, identity)"
)


def delivery_layout(key: str, message: Kind, combiner: type | None) -> Layout:
    """For delivery with a built-in combiner or none, which needs nothing else of the program."""
    layout = _with_groups(key, HEADER_BYTES, {"message": message, "value": UNIT, "memo": UNIT})
    _add_combiner(layout, combiner, Method(BUILT_IN_FOLDS[combiner]) if combiner else None)
    register_methods(layout)
    return layout


def program_layout(key: str, spec: ProgramSpec, placement: Placement) -> Layout:
    layout = _with_groups(key, placement.size, spec.row_kinds)
    layout.results.append((placement.shared_end, placement.partials_end))
    environments = (Environment(spec, layout, x) for x in itertools.count(0, placement.num_members))
    early, lane = spec.delivery_combiner, layout.roles[LANE]
    fold = early and _fold(early, spec.message, next(environments))
    _add_combiner(layout, early and type(early), fold)  # type: ignore[arg-type]
    late = None if early or not spec.combiner else _function_of(spec.combiner, spec)
    lane["compute"] = (
        late if late is _OWN_REDUCER else Method(compute_entry(next(environments), late))
    )  # type: ignore[assignment]
    lane |= {
        name: Cell(offset, spec.stored_kinds[name]) for name, offset in placement.running.items()
    }
    members = {
        name: _attribute(layout, name, field) for name, field in placement.attributes.items()
    }
    for name, reducer in sorted(spec.aggregators.items()):
        members[name] = _aggregator(layout, name, reducer, placement, environments)
    layout.roles[SELF] = members
    register_methods(layout)
    return layout


def _with_groups(key: str, size: int, kinds: Kinds) -> Layout:
    roles = {name: cls.compiled_fields(start, kinds) for name, (cls, start) in GROUPS.items()}
    roles[LANE] = {name: Child(name) for name in GROUPS}
    return Layout(key, size, kinds, roles, [(0, CHANGED_BYTES)])


def _add_combiner(layout: Layout, combiner: type | None, fold: Field | None) -> None:
    layout.roles[LANE] |= {
        "combines": Constant(bool(combiner)),
        "first_wins": Constant(combiner is reducers.First),
        "fold": fold or Refused("there is no combiner"),
    }


def _function_of(reducer: Combiner, spec: ProgramSpec) -> object:
    if isinstance(reducer, str):
        return combiners.by_method(spec.program, reducer)
    return reducers.function_of(reducer) or combiners.BUILT_IN.get(type(reducer), _OWN_REDUCER)


def _fold(reducer: Combiner, kind: Kind, environment: Environment) -> Field:
    if type(reducer) in BUILT_IN_FOLDS:
        return Method(BUILT_IN_FOLDS[type(reducer)])
    function = _function_of(reducer, environment.spec)
    return (
        _OWN_REDUCER
        if function is _OWN_REDUCER
        else Method(fold_entry(environment, kind, function))
    )


def _cells(layout: Layout, name: str, cells: dict[str, Field]) -> Handle:
    layout.roles[f"cells of {name}"] = cells
    return Handle(layout, f"cells of {name}")


def _attribute(layout: Layout, name: str, field: Attribute) -> Field:
    if not isinstance(field, BySlot):
        return field
    by_slot, is_given = Address(field.offset, row_kind(field.kind)), Word(field.offset + WORD_BYTES)
    cells = _cells(layout, name, {"by_slot": by_slot, "is_given": is_given})
    return Constant(attributes.PerVertex(field.kind, cells))


def _aggregator(
    layout: Layout,
    name: str,
    reducer: reducers.Reducer,
    placement: Placement,
    environments: Iterator[Environment],
) -> Field:
    is_keyed = isinstance(reducer, reducers.KeyedReducer)
    if type(reducer).add is not (reducers.KeyedReducer if is_keyed else reducers.Reducer).add:
        return _OWN_REDUCER
    cells: dict[str, Field] = {}
    if offsets := placement.aggregators.get(name):
        cells = {
            "value": Cell(offsets.value, reducer.kind),
            "added": Cell(offsets.added, reducer.kind),
            "filled": Word(offsets.filled),
            "fold": _fold(reducer, reducer.kind, next(environments)),
        }
    cls = attributes.KeyedAggregator if is_keyed else attributes.Aggregator
    return Constant(cls(name, reducer.kind, _cells(layout, name, cells)))
