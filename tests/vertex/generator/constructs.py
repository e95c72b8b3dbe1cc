"""The expressions, statements and reducers that programs are made of.

A construct is source code with holes:

    $int        an expression of that type, or one of the constructs that are listed under the name
    $number     the same for a family; within one construct, a family stands for one type
    $any.exact  a field of the type: `annotation`, `digest`, `exact`, `own` or `make`
    @int        a new variable; one that a statement assigns lasts to the end of its block
    $$int       an expression that may use the construct's new variables
    ?int        a variable that exists
    $block      statements; in `$loop` they may also be `break` and `continue`

`value`, `memo` and `message` are the program's types. A construct is used only where its holes can
be filled, and where the `v`, `self` and `messages` that it names exist.

An expression has exactly the type that it makes. Those whose type depends on the data, or that give
one of NumPy's scalars in place of Python's, make `mixed`.
"""

from typing import NamedTuple


class Construct(NamedTuple):
    makes: str  # a type, a family, or a name for holes such as "statement" and "range"
    template: str
    weight: float = 1.0
    over: str = ""  # see `containers.py`


def each(makes, *templates, weight=1.0):
    return [Construct(makes, template, weight) for template in templates]


def over(families, makes, *templates, weight=3.0):
    return [Construct(makes, template, weight, families) for template in templates]


def rarely(makes, *templates):
    """For what often raises, or ends a run early."""
    return each(makes, *templates, weight=0.15)


_ARITHMETIC, _BITWISE = ["+", "-", "*"], ["&", "|", "^"]
COMPARISONS = ["<", "<=", "==", "!=", ">", ">="]
_MATH = {  # by an argument in their domain
    "$float % 5": "sin cos tan atan sinh cosh tanh asinh erf erfc exp expm1 degrees radians",
    "$float % 5 + 1": "log log2 log10 log1p gamma lgamma acosh",
    "$float % 1.5 - 0.75": "asin acos atanh",
}

LEAVES = [
    *each("bool", "True", "False", weight=0.3),
    *each("int", "0", "1", "2", "7", "(-3)", "100", weight=0.3),
    *rarely("int", "4611686018427387904", "9007199254740993"),
    *each("float", "0.0", "0.1", "(-2.5)", "3.0", "math.pi", weight=0.3),
    *rarely("float", "math.inf", "math.nan", "1e300"),
    *each("numpy", "$numpy.annotation(3)", "$numpy.annotation(127)"),
    *each("pair", "(2, 0.5)"),
    *each("triple", "STEPS"),
    *each("point", "Point(4)"),
    *each("nested", "Nested(True, np.uint8(200), Point(1, 2.0))"),
    *each("floats", "np.ones(3)", "TABLE"),
    *each("ints", "np.arange(2)"),
    *each("tagged", "Tagged(1, np.zeros(3))"),
    *each("none", "None"),
    *each("any", "?any", weight=16),
    *each("value", "v.value", weight=3),
    *each("memo", "v.memo", weight=3),
    *each("int", "v.id", "v.superstep", "v.degree", "v.in_degree", "v.num_vertices"),
    *each("int", "len(messages)", "len(v.edges)", "len(v.in_edges)"),
    *each("int", "?edge.target", "?edge.source", "?in_edge.source", "?counter", weight=4),
    *each("float", "?edge.weight", "?in_edge.weight", weight=4),
    *each("bool", "bool(messages)", "(not messages)", "(not v.edges)"),
]

PARTS = [
    *each("condition", "$bool", weight=6),
    *each("condition", "$number", "messages", "v.in_edges"),
    *each("divisor", "($int % 7 + 1)", "(-1 - $int % 5)", "3", weight=2),
    *rarely("divisor", "$int"),
    *each("real_divisor", "(abs($float) + 0.5)", "(-0.75)", "$divisor"),
    *rarely("real_divisor", "$float"),
    *each("index", "$int % 3", "-1 - $int % 3", "1"),
    *rarely("index", "$int % 4"),
    *each("range", "range($int % 4)", "range($int % 3, 4)", "range(5, $int % 4, -2)", "STEPS"),
    *each("bound", "", "1", "-2", "$int % 9 - 4"),
    *each("step", "2", "-1", "-2", "$int % 3 + 1"),
    *each("target", "v.id", "(v.edges[-1].target if v.degree else v.id)"),
    *each("target", "?edge.target", "?in_edge.source", weight=6),
    *rarely("target", "$int"),
]

