"""What the kernels of a `PartitionProgram` are written with."""

from typing import TYPE_CHECKING

from pregelpy.lazy import lazy_exports

if TYPE_CHECKING:
    from pregelpy.base.device import Device as Device
    from pregelpy.base.device import DeviceKernels as DeviceKernels
    from pregelpy.base.intrinsics import atomic_add as atomic_add
    from pregelpy.base.intrinsics import atomic_load as atomic_load
    from pregelpy.base.intrinsics import atomic_max as atomic_max
    from pregelpy.base.intrinsics import compare_and_swap as compare_and_swap
    from pregelpy.base.intrinsics import leading_zeros as leading_zeros
    from pregelpy.base.intrinsics import multiply_high as multiply_high
    from pregelpy.base.intrinsics import overlap_masks as overlap_masks
    from pregelpy.base.intrinsics import pointer_to as pointer_to
    from pregelpy.base.intrinsics import popcount as popcount
    from pregelpy.base.intrinsics import prefetch as prefetch
    from pregelpy.base.intrinsics import trailing_zeros as trailing_zeros
    from pregelpy.base.kernel import kernel as kernel
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
