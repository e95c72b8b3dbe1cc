"""Where a command prints: results to standard output, all else to standard error."""

import contextlib
import logging
import re
import sys
from collections.abc import Iterator

from pregelpy.base.errors import ParameterError

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that data cannot control the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def print_message(kind: str, message: object) -> None:
    print(f"{kind}: {printable(str(message))}", file=sys.stderr)


class _Notes(logging.Handler):
    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.lines: list[str] = []
        self._verbose = verbose

    def emit(self, record: logging.LogRecord) -> None:
        if record.name == "pregelpy.io" and record.levelno == logging.INFO:
            self.lines.append(record.getMessage())
        if self._verbose or record.levelno >= logging.WARNING:
            print_message(record.levelname.lower(), record.getMessage())


@contextlib.contextmanager
def collecting_notes(verbose: bool) -> Iterator[list[str]]:
    """Collect the readers' notes on how they read a file, for the summary."""
    logger, notes = logging.getLogger("pregelpy"), _Notes(verbose)
    level = logger.level
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    logger.addHandler(notes)
    try:
        yield notes.lines
    finally:
        logger.removeHandler(notes)
        logger.setLevel(level)


def printing_to_stderr(wanted: bool) -> contextlib.AbstractContextManager[object]:
    """Keeps what is printed, by a user's job too, out of a stream that a script will parse."""
    return contextlib.redirect_stdout(sys.stderr) if wanted else contextlib.nullcontext()


def destination(output: str, *inputs: str | None) -> str:
    """The path to write to, which is none of the `inputs`. A dash is standard output."""
    from pregelpy.io.output.overlap import input_under

    for path in filter(None, inputs if output != "-" else ()):
        if lost := input_under(output, path):
            raise ParameterError(f"{lost} is the input too, and would be lost: name another output")
    return "/dev/stdout" if output == "-" else output
