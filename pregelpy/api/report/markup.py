"""HTML and SVG as a tree, so that no text can become markup."""

import numbers
import re
import reprlib
from collections.abc import Iterable
from importlib import resources
from xml.etree.ElementTree import Element, tostring

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_SHOWN_ITEMS = 40
_SHOWN_CHARACTERS = 400


def tag(name: str, /, *children: Element | str | None, **attributes: object) -> Element:
    """An attribute `class_` is written class, and `text_anchor` text-anchor."""
    element = Element(name)
    for key, value in attributes.items():
        spelt = f"{value:.1f}" if isinstance(value, float) else str(value)
        element.set(key.rstrip("_").replace("_", "-"), spelt)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child is not None:
            text = _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], child)
            if len(element):
                element[-1].tail = (element[-1].tail or "") + text
            else:
                element.text = (element.text or "") + text
    return element


def serialised(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html")


def style() -> Element:
    element = Element("style")
    element.text = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    return element


def notebook_cell(*parts: Element) -> str:
    return serialised(tag("div", style(), *parts, class_="pregelpy"))


def tiles_of(figures: dict[str, str]) -> Element:
    tiles = (tag("div", tag("b", text), name) for name, text in figures.items())
    return tag("div", *tiles, class_="tiles")


def svg(width: float, height: float, description: str, *children: Element) -> Element:
    box = f"0 0 {width:g} {height:g}"
    return tag("svg", *children, viewBox=box, role="img", aria_label=description)


def figure(title: str, *content: Element, note: str = "", kind: str = "chart") -> Element:
    remark = tag("p", note, class_="note") if note else None
    return tag("figure", tag("figcaption", title), *content, remark, class_=kind)


def table(
    header: Iterable[str], rows: Iterable[Iterable[object]], kind: str = "numbers"
) -> Element:
    def cell(value: object) -> Element:
        return tag("td", value if isinstance(value, Element) else short(value))

    head = tag("tr", *(tag("th", name) for name in header))
    body = (tag("tr", *map(cell, row)) for row in rows)
    return tag("table", head if len(head) else None, *body, class_=kind)


def short(value: object) -> str:
    try:
        return _shortened(value)
    except RecursionError:
        return reprlib.repr(value)


def _shortened(value: object) -> str:
    if isinstance(value, list):
        more = f", … ({len(value):,} in all)" * (len(value) > _SHOWN_ITEMS)
        return ", ".join(map(_shortened, value[:_SHOWN_ITEMS])) + more
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text[:_SHOWN_CHARACTERS] + "…" * (len(text) > _SHOWN_CHARACTERS)


def is_finite(value: object) -> bool:
    return isinstance(value, numbers.Real) and abs(value) < 1e300  # type: ignore[operator]


def compact(number: float) -> str:
    """For an axis: 1.5M, 0.02, 1e-06."""
    for size, letter in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if max(size, 1e4) <= abs(number) < 1e15:
            return f"{number / size:.4g}{letter}"
    return f"{number:.4g}"


def duration(seconds: float) -> str:
    if seconds >= 1 or not seconds:
        return f"{seconds:,.2f} s" if seconds else "0"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 9.995e-4 else f"{seconds * 1e6:.3g} µs"
