"""Each clause's last lowering, kept for as long as nothing that it depends on changes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.program.check.variable_slips import singletons
from whydl.program.ir.visit import mover
from whydl.program.lower.clause import Lowered, lower_clause
from whydl.program.resolve.components import Scope
from whydl.program.resolve.declared_types import Types
from whydl.program.resolve.definitions import Columns, Definitions
from whydl.syntax import tree
from whydl.syntax.source import Source
from whydl.syntax.tree import Statement


class _Kept(NamedTuple):
    """A lowering, with what the clause's names stood for and where its text was."""

    relations: list[Columns | None]
    layout: Hashable
    line: int
    scope: Scope
    lowered: Lowered


class KnownClause:
    """A clause's atoms, the distinct names of their relations, and a lowering for each scope."""

    __slots__ = ("_kept", "_words", "atoms", "names", "node", "slips")

    def __init__(self, node: tree.Clause) -> None:
        self.node = node
        parts = tree.walk(node)
        self.atoms = tuple([part for part in parts if type(part) is tree.AtomSyntax])
        self.names = tuple({atom.name.text: None for atom in self.atoms})
        self.slips = tuple(singletons(node, parts))
        self._kept: dict[str, _Kept] = {}
        self._words: set[str] | None = None

    def lowered(
        self,
        statement: Statement,
        scope: Scope,
        relations: list[Columns | None],
        definitions: Definitions,
        source: Source,
    ) -> Lowered:
        """`relations` has what each of `names` stands for."""
        base = statement.base
        line, layout = source.layout(base + self.node.start, base + self.node.end)
        layout = layout, statement.doc
        kept = self._kept.get(scope.key)
        if kept is None or kept.relations != relations or kept.layout != layout:
            by_name = dict(zip(self.names, relations, strict=True))
            lowered = lower_clause(statement, scope, by_name, definitions, source)
        elif line == kept.line:
            return kept.lowered
        else:
            rules = tuple(map(mover(line - kept.line), kept.lowered.rules))
            lowered = Lowered(rules, *kept.lowered[1:])
        self._kept[scope.key] = _Kept(relations, layout, line, scope, lowered)
        return lowered

    def forget(self, changed: set[str]) -> None:
        """Drop each lowering that the definitions of these words may have a part in."""
        if self._words is None:
            self._words = set(_defined_names(self.node))
        for key, (relations, _, _, scope, lowered) in list(self._kept.items()):
            names = [scope.arguments.get(name, name) for name in self._words]
            names += [type_.name for each in relations if each for type_ in each.types]
            # Any change of names can alter a hint, or repair a clause that gave no rules.
            is_sound = lowered.rules and not lowered.faults
            if not is_sound or not changed.isdisjoint(map(_last_word, names)):
                del self._kept[key]


def _defined_names(clause: tree.Clause) -> Iterator[str]:
    """The names in a clause that are looked up in `Definitions`."""
    yield from (head.name.text for head in clause.heads)
    for part in tree.walk(clause):
        if type(part) is tree.Cast:
            yield part.type.text
        elif type(part) is tree.UserCall:
            yield part.name.text
        elif type(part) is tree.RecordSyntax and part.branch:
            yield part.branch.text
        elif type(part) is tree.Symbol and part.bare and part.value:
            yield part.value


def _last_word(name: str) -> str:
    """What a qualified name shares with each way to write it."""
    return name.rpartition(".")[2]


def changed_words(old: Definitions, new: Definitions) -> set[str] | None:
    """The last word of each name whose meaning differs. None if the definitions are the same."""
    before, after = _meanings(old), _meanings(new)
    if before == after and old.quiet == new.quiet:
        return None
    users = defaultdict(list)
    for definitions in (old, new):
        for user, used in _uses(definitions):
            users[used].append(user)
    names = [key[1] for key in before.keys() | after.keys() if before.get(key) != after.get(key)]
    return set(map(_last_word, reachable(names, users.__getitem__)))


def _meanings(definitions: Definitions) -> dict[tuple[int, str], object]:
    types = definitions.types or Types({}, {})
    tables: list[Mapping[str, object]] = [
        *(types.by_name, types.layouts, types.branches, types.bases, types.members),
        *(definitions.constants, definitions.functors, dict.fromkeys(definitions.inline)),
    ]
    # In a list, since a value may be None.
    return {(n, name): [value] for n, table in enumerate(tables) for name, value in table.items()}


def _uses(definitions: Definitions) -> Iterator[tuple[str, str]]:
    """Each type, branch or functor, with each type that its meaning rests on."""
    if (types := definitions.types) is None:
        return
    yield from ((name, type_.name) for name, type_ in types.by_name.items())
    yield from types.branches.items()
    yield from types.bases.items()
    yield from ((name, member) for name, members in types.members.items() for member in members)
    for name, layout in types.layouts.items():
        yield from ((name, field.name) for fields in layout.values() for field in fields)
    for name, functor in definitions.functors.items():
        if functor is not None:
            yield from ((name, type_.name) for type_ in (*functor.parameters, functor.result))
