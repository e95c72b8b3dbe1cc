"""Algorithms from the literature, in natural Python, compile and pass their own checks."""

import importlib
from pathlib import Path

import pytest

import pregelpy as pp

NAMES = sorted(file.stem for file in Path(__file__).with_name("literature").glob("*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("partitions", [1, 3])
@pytest.mark.parametrize("name", NAMES)
def test_an_algorithm_compiles_and_passes_its_check(name, partitions):
    algorithm = importlib.import_module(f"tests.examples.literature.{name}")
    engine = pp.Local(threads=1, partitions=partitions)
    algorithm.check(1, pp.run(*algorithm.case(1), engine, compile=True).to_dict())
