"""Running a generated program on both paths."""

import dataclasses
import re
from collections import Counter, deque
from typing import NamedTuple

import numpy as np
from hypothesis import HealthCheck, Phase, given, note, seed, settings
from hypothesis import strategies as st

import pregelpy as pp
from tests.batches import batching
from tests.graphs import Sample, edges_of, local_engines, samples
from tests.vertex.generator.columns import graph_with_columns
from tests.vertex.generator.programs import SECTIONS

# Where Python goes on with a number that compiled code cannot hold, or needs Unicode's tables, the
# run starts again interpreted. Any other reason means that compiled code saw an error where Python
# sees none.
_BAILOUT = re.compile(
    "compiled code would differ from Python, since (an int overflowed|an int has a negative power"
    "|a float does not fit in an int|a large int |a uint64 is compared|a float32 is compared|.*NaN"
    "|cases and classes of characters)"
)
# Batches need the master to be compiled too.
_ONE_BATCHED_IN = 3


class Case(NamedTuple):
    sample: Sample
    has_nulls: bool
    engine: pp.Local
    parameters: dict[str, object]


def cases(program):
    parameters = {f"{type_.name}_parameter": type_.values for type_ in program.types}
    parameters["skipped"] = st.just(0) | st.integers(0, (1 << SECTIONS) - 1)
    parameters["supersteps"] = st.integers(2, 4)
    graphs = samples(min_vertices=1, strings=False)
    return st.builds(
        Case,
        graphs,
        st.just(program.seed % 2 == 0),
        local_engines,
        st.fixed_dictionaries(parameters),
    )


def is_bailout(outcome):
    return isinstance(outcome, str) and bool(_BAILOUT.search(outcome))


def outcome(cls, case, compile):
    """All that a run yields, or the text of its error."""
    graph = graph_with_columns(case.sample, case.has_nulls)
    try:
        result = pp.run(cls(**case.parameters), graph, case.engine, compile=compile)
    except pp.ParameterError:
        raise
    except pp.PregelError as error:
        return str(error)
    assert result.compiled == compile
    return {
        "steps": [(x.active, x.messages, _aggregators(x.aggregators)) for x in result.stats],
        "values": _values(result),
        "edges": _changed_edges(result),
    }


def _aggregators(totals):
    """A sum of lists, texts or counters has no defined order."""
    return {
        name: Counter(total) if name == "unordered" else _comparable(total)
        for name, total in totals.items()
    }


def _values(result):
    try:
        return {id: _comparable(value) for id, value in result.to_dict().items()}
    except pp.PregelError as error:  # the program's type of value is None
        return str(error)


def _changed_edges(result):
    try:
        return edges_of(result.graph)
    except pp.PregelError:  # the program has no code that changes the graph
        return None


def _comparable(value):
    """NaN equals itself here. Zeros lose their sign, which Min and Max take from the first."""
    if isinstance(value, dict):
        return type(value).__name__, [_comparable(pair) for pair in value.items()]
    if isinstance(value, set | frozenset):
        return type(value).__name__, [_comparable(item) for item in sorted(value)]
    if dataclasses.is_dataclass(value):
        return type(value).__name__, _comparable(vars(value))
    if isinstance(value, tuple | list | deque | np.ndarray):
        return type(value).__name__, [_comparable(item) for item in value]
    if isinstance(value, np.datetime64):
        return repr(value)
    return type(value).__name__, "nan" if value != value else value


def _difference(compiled, interpreted):
    if isinstance(compiled, dict) and isinstance(interpreted, dict):
        part = next(name for name in compiled if compiled[name] != interpreted[name])
        compiled, interpreted = compiled[part], interpreted[part]
    return f"\ncompiled:    {compiled}\ninterpreted: {interpreted}"


def compare(program, runs, announce=lambda case: None):
    """Assert that the paths agree on `runs` inputs. Returns how many ended in which way."""
    cls, endings = program.load(), Counter()

    @seed(program.seed)
    @settings(
        max_examples=runs,
        database=None,
        deadline=None,
        report_multiple_bugs=False,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases(program))
    def agree(case):
        announce(case)
        note(f"{program}:\n{program.source}")
        with batching(program.seed % _ONE_BATCHED_IN == 0):
            compiled = outcome(cls, case, compile=True)
        if is_bailout(compiled):
            endings["bailout"] += 1
            return
        interpreted = outcome(cls, case, compile=False)
        assert compiled == interpreted, _difference(compiled, interpreted)
        endings["error" if isinstance(compiled, str) else "result"] += 1

    agree()
    return endings
