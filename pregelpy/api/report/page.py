"""The report of a run: a page of its own, or a notebook's cell."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol
from xml.etree.ElementTree import Element

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.report import charts, columns, drawings, markup
from pregelpy.api.report.markup import duration, figure, is_finite, serialised, short, table, tag
from pregelpy.api.report.matrix import matrix
from pregelpy.api.stats import SuperstepStats
from pregelpy.base.errors import PregelError
from pregelpy.base.version import VERSION
from pregelpy.engine.steps import Step
from pregelpy.pictures import Bars, Distribution, Drawings, Matrix, Picture

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MOST_ROWS = 1000
_MOST_PAIRS = 12
# A notebook shows a value unasked, so that must be quick.
_MOST_PICTURED_VERTICES = 2_000_000
_PAINTERS: dict[type, Callable[..., Element]] = {
    Distribution: charts.histogram,
    Bars: charts.bars,
    Drawings: drawings.gallery,
    Matrix: matrix,
}


class Reported(Protocol):
    """What a report reads of a `pp.Result`. A job's own result class may override any of it."""

    @property
    def input(self) -> object: ...
    @property
    def supersteps(self) -> int: ...
    @property
    def compiled(self) -> bool: ...
    @property
    def converged(self) -> bool: ...
    @property
    def cut_short(self) -> str | None: ...
    @property
    def aggregators(self) -> dict[str, object]: ...
    @property
    def stats(self) -> list[SuperstepStats]: ...
    def summary(self) -> dict[str, object]: ...
    def pictures(self) -> list[Picture]: ...


class Run(NamedTuple):
    result: Reported
    job: str  # its class and parameters
    steps: Sequence[Step]
    seconds: float
    compile_seconds: float


class Page(str):
    """The HTML. A notebook shows it in a frame."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        size = "width: 100%; height: 720px; border: 0"
        return serialised(tag("iframe", srcdoc=str(self), sandbox="", style=size))

    def __repr__(self) -> str:
        return f"<a report of {len(self):,} characters of HTML>"


def cell_of(run: Run) -> str:
    small = getattr(run.result.input, "num_vertices", 0) <= _MOST_PICTURED_VERTICES
    return markup.notebook_cell(*_overview(run), _outcome(run.result, with_pictures=small))


def page_of(stages: list[Run], cut_short: str | None, title: str | None) -> Page:
    title = title or " | ".join(map(_name, stages))
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=_POLICY),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        markup.style(),
    )
    body = tag("body", tag("h1", title), class_="pregelpy")
    if len(stages) > 1 and cut_short:
        body.append(tag("p", f"The pipeline was cut short: {cut_short}.", class_="alert"))
    for number, stage in enumerate(stages, 1):
        if len(stages) > 1:
            body.append(tag("h1", f"Stage {number}: {_name(stage)}", class_="stage"))
        body.extend(_sections(stage))
    body.append(tag("p", f"Made by pregelpy {VERSION}.", class_="note", style="margin-top: 32px"))
    return Page(f"<!DOCTYPE html>\n{serialised(tag('html', head, body, lang='en'))}\n")


def _name(run: Run) -> str:
    return run.job.partition("(")[0]


def _sections(run: Run) -> list[Element]:
    result = run.result
    parts, stats = _overview(run), result.stats
    if len(shown := _outcome(result)):
        parts += [tag("h2", "Result"), shown]
    graph = handle_of(result.input) if isinstance(result.input, Graph) else None
    if listings := graph and columns.listings_of(graph):
        parts += [tag("h2", "Input"), tag("div", *listings, class_="row")]
    if stats:
        parts += [tag("h2", "Supersteps"), *_supersteps(stats)]
        parts += [tag("h2", "Workers"), *_workers(run.steps)]
    if result.aggregators:
        parts += [tag("h2", "Aggregators"), _aggregators(result, stats)]
    return parts


def _overview(run: Run) -> list[Element]:
    result, data = run.result, run.result.input
    sizes = {name: getattr(data, f"num_{name}", None) for name in ("vertices", "edges")}
    tiles = {name: f"{count:,}" for name, count in sizes.items() if count is not None}
    tiles["superstep" + "s" * (result.supersteps != 1)] = f"{result.supersteps:,}"
    tiles["running"] = duration(max(0.0, run.seconds - run.compile_seconds))
    tiles["compiling"] = duration(run.compile_seconds)
    how = "compiled" if result.compiled else "interpreted"
    parts = [tag("p", f"{short(run.job)}, {how}", class_="note")]
    if not result.converged:
        why = f"was cut short: {result.cut_short}" if result.cut_short else "did not converge"
        parts.append(tag("p", f"The run {why}.", class_="alert"))
    return [*parts, markup.tiles_of(tiles)]


def _outcome(result: Reported, with_pictures: bool = True) -> Element:
    """The job's pictures, and its summary beside them."""
    row = tag("div", *map(painted, result.pictures() if with_pictures else ()), class_="row")
    summary = result.summary()
    single = [(name, x) for name, x in summary.items() if not isinstance(x, dict)]
    if single:
        row.append(figure("Summary", table((), single, "pairs"), kind="list"))
    for name, pairs in summary.items():
        if isinstance(pairs, dict) and 0 < len(pairs) <= _MOST_PAIRS:
            row.append(_few_pairs(name, pairs, result.input if with_pictures else None))
        elif isinstance(pairs, dict) and pairs:
            listing = table((), list(pairs.items())[:_MOST_ROWS], "pairs")
            row.append(tag("details", tag("summary", name.capitalize()), listing))
    return row


