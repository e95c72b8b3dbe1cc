"""Fixtures for all tests: the engines, and the real graphs that are kept outside the repo."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import pregelpy as pp
from tests.gpu.fixtures import gpu, host_gpu  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=set(Phase) - {Phase.explain},  # it traces every line, the compiler's too
    max_examples=int(os.environ.get("PREGELPY_EXAMPLES", 30)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Ray lowers its workers' priority, and tests that run beside them would starve them.
os.environ.setdefault("RAY_worker_niceness", "0")
# For the tests that start Ray themselves: under `uv run` it would install the project again.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
# A shell starts a background job with Ctrl-C ignored, and several tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

DATA = Path(os.environ.get("PREGELPY_DATA", Path(__file__).parents[2] / "shared" / "data"))


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip(f"the real graphs are not at {DATA}; set PREGELPY_DATA")
    return DATA


@pytest.fixture(params=[1, 2, 3, 8], ids=lambda count: f"{count}-partitions")
def engine(request):
    """With 8 partitions, a small graph leaves some empty."""
    return pp.Local(threads=2, partitions=request.param)


@pytest.fixture(scope="session")
def ray_engine():
    """Two workers, shared by all tests since Ray takes seconds to start. Killed ones come back."""
    with pp.Ray(workers=2) as cluster:
        yield cluster
