"""What people and their tools call the columns of an edge table."""

import re

#: Whether an edge is directed, by the word in Gephi's column Type.
DIRECTIONS = {"directed": True, "undirected": False, "mutual": False}
# A row of these is a header wherever it stands.
_SURE_SOURCES = ("source", "src")
_SURE_TARGETS = ("target", "destination", "dest", "dst", "tgt", "trg", "sink")
_DIRECTED_PAIRS = (
    *((source, target) for source in _SURE_SOURCES for target in _SURE_TARGETS),
    *(("origin", target) for target in _SURE_TARGETS),
    ("from", "to"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("follower", "following"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("parent", "child"),
    ("subject", "object"),
    ("ego", "alter"),
    ("row", "col"),
    ("row", "column"),
    ("start", "end"),
    ("u", "v"),
    ("i", "j"),
)
# These tell the ends only in this order, since under unknown names the first column is the source.
_ORDERED_PAIRS = (
    ("payer", "payee"),
    ("debtor", "creditor"),
    ("lender", "borrower"),
    ("buyer", "seller"),
    ("orig", "dest"),
    ("originator", "beneficiary"),
)
_VERTEX_NOUNS = re.compile(
    "(node|vertex|id|name|user|person|friend|author|actor|character|protein|gene|interactor|item|"
    "movie|product|page|city|airport|station|account|employee|manager|neighbou?r|col|column)s?"
)
_WEIGHTS = ("weight", "weights", "edgeweight", "wt", "w")
_LIKELY_WEIGHTS = ("cost", "distance", "dist", "length", "value")
_LENGTH_WORDS = re.compile(
    "weights?|len|lengths?|dist|distances?|costs?|duration|traveltime|latency|delay|km|miles|"
    "(kilo)?met(er|re)s|minutes|seconds"
)
_TIMES = re.compile(r"time|date|^(ts|year|day|since|when|created|updated)(at)?$")
_DETAILS = ("type", "label", "rating", "score", "count", "sign", "interaction", "relation")
_KEYS = ("id", "uuid", "guid", "key")
_ENTITIES = re.compile(
    "customer|client|member|company|paper|article|document|film|host|domain|url|address|wallet|"
    "iban|email|login|handle|username|screenname|code|symbol|label"
)
_ATTRIBUTES = re.compile(
    "country|region|age|gender|sex|group|category|class|kind|colou?r|size|status|title|rank|"
    "community|department|owner|holder|description|note|balance|lat|lon|x|y"
)
_INDEX = re.compile(r"|unnamed: ?\d+|__index_level_\d+__|index")
_GENERIC = re.compile(r"(f|_?c|v|x|col|column|field)?[ _]?\d+")
_ORDINAL = re.compile(r"(.*?)(?:[ _.-]?[0-9]|[ _.-][abuv]|(?<=[a-z])[AB])")


def words(name: str) -> list[str]:
    """`FromNodeId` has three; so has `:START_NODE_ID(Person)`. Neo4j's `:float` is none."""
    name = re.sub(r"\(.*\)$|:(float|double|int|long|string)$", "", name.strip()[:200])
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def plain(name: str) -> str:
    """`FromNodeId`, `from_id` and `:FROM` all become `from`."""
    name = re.sub(r".+(?=:(START|END)_ID)", "", name[:200])
    return re.sub(r"(?<=.)(node|vertex)?(id|index|name)?$", "", "".join(words(name)), count=1)


def id_space(name: str) -> str:
    """Neo4j's `:START_ID(User)` has the space `User`."""
    match = re.search(r":(?:START_|END_)?ID\(([^()]+)\)", name[:200])
    return match[1] if match else ""


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The positions of the source and the target, if their whole names tell them."""
    exact = ["".join(words(name)) for name in names]
    plains = [plain(name) for name in names]
    for pair in _DIRECTED_PAIRS:
        if all(end in plains for end in pair):
            source, target = ((exact if end in exact else plains).index(end) for end in pair)
            return source, target
    return None


def hinted_ends(names: list[str]) -> tuple[int, int] | None:
    """The ends, from parts of names: `SOURCE_SUBREDDIT`, `from_address`, `gene1` and `gene2`."""
    usable = [set() if is_time(name) else set(words(name)) for name in names]
    for pair in _DIRECTED_PAIRS[:-2]:
        if ends := _places_of(pair, usable):
            return ends
    stems: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if usable[at]:
            stems.setdefault(stem(name), []).append(at)
    pairs = [places for places in stems.values() if len(places) == 2]
    if len(pairs) != 1:
        return None
    first, second = sorted(pairs[0], key=lambda at: names[at].lower())
    return first, second


def _places_of(pair: tuple[str, str], names: list[set[str]]) -> tuple[int, int] | None:
    """Of the two names that have these words, if no other name has one."""
    sources, targets = ([at for at, found in enumerate(names) if end in found] for end in pair)
    is_clear = len(sources) == len(targets) == 1 and sources != targets
    return (sources[0], targets[0]) if is_clear else None


def trading_ends(names: list[str]) -> tuple[int, int] | None:
    """The ends of a payment or a sale, such as `payer` and `payee_id`."""
    found = [set(words(name)) - {"id", "name", "account", "iban"} for name in names]
    found = [own if len(own) == 1 else set() for own in found]
    pairs = (_places_of(pair, found) for pair in _ORDERED_PAIRS)
    return next((ends for ends in pairs if ends and ends[0] < ends[1]), None)


def stem(name: str) -> str:
    """`gene1`, `Gene B` and `gene_2_id` all become `gene`."""
    name = re.sub(r"(?i)(?<=\d)[ _]?id$", "", name[:200])
    return (match[1] if (match := _ORDINAL.fullmatch(name)) else name).lower()


def share_a_stem(names: list[str]) -> bool:
    return len(set(map(stem, names))) == 1 and all(map(names_vertices, names))


def names_vertices(name: str) -> bool:
    """Whether `name` is a usual word for what a column of ids holds."""
    found = words(stem(name))
    return bool(found) and bool(_VERTEX_NOUNS.fullmatch(found[-1]))


def names_a_key(name: str) -> bool:
    """Whether `name` is like `account_id`."""
    return "".join(words(name)[-1:]) in _KEYS


def names_a_vertex_table(name: str) -> bool:
    """Whether a table of vertices might call its ids so."""
    last = "".join(words(name)[-1:])
    return names_a_key(name) or bool(_VERTEX_NOUNS.fullmatch(last) or _ENTITIES.fullmatch(last))


def is_an_attribute(name: str) -> bool:
    return is_no_end(name) or bool(_ATTRIBUTES.fullmatch("".join(words(name))))


def is_a_column_name(name: str) -> bool:
    """Whether a header of vertices is likelier to hold this word than a row is."""
    return len(name) > 1 and (names_a_vertex_table(name) or is_an_attribute(name))


def weight_rank(name: str) -> int | None:
    """How likely `name` is to mean the weight, with 0 the likeliest; None if it is not."""
    known = (*_WEIGHTS, *_LIKELY_WEIGHTS)
    joined = "".join(words(name))
    return known.index(joined) if joined in known else None


def may_be_length(name: str) -> bool:
    """Whether a path's length may be meant to add this up, although it is not read as a weight."""
    found = words(name)
    known = weight_rank(name) is not None
    return known or any(map(_LENGTH_WORDS.fullmatch, [*found, "".join(found)]))


def is_surely_weight(name: str) -> bool:
    return "".join(words(name)) in _WEIGHTS


def is_a_source(name: str) -> bool:
    return plain(name) in _SURE_SOURCES


def is_an_end(name: str) -> bool:
    return plain(name) in (*_SURE_SOURCES, *_SURE_TARGETS)


def marks_a_header(name: str) -> bool:
    """Whether this name alone marks a row as a header."""
    return plain(name) in ("source", "target", "src", "dst", "weight")


def is_time(name: str) -> bool:
    has_the_word = any(word.startswith(("time", "date")) for word in words(name))
    return has_the_word or bool(_TIMES.fullmatch("".join(words(name))))


def is_index(name: str) -> bool:
    """Whether pandas or R made this column of row numbers."""
    return bool(_INDEX.fullmatch(name.lower()))


def is_no_end(name: str) -> bool:
    detail = "".join(words(name)) in _DETAILS
    return detail or is_index(name) or is_time(name) or weight_rank(name) is not None


def are_generic(names: list[str]) -> bool:
    """Whether a library numbered the columns for want of names."""
    return all(_GENERIC.fullmatch(name.lower()) or is_index(name) for name in names)