def _few_pairs(name: str, pairs: dict[object, object], data: object) -> Element:
    if name == "top vertices" and isinstance(data, Graph) and data.vertex_columns:
        found = columns.with_their_columns(name.capitalize(), pairs, handle_of(data))
        if found is not None:
            return found
    return figure(name.capitalize(), table((), pairs.items(), "pairs"), kind="list")


def painted(picture: object) -> Element:
    if type(picture) not in _PAINTERS:
        raise PregelError(f"pictures() must return pregelpy.pictures, not {type(picture).__name__}")
    return _PAINTERS[type(picture)](picture)


def _supersteps(stats: list[SuperstepStats]) -> list[Element]:
    steps, times, active, messages, sent = zip(*(step[:5] for step in stats), strict=True)
    row = tag(
        "div",
        charts.by_superstep("Time", steps, times, duration),
        charts.by_superstep("Active vertices", steps, active),
        charts.by_superstep("Messages", steps, messages),
        charts.by_superstep("Bytes between workers", steps, sent) if any(sent) else None,
        class_="row",
    )
    rows = (
        (step.superstep, duration(step.time), *(f"{count:,}" for count in step[2:5]))
        for step in stats[:_MOST_ROWS]
    )
    which = f"The first {_MOST_ROWS:,} supersteps" if len(stats) > _MOST_ROWS else "Each superstep"
    listing = table(("superstep", "time", "active", "messages", "bytes"), rows)
    return [row, tag("details", tag("summary", which), tag("div", listing, class_="scroll"))]


def _workers(steps: Sequence[Step]) -> list[Element]:
    """A run that recovered may have gone on with another number of workers."""
    count = max(len(step.work) for step in steps)
    totals = [[0.0] * 5 for _ in range(count)]
    for step in steps:
        for total, work in zip(totals, step.work, strict=False):
            for at, amount in enumerate((*work, max(0.0, step.seconds - work[3]))):
                total[at] += amount
    all_busy = sum(total[3] for total in totals) or 1.0
    rows = []
    for worker, (active, messages, sent, busy, waiting) in enumerate(totals):
        bar = tag(
            "span", tag("span", style=f"width: {busy / (busy + waiting or 1):.1%}"), class_="share"
        )
        counts = (f"{amount:,.0f}" for amount in (active, messages, sent))
        rows.append(
            (worker, f"{busy / all_busy:.0%}", duration(busy), duration(waiting), bar, *counts)
        )
    header = ("worker", "share", "busy", "waiting", "", "active", "messages", "bytes sent")
    note = "Blue is a worker's time at work; orange, its wait for the others and for the master."
    return [tag("div", table(header, rows), class_="scroll"), tag("p", note, class_="note")]


def _aggregators(result: Reported, stats: list[SuperstepStats]) -> Element:
    row, steps = tag("div", class_="row"), [step.superstep for step in stats]
    for name in result.aggregators:
        values = [step.aggregators.get(name) for step in stats]
        if sum(map(is_finite, values)) > 1:
            row.append(charts.by_superstep(name, steps, values))
    row.append(figure("At the end", table((), result.aggregators.items(), "pairs"), kind="list"))
    return row
