"""The LLVM code that takes memory from an arena, and gives a call's memory back."""

from llvmlite import ir
from numba.core import cgutils

from pregelpy.base.lowering import Builder, Context, Value
from pregelpy.vertex.compiler import heap
from pregelpy.vertex.compiler.errors import bail_if
from pregelpy.vertex.compiler.heap import Arena
from pregelpy.vertex.compiler.values import INT64

POINTER, WORDS = cgutils.voidptr_t, INT64.as_pointer()
# LLVM takes a wide int, and so each record that holds one, to be aligned like this.
_ALIGNMENT = 16
# Chunks double up to this size, so that few are needed and little of the last is wasted.
_MOST_GROWTH = 1 << 28


def word(builder: Builder, words: Value, index: int) -> Value:
    return builder.gep(words, [INT64(int(index))], inbounds=True)


def call_c(builder: Builder, name: str, result: ir.Type, *arguments: Value) -> Value:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def allocate(context: Context, builder: Builder, words: Value, arena: Arena, size: Value) -> Value:
    size = builder.and_(builder.add(size, INT64(_ALIGNMENT - 1)), INT64(-_ALIGNMENT))
    next_, end = (word(builder, words, arena + part) for part in (heap.NEXT, heap.END))
    start = builder.load(next_)
    is_full = builder.icmp_unsigned(">", builder.add(start, size), builder.load(end))
    before = builder.block
    with builder.if_then(is_full, likely=False):
        arguments = words, word(builder, words, arena), size
        fresh = builder.call(_adder_of_chunks(builder.module), arguments)
        failed = cgutils.is_null(builder, fresh)
        bail_if(context, builder, failed, "memory ran out", MemoryError)
        grown = builder.block
    address = builder.phi(INT64)
    address.add_incoming(start, before)
    address.add_incoming(fresh, grown)
    builder.store(builder.add(address, size), next_)
    return builder.inttoptr(address, POINTER)


def _adder_of_chunks(module: ir.Module) -> ir.Function:
    """The function returns the first free address of a new chunk, or 0 if there is no room."""
    if "add_chunk" in module.globals:
        return module.globals["add_chunk"]
    function = ir.Function(module, ir.FunctionType(INT64, [WORDS, WORDS, INT64]), "add_chunk")
    function.linkage = "internal"
    function.attributes.add("noinline")
    (words, arena, needed), builder = function.args, ir.IRBuilder(function.append_basic_block())
    usual = builder.load(word(builder, arena, heap.NEXT_CHUNK_BYTES))
    size = _extreme(builder, ">", builder.add(needed, INT64(heap.CHUNK_HEADER_BYTES)), usual)
    budget = builder.inttoptr(builder.load(word(builder, words, heap.BUDGET)), WORDS)
    left = builder.atomic_rmw("sub", budget, size, "monotonic")
    with builder.if_then(builder.icmp_signed("<", left, size)):
        builder.ret(INT64(0))
    chunk = builder.ptrtoint(call_c(builder, "PyMem_RawMalloc", POINTER, size), INT64)
    with builder.if_then(cgutils.is_null(builder, chunk)):
        builder.ret(INT64(0))
    header = builder.inttoptr(chunk, WORDS)
    builder.store(builder.load(word(builder, arena, heap.CHUNK)), header)
    builder.store(size, word(builder, header, 1))
    builder.store(chunk, word(builder, arena, heap.CHUNK))
    builder.store(builder.add(chunk, size), word(builder, arena, heap.END))
    doubled = builder.add(size, _extreme(builder, "<", size, INT64(_MOST_GROWTH)))
    builder.store(doubled, word(builder, arena, heap.NEXT_CHUNK_BYTES))
    builder.ret(builder.add(chunk, INT64(heap.CHUNK_HEADER_BYTES)))
    return function


def _extreme(builder: Builder, relation: str, a: Value, b: Value) -> Value:
    return builder.select(builder.icmp_signed(relation, a, b), a, b)


def hold_array(context: Context, builder: Builder, words: Value, owner: Value) -> None:
    """Take over a reference to the memory of one of Numba's arrays, until the call ends."""
    with builder.if_then(cgutils.is_not_null(builder, owner)):
        link = builder.bitcast(allocate(context, builder, words, Arena.SCRATCH, INT64(16)), WORDS)
        head = word(builder, words, heap.ARRAYS)
        builder.store(builder.load(head), link)
        builder.store(builder.ptrtoint(owner, INT64), word(builder, link, 1))
        builder.store(builder.ptrtoint(link, INT64), head)


class Mark:
    """The state of the scratch arena before a call. A combiner's call may lie within another."""

    def __init__(self, builder: Builder, words: Value) -> None:
        self._builder, self._words = builder, words
        places = (Arena.SCRATCH + heap.NEXT, Arena.SCRATCH + heap.CHUNK, heap.ARRAYS)
        self._next, self._chunk, self._arrays = (builder.load(self._word(at)) for at in places)

    def _word(self, index: int) -> Value:
        return word(self._builder, self._words, index)

    def release_arrays(self) -> None:
        builder, head = self._builder, self._word(heap.ARRAYS)
        test, body, done = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        link = builder.load(head)
        builder.cbranch(builder.icmp_unsigned("==", link, self._arrays), done, body)
        builder.position_at_end(body)
        link = builder.inttoptr(link, WORDS)
        builder.store(builder.load(link), head)
        owner = builder.inttoptr(builder.load(word(builder, link, 1)), POINTER)
        call_c(builder, "NRT_MemInfo_release", ir.VoidType(), owner)
        builder.branch(test)
        builder.position_at_end(done)

    def rewind(self) -> None:
        """If the call added chunks, the newest is the largest, and the next call starts in it."""
        builder = self._builder
        chunk = builder.load(self._word(Arena.SCRATCH + heap.CHUNK))
        start = builder.add(chunk, INT64(heap.CHUNK_HEADER_BYTES))
        is_same = builder.icmp_unsigned("==", chunk, self._chunk)
        builder.store(builder.select(is_same, self._next, start), self._word(Arena.SCRATCH))
