"""Formats are imported by name, so no type checker sees whether they follow their protocols."""

import inspect
import pkgutil
from typing import get_args

import pytest

from pregelpy.io import formats

PROTOCOLS = {
    "read": formats.Reader,
    "recognises": formats.Recogniser,
    "parts": formats.Splitter,
    "write": formats.Writer,
}


@pytest.mark.parametrize("name", formats.FORMATS)
def test_a_format_follows_its_protocols(name):
    format = formats.FORMATS[name]
    module = format.reader()
    needed = {"read", "write"} if format.is_written else {"read"}
    for function in needed | (PROTOCOLS.keys() & vars(module).keys()):
        _, *stated = inspect.signature(getattr(PROTOCOLS[function], function)).parameters.values()
        found = inspect.signature(getattr(module, function)).parameters.values()
        assert [parameter for parameter in found if parameter.default is parameter.empty] == stated
    if format.is_written:
        assert set(module.KEEPS) <= set(get_args(formats.Feature))


def test_each_module_among_the_formats_is_listed():
    modules = {module.name for module in pkgutil.iter_modules(formats.__path__)}
    assert modules - {"vertices"} == {format.module for format in formats.FORMATS.values()}
