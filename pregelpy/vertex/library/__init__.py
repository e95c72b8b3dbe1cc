"""The standard library of compiled code, in plain Python that is compiled with the user's.

Each function gives what CPython's gives, or raises. A raise ends the compiled call, which the
interpreter then repeats with CPython's own function, so `NotImplementedError` marks an input that
is left to CPython. The code keeps to what the compiler takes: no `try`, `with`, recursion,
`yield from`, `**kwargs`, f-strings or global state. Tests of types and of constants cost nothing,
because each call site is compiled for its own arguments.
"""
