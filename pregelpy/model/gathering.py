"""The one kernel of `rows`. It is apart so that interpreted runs need not import Numba."""

from pregelpy.base.arrays import Column
from pregelpy.base.intrinsics import copy_bytes
from pregelpy.base.kernel import kernel


@kernel(allocates=False)
def gather(addresses: Column, sizes: Column, target: int) -> None:
    """Copy the ranges of bytes to the address `target`, one after another."""
    for at in range(len(addresses)):
        copy_bytes(target, addresses[at], sizes[at])
        target += sizes[at]
