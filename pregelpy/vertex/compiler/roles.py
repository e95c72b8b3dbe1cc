"""The fields that each handle shows: the lane and its groups, `self`, and the aggregators."""

import itertools
from collections.abc import Callable

from pregelpy.model import reducers
from pregelpy.model.kinds import UNIT, Kind
from pregelpy.model.row_kinds import row_kind
from pregelpy.vertex.compiler.entries import Environment, compute_entry, fold_entry, turn_entry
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
from pregelpy.vertex.compiler.master_placement import TEXT, MasterPlacement
from pregelpy.vertex.compiler.placement import AggregatorCells, Attribute, BySlot, Placement
from pregelpy.vertex.compiler.readers import add_columns
from pregelpy.vertex.compiler.rules.master import ASSIGNED
from pregelpy.vertex.compiler.runtime import aggregators, attributes, combiners, master
from pregelpy.vertex.compiler.schema import CHANGED_BYTES, GROUPS, HEADER_BYTES
from pregelpy.vertex.spec import Combiner, MasterSpec, ProgramSpec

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
    if combiner := spec.delivery_combiner:
        _add_combiner(layout, type(combiner), _fold(combiner, spec.message, next(environments)))
    else:
        _add_combiner(layout, None, None)
    layout.roles[LANE]["compute"] = _compute(next(environments))
    for name, offset in placement.running.items():
        layout.roles[LANE][name] = Cell(offset, spec.stored_kinds[name])
    members = layout.roles[SELF] = {}
    for name, attribute in placement.attributes.items():
        members[name] = _attribute(layout, name, attribute)
    for name, cells in placement.aggregators.items():
        members[name] = _aggregator(name, cells, next(environments))
    add_columns(layout, placement)
    register_methods(layout)
    return layout


def master_layout(key: str, spec: MasterSpec, placement: MasterPlacement) -> Layout:
    """Of the groups, the master has only its memory."""
    layout = _with_groups(key, placement.size, spec.row_kinds)
    layout.results[:] = [(HEADER_BYTES, placement.size)]
    roles = layout.roles
    roles[LANE] = {name: Refused("the master runs no vertex") for name in GROUPS}
    roles[LANE]["master"] = Child("master")
    roles["master"] = {name: Word(offset) for name, offset in placement.words.items()}
    roles["master"]["status"] = Cell(placement.status, TEXT)
    roles[ASSIGNED] = {name: Word(offset) for name, offset in placement.assigned.items()}
    roles[SELF] = {name: _attribute(layout, name, x) for name, x in placement.attributes.items()}
    roles[SELF] |= dict.fromkeys(spec.aggregators, Refused("only Python has this total"))
    environments = (Environment(spec, layout, x) for x in itertools.count(0, placement.num_members))
    totals = [_total(name, placement, next(environments)) for name in placement.totals]
    roles[SELF] |= dict(zip(placement.totals, map(Constant, totals), strict=True))
    roles[LANE]["compute"] = Method(turn_entry(next(environments), master.folding(totals)))
    register_methods(layout)
    return layout


def _total(name: str, placement: MasterPlacement, environment: Environment) -> master.Total:
    reducer = environment.spec.aggregators[name]
    offsets, own, kind = placement.aggregators[name], placement.totals[name], reducer.kind
    cells: dict[str, Field] = {
        "value": Cell(offsets.value, kind),
        "added": Cell(offsets.added, kind),
        "filled": Word(offsets.filled),
        "identity": Cell(own.identity, kind),
        "has_total": Word(own.has_total),
        "own": Cell(own.own, kind),
        "has_own": Word(own.has_own),
        "fold": _fold(reducer, kind, environment),
    }
    cls = master.KeyedTotal if isinstance(reducer, reducers.KeyedReducer) else master.Total
    return cls(kind, _cells(environment.layout, name, cells), bool(reducer.persistent))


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


def _function_of(reducer: Combiner, spec: ProgramSpec) -> Callable[..., object] | None:
    """None for a subclass of `Reducer`."""
    if isinstance(reducer, str):
        return combiners.by_method(spec.program, reducer)
    return reducers.function_of(reducer) or combiners.BUILT_IN.get(type(reducer))


def _compute(environment: Environment) -> Field:
    spec = environment.spec
    if spec.delivery_combiner or not spec.combiner:
        return Method(compute_entry(environment, None))
    combine = _function_of(spec.combiner, spec)
    return Method(compute_entry(environment, combine)) if combine else _OWN_REDUCER


def _fold(reducer: Combiner, kind: Kind, environment: Environment) -> Field:
    if type(reducer) in BUILT_IN_FOLDS:
        return Method(BUILT_IN_FOLDS[type(reducer)])
    combine = _function_of(reducer, environment.spec)
    return Method(fold_entry(environment, kind, combine)) if combine else _OWN_REDUCER


def _cells(layout: Layout, name: str, cells: dict[str, Field]) -> Handle:
    layout.roles[f"cells of {name}"] = cells
    return Handle(layout, f"cells of {name}")


def _attribute(layout: Layout, name: str, field: Attribute) -> Field:
    if not isinstance(field, BySlot):
        return field
    by_slot, is_given = Address(field.offset, row_kind(field.kind)), Word(field.offset + WORD_BYTES)
    cells = _cells(layout, name, {"by_slot": by_slot, "is_given": is_given})
    return Constant(attributes.PerVertex(field.kind, cells))


def _aggregator(name: str, offsets: AggregatorCells, environment: Environment) -> Field:
    reducer = environment.spec.aggregators[name]
    is_keyed = isinstance(reducer, reducers.KeyedReducer)
    if type(reducer).add is not (reducers.KeyedReducer if is_keyed else reducers.Reducer).add:
        return _OWN_REDUCER
    cells: dict[str, Field] = {"filled": Word(offsets.filled)}
    if not reducer.kind.holds_objects:
        cells["value"] = Cell(offsets.value, reducer.kind)
        cells["added"] = Cell(offsets.added, reducer.kind)
        cells["fold"] = _fold(reducer, reducer.kind, environment)
    handle, combine = (
        _cells(environment.layout, name, cells),
        _function_of(reducer, environment.spec),
    )
    cls = aggregators.KeyedAggregator if is_keyed else aggregators.Aggregator
    return Constant(cls(name, reducer.kind, handle, combine))
