"""Turning an exception in a user's hook into an error that points at their line."""

import linecache
import traceback
from pathlib import Path
from types import CodeType

from pregelpy.base.errors import PregelError, Reason

_PACKAGE = str(Path(__file__).parent.parent)
_SHIPPED_PROGRAMS = tuple(str(Path(_PACKAGE, folder)) for folder in ("algorithms", "patterns"))


def is_users_file(file: str) -> bool:
    library = file.startswith(_PACKAGE) or "site-packages" in file or "/lib/python3" in file
    return not library and not file.startswith("<frozen")


def source_line(file: str, line: int | None, text: str | None) -> str:
    return f"{file}, line {line}" + (f": {text.strip()}" if text else "")


def reason_at(code: CodeType, offset: int, problem: str, advice: str = "") -> Reason:
    """With the line of the instruction at `offset`, or of the next that has one."""
    lines = (line for _, end, line in code.co_lines() if end > offset and line)
    file, line = code.co_filename, next(lines, code.co_firstlineno)
    return Reason(file, line, linecache.getline(file, line).strip(), problem, advice)


def _is_generated(frame: traceback.FrameSummary) -> bool:
    """The methods that `dataclass` and `NamedTuple` write have no lines to show."""
    return frame.filename == "<string>" and frame.name.startswith("__")


def user_error(error: BaseException, where: str) -> PregelError:
    """`where` says who was running; the deepest frame of the user's own code says the line."""
    frames = [x for x in traceback.extract_tb(error.__traceback__) if not _is_generated(x)]
    outside = [frame for frame in frames if not frame.filename.startswith(_PACKAGE)]
    shipped = [frame for frame in frames if frame.filename.startswith(_SHIPPED_PROGRAMS)]
    candidates = [frame for frame in frames if is_users_file(frame.filename)] or shipped or outside
    cause = str(error) if isinstance(error, PregelError) else f"{type(error).__name__}: {error}"
    text = f"{where}: {cause}"
    if candidates:
        last = candidates[-1]
        text += f"\n  at {source_line(last.filename, last.lineno, last.line)}"
    return PregelError(text)
