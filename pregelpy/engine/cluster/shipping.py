"""Sending a user's program to workers that may not have its modules."""

import contextlib
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from types import ModuleType

from ray import cloudpickle

from pregelpy.base.errors import PregelError
from pregelpy.engine.cluster import pickling


class Serialized:
    """A pickled program or input. The worker unpickles it itself, so as to explain a failure."""

    def __init__(self, value: object) -> None:
        try:
            with _users_code_by_value():
                pickled = pickling.dumps(value)
        except Exception:  # A module cannot be pickled by value, but the workers may have it.
            try:
                pickled = pickling.dumps(value)
            except Exception as error:
                name = type(value).__name__
                raise PregelError(f"{name} cannot be sent to the workers: {error}") from error
        self._body, self._references = pickled.body, pickled.references
        self._buffers = [pickle.PickleBuffer(buffer) for buffer in pickled.buffers]

    def load(self) -> object:
        try:
            return pickling.loads(self._body, self._buffers, self._references)
        except ImportError as error:
            raise PregelError(
                f"a worker cannot import what the job needs ({error}): install it on every node, "
                "or name it in the runtime environment"
            ) from error


def _users_modules() -> list[ModuleType]:
    """Loaded modules that are not installed: only the driver can be expected to have them."""
    paths = sysconfig.get_paths()
    installed = (paths["stdlib"], paths["platstdlib"], *site.getsitepackages())
    return [
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and file.endswith(".py")
        and name == module.__name__
        and name.partition(".")[0] != "pregelpy"
        and not file.startswith(installed)
        and "site-packages" not in file
    ]


@contextlib.contextmanager
def _users_code_by_value() -> Iterator[None]:
    """In this block, pickles carry the code that they need from the user's own modules."""
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as undo:
        for module in _users_modules():
            if module.__name__ not in already:
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
