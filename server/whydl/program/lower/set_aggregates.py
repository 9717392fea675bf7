"""The textbook dialect's aggregates, which range over a set of tuples as clingo's do."""

from collections.abc import Iterable

from whydl.syntax import tree


class SetScopes:
    """A variable that a rule has outside its aggregates is given to them. Any other is local."""

    def __init__(self, parts: Iterable[tree.Part]) -> None:
        parts = list(parts)
        self._shared = set(_names(parts, into_aggregates=False))
        self._written = set(_names(parts, into_aggregates=True))
        self._taken = set(self._shared)

    def names(self, aggregate: tree.AggregateSyntax) -> tuple[dict[str, str], list[str]]:
        """The unique name of each of the aggregate's variables, and those that it is given."""
        names = _names([aggregate], into_aggregates=True)
        outer = [name for name in names if name in self._shared]
        return {name: name if name in outer else self._fresh(name) for name in names}, outer

    def _fresh(self, name: str) -> str:
        unique = name
        while unique in self._taken or (unique != name and unique in self._written):
            unique += "'"
        self._taken.add(unique)
        return unique


def _names(parts: Iterable[tree.Part], into_aggregates: bool) -> list[str]:
    found = tree.walk(*parts, into_aggregates=into_aggregates)
    return [*{p.name: None for p in found if type(p) is tree.VariableSyntax and p.name != "_"}]
