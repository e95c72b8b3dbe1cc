"""Timing a program of the GAP benchmark suite, whose binaries are in the folder GAP_DIR."""

import functools
import os
import re
import subprocess
import tempfile
from pathlib import Path

import pyarrow.csv

import pregelpy as pp


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


@functools.lru_cache(maxsize=1)
def _converted(folder: str, graph: pp.Graph) -> str:
    """The undirected graph in GAP's own format, which it loads at once."""
    text, binary = (".wel", ".wsg") if graph.weighted else (".el", ".sg")
    stem = str(Path(_scratch().name, "graph"))
    plain = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    pyarrow.csv.write_csv(graph.edges(), stem + text, plain)
    command = [str(Path(folder, "converter")), "-s", "-f", stem + text, "-b", stem + binary]
    subprocess.run(command + ["-w"] * graph.weighted, check=True, capture_output=True)
    return stem + binary


def gap_seconds(graph: pp.Graph, threads: int, program: str, *options: str) -> float | None:
    """The best of its trials. None without GAP_DIR."""
    if not (folder := os.environ.get("GAP_DIR")):
        return None
    command = [str(Path(folder, program)), "-f", _converted(folder, graph), *options]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    printed = subprocess.check_output(command, env=environment, text=True)
    return min(map(float, re.findall(r"Trial Time:\s+(\S+)", printed)))
