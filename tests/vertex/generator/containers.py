"""Constructs for sequences, sets, mappings and iterators.

Each is written `over` some families, and serves each type of a program that is in all of them:

    it      that type
    item    the type of its elements, or of a mapping's values
    $new    an item that may be put into it: small, without a NaN and shared with nothing
    $key    the same for a mapping's key
    $items  an iterable of items in a defined order; `$keys` is one of keys

Three rules keep the programs deterministic and their values small:

- A set is iterated only through `sorted`, or by code that has no effect and cannot raise.
- What is changed in place may be a vertex's value, so it is given no object that has an alias.
- What could double a length is cut off.
"""

from tests.vertex.generator.constructs import COMPARISONS, over

RARE = 0.3

ITERABLES = [
    *over("sequence", "items", "$it", weight=12),
    *over("sequence", "items", "reversed($it)", "iter($it)"),
    *over("set", "items", "sorted($it)", weight=12),
    *over("mapping", "items", "$it.values()", weight=8),
    *over("mapping", "keys", "$it", "$it.keys()", "reversed($it)", "[$key, $key]", weight=6),
    *over("container", "items", "[$new, $new]", "($new,)"),
    *over(
        "container", "items",
        "(@item for @item in $items if $$condition)", "($$new for @int in $range)",
        "map(lambda @int: $$new, $range)", "filter(lambda @item: $$bool, $items)",
        "(y for _, y in zip($range, $items))", "(y for i, y in enumerate($items, 1) if i % 2)",
        "sorted($items, key=$item.digest)", "sorted($items, key=lambda y: $item.digest(y) % 3)",
        "itertools.chain($items, $items)", "itertools.islice($items, $int % 3, 5)",
        "itertools.chain.from_iterable([y, y] for y in $items)", "itertools.repeat($new, $int % 3)",
        "itertools.islice(itertools.cycle($items), 4)", "itertools.compress($items, $int_list)",
        "itertools.takewhile(lambda y: $item.digest(y) % 4, $items)",
        "itertools.dropwhile(lambda y: $item.digest(y) % 2, $items)",
        "(b for _, b in itertools.pairwise($items))", "every_other($items)",
        "(a for a, _ in itertools.product(itertools.islice($items, 3), $range))",
        "(b for _, b in itertools.combinations(itertools.islice($items, 4), 2))",
        "(p[0] for p in itertools.permutations(itertools.islice($items, 3), 2))",
        "(a for a, _ in itertools.zip_longest($items, $range, fillvalue=0) if a != 0)",
        weight=1,
    ),
    *over(
        "container of_ordered", "items",
        "sorted($items)", "sorted($items, reverse=$bool)", "heapq.nsmallest($int % 4, $items)",
        "heapq.nlargest(2, $items, key=$item.digest)", "itertools.accumulate($items, max)",
        "heapq.merge(sorted($items), sorted($items))", "(y for y, _ in itertools.groupby($items))",
        weight=1,
    ),
    *over(
        "int_list", "items", "$range", "itertools.accumulate($items)", "map(abs, $items)",
        "itertools.islice(itertools.count($int % 9, 2), 3)", "(e.target % 9 for e in v.edges)",
        "sorted($message.digest(y) % 9 for y in messages)", "filter(None, $items)",
        "itertools.starmap(operator.sub, zip($items, $range))",
        "(len(list(run)) for _, run in itertools.groupby($items, key=lambda y: y % 2))",
        weight=1,
    ),
]  # fmt: skip

CONSUMERS = [
    *over("container", "int", "len($it)", "$it.digest($it)"),
    *over("container", "bool", "($it == $it)", "($it != $it)", "bool($it)", "(not $it)"),
    *over("container", "condition", "$it"),
    *over("container", "it", "($it or $it)", "copy.copy($it)", weight=1),
    *over("container", "item", "next(iter($items), $new)"),
    *over("container", "item", "max($items, key=$item.digest, default=$new)"),
    *over("container", "item", "next((@item for @item in $items if $$condition), $new)"),
    *over("container", "item", "next(iter($items))", weight=RARE),
    *over("container", "int", "sum($$int % 99 for @item in $items)"),
    *over("container", "int", "digest_in_order($items, $item.digest)", weight=8),
    *over("container", "bool", "any($$bool for @item in $items)", "($new in $items)"),
    *over("container", "bool", "all($$bool for @item in $items)"),
    *over("container", "bool", "isinstance($it, (list, dict))", "isinstance($it, tuple | set)"),
    *over("container of_ordered", "item", "min($items, default=$new)", "max([$new, *$items])"),
    *over("container of_ordered", "item", "min($items)", weight=RARE),
    *over("container of_int", "int", "sum($items)", "math.prod(y % 3 + 1 for y in $range)"),
    *over("container of_int", "int", "functools.reduce(operator.xor, $items, $int)"),
    *over("container of_float", "float", "sum($items, 0.0)", "math.fsum($items)"),
    *over("container of_float", "mixed", "sum($items)"),
    *over("container", "statement", "for @counter, @item in zip(range(4), $items):\n    $loop"),
    *over("container", "statement", "@it = ?it", "@it = $it", "@item = $item"),
    *over("container mutable", "statement", "if $int % 3 == 0:\n    ?it.clear()", weight=1),
    *over("container mutable", "it", "$it.copy()"),
    *over("container mutable", "bool", "(?it is ?it)"),
]

