"""Plain values skip Typer's checks, and must come out as if they had not."""

import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from pregelpy.cli.main import app
from pregelpy.cli.quick import with_only

RUN = typer.main.get_command(with_only("run", app)).commands["run"]
TEXTS = st.text("0123456789 -+_.eé\n\udc80٣", max_size=21)


def outcome(process, *arguments):
    try:
        return repr(process(*arguments))
    except typer.BadParameter as error:
        return str(error)


@pytest.mark.parametrize("name", ["job", "output", "threads", "seed", "param", "compile"])
@given(value=TEXTS | st.integers(0).map(str) | st.booleans() | st.lists(TEXTS, max_size=2))
def test_a_value_is_taken_or_refused_as_typer_would(name, value):
    context = typer.Context(RUN)
    (parameter,) = (x for x in RUN.get_params(context) if x.name == name)
    expected = outcome(type(parameter).process_value, parameter, context, value)
    assert outcome(parameter.process_value, context, value) == expected
