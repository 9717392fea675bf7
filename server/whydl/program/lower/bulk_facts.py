"""Read runs of simple ground facts in bulk, with no syntax tree."""

from collections.abc import Callable, Iterator

from whydl.base.values import Kind
from whydl.program.ir.core import Atom, Constant, Term
from whydl.program.resolve.constants import literal_value
from whydl.program.resolve.definitions import HasColumns
from whydl.syntax import tree
from whydl.syntax.lexer import unquote
from whydl.syntax.source import Source
from whydl.syntax.statements import fact_patterns
from whydl.syntax.tree import Statement

# Past this many, distinct values cost more to remember than sharing them saves.
_MOST_SHARED = 100_000


class _Constants(dict[str, Term]):
    """The constants of one kind by their text, each made once. Bad text raises `ValueError`."""

    def __init__(self, kind: Kind, named: Callable[[str, str], int | str]) -> None:
        self.kind = kind
        self.named = named

    def __missing__(self, text: str) -> Term:
        kind = self.kind
        value: int | float | str
        if kind == "record" or (kind != "any" and (text[0] == '"') != (kind == "symbol")):
            raise ValueError(text)
        if text[0] == '"':
            value = unquote(text)
        elif len(text) < 18 and text.isdigit() and kind != "float":
            value = int(text)
        elif text == "not":
            raise ValueError(text)
        else:
            value = self.named(text, text) if text[0].isalpha() else literal_value(text, kind)
        constant = self[text] = tuple.__new__(Constant, (value, kind))
        return constant


class FactReader:
    """`named` gives the value of a bare symbol, or its second argument if that is no `#const`."""

    def __init__(self, source: Source, named: Callable[[str, str], int | str]) -> None:
        self.source = source
        self.named = named
        self._constants: dict[Kind, _Constants] = {}

    def read(
        self, run: Statement, resolve: Callable[[str], HasColumns | None], facts: list[Atom]
    ) -> Iterator[Statement]:
        """Add the run's facts to `facts`, but yield as a run of its own each that has a problem."""
        source, new, constant = self.source, tuple.__new__, dict.__getitem__
        fact, value = fact_patterns(source.dialect)
        found = list(fact.finditer(source.text, run.base, run.base + run.node.end))
        starts = [match.start(1) for match in found]
        spans = source.spans(starts, [match.end(2) + 1 for match in found])
        rows = map(value.findall, [match[2] for match in found])
        known: dict[str, tuple[str, list[_Constants]]] = {}
        for match, texts, span in zip(found, rows, spans, strict=True):
            if (written := match[1]) not in known:
                known[written] = self._columns(resolve(written))
            name, columns = known[written]
            try:
                if len(texts) != len(columns):
                    raise ValueError(written)
                facts.append(new(Atom, (name, tuple(map(constant, columns, texts)), span)))
            except ValueError:
                alone = tree.Plain("facts", (), 0, match.end() - match.start(1))
                yield Statement(alone, (), match.start(1))

    def _columns(self, relation: HasColumns | None) -> tuple[str, list[_Constants]]:
        if relation is None:
            return "", []
        for type_ in relation.types:
            if not 0 < len(self._constants.get(type_.kind, ())) < _MOST_SHARED:
                self._constants[type_.kind] = _Constants(type_.kind, self.named)
        return relation.name, [self._constants[type_.kind] for type_ in relation.types]
