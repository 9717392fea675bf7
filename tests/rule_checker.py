"""Checks a proof against the rules of its program, one value at a time in plain Python.

It takes the lowered rules and the rows of each relation, and shares no evaluation with the product.
"""

import math
import re
import struct

from whydl.base.values import Branch
from whydl.program.ir.core import (
    Aggregate,
    Atom,
    Call,
    Comparison,
    Constant,
    Negation,
    Range,
    Record,
    Rule,
)

USER = "user functors"


class Unbound(Exception):
    """A term is not ready to be evaluated."""


class RuleChecker:
    def __init__(self, program, rows, functors=None):
        """`rows(relation)` lists the values of the facts that hold. `functors` are by name."""
        self.program, self.rows = program, rows
        # Every environment starts with the user's functors, under a name that no variable has.
        self.start = {USER: functors or {}}
        # A fact in the program that competes for a choice domain's key is shown as a rule.
        chosen = (atom for atom in program.facts if program.relations[atom.relation].choices)
        self.rules_at = {}
        for rule in (*program.rules, *(Rule(atom, (), atom.span) for atom in chosen)):
            self.rules_at.setdefault((rule.span.file, rule.span.line), []).append(rule)

    def check(self, support):
        """Assert that each step of the proof is a rule instance, and its leaves the support."""
        nodes = support.proof.nodes
        for node in nodes:
            if node.rule is None:
                assert node.fact.is_input and not node.children
                continue
            if any(condition.kind == "unchecked" for condition in node.conditions):
                continue
            facts = [node.fact, *(nodes[child].fact for child in node.children)]
            rules = self.rules_at.get(node.rule, ())
            assert any(self._is_instance(rule, facts) for rule in rules), f"no rule gives {facts}"
        assert {node.fact for node in nodes if node.rule is None} == set(support.facts)

    def _is_instance(self, rule, facts):
        atoms = [rule.head, *(literal for literal in rule.body if isinstance(literal, Atom))]
        if [atom.relation for atom in atoms] != [fact.relation for fact in facts]:
            return False
        goals = [
            (term, value)
            for atom, fact in zip(atoms, facts, strict=True)
            for term, value in zip(atom.arguments, fact.values, strict=True)
        ]
        goals += [literal for literal in rule.body if not isinstance(literal, Atom)]
        return next(self._solve(goals, self.start), None) is not None

    def _solve(self, goals, env):
        """Each way to satisfy the goals, which are literals and (term, value) pairs."""
        if not goals:
            yield env
            return
        for position, goal in enumerate(goals):
            try:
                options = self._options(goal, env)
            except Unbound:
                continue
            for more_goals, extended in options:
                yield from self._solve(
                    [*more_goals, *goals[:position], *goals[position + 1 :]], extended
                )
            return
        if "autoinc" in repr(goals):
            raise NotImplementedError("a drawn number that no fact of the step shows")
        raise AssertionError(f"cannot order {goals}")

    def _options(self, goal, env):
        if isinstance(goal, Atom):
            return (
                (zip(goal.arguments, row, strict=True), env) for row in self.rows(goal.relation)
            )
        if isinstance(goal, Negation):
            for term in goal.atom.arguments:
                _require_bound(term, env)
            return [] if next(self._solve([goal.atom], env), None) is not None else [((), env)]
        if isinstance(goal, Range):
            values = _range(*(evaluate(term, env) for term in goal.arguments))
            return (([(goal.variable, value)], env) for value in values)
        if isinstance(goal, Aggregate):
            return self._aggregate(goal, env)
        if isinstance(goal, Comparison):
            return _comparison(goal, env)
        return _unify(*goal, env)

    def _aggregate(self, goal, env):
        outer = {variable.name: evaluate(variable, env) for variable in goal.outer}
        matches = list(self._solve(list(goal.body), self.start | outer))
        if goal.distinct is not None:
            matches = list({tuple(m[v.name] for v in goal.distinct): m for m in matches}.values())
        if goal.function == "count":
            return [([(goal.result, len(matches))], env)]
        targets = [evaluate(goal.target, match) for match in matches]
        if goal.function == "sum":
            return [([(goal.result, _wrap(sum(targets), goal.result.kind))], env)]
        if goal.function == "mean":
            return [([(goal.result, sum(targets) / len(targets))], env)] if targets else []
        best = {"min": min, "max": max}[goal.function](targets, default=None)
        return [
            ([(goal.result, best), *((w, match[w.name]) for w in goal.witnesses)], env)
            for match, target in zip(matches, targets, strict=True)
            if target == best
        ]


def _require_bound(term, env):
    for part in term.arguments if isinstance(term, Call) else getattr(term, "fields", ()):
        _require_bound(part, env)
    if hasattr(term, "name") and term.name not in env:
        raise Unbound


def _same(one, other):
    if isinstance(one, float):
        return math.isclose(one, other, rel_tol=1e-12) or (one != one and other != other)
    return one == other


def _is_draw(term):
    return isinstance(term, Call) and term.functor == "autoinc" and not term.is_user


