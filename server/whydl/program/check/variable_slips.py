"""Variables that are probably not what was meant: misspelt, or written as constants."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from whydl.base.graphs import reachable
from whydl.problems import Fix, Problem
from whydl.problems.language import LOWER_CASE_VARIABLE, SINGLETON, UNDERSCORE_NAME
from whydl.program.ir import core
from whydl.program.ir.dependencies import atoms, dependency_graph
from whydl.program.ir.visit import subterms, variables_in
from whydl.syntax import tree
from whydl.syntax.source import Source
from whydl.syntax.tree import Fault, Statement, VariableSyntax

# Comparing names in pairs takes quadratic time, and only a generated rule has more.
_MOST_NAMES = 100
_MOST_WARNINGS = 200


def singletons(clause: tree.Clause, parts: list[tree.Part]) -> Iterator[Fault]:
    """The variables that occur once, where something more suggests a slip.

    `parts` are all the clause's nodes.
    Occurring once is no fault in itself: `parent(X) :- child(X, Y).` is right.
    """
    if clause.body is None or not (clause.heads or clause.is_constraint):
        return
    uses = [part for part in parts if type(part) is VariableSyntax]
    times: dict[str, int] = {}
    for name, _, _ in uses:
        times[name] = times.get(name, 0) + 1
    lone = [use for use in uses if times[use.name] == 1 and use.name.lstrip("?")[:1] != "_"]
    if not lone or len(times) > _MOST_NAMES:
        return
    in_body = tree.walk(clause.body)
    idle = _idle_equalities(in_body)
    blamed: set[str] = set()
    for use in reversed(lone):
        near = [name for name in times if name not in blamed and _is_slip(use.name, name)]
        # Two columns of one atom often have like names, as `ctx` and `hctx` do.
        for atom in in_body if near else ():
            if type(atom) is tree.AtomSyntax and use.name in (beside := _names(atom)):
                near = [name for name in near if name not in beside]
        if near and use.name not in blamed:
            blamed |= {use.name, near[0]} if times[near[0]] == 1 else {use.name}
            message = f"{use.name} occurs only once in this rule; did you mean {near[0]}?"
            yield Fault(SINGLETON, use.start, use.end, message, near[0])
        elif use in idle and use.name not in blamed:
            blamed.add(use.name)
            message = f"{use.name} occurs only once in this rule, so this equality tests nothing"
            yield Fault(SINGLETON, use.start, use.end, message)
    if not blamed and len(lone) == 2 and _are_apart(clause.body, *lone):
        first, second = lone
        message = (
            f"{first.name} and {second.name} each occur only once, and nothing joins their atoms; "
            f"did you mean {first.name}? If not, write _"
        )
        yield Fault(SINGLETON, second.start, second.end, message, first.name)


def joins_other_kinds(slip: Fault, name: str, rules: Sequence[core.Rule]) -> bool:
    """Whether a slip's fix would give the variable `name` that of one with other values."""
    found = variables_in(literal for rule in rules for literal in rule.body)
    return len({each.kind for each in found if each.name in (name, slip.fix)}) > 1


def _names(part: tree.Part) -> set[str]:
    return {each.name for each in tree.walk(part) if type(each) is VariableSyntax} - {"_"}


def _idle_equalities(parts: list[tree.Part]) -> list[tree.Term]:
    """The sides of equalities whose other side always has a value."""
    return [
        side
        for part in parts
        if type(part) is tree.ComparisonSyntax and part.operator == "="
        for side, other in ((part.left, part.right), (part.right, part.left))
        if isinstance(other, VariableSyntax | tree.Symbol | tree.Number)
    ]


