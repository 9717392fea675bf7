"""Find the kind of each term of a Soufflé rule, by unification.

A `Cell` holds the kinds that its terms may still have. Whatever is still open at the end takes
the first of number, unsigned, float and symbol, as in Soufflé.
"""

from collections.abc import Iterable, Mapping
from functools import cache

from whydl.base.values import Kind, quote
from whydl.problems import count
from whydl.problems.language import UNKNOWN_TYPE, WRONG_ARITY, WRONG_TYPE
from whydl.program.ir.core import Type
from whydl.program.resolve.aggregate_scopes import Binding
from whydl.program.resolve.components import Scope
from whydl.program.resolve.constants import FLOAT_WORDS, written_kind
from whydl.program.resolve.declared_types import Types
from whydl.program.resolve.definitions import FunctorType, HasColumns
from whydl.program.resolve.disjunctions import Literal
from whydl.program.resolve.unknown_names import unknown
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS, Kinds
from whydl.syntax.tree import Fault

_NUMBER, _UNSIGNED, _FLOAT, _SYMBOL, _RECORD = 1, 2, 4, 8, 16
_NUMERIC = _NUMBER | _UNSIGNED | _FLOAT
_ORDERED = _NUMERIC | _SYMBOL
_ALL = _ORDERED | _RECORD
_KINDS: dict[int, Kind] = {1: "number", 2: "unsigned", 4: "float", 8: "symbol", 16: "record"}
_BITS: dict[str | None, int] = {kind: bit for bit, kind in _KINDS.items()}
_BITS |= {"any": _ALL, None: _NUMERIC}

_COMPARED = {"=": _ALL, "!=": _ALL, **dict.fromkeys(["<", "<=", ">", ">="], _ORDERED)}


class Cell:
    """A record's cell has the name of its type or, until that is known, the cells of its fields."""

    __slots__ = ("fields", "kinds", "merged", "record")

    def __init__(self, kinds: int, record: str | None = None) -> None:
        self.kinds = kinds
        self.record = record
        self.fields: list[tuple[tree.Term, Cell]] | None = None
        self.merged: Cell | None = None

    def root(self) -> "Cell":
        root = self
        while root.merged is not None:
            root = root.merged
        if root is not self:
            self.merged = root
        return root

    def __str__(self) -> str:
        cell = self.root()
        if cell.record is not None:
            return f"of type {cell.record}"
        if cell.fields is not None:
            return f"a record of {count(len(cell.fields), 'field')}"
        kinds = (
            _NUMBER | cell.kinds & ~_NUMERIC if cell.kinds & _NUMERIC == _NUMERIC else cell.kinds
        )
        names = [kind for bit, kind in _KINDS.items() if bit & kinds]
        return " or ".join("an unsigned" if name == "unsigned" else f"a {name}" for name in names)


@cache
def _bits(kinds: Kinds) -> int:
    return sum(_BITS[kind] for kind in kinds)


def _cell(type_: Type) -> Cell:
    return Cell(_BITS[type_.kind], type_.name if type_.kind == "record" else None)