SEQUENCES = [
    *over("sequence", "it", "$it.make()", weight=1),
    *over("sequence", "it", "$it.make(itertools.islice($items, 8))", weight=6),
    *over("sequence", "item", "(?it or $it.make([$new]))[-1]", "[*$it, $new][0]"),
    *over("sequence", "item", "$it[$index]", weight=RARE),
    *over("sequence", "int", "$it.count($new)"),
    *over("sequence", "int", "$it.index($new)", weight=RARE),
    *over("sequence of_ordered", "bool", *(f"($it {x} $it)" for x in COMPARISONS), weight=1),
    *over("sequence of_ordered", "int", "bisect.bisect_left(sorted($it), $new)"),
    *over("sequence of_ordered", "int", "bisect.bisect(sorted($it), $new)"),
    *over("sequence", "statement", "@item, *_ = *$it, $new", "*_, @item = $new, *$items"),
    *over("sequence", "statement", "@item, _ = $it", weight=RARE),
    *over(
        "sequence", "statement",
        "match $it:\n    case []:\n        ?int += 1\n    case [@item]:\n        $block\n"
        "    case [_, *rest]:\n        ?int = len(rest)",
    ),
    *over("sliced", "it", "$it[$bound:$bound]", "$it[::-1]", "$it[$bound::$step]"),
    *over("sliced", "it", "$it[$bound:$bound:$step]", "($it + $it)[:9]", "($it * ($int % 3))[:9]"),
    *over("list", "it", "[$new, $new, $new]", "[*$items, $new][-8:]", "([$item] * 2)"),
    *over("list", "it", "[$$new for @int in $range]", "[$$new for @edge in v.edges][:6]"),
    *over("list", "it", "[@item for @item in $items for _ in range(2) if $$condition][:8]"),
    *over("tuple", "it", "(*$it, $new)[-8:]", "tuple($$new for @int in $range)"),
    *over(
        "growing", "statement",
        "?it.append($new)", "?it.extend($it.exact($it))", "?it += $it.exact($it)",
        "?it.insert($int % 7 - 3, $new)", "?it.reverse()", "@it = ?it\n@it.append($new)",
        "@it = ?it\nif @it:\n    @it[$int % len(@it)] = $$new",
        "@it = ?it\nif @it:\n    del @it[-1]",
        "@it = ?it\nif @it:\n    @it[0], @it[-1] = @it[-1], @it[0]",
        "@it = ?it\n@item = $new\nif @item in @it:\n    @it.remove(@item)",
        "@it = ?it\n@item = @it.pop() if @it else $new", "grow(?it, $new)",
    ),
    *over("growing", "statement", "?it.remove($new)", "?it[$index] = $new", weight=RARE),
    *over("growing", "item", "?it.pop()", weight=RARE),
    *over(
        "list", "statement",
        "del ?it[$bound:$bound]", "del ?it[::$step]", "?it[$bound:$bound] = $it.exact($it)",
        "?it.sort(key=$item.digest, reverse=$bool)", "v.random.shuffle(?it)",
        "?it.extend([$$new for @int in $range])", "@item, *@it = $new, *$it",
        "@it = ?it\n@item = @it.pop(0) if @it else $new",
    ),
    *over("list", "item", "v.random.choice([*$it, $new])"),
    *over(
        "list of_ordered", "statement",
        "?it.sort()", "heapq.heapify(?it)", "heapq.heappush(?it, $new)", "bisect.insort(?it, $new)",
        "@item = heapq.heappushpop(?it, $new)",
        "@it = ?it\n@item = heapq.heappop(@it) if @it else $new",
        "@it = ?it\n@item = $new\nif @it:\n    @item = heapq.heapreplace(@it, @item)",
    ),
    *over(
        "deque", "statement",
        "?it.appendleft($new)", "?it.extendleft($it.exact($it))", "?it.rotate($int % 7 - 3)",
        "@it = ?it\n@item = @it.popleft() if @it else $new",
    ),
    *over("deque", "it", "deque(deque($items, maxlen=3))"),
]  # fmt: skip

