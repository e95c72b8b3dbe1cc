"""The Arrow types in which shards hold columns, and how the parts of one column agree on theirs."""

import pyarrow as pa

from pregelpy.base.arrow import decoded, widened
from pregelpy.base.errors import PregelError

_LISTS = (
    pa.ListType,
    pa.LargeListType,
    pa.FixedSizeListType,
    pa.ListViewType,
    pa.LargeListViewType,
)


def stored_type(kind: pa.DataType) -> pa.DataType:
    """Without dictionaries and with 64-bit offsets, so that any two parts can be joined."""
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return stored_type(kind.value_type)
    if pa.types.is_map(kind):
        return pa.map_(stored_type(kind.key_type), stored_type(kind.item_type))
    if isinstance(kind, _LISTS):
        return pa.large_list(stored_type(kind.value_type))
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, stored_type(field.type)) for field in kind])
    return pa.float32() if pa.types.is_float16(kind) else widened(kind)


def as_stored(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    kind = stored_type(column.type)
    if isinstance(column, pa.ChunkedArray):
        chunks = [as_stored(chunk) for chunk in column.chunks] or [pa.nulls(0, kind)]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    if column.type == kind:
        return column
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        return as_stored(pc.run_end_decode(column))
    if isinstance(column.type, pa.ListViewType | pa.LargeListViewType):
        return pa.array(column.to_pylist(), kind)  # Arrow's cast misreads their offsets.
    return decoded(column).cast(kind)


def common_type(name: str, one: pa.DataType, other: pa.DataType) -> pa.DataType:
    """A type that holds the entries of both."""
    if one == other:
        return one
    if {one, other} != {pa.large_string(), pa.large_binary()}:
        try:
            schemas = [pa.schema([(name, kind)]) for kind in (one, other)]
            return pa.unify_schemas(schemas, promote_options="permissive").field(0).type
        except pa.ArrowException:
            pass
    raise PregelError(
        f"the column {name!r} has mixed types: {type_name(one)} in one part of the input, and "
        f"{type_name(other)} in another"
    )


def converted(name: str, column: pa.Array, kind: pa.DataType) -> pa.Array:
    """`kind` is a `common_type` of the column's."""
    if column.type == kind:
        return column
    if pa.types.is_null(column.type):
        return pa.nulls(len(column), kind)
    try:
        return column.cast(kind)
    except pa.ArrowException as error:
        raise PregelError(
            f"the column {name!r} has mixed types: {type_name(kind)} cannot hold every entry of "
            f"its part that is {type_name(column.type)} ({error})"
        ) from None


def type_name(kind: pa.DataType) -> str:
    """As Arrow prints it, less what only says how it is stored."""
    if pa.types.is_large_list(kind):
        return f"list<{type_name(kind.value_type)}>"
    plain = {pa.float64(): "float64", pa.float32(): "float32"}
    return plain.get(kind) or str(kind).replace("large_", "")
