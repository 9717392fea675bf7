"""What to build for each alias of the grammars. A function gets all of its rule's children."""

from typing import Any, TypeVar

from whydl.problems.language import SYNTAX, UNSUPPORTED
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS, INFIX
from whydl.syntax.lexer import unquote
from whydl.syntax.tree import Column, ComponentName, Fault, Formula, Term, Token

T = TypeVar("T")

# For the commonest nodes. It takes a third of the time of a named tuple's own constructor.
_new = tuple.__new__

_COMPARATORS = {"==": "=", "<>": "!=", "\\=": "!=", "=<": "<="}
_COMPARATORS |= {"\\==": "!=", "=:=": "=", "=\\=": "!="}

# Lists


def none() -> list[Any]:
    return []


def first(item: T, *_: object) -> list[T]:
    return [item]


def pair(left: T, _: Token, right: T) -> list[T]:
    return [left, right]


def then(items: list[T], item: T) -> list[T]:
    items.append(item)
    return items


def more(items: list[T], _: Token, item: T) -> list[T]:
    items.append(item)
    return items


def qualified(left: Token, _: Token, right: Token) -> Token:
    return Token("NAME", f"{left.text}.{right.text}", left.start, right.end)


# Terms


def variable(name: Token) -> Term:
    return _new(tree.VariableSyntax, name[1:])


wildcard = variable


def number(token: Token) -> Term:
    return tree.Number(token.text, token.start, token.end)


def string(token: Token) -> Term:
    return tree.Symbol(unquote(token.text), False, token.start, token.end)


def bare_symbol(token: Token) -> Term:
    return tree.Symbol(token.text, True, token.start, token.end)


def nil(token: Token) -> Term:
    return tree.Symbol(None, False, token.start, token.end)


def group(opening: Token, inside: Term | Formula, closing: Token) -> Term | Formula:
    # A name's span must stay the name alone, and an atom's the atom.
    if isinstance(inside, tree.VariableSyntax | tree.Symbol | tree.AtomSyntax):
        return inside
    return inside._replace(start=opening.start, end=closing.end)


def minus(sign: Token, operand: Term) -> Term:
    if isinstance(operand, tree.Number) and operand.text[0] != "-":
        return tree.Number("-" + operand.text, sign.start, operand.end)
    return tree.CallSyntax("neg", (operand,), sign.start, operand.end)


def prefix(operator: Token, operand: Term) -> Term:
    return tree.CallSyntax(operator.text, (operand,), operator.start, operand.end)


def absolute(opening: Token, operand: Term, closing: Token) -> Term:
    return tree.CallSyntax("abs", (operand,), opening.start, closing.end)


def pool(opening: Token, choices: list[Term], closing: Token) -> Term:
    return tree.CallSyntax(tree.POOL, tuple(choices), opening.start, closing.end)


def pooled_rows(rows: list[list[Term]]) -> list[Term]:
    """The arguments of `p(1, a; 2, b)`: for each column, its term in each row."""
    start, end = rows[0][0].start, rows[-1][-1].end
    if len(set(map(len, rows))) > 1:
        message = "each part of a pool needs all the columns; for one column write p(a, (b; c))"
        raise Fault(SYNTAX, start, end, message)
    return [
        tree.CallSyntax(tree.POOLED_ROWS, column, start, end) for column in zip(*rows, strict=True)
    ]


def binary(left: Term, operator: Token, right: Term) -> Term:
    return tree.CallSyntax(INFIX[operator.text].name, (left, right), left.start, right.end)


def chain_start(left: Term, operator: Token, right: Term) -> tuple[Term, list[tuple[Token, Term]]]:
    return left, [(operator, right)]


def chain_more(
    start: tuple[Term, list[tuple[Token, Term]]], operator: Token, right: Term
) -> tuple[Term, list[tuple[Token, Term]]]:
    start[1].append((operator, right))
    return start


def chain(start: tuple[Term, list[tuple[Token, Term]]]) -> Term:
    operands = [start[0]]
    operators: list[Token] = []

    def apply_down_to(level: int) -> None:
        while operators and INFIX[operators[-1].text].precedence >= level:
            right = operands.pop()
            operands.append(binary(operands.pop(), operators.pop(), right))

    for operator, operand in start[1]:
        entry = INFIX[operator.text]
        apply_down_to(entry.precedence + entry.groups_right)
        operators.append(operator)
        operands.append(operand)
    apply_down_to(0)
    return operands[0]


def record(opening: Token, fields: list[Term], closing: Token) -> Term:
    return tree.RecordSyntax(None, tuple(fields), opening.start, closing.end)


def branch(dollar: Token, name: Token, _: Token, fields: list[Term], closing: Token) -> Term:
    return tree.RecordSyntax(name, tuple(fields), dollar.start, closing.end)


def bare_branch(token: Token) -> Term:
    name = Token("NAME", token.text[1:], token.start + 1, token.end)
    return tree.RecordSyntax(name, (), token.start, token.end)


def cast(keyword: Token, _: Token, term: Term, __: Token, type_: Token, closing: Token) -> Term:
    return tree.Cast(term, type_, keyword.start, closing.end)


