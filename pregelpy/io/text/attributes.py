"""The dictionary that NetworkX writes after an edge: `{'weight': 3}`. Nothing is evaluated."""

import ast
import datetime
import math
import re
import warnings
from collections.abc import Callable

from pregelpy.io.text import shown
from pregelpy.io.text.fields import NO_WEIGHTS

_ONLY_A_WEIGHT = re.compile(r"\{(?:'weight': (?:np\.\w+\()?([-+.\de]+)\)?)?\}")
_LONGEST = 1 << 14
_DAMAGE = (SyntaxError, ValueError, RecursionError, MemoryError)
_NAMED = {"nan": math.nan, "inf": math.inf, "-inf": -math.inf, "np.True_": True, "np.False_": False}
_NUMPY_SCALAR = re.compile(r"np\.(u?int\d+|float\d+|str_)")
_TIMES: dict[str, Callable[..., object]] = {
    "datetime.date": datetime.date,
    "datetime.datetime": datetime.datetime,
}


def _items(attributes: str) -> list[tuple[object, ast.expr]]:
    if len(attributes) > _LONGEST:
        raise ValueError
    with warnings.catch_warnings(action="ignore", category=SyntaxWarning):
        tree = ast.parse(attributes, mode="eval").body
    if not isinstance(tree, ast.Dict):
        raise ValueError
    items = zip(tree.keys, tree.values, strict=True)
    return [(key.value, value) for key, value in items if isinstance(key, ast.Constant)]


def entry(attributes: str, key: str) -> str | None:
    """The text of one entry. Raises `ValueError`."""
    if key == "weight" and (simple := _ONLY_A_WEIGHT.fullmatch(attributes)):
        return simple[1]
    if key not in attributes:
        return None
    try:
        for name, value in _items(attributes):
            if name == key:
                return re.sub(r"^(?:np\.\w+\(|')(.*)[)']$", r"\1", ast.unparse(value))
    except _DAMAGE:
        raise ValueError(f"cannot read the attributes {shown(attributes)}; {NO_WEIGHTS}") from None
    return None


def entries(attributes: str) -> dict[str, object]:
    """A value that is no literal, NumPy scalar, date or time stays text. Raises `ValueError`."""
    try:
        return {str(name): _value(value) for name, value in _items(attributes)}
    except _DAMAGE:
        raise ValueError(f"cannot read the attributes {shown(attributes)}") from None


def _value(node: ast.expr) -> object:
    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.List | ast.Tuple):
        return [_value(item) for item in node.elts]
    try:
        return _called(node) if isinstance(node, ast.Call) else ast.literal_eval(node)
    except (ValueError, TypeError, OverflowError):
        text = ast.unparse(node)
        return _NAMED.get(text, text)


def _called(call: ast.Call) -> object:
    function, arguments = ast.unparse(call.func), [_value(item) for item in call.args]
    keywords = [ast.unparse(keyword) for keyword in call.keywords]
    if _NUMPY_SCALAR.fullmatch(function) and len(arguments) == 1:
        return arguments[0]
    if function in _TIMES and not keywords:
        return _TIMES[function](*arguments)
    if function == "datetime.datetime" and keywords == ["tzinfo=datetime.timezone.utc"]:
        return _TIMES[function](*arguments, tzinfo=datetime.UTC)
    raise ValueError