BOOLS = [
    *each("bool", *(f"($builtin {sign} $builtin)" for sign in COMPARISONS)),
    *each("bool", *(f"($int {sign} $float)" for sign in COMPARISONS), weight=0.5),
    *each("bool", *(f"bool($scalar {sign} $scalar)" for sign in COMPARISONS)),
    *each("bool", *(f"($record.exact($record) {x} $record.exact($record))" for x in COMPARISONS)),
    *each("bool", *(f"bool($numpy {sign} $number)" for sign in COMPARISONS), weight=0.5),
    *each("bool", *(f"($bool {sign} $bool)" for sign in [*_BITWISE, "and", "or"])),
    *each("bool", "(not $scalar)", "bool($number)", "($int <= $int < $int)", "(?any is None)"),
    *each("bool", "($int in ($int, 2, 7))", "($int not in STEPS)", "($int in range(1, 9))"),
    *each("bool", "math.isnan($float)", "math.isinf($float)", "math.isfinite($float)"),
    *each("bool", "any(($bool, $bool))", "all([$int, $int])", "(?any is not None)"),
    *each("bool", "any(@int > $$int for @int in $range)"),
    *each("bool", "all(@edge.weight < $$float for @edge in v.edges)"),
]

INTS = [
    *each("int", *(f"($int {sign} $int)" for sign in _ARITHMETIC), weight=4),
    *each("int", *(f"($int {sign} $int)" for sign in [*_BITWISE, "and", "or"])),
    *each("int", "($int // $divisor)", "($int % $divisor)", "divmod($int, $divisor)[$int % 2]"),
    *each("int", "($int << $int % 9)", "($int >> $int % 70)", "(~$int)"),
    *each("int", "(exact_int($int) ** ($int % 5))", "pow($int % 9, 3)"),
    *each("int", "($bool + $bool)", "($bool * $int)", "(-$bool)", "int($bool)", "len($range)"),
    *each("int", "int(exact_float($float))", "round(exact_float($float))", "round($int)"),
    *each("int", *(f"math.{name}(exact_float($float))" for name in ["floor", "ceil", "trunc"])),
    *each("int", "math.gcd($int, $int)", "int($wrapping >> 1)", "$any.digest($any)"),
    *each("int", "$pair[0]", "$triple[$index]", "sum($triple)", "max($triple)", "len($record)"),
    *each("int", "$point.count", "$tagged.tag", "[$int, $int, 5][$index]"),
    *each("int", "int($ints[$int % 2])", "int($ints.sum())", "len($vector)"),
    *each("int", "sum($$int for @int in $range)", "sum([$$int for @edge in v.edges])"),
    *each("int", "sum(1 for @in_edge in v.in_edges if $$condition)"),
    *each("int", "sum(@int * @counter for @int in $range for @counter in STEPS)"),
    *each("int", "sum($message.digest(@message) for @message in messages)"),
    *rarely("int", "int($float)", "round($float)", "math.floor($number)", "($int << $int)"),
    *rarely("int", "v.edges[$index].target", "int(min($int, $float))"),
]

