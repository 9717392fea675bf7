"""What results have in common in Python: a page, a table, and an `in` that cannot mislead."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar, cast

from whydl.results.facts import Fact

if TYPE_CHECKING:
    from whydl.views import View

_Class = TypeVar("_Class", bound=type)
# A string that the textbook dialect may write bare, any other string, a hex number, or a space.
_TOKEN = r'"([a-z]\w*)"|("(?:[^"\\]|\\.)*")|\b(0x[0-9a-fA-F]+)|\s+'


class Look(NamedTuple):
    """How a model's pages show values, and the globs of the relations that they fold."""

    notation: Any = None
    hide: Sequence[str] = ()


class Shown:
    """`str()` gives the result's brief page, and a notebook shows that with folds."""

    __slots__ = ()
    # Internal: how the model that gave this result shows its values.
    look = Look()

    def _view(self) -> "View":
        # The one import against the order of the layers, made only when a user asks to see this.
        from whydl.views import View

        return View(self)

    def __str__(self) -> str:
        return self._view().text()

    def _repr_html_(self) -> str:
        return self._view().html()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


class Tabular(Shown):
    """A result that is also a table, with named and typed columns."""

    __slots__ = ()

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`. It needs `whydl[arrow]`."""
        return self._view().table("pyarrow")

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`. It needs `whydl[pandas]`."""
        return self._view().table("pandas")

    def to_polars(self) -> Any:
        """A `polars.DataFrame`. It needs `whydl[polars]`."""
        return self._view().table("polars")

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)


class Verdict(Shown):
    """A result that is a named tuple."""

    def __contains__(self, item: object) -> NoReturn:
        raise TypeError(f"a {type(self).__name__} is no list of facts; look in one of its fields")

    def __getstate__(self) -> None:
        """A pickle or a copy leaves the model behind."""


def verdict(fields: _Class) -> _Class:
    """Make a named tuple a `Verdict`, since it can have no base class of its own."""
    own = {"__module__": fields.__module__, "__doc__": fields.__doc__}
    return cast(_Class, type(fields.__name__, (Verdict, fields), own))


class Facts(tuple[Fact, ...]):
    """Facts, among which `in` finds a text however it is spaced, or a tuple of values."""

    __slots__ = ()

    def __contains__(self, item: object) -> bool:
        return super().__contains__(item) if isinstance(item, Fact) else is_among(item, self)


def is_among(item: object, facts: Iterable[Fact]) -> bool:
    if isinstance(item, str):
        return compact(item) in map(compact, facts)
    return any(fact.values == item for fact in facts)


def compact(text: object) -> object:
    """What the spellings of one fact have in common."""
    if not isinstance(text, str):
        return text
    bare = re.sub(_TOKEN, lambda t: str(int(t[3], 16)) if t[3] else t[1] or t[2] or "", text)
    return bare.removesuffix(".")
