"""`v.id` in an interpreted program."""

from pregelpy.base.errors import PregelError


def _refuse_text(other: object) -> None:
    if isinstance(other, str):
        raise PregelError(
            f"a vertex id is a number, and was compared with the string {other!r}; to name a "
            "vertex, give the program a parameter of type pp.VertexId"
        )


class Id(int):
    """An int that raises if it is compared with a string, which is always a mistake."""

    __slots__ = ()
    __hash__ = int.__hash__

    def __eq__(self, other: object) -> bool:
        _refuse_text(other)
        return int.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        _refuse_text(other)
        return int.__ne__(self, other)
