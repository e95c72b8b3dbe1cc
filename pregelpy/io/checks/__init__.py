"""The checks that need the whole input, which the workers make together."""
