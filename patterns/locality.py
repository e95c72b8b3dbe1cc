"""Whether the hooks of a `DecreasePattern` need to see only the vertices whose degree changed.

If so, two functions are derived from `aggregate`, by replacing its calls of `add`.
"""

import ast
import copy
import inspect
import math
import zlib
from collections.abc import Callable, Collection
from types import FunctionType
from typing import Any, NamedTuple

import pregelpy as pp

from .hook_reader import Reader, Reading, Role, Unknown

_EXTREMES = (pp.Min, pp.Max, pp.ArgMin, pp.ArgMax)
_RANK = """
def _sleep_rank({program}, {v}):
    _sleep_key = _sleep_nan
    ...
    return _sleep_key
"""
_TALLY = """
def _sleep_tally({program}, {v}, _sleep_sign):
    {program}._asleep.add((_sleep_sign, _sleep_sign * {v}.degree, {zeros}))
    ...
"""
_TERM = """
_sleep_term = _sleep_sign * _sleep_int(...)
{program}._asleep.add((0, 0, {terms}))
if _sleep_sign < 0:
    {program}.{name}.add(_sleep_term)
"""


class Locality(NamedTuple):
    #: The `Sum(int)` aggregators that `aggregate` adds to.
    sums: tuple[str, ...]
    #: `rank(program, v)`: what `v` adds to the one `Min`, `Max`, `ArgMin` or `ArgMax`, if there
    #: is one. It is a float, negated for a maximum, and NaN if `v` adds nothing.
    rank: Callable[..., float] | None
    #: Whether a rank is sure not to rise when the degree falls.
    ranks_only_fall: bool
    #: `tally(program, v, sign)` adds 1, the degree and the terms of `sums`, each times `sign`, to
    #: `program._asleep`. With a sign of -1 it also takes the terms out of the sums themselves.
    tally: Callable[..., None]
    #: `carry(program)`, on the master, adds the terms in `program._asleep` to the sums.
    carry: Callable[..., None]
    #: Of the aggregators' names, and of the code and constants of `aggregate` and `drops_out`.
    digests: tuple[int, int]


class _AggregateReader(Reader):
    """It also accepts `self.<aggregator>.add(...)` as a statement."""

    def __init__(self, reading: Reading, function: object) -> None:
        super().__init__(reading, function, [Role.PROGRAM, Role.VERTEX])
        self.adds: list[tuple[str, ast.Call]] = []

    def added_to(self, statement: ast.AST) -> str | None:
        call = statement.value if isinstance(statement, ast.Expr) else None
        return self.aggregator_in(call.func, "add") if isinstance(call, ast.Call) else None

    def visit_Expr(self, node: ast.Expr) -> None:
        if (name := self.added_to(node)) is None:
            return self.generic_visit(node)
        call = node.value
        assert isinstance(call, ast.Call)
        is_keyed = isinstance(getattr(self.reading.program, name), pp.ArgMin | pp.ArgMax)
        if call.keywords or len(call.args) != 1 + is_keyed:
            raise Unknown
        if is_keyed and not self.is_field(call.args[1], "id"):
            raise Unknown
        self.visit(call.args[0])
        self.adds.append((name, call))


def locality_of(program: Any, changing: Collection[str]) -> Locality | None:
    """`changing` names the attributes that may change although no hook assigns them."""
    try:
        return _locality_of(program, changing)
    except (Unknown, RecursionError):
        return None


def _locality_of(program: Any, changing: Collection[str]) -> Locality:
    hooks = ("score", "aggregate", "drops_out")
    if vars(program).keys() & hooks:
        raise Unknown
    score, aggregate, drops_out = (inspect.getattr_static(program, name) for name in hooks)
    # The score may read anything, but must change nothing that the other hooks read.
    Reader(Reading(program, changing), score, [Role.PROGRAM, Role.REST]).read()
    reading = Reading(program, changing)
    reader = _AggregateReader(reading, aggregate)
    reader.read()
    sums, extreme = _aggregators_in(reader)
    if extreme and isinstance(getattr(program, extreme), pp.ArgMin | pp.ArgMax):
        reading.selector = extreme
    Reader(reading, drops_out, [Role.PROGRAM, Role.VERTEX, Role.REST]).read()
    if reading.varies or "super" in reader.scope:  # A derived function belongs to no class.
        raise Unknown
    is_lowest = extreme is not None and isinstance(getattr(program, extreme), pp.Min | pp.ArgMin)
    return Locality(
        sums,
        _rank_function(reader, extreme, is_lowest) if extreme else None,
        is_lowest and _always_adds_degree(reader, extreme),
        _tally_function(reader, sums),
        _carry_function(sums),
        (_digest((sums, extreme)), _digest(reading.parts)),
    )


