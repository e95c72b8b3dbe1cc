"""Pictures of small graphs, vertex by vertex."""

import itertools
import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from pregelpy.api.report.markup import figure, short, svg, tag
from pregelpy.pictures import Drawing, Drawings

MOST_VERTICES = 64
_MOST_DRAWINGS = 60
_ROUNDS = 150

Points = NDArray[np.float64]


def gallery(picture: Drawings) -> Element:
    items = picture.items[:_MOST_DRAWINGS]
    note = f"The first {len(items)} of {len(picture.items):,}." * (len(items) < len(picture.items))
    if len(items) == 1:
        size, kind = (520, "wide") if len(items[0].labels) > 6 else (356, "chart")
        return figure(picture.title, *_captioned(items[0], size), note=note, kind=kind)
    size = 110 if all(len(item.labels) <= 5 for item in items) else 200
    cells = (tag("div", *_captioned(item, size)) for item in items)
    grid = tag("div", *cells, class_="gallery", style=f"--cell: {size + 20}px")
    return figure(picture.title, grid, note=note, kind="full")


def _captioned(drawing: Drawing, size: int) -> list[Element]:
    parts = [tag("p", drawing.caption), tag("p", drawing.note, class_="note")]
    if len(drawing.labels) > MOST_VERTICES:
        parts.append(tag("p", f"The first {MOST_VERTICES} vertices are drawn.", class_="note"))
        kept = [edge for edge in drawing.edges if max(edge[:2]) < MOST_VERTICES]
        drawing = drawing._replace(labels=drawing.labels[:MOST_VERTICES], edges=kept)
    return [_drawn(drawing, size), *parts]


def _drawn(drawing: Drawing, size: int) -> Element:
    names = ["" if label is None else short(label) for label in drawing.labels]
    inside = max(map(len, names), default=0) <= 3
    radius = 9.0 if inside and any(names) else 5.0
    height = size * 0.78
    reach = np.array([size / 2 - (radius + 3 if inside else 95), height / 2 - radius - 12])
    unit = _layout(len(names), [edge[:2] for edge in drawing.edges])
    spread = np.abs(unit).max(axis=0, initial=1e-9)
    scale = min(*(np.maximum(reach, 20) / spread), size / 5 * max(1, len(names) / 3) / max(spread))
    points = (unit * scale + [size / 2, height / 2]).tolist()
    crowded = len(drawing.edges) > 3 * len(names)
    edges = tag("g", class_="crowded" if crowded else "")
    for i, j, *label in drawing.edges:
        edges.extend(_edge(points[i], points[j], radius, drawing.directed))
        if label and label[0] not in (None, ""):
            x, y = np.mean([points[i], points[j]], axis=0).tolist()
            text = short(label[0])[:8]
            edges.append(tag("text", text, x=x, y=y - 2, class_="on-edge", text_anchor="middle"))
    vertices = [
        mark
        for point, name in zip(points, names, strict=True)
        for mark in _vertex(point, name, radius, None if inside else (size / 2, height / 2))
    ]
    return svg(size, height, drawing.caption or "a graph", edges, *vertices)


def _edge(start: list[float], end: list[float], radius: float, directed: bool) -> list[Element]:
    a, b = complex(*start), complex(*end)
    if a == b:
        return [tag("circle", cx=a.real, cy=a.imag - radius - 2, r=radius, class_="edge")]
    marks = [tag("line", x1=a.real, y1=a.imag, x2=b.real, y2=b.imag, class_="edge")]
    if directed:
        along = (b - a) / abs(b - a)
        corners = (b - along * (radius + offset) for offset in (0, 7 + 3j, 7 - 3j))
        outline = " ".join(f"{corner.real:.1f},{corner.imag:.1f}" for corner in corners)
        marks.append(tag("polygon", points=outline, class_="tip"))
    return marks


def _vertex(
    point: list[float], name: str, radius: float, centre: tuple[float, float] | None
) -> list[Element]:
    """A long name goes on the side that is away from the `centre`."""
    x, y = point
    dot = tag("circle", tag("title", name) if name else None, cx=x, cy=y, r=radius, class_="dot")
    if not name:
        return [dot]
    if centre is None:
        return [dot, tag("text", name, x=x, y=y + 3.5, text_anchor="middle", class_="inside")]
    angle = math.atan2(y - centre[1], x - centre[0])
    anchor = "start" if math.cos(angle) > 0.1 else "end" if math.cos(angle) < -0.1 else "middle"
    x, y = x + 9 * math.cos(angle), y + 12 * math.sin(angle) + 4
    shown = name if len(name) <= 18 else f"{name[:17]}…"
    return [dot, tag("text", shown, x=x, y=y, text_anchor=anchor)]


def _layout(size: int, edges: list[Sequence[int]]) -> Points:
    """Around the origin: on a circle if the graph is tiny or dense, else by its distances."""
    pairs = {(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]}
    angles = 2 * np.pi * np.arange(size) / max(size, 1)
    circle = np.column_stack([np.sin(angles), -np.cos(angles)])
    if size <= 5:
        orders = itertools.permutations(range(size))
        return circle[list(min(orders, key=lambda order: _crossings(order, pairs)))]
    return circle if 4 * len(pairs) > size * (size - 1) else _by_stress(size, pairs, circle)


def _crossings(places: tuple[int, ...], pairs: set[tuple[int, int]]) -> tuple[int, int]:
    """The crossings of edges on a circle, and then their lengths."""
    chords = [sorted((places[i], places[j])) for i, j in pairs]
    crossings = sum(a < c < b < d for (a, b), (c, d) in itertools.permutations(chords, 2))
    return crossings, sum(min(b - a, len(places) - b + a) for a, b in chords)


def _by_stress(size: int, pairs: set[tuple[int, int]], circle: Points) -> Points:
    """Stress majorisation from classical scaling: distances on the page follow hops."""
    hops = np.where(np.eye(size), 0.0, np.inf)
    for i, j in pairs:
        hops[i, j] = hops[j, i] = 1
    for via in range(size):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(size) - 1 / size
    variances, axes = np.linalg.eigh(-centring @ hops**2 @ centring / 2)
    # Adding a little of the circle separates vertices that have the same distances.
    points = axes[:, :-3:-1] * np.sqrt(np.abs(variances[:-3:-1])) + 0.05 * circle
    weights = (1 - np.eye(size)) / np.maximum(hops, 1) ** 2
    solve = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True, rcond=1e-9)
    for _ in range(_ROUNDS):
        apart = np.linalg.norm(points[:, None] - points, axis=2)
        pull = weights * hops / np.maximum(apart, 1e-9)
        points = solve @ (np.diag(pull.sum(axis=1)) - pull) @ points
    return points - (points.max(axis=0) + points.min(axis=0)) / 2
