"""Results as text, JSON and DOT. Nothing here evaluates or solves."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["cuts", "debugging", "objects", "text", "why_not"]

if TYPE_CHECKING:
    from whydl.render import cuts, debugging, objects, text, why_not
else:

    def __getattr__(name: str) -> object:
        """A module is imported on first use, so that a command loads only its own pages."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")
