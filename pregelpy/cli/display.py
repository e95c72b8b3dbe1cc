"""What the terminal shows: progress on standard error, and the summary on standard output."""

import enum
import json
import math
import sys
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.handle import GraphHandle
from pregelpy.api.result import Result, record_of
from pregelpy.base.classes import is_plain_dataclass
from pregelpy.cli.streams import printable
from pregelpy.io.output.for_json import fields_of
from pregelpy.storage.column_types import type_name
from pregelpy.storage.id_types import as_text

_REFRESH_SECONDS = 0.1
_SHOWN_ITEMS = 40
_SHOWN_NOTES = 3

#: What `--json` prints, and what the text is made from. It holds the user's own values too.
JsonObject = dict[str, Any]


class Progress:
    """A spinner with a line of text, if standard error is a terminal."""

    def __init__(self, text: str) -> None:
        self._status = None
        self._shown = 0.0
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            self._status = Console(stderr=True, markup=False).status(Text(printable(text)))

    def __enter__(self) -> "Progress":
        if self._status:
            self._status.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._status:
            self._status.stop()

    def show(self, text: str) -> None:
        if self._status:
            from rich.text import Text

            self._status.update(Text(printable(text)))

    def superstep(self, superstep: int, active: int, messages: int, status: str) -> None:
        if self._status and (now := time.monotonic()) > self._shown + _REFRESH_SECONDS:
            self._shown = now
            counts = f"{active:,} active, {messages:,} messages"
            self.show(f"superstep {superstep:,}: {status or counts}")


def facts_of(data: object) -> JsonObject:
    if not isinstance(data, Graph):
        return {"description": repr(data)}
    info = handle_of(data).info
    return {
        "vertices": data.num_vertices,
        "edges": data.num_edges,
        "directed": data.directed,
        "weighted": data.weighted,
        "ids": info.id_type.plural if info.id_type else "integers",
        "merged_edges": info.merged,
        **column_types_of(handle_of(data)),
    }


def column_types_of(graph: GraphHandle) -> dict[str, dict[str, str]]:
    both = {"edge_columns": graph.info.edge_types, "vertex_columns": graph.info.vertex_types}
    return {key: {name: type_name(x) for name, x in types.items()} for key, types in both.items()}


def column_lines(facts: JsonObject) -> list[str]:
    both = {owner: facts.get(f"{owner}_columns") for owner in ("edge", "vertex")}
    return [x for owner, types in both.items() if types for x in _pairs(f"{owner} columns", types)]


def describe_input(path: str, facts: JsonObject) -> str:
    if "description" in facts:
        return printable(f"{path}: {facts['description']}")
    traits = ["directed" if facts["directed"] else "undirected"]
    traits += ["weighted"] * facts["weighted"] + ["string ids"] * (facts["ids"] == "strings")
    if facts["merged_edges"]:
        traits.append(f"{facts['merged_edges']:,} repeated edges merged")
    counts = f"{facts['vertices']:,} vertices, {facts['edges']:,} edges"
    path = "standard input" if path == "-" else path
    return printable(f"{path}: {counts}, {', '.join(traits)}")


def report_of(job: object, result: Result, load_seconds: float, output: str | None) -> JsonObject:
    compile_seconds = record_of(result).compile_seconds
    return {
        "job": type(job).__name__,
        "input": facts_of(result.input),
        "supersteps": result.supersteps,
        "compiled": result.compiled,
        "converged": result.converged,
        "cut_short": result.cut_short,
        "seconds": {
            "load": load_seconds,
            "compile": compile_seconds,
            "run": max(0.0, record_of(result).seconds - compile_seconds),
        },
        "result": result.summary(),
        "output": output,
    }


def print_report(path: str, report: JsonObject) -> None:
    notes = [f"{report['supersteps']:,} superstep" + "s" * (report["supersteps"] != 1)]
    notes.append("compiled" if report["compiled"] else "interpreted")
    if not report["converged"]:
        notes.append(
            f"cut short: {report['cut_short']}" if report["cut_short"] else "not converged"
        )
    lines = [
        describe_input(path, report["input"]),
        *first_notes(report["notes"]),
        *map(_stage_line, report.get("stages", ())),
        f"{report['job']}: {', '.join(notes)}",
        ", ".join(f"{name} {seconds:.2f} s" for name, seconds in report["seconds"].items()),
    ]
    for name, value in report["result"].items():
        if isinstance(value, dict):
            lines += _pairs(name, value)
        else:
            lines.append(f"{name}: {_short(value)}")
    print_lines(lines + [f"wrote {report[key]}" for key in ("output", "report") if report[key]])


def _pairs(title: str, pairs: Mapping[object, object]) -> list[str]:
    by_text = _by_text(pairs)
    width = max(map(len, by_text), default=0)
    return [f"{title}:", *(f"  {key:<{width}}  {_short(x)}" for key, x in by_text.items())]


def _by_text(pairs: Mapping[object, object]) -> dict[str, object]:
    """Ids of mixed types, such as 1 and "1", are spelt as in Python if they would look alike."""
    by_text = {as_text(key): value for key, value in pairs.items()}
    return by_text if len(by_text) == len(pairs) else {repr(k): x for k, x in pairs.items()}


def _stage_line(stage: JsonObject) -> str:
    size = "{vertices:,} vertices, {edges:,} edges" if "edges" in stage["input"] else "its input"
    took = f"{stage['supersteps']:,} supersteps, {sum(stage['seconds'].values()):.2f} s"
    return f"{stage['job']} on {size.format_map(stage['input'])}: {took}"


def first_notes(notes: list[str]) -> list[str]:
    """Only a few are shown, since a folder gives a note for each of its files."""
    return notes[:_SHOWN_NOTES] + ["..."] * (len(notes) > _SHOWN_NOTES)


def print_lines(lines: list[str]) -> None:
    print("\n".join(printable(line).replace("\n", "\\n") for line in lines))


def _short(value: object) -> str:
    if isinstance(value, list):
        more = ", ..." * (len(value) > _SHOWN_ITEMS)
        return ", ".join(map(_short, value[:_SHOWN_ITEMS])) + more
    return f"{value:.6g}" if isinstance(value, float) else as_text(value)[:200]


def print_json(report: Mapping[str, object]) -> None:
    print(json.dumps(_plain(report), default=as_text))


def _plain(value: object) -> object:
    """JSON has no infinity or NaN: they become null."""
    if isinstance(value, np.datetime64) and isinstance(value.item(), int):
        return str(value)  # Python's own times have no nanoseconds.
    value = value.tolist() if hasattr(value, "tolist") else value
    value = value._asdict() if hasattr(value, "_asdict") else value
    value = fields_of(value) if is_plain_dataclass(type(value)) else value
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in _by_text(value).items()}
    if isinstance(value, list | tuple | set | frozenset | deque):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
