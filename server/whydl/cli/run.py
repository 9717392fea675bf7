"""`whydl run`."""

import sys
from collections import defaultdict
from itertools import chain, islice

from whydl.base.values import format_fact
from whydl.cli.session import BAD_INPUT, NO, Session
from whydl.explain.answers import Answers, sorted_union
from whydl.facts.writing.formatting import format_facts
from whydl.facts.writing.outputs import check_outputs, write_outputs
from whydl.model import Model
from whydl.problems import Message, Problem, WhydlError, errors
from whydl.problems.evaluation import NOTHING_ASKED
from whydl.program.ir.core import Directive, Program, Query

# A terminal gets the answers to a typed query as a page shows them, this many at a time.
_SHOWN_TOGETHER = 1000


def run(session: Session) -> None:
    if session.arguments.compare:
        from whydl.cli.compare import compare

        return compare(session)
    model, folder = session.model(), session.arguments.output_dir
    asked = _asked(session, model)
    program = model.program if folder is None else _with_outputs(model.program, asked)
    if folder is not None and errors(problems := check_outputs(program, folder)):
        raise WhydlError(*problems)
    asked, sized = _evaluable(session, model, asked)
    by_relation: defaultdict[str, list[Answers]] = defaultdict(list)
    with session.deadline():
        sizes = {name: len(model.answers(name, budget=session.budget)) for name in sized}
        for query in asked:
            answers = model.answers(query, budget=session.budget)
            by_relation[query.text if query.rule else query.atom.relation].append(answers)
            if session.arguments.questions:
                session.fail(0 if answers else NO, answers.notes())
    session.report(())
    if folder is not None:
        written = [
            n for n in by_relation if n in program.relations and program.relations[n].outputs
        ]
        tables = {name: sorted_union(by_relation.pop(name)) for name in written}
        interner = model.database.interner
        session.report(
            write_outputs(program, tables, interner, folder, sys.stdout.buffer, session.budget)
        )
    for name, parts in by_relation.items():
        _print(session, model, name, parts)
    for name, size in sizes.items():
        if session.arguments.json:
            from whydl.render import objects

            session.write(objects.line({"relation": name, "size": size}))
        else:
            session.write(f"{name}\t{size}\n")


def _evaluable(session: Session, model: Model, asked: list[Query]) -> tuple[list[Query], list[str]]:
    """The queries and the `.printsize` relations that can be evaluated. The rest are named."""
    refused: defaultdict[object, list[tuple[str, Problem]]] = defaultdict(list)

    def passes(query: Query) -> bool:
        try:
            model.database.atom_of(query)
        except WhydlError as error:
            name = query.text if query.rule else query.atom.relation
            refused[error.problems[0].span].append((name, error.problems[0]))
            return False
        return True

    sized = (name for name, relation in model.program.relations.items() if relation.printsize)
    evaluable = list(filter(passes, asked)), [name for name in sized if passes(model.query(name))]
    for (first, problem), *others in refused.values():
        names = ", ".join(dict.fromkeys(name for name, _ in others if name != first))
        message = Message(problem.message, f"; this also stops {names}" if names else "")
        session.fail(BAD_INPUT, [problem._replace(message=message)])
    return evaluable


def _asked(session: Session, model: Model) -> list[Query]:
    program = model.program
    if session.arguments.questions or program.queries:
        return session.queries(model)
    if any(relation.printsize for relation in program.relations.values()):
        return []
    if program.dialect.declares_relations:
        session.report([NOTHING_ASKED.at(None, f"{program.path} has no .output and no query")])
        return []
    message = f"{program.path} has no query and no output, so every derived relation is given"
    session.report([NOTHING_ASKED.at(None, message)])
    return [model.query(name) for name in dict.fromkeys(r.head.relation for r in program.rules)]


def _with_outputs(program: Program, asked: list[Query]) -> Program:
    """Where nothing asked is an output, the relations of the queries are written as outputs."""
    if any(query.origin == "output" for query in asked):
        return program
    relations = dict(program.relations)
    for query in asked:
        if query.rule is None and not (relation := relations[query.atom.relation]).outputs:
            relations[relation.name] = relation._replace(outputs=(Directive({}, query.span),))
    return program._replace(relations=relations)


def _print(session: Session, model: Model, name: str, parts: list[Answers]) -> None:
    from whydl.render import objects

    as_json, budget = session.arguments.json, session.budget
    budget.activity = f"printing {name}"
    if session.is_brief and session.arguments.questions and not as_json:
        facts = chain.from_iterable(parts)
        while shown := model.notation.by_text([*islice(facts, _SHOWN_TOGETHER)]):
            budget.check()
            session.write("".join(f"{each}\n" for each in shown.values()))
        return
    if parts[0].query.rule:
        for fact in parts[0]:
            budget.check()
            session.write(objects.line(objects.answer(fact)) if as_json else f"{fact}\n")
        return
    size, columns = sorted_union(parts)
    interner, kinds = model.database.interner, model.relation(name).kinds
    dialect = model.program.dialect
    if not as_json:
        for chunk in format_facts(name, size, columns, kinds, dialect, interner):
            budget.check()
            session.write(chunk)
        return
    for start in range(0, size, 4096):
        budget.check()
        pairs = zip(columns, kinds, strict=True)
        decoded = [interner.decode_column(c[start : start + 4096], kind) for c, kind in pairs]
        for values in zip(*decoded, strict=True) if columns else [()]:
            fact_text, listed = format_fact(name, values, dialect), [*map(objects.value, values)]
            session.write(objects.line({"fact": fact_text, "relation": name, "values": listed}))