SETS = [
    *over("set", "it", "$it.make()", weight=1),
    *over("set", "it", "$it.make($items)", "$it.make({$new, $new})", "$it.make({*$it, $new})"),
    *over("set", "it", "$it.make({$$new for @int in $range})", *(f"($it {x} $it)" for x in "|&-^")),
    *over("set", "it", "$it.make(y for y in $it if $item.digest(y) % 2)"),
    *over("set", "it", "$it.union($items)", "$it.intersection($items)", "$it.difference($items)"),
    *over("set", "it", "$it.symmetric_difference($items)"),
    *over("set", "bool", "($new in $it)", "($new not in $it)", "$it.isdisjoint($items)"),
    *over("set", "bool", "$it.issubset($items)", "$it.issuperset($it)"),
    *over("set", "bool", *(f"($it {x} $it)" for x in ["<", "<=", ">", ">="]), weight=1),
    *over("set", "item", "max($it, default=$new)"),
    *over("set", "statement", *(f"?it {x}= $it" for x in "|&-^")),
    *over("set", "statement", "for y in $it:\n    ?int ^= $item.digest(y)"),
    *over(
        "set mutable", "statement",
        "?it.add($new)", "?it.discard($new)", "?it.update(list($items))",
        "?it.difference_update(list($items))", "?it.intersection_update($it)",
        "?it.symmetric_difference_update($it)", "@it = ?it\n@it.add($new)",
        "@it = ?it\n@item = @it.pop() if len(@it) == 1 else $new",
        "@it = ?it\nif @it:\n    @it.remove(min(@it))",
    ),
    *over("set mutable", "statement", "?it.remove($new)", weight=RARE),
]  # fmt: skip

MAPPINGS = [
    *over("mapping", "it", "$it.make()", weight=1),
    *over("dict", "it", "{$key: $new, $key: $new}", "{@key: $$new for @key in $keys}"),
    *over("dict", "it", "{**$it, $key: $new}", "($it | $it)", "dict(zip($keys, $items))"),
    *over("dict", "it", "dict.fromkeys($keys, $new)", "dict(reversed($it.items()))"),
    *over("dict", "it", "{@key: @item for @key, @item in $it.items() if $$condition}"),
    *over("dict", "it", "dict(sorted($it.items(), key=operator.itemgetter(0)))"),
    *over("mapping", "item", "$it.get($key, $new)", "?it.setdefault($key, $new)"),
    *over("mapping", "item", "?it.pop($key, $new)"),
    *over("dict", "item", "$it[$key]", "?it.pop($key)", weight=RARE),
    *over("mapping", "bool", "($key in $it)", "($it.get($key) is None)"),
    *over("mapping", "bool", "($it.keys() <= $it.keys())", "(($key, $new) in $it.items())"),
    *over("mapping", "int", "len($it.keys() & $it.keys())"),
    *over("mapping", "key", "min($it, default=$key)", "next(iter($it), $key)"),
    *over("mapping of_ordered", "keys", "sorted(?it.copy(), key=$key.digest)"),
    *over(
        "mapping", "statement",
        "?it[$key] = $new", "?it.update($it.exact($it))", "?it |= $it.exact($it)",
        "@it = ?it\n@it[$key] = $new", "@it = ?it\nif @it:\n    del @it[next(iter(@it))]",
        "@it = ?it\nif @it:\n    @it.popitem()",
        "for @key, @item in list($it.items())[:4]:\n    $loop",
        "@it = ?it\nfor @key in @it:\n    @it[@key] = $new",
    ),
    *over(
        "mapping of_ordered", "statement",
        "@it = $it\n@key = max(@it, key=lambda k: @it[k], default=$key)",
    ),
    *over("mapping", "statement", "del ?it[$key]", weight=RARE),
    *over("mapping", "statement", "@it = ?it\nfor _ in @it:\n    @it[$key] = $new", weight=RARE),
    *over("dict of_int", "statement", "@it = ?it\n@key = $key\n@it[@key] = @it.get(@key, 0) + 1"),
    *over("mapping of_growing", "statement", "?it.setdefault($key, []).append($int % 9)"),
    *over("defaulting", "item", "$it[$key]", weight=6),
    *over("defaulting of_int", "statement", "?it[$key] += $int % 5", "?it[$key] -= 1"),
    *over("defaulting of_growing", "statement", "?it[$key].append($int % 9)"),
    *over("tally", "it", "Counter($keys)", *(f"$it.exact($it {x} $it)" for x in "+-|&"), "(+$it)"),
    *over("tally", "int", "$it.total()", "len(list($it.exact($it).elements()))"),
    *over("tally", "keys", "(k for k, _ in $it.most_common($int % 4))"),
    *over("tally", "items", "(n for _, n in $it.most_common())"),
    *over("tally", "statement", "?it.update(list($keys))", "?it.subtract(list($keys))"),
    *over("tally", "statement", "?it += $it.exact($it)", "?it -= $it.exact($it)"),
]  # fmt: skip

CONTAINERS = [*ITERABLES, *CONSUMERS, *SEQUENCES, *SETS, *MAPPINGS]
