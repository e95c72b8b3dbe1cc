"""To and from the datasets of Ray Data."""

import functools
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from pregelpy.api.frames import library
from pregelpy.api.handle import GraphHandle, load
from pregelpy.base.errors import ParameterError
from pregelpy.engine.local import DRIVER
from pregelpy.engine.team import Engine, team_of
from pregelpy.io.formats import Part
from pregelpy.io.options import ReadOptions
from pregelpy.io.tables import columnar
from pregelpy.io.tables.columnar import SAMPLE_ROWS, Plan
from pregelpy.storage.edge_table import EdgeTable


def from_ray(
    dataset: Any, options: ReadOptions, multigraph: bool, engine: Engine | None
) -> GraphHandle:
    if not hasattr(dataset, "to_arrow_refs"):
        raise ParameterError(f"expected a Ray Dataset, not {type(dataset).__name__}")
    team = DRIVER if engine is None else team_of(engine)
    dataset = dataset.materialize()
    shares: list[list[Part]] = [[] for _ in range(team.size)]
    if dataset.count():
        first = dataset.take_batch(SAMPLE_ROWS, batch_format="pyarrow")
        plan = columnar.plan_from(first, "a block of the dataset", options.checked())
        names = [first.column_names[at] for at in plan.wanted]
        for number, block in enumerate(dataset.to_arrow_refs()):
            part = functools.partial(_read_block, block, names, plan, options)
            shares[number % team.size].append(part)
    return load(team, shares, options.directed, multigraph)


def _read_block(block: object, names: list[str], plan: Plan, options: ReadOptions) -> EdgeTable:
    table = library("ray").get(block)
    return columnar.edges_of([table.select(names).columns] if len(table) else [], plan, options)


def to_ray(tables: Iterable[pa.Table]) -> Any:
    data = library("ray.data", "ray[data]")
    return data.from_arrow_refs([library("ray").put(table) for table in tables])