def _unify(term, value, env):
    if _is_draw(term):
        return [((), env)] if value >= 0 else []
    if isinstance(term, Record):
        fields = value.fields if isinstance(value, Branch) else value
        fits = value is not None and getattr(value, "name", None) == term.branch
        return [(zip(term.fields, fields, strict=True), env)] if fits else []
    if hasattr(term, "name") and term.name not in env:
        return [((), {**env, term.name: value})]
    is_wildcard = term._fields == ("kind",)
    return [((), env)] if is_wildcard or _same(evaluate(term, env), value) else []


def _comparison(goal, env):
    if goal.operator == "=":
        if isinstance(goal.left, Record) and isinstance(goal.right, Record):
            pairs = zip(goal.left.fields, goal.right.fields, strict=False)
            parts = [goal._replace(left=left, right=right) for left, right in pairs]
            return [(parts, env)] if goal.left.branch == goal.right.branch else []
        try:
            return [([(goal.left, evaluate(goal.right, env))], env)]
        except Unbound:
            return [([(goal.right, evaluate(goal.left, env))], env)]
    a, b = evaluate(goal.left, env), evaluate(goal.right, env)
    tests = {
        "!=": lambda: a != b,
        "<": lambda: a < b,
        "<=": lambda: a <= b,
        ">": lambda: a > b,
        ">=": lambda: a >= b,
        "match": lambda: _matches(a, b),
        "!match": lambda: not _matches(a, b),
        "contains": lambda: a in b,
        "!contains": lambda: a not in b,
    }
    return [((), env)] if tests[goal.operator]() else []


def _matches(pattern, text):
    for name, members in {"digit": "0-9", "alpha": "a-zA-Z", "alnum": "a-zA-Z0-9"}.items():
        pattern = pattern.replace(f"[:{name}:]", members)
    return re.fullmatch(pattern, text) is not None


def _range(start, stop, step=None):
    step = (1 if start <= stop else -1) if step is None else step
    if step == 0:
        return [start] if start != stop else []
    return [start + n * step for n in range(max(0, math.ceil((stop - start) / step)))]


def _wrap(value, kind):
    if kind == "float":
        return float(value)
    if kind in ("number", "unsigned"):
        return int(value) % 2**64 if kind == "unsigned" else (int(value) + 2**63) % 2**64 - 2**63
    return value


def _quotient(a, b):
    if isinstance(a, float):
        return a / b if b else a * math.inf
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _converted(value):
    if isinstance(value, str):
        return (
            int(value, 0)
            if value[:2] in ("0x", "0b")
            else float(value)
            if "." in value
            else int(value)
        )
    return value


_FUNCTORS = {
    "+": lambda a, b: a + b,
    "-": lambda a, b: a - b,
    "*": lambda a, b: a * b,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "^": lambda a, b: a**b,
    "band": lambda a, b: a & b,
    "bor": lambda a, b: a | b,
    "bxor": lambda a, b: a ^ b,
    "bshl": lambda a, b: a << b % 64,
    "bshr": lambda a, b: a >> b % 64,
    "bshru": lambda a, b: a % 2**64 >> b % 64,
    "land": lambda a, b: bool(a and b),
    "lor": lambda a, b: bool(a or b),
    "lxor": lambda a, b: bool(a) != bool(b),
    "neg": lambda a: -a,
    "bnot": lambda a: ~a,
    "lnot": lambda a: not a,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "cat": lambda *texts: "".join(texts),
    "strlen": lambda text: len(text.encode()),
    "substr": lambda text, at, n: text.encode()[at:][: n if n >= 0 else None].decode() * (at >= 0),
    "to_string": lambda value: f"{value:f}" if isinstance(value, float) else str(value),
    "to_number": _converted,
    "to_unsigned": _converted,
    "to_float": float,
}


def evaluate(term, env):
    if isinstance(term, Constant):
        return _wrap(term.value, term.kind)
    if isinstance(term, Record):
        fields = tuple(evaluate(field, env) for field in term.fields)
        return fields if term.branch is None else Branch(term.branch, fields)
    if not isinstance(term, Call):
        if getattr(term, "name", None) not in env:
            raise Unbound
        return env[term.name]
    values = [evaluate(argument, env) for argument in term.arguments]
    if term.is_user:
        return env[USER][term.functor](*values)
    if _is_draw(term):
        raise Unbound
    kinds = term.arguments[0].kind, term.kind
    if term.functor == "as" and kinds[0] == kinds[1]:
        return values[0]
    formats = {"number": "q", "unsigned": "Q", "float": "d"}
    if term.functor in ("as", "ord") and all(kind in formats for kind in kinds):
        return struct.unpack(formats[kinds[1]], struct.pack(formats[kinds[0]], values[0]))[0]
    if term.functor == "ord" and "ord" in env[USER]:
        return env[USER]["ord"](values[0], kinds[0])
    if term.functor in ("as", "ord"):
        raise NotImplementedError("the number of a symbol is the engine's own")
    return _wrap(_FUNCTORS[term.functor](*values), term.kind)
