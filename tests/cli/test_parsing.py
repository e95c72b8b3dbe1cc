from collections import Counter, deque

import pytest

import pregelpy as pp
from pregelpy.cli.jobs import build
from tests.model.values import Colour, Label, Point, Visit, exactly


def parsed(annotation, text):
    members = {"__annotations__": {"x": annotation}, "compute": lambda *_: None}
    return build(type("Job", (pp.VertexProgram,), members), [f"x={text}"]).x


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        (Colour, "GREEN", Colour.GREEN),
        (Colour | None, "green", Colour.GREEN),
        (set[Colour], "r", {Colour.RED}),
        (set[int], "[1, 2]", {1, 2}),
        (deque[int], "1,2", deque([1, 2])),
        (tuple[str, float], "a,2", ("a", 2.0)),
        (dict[int, float], "1:2,3:4", {1: 2.0, 3: 4.0}),
        (dict[int, Label], '{"1": {"name": "a", "rank": 2}}', {1: Label("a", 2)}),
        (Counter[str], "a:2", Counter(a=2)),
        (Visit, '{"parents": [1]}', Visit(None, [1])),
        (list[Point], "[[true, 0.5]]", [Point(True, 0.5)]),
        (bytes, "12", b"12"),
    ],
)
def test_a_parameter_has_its_declared_type(annotation, text, value):
    assert exactly(parsed(annotation, text)) == exactly(value)


def test_values_for_each_vertex_have_their_declared_type():
    assert parsed(pp.PerVertex[set[int]], '{"a": [1]}').by_id == {"a": {1}}
    assert parsed(pp.PerVertex[Colour], "a:RED").by_id == {"a": Colour.RED}


def test_a_comma_inside_a_tuple_does_not_end_an_id():
    assert parsed(list[pp.VertexId], "(0,1),a,((b, 2),3)") == ["(0,1)", "a", "((b, 2),3)"]
    assert parsed(pp.PerVertex[float], "(0,1):2,(1,1):3").by_id == {"(0,1)": 2, "(1,1)": 3}
    assert parsed(list[pp.VertexId], "(a,b") == ["(a", "b"]
    assert parsed(list[str], "(a,b)") == ["(a", "b)"]


@pytest.mark.parametrize(
    ("annotation", "text", "advice"),
    [
        (Colour, "PINK", "choose one of RED, GREEN"),
        (Visit, '{"deep": 1}', "deep"),
        (Visit, "3", "with the fields depth, parents"),
        (dict[int, int], "1,2", "key:value"),
    ],
)
def test_bad_text_is_explained(annotation, text, advice):
    with pytest.raises(pp.ParameterError, match=f"^x: .* is not a valid .*{advice}"):
        parsed(annotation, text)
