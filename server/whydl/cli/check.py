"""`whydl check`."""

import os
from collections.abc import Sequence

from whydl.cli.build import BuildPlan
from whydl.cli.session import BAD_INPUT, NO, Session
from whydl.engine import matching as engine
from whydl.engine.evaluation import Evaluation
from whydl.explain.assumptions import matching
from whydl.facts import find_sources
from whydl.problems import Problem, WhydlError, errors
from whydl.problems.evaluation import MISSING_FUNCTOR
from whydl.problems.silencing import without_silenced
from whydl.program import rule_shapes
from whydl.program.ir.core import Program
from whydl.project import without_ignored
from whydl.render import objects
from whydl.render.page import count, printable
from whydl.show.spellings import Spellings


def check(session: Session) -> None:
    # A program is checked once, however many of its included files are named.
    plans = (session.plan(path) for path in session.arguments.programs)
    for plan in {plan.main: plan for plan in plans}.values():
        path = plan.main
        problems = list(plan.build.problems)
        if not errors(problems):
            program = session.program(plan)
            if not os.path.exists(path) or os.path.isdir(path):
                session.fail(BAD_INPUT, program.problems)
                continue
            problems = [*program.problems, *rule_shapes(program)]
            problems += _unmatched(plan.build.assume, program)
            problems += _fact_problems(session, plan, program)
            problems = without_silenced(problems, program.sources)
        problems = without_ignored(problems, plan.build)
        problems.sort(key=lambda p: (p.span.file != path, *p.span[:3]) if p.span else ())
        listed = session.listed(problems)
        if session.arguments.json:
            session.write("".join(objects.line(objects.problem(problem)) for problem in listed))
        else:
            session.report(listed)
            warnings = sum(problem.severity == "warning" for problem in problems)
            tally = f"{count(len(errors(problems)), 'error')}, {count(warnings, 'warning')}"
            session.write(f"{printable(path)}: {tally}\n")
        if errors(problems):
            session.fail(NO)


def _unmatched(globs: Sequence[str], program: Program) -> Sequence[Problem]:
    """The error for a project's `assume` that matches nothing. A faulty program may lack names."""
    try:
        matching(() if errors(program.problems) else globs, program, None)
    except WhydlError as error:
        return error.problems
    return ()


def _fact_problems(session: Session, plan: BuildPlan, program: Program) -> list[Problem]:
    """What finding and reading the fact files shows. Nothing is evaluated."""
    if unmade := plan.unmade():
        return [problem._replace(severity="warning") for problem in unmade]
    facts = plan.facts
    if errors(program.problems) and plan.results:
        return []
    if errors(program.problems):
        # No file can be read against a faulty program, but which are missing is still of use.
        found = (find_sources(program, name, facts)[1] for name in program.relations)
        return [problem._replace(severity="warning") for problems in found for problem in problems]
    try:
        kind = Evaluation if plan.results is None else engine.StoredEvaluation
        evaluation = kind(program, facts, given=plan.given, results=plan.results)
    except WhydlError as error:
        if error.problems[0].span is None:
            raise
        return list(error.problems)
    inputs = evaluation.inputs
    refused = evaluation.read_all(session.budget)
    refused = refused or list(inputs.runaways(session.budget))
    if program.show:
        spellings = Spellings(evaluation, set())
        spellings.read_names(session.budget)
        refused += spellings.problems
    if session.arguments.facts is None:
        # Programs are often checked without their data, so a missing file is only a warning.
        inputs.found_problems = [p._replace(severity="warning") for p in inputs.found_problems]
    # Which functors a file defines is known only by running it, and checking runs no code.
    unknown = MISSING_FUNCTOR.name if plan.names_code else None
    return [problem for problem in evaluation.problems if problem.code != unknown] + refused