def _is_slip(typed: str, meant: str) -> bool:
    """Whether the names differ by letter case, or by one key, but not as `x1` and `x2` do."""
    if typed == meant or abs(len(typed) - len(meant)) > 1:
        return False
    if typed.lower() == meant.lower():
        return True
    at = next((n for n, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    at = min(len(typed), len(meant)) if at is None else at
    left, right = typed[at:], meant[at:]
    if left[2:] == right[2:] and left[:2] == right[1::-1]:
        return left[:2].isalpha() and len(typed) > 2
    if len(left) == len(right):
        # Words that differ in their last letter are often a pair, as `caller` and `callee` are.
        keys, same_rest = left[0] + right[0], left[1:] == right[1:] and left[1:2].islower()
    else:
        longer, shorter = (left, right) if len(left) > len(right) else (right, left)
        keys, same_rest = longer[0], longer[1:] == shorter
    long_enough = max(len(typed.lstrip("?")), len(meant.lstrip("?"))) > 3
    is_inside = typed[:at].lstrip("?") != ""
    return same_rest and long_enough and is_inside and keys.isalpha() and keys.islower()


def _are_apart(body: tree.Formula, first: VariableSyntax, second: VariableSyntax) -> bool:
    """Whether the body is a cross product, with one of these variables in each factor."""
    if not isinstance(body, tree.Junction) or body.operator != ",":
        return False
    groups = [_names(part) for part in body.parts]
    in_atoms = [_names(part) for part in body.parts if type(part) is tree.AtomSyntax]
    # An atom with nothing but such a variable is a test of whether its relation has any fact.
    if not all(any(v.name in each and len(each) > 1 for each in in_atoms) for v in (first, second)):
        return False
    joined = reachable([first.name], lambda name: [n for g in groups if name in g for n in g])
    return second.name not in joined


def underscore_names(clause: tree.Clause) -> Iterator[Fault]:
    """The textbook dialect's variables that clingo reads as constants."""
    seen = set()
    for part in tree.walk(clause) if clause.body is not None else ():
        if type(part) is VariableSyntax and part.name[0] == "_" and part.name not in seen:
            seen.add(part.name)
            if (stem := part.name.lstrip("_"))[:1].islower():
                message = (
                    f"{part.name} is a variable here, but clingo reads it as a constant; write "
                    f'"{part.name}" for the constant, or _{stem[0].upper()}{stem[1:]}'
                )
                yield Fault(UNDERSCORE_NAME, part.start, part.end, message)


def repeated_symbols(clause: tree.Clause) -> list[tree.Symbol]:
    """A rule's bare symbols, if one of them stands in two places as a variable would."""
    if clause.body is None or not clause.heads:
        return []
    symbols = [part for part in tree.walk(clause) if type(part) is tree.Symbol and part.bare]
    return symbols if len({symbol.value for symbol in symbols}) < len(symbols) else []


def lower_case_variables(
    suspects: Sequence[tuple[Statement, list[tree.Symbol]]],
    program: core.Program,
    source: Source,
) -> Iterator[Problem]:
    """`suspects` are rules with their `repeated_symbols`. A value that a fact has is no slip."""
    known = _symbols([term for fact in program.facts for term in fact.arguments])
    known.update(program.constants)
    for rule in program.rules:
        needed = _symbols([term for atom in atoms(rule) for term in atom.arguments])
        known |= _symbols(rule.head.arguments) - needed
    graph = dependency_graph(program.relations, program.rules)
    defined = {atom.relation for atom in (*program.facts, *(rule.head for rule in program.rules))}
    from_files = {n for n, each in program.relations.items() if each.inputs or n not in defined}
    for (clause, _, base), symbols in suspects[:_MOST_WARNINGS]:
        parts = tree.walk(clause)
        used = [part.name.text for part in parts if type(part) is tree.AtomSyntax]
        # The symbols may be meant if the rule also has variables, or depends on a fact file.
        may_be_words = any(type(part) is VariableSyntax for part in parts) or bool(
            from_files.intersection(reachable(used, lambda name: graph.get(name, ())))
        )
        times = Counter(symbol.value for symbol in symbols)
        slips = [
            symbol
            for symbol in symbols
            if symbol.value not in known
            and (not may_be_words or re.fullmatch(r"[u-z][0-9']*", symbol.value or ""))
        ]
        if any(times[symbol.value] > 1 for symbol in slips):
            yield _capitalised(slips, base, source)


def _symbols(terms: Sequence[core.Term]) -> set[object]:
    return {term.value for term in subterms(terms) if type(term) is core.Constant}


def _capitalised(slips: list[tree.Symbol], base: int, source: Source) -> Problem:
    start, end = base + slips[0].start, base + slips[-1].end
    letters = list(source.text[start:end])
    for symbol in slips:
        letters[base + symbol.start - start] = letters[base + symbol.start - start].upper()
    names: Mapping[str, None] = {symbol.value or "": None for symbol in slips}
    capitals = ", ".join(name[0].upper() + name[1:] for name in names)
    are = "is a constant" if len(names) == 1 else "are constants"
    message = f"{', '.join(names)} {are} here; a variable starts with a capital, as in {capitals}"
    fix = Fix(f"Change to {capitals}", source.span(start, end), "".join(letters))
    return LOWER_CASE_VARIABLE.at(source.span(start, base + slips[0].end), message, fix)
