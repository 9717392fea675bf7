"""Function terms that other languages would compute, as in the head `cheapest(I, min(P))`."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from whydl.problems import Problem
from whydl.problems.language import UNCOMPUTED_TERM
from whydl.program.ir import core
from whydl.program.ir.dependencies import atoms
from whydl.program.ir.visit import subterms
from whydl.syntax import tree
from whydl.syntax.tree import Fault

_AGGREGATES = ("min", "max", "count", "sum", "avg", "mean", "average")
_LONGEST_ADVICE = 300


def uncomputed_terms(clause: tree.Clause, text: str) -> Iterator[tuple[str, Fault]]:
    """Each suspect's name, with its warning. `text` is that of the rule's chunk."""
    assert clause.body is not None
    for head in clause.heads:
        for term in head.arguments:
            if _name(term).lower() in _AGGREGATES and len(tree.children(term)) == 1:
                advice = _in_the_body(head, term, clause.body, text)
                yield from _warning(term, advice) if _variables(term) else ()
    for part in tree.walk(clause.body):
        if type(part) is tree.ComparisonSyntax and "is" in text[part.left.end : part.right.start]:
            yield from _warning(part.right, "write it with operators, comparisons or |X|")


def unmatched(suspects: Sequence[tuple[str, Problem]], program: core.Program) -> list[Problem]:
    """The warnings, but for function terms that a fact or a body has too, and so are meant."""
    matched = [*program.facts, *(atom for rule in program.rules for atom in atoms(rule))]
    terms = subterms(term for atom in matched for term in atom.arguments)
    meant = {term.branch for term in terms if type(term) is core.Record}
    return [problem for name, problem in suspects if name not in meant]


def _name(term: tree.Term) -> str:
    return term.branch.text if type(term) is tree.RecordSyntax and term.branch else ""


def _warning(term: tree.Term, advice: str) -> Iterator[tuple[str, Fault]]:
    if name := _name(term):
        message = f"as in clingo, {name}(...) is a function term and is not computed; {advice}"
        yield name, Fault(UNCOMPUTED_TERM, term.start, term.end, message)


def _variables(*parts: tree.Part) -> list[tree.VariableSyntax]:
    return [part for part in tree.walk(*parts) if type(part) is tree.VariableSyntax]


def _in_the_body(head: tree.AtomSyntax, term: tree.Term, body: tree.Formula, text: str) -> str:
    """The rule with an aggregate in its body, which has a result for each of the other columns."""
    function, (target,) = _name(term).lower(), tree.children(term)
    if function not in ("min", "max", "count", "sum"):
        return "divide a #sum by a #count in the body"
    groups = {each.name for each in _variables(*(a for a in head.arguments if a is not term))}
    local = [each for each in _variables(body) if each.name not in {*groups, "_"}]
    uses = Counter(each.name for each in local)
    result = _unused("Result", {*groups, *uses})
    # Outside the aggregate, its own variables need other names.
    outside, start = "", body.start
    for name, begin, end in local:
        outside += text[start:begin] + ("_" if uses[name] == 1 else _unused(name, {*groups, *uses}))
        start = end
    outside = f"{outside}{text[start : body.end]}, " if groups else ""
    # A sum must not merge equal values that come from different rows.
    keys = [text[target.start : target.end], *(uses if function == "sum" else ())]
    new_head = text[head.start : term.start] + result + text[term.end : head.end]
    element = f"{', '.join(dict.fromkeys(keys))} : {text[body.start : body.end]}"
    rule = " ".join(f"{new_head} :- {outside}{result} = #{function} {{ {element} }}.".split())
    if len(rule) > _LONGEST_ADVICE or "%" in rule or "//" in rule or not rule.isprintable():
        return f"write it in the body, as in N = #{function} {{ X : p(X) }}"
    return f"for the aggregate, write `{rule}`"


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "0"
    return name
