"""Queries and ground facts that come from outside a program, checked against it."""

import re

from whydl.base.budget import Budget
from whydl.base.collector import paused_collector
from whydl.base.decoding import normalise
from whydl.problems import QUESTION_FILE, Problem, WhydlError, errors
from whydl.problems.language import SYNTAX, UNKNOWN_RELATION
from whydl.program.ir import core
from whydl.program.lower.bulk_facts import FactReader
from whydl.program.lower.clause import as_query, lower_clause, query_text
from whydl.program.resolve.components import TOP
from whydl.program.resolve.declared_types import Types
from whydl.program.resolve.definitions import Definitions, FunctorType
from whydl.program.resolve.unknown_names import inlined_problem, unknown
from whydl.syntax import tree
from whydl.syntax.parser import parse_question
from whydl.syntax.reading import read_source
from whydl.syntax.source import File, Source
from whydl.syntax.statements import parse_facts_run, parse_source
from whydl.syntax.tree import Fault, Statement

_MOST_PROBLEMS = 20
# The comment with which a page ends a list of facts that it does not show whole.
_CUT_SHORT = re.compile(r"^// … and ([\d,]+) more(; --json lists all)?$", re.MULTILINE)


def parse_query(text: str, program: core.Program) -> core.Query:
    """A question as a user types it, with or without `?-` and a final `.` or `?`."""
    source = Source(File(QUESTION_FILE, normalise(text)), program.dialect)
    if program.macros.keys() & re.findall(r"\w+", text):
        source = read_source(QUESTION_FILE, text, program.dialect, defined=program.macros)
        if wrong := errors(source.problems):
            raise WhydlError(*wrong)
    chunk = parse_question(source.text, program.dialect)
    faults = list(chunk.faults)
    first, *others = (node for node, _ in chunk.nodes)
    if others and not faults:
        message = "ask one question at a time, or join them with a comma"
        faults.append(Fault(SYNTAX, others[0].start, others[-1].end, message))
    if faults:
        raise WhydlError(_advised(source.problem(faults[0], 0), source.text, program))
    problems: list[Problem] = []
    statement = Statement(first, (), 0)
    rules = _lower(statement, program, _definitions(program), source, problems)
    if problems:
        raise WhydlError(*problems)
    return as_query(rules[0], query_text(statement, source))


def parse_facts(
    path: str, program: core.Program, text: str | None = None, budget: Budget | None = None
) -> tuple[core.Atom, ...]:
    """The facts of a file that holds nothing else, in the program's dialect."""
    source = read_source(path, text, program.dialect, defined=program.macros, budget=budget)
    if found := _CUT_SHORT.search(source.main.text):
        message = (
            f"this list of facts is incomplete, since whydl left out {found[1]} when it printed it;"
            " take the whole list from --json"
        )
        raise WhydlError(SYNTAX.at(source.main.span(*found.span()), message))
    definitions = _definitions(program)
    facts: list[core.Atom] = []
    reader = FactReader(source, definitions.constants.get)
    with paused_collector():
        statements, problems = parse_source(source, {})
        problems = errors([*source.problems, *problems])

        def add(statement: Statement) -> None:
            node = statement.node
            if isinstance(node, tree.Clause) and node.body is None:
                rules = _lower(statement, program, definitions, source, problems)
                if not any(rule.body for rule in rules):
                    facts.extend(rule.head for rule in rules)
                    return
            if not (isinstance(node, tree.Plain) and node.kind == "broken"):
                fault = Fault(SYNTAX, node.start, node.end, "this file may hold only ground facts")
                problems.append(source.problem(fault, statement.base))

        for statement in statements:
            source.budget.check()
            if isinstance(statement.node, tree.Plain) and statement.node.kind == "facts":
                for wrong in reader.read(statement, program.relations.get, facts):
                    for fact in parse_facts_run(source, wrong, problems):
                        add(fact)
            else:
                add(statement)
            if len(problems) >= _MOST_PROBLEMS:
                break
    if problems:
        raise WhydlError(*problems[:_MOST_PROBLEMS])
    return tuple(facts)


def _definitions(program: core.Program) -> Definitions:
    if not program.dialect.declares_relations:
        return Definitions(None, program.constants)
    functors = {name: FunctorType(f.parameters, f.result) for name, f in program.functors.items()}
    types = Types(program.types, program.layouts)
    return Definitions(types, {}, float_words=True, functors=functors)


def _lower(
    statement: Statement,
    program: core.Program,
    definitions: Definitions,
    source: Source,
    problems: list[Problem],
) -> tuple[core.Rule, ...]:
    base = statement.base
    names = [part.name for part in tree.walk(statement.node) if isinstance(part, tree.AtomSyntax)]
    for name in names:
        if name.text in program.inlined:
            span = source.span_of(base, name)
            problems.append(inlined_problem(name.text, span))
        elif name.text not in program.relations:
            known = program.relations if len(problems) < _MOST_PROBLEMS else {}
            problems.append(
                source.problem(unknown(UNKNOWN_RELATION, "relation", name, known), base)
            )
    relations = {name.text: program.relations.get(name.text) for name in names}
    rules, faults, *_ = lower_clause(statement, TOP, relations, definitions, source)
    problems += errors(source.problem(fault, base) for fault in faults)
    return rules


def _advised(problem: Problem, text: str, program: core.Program) -> Problem:
    relation = program.relations.get(text.strip(" .?-"))
    if relation is None:
        return problem
    example = f"{relation.name}({', '.join(relation.columns)})"
    return problem._replace(message=f"{relation.name} needs its arguments, as in {example}")