class Inference:
    """`relations` has what each name that the rule uses stands for, or None if it is unknown."""

    def __init__(
        self,
        types: Types,
        functors: Mapping[str, FunctorType | None],
        scope: Scope,
        relations: Mapping[str, HasColumns | None],
        bindings: Mapping[int, Binding],
    ) -> None:
        self.types = types
        self.functors = functors
        self.scope = scope
        self.relations = relations
        self.bindings = bindings
        self.float_words = False
        self.faults: list[Fault] = []
        self.variables: dict[str, Cell] = {}
        self._cells: dict[int, Cell] = {}
        self._names: Mapping[str, str] = {}
        self._preferences: list[tuple[Cell, Cell]] = []

    def rule(self, head: tree.AtomSyntax | None, body: list[Literal]) -> None:
        self._body(body)
        if head is not None:
            self._atom(head)
        for cell, preferred in self._preferences:
            self._unify(cell, preferred)

    def kind(self, term: tree.Term) -> Kind:
        kinds = self._cells[id(term)].root().kinds
        return _KINDS[kinds & -kinds]

    def variable_kind(self, name: str) -> Kind:
        kinds = self.variables[name].root().kinds if name in self.variables else _NUMBER
        return _KINDS[kinds & -kinds]

    def record_type(self, term: tree.Term) -> str | None:
        return self._cells[id(term)].root().record

    def is_data_type(self, term: tree.Term) -> bool:
        name = self.record_type(term)
        return name is not None and None not in self.types.layouts[name]

    def _body(self, body: Iterable[Literal]) -> None:
        # Declared columns come first, so that a clash is blamed on the term that departs from them.
        for literal in sorted(body, key=lambda literal: type(literal) is not tree.AtomSyntax):
            if isinstance(literal, tree.AtomSyntax):
                self._atom(literal)
            elif isinstance(literal, tree.Not):
                assert isinstance(literal.formula, tree.AtomSyntax)
                self._atom(literal.formula)
            elif isinstance(literal, tree.ComparisonSyntax):
                cell = Cell(_COMPARED.get(literal.operator, _SYMBOL))
                name = literal.operator.strip("!") if literal.operator[-1].isalpha() else None
                before = len(self.faults)
                self._expect(literal.left, cell, f"each side of {name or literal.operator} must be")
                if len(self.faults) == before:
                    self._expect(literal.right, cell, "the other side is")

    def _atom(self, atom: tree.AtomSyntax) -> None:
        relation = self.relations[atom.name.text]
        if relation is None or len(relation.types) != len(atom.arguments):
            for argument in atom.arguments:
                self._expect(argument, Cell(_ALL), "")
            return
        for argument, column, type_ in zip(
            atom.arguments, relation.columns, relation.types, strict=True
        ):
            if not self._is_settled(argument, _BITS[type_.kind]):
                self._expect(argument, _cell(type_), f"column {column} of {relation.name} is")

    def _is_settled(self, term: tree.Term, kinds: int) -> bool:
        """A shortcut for most arguments: a variable that is new, or is known to be of this kind."""
        if type(term) is not tree.VariableSyntax or kinds == _RECORD or self.float_words:
            return False
        name = self._names.get(term.name, term.name)
        cell = self.variables.get(name)
        if cell is None:
            cell = Cell(kinds)
            if name != "_":
                self.variables[name] = cell
        elif cell.kinds != kinds or cell.merged is not None:
            return False
        self._cells[id(term)] = cell
        return True

    def _expect(self, term: tree.Term, wanted: Cell, place: str) -> None:
        """Give a term the wanted cell. A clash is worded "x is ..., but {place} ..."."""
        self._cells[id(term)] = wanted
        if isinstance(term, tree.VariableSyntax):
            if term.name != "_":
                cell = self.variables.setdefault(self._names.get(term.name, term.name), wanted)
                self._agree(term, cell, wanted, place)
                if self.float_words and term.name in FLOAT_WORDS:
                    self._preferences.append((cell, Cell(_FLOAT)))
        elif isinstance(term, tree.Number):
            self._agree(term, Cell(_BITS[written_kind(term.text)]), wanted, place)
        elif isinstance(term, tree.Symbol):
            self._agree(term, Cell(_RECORD if term.value is None else _SYMBOL), wanted, place)
        elif isinstance(term, tree.CallSyntax):
            self._call(term, wanted, place)
        elif isinstance(term, tree.UserCall):
            self._user_call(term, wanted, place)
        elif isinstance(term, tree.RecordSyntax) and term.branch is not None:
            self._branch(term, term.branch, wanted, place)
        elif isinstance(term, tree.RecordSyntax):
            cell = Cell(_RECORD)
            cell.fields = fields = [(field, Cell(_ALL)) for field in term.arguments]
            self._agree(term, cell, wanted, place)
            for field, field_cell in fields:
                self._expect(field, field_cell, "this field is")
        elif isinstance(term, tree.Cast):
            self._cast(term, wanted, place)
        elif isinstance(term, tree.AggregateSyntax):
            self._aggregate(term, wanted, place)

    def _call(self, call: tree.CallSyntax, wanted: Cell, place: str) -> None:
        entry, given = BUILTINS[call.functor], len(call.arguments)
        result = Cell(_bits(entry.result))
        self._agree(call, result, wanted, place)
        if given < entry.fewest or (entry.most is not None and given > entry.most):
            takes = count(entry.fewest, "argument")
            if entry.most != entry.fewest:
                takes = f"{entry.fewest} or {entry.most or 'more'} arguments"
            message = f"{call.functor} takes {takes}, but is given {given}"
            self.faults.append(Fault(WRONG_ARITY, call.start, call.end, message))
            return
        for position, argument in enumerate(call.arguments):
            cell = result if entry.is_uniform else Cell(_bits(entry.takes(position)))
            self._expect(argument, cell, f"here {entry.souffle} needs")

    def _user_call(self, call: tree.UserCall, wanted: Cell, place: str) -> None:
        name, given = call.name.text, len(call.arguments)
        functor = self.functors.get(name)
        cells = [Cell(_ALL) for _ in call.arguments]
        if functor is not None:
            self._agree(call, _cell(functor.result), wanted, place)
            if given == len(functor.parameters):
                cells = [*map(_cell, functor.parameters)]
            else:
                takes = count(len(functor.parameters), "argument")
                message = f"@{name} takes {takes}, but is given {given}"
                self.faults.append(Fault(WRONG_ARITY, call.start, call.end, message))
        for argument, cell in zip(call.arguments, cells, strict=True):
            self._expect(argument, cell, f"here @{name} needs")

    def _branch(self, term: tree.RecordSyntax, name: tree.Token, wanted: Cell, place: str) -> None:
        branch = self.scope.find_type(name.text, self.types.branches)
        if branch is None:
            known = self.types.candidates(self.types.branches, self.scope)
            self.faults.append(unknown(UNKNOWN_TYPE, "branch", name, known))
            return
        owner = self.types.branches[branch]
        self._agree(term, Cell(_RECORD, owner), wanted, place)
        fields = self.types.layouts[owner][branch]
        if len(fields) != len(term.arguments):
            message = f"${branch} has {count(len(fields), 'field')}, not {len(term.arguments)}"
            self.faults.append(Fault(WRONG_ARITY, term.start, term.end, message))
        for argument, type_ in zip(term.arguments, fields, strict=False):
            self._expect(argument, _cell(type_), f"this field of ${branch} is")

    def _cast(self, cast: tree.Cast, wanted: Cell, place: str) -> None:
        name = self.scope.find_type(cast.type.text, self.types.by_name)
        if name is None:
            known = self.types.candidates(self.types.by_name, self.scope)
            self.faults.append(unknown(UNKNOWN_TYPE, "type", cast.type, known))
            return
        type_ = self.types.by_name[name]
        self._agree(cast, _cell(type_), wanted, place)
        inner = Cell(_ALL)
        self._expect(cast.term, inner, "")
        if isinstance(cast.term, tree.Number | tree.RecordSyntax):
            self._preferences.append((inner, _cell(type_)))

    def _aggregate(self, term: tree.AggregateSyntax, wanted: Cell, place: str) -> None:
        kinds = {"count": _NUMBER, "mean": _FLOAT, "sum": _NUMERIC}.get(term.function, _ORDERED)
        result = Cell(kinds)
        self._agree(term, result, wanted, place)
        outside, binding = self._names, self.bindings[id(term)]
        self._names = binding.names
        self._body(binding.body)
        if term.target is not None:
            target = Cell(_NUMERIC) if term.function == "mean" else result
            self._expect(term.target, target, f"here {term.function} needs")
            self._preferences.append((target, result))
        self._names = outside

    def _agree(self, term: tree.Term, cell: Cell, wanted: Cell, place: str) -> None:
        if not self._unify(cell, wanted):
            message = f"{_describe(term)} is {cell}, but {place} {wanted}"
            fix = None
            if isinstance(term, tree.Number) and wanted.root().kinds == _SYMBOL:
                fix = f'"{term.text}"'
            self.faults.append(Fault(WRONG_TYPE, term.start, term.end, message, fix))

    def _unify(self, first: Cell, second: Cell) -> bool:
        first, second = first.root(), second.root()
        if first is second:
            return True
        kinds = first.kinds & second.kinds
        if kinds != _RECORD:
            if kinds:
                second.merged, first.kinds = first, kinds
            return bool(kinds)
        if first.record and second.record and first.record != second.record:
            return False
        record = first.record or second.record
        fields, others = first.fields, second.fields
        if fields is None:
            fields, others = others, None
        cells = None if others is None else [cell for _, cell in others]
        if fields is not None and record is not None:
            if None not in self.types.layouts[record]:
                return False
            cells = [_cell(type_) for type_ in self.types.layouts[record][None]]
        if fields is not None and cells is not None and len(fields) != len(cells):
            return False
        second.merged, first.kinds = first, kinds
        first.record, first.fields = record, None if record else fields
        for (field, cell), other in zip(fields or (), cells or (), strict=False):
            self._agree(field, cell, other, "this field is")
        return True


def _describe(term: tree.Term) -> str:
    if isinstance(term, tree.VariableSyntax):
        return term.name
    if isinstance(term, tree.Number):
        return term.text
    if isinstance(term, tree.Symbol):
        return "nil" if term.value is None else quote(term.value[:40])
    if isinstance(term, tree.CallSyntax):
        return f"the result of {BUILTINS[term.functor].souffle}"
    if isinstance(term, tree.UserCall):
        return f"the result of @{term.name.text}"
    return f"the result of {term.function}" if isinstance(term, tree.AggregateSyntax) else "this"