def _digest(texts: object) -> int:
    """It is never 0."""
    return 1 + zlib.crc32(ascii(texts).encode())


def _aggregators_in(reader: _AggregateReader) -> tuple[tuple[str, ...], str | None]:
    """Differences would round a sum of floats otherwise, so only ints will do."""
    program, sums, extremes = reader.reading.program, set(), []
    for name, _ in reader.adds:
        reducer = getattr(program, name)
        cls = type(reducer)
        if reducer.persistent:
            raise Unknown
        if cls is pp.Sum and reducer.kind == pp.Sum(int).kind:
            sums.add(name)
        elif cls in _EXTREMES and any(reducer.kind == cls(key).kind for key in (int, float)):
            extremes.append(name)
        else:
            raise Unknown
    if len(extremes) > 1:
        raise Unknown
    return tuple(sorted(sums)), extremes[0] if extremes else None


def _always_adds_degree(reader: _AggregateReader, extreme: str | None) -> bool:
    (key,) = (call.args[0] for name, call in reader.adds if name == extreme)
    may_skip = any(isinstance(node, ast.Return) for node in ast.walk(reader.definition))
    is_unconditional = extreme in map(reader.added_to, reader.definition.body)
    return is_unconditional and not may_skip and reader.is_field(key, "degree")


def _rank_function(reader: _AggregateReader, extreme: str, is_lowest: bool) -> FunctionType:
    keep = f"_sleep_key = {'' if is_lowest else '-'}_sleep_float(...)"
    return _derived(reader, _RANK, {extreme: keep}, "return _sleep_key")


def _tally_function(reader: _AggregateReader, sums: tuple[str, ...]) -> FunctionType:
    def term(name: str) -> str:
        terms = ", ".join("_sleep_term" if other == name else "0" for other in sums)
        return _TERM.replace("{terms}", terms).replace("{name}", name)

    frame = _TALLY.replace("{zeros}", "0, " * len(sums))
    return _derived(reader, frame, {name: term(name) for name in sums}, "return")


def _carry_function(sums: tuple[str, ...]) -> Callable[..., None]:
    """A compiled master must know each aggregator's name beforehand, which rules out a loop."""
    if not sums:
        return lambda program: None
    name, place, carry_others = sums[-1], 1 + len(sums), _carry_function(sums[:-1])

    def carry(self: Any) -> None:
        carry_others(self)
        getattr(self, name).add(self._asleep.value[place])

    return carry


def _derived(
    reader: _AggregateReader, frame: str, in_place_of_add: dict[str, str], ending: str
) -> FunctionType:
    """The function `frame`, with the body of `aggregate` in place of its `...`.

    An `add` is replaced by its aggregator's text, whose `...` is the first argument, or by nothing.
    """
    code = reader.function.__code__
    program, v = code.co_varnames[:2]

    def parsed(text: str, line: int) -> list[ast.stmt]:
        return ast.parse("\n" * (line - 1) + text.format(program=program, v=v)).body

    def rewritten(statement: ast.stmt) -> list[ast.stmt]:
        if name := reader.added_to(statement):
            replacement = parsed(in_place_of_add.get(name, "pass"), statement.lineno)
            for node in ast.walk(replacement[0]):
                if isinstance(node, ast.Call):
                    node.args = statement.value.args[:1]  # type: ignore[attr-defined]
                    break
            return replacement
        if isinstance(statement, ast.If):
            statement = copy.copy(statement)
            statement.body, statement.orelse = block(statement.body), block(statement.orelse)
        # No `raise` is reached, since `aggregate` has already returned for the same `v`.
        ends = isinstance(statement, ast.Return | ast.Raise)
        return parsed(ending, statement.lineno) if ends else [statement]

    def block(statements: list[ast.stmt]) -> list[ast.stmt]:
        return [new for old in statements for new in rewritten(old)]

    (function,) = parsed(frame, 1)
    assert isinstance(function, ast.FunctionDef)
    function.body[1:2] = block(reader.definition.body) if in_place_of_add else []
    scope: dict[str, Any] = {"__name__": __name__, "_sleep_int": int, "_sleep_float": float}
    scope |= {"_sleep_nan": math.nan} | reader.scope
    exec(compile(ast.Module([function], []), code.co_filename, "exec"), scope)
    derived: FunctionType = scope[function.name]
    return derived
