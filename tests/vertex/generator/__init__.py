"""Random vertex programs, and a comparison of their compiled and interpreted runs.

- `types.py` has one entry for each type, and `constructs.py` one for each expression or statement.
  `containers.py` and `objects.py` have those for the types that have no fixed size.
- `writer.py` fills the holes in those entries, and `programs.py` puts a class around the code.
- `prelude.py` is what every program imports.
- `runs.py` draws inputs, runs a program on both paths and compares.
- `__main__.py` does that for as long as it is asked to, in a process for each program.

The docs let the paths differ in the order of messages and of sets, the rounding of float sums, the
choice of `pp.First` and the last digits of `**` and `math`. No program depends on those, or stores
an int where a float is declared, so all else must be equal to the last bit.
"""
