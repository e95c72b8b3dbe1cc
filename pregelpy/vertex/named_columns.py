"""The columns that a job names, going by its bytecode, and the error for one that a graph lacks."""

import dis
import functools
from collections.abc import Collection, Iterable, Iterator
from types import CodeType
from typing import NamedTuple

from pregelpy.base.errors import UnknownColumn, nearest_columns
from pregelpy.base.fingerprint import code_objects, globals_of, names_in, names_used_by
from pregelpy.model.program import Pipeline, Program, into_name, stages_of
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.reach import Reach

#: `edge[WEIGHT]` is `edge.weight` in a graph that has no column of this name.
WEIGHT = "weight"
_MASTERS_HOOKS = ("master_compute", "when_idle", "during_superstep")
_WORKERS_HOOKS = ("start", "compute", "finish")
_COLUMNS_OF_A_SHARD = {"vertex_columns", "edge_columns", "incoming_edge_columns"}
_STORES = ("STORE_ATTR", "STORE_GLOBAL")


class NamedColumns(NamedTuple):
    """Each is sorted. `perhaps` has those that may be read from `v` or from an edge."""

    vertex: tuple[str, ...] = ()
    edge: tuple[str, ...] = ()
    perhaps: tuple[str, ...] = ()


def columns_named_by(job: Program | Pipeline) -> NamedColumns:
    """Those that the input must have, or may: not those that an earlier stage's `into` adds."""
    vertex, edge, perhaps, added = set[str](), set[str](), set[str](), set[str | None]()
    for stage in stages_of(job):
        named = columns_of_stage(stage, is_prepared=False)
        vertex |= set(named.vertex) - added
        edge |= set(named.edge)
        perhaps |= set(named.perhaps) - added
        added.add(into_name(stage))
    return NamedColumns(*(tuple(sorted(names)) for names in (vertex, edge, perhaps)))


def columns_of_stage(program: Program, is_prepared: bool) -> NamedColumns:
    """Until it `is_prepared`, nothing is sure that depends on what `prepare()` assigns."""
    if type(program).__module__.startswith("pregelpy."):  # A shipped job names none.
        return NamedColumns()
    if not isinstance(program, VertexProgram):
        return _of_partition_program(program)
    reach = _reach_of(program, ["compute"])
    if not any(map(_indices_in, reach.codes)):
        return NamedColumns()
    masters, preparation = _reach_of(program, _MASTERS_HOOKS), _reach_of(program, ["prepare"])
    if not (texts := reach.texts | masters.texts | preparation.texts):
        return NamedColumns()
    # Few programs get this far, so these stay out of start-up.
    from pregelpy.vertex.abstract_values import EDGE, VERTEX
    from pregelpy.vertex.subscripts import subscripts_in

    undecided = set() if is_prepared else _assigned_in(preparation)
    found = subscripts_in(program, _assigned_in(reach) | _assigned_in(masters), undecided)
    vertex, edge = found.read_from(VERTEX), found.read_from(EDGE) - {WEIGHT}
    named = found.possible_names(texts)
    if found.has_lost_track:
        named.update(_written_indices(reach, found.followed))
    return NamedColumns(*(tuple(sorted(x)) for x in (vertex, edge, named - vertex - edge)))


def _of_partition_program(program: Program) -> NamedColumns:
    reach = _reach_of(program, _WORKERS_HOOKS)
    reads_columns = any(_COLUMNS_OF_A_SHARD.intersection(names_in(x)) for x in reach.codes)
    return NamedColumns(perhaps=tuple(sorted({*_written_indices(reach)} if reads_columns else ())))


def _reach_of(program: Program, hooks: Iterable[str]) -> Reach:
    reach = Reach(program)
    for hook in hooks:
        reach.visit_name(hook)
    return reach


def _assigned_in(reach: Reach) -> set[str]:
    codes = [function.__code__ for function in reach.functions]
    names = {name for code in codes for how in _STORES for name in names_used_by(code, how)}
    names |= {
        x for code in codes for x in names_used_by(code, "STORE_DEREF") if x in code.co_freevars
    }
    by_text = any({"setattr", "vars", "__dict__"}.intersection(names_in(code)) for code in codes)
    return names | (vars(reach.program).keys() if by_text else set())


@functools.lru_cache(maxsize=4096)
def _indices_in(code: CodeType) -> list[dis.Instruction]:
    """The last instruction of each index, but for those of a value or a memo."""
    steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
    return [
        index
        for owner, index, step in zip(steps, steps[1:], steps[2:], strict=False)
        if not (owner.opname == "LOAD_ATTR" and owner.argval in ("value", "memo"))
        if step.opname == "BINARY_SUBSCR" or (step.opname, step.argrepr) == ("BINARY_OP", "[]")
    ]


def _written_indices(reach: Reach, skipped: Collection[CodeType] = ()) -> Iterator[str]:
    """The texts that stand in brackets as a literal, a global or an attribute of the program."""
    for function in reach.functions:
        scopes = {"LOAD_GLOBAL": globals_of(function), "LOAD_ATTR": reach.attributes}
        codes = (code for code in code_objects(function.__code__) if code not in skipped)
        for step in (x for code in codes for x in _indices_in(code)):
            is_literal, scope = step.opname == "LOAD_CONST", scopes.get(step.opname)
            index = step.argval if is_literal else scope and scope.get(step.argval)
            if isinstance(index, str):
                yield str.__str__(index)


def require_columns_of_stages(
    pipeline: Pipeline, vertex: Collection[str], edge: Collection[str]
) -> None:
    """As far as can be told before any has run. A user's stage may yield a graph of its own."""
    for stage in pipeline.stages:
        require_columns(stage, vertex, edge, is_prepared=False)
        if _may_add_columns(stage):
            return
        vertex = [*vertex, *filter(None, [into_name(stage)])]


def _may_add_columns(stage: Program) -> bool:
    if not type(stage).make_result.__module__.startswith("pregelpy."):
        return True
    hooks = () if isinstance(stage, VertexProgram) else _WORKERS_HOOKS
    own = (x for x in _reach_of(stage, hooks).functions if not x.__module__.startswith("pregelpy."))
    return any("set_graph" in names_in(function.__code__) for function in own)


def require_columns(
    program: Program, vertex: Collection[str], edge: Collection[str], is_prepared: bool
) -> None:
    """`vertex` and `edge` are the names of the graph's columns."""
    if not isinstance(program, VertexProgram):
        return
    named = columns_of_stage(program, is_prepared)
    missing = [no_such_column("vertex", x, vertex, edge) for x in named.vertex if x not in vertex]
    missing += [no_such_column("edge", x, edge, vertex) for x in named.edge if x not in edge]
    if missing:
        missing[0].args = (f"{type(program).__name__}: {missing[0]}",)
        raise missing[0]


def no_such_column(
    owner: str, name: str, known: Collection[str], others: Collection[str]
) -> UnknownColumn:
    """`owner` is "vertex" or "edge", and `others` are the columns of the other of the two."""
    if name in others:
        other = (
            "an edge column: read it as edge"
            if owner == "vertex"
            else "a vertex column: read it as v"
        )
        hint = f"; that is {other}[{name!r}]"
    elif known:
        hint = nearest_columns(name, known)
    else:
        source = "vertices=..., " if owner == "vertex" else ""
        hint = f", nor any other; load it as in read_graph(..., {source}{owner}_columns=[{name!r}])"
    error = UnknownColumn(f"the graph has no {owner} column {name!r}{hint}")
    error.name, error.available = name, tuple(known)
    return error
