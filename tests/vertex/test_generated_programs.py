"""Random programs give the same result or the same error, compiled and interpreted."""

from collections import Counter

from hypothesis import Phase, given, seed, settings

from tests.vertex.generator.constructs import CONSTRUCTS, READING_MESSAGES, REDUCERS
from tests.vertex.generator.programs import program, programs
from tests.vertex.generator.runs import compare
from tests.vertex.generator.types import TYPES

# Each takes seconds to compile, and a run takes milliseconds.
PROGRAMS, RUNS_OF_EACH = max(2, settings().max_examples // 5), 40


def test_compiled_and_interpreted_runs_agree():
    endings, used = Counter(), set()

    @seed(0)
    @settings(max_examples=PROGRAMS, phases=[Phase.generate])
    @given(programs)
    def agree(program):
        endings.update(compare(program, RUNS_OF_EACH))
        used.update(program.used)

    agree()
    assert endings["bailout"] <= 0.05 * endings.total(), endings
    assert endings["result"] >= 0.6 * endings.total(), endings
    assert len(used.intersection(CONSTRUCTS)) >= min(25 * PROGRAMS, 0.4 * len(CONSTRUCTS))


def test_the_programs_use_every_construct_every_reducer_and_each_type_in_each_role():
    many = [program(number) for number in range(400)]
    used = {construct for each in many for construct in each.used}
    assert set(CONSTRUCTS).union(*READING_MESSAGES.values()) - used == set()
    roles = {role for each in many for role in each.roles.items()}
    assert roles == {(role, name) for role in ("value", "memo", "message") for name in TYPES}
    source = "".join(each.source for each in many)
    for reducer in REDUCERS:
        start = reducer.source.partition("(")[0]
        assert f"aggregator_1 = {start}(" in source
        assert reducer.suffix or f"combiner = {start}(" in source
