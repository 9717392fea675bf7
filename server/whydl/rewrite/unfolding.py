"""Unfold a query's rules down to input relations, in every way."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from typing import NamedTuple, TypeAlias

from whydl.base.values import Dialect, Kind
from whydl.problems import Span
from whydl.program.ir import core
from whydl.program.ir.core import Comparison, Constant, Relation, Rule, Variable
from whydl.program.ir.dependencies import atoms
from whydl.rewrite.rules import Rules

# A variable, by its number in one unfolding, or a constant.
Term: TypeAlias = int | Constant
Equations: TypeAlias = list[tuple[Term, Term]]


class Leaf(NamedTuple):
    relation: str
    arguments: tuple[Term, ...]


class Test(NamedTuple):
    operator: str
    left: Term
    right: Term
    kind: Kind


class Agreement(NamedTuple):
    """If two atoms are one fact, their bodies must be the same. None: they use different rules."""

    same_fact: Equations
    same_body: Equations | None


class Unfolding(NamedTuple):
    """The shape of a proof tree. Each variable occurs in a leaf, and has its name in `names`."""

    head: tuple[Term, ...]
    leaves: list[Leaf]
    tests: list[Test]
    agreements: list[Agreement]
    depth: int
    rules: list[Span]
    names: list[str]


class Disjunction(NamedTuple):
    """`used` and `unused` are the input relations that some unfolding has a leaf of, and the rest.

    `rivals` are the unfoldings that, matched on the whole input, rule out any deeper one.
    """

    goal: Relation
    trees: str
    dialect: Dialect
    unfoldings: list[Unfolding]
    rivals: list[Unfolding]
    used: list[Relation]
    unused: list[Relation]


class _Choice(NamedTuple):
    """A rule for an atom and, below it, for each atom of its body. With no rule, it is a leaf."""

    rule: Rule | None
    below: "tuple[_Choice, ...]"
    depth: int


class _Node(NamedTuple):
    arguments: list[Term]
    rule: Rule | None
    body: list[Term]


def unfold(rules: Rules, trees: str) -> Disjunction:
    choices: dict[str, list[_Choice]] = {}
    for name, own in rules.by_head.items():
        choices[name] = [_Choice(None, (), 0)] if name in rules.inputs else []
        for rule in own:
            for below in product(*(choices[atom.relation] for atom in atoms(rule))):
                depth = 1 + max((choice.depth for choice in below), default=0)
                choices[name].append(_Choice(rule, below, depth))
    built = (
        _Unifier().build(rules.goal, choice, trees == "unambiguous")
        for choice in choices[rules.goal.name]
    )
    unfoldings = [unfolding for unfolding in built if unfolding is not None]
    deepest = max((unfolding.depth for unfolding in unfoldings), default=0)
    rivals = [one for one in unfoldings if one.depth < deepest and trees == "minimal-depth"]
    used = {leaf.relation for unfolding in unfoldings for leaf in unfolding.leaves}
    return Disjunction(
        rules.goal,
        trees,
        rules.program.dialect,
        unfoldings,
        rivals,
        [relation for name, relation in rules.inputs.items() if name in used],
        [relation for name, relation in rules.inputs.items() if name not in used],
    )


class _Unifier:
    """Builds one unfolding, with fresh variables for each use of a rule."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._bound: dict[int, Term] = {}
        self._possible = True

    def build(self, goal: Relation, root: _Choice, unambiguous: bool) -> Unfolding | None:
        """The unfolding, or None if no tree has its shape, as when constants clash."""
        head: list[Term] = [self._fresh("") for _ in goal.types]
        nodes: defaultdict[str, list[_Node]] = defaultdict(list)
        leaves, tests, spans = [], [], []
        pending = [(goal.name, head, root)]
        while pending:
            relation, arguments, (rule, below, _) = pending.pop()
            if rule is None:
                leaves.append((relation, arguments))
                nodes[relation].append(_Node(arguments, None, []))
                continue
            scope: dict[str, int] = {}
            for outer, inner in zip(
                arguments, self._terms(rule.head.arguments, scope), strict=True
            ):
                self._unify(outer, inner)
            children = [
                (atom.relation, self._terms(atom.arguments, scope), choice)
                for atom, choice in zip(atoms(rule), below, strict=True)
            ]
            tests += self._tests(rule, scope)
            body = [term for _, terms, _ in children for term in terms]
            nodes[relation].append(_Node(arguments, rule, body))
            spans.append(rule.span)
            pending += reversed(children)
        agreements = self._agreements(nodes.values()) if unambiguous else []
        if not self._possible:
            return None
        distinct = dict.fromkeys(Leaf(name, self._resolved(terms)) for name, terms in leaves)
        tests = [t._replace(left=self._find(t.left), right=self._find(t.right)) for t in tests]
        return Unfolding(
            self._resolved(head),
            list(distinct),
            list(dict.fromkeys(tests)),
            agreements,
            root.depth,
            list(dict.fromkeys(spans)),
            self._names,
        )

    def _tests(self, rule: Rule, scope: dict[str, int]) -> list[Test]:
        """The rule's comparisons, but for its equalities, which are solved."""
        tests = []
        for literal in rule.body:
            if isinstance(literal, Comparison):
                left, right = self._terms([literal.left, literal.right], scope)
                if literal.operator == "=":
                    self._unify(left, right)
                else:
                    tests.append(Test(literal.operator, left, right, literal.left.kind))
        return tests

    def _agreements(self, groups: Iterable[list[_Node]]) -> list[Agreement]:
        """Equal facts have equal bodies, and so, by induction on depth, equal subtrees."""
        agreements = []
        for nodes in groups:
            if all(node.rule is None for node in nodes):
                continue
            for one, other in combinations(nodes, 2):
                same_fact = self._equations(one.arguments, other.arguments)
                same_rule = one.rule is other.rule
                same_body = self._equations(one.body, other.body) if same_rule else None
                if same_fact is None:
                    continue
                if same_body is not None:
                    same_body = [equation for equation in same_body if equation not in same_fact]
                if same_body is None and not same_fact:
                    self._possible = False
                elif same_body != []:
                    agreements.append(Agreement(same_fact, same_body))
        return agreements

    def _equations(self, left: Sequence[Term], right: Sequence[Term]) -> Equations | None:
        """What makes the terms equal, or None if nothing can."""
        pairs = zip(self._resolved(left), self._resolved(right), strict=True)
        equations = list(dict.fromkeys(pair for pair in pairs if pair[0] != pair[1]))
        clash = any(isinstance(a, Constant) and isinstance(b, Constant) for a, b in equations)
        return None if clash else equations

    def _terms(self, terms: Iterable[core.Term], scope: dict[str, int]) -> list[Term]:
        renamed: list[Term] = []
        for term in terms:
            if isinstance(term, Constant):
                renamed.append(term)
            elif isinstance(term, Variable):
                if term.name not in scope:
                    scope[term.name] = self._fresh("" if term.is_generated else term.name)
                renamed.append(scope[term.name])
            else:
                renamed.append(self._fresh(""))
        return renamed

    def _fresh(self, name: str) -> int:
        self._names.append(name)
        return len(self._names) - 1

    def _find(self, term: Term) -> Term:
        while isinstance(term, int) and term in self._bound:
            term = self._bound[term]
        return term

    def _resolved(self, terms: Iterable[Term]) -> tuple[Term, ...]:
        return tuple(map(self._find, terms))

    def _unify(self, kept: Term, other: Term) -> None:
        kept, other = self._find(kept), self._find(other)
        if kept == other:
            return
        if isinstance(other, int):
            self._bound[other] = kept
            if isinstance(kept, int):
                self._names[kept] = self._names[kept] or self._names[other]
        elif isinstance(kept, int):
            self._bound[kept] = other
        else:
            self._possible = False
