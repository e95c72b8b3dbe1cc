"""Whole programs: types, parameters, reducers, helpers and `compute()`."""

import linecache
import textwrap
from random import Random
from typing import NamedTuple

from hypothesis import strategies as st

from tests.vertex.generator import prelude
from tests.vertex.generator.constructs import (
    CONSTRUCTS,
    READING_MESSAGES,
    REDUCERS,
    Construct,
    each,
)
from tests.vertex.generator.types import BASIC, OTHERS, Type
from tests.vertex.generator.writer import Scope, Writer

#: The parameter `skipped` turns sections of `compute()` off. So one that raises does not hide the
#: others, and Hypothesis finds the one at fault without compiling again.
SECTIONS = 6
_CLASS = """\
{functions}

class Generated(pp.VertexProgram[{value}, {message}]):
    memo_type = {memo}
    skipped: int
    supersteps: int
    checksum = pp.Sum(int)
    from_master = 0

    def master_compute(self, master):
        self.from_master = self.checksum.value % 10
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
        scope = vars(prelude) | {"__name__": __name__}
        exec(compile(self.source, file, "exec"), scope)
        return scope["Generated"]


def program(seed):
    random = Random(seed)
    types = [*BASIC, *random.sample(OTHERS, 3)]
    roles = {role: random.choice(types).name for role in ("value", "memo", "message")}
    writer = Writer(random, types, roles, CONSTRUCTS)
    members = [*_parameters(writer), _combiner(writer), _aggregator(writer), _aggregator(writer)]
    functions = _helper(writer)
    members += [_helper(writer, "self", "v"), _compute(writer)]
    annotations = {role: writer.types[name].annotation for role, name in roles.items()}
    body = _indented("\n".join(members))
    source = _CLASS.format(functions=functions, members=body, **annotations)
    return Program(seed, source, types, roles, writer.used)


#: Only the seed is Hypothesis's choice, since each step of shrinking a program would compile it.
programs = st.integers(0, 2**32).map(program)


def _indented(code):
    return textwrap.indent(code, "    ")


def _parameters(writer):
    writer.add(each("int", "self.from_master"))
    for name, type_ in writer.types.items():
        writer.add(each(name, f"self.{name}_parameter", weight=3))
        yield f"{name}_parameter: {type_.annotation}"


def _combiner(writer):
    message = writer.types[writer.roles["message"]]
    for family, constructs in READING_MESSAGES.items():
        writer.add(constructs if message.belongs_to(family) else [])
    operand, source = "$message.exact($message)", "None"
    choice = writer.random.random()
    if choice < 0.15 and message.belongs_to("ordered"):
        source = "'combine'\ndef combine(self, a, b):\n    return min(a, b)"
    elif choice < 0.6:
        fitting = [r for r in REDUCERS if message.belongs_to(r.family) and not r.suffix]
        reducer = writer.random.choice(fitting)
        operand = reducer.operand.format(message.name)
        source = f"{reducer.source.format(message.annotation)})"
    writer.add(each("outgoing", operand))
    return f"combiner = {source}"


def _aggregator(writer):
    pairs = [(r, t) for r in REDUCERS for t in writer.types.values() if t.belongs_to(r.family)]
    (reducer, type_), name = writer.random.choice(pairs), writer.new_name("aggregator")
    adding = f"self.{name}.add({reducer.operand.format(type_.name)})"
    writer.add(each(type_.name, f"self.{name}.value{reducer.suffix}", weight=2))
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


def _compute(writer):
    scope = Scope(frozenset(["self", "v", "messages"]))
    lines = [
        writer.fill(
            "self.checksum.add($memo.digest(v.memo) + 3 * $value.digest(v.value))\n"
            "for message in messages:\n"
            "    self.checksum.add($message.digest(message) * (v.id % 7 + 1))",
            scope,
        )[0]
    ]
    for name in writer.types:
        code, declared = writer.fill(f"@{name} = self.{name}_parameter", scope)
        lines, scope = [*lines, code], scope.having(declared)
    sections = [writer.block(scope, 2) for _ in range(SECTIONS - 3)]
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
    ending = f"v.value = $value\nv.memo = $memo\n{sending}"
    lines += [*writer.check(scope.variables), writer.fill(ending, scope._replace(depth=1))[0]]
    return "def compute(self, v, messages):\n" + _indented("\n".join(lines))


def _one(writer, wanted, scope):
    code, declared = writer.write(wanted, scope)
    return "\n".join([code, *writer.check([] if "\n" in code else declared)])
