"""Filling the holes of constructs, at random."""

import functools
import re
import textwrap
from collections import Counter
from typing import NamedTuple

from tests.vertex.generator.constructs import Construct
from tests.vertex.generator.types import TYPES, members_of

_HOLE = re.compile(r"(\$\$|[$@?])(\w+)(?:\.(annotation|digest|exact|own|make)\b)?")
_CONTEXT = re.compile(r"\b(v|self|messages)\b")
# A hole for one of these does not make an expression any deeper.
_PARTS = (
    "condition", "divisor", "real_divisor", "index", "bound", "step", "range", "target", "outgoing",
    "mixed",
)  # fmt: skip
_ASSIGNED = re.compile(r"^(?![ i]|for |match |while ).*(?= = )", re.MULTILINE)
_ITERABLE = "iterable of "
_SHOWING = {"condition": "@int = 1 if $due else 2", "mixed": "@float = float($due)"}
_CERTAIN = 1e9  # as a weight


class Unavailable(Exception):
    """A hole cannot be filled here, so another construct must be tried."""


class Scope(NamedTuple):
    context: frozenset[str]  # those of `v`, `self` and `messages` that exist
    variables: tuple[tuple[str, str], ...] = ()  # the name of each, and that of its type
    depth: int = 2  # how much deeper expressions may nest
    blocks: int = 2  # and statements
    in_loop: bool = False

    def having(self, variables):
        return self._replace(variables=(*self.variables, *variables))


@functools.cache
def _needs(template):
    """Which of `v`, `self` and `messages` it names, and whether expressions nest in it."""
    nests = any(sign != "?" and not field for sign, _, field in _HOLE.findall(template))
    return frozenset(_CONTEXT.findall(template)), nests


def _fits(construct, wanted, scope):
    context, nests = _needs(construct.template)
    if wanted.startswith(_ITERABLE):  # One level more lets it be a container that has a name.
        return context <= scope.context and scope.depth >= (construct.template != "$it") - 1
    return context <= scope.context and not (nests and wanted in TYPES and scope.depth <= 0)


def _names_over(type_):
    """What the holes stand for in a construct that is written over this type."""
    names = {"it": type_.name, "item": type_.item, "new": type_.item, "key": type_.key}
    return names | {"items": _ITERABLE + type_.item, "keys": _ITERABLE + type_.key}


