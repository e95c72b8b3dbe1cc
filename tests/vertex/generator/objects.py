"""Constructs for texts, optional values, enums and dataclasses. `containers.py` explains `over`."""

from tests.vertex.generator.constructs import COMPARISONS, over
from tests.vertex.generator.containers import RARE

TEXTS = [
    *over("str", "it", "''", "'a'", "'b a'", "' Ab,c '", weight=1),
    *over("bytes", "it", "b''", "b'a'", "b'b a\\xff'", weight=1),
    *over(
        "text", "it",
        "($it + $it)[:12]", "($it * ($int % 3))[:12]", "$it[$bound:$bound]", "$it[::$step]",
        "$it.strip()", "$it.lstrip($it)", "$it.rstrip()", "$it.lower()", "$it.upper()",
        "$it.replace($it, $it)[:12]", "$it.removeprefix($it)", "$it.removesuffix($it)",
        "$it.join([$it, $it])[:12]", "$it.zfill($int % 6)", "$it.ljust(4)", "$it.rjust(3)",
        "max($it.split(), default=$it)", "min($it, $it)",
    ),
    *over("text", "int", "len($it)", "$it.find($it)", "$it.rfind($it)", "$it.count($it)"),
    *over("text", "int", "$it.index($it)", weight=RARE),
    *over("text", "bool", "($it in $it)", "$it.startswith($it)", "$it.endswith(($it, $it))"),
    *over("text", "bool", *(f"$it.is{x}()" for x in ["digit", "alpha", "alnum", "space"])),
    *over("text", "bool", *(f"($it {x} $it)" for x in COMPARISONS), weight=1),
    *over("text", "condition", "$it"),
    *over("text", "statement", "?it += $it[:2]", "@it = $it"),
    *over(
        "str", "it",
        "str($int)", "str($bool)", "repr($float)", "chr(97 + $int % 26)", "hex($int)",
        "f'{?int}:{?it}'[:12]", "f'{?int:>4}|{?int:03d}'", "f'{exact_float(?float):.2f}'",
        "str($int_list)[:12]", "','.join(map(str, $int_list))[:12]", "''.join(sorted($it))",
        "$it.partition(',')[$int % 3]", "$it.rsplit('a', 1)[0]", "($it + 'z')[-1]",
    ),
    *over("str", "it", "$it[$index]", weight=RARE),
    *over("str", "int", "sum(ord(c) for c in $it)", "int(str($int))", "len($it.encode())"),
    *over("str", "int", "int($it)", weight=RARE),
    *over("str_list", "items", "$item", "$item.split()", "$item.split(',')"),
    *over("str_list", "item", "'-'.join($items)[:12]"),
    *over(
        "str", "statement", "for @it in $it[:3]:\n    $loop",
        "match $it:\n    case '' | 'a':\n        $block\n    case text:\n        ?int = len(text)",
    ),
    *over("bytes", "it", "bytes(y % 256 for y in $int_list)", "str($int).encode()"),
    *over("bytes", "it", "($int % 65536).to_bytes(2, 'little')", "$it.hex().encode()[:12]"),
    *over("bytes", "int", "sum($it)", "int.from_bytes($it[:4], 'big')", "($it + b'z')[0]"),
    *over("bytes", "int", "len($it.decode())", weight=RARE),
    *over("bytes", "int_list", "list($it)"),
]  # fmt: skip

OPTIONALS = [
    *over("optional", "it", "None", "$new", "($new if $condition else None)"),
    *over("optional", "item", "or_else($it, $item)", "($it or $item)", weight=6),
    *over("optional", "bool", "($it is None)", "($it == $it)", "($it != $new)"),
    *over("optional", "condition", "$it"),
    *over("optional of_int", "int", "(?it + 1)", weight=RARE),
    *over("optional of_int", "it", "max($int_list, default=None)", "{1: 2}.get($int % 3)"),
    *over("optional of_sequence", "int", "len(?it)", weight=1),
    *over(
        "optional", "statement",
        "@it = $it", "?it = None", "if (@item := $it) is not None:\n    $block",
        "@it = $it\nif @it is None:\n    @it = $new",
        "match $it:\n    case None:\n        ?int += 1\n    case @item:\n        $block",
    ),
]  # fmt: skip

