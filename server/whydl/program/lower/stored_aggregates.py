"""Which matches Soufflé's `count`, `sum` and `mean` tell apart.

Soufflé scans a body of one plain atom row by row. Any other body it first stores by its named
variables, so matches that differ only under a `_` become one. Since the release 2.5 it resolves
equalities, and names each `_` in a record, before it decides. This module follows the later rule.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import permutations
from typing import TypeAlias

from whydl.base.values import Kind
from whydl.program.ir import core, visit
from whydl.program.ir.visit import is_equality, subterms, terms_of, variables, variables_in

Fresh: TypeAlias = Callable[[Kind], core.Variable]
# The term that an equality puts in a variable's place.
_Aliases: TypeAlias = dict[core.Variable, core.Term]

_COUNTED_OTHERWISE = (
    "Soufflé 2.5 and later versions disagree on whether matches that differ only under _ count "
    "once here, and whydl follows the later; name each _ to count them all"
)
_UNBOUND = (
    "Soufflé may fail to pass a variable of the rule on to the aggregate inside this one; bind "
    "that variable with an atom of this aggregate too"
)
_LEAKS = (
    "Soufflé 2.5 applies an equality of this aggregate to the body around it, and so gives other "
    "rows than whydl and later versions; write a <= b, a >= b for a = b"
)


def with_distinct_matches(
    body: Sequence[core.BodyLiteral],
    fresh: Fresh,
    warn: Callable[[core.Aggregate, str], None],
    aliases: _Aliases,
) -> Iterator[core.BodyLiteral]:
    """Set `distinct` in each aggregate. `warn` gets those that differ in Soufflé 2.5."""
    for literal in body:
        if not isinstance(literal, core.Aggregate):
            yield literal
            continue
        known = resolved(literal.body, literal.outer, aliases)
        inner = tuple(with_distinct_matches(literal.body, fresh, warn, known))
        # Soufflé's parser drops an atom that is written twice.
        atoms = {each[:2]: each for each in reversed(inner) if isinstance(each, core.Atom)}
        inner = tuple(e for e in inner if not isinstance(e, core.Atom) or atoms[e[:2]] is e)
        arguments = [term for atom in atoms.values() for term in atom.arguments]
        generates = any(isinstance(each, core.Range | core.Aggregate) for each in inner)
        was_stored = len(atoms) > 1 or generates or _repeats(variables(arguments))
        is_stored = was_stored or _repeats(_expanded(arguments, known))
        is_blurred = any(isinstance(term, core.Wildcard) for term in subterms(arguments))
        if not was_stored and _constrains_its_rule(literal, body):
            warn(literal, _LEAKS)
        for nested in (each for each in inner if isinstance(each, core.Aggregate)):
            equated = {t for e in nested.body if is_equality(e) for t in terms_of(e)}
            passed = set(nested.outer).intersection(literal.outer) - _in_atoms(inner)
            if passed - (_in_atoms(body) - equated):
                warn(literal, _UNBOUND)
        distinct = None
        if literal.function not in ("min", "max") and is_stored and (generates or is_blurred):
            named, made = _with_named_fields(inner, fresh)
            if made if was_stored else core.Wildcard in map(type, arguments):
                warn(literal, _COUNTED_OTHERWISE)
            used = variables_in(inner)
            own = [each for each in used if not each.is_generated and each not in literal.outer]
            inner, distinct = named, tuple(dict.fromkeys(own + made))
        yield literal._replace(body=inner, distinct=distinct)


def resolved(
    body: Sequence[core.BodyLiteral], kept: Collection[core.Variable], earlier: _Aliases
) -> _Aliases:
    """The earlier aliases, and those of a body's equalities, which never replace what is `kept`."""
    aliases, bound = dict(earlier), _in_atoms(body)
    for literal in filter(is_equality, body):
        for name, value in permutations([_last(side, aliases) for side in terms_of(literal)]):
            if not isinstance(name, core.Variable) or name in kept or name in aliases:
                continue
            is_alias = name not in bound or isinstance(value, core.Variable | core.Record)
            if is_alias and value not in kept and name not in _expanded([value], aliases):
                aliases[name] = value
                break
    return aliases


def _constrains_its_rule(aggregate: core.Aggregate, body: Sequence[core.BodyLiteral]) -> bool:
    """Whether its equalities would join two of its rule's variables, or replace one."""
    atoms = [each for each in body if isinstance(each, core.Atom)]
    aliases = resolved([*atoms, *filter(is_equality, aggregate.body)], (), {})
    values = {_last(each, aliases) for each in aggregate.outer}
    return sum(isinstance(each, core.Variable) for each in values) < len(aggregate.outer)


def _in_atoms(body: Sequence[core.BodyLiteral]) -> set[core.Variable]:
    return set(variables_in(each for each in body if type(each) is core.Atom))


def _last(term: core.Term, aliases: _Aliases) -> core.Term:
    while isinstance(term, core.Variable) and term in aliases:
        term = aliases[term]
    return term


def _expanded(terms: Sequence[core.Term], aliases: _Aliases) -> list[core.Variable]:
    """The variables of the terms, and those of their aliases. A repeated one is not followed."""
    found, seen = variables(terms), set()
    for each in found:
        if each in aliases and each not in seen:
            seen.add(each)
            found += variables([aliases[each]])
    return found


def _repeats(found: list[core.Variable]) -> bool:
    return len(set(found)) < len(found)


def _with_named_fields(
    body: tuple[core.BodyLiteral, ...], fresh: Fresh
) -> tuple[tuple[core.BodyLiteral, ...], list[core.Variable]]:
    """The body with a variable for each `_` in its atoms' records, and those variables."""
    made: list[core.Variable] = []

    def field(term: core.Term) -> core.Term:
        if not isinstance(term, core.Wildcard):
            return term
        made.append(fresh(term.kind))
        return made[-1]

    def argument(term: core.Term) -> core.Term:
        return visit.map_fields(term, field) if isinstance(term, core.Record) else term

    named = [visit.map_literal(e, argument) if type(e) is core.Atom else e for e in body]
    return tuple(named), made
