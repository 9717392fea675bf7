"""Turn one conjunction of the syntax tree, with its kinds known, into literals of the core."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from whydl.base.decimals import size_of
from whydl.base.values import Dialect, Kind, format_value
from whydl.problems import Span
from whydl.problems.language import SOUFFLE_DIFFERS, UNSAFE_VARIABLE, UNSUPPORTED, WRONG_TYPE
from whydl.program.check.safety import bound_by
from whydl.program.check.type_inference import Inference
from whydl.program.ir import core
from whydl.program.ir.visit import map_literal, substitute, subterms, variables, without_wildcards
from whydl.program.lower.float_equality import mark_tests
from whydl.program.lower.stored_aggregates import resolved, with_distinct_matches
from whydl.program.resolve.aggregate_scopes import Binding, SetScopes
from whydl.program.resolve.constants import FLOAT_WORDS, number
from whydl.program.resolve.definitions import HasColumns
from whydl.program.resolve.disjunctions import Literal, alternatives
from whydl.syntax import tree
from whydl.syntax.tree import Fault

_new = tuple.__new__

_COMPUTED = "_ has no value to compute or compare with; name a variable instead"


class Lowering:
    """`inference` is None in the textbook dialect, where all is of the kind "any"."""

    def __init__(
        self,
        relations: Mapping[str, HasColumns | None],
        bindings: Mapping[int, Binding],
        inference: Inference | None,
        constants: Mapping[str, int | str],
        span: Callable[[tree.Part], Span],
    ) -> None:
        self.relations = relations
        self.bindings = bindings
        self.inference = inference
        self.constants = constants
        self.span = span
        self.float_words = inference is not None and inference.float_words
        # Each variable by its unique name, with the place where it first stands.
        self.seen: dict[str, tuple[core.Variable, tree.VariableSyntax]] = {}
        self._names: Mapping[str, str] = {}
        self._literals: list[core.BodyLiteral] = []
        self._witnessed: set[str] = set()
        self._made = 0
        self._has_floats = False
        self._sets: SetScopes | None = None
        self._parts: list[tree.Part] = []
        # The Soufflé dialect's aggregates, by the spans of their literals.
        self._places: dict[Span, tree.AggregateSyntax] = {}
        self.warnings: list[Fault] = []

    def rule(
        self, head: tree.AtomSyntax | None, body: list[Literal]
    ) -> tuple[core.Atom | None, tuple[core.BodyLiteral, ...]]:
        self._parts = [*body, *filter(None, [head])]
        for literal in body:
            self._literal(literal)
        lowered = head and self._atom(head, "_ cannot stand in a head: nothing gives it a value")
        if body and not self._literals:
            self._literals.append(self._truth(True, body[0]))
        if lowered and not body:
            lowered = lowered._replace(arguments=tuple(map(self._computed, lowered.arguments)))
        return lowered, self._finished(self._literals)

    def _finished(self, body: list[core.BodyLiteral]) -> tuple[core.BodyLiteral, ...]:
        if not self._places:
            return tuple(body)
        return tuple(with_distinct_matches(body, self._fresh, self._warn, resolved(body, (), {})))

    def _warn(self, aggregate: core.Aggregate, message: str) -> None:
        if place := self._places.get(aggregate.span):
            self.warnings.append(Fault(SOUFFLE_DIFFERS, place.start, place.end, message))

    def _computed(self, term: core.Term) -> core.Term:
        """Make a rule of a fact that calls the user's code, so that it is called only if needed."""
        calls = [part for part in subterms([term]) if type(part) is core.Call and part.is_user]
        if not calls:
            return term
        value = self._fresh(term.kind)
        self._literals.append(core.Comparison("=", value, term, calls[0].span))
        return value

    def subsumption(self, body: list[Literal]) -> tuple[core.Atom, tuple[core.BodyLiteral, ...]]:
        """`body` starts with the dominated and the dominating atom, and so does the result's."""
        assert isinstance(body[0], tree.AtomSyntax) and isinstance(body[1], tree.AtomSyntax)
        dominated, dominating = self._atom(body[0], None), self._atom(body[1], None)
        for literal in body[2:]:
            self._literal(literal)
        head = without_wildcards(dominated, self._fresh)
        return head, self._finished([head, dominating, *self._literals])

    def with_float_tests(
        self, body: tuple[core.BodyLiteral, ...], given: list[str], is_subsumption: bool
    ) -> tuple[core.BodyLiteral, ...]:
        if not self._has_floats:
            return body
        # A subsumption's two atoms must stay as they are, and first.
        kept = body[: 2 if is_subsumption else 0]
        fresh = partial(self._fresh, "float")
        return kept + mark_tests(body[len(kept) :], bound_by(kept, given), fresh)

    def _kind(self, term: tree.Term) -> Kind:
        kind = self.inference.kind(term) if self.inference else "any"
        self._has_floats |= kind == "float"
        return kind

    def _fresh(self, kind: Kind) -> core.Variable:
        self._made += 1
        return core.Variable(f"@{self._made}", kind)

    def _named(self, name: str) -> core.Variable:
        unique = self._names.get(name, name)
        return core.Variable(
            unique, self.inference.variable_kind(unique) if self.inference else "any"
        )

    def _variables(self, names: Iterable[str]) -> tuple[core.Variable, ...]:
        named = ((name, self._named(name)) for name in names)
        return tuple([each for name, each in named if not self._is_float_word(name, each.kind)])

    def _is_float_word(self, name: str, kind: Kind) -> bool:
        return self.float_words and name in FLOAT_WORDS and kind == "float"

    def _truth(self, value: bool, place: tree.Part) -> core.Comparison:
        zero = core.Constant(0, "number" if self.inference else "any")
        return core.Comparison("=" if value else "!=", zero, zero, self.span(place))

    def _literal(self, literal: Literal) -> None:
        if isinstance(literal, tree.AtomSyntax):
            self._literals.append(self._atom(literal, None))
        elif isinstance(literal, tree.Not):
            assert isinstance(literal.formula, tree.AtomSyntax)
            atom = self._atom(literal.formula, None)
            self._literals.append(core.Negation(atom, self.span(literal)))
        elif isinstance(literal, tree.Truth):
            if not literal.value:
                self._literals.append(self._truth(False, literal))
        elif literal.operator == "=":
            self._equality(literal.left, literal.right, literal)
        elif literal.operator == "!=" and _is_open(literal.left) != _is_open(literal.right):
            self._mismatch(literal)
        else:
            left, right = self._term(literal.left, _COMPUTED), self._term(literal.right, _COMPUTED)
            self._literals.append(
                core.Comparison(literal.operator, left, right, self.span(literal))
            )

    def _mismatch(self, literal: tree.ComparisonSyntax) -> None:
        """`s != $Ring(_)` holds if there is no way to match `s` against that pattern."""
        left, right = (
            self._term(side, None if _is_open(side) else _COMPUTED) for side in literal[1:3]
        )
        span, zero = self.span(literal), core.Constant(0, "number" if self.inference else "any")
        matches, outer = self._fresh(zero.kind), tuple(dict.fromkeys(variables([left, right])))
        body = (core.Comparison("=", left, right, span),)
        self._literals.append(core.Aggregate("count", matches, None, body, outer, (), span))
        self._literals.append(core.Comparison("=", matches, zero, span))

    def _equality(self, left: tree.Term, right: tree.Term, place: tree.ComparisonSyntax) -> None:
        for name, value in ((left, right), (right, left)):
            if isinstance(name, tree.VariableSyntax) and _generates(value):
                variable = self._term(name, None)
                if not isinstance(variable, core.Constant):
                    result = variable if isinstance(variable, core.Variable) else None
                    self._generator(value, result, place)
                    return
        if isinstance(left, tree.RecordSyntax) and isinstance(right, tree.RecordSyntax):
            branches = self._branch(left), self._branch(right)
            if branches[0] == branches[1] and len(left.arguments) == len(right.arguments):
                for pair in zip(left.arguments, right.arguments, strict=True):
                    self._equality(*pair, place)
                return
        sides = self._term(left, None), self._term(right, None)
        if not any(isinstance(side, core.Wildcard) for side in sides):
            self._literals.append(core.Comparison("=", *sides, self.span(place)))

    def _atom(self, atom: tree.AtomSyntax, no_wildcard: str | None) -> core.Atom:
        relation = self.relations[atom.name.text]
        arguments = tuple([self._term(argument, no_wildcard) for argument in atom.arguments])
        return _new(core.Atom, (relation.name if relation else "", arguments, self.span(atom)))

    def _term(self, term: tree.Term, no_wildcard: str | None) -> core.Term:
        """`no_wildcard` is the message for a `_`, where none may stand."""
        if isinstance(term, tree.VariableSyntax):
            unique = self._names.get(term.name, term.name)
            if unique in self.seen:
                return self.seen[unique][0]
            kind = self._kind(term)
            if term.name == "_":
                if no_wildcard:
                    raise Fault(UNSAFE_VARIABLE, term.start, term.end, no_wildcard)
                return core.Wildcard(kind)
            if self._is_float_word(term.name, kind):
                return core.Constant(FLOAT_WORDS[term.name], "float")
            variable = _new(core.Variable, (unique, kind))
            self.seen[unique] = variable, term
            return variable
        kind = self._kind(term)
        if isinstance(term, tree.Number):
            return core.Constant(number(term, kind), kind)
        if isinstance(term, tree.Symbol):
            if term.value is None and self.inference and self.inference.is_data_type(term):
                message = "nil is a record, but a branch of a data type is needed here"
                raise Fault(WRONG_TYPE, term.start, term.end, message)
            if term.bare and term.value and term.value in self.constants:
                return core.Constant(self.constants[term.value], kind)
            return core.Constant(term.value, kind)
        if isinstance(term, tree.RecordSyntax):
            fields = tuple([self._term(field, no_wildcard) for field in term.arguments])
            return core.Record(self._branch(term), fields, "record" if self.inference else "any")
        if isinstance(term, tree.Cast):
            inner = self._term(term.term, no_wildcard)
            if inner.kind == kind:
                return inner
            if isinstance(inner, core.Wildcard):
                return core.Wildcard(kind)
            record = self.inference.record_type(term) if self.inference else None
            return core.Call("as", (inner,), kind, self.span(term), type_name=record or "")
        if isinstance(term, tree.UserCall):
            arguments = tuple([self._term(argument, _COMPUTED) for argument in term.arguments])
            return core.Call(term.name.text, arguments, kind, self.span(term), is_user=True)
        if _generates(term):
            return self._generator(term, None, term)
        assert isinstance(term, tree.CallSyntax)
        if term.functor in (tree.POOL, tree.POOLED_ROWS):
            message = "pools (a; b) are supported only as a fact's arguments; write a rule for each"
            raise Fault(UNSUPPORTED, term.start, term.end, message)
        arguments = self._operands(term)
        functor = "cat" if (term.functor, kind) == ("+", "symbol") else term.functor
        if functor == "neg" and arguments == (core.Constant(float("inf"), "float"),):
            return core.Constant(float("-inf"), "float")
        if functor == "cat" and len(arguments) < 2:
            return arguments[0] if arguments else core.Constant("", kind)
        return core.Call(functor, arguments, kind, self.span(term))

    def _operands(self, call: tree.CallSyntax) -> tuple[core.Term, ...]:
        operands = tuple([self._term(argument, _COMPUTED) for argument in call.arguments])
        for written, term in zip(call.arguments, operands, strict=True):
            if (
                term.kind == "any"
                and isinstance(term, core.Constant)
                and size_of(term.value) is None
            ):
                message = f"{format_value(term.value, Dialect.TEXTBOOK)} is a symbol, not a number"
                raise Fault(WRONG_TYPE, written.start, written.end, message)
        return operands

    def _branch(self, record: tree.RecordSyntax) -> str | None:
        if self.inference is None:
            return record.branch.text if record.branch else ""
        if record.branch is None:
            return None
        return self.inference.scope.find_type(record.branch.text, self.inference.types.branches)

    def _generator(
        self, term: tree.Term, result: core.Variable | None, place: tree.Part
    ) -> core.Variable:
        """Add the literal of a range or an aggregate, and give the variable that has its value."""
        kind, span = self._kind(term), self.span(place)
        if isinstance(term, tree.AggregateSyntax):
            lower = self._aggregate if term.keys is None else self._set_aggregate
            return lower(term, result, span)
        assert isinstance(term, tree.CallSyntax)
        arguments = self._operands(term)
        if term.functor == "..":
            one = core.Constant(1, kind)
            arguments = (arguments[0], core.Call("+", (arguments[1], one), kind, span), one)
        result = result or self._fresh(kind)
        self._literals.append(core.Range(result, arguments, span))
        return result

    def _set_aggregate(
        self, term: tree.AggregateSyntax, wanted: core.Variable | None, span: Span
    ) -> core.Variable:
        self._sets = self._sets or SetScopes(self._parts)
        outside, self._literals = self._literals, []
        self._names, given = self._sets.names(term)
        inner, *others = alternatives(term.body)
        if others:
            message = "a negated chain of comparisons is not supported inside an aggregate"
            raise Fault(UNSUPPORTED, term.start, term.end, message)
        for literal in inner:
            self._literal(literal)
        target = term.target and self._term(term.target, _COMPUTED)
        keys = []
        for written in term.keys or ():
            key = self._term(written, _COMPUTED)
            if isinstance(key, core.Variable):
                keys.append(key)
            elif not isinstance(key, core.Constant):
                keys.append(self._fresh("any"))
                self._literals.append(core.Comparison("=", keys[-1], key, self.span(written)))
        body = tuple(self._literals or [self._truth(True, term.body)])
        self._literals, self._names = outside, {}
        outer = self._variables(given)
        result = self._fresh("any") if wanted is None or wanted in outer else wanted
        function: Any = term.function
        distinct = tuple(dict.fromkeys(key for key in keys if key not in outer))
        outside.append(core.Aggregate(function, result, target, body, outer, (), span, distinct))
        if wanted is not None and result is not wanted:
            outside.append(core.Comparison("=", wanted, result, span))
        return result

    def _aggregate(
        self, term: tree.AggregateSyntax, wanted: core.Variable | None, span: Span
    ) -> core.Variable:
        binding = self.bindings[id(term)]
        outside, names = self._literals, self._names
        self._literals, self._names = [], binding.names
        outer, witnesses = self._variables(binding.outer), self._variables(binding.witnesses)
        witnessed, self._witnessed = self._witnessed, set()
        for literal in binding.body:
            self._literal(literal)
        target = term.target and self._term(term.target, _COMPUTED)
        if target and term.function == "mean" and target.kind != "float":
            target = core.Call("to_float", (target,), "float", span)
        body = tuple(self._literals or [self._truth(True, term.body)])
        self._literals, self._names, self._witnessed = outside, names, witnessed

        result = wanted
        if result is None or result in (*outer, *witnesses):
            result = self._fresh(self._kind(term))
        function: Any = term.function
        aggregate = core.Aggregate(function, result, target, body, outer, witnesses, span)
        self._places[span] = term
        # Two aggregates must agree on a witness that they share, so the second has its own.
        shared = {w: self._fresh(w.kind) for w in witnesses if w.name in self._witnessed}
        self._witnessed.update(witness.name for witness in witnesses)
        rename = partial(substitute, replace=lambda variable: shared.get(variable, variable))
        outside.append(map_literal(aggregate, rename) if shared else aggregate)
        if wanted is not None and result is not wanted:
            shared[wanted] = result
        outside += [core.Comparison("=", old, new, span) for old, new in shared.items()]
        return result


def _is_open(term: tree.Term) -> bool:
    """Whether this is a record or a branch with a `_` in it."""
    return type(term) is tree.RecordSyntax and any(
        _is_open(field) or (type(field) is tree.VariableSyntax and field.name == "_")
        for field in term.arguments
    )


def _generates(term: tree.Term) -> bool:
    return isinstance(term, tree.AggregateSyntax) or (
        isinstance(term, tree.CallSyntax) and term.functor in ("range", "..")
    )