ENUMS = [
    *over("color", "it", "Color.RED", "Color.BLUE", weight=1),
    *over("color", "it", "Color($int % 3 + 1)", "$it.following()", "Color[$it.name]"),
    *over("color", "it", "Color($int % 9)", weight=1),
    *over("level", "it", "Level.LOW", "Level.HIGH", weight=1),
    *over("level", "it", "max($it, $it)", "Level($int % 2 * 5)"),
    *over("level", "int", "($it + $int)", "int($it)"),
    *over("level", "bool", "($it < $it)", "($it == $int)"),
    *over("enum", "it", "list($it.annotation)[$int % 2]"),
    *over("enum", "int", "$it.value", "len($it.name)", "sum(y.value for y in $it.annotation)"),
    *over("enum", "bool", "($it is $it)", "($it != $it)", "($it in ($it, $it))"),
    *over(
        "color", "statement",
        "match $it:\n    case Color.RED:\n        $block\n"
        "    case Color.GREEN | Color.BLUE if $bool:\n        $block",
    ),
]  # fmt: skip

CLASSES = [
    *over("rank", "it", "Rank(2)", weight=1),
    *over("rank", "it", "Rank($int % 5, exact_float($float))", "$it.raised($int % 3)"),
    *over("rank", "it", "dataclasses.replace($it, tier=$int % 5)", "min($it, $it)"),
    *over("rank", "int", "$it.tier"),
    *over("rank", "float", "$it.score", "$it.doubled"),
    *over("rank", "bool", *(f"($it {x} $it)" for x in COMPARISONS), weight=1),
    *over(
        "rank", "statement",
        "match $it:\n    case Rank(0, _):\n        ?int += 1\n"
        "    case Rank(tier=@int):\n        $block",
    ),
    *over("cell", "it", "Cell()", weight=1),
    *over("cell", "it", "Cell($int % 99, exact_float($float))", "Cell(mass=0.5, hits=$int % 9)"),
    *over("cell", "it", "($it + $it)"),
    *over("cell", "int", "$it.hits", "$it.hit()", "Cell.limit()"),
    *over("cell", "statement", "?it.hits += 1", "?it.mass = exact_float($float)", "$it.hit()"),
    *over("cell", "statement", "@it = ?it\n@it.hits = $int % 99"),
    *over("visit", "it", "Visit()", weight=1),
    *over("visit", "it", "Visit($int % 9, $int_list)", "Visit(color=Color.BLUE)"),
    *over("visit", "int", "$it.size", "($it.depth or 0)", "$it.color.value"),
    *over("visit", "int", "($it.depth + 1)", weight=RARE),
    *over("visit", "int_list", "$it.parents", weight=12),
    *over("visit", "statement", "?it.depth = $int % 9", "?it.depth = None", "$it.reach($int % 9)"),
    *over("visit", "statement", "?it.parents = $int_list[:5]", "?it.parents.append($int % 9)"),
    *over("visit", "statement", "@int_list = ?it.parents\n@int_list.append(3)"),
    *over("tour", "it", "Tour()", weight=1),
    *over("tour", "it", "Tour(parents=$int_list, seen={$int % 9}, best=Cell($int % 9))"),
    *over("tour", "int", "$it.size", "$it.best.hit()", "len($it.seen)"),
    *over("tour", "bool", "isinstance($it, Visit)"),
    *over("tour", "statement", "?it.reach($int % 9)", "?it.best.hits -= 1", "?it.best = Cell(1)"),
    *over("named", "it", "Named('a', ())", weight=1),
    *over("named", "it", "Named($str, tuple($int_list))", "$it._replace(name=$str)"),
    *over("named", "str", "$it.name", "$it[0]"),
    *over("named", "statement", "@str, (*@int_list,) = $it"),
    *over("span", "it", "(1, 2)", weight=1),
    *over("span", "it", "($int % 3, $int % 4)", "divmod($int % 9, 3)", "$it[::-1]"),
    *over("span", "int", "$it[0]", "operator.sub(*$it)"),
    *over("span", "statement", "match $it:\n    case (0, @int) | (@int, 1):\n        $block"),
    *over("dataclass", "bool", "($it == $it)", "isinstance($it, $it.annotation)"),
    *over("dataclass", "it", "copy.copy($it)", "copy.deepcopy($it.exact($it))"),
    *over("dataclass", "statement", "@it = $it"),
]  # fmt: skip

OBJECTS = [*TEXTS, *OPTIONALS, *ENUMS, *CLASSES]