def call(functor: Token, _: Token, arguments: list[Term], closing: Token) -> Term:
    return tree.CallSyntax(functor.text, tuple(arguments), functor.start, closing.end)


def counter(*tokens: Token) -> Term:
    return tree.CallSyntax("autoinc", (), tokens[0].start, tokens[-1].end)


def user_functor(at: Token, name: Token, _: Token, arguments: list[Term], closing: Token) -> Term:
    return tree.UserCall(name, tuple(arguments), at.start, closing.end)


def extremum(
    functor: Token, opening: Token, left: Term, _: Token, rest: list[Term], closing: Token
) -> Term:
    if functor.text not in BUILTINS:
        message = f"{functor.text} is an aggregate, and is written with a colon and a body"
        raise Fault(SYNTAX, functor.start, closing.end, message)
    return call(functor, opening, [left, *rest], closing)


def braces(opening: Token, body: Formula, closing: Token) -> tuple[Formula, int]:
    return body, closing.end


def _aggregate_body(body: tree.AtomSyntax | tuple[Formula, int]) -> tuple[Formula, int]:
    return (body, body.end) if isinstance(body, tree.AtomSyntax) else body


def aggregate(function: Token, *rest: Any) -> Term:
    target = rest[0] if len(rest) == 3 else None
    if (target is None) != (function.text == "count"):
        form = "count : { ... }" if function.text == "count" else f"{function.text} x : {{ ... }}"
        raise Fault(SYNTAX, function.start, function.end, f"this aggregate is written {form}")
    body, end = _aggregate_body(rest[-1])
    return tree.AggregateSyntax(function.text, target, body, function.start, end)


# Refused features


def iteration_counter(*tokens: Token) -> Term:
    message = "recursive_iteration_cnt is not supported: it depends on the order of evaluation"
    return tree.Refused(message, (), tokens[0].start, tokens[-1].end)


def user_aggregate(at: Token, _: Token, name: Token, targets: list[Term], *rest: Any) -> Term:
    message = f"user-defined aggregates are not supported, and @@{name.text} is one"
    body, end = _aggregate_body(rest[-1])
    return tree.Refused(message, (*targets, rest[1], body), at.start, end)


def lattice(keyword: Token, *rest: Any) -> tree.Node:
    return tree.Refused("lattices are not supported", (), keyword.start, rest[-1].end)


# Formulas and clauses


def atom(name: Token, _: Token, arguments: list[Term], closing: Token) -> tree.AtomSyntax:
    return _new(tree.AtomSyntax, (name, tuple(arguments), name.start, closing.end))


def bare_atom(name: Token) -> tree.AtomSyntax:
    return tree.AtomSyntax(name, (), name.start, name.end)


def negation(sign: Token, formula: Formula) -> Formula:
    return tree.Not(formula, sign.start, formula.end)


def comparison(left: Term, operator: Token, right: Term) -> Formula:
    name = _COMPARATORS.get(operator.text, operator.text)
    return tree.ComparisonSyntax(name, left, right, left.start, right.end)


def string_test(test: Token, _: Token, left: Term, __: Token, right: Term, end: Token) -> Formula:
    return tree.ComparisonSyntax(test.text, left, right, test.start, end.end)


def truth(token: Token) -> Formula:
    return tree.Truth(token.text.endswith("true"), token.start, token.end)


def _junction(operator: str, parts: list[Formula]) -> Formula:
    if len(parts) == 1:
        return parts[0]
    return tree.Junction(operator, tuple(parts), parts[0].start, parts[-1].end)


def conjunction(parts: list[Formula]) -> Formula:
    return _junction(",", parts)


def disjunction(parts: list[Formula]) -> Formula:
    return _junction(";", parts)


def fact(head: tree.AtomSyntax, dot: Token) -> tree.Node:
    return tree.Clause((head,), None, head.start, dot.end)


def rule(heads: list[Any], _: Token, body: Formula, dot: Token) -> tree.Node:
    for head in heads:
        if not isinstance(head, tree.AtomSyntax):
            raise Fault(SYNTAX, head.start, head.end, "only atoms can stand in a rule's head")
    return tree.Clause(tuple(heads), body, heads[0].start, dot.end)


def subsumption(
    dominated: tree.AtomSyntax,
    _: Token,
    dominating: tree.AtomSyntax,
    __: Token,
    body: Formula,
    dot: Token,
) -> tree.Node:
    whole = conjunction([dominating, body])
    return tree.Clause((dominated,), whole, dominated.start, dot.end, is_subsumption=True)


def query(marker: Token, body: Formula, end: Token) -> tree.Node:
    return tree.Clause((), body, marker.start, end.end)


def trailing_query(parts: list[Formula], mark: Token) -> tree.Node:
    return tree.Clause((), conjunction(parts), parts[0].start, mark.end)


# Declarations


def column(name: Token, _: Token, type_: Token, *lattice_marks: Token) -> Column:
    return Column(name, type_, bool(lattice_marks))


