"""Which column and type each value belongs to, in a rule or in any Datalog text.

The text may be plain or as shown, so one scan serves both for showing and for reading back.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from whydl.base.graphs import reachable
from whydl.program.ir import core, visit

STRING = r'"(?:[^"\\]|\\.)*"'
# What may follow a prefix and its colon without quotes.
LOCAL_NAME = r"\w[\w-]*+(?:\.\w[\w-]*+)*+"
PREFIX = r"(?:[^\W\d][\w-]*+)?"
# Only a shorter record can have a name. Lists nest so deep that their texts would be quadratic.
_LONGEST_RECORD = 500
_WORD = r"[$@]?[\w?][\w?']*+(?:\.[^\W\d][\w?']*+)*+"
_TOKEN = re.compile(
    rf"(?P<value>{STRING}|'[^']*'|‹[^›]*›|{PREFIX}:(?:{STRING}|{LOCAL_NAME}(?!\s*\())"
    rf"|-?\d\w*(?:\.\d\w*)?|{_WORD}(?!\s*\())|(?P<call>{_WORD})\s*\(|\S"
)


class Place(NamedTuple):
    """Where a value stands. `keys` are the settings that apply there, the most specific first."""

    keys: tuple[str, ...]
    type: core.Type


NOWHERE = Place((), core.Type("any", "any"))


class Slot(NamedTuple):
    """A value, a variable, or a whole term with brackets, in a text."""

    start: int
    end: int
    place: Place


@dataclass
class Bracket:
    """`edges` are the offsets of the opening bracket, of each comma and of the closing one."""

    start: int
    edges: list[int]
    place: Place
    fields: Sequence[Place] = ()
    # Set if the bracket holds the arguments of an atom.
    relation: core.Relation | None = None

    @property
    def current(self) -> Place:
        at = len(self.edges) - 1
        return self.fields[at] if at < len(self.fields) else self.place

    @property
    def arguments(self) -> list[tuple[int, int]]:
        return [(start + 1, end) for start, end in zip(self.edges, self.edges[1:], strict=False)]


def column_names(relation: core.Relation) -> list[str]:
    """The names without the `?` that some programs put first. An undeclared one is its number."""
    bare = [name.lstrip("?#") for name in relation.columns]
    return bare if len(set(bare) - {""}) == len(bare) else list(relation.columns)


def edited(text: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """The text with some stretches replaced. An edit inside another one is dropped."""
    pieces: list[str] = []
    done = 0
    for start, end, new in sorted(edits, key=lambda edit: (edit[0], edit[0] < edit[1], -edit[1])):
        if start >= done:
            pieces += text[done:start], new
            done = end
    return "".join([*pieces, text[done:]])


class Places:
    def __init__(self, program: core.Program) -> None:
        self.program = program
        self._columns: dict[str, list[Place]] = {}
        self._owners = {each: name for name, layout in program.layouts.items() for each in layout}

    def columns(self, name: str) -> list[Place]:
        if name not in self._columns:
            relation = self.program.relations[name]
            self._columns[name] = [
                Place((f"{name}.{column}", *self._type_keys(type_)), type_)
                for column, type_ in zip(column_names(relation), relation.types, strict=True)
            ]
        return self._columns[name]

    def fields(self, outer: Place, branch: str | None) -> list[Place]:
        """A field follows the setting of its column, of its own type, and then of its record's."""
        owner = self._owners.get(branch, "") if branch else outer.type.name
        return [
            Place(tuple(dict.fromkeys([*outer.keys[:1], *self._type_keys(t), *outer.keys])), t)
            for t in self.program.layouts.get(owner, {}).get(branch, ())
        ]

    def _type_keys(self, type_: core.Type) -> list[str]:
        """The type, those that it is defined by, and the unions that it is a member of."""
        if type_.kind == "any":
            return ["symbol", "number"]
        made_of = self.program.made_of
        keys = reachable([type_.name], lambda name: made_of.get(name, ()))
        is_declared = type_.name != type_.kind
        unions = [u for u, parts in made_of.items() if len(parts) > 1 and type_.name in parts]
        return sorted([*keys, *unions * is_declared], key=lambda name: name == type_.kind)

    def scan(self, text: str, top: Place = NOWHERE) -> tuple[list[Slot], list[Bracket]]:
        """The values and the atoms of a text. `top` is the place of values outside any atom."""
        slots: list[Slot] = []
        atoms: list[Bracket] = []
        around = [Bracket(0, [0], top)]
        for token in _TOKEN.finditer(text):
            inner, (start, end) = around[-1], token.span()
            if token["value"]:
                slots.append(Slot(start, end, inner.current))
            elif token[0] == ",":
                inner.edges.append(start)
            elif token[0][-1] in "([{":
                around.append(self._opened(token, inner.current))
            elif token[0] in ")]}" and len(around) > 1:
                around.pop().edges.append(start)
                if inner.relation:
                    atoms.append(inner)
                elif end - inner.start <= _LONGEST_RECORD:
                    slots.append(Slot(inner.start, end, inner.place))
        return slots, atoms

    def _opened(self, token: re.Match[str], outer: Place) -> Bracket:
        name, bracket = token["call"] or "", Bracket(token.start(), [token.end() - 1], outer)
        if name in self.program.relations:
            bracket.relation, bracket.fields = self.program.relations[name], self.columns(name)
        elif name[:1] == "$" or token[0] == "[":
            bracket.fields = self.fields(outer, name[1:] or None)
        return bracket

    def of_variables(self, rule: core.Rule) -> Mapping[str, list[Place]]:
        """For each variable, its own places and then those of the variables that it equals."""
        own: dict[str, list[Place]] = {}
        atoms = [*(atom for atom, _ in visit.atoms(rule.body)), rule.head]
        pending = [
            pair
            for atom in atoms
            if atom.relation in self.program.relations
            for pair in zip(atom.arguments, self.columns(atom.relation), strict=True)
        ]
        for term, place in pending:
            if isinstance(term, core.Record):
                pending += zip(term.fields, self.fields(place, term.branch), strict=False)
            elif name := _variable_of(term):
                own.setdefault(name, []).append(place)
        equals: dict[str, list[str]] = {}
        for one, other in _equalities(rule.body):
            if (left := _variable_of(one)) and (right := _variable_of(other)):
                equals.setdefault(left, []).append(right)
                equals.setdefault(right, []).append(left)
        groups = {name: reachable([name], lambda v: equals.get(v, ())) for name in own | equals}
        return {name: [p for v in group for p in own.get(v, ())] for name, group in groups.items()}


def _variable_of(term: core.Term | None) -> str | None:
    """The variable that a term is, give or take a cast or a constant."""
    while isinstance(term, core.Call) and term.functor in ("+", "-", "as") and not term.is_user:
        term, *others = term.arguments
        if not all(isinstance(other, core.Constant) for other in others):
            return None
    return term.name if isinstance(term, core.Variable) else None


def _equalities(body: Iterable[core.BodyLiteral]) -> Iterator[tuple[core.Term, core.Term | None]]:
    for literal in body:
        if isinstance(literal, core.Comparison) and literal.operator == "=":
            yield literal.left, literal.right
        elif isinstance(literal, core.Range):
            yield literal.variable, literal.arguments[0]
        elif isinstance(literal, core.Aggregate):
            yield from _equalities(literal.body)
            if literal.function in ("min", "max"):
                yield literal.result, literal.target
