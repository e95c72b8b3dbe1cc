"""A second run loads machine code, or the reasons why there is none, without importing Numba."""

import errno
import json
import pickle
import subprocess
import sys

import numba
import pytest

import pregelpy as pp
from pregelpy.base import machine_code
from pregelpy.model import reducers
from pregelpy.vertex.compiler import build, compiling, folds
from tests.graphs import graph_of

HEAD = """
import json, math, sys, warnings
import numpy as np
import pregelpy as pp

def outcome(program, **options):
    graph = pp.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = pp.run(program, graph, pp.Local(threads=4, partitions=2), **options).to_dict()
        except pp.PregelError as error:
            found = error
    return [str(found), *(str(warning.message) for warning in caught)]

def report(*outcomes):
    print(json.dumps([outcomes, "numba" in sys.modules]))
"""
CONTAINERS = """
class Counts(pp.VertexProgram[dict[int, float], list[int]]):
    missing: int = 0
    def compute(self, v, messages):
        if v.superstep == 0:
            v.value = {v.id: math.exp(v.id)}
            v.send_to_neighbors([v.id] * 2)
        for ids in messages:
            v.value[ids[0]] = v.value[v.id + self.missing] * len(ids)
        v.vote_to_halt()

class Overflows(pp.VertexProgram[int, None]):
    total = pp.Sum(int)
    def compute(self, v, messages):
        self.total.add(2**62)
        self.total.add(2**62)
        v.vote_to_halt()

programs = Counts(), Counts(missing=9), Overflows()
report(*(outcome(x, compile=sys.argv[1] == "compiled") for x in programs))
"""
ALLOCATES = """
class Sorts(pp.VertexProgram[float, None]):
    def compute(self, v, messages):
        v.value = np.cumsum(np.arange(v.id + 2.0))[-1]
        v.vote_to_halt()

report(outcome(Sorts(), compile=True))
"""
REFUSED = """
class Dumps(pp.VertexProgram[int, None]):
    def compute(self, v, messages):
        v.value = len(json.dumps(v.id))  # a remark
        v.vote_to_halt()

report(outcome(Dumps()))
"""
TEACHES = """
import numba.extending
numba.extending.overload(json.dumps)(lambda obj: lambda obj: np.zeros(1))
"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PREGELPY_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(build, "_compiled", {})
    return tmp_path / "cache"


@pytest.fixture
def script(tmp_path, cache):
    """Runs a text in a new process. Returns the outcomes, and whether it imported Numba."""

    def run(text, *arguments):
        (tmp_path / "job.py").write_text(HEAD + text)
        command = [sys.executable, str(tmp_path / "job.py"), *arguments]
        return tuple(json.loads(subprocess.check_output(command)))

    return run


def test_the_warm_command_imports_no_large_library_that_it_can_do_without(tmp_path):
    (tmp_path / "edges.txt").write_text("0 1\n1 2\n2 0\n2 3\n")
    command = [sys.executable, "-X", "importtime", "-m", "pregelpy", "run", "pagerank", "edges.txt"]
    for _ in range(2):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "supersteps, compiled" in done.stdout + done.stderr and "0.307854" in done.stdout
    assert "numpy" in imported and not imported & {"numba", "pandas", "pydantic", "pyarrow.compute"}


def test_containers_and_errors_are_as_in_the_interpreter(script):
    cold, _ = script(CONTAINERS, "compiled")
    assert script(CONTAINERS, "compiled") == (cold, False)
    assert cold[:2] == script(CONTAINERS, "interpreted")[0][:2]
    assert "KeyError" in cold[1][0] and "OverflowError" in cold[2][0]


def test_code_that_needs_numbas_runtime_is_loaded_by_numba(script, cache):
    expected = ([["{0: 1.0, 1: 3.0, 2: 6.0, 3: 10.0}"]], True)
    assert script(ALLOCATES) == expected
    written = {path: path.stat().st_ino for path in cache.iterdir()}
    assert script(ALLOCATES) == expected
    assert {path: path.stat().st_ino for path in cache.iterdir()} == written != {}


def test_a_refusal_is_remembered_until_anything_that_it_says_would_change(script):
    first, _ = script(REFUSED)
    assert "json.dumps(v.id))  # a remark" in first[0][1]
    assert script(REFUSED) == (first, False)
    reworded, has_numba = script(REFUSED.replace("a remark", "another"))
    assert reworded[0][1] == first[0][1].replace("a remark", "another") and not has_numba
    line = (HEAD + REFUSED).partition("json.dumps(v.id)")[0].count("\n") + 1
    assert f"line {line}:" in first[0][1]
    assert f"line {line + 1}:" in script("\n" + REFUSED)[0][0][1]
    taught = REFUSED.replace("report(", TEACHES + "report(")
    assert script(taught)[0] == [first[0][:1]]


class Stores(pp.VertexProgram[int, None]):
    def compute(self, v, messages):
        v.value = v.id + 17
        v.vote_to_halt()


def run_stores():
    return pp.run(Stores(), graph_of("0>1"), compile=True).to_dict()


@pytest.mark.parametrize(
    "accident",
    [MemoryError(), KeyboardInterrupt(), OSError(errno.ENOSPC, "full"), RecursionError()],
)
def test_an_accident_is_not_remembered(cache, monkeypatch, accident):
    def fail(*_):
        raise accident

    monkeypatch.setattr(compiling._KernelCompiler, "compile_extra", fail)
    with pytest.raises((pp.PregelError, type(accident))):
        run_stores()
    assert list(cache.iterdir()) == []


def test_code_for_another_processor_or_with_a_flipped_bit_is_not_run(cache, monkeypatch):
    compiled, compile_kernel = [], compiling.compile_kernel
    monkeypatch.setattr(
        compiling, "compile_kernel", lambda *x: compiled.append(x) or compile_kernel(*x)
    )

    def compiles():
        build._compiled.clear()
        compiled.clear()
        assert run_stores() == {0: 17, 1: 18}
        return bool(compiled)

    assert compiles() and not compiles()
    (entry,) = cache.iterdir()
    content = bytearray(entry.read_bytes())
    content[len(content) // 2] ^= 1
    entry.write_bytes(content)
    assert compiles() and not compiles()
    triple, name, features = machine_code.processor()
    monkeypatch.setattr(machine_code, "processor", lambda: (triple, name, features[1:]))
    monkeypatch.setattr(machine_code, "toolchain", machine_code.toolchain.__wrapped__)
    assert compiles()


def test_code_that_calls_a_missing_function_is_not_loaded(cache):
    assert run_stores()
    (entry,) = cache.iterdir()
    content, function, _ = pickle.loads(entry.read_bytes()[32:])
    assert machine_code.load(machine_code.ObjectCode(content, function))
    lacking = content.replace(b"PyEval_SaveThread", b"PyEval_LoseThread")
    assert machine_code.load(machine_code.ObjectCode(lacking, function)) is None


def test_loaded_code_runs_without_the_gil_and_raises_what_it_was_compiled_to():
    holds_gil = numba.types.ExternalFunction("PyGILState_Check", numba.int32())

    @numba.njit(no_cfunc_wrapper=True, pipeline_class=compiling._KernelCompiler)
    def probe(address):
        if address < 0:
            raise KeyError("negative", 3)
        return address + holds_gil()

    probe.compile((numba.int64,))
    call = machine_code.load(probe.overloads[numba.int64,].library.object_code()).call
    assert call(2**62) == 2**62
    with pytest.raises(KeyError, match="'negative', 3"):
        call(-1)
    with pytest.raises(TypeError):
        call("text")


def test_the_reducers_that_programs_share_kernels_for_are_those_with_a_fold():
    classes = [x for x in vars(reducers).values() if isinstance(x, type)]
    shared = {x for x in classes if issubclass(x, reducers.Reducer) and build._is_built_in(x)}
    assert shared == set(folds.BUILT_IN_FOLDS)