FLOATS = [
    *each("float", *(f"($float {sign} $builtin)" for sign in _ARITHMETIC), weight=2),
    *each("float", *(f"($float {sign} $real_divisor)" for sign in ["/", "//", "%"])),
    *each("float", "($int - $float)", "(exact_int($int) / $divisor)", "float($scalar)"),
    *each("float", "divmod($float, $real_divisor)[0]", "math.sqrt(abs($float))"),
    *each("float", "math.fabs($float)", "float(max($int, $float))"),
    *each("float", "math.copysign($float, exact_float($float))"),
    *each("float", "float($int if $condition else $float)"),
    *each("float", "$pair[1]", "$point.length", "float($floats[$index])"),
    *each("float", "float(exact_floats($floats).sum())", "float(exact_floats($floats).max())"),
    *each("float", "sum((exact_float($$float) for @edge in v.edges), 0.5)"),
    *each("float", "max((@in_edge.weight for @in_edge in v.in_edges), default=$float)"),
    # The last digits of these may differ, so `exact_float` drops them.
    *each("float", "exact_float(exact_float($float) ** 2)", "exact_float($int / $divisor)"),
    *each("float", "exact_float(math.pow(abs($float), 0.3))"),
    *each("float", "exact_float(math.hypot(exact_float($float), 2))"),
    *each("float", "exact_float(math.log($int % 9 + 1, 3))"),
    *each("float", "exact_float(math.atan2(exact_float($float), $real_divisor))"),
    *(
        Construct("float", f"exact_float(math.{name}({argument}))", weight=0.3)
        for argument, names in _MATH.items()
        for name in names.split()
    ),
    *rarely("float", "math.sqrt($float)", "exact_float(math.log($float))"),
    *rarely("float", "exact_float(math.exp($float))", "exact_float(math.acos($float))"),
]

NUMPY_SCALARS = [
    *each("numpy", *(f"($numpy {sign} $numpy)" for sign in _ARITHMETIC)),
    *each("numpy", "$numpy.annotation($int % 128)", "($numpy * ($int % 100))", "(5 - $numpy)"),
    *each("numpy", "$numpy.annotation($wrapping)", "($numpy + $bool)"),
    *each("wrapping", *(f"($wrapping {sign} $wrapping)" for sign in _BITWISE)),
    *each("wrapping", *(f"($wrapping {sign} ($wrapping | 1))" for sign in ["//", "%"])),
    *each("wrapping", *(f"($wrapping {sign} ($int % 70))" for sign in ["<<", ">>", "**"])),
    *each("wrapping", "(~$wrapping)"),
    *rarely("wrapping", "($wrapping + $int)", "$wrapping.annotation($int)"),
    *each("uint8", "$nested.small"),
    *each("int16", "($int8 * $uint8)"),
    *each("int64", "($int32 - $uint32)"),
    *each("float", "float($numpy * $float)", "float($wrapping / $divisor)"),
    *each("float32", "np.float32($float)", "($float32 * $float)", "($float32 / $real_divisor)"),
]

RECORDS_AND_VECTORS = [
    *each("pair", "($int, $float)", "($point[0], $pair[-1])"),
    *each("triple", "($int, $int, $int)", "($triple[1:] + ($int,))", "$triple[::-1]"),
    *each("point", "Point($int, $float)", "Point(length=$float, count=$int)", "Point($int)"),
    *each("point", "$point._replace(count=$int)", "$nested.point", "Point(*$pair)"),
    *each("nested", "Nested($bool, np.uint8($int % 256), Point($int, $float))"),
    *each("nested", "$nested._replace(flag=$bool)"),
    *each("bool", "$nested.flag", "bool(($vector > $int).any())"),
    *each("tagged", "Tagged($int, np.full(3, $float))", "Tagged($int, $floats)"),
    *each("vector", *(f"($vector {sign} $vector)" for sign in _ARITHMETIC)),
    *each("vector", "($int * $vector)", "(-$vector)", "np.abs($vector)", "$vector.copy()"),
    *each("vector", "np.maximum($vector, $vector)"),
    *each("floats", "np.array([$float, $float, 1.0])", "($floats / $real_divisor)"),
    *each("floats", "$tagged.vector"),
    *each("ints", "np.array([$int, $int])", "($ints // abs($divisor))", "($ints % $divisor)"),
]

MIXED = [
    *each("mixed", "($int if $condition else $float)", "max($int, $float)", "($bool or $int)"),
    *each("mixed", "$floats[$index]", "$ints[$int % 2]", "($numpy < $number)"),
    *each("mixed", "sum($numpy.annotation(3) for _ in $range)"),
    *each("float", "float($mixed * 3)", "float($mixed + $int)", "float($mixed // 2)"),
    *each("bool", "isinstance($mixed, int)", "isinstance($mixed, float)", "bool($mixed < $int)"),
    *each("condition", "$mixed"),
]

