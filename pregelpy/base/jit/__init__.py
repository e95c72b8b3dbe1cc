"""Numba's compiler as `@kernel` sets it up: the same results, for less work."""
