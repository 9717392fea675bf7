"""What to build for the aliases that only the textbook grammar has. See `build.py`."""

from functools import reduce
from itertools import combinations
from typing import Any, TypeAlias

from whydl.problems.language import PROGRAM_LIMIT, SYNTAX, UNSUPPORTED
from whydl.syntax import build, limits, tree
from whydl.syntax.other_spellings import is_hidden_name, negated_group_message
from whydl.syntax.tree import Fault, Formula, Term, Token

# `X, Y : p(X, Y)`
Element: TypeAlias = tuple[list[Term], Formula]


def exclusive_or(sign: Token) -> Token:
    """`^` is the power in the other dialect, so this one goes by its name."""
    return sign._replace(text="xor")


def complement(sign: Token, operand: Term) -> Term:
    return tree.CallSyntax("bnot", (operand,), sign.start, operand.end)


def extreme(word: Token) -> Term:
    return tree.RecordSyntax(word, (), word.start, word.end)


def function_term(name: Token, _: Token, arguments: list[Term], closing: Token) -> Term:
    if not arguments:
        return build.bare_symbol(name)
    return tree.RecordSyntax(name, tuple(arguments), name.start, closing.end)


def tuple_term(opening: Token, first: Term, _: Token, rest: list[Term], closing: Token) -> Term:
    return tree.RecordSyntax(None, (first, *rest), opening.start, closing.end)


def negated_group(sign: Token, _: Token, term: Term, closing: Token) -> Formula:
    """`not(p(X))`, whose atom reads as a function term until the closing bracket."""
    if atom := as_atom(term):
        return tree.Not(atom, sign.start, closing.end)
    if isinstance(term, tree.RecordSyntax):
        raise Fault(UNSUPPORTED, sign.start, closing.end, negated_group_message("p(X), q(X)"))
    raise Fault(SYNTAX, term.start, term.end, "expected an atom after not")


def as_atom(term: Term) -> tree.AtomSyntax | None:
    """The atom that is written as this term is."""
    if isinstance(term, tree.Symbol) and term.bare:
        return build.bare_atom(Token("NAME", term.value or "", term.start, term.end))
    if isinstance(term, tree.RecordSyntax) and term.branch and term.arguments:
        return tree.AtomSyntax(term.branch, term.arguments, term.start, term.end)
    return None


def fact(head: tree.AtomSyntax, dot: Token) -> tree.Node:
    is_query = head.name.text == "query" and [*map(type, head.arguments)] == [tree.RecordSyntax]
    if is_query and any(type(part) is tree.VariableSyntax for part in tree.walk(head)):
        message = "ProbLog's query(...) is not supported; write ?- p(X). for query(p(X))."
        raise Fault(UNSUPPORTED, head.start, head.end, message)
    return build.fact(head, dot)


def show(keyword: Token, terms: list[Term], *rest: Any) -> tree.Node:
    """`#show p/2, q.` names relations, and `#show term : body.` is a query."""
    *condition, dot = rest
    relations = [_signature(term) for term in terms]
    if not condition and all(relations):
        return build.directive(keyword, relations, None, dot)._replace(kind="output")
    term, *others = terms
    if others:
        message = "#show takes one term; put brackets around a tuple"
        raise Fault(SYNTAX, term.start, others[-1].end, message)
    variable = tree.VariableSyntax(tree.SHOWN, term.start, term.start)
    named = tree.ComparisonSyntax("=", variable, term, term.start, term.end)
    body = tree.Junction(",", (*condition[1:], named), term.start, dot.start)
    return tree.Clause((), body, keyword.start, dot.end, shown=term)


def _signature(term: Term) -> Token | tuple[Token, int] | None:
    """The name in `p`, or the name and the number in `p/2`."""
    if isinstance(term, tree.CallSyntax) and term.functor == "/":
        name, arity = _signature(term.arguments[0]), term.arguments[1]
        if isinstance(name, Token) and isinstance(arity, tree.Number):
            return build.signature(name, name, Token("NUMBER", *arity))
    if isinstance(term, tree.VariableSyntax) and is_hidden_name(term.name):
        return Token("NAME", *term)
    return atom.name if (atom := as_atom(term)) and not atom.arguments else None