FUNCTIONS = [
    *each("int", "(lambda @int: $$int)($int)", "twice(lambda y: y % 99 + ?int, $int)"),
    *each("int", "twice(functools.partial(larger, $int), $int)", "self.scaled($int)"),
    *each("int", "splitmix($int)", "fnv($range)", "($int * 0x9E3779B1 & 0xFFFFFFFF)"),
    *each("int", "math.isqrt(abs($int))", "math.comb($int % 9, 2)", "math.lcm($int % 9, 6)"),
    *each("int", "math.frexp($float)[1]", "int($int).bit_length()", "int($int).bit_count()"),
    *each("int", "pow($int, $int % 99, PRIME)"),
    *each("int", "v.random.randrange(9)", "v.random.randint(-2, $int % 9)"),
    *each("int", "v.random.choice(STEPS)"),
    *each("float", "v.random.random()", "v.random.uniform(-1, exact_float($float))"),
    *each("float", "exact_float(v.random.gauss(0, 2))"),
    *rarely("int", "v.random.randrange($int % 5)"),
]

GENERIC = [
    *each("any", "($any if $condition else $any)"),
    *each("number", "(-$number)", "(+$number)", "abs($number)"),
    *each("number", "min($number, $number)", "max($number, $number, $number)"),
    *each("number", "min(($$number for @int in $range), default=$number)"),
    *each("record", "min($record, $record)", "max($record, $record)"),
    *each("message", "(messages[0] if len(messages) == 1 else $message)", weight=2),
]

STATEMENTS = [
    *each("statement", "@any = $any", weight=5),
    *each("statement", "?any = $any", "v.value = $value.own($value)", weight=2),
    *each("statement", "v.memo = $memo.own($memo)", "@value = v.value", "@memo = v.memo"),
    *each("statement", "v.value = @value = $value.own($value)"),
    *each("statement", *(f"?number {sign}= $number" for sign in _ARITHMETIC)),
    *each("statement", *(f"?int {sign}= $divisor" for sign in ["//", "%", *_BITWISE]), weight=0.4),
    *each("statement", "?int <<= 2", "?int >>= 1", "?int **= 2", weight=0.4),
    *each("statement", "?float /= $real_divisor", "@int, @float = $pair", "@int, @float = $point"),
    *each("statement", "if $condition:\n    $block"),
    *each("statement", "if $condition:\n    $block\nelse:\n    $block"),
    *each("statement", "if $condition:\n    $block\nelif $condition:\n    $block"),
    *each("statement", "if (@int := $int) % 2:\n    $block"),
    *each(
        "statement",
        "match $int % 4:\n    case 0 | 1:\n        $block\n    case @int:\n        $block",
    ),
    *each("statement", "@floats = $floats.copy()\n@floats[$index] = $float"),
    *each("statement", "for @int in $range:\n    $loop"),
    *each("statement", "for @int in $range:\n    $loop\nelse:\n    ?int += 1"),
    *each("statement", "for @edge in v.edges:\n    $loop", weight=2),
    *each("statement", "for @in_edge in v.in_edges:\n    $loop"),
    *each("statement", "for @int, @edge in enumerate(v.edges):\n    $loop"),
    *each("statement", "for @int, @in_edge in zip($range, v.in_edges):\n    $loop"),
    *each("statement", "@counter = 0\nwhile @counter < 3 and $bool:\n    @counter += 1\n    $loop"),
    *each(
        "statement",
        "@counter = 4\nwhile True:\n    @counter -= 1\n    if not @counter:\n        break\n"
        "    $loop",
    ),
    # Only over a single message may a loop do just anything, since their order is not defined.
    *each("statement", "if len(messages) < 2:\n    for @message in messages:\n        $loop"),
    *each(
        "statement",
        "for @message in messages:\n    if $message.digest(@message) % 3 == 0:\n        continue\n"
        "    ?int ^= $message.digest(@message)",
        "for @message in messages:\n    if $message.digest(@message) % 2:\n        ?int = 5\n"
        "        break",
    ),
    *each("jump", "if $condition:\n    break", "if $condition:\n    continue"),
    *each("statement", "v.send($target, $outgoing)", "v.send_to_neighbors($outgoing)"),
    *each("statement", "if $condition:\n    v.vote_to_halt()", "if $int % 4 == 1:\n    v.retire()"),
    *rarely("statement", "if $int % 16 == 5:\n    raise ValueError('generated')"),
    *rarely("statement", "assert $int % 16 != 5"),
    *rarely("statement", "if $condition:\n    @int = $int\n?int = @int"),
]  # fmt: skip

