"""A formula as text for people."""

import os
from collections import Counter
from collections.abc import Iterable

from whydl.base.values import format_atom, format_value, quote
from whydl.program.ir.core import Constant, Relation
from whydl.rewrite.unfolding import Disjunction, Equations, Term, Test, Unfolding


def as_text(formula: Disjunction) -> str:
    writer = _Writer(formula)
    answer = format_atom(formula.goal.name, writer.free, formula.dialect)
    trees = f"{formula.trees} proof trees"
    lines = [f"A set of input facts is a support of {answer}, over {trees}, when"]
    if formula.trees == "minimal-depth":
        lines.append("// R is the set's part of a relation, and all_R is the whole input's.")
    lines.append("")
    for number, unfolding in enumerate(formula.unfoldings):
        lines += ["or"] if number else []
        lines += writer.disjunct(unfolding)
    if not formula.unfoldings:
        lines.append("  false  // No proof tree fits the rules.")
    elif formula.unused:
        lines += ["", "and in each case"]
        lines += _conjunction([writer.only(relation, []) for relation in formula.unused], "  ")
    if formula.rivals:
        lines += ["", f"where {writer.shallower('depth')} when"]
        for number, rival in enumerate(formula.rivals):
            lines += ["or"] if number else []
            lines += writer.rival(rival)
    return "\n".join(lines) + "\n"


def _conjunction(parts: list[str], indent: str) -> list[str]:
    first, *rest = parts or ["true"]
    return [indent + first, *(f"{indent}and {part}" for part in rest)]


class _Writer:
    def __init__(self, formula: Disjunction) -> None:
        self._formula = formula
        self._dialect = formula.dialect
        self._least_depth = min((rival.depth for rival in formula.rivals), default=None)
        capitals = formula.dialect.bare_symbols
        widest = max((len(r.types) for r in formula.used + formula.unused), default=0)
        self._universal = [f"{'U' if capitals else 'u'}{n + 1}" for n in range(widest)]
        self._taken = {*self._universal, "depth"}
        self._suffixes: Counter[str] = Counter()
        columns = formula.goal.columns
        self.free = [self._name(f"X{n + 1}" if capitals else c) for n, c in enumerate(columns)]
        self._reserved = set(self._taken)
        self._names: dict[int, str] = {}

    def disjunct(self, unfolding: Unfolding) -> list[str]:
        quantified, parts = self._match(unfolding, "")
        for same_fact, same_body in unfolding.agreements:
            if same_body is None:
                parts.append(self._equal(same_fact, "!="))
            elif same_fact:
                parts.append(f"({self._equal(same_fact)} -> {self._equal(same_body)})")
            else:
                parts.append(self._equal(same_body))
        for relation in self._formula.used:
            own = [leaf.arguments for leaf in unfolding.leaves if leaf.relation == relation.name]
            if relation.types or not own:
                parts.append(self.only(relation, own))
        if self._least_depth is not None and unfolding.depth > self._least_depth:
            parts.append(f"not {self.shallower(str(unfolding.depth))}")
        return self._block(unfolding, quantified, parts)

    def rival(self, unfolding: Unfolding) -> list[str]:
        quantified, parts = self._match(unfolding, "all_")
        return self._block(unfolding, quantified, [f"{unfolding.depth} < depth", *parts])

    def shallower(self, depth: str) -> str:
        return f"shallower[{depth}]({', '.join(self.free)})"

    def only(self, relation: Relation, leaves: list[tuple[Term, ...]]) -> str:
        """That the relation has no facts but these."""
        variables = self._universal[: len(relation.types)]
        atom = format_atom(relation.name, variables, self._dialect)
        if not variables:
            return f"not {atom}"
        if not leaves:
            return f"(forall {', '.join(variables)}: not {atom})"
        choices = (f"{_tuple(variables)} = {_tuple(map(self._term, leaf))}" for leaf in leaves)
        return f"(forall {', '.join(variables)}: {atom} -> {' or '.join(choices)})"

    def _match(self, unfolding: Unfolding, prefix: str) -> tuple[list[str], list[str]]:
        """Name the variables; give the quantified ones, and what the leaves must satisfy."""
        self._taken, self._names, self._suffixes = set(self._reserved), {}, Counter()
        parts = []
        for name, term in zip(self.free, unfolding.head, strict=True):
            if isinstance(term, int) and term not in self._names:
                self._names[term] = name
            else:
                parts.append(f"{name} = {self._term(term)}")
        quantified = []
        for relation, arguments in unfolding.leaves:
            for term in arguments:
                if isinstance(term, int) and term not in self._names:
                    self._names[term] = self._name(unfolding.names[term])
                    quantified.append(self._names[term])
            parts.append(format_atom(prefix + relation, map(self._term, arguments), self._dialect))
        return quantified, parts + list(map(self._test, unfolding.tests))

    def _block(self, unfolding: Unfolding, quantified: list[str], parts: list[str]) -> list[str]:
        places = [f"{os.path.basename(span.file)}:{span.line}" for span in unfolding.rules]
        origin = "by " + quote(", ".join(places))[1:-1] if places else "as an input fact"
        lines = [f"  // {origin}"]
        if not quantified:
            return lines + _conjunction(parts, "  ")
        return [*lines, f"  exists {', '.join(quantified)}:", *_conjunction(parts, "    ")]

    def _name(self, wanted: str) -> str:
        """A name not yet in use: the one wanted or, failing that, a numbered one."""
        name, stem = wanted, f"{wanted}_"
        while not name or name in self._taken:
            self._suffixes[stem] += 1
            name = f"{stem}{self._suffixes[stem] + bool(wanted)}"
        self._taken.add(name)
        return name

    def _term(self, term: Term) -> str:
        if isinstance(term, Constant):
            return format_value(term.value, self._dialect)
        return self._names[term]

    def _test(self, test: Test) -> str:
        left, right = self._term(test.left), self._term(test.right)
        if test.operator.endswith("contains"):
            return f"{test.operator.replace('!', 'not ')}({left}, {right})"
        return f"{left} {test.operator} {right}"

    def _equal(self, equations: Equations, operator: str = "=") -> str:
        left, right = (_tuple(map(self._term, side)) for side in zip(*equations, strict=True))
        return f"{left} {operator} {right}"


def _tuple(terms: Iterable[str]) -> str:
    items = list(terms)
    return items[0] if len(items) == 1 else f"({', '.join(items)})"