def domain(*parts: Any) -> tuple[tuple[Token, ...], int]:
    return tuple(parts[1]) if parts[1:] else parts, parts[-1].end


def choice(keyword: Token, domains: list[Any]) -> list[Any]:
    return [keyword, *domains]


def declaration(keyword: Token, names: list[Token], *rest: Any) -> tree.Node:
    _, columns, closing, qualifiers, choices = rest
    end = choices[-1][1] if choices else [closing, *qualifiers][-1].end
    words, domains = (*qualifiers, *choices[:1]), tuple(keys for keys, _ in choices[1:])
    return tree.Declaration(tuple(names), tuple(columns), words, keyword.start, end, domains)


def delta_declaration(keyword: Token, names: list[Token], *rest: Any) -> tree.Node:
    _, word, _, original, closing, qualifiers = rest
    end = [closing, *qualifiers][-1].end
    return tree.Declaration(tuple(names), (), (word, *qualifiers), keyword.start, end, (), original)


def functor_declaration(keyword: Token, name: Token, *rest: Any) -> tree.Node:
    _, parameters, _, _, result, stateful = rest
    types = tuple(each.type if isinstance(each, Column) else each for each in parameters)
    end = [result, *stateful][-1].end
    return tree.FunctorDeclaration(name, types, result, bool(stateful), keyword.start, end)


def subtype(keyword: Token, name: Token, _: Token, base: Token) -> tree.Node:
    return tree.TypeDeclaration(name, True, (base,), (), keyword.start, base.end)


def legacy_type(keyword: Token, name: Token) -> tree.Node:
    base = "number" if keyword.text == ".number_type" else "symbol"
    return subtype(keyword, name, keyword, Token("NAME", base, name.end, name.end))


def union_type(keyword: Token, name: Token, _: Token, members: list[Token]) -> tree.Node:
    return tree.TypeDeclaration(name, False, tuple(members), (), keyword.start, members[-1].end)


def record_type(keyword: Token, name: Token, *rest: Any) -> tree.Node:
    fields = (None, tuple(rest[2]))
    return tree.TypeDeclaration(name, False, (), (fields,), keyword.start, rest[3].end)


def branch_declaration(
    name: Token, _: Token, fields: list[Column], closing: Token
) -> tuple[Token, tuple[Column, ...], int]:
    return name, tuple(fields), closing.end


def data_type(keyword: Token, name: Token, _: Token, branches: list[Any]) -> tree.Node:
    named = tuple((branch, fields) for branch, fields, _ in branches)
    return tree.TypeDeclaration(name, False, (), named, keyword.start, branches[-1][2])


def setting(key: Token, _: Token, value: Token) -> tuple[str, str]:
    return key.text, unquote(value.text) if value.kind == "STRING" else value.text


def parameters(_: Token, *rest: Any) -> tuple[dict[str, str], int]:
    return dict(rest[0]) if len(rest) == 2 else {}, rest[-1].end


def signature(name: Token, _: Token, arity: Token) -> tuple[Token, int]:
    if not arity.text.isdigit() or len(arity.text) > 4:
        raise Fault(SYNTAX, arity.start, arity.end, "expected the number of columns")
    return name, int(arity.text)


def directive(keyword: Token, names: list[Any], given: Any, *dot: Token) -> tree.DirectiveSyntax:
    relations = tuple((name, None) if isinstance(name, Token) else name for name in names)
    settings, end = given or ({}, relations[-1][0].end)
    end = dot[0].end if dot else end
    return tree.DirectiveSyntax(keyword.text[1:], relations, settings, keyword.start, end)


def constant(keyword: Token, name: Token, _: Token, term: Term, dot: Token) -> tree.Node:
    return tree.Definition(name, term, keyword.start, dot.end)


def program_part(keyword: Token, name: Token, dot: Token) -> tree.Node:
    if name.text != "base":
        message = "solver directives (#program) are beyond Datalog and not supported"
        raise Fault(UNSUPPORTED, keyword.start, name.end, message)
    return hint(keyword, dot)


def component(name: Token, *rest: Any) -> ComponentName:
    if rest:
        return ComponentName(name, tuple(rest[1]), rest[2].end)
    return ComponentName(name, (), name.end)


def component_start(
    keyword: Token, name: ComponentName, bases: list[ComponentName], brace: Token
) -> tree.Node:
    return tree.ComponentStart(name, tuple(bases), keyword.start, brace.end)


def component_end(brace: Token) -> tree.Node:
    return tree.Plain("}", (), brace.start, brace.end)


def instance(keyword: Token, name: Token, _: Token, of: ComponentName) -> tree.Node:
    return tree.Init(name, of, keyword.start, of.end)


def override(keyword: Token, name: Token) -> tree.Node:
    return tree.Plain("override", (name,), keyword.start, name.end)


def pragma(keyword: Token, *strings: Token) -> tree.Node:
    return tree.Plain("pragma", strings, keyword.start, strings[-1].end)


def hint(*parts: Any) -> tree.Node:
    placed = [part for part in parts if isinstance(part, Token | tree.Plain)]
    return tree.Plain("hint", (), placed[0].start, placed[-1].end)