class Writer:
    def __init__(self, random, types, roles, constructs):
        self.random = random
        self.types = {type_.name: type_ for type_ in types}
        self.roles = roles  # the names of the types of "value", "memo" and "message"
        self.used: list[Construct] = []
        self._names = 0
        self._due: Construct | None = None
        self._making: dict[str, list[tuple[Construct, dict[str, str]]]] = {}
        self.add(constructs)

    def add(self, constructs):
        for construct in constructs:
            if construct.over:
                served = [x for x in self.types.values() if x.belongs_to(construct.over)]
                for names in map(_names_over, served):
                    made = names.get(construct.makes, construct.makes)
                    self._making.setdefault(made, []).append((construct, names))
                continue
            makes = self.roles.get(construct.makes, construct.makes)
            for name in members_of(makes) or [makes]:
                self._making.setdefault(name, []).append((construct, {construct.makes: name}))

    def new_name(self, stem):
        self._names += 1
        return f"{stem}_{self._names}"

    def type_in(self, family):
        """A type in a family, if possible one of the program's. Other names stay as they are."""
        members = [name for name in members_of(family) if name in self.types] or members_of(family)
        return self.random.choice(members) if members else self.roles.get(family, family)

    def fill(self, template, scope, chosen=None):
        """Returns the code, and the variables that it leaves for later statements."""
        chosen = dict(chosen or {})
        holes = _HOLE.findall(template)
        for _, family, _ in holes:
            chosen[family] = chosen.get(family) or self.type_in(family)
        new = {family: self.new_name(chosen[family]) for sign, family, _ in holes if sign == "@"}
        declared = [(name, chosen[family]) for family, name in new.items()]

        def filled(hole):
            sign, family, field = hole.groups()
            if field:
                return getattr(TYPES[chosen[family]], field)
            if sign == "@":
                return new[family]
            if sign == "?":
                return self._variable(chosen[family], scope)
            if family in ("block", "loop"):
                indent = template[: hole.start()].rpartition("\n")[2]
                block = self._nested_block(scope.having(declared), family == "loop")
                return textwrap.indent(block, indent).lstrip()
            inner = scope.having(declared) if sign == "$$" else scope
            deeper = inner._replace(depth=scope.depth - (family not in _PARTS))
            code = self.write(chosen[family], deeper)[0]
            return f"{TYPES[chosen[family]].element}({code})" if family in ("new", "key") else code

        assigned = re.findall(r"@(\w+)", " ".join(_ASSIGNED.findall(template)))
        lasting = [(new[x], chosen[x]) for x in new if x in assigned and chosen[x] in TYPES]
        return _HOLE.sub(filled, template), lasting

    def write(self, wanted, scope):
        """Like `fill`, with any construct that makes `wanted`."""
        candidates = [c for c in self._making.get(wanted, []) if _fits(c[0], wanted, scope)]
        # What the program lacks so far is more likely, so that few programs cover much.
        uses = Counter(self.used)
        weights = [c.weight / (1 + uses[c]) for c, _ in candidates]
        if self._due in (first := [c for c, _ in candidates]):
            weights[first.index(self._due)], self._due = _CERTAIN, None
        while candidates:
            (at,) = self.random.choices(range(len(candidates)), weights)
            (construct, names), _, before = candidates.pop(at), weights.pop(at), len(self.used)
            self.used.append(construct)
            try:
                return self.fill(construct.template, scope, names)
            except Unavailable:
                del self.used[before:]
        raise Unavailable(wanted)

    def statement_with(self, construct, scope):
        """Like `fill`, for a statement that shows what the construct gives, if it fits here."""
        made = [x for x, ways in self._making.items() if any(c is construct for c, _ in ways)]
        wanted = self.random.choice([x for x in made if x in self.types] or made or ["statement"])
        self._due = construct
        if wanted.startswith(_ITERABLE):
            digest = TYPES[wanted.removeprefix(_ITERABLE)].digest
            return self.fill(f"@int = digest_in_order($due, {digest})", scope, {"due": wanted})
        if wanted in TYPES or wanted in _SHOWING:
            template = _SHOWING.get(wanted, "@due = $due")
            return self.fill(template, scope, {"due": wanted})
        return self.write("mutation" if wanted == "mutation" else "statement", scope)

    def block(self, scope, length):
        """Statements, and then the variables that they declared are added to the checksum."""
        lines, declared = [], []
        for _ in range(length):
            jumps = scope.in_loop and self.random.random() < 0.35
            code, new = self.write("jump" if jumps else "statement", scope.having(declared))
            lines.append(code)
            declared += new
        return "\n".join([*lines, *(self.check(declared) if "self" in scope.context else [])])

    def check(self, variables):
        digests = [
            f"{self.random.randrange(1, 99)} * {TYPES[type_].digest}({name})"
            for name, type_ in variables
        ]
        return [f"self.checksum.add({' + '.join(digests)})"] if digests else []

    def _nested_block(self, scope, is_loop):
        if not scope.blocks:
            raise Unavailable("a block")
        inner = scope._replace(blocks=scope.blocks - 1, in_loop=scope.in_loop or is_loop)
        return self.block(inner, self.random.randint(1, 2) + is_loop)

    def _variable(self, wanted, scope):
        names = [name for name, type_ in scope.variables if type_ == wanted]
        if not names:
            raise Unavailable(wanted)
        return self.random.choice(names[-2:])  # the nearest, such as a loop's own
