"""Checking a program's class for hooks that are missing or misspelt."""

import difflib
import inspect

from pregelpy.base.errors import PregelError
from pregelpy.base.fingerprint import names_in
from pregelpy.model.parameters import parameters_of
from pregelpy.model.reducers import Reducer


def check_hooks(cls: type, required: tuple[str, ...]) -> None:
    library = [base for base in cls.__mro__ if base.__module__.startswith("pregelpy.")]
    known = {key for base in library for key in (*vars(base), *inspect.get_annotations(base))}
    bases = [base for base in cls.__mro__[-2::-1] if base not in library]
    own = {name: member for base in bases for name, member in vars(base).items()}
    methods = {name for name, member in own.items() if inspect.isfunction(member)}
    functions = (getattr(own[name], "__wrapped__", own[name]) for name in methods)
    used = {name for function in functions for name in names_in(function.__code__)}
    for name in own.keys() - known - used - {*required, *parameters_of(cls)}:
        if not name.startswith("_"):
            _refuse_misspelling(cls, name, name in methods, known - own.keys())
    for name in (name for name, member in own.items() if _holds_reducers(member)):
        raise PregelError(f"{cls.__name__}.{name}: each reducer needs an attribute of its own")
    for hook in required:
        if getattr(getattr(cls, hook, None), "__isabstractmethod__", not hasattr(cls, hook)):
            close = difflib.get_close_matches(hook, methods - known, n=1)
            hint = f"; is {close[0]}() a slip for it?" if close else ""
            raise PregelError(f"{cls.__name__} must define {hook}(){hint}")


def _holds_reducers(member: object) -> bool:
    items = list(member.values()) if isinstance(member, dict) else member
    return isinstance(items, list | tuple) and any(isinstance(item, Reducer) for item in items)


def _refuse_misspelling(cls: type, name: str, is_method: bool, undefined: set[str]) -> None:
    """Nothing uses `name`. Raise if it is nearly the name of a hook or a setting."""
    alike = [key for key in undefined if callable(getattr(cls, key, None)) == is_method]
    close = difflib.get_close_matches(name, alike, n=1, cutoff=0.85)
    if close and not close[0].startswith("_"):
        call, verb = ("()", "called") if is_method else ("", "read")
        raise PregelError(
            f"{cls.__name__}.{name}{call} is never {verb}; did you mean {close[0]}{call}?"
        )