def hidden_atom(*tokens: Token) -> Formula:
    """`_done` or `not _done`, whose name reads as a variable."""
    name = tokens[-1]
    if not is_hidden_name(name.text):
        message = f"{name.text} is a variable, but an atom or a comparison is needed here"
        raise Fault(SYNTAX, name.start, name.end, message)
    atom = build.bare_atom(name._replace(kind="NAME"))
    return build.negation(tokens[0], atom) if tokens[1:] else atom


def first_comparison(left: Term, operator: Token, right: Term) -> list[Any]:
    return [build.comparison(left, operator, right)]


def chained_comparison(chain: list[Any], operator: Token, right: Term) -> list[Any]:
    return build.then(chain, build.comparison(chain[-1].right, operator, right))


def negated_comparisons(sign: Token, chain: list[Formula]) -> Formula:
    return build.negation(sign, build.conjunction(chain))


def rule_with_semicolons(
    heads: list[Any], neck: Token, bodies: list[Formula], dot: Token
) -> tree.Node:
    """Lowering decides whether `;` can only mean `and`."""
    return build.rule(heads, neck, build.disjunction(bodies), dot)


def constraint(neck: Token, body: Formula | list[Formula], dot: Token) -> tree.Node:
    whole = build.conjunction(body) if isinstance(body, list) else body
    return tree.Clause((), whole, neck.start, dot.end, is_constraint=True)


def defined(keyword: Token, relations: list[Any], dot: Token) -> tree.Node:
    names = (each if isinstance(each, Token) else each[0] for each in relations)
    return tree.Plain("defined", tuple(names), keyword.start, dot.end)


def language_line(line: Token) -> tree.Node:
    return tree.Plain("language", (), line.start, line.end)


def element(terms: list[Term], *condition: Any) -> Element:
    return terms, condition[1] if condition else tree.Truth(True, terms[0].start, terms[-1].end)


def set_aggregate(word: Token, _: Token, elements: list[Element], closing: Token) -> Term:
    """The sum of an aggregate for each element."""
    start, end, function = word.start, closing.end, word.text.strip("#+")
    if len(elements) > limits.AGGREGATES_PER_RULE:
        message = f"an aggregate may have {limits.AGGREGATES_PER_RULE} elements, which is the limit"
        raise Fault(PROGRAM_LIMIT, start, end, message)
    inside = tree.walk(*(part for terms, body in elements for part in (*terms, body)))
    if any(type(part) is tree.AggregateSyntax for part in inside):
        raise Fault(UNSUPPORTED, start, end, "as in clingo, an aggregate cannot hold another")
    adds = function in ("count", "sum")
    if not all(adds and _differ(a[0], b[0]) for a, b in combinations(elements, 2)):
        message = (
            "an aggregate's elements are supported only if they cannot share a tuple, and not in "
            "#min or #max; derive one relation from them all, and aggregate over that"
        )
        raise Fault(UNSUPPORTED, start, end, message)
    parts: list[Term] = []
    for terms, body in elements:
        if word.text == "#sum+":
            zero = tree.Number("0", terms[0].start, terms[0].end)
            positive = tree.ComparisonSyntax(">", terms[0], zero, zero.start, zero.end)
            body = tree.Junction(",", (body, positive), body.start, body.end)
        target, keys = (None, terms) if function == "count" else (terms[0], terms[1:])
        parts.append(tree.AggregateSyntax(function, target, body, start, end, tuple(keys)))
    return reduce(lambda left, right: tree.CallSyntax("+", (left, right), start, end), parts)


def _differ(one: list[Term], other: list[Term]) -> bool:
    """Whether two tuples are unequal, whatever values their variables have."""
    if len(one) != len(other):
        return True
    pairs = zip(map(_constant, one), map(_constant, other), strict=True)
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def _constant(term: Term) -> str | None:
    if isinstance(term, tree.RecordSyntax) and term.branch:
        return f"{term.branch.text}/{len(term.arguments)}"
    if isinstance(term, tree.Number):
        return term.text.lstrip("0")
    return term.value if isinstance(term, tree.Symbol) else None
