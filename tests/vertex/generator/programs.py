"""Whole programs: types, parameters, reducers, helpers and `compute()`."""

import linecache
import math
import textwrap
from random import Random
from typing import NamedTuple

from tests.vertex.generator.columns import COLUMNS
from tests.vertex.generator.constructs import (
    COMBINING,
    NUMERIC,
    READING_MESSAGES,
    REDUCERS,
    Construct,
    each,
)
from tests.vertex.generator.containers import CONTAINERS
from tests.vertex.generator.objects import OBJECTS
from tests.vertex.generator.types import BASIC, OBJECT_TYPES, OTHERS, TYPES, Type, with_parts
from tests.vertex.generator.writer import Scope, Writer

CONSTRUCTS = [*NUMERIC, *CONTAINERS, *OBJECTS, *COLUMNS]
#: The parameter `skipped` turns sections of `compute()` off. So one that raises does not hide the
#: others, and Hypothesis finds the one at fault without compiling again.
SECTIONS = 8
_DUE_IN_EACH = 3
ROUND = -(-len(CONSTRUCTS) // _DUE_IN_EACH)
# Seeds that are near each other take constructs that are far apart.
_STRIDE = next(x for x in range(ROUND * 3 // 8, ROUND) if math.gcd(x, ROUND) == 1)
ROLES = ("value", "memo", "message", "aggregator", "attribute")
_CLASS = """\
from tests.vertex.generator.prelude import *

{functions}

class Base(pp.VertexProgram[{value}, {message}]):
    def scaled(self, x):
        return x % 99 * 2

class Generated(Base):
    memo_type = {memo}
    skipped: int
    supersteps: int
    checksum = pp.Sum(int)
    from_master = 0
    chosen = None
    column, label = "count", "a"

    def scaled(self, x):
        return super().scaled(x) + 1

    def master_compute(self, master):
        self.from_master = self.checksum.value % 10
        if master.superstep == 2 < self.supersteps:  # A compiled master can take this turn.
            return
        self.column, self.label = ("count", "rank")[self.from_master % 2], "ab"[: master.superstep]
        if master.superstep:
            self.chosen = {chosen} if self.from_master % 4 else None
        if master.superstep == self.supersteps:
            master.halt()

    def when_idle(self, master):
        master.wake_all()

{members}
"""


class Program(NamedTuple):
    seed: int
    source: str
    types: list[Type]  # there is a parameter of each
    roles: dict[str, str]
    used: list[Construct]

    def __repr__(self):
        return f"program({self.seed})"

    def load(self):
        """The class. Its source is kept where errors look for their lines."""
        file = f"generated_{self.seed}.py"
        linecache.cache[file] = (len(self.source), None, self.source.splitlines(True), file)
        scope = {"__name__": __name__}
        exec(compile(self.source, file, "exec"), scope)
        return scope["Generated"]


def program(seed):
    random = Random(seed)
    due = _due(seed)
    types, featured = _types(random, due)
    # The featured types are the likeliest, since few programs have each of them.
    roles = {role: random.choice([*types, *featured * 5]).name for role in ROLES}
    writer = Writer(random, types, roles, CONSTRUCTS)
    members = [*_parameters(writer), _combiner(writer), _aggregator(writer)]
    chosen = _master_attribute(writer)
    functions = "".join(type_.definitions for type_ in types) + _helper(writer)
    members += [_helper(writer, "self", "v"), _compute(writer, due)]
    annotations = {role: writer.types[name].annotation for role, name in roles.items()}
    body = _indented("\n".join(members))
    source = _CLASS.format(functions=functions, members=body, chosen=chosen, **annotations)
    return Program(seed, source, types, roles, writer.used)


def _due(seed):
    """The constructs take turns, so that `ROUND` seeds in a row try them all."""
    start = seed * _STRIDE % ROUND * _DUE_IN_EACH
    return CONSTRUCTS[start : start + _DUE_IN_EACH]


def _types(random, due):
    """Some programs have only numbers, since those are stored and sent in another way."""
    if not any(construct.over for construct in due) and random.random() < 0.6:
        featured = random.sample(OTHERS, 3)
        return [*BASIC, *featured], featured
    featured = []
    for families in (construct.over for construct in due if construct.over):
        if not any(type_.belongs_to(families) for type_ in featured):
            featured.append(random.choice([x for x in OBJECT_TYPES if x.belongs_to(families)]))
    featured += random.sample(OBJECT_TYPES, max(0, 2 - len(featured)))
    return with_parts([*BASIC, TYPES["int_list"], *featured]), featured


def _indented(code):
    return textwrap.indent(code, "    ")


def _parameter(type_):
    """No vertex may change what `self` holds."""
    return f"{type_.own}(self.{type_.name}_parameter)"


def _unless_none(type_, code):
    return f"{type_.own}(or_else({code}, self.{type_.name}_parameter))"


def _master_attribute(writer):
    """Returns what the master assigns."""
    type_ = writer.types[writer.roles["attribute"]]
    writer.add(each(type_.name, _unless_none(type_, "self.chosen"), weight=4))
    writer.add(each("reading", f"{type_.digest}({_unless_none(type_, 'self.chosen')})"))
    return f"{type_.exact}(self.{type_.name}_parameter)"


def _parameters(writer):
    writer.add(each("int", "self.from_master"))
    for name, type_ in writer.types.items():
        writer.add(each(name, _parameter(type_), weight=3))
        writer.add(each("int", f"{type_.digest}(self.{name}_parameter)"))
        yield f"{name}_parameter: {type_.annotation}"


def _one_of(writer, reducers):
    """One that takes a single type has few other chances."""
    return writer.random.choices(reducers, [4 if r.family in TYPES else 1 for r in reducers])[0]


def _combiner(writer):
    message = writer.types[writer.roles["message"]]
    for family, constructs in READING_MESSAGES.items():
        writer.add(constructs if message.belongs_to(family) else [])
    operand, source = "$message.exact($message)", "None"
    choice = writer.random.random()
    bodies = [body for family, body in COMBINING.items() if message.belongs_to(family)]
    if choice < 0.25 and bodies:
        source = f"'combine'\ndef combine(self, a, b):\n{_indented(writer.random.choice(bodies))}"
    elif choice >= 0.55 and message.belongs_to("flat"):
        # It is a copy from the moment it is sent, whatever happens to the variable.
        writer.add(each("outgoing", "?message", weight=3))
    elif choice < 0.55:
        fitting = [r for r in REDUCERS if message.belongs_to(r.family) and not r.reading]
        reducer = _one_of(writer, fitting)
        operand = reducer.operand.format(message.name)
        source = f"{reducer.source.format(message.annotation)})"
    writer.add(each("outgoing", operand))
    return f"combiner = {source}"


def _aggregator(writer):
    type_ = writer.types[writer.roles["aggregator"]]
    if type_.name == "none":
        type_ = writer.types["int"]
    reducer = _one_of(writer, [r for r in REDUCERS if type_.belongs_to(r.family)])
    name = "unordered" if "sorted" in reducer.reading else "aggregator"
    adding = f"self.{name}.add({reducer.operand.format(type_.name)})"
    value = (reducer.reading or "{0}").format(f"self.{name}.value")
    value = _unless_none(type_, value) if type_.belongs_to("object") else value
    writer.add(each(type_.name, value, weight=2) + each("reading", f"{type_.digest}({value})"))
    writer.add(each("statement", adding) + each("aggregation", adding))
    source = reducer.source.format(type_.annotation)
    persistent = f"persistent={writer.random.random() < 0.3}"
    return f"{name} = {source}{'' if source.endswith('(') else ', '}{persistent})"


def _helper(writer, *context):
    """A function, or a method if `context` starts with `self`. Later code can call it."""
    name, result, first = writer.new_name("helper"), writer.type_in("any"), writer.type_in("any")
    scope = Scope(frozenset(context), (("first", first), ("second", "int")), blocks=1)
    ending = f"if $condition:\n    return ${result}\nreturn ${result}"
    body = f"{writer.block(scope, 1)}\n{writer.fill(ending, scope)[0]}"
    call = f"self.{name}(v, " if context else f"{name}("
    calls = [f"{call}${first}{rest})" for rest in ("", ", $int", ", second=$int")]
    writer.add(each(result, *calls))
    writer.add(each("helper_call", *(f"@{result} = {call}" for call in calls)))
    return f"def {name}({', '.join([*context, 'first', 'second=2'])}):\n{_indented(body)}"


def _compute(writer, due):
    scope = Scope(frozenset(["self", "v", "messages"]))
    lines = [
        f"if v.{role} is None:\n    v.{role} = {_parameter(type_)}"
        for role in ("value", "memo")
        if (type_ := writer.types[writer.roles[role]]).belongs_to("object")
    ]
    lines += [
        writer.fill(
            "self.checksum.add($reading + $memo.digest(v.memo) + 3 * $value.digest(v.value))\n"
            "for message in messages:\n"
            "    self.checksum.add($message.digest(message) * (v.id % 7 + 1))",
            scope,
        )[0]
    ]
    for name, type_ in writer.types.items():
        held = [f"v.{role}" for role in ("value", "memo") if writer.roles[role] == name]
        start = writer.random.choice(held) if held and type_.own else _parameter(type_)
        code, declared = writer.fill(f"@{name} = {start}", scope)
        lines, scope = [*lines, code], scope.having(declared)
    sections = [_checked(writer, *writer.statement_with(construct, scope)) for construct in due]
    sections += [writer.block(scope, 1) for _ in range(2)]
    sections += [_one(writer, "helper_call", scope), _one(writer, "aggregation", scope)]
    sections += [_one(writer, "mutation" if writer.random.random() < 0.4 else "statement", scope)]
    for at, section in enumerate(sections):
        lines.append(f"if not self.skipped & {1 << at}:\n{_indented(section)}")
    sending = writer.random.choice(
        [
            "v.send_to_neighbors($outgoing)",
            "for @edge in v.edges:\n    v.send(@edge.target, $$outgoing)",
        ]
    )
    # What is not assigned here keeps the changes that were made in place.
    stored = [
        x
        for x in ("value", "memo")
        if not TYPES[writer.roles[x]].own or writer.random.random() < 0.3
    ]
    ending = "".join(f"v.{role} = ${role}.own(${role})\n" for role in stored) + sending
    lines += [*writer.check(scope.variables), writer.fill(ending, scope._replace(depth=1))[0]]
    return "def compute(self, v, messages):\n" + _indented("\n".join(lines))


def _one(writer, wanted, scope):
    return _checked(writer, *writer.write(wanted, scope))


def _checked(writer, code, declared):
    return "\n".join([code, *writer.check(declared)])
