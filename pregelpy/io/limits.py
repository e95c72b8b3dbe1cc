"""What a file may ask for. Each is well above real files, and bounds what a few bytes cost."""

# An adjacency list gives a hub one line; a row of a table is far shorter.
MAX_LINE_BYTES = 1 << 26
MAX_ROW_BYTES = 1 << 20
MAX_NESTING = 100
# Edge lists shrink 3 to 20 times and GraphML up to 60; a bomb starts at 1,000.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 1 << 25
# A vertex costs some 60 bytes to load. Beyond those that edges name, a header gets these on trust.
MAX_ISOLATED = 1 << 21
# In DOT, `{a b} -> {c d}` is four edges. A file gets these beyond one for each of its characters.
MAX_IMPLIED_EDGES = 1 << 21


def too_many_vertices(vertices: int, edges: int) -> str | None:
    """The problem with a declared number of vertices, if there is one."""
    if vertices <= 2 * edges + MAX_ISOLATED:
        return None
    claim = f"the header states {vertices:,} vertices for {edges:,} edges"
    return f"{claim}; at most {MAX_ISOLATED:,} may be without an edge"


def expands_too_far(unpacked: int, packed: int) -> bool:
    return unpacked > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed


def too_far(name: str) -> str:
    problem = f"{name} expands to over {MAX_EXPANSION} times its size, which is the limit"
    return f"{problem}; if you trust it, store it uncompressed first"