MUTATIONS = [
    *each("mutation", "for @edge in v.edges:\n    @edge.weight = exact_float($$float)"),
    *each("mutation", "v.remove_edge($target)", "if $int % 4 == 1:\n    v.remove()"),
    *each("mutation", "v.add_edge($target)", "v.add_edge($target, exact_float($float))"),
    *each("mutation", "v.add_vertex($int % 40, $value.own($value))"),
    *each("mutation", "v.add_vertex(v.id ^ 64, $value.own($value))\nv.add_edge(v.id ^ 64)"),
]

NUMERIC = [
    *LEAVES, *PARTS, *BOOLS, *INTS, *FLOATS, *NUMPY_SCALARS, *RECORDS_AND_VECTORS, *GENERIC,
    *MIXED, *FUNCTIONS, *STATEMENTS, *MUTATIONS,
]  # fmt: skip

#: By the family of the program's messages. They rely on messages being exact.
READING_MESSAGES = {
    "ordered": [
        *each("message", "min(messages, default=$message)"),
        *each("message", "(max(messages) if messages else $message)"),
    ],
    "number": [
        *each("message", "(sum(messages) if messages else $message)", weight=6),
        *each("bool", "($message in messages)", weight=6),
    ],
    "scalar": each("bool", "any(messages)", "all(messages)"),
    "vector": each("message", "sum(messages)", weight=6),
}


class Reducer(NamedTuple):
    family: str  # of the types that it takes
    source: str  # without the closing bracket; {0} is the type's annotation
    operand: str = "${0}.exact(${0})"  # {0} is the type's name
    reading: str = ""  # what leads from its `value`, which is {0}, to one of that type


#: The bodies of `combine(self, a, b)`, by the family of the messages.
COMBINING = {
    "ordered": "return min(a, b)",
    "set": "a |= b\nreturn a",
    "list of_ordered": "a.extend(b)\na.sort()\ndel a[5:]\nreturn a",
    "cell": "a.hits += b.hits\na.mass = max(a.mass, b.mass)\nreturn a",
    "tally": "a.update(b)\nreturn Counter(dict(sorted(a.items())))",
    "dict of_ordered": "return {k: max(y[k] for y in (a, b) if k in y) for k in sorted(a | b)}",
    "optional of_ordered": "return b if a is None else a if b is None else max(a, b)",
}

#: Each serves as an aggregator and, unless it has a reading, as a combiner.
REDUCERS = [
    Reducer("summable", "pp.Sum({0}"),
    *(Reducer(x, f"pp.{name}({{0}}") for name in ["Min", "Max"] for x in ["ordered", "vector"]),
    Reducer("bool", "pp.And("),
    Reducer("bool", "pp.Or("),
    Reducer("any", "pp.First({0}", "self.{0}_parameter"),  # all are equal, so any may be first
    Reducer("number", "pp.ArgMin({0}", "${0}, v.id", "{0}.key"),
    Reducer("number", "pp.ArgMax({0}", "${0}, v.id", "{0}.key"),
    Reducer("number", "pp.Reduce(larger, {0}(0)"),
    Reducer("cell", "pp.Sum({0}"),
    Reducer("int_set", "pp.Reduce(united, set()"),
    Reducer("int_list", "pp.Reduce(least_few, []", "sorted(${0})[:5]"),
    Reducer("int_list", "pp.Sum({0}", reading="sorted({0})[:8]"),
    Reducer("str", "pp.Sum({0}", reading="''.join(sorted({0}))[:8]"),
    Reducer("tally", "pp.Sum({0}", "+${0}.exact(${0})", "Counter(dict(sorted({0}.items())))"),
]
