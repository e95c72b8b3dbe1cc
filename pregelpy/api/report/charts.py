"""Charts of numbers, as SVG."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from pregelpy.api.report.markup import compact, figure, is_finite, short, svg, tag
from pregelpy.pictures import Bars, Distribution

_LEFT, _RIGHT, _TOP, _BOTTOM = 54, 12, 8, 32
_MOST_BARS = 60
_MOST_POINTS = 400
_BINS = 40
# Values that span more than this factor are shown on a logarithmic axis.
_WIDE_RANGE = 200

Formatter = Callable[[float], str]


class _Axis(NamedTuple):
    low: float
    high: float
    logarithmic: bool = False
    whole: bool = False  # ticks only at whole numbers
    format: Formatter = compact

    def share(self, value: float) -> float:
        scale = math.log if self.logarithmic else float
        low, high = scale(self.low), scale(self.high)
        return (scale(max(value, self.low)) - low) / (high - low) if high > low else 0.5

    def ticks(self) -> list[float]:
        if self.logarithmic:
            powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            return [10.0**power for power in powers[:: len(powers) // 6 + 1]]
        rough = (self.high - self.low) / 5
        if rough <= max(abs(self.high) * 1e-12, 1e-300):
            return [self.high]
        unit = 10.0 ** math.floor(math.log10(rough))
        step = max(next(unit * x for x in (1, 2, 5, 10) if unit * x >= rough), self.whole)
        return [
            n * step for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        ]

    def labels(self) -> list[tuple[float, str]]:
        ticks = self.ticks()
        texts = [self.format(tick) for tick in ticks]
        if len(set(texts)) < len(texts):  # Only two labels leave room for the digits that differ.
            return [(tick, f"{tick:.15g}") for tick in (ticks[0], ticks[-1])]
        return list(zip(ticks, texts, strict=True))


class _Plot:
    def __init__(self, across: _Axis, up: _Axis, width: int = 356, height: int = 190) -> None:
        self.across, self.up, self.width, self.height = across, up, width, height
        self.marks: list[Element] = []

    def x(self, value: float) -> float:
        return _LEFT + self.across.share(value) * (self.width - _LEFT - _RIGHT)

    def y(self, value: float) -> float:
        return self.height - _BOTTOM - self.up.share(value) * (self.height - _BOTTOM - _TOP)

    def bar(self, start: float, end: float, value: float, hint: str) -> None:
        left, top, floor = self.x(start), self.y(value), self.y(self.up.low)
        box = {"width": max(0.8, (self.x(end) - left) * 0.9), "height": floor - top}
        self.marks.append(tag("rect", tag("title", hint), x=left, y=top, **box, class_="bar"))

    def drawn(self, description: str, across_name: str) -> Element:
        axes, middle = tag("g", class_="axis"), (self.width + _LEFT - _RIGHT) / 2
        for value, text in self.up.labels():
            y = self.y(value)
            axes.append(tag("line", x1=_LEFT, x2=self.width - _RIGHT, y1=y, y2=y))
            axes.append(tag("text", text, x=_LEFT - 5, y=y + 4, text_anchor="end"))
        for value, text in self.across.labels():
            axes.append(
                tag("text", text, x=self.x(value), y=self.height - 18, text_anchor="middle")
            )
        axes.append(tag("text", across_name, x=middle, y=self.height - 3, text_anchor="middle"))
        return svg(self.width, self.height, description, axes, *self.marks)


def _heights(values: Sequence[float], format: Formatter = compact) -> _Axis:
    """From zero, or on a logarithmic scale if the small values would not show."""
    low, high = min(values, default=0), max(values, default=0)
    smallest = min((value for value in values if value > 0), default=0)
    if low >= 0 and smallest > 1e-300 and high > _WIDE_RANGE * smallest:
        return _Axis(smallest / 2, high, logarithmic=True, format=format)
    whole = all(value == int(value) for value in values)
    return _Axis(min(low, 0), max(high, 0) if low or high else 1, whole=whole, format=format)


def by_superstep(
    title: str, steps: Sequence[int], values: Sequence[Any], format: Formatter = compact
) -> Element:
    """Bars for a short run, and a line for a long one."""
    points = [(step, float(x)) for step, x in zip(steps, values, strict=True) if is_finite(x)]
    if not any(value for _, value in points):
        return figure(title, note="Zero in every superstep.", kind="list")
    group = math.ceil(len(points) / _MOST_POINTS) or 1
    groups = (points[at : at + group] for at in range(0, len(points), group))
    points = [max(some, key=lambda point: abs(point[1])) for some in groups]
    up = _heights([value for _, value in points], format)
    plot = _Plot(_Axis(steps[0] - 0.5, max(steps[-1], steps[0] + 5) + 0.5, whole=True), up)
    if len(steps) <= _MOST_BARS and up.low >= 0:
        for step, value in points:
            plot.bar(step - 0.45, step + 0.55, value, f"superstep {step}: {format(value)}")
    else:
        path = " ".join(f"{plot.x(step):.1f},{plot.y(value):.1f}" for step, value in points)
        plot.marks.append(tag("polyline", points=path, class_="line"))
    notes = ["Logarithmic scale."] * up.logarithmic
    notes += [f"The largest of every {group:,} supersteps."] * (group > 1)
    return figure(title, plot.drawn(title, "superstep"), note=" ".join(notes))


def histogram(picture: Distribution) -> Element:
    given = np.asarray(picture.values, float).ravel()
    values = given[np.abs(given) < 1e300]
    notes = []
    if len(values):
        figures = zip(
            ("Lowest", "median", "highest"), np.quantile(values, [0, 0.5, 1]), strict=True
        )
        notes.append(", ".join(f"{name} {value:,.6g}" for name, value in figures) + ".")
    if len(values) < len(given):
        notes.append(f"{len(given) - len(values):,} {picture.unit} have no finite value.")
    if not len(values):
        return figure(picture.title, note=" ".join(notes) or f"There are no {picture.unit}.")
    edges, across = _bins(values)
    counts = np.histogram(values, edges)[0]
    if unseen := len(values) - int(counts.sum()):
        notes.append(f"Not shown: {unseen:,} {picture.unit} with 0.")
    plot = _Plot(across, _heights(counts.tolist()), 520, 240)
    for start, end, count in zip(edges.tolist(), edges[1:].tolist(), counts.tolist(), strict=False):
        one = across.whole and end - start == 1
        span = f"{math.ceil(start):,}" if one else f"{compact(start)} to {compact(end)}"
        if count:
            plot.bar(start, end, count, f"{span}: {count:,} {picture.unit}")
    name = f"{picture.unit} by value" + ", on logarithmic scales" * (
        across.logarithmic and plot.up.logarithmic
    )
    return figure(picture.title, plot.drawn(picture.title, name), note=" ".join(notes), kind="wide")


def _bins(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], _Axis]:
    low, high = float(values.min()), float(values.max())
    whole = bool((values == np.floor(values)).all()) and max(-low, high) < 2**50
    positive = values[values > 0]
    if whole and high - low < _MOST_BARS:
        edges = np.arange(low, high + 2) - 0.5
    elif low >= 0 and len(positive) and high > _WIDE_RANGE / 10 * np.median(positive):
        edges = np.geomspace(positive.min(), high, _BINS + 1)
        edges = np.unique(np.floor([*edges[:-1], high + 1])) if whole else edges
        return edges, _Axis(edges[0], edges[-1], logarithmic=True, whole=whole)
    elif whole:  # Each bin takes the same number of integers.
        step = math.ceil((high - low + 1) / _BINS)
        edges = np.arange(low, high + step + 1, step) - 0.5
    else:
        margin = max(abs(high) * 1e-3, 1e-300) if high - low <= abs(high) * 1e-9 else 0
        edges = np.linspace(low - margin, high + margin, _BINS + 1)
    return edges, _Axis(edges[0], edges[-1], whole=whole)


def bars(picture: Bars) -> Element:
    """The bars are horizontal, so that their labels can be read."""
    items = [item for item in picture.heights.items() if is_finite(item[1])]
    longest = max((abs(height) for _, height in items[:_MOST_BARS]), default=0) or 1
    marks = []
    for at, (label, height) in enumerate(items[:_MOST_BARS]):
        name, y, length = short(label), 18 * at, 290.0 * abs(height) / longest
        shown = name if len(name) <= 20 else f"{name[:19]}…"
        text = f"{height:,}" if isinstance(height, int) else short(height)
        marks.append(tag("text", shown, tag("title", name), x=134, y=y + 12, text_anchor="end"))
        marks.append(tag("rect", x=140, y=y + 2, width=max(length, 0.8), height=13, class_="bar"))
        marks.append(tag("text", text, x=145 + length, y=y + 12))
    note = f"The first {_MOST_BARS} of {len(items):,}." if len(items) > _MOST_BARS else ""
    height = 18 * len(items[:_MOST_BARS]) + 2
    return figure(picture.title, svg(520, height, picture.title, *marks), note=note, kind="wide")
