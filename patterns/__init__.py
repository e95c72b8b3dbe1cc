"""Patterns: programs in which you fill in a few hooks."""

from typing import TYPE_CHECKING

from pregelpy.lazy import lazy_exports

if TYPE_CHECKING:
    from .decrease import DecreasePattern as DecreasePattern
    from .decrease import Member as Member
    from .decrease import Rest as Rest
    from .gather import GatherPattern as GatherPattern
    from .phases import PhasePattern as PhasePattern
    from .search import SearchPattern as SearchPattern
    from .tracing import TracingPattern as TracingPattern
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
