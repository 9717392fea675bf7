"""`whydl test`."""

import math
import os
import sys
import time
from argparse import Namespace
from collections.abc import Iterable
from contextlib import closing

from whydl.base.budget import Budget, Stopped
from whydl.base.machine import cores
from whydl.base.threads import use_threads
from whydl.cli.build import BuildPlan
from whydl.cli.processes import side_by_side
from whydl.cli.session import BAD_INPUT, DONE, NO, Session, problem_of
from whydl.cli.watchdog import alarm
from whydl.facts.writing.outputs import replacing
from whydl.model import Model
from whydl.problems import Problem, WhydlError, errors
from whydl.problems.evaluation import INTERNAL_ERROR
from whydl.problems.language import NO_TESTS
from whydl.program.ir.core import Program
from whydl.render import objects
from whydl.render.page import count, printable
from whydl.render.problems import ProblemPrinter
from whydl.testing import reports
from whydl.testing.cases import Case, find_cases
from whydl.testing.checking import Check, coverage
from whydl.testing.results import Failure, Result

# Explaining a case's failures may take this long, beyond the limit for checking it.
_SECONDS_TO_EXPLAIN = 20
# A process that heeds neither limit is killed this much later.
_SECONDS_OF_GRACE = 10


def test(session: Session) -> None:
    flags = session.arguments
    cases, problems = find_cases(flags.paths or ["."], flags.program)
    session.fail(BAD_INPUT if errors(problems) else DONE, problems)
    chosen = [case for case in cases if flags.keyword in case.name]
    if cases and not chosen:
        raise WhydlError(NO_TESTS.at(None, f"no case has {flags.keyword} in its name"))
    width = min(flags.jobs or cores(), len(chosen)) or 1
    runner = _Runner(flags, width, flags.max_memory or (session.budget.max_memory or 0) // width)
    seconds = (flags.timeout or math.inf) + _SECONDS_TO_EXPLAIN + _SECONDS_OF_GRACE

    def progress(done: int, running: list[Case]) -> None:
        session.progress(f"{done} of {len(chosen)} done; {', '.join(c.name for c in running)}")

    results = []
    with closing(side_by_side(runner.run, chosen, width, seconds, _lost, progress)) as finished:
        for result in finished:
            results.append(result)
            _print(session, result)
            session.fail(BAD_INPUT if result.is_bad else NO if result.failures else DONE)
    if results and not flags.json:
        session.write(reports.summary(results))
    rules = [pair for result in results for pair in result.rules.items()]
    if unknown := {at for at, hit in rules if hit is None} - {at for at, hit in rules if hit}:
        words = f"{count(len(unknown), 'rule')} could not be evaluated in every case"
        session.remark(f"whydl: note: {words}, and so may be wrongly reported as not hit\n")
    for path, report in (flags.junit, reports.junit), (flags.coverage, reports.lcov):
        if path:
            os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
            with replacing(path) as file:
                file.write(report(results))


def _print(session: Session, result: Result) -> None:
    """As with other commands, errors go to standard error."""
    is_error = any(failure.kind == "error" for failure in result.failures)
    if session.arguments.json:
        session.write(objects.line(reports.json_object(result)))
    else:
        verdict = "ERROR" if is_error else "FAIL " if result.failures else "ok   "
        lines = [f"{verdict} {result.case.name}"]
        lines += (f"      updated {path}: {change}" for path, change in result.updated.items())
        session.write("".join(f"{printable(line)}\n" for line in lines))
        session.write("" if is_error else reports.details(result))
    sys.stdout.flush()
    if is_error:
        session.remark(reports.details(result))


def _lost(case: Case, status: int | None) -> Result:
    crash = INTERNAL_ERROR.at(None, f"the process of this case ended with status {status}")
    return _failed(case, [problem_of(Stopped("timeout")) if status is None else crash], False)


def _failed(case: Case, problems: Iterable[Problem], is_bad: bool) -> Result:
    printer = ProblemPrinter({})
    failures = (
        Failure(
            "error", None, p.span, f"{p.message} [{p.code}]", printer.format(p).partition("\n")[2]
        )
        for p in errors(problems)
    )
    return Result(case, tuple(failures), is_bad=is_bad)


class _Runner:
    """What each process runs its cases with."""

    def __init__(self, flags: Namespace, width: int, memory: int) -> None:
        self._flags = flags
        self._threads = max(1, cores() // width)
        self._memory = memory or None
        # The latest program with its plan, which the next folder often shares.
        self._latest: tuple[BuildPlan, Program] | None = None

    def run(self, case: Case) -> Result:
        use_threads(self._threads)
        start, budget = time.monotonic(), Budget(self._flags.timeout or None, self._memory)
        try:
            result = self._check(case, budget)
        except WhydlError as error:
            advised = (
                map(self._latest[0].advised, error.problems) if self._latest else error.problems
            )
            result = _failed(case, advised, True)
        except MemoryError:
            result = _failed(case, [problem_of(Stopped("memory", budget.activity))], False)
        except Exception as error:
            result = _failed(case, [problem_of(error)], not isinstance(error, Stopped))
        return result._replace(seconds=time.monotonic() - start)

    def _check(self, case: Case, budget: Budget) -> Result:
        with alarm(budget):
            plan, program = self._load(case)
            functors = plan.functors(program, budget)
            model = Model(program, case.facts, functors=functors, given=self._flags.given)
            check = Check(case, model, plan.build.hide)
            check.run(self._flags.update, budget)
        rules = coverage(model, budget) if self._flags.coverage else {}
        return check.result(Budget(_SECONDS_TO_EXPLAIN, self._memory))._replace(rules=rules)

    def _load(self, case: Case) -> tuple[BuildPlan, Program]:
        if self._latest is None or self._latest[0].main != case.program:
            self._latest = None
            plan = BuildPlan(case.program, self._flags)
            plan.main = case.program
            program = plan.program()
            # A small case of a large program has no file for most of its inputs.
            self._latest = plan, program if case.has_own_program else program._replace(is_test=True)
        return self._latest
