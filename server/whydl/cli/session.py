"""What every command shares: limits, progress, problems and the exit status."""

import errno
import gc
import os
import signal
import sys
import threading
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from whydl.base.budget import Activity, Budget, Stopped
from whydl.base.machine import most_of_the_memory
from whydl.base.threads import use_threads
from whydl.cli import souffle_flags
from whydl.cli.build import BuildPlan
from whydl.cli.relevance import is_aside, spans_aside
from whydl.cli.watchdog import alarm, watch_memory
from whydl.problems import QUESTION_FILE, Problem, Span, WhydlError
from whydl.problems.evaluation import BAD_QUESTION, INTERNAL_ERROR, LIMIT_REACHED, SYSTEM_ERROR
from whydl.problems.silencing import without_silenced
from whydl.program.ir.core import Program, Query
from whydl.project import without_ignored
from whydl.render.page import Page, count, printable, slowest_rules

if TYPE_CHECKING:
    from whydl.model import Model
    from whydl.render.problems import ProblemPrinter

DONE, NO, BAD_INPUT, STOPPED, INTERRUPTED = 0, 1, 2, 3, 130
_PRECEDENCE = [DONE, NO, STOPPED, BAD_INPUT, INTERRUPTED]

_SEVERITY = {"error": 2, "warning": 1, "note": 0, "hint": 0}

_SECONDS_BEFORE_PROGRESS = 0.5


class Session:
    def __init__(self, arguments: Namespace, model: "Model | None" = None) -> None:
        """With a `model`, the program that the arguments name is not loaded."""
        self.status = DONE
        self._on_terminal = _terminal_width(sys.stderr) is not None
        self._progress_shown = self._owns_process = False
        self._sources: dict[str, str] = dict(model.program.sources) if model else {}
        self._printer: ProblemPrinter | None = None
        self._reported: set[Problem] = set()
        # The watch on memory reports a stop too, and the first thread to finish ends the process.
        self._stopping = threading.Lock()
        is_for_a_person = self._on_terminal and not arguments.json
        self._level = arguments.level or ("warning" if is_for_a_person else "note")
        self._unlisted: set[Problem] = set()
        # The rules and declarations whose warnings do not bear on the questions asked.
        self._aside: set[Span] = set()
        self._plan: BuildPlan | None = None
        self._model = model
        self.start(arguments)

    def start(self, arguments: Namespace) -> None:
        """Begin a command. In the shell each line has its own limits, and its own errors."""
        self.arguments = arguments
        if arguments.jobs is not None:
            use_threads(arguments.jobs)
        self.budget = Budget(
            arguments.timeout or None,
            arguments.max_memory or most_of_the_memory(),
            self.progress if self._on_terminal else None,
        )
        self._started = time.monotonic()
        self._reported = {each for each in self._reported if each.severity != "error"}

    def guard(self, command: Callable[["Session"], None]) -> int:
        """Run a command to its end, and give its status."""
        for note in souffle_flags.notes(self.arguments):
            self.remark(f"whydl: note: {printable(note)}\n")
        self.shielded(command)
        self._count_notes()
        return self.status

    def shielded(self, command: Callable[["Session"], None]) -> None:
        """Run a command, turning whatever goes wrong into a message and a status."""
        try:
            with self.attempt():
                command(self)
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            # Windows reports a write to a closed pipe as an invalid argument.
            if sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename:
                raise BrokenPipeError from None
            self.fail(BAD_INPUT, [problem_of(error)])
        except Exception as error:
            self.fail(BAD_INPUT, [problem_of(error)])
        finally:
            self._clear_progress()
        self.report(())

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """In the block, Ctrl+C stops the work as a limit would. A second one acts as usual."""

        def cancel(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.budget.cancel()

        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.signal(signal.SIGINT, cancel)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Report bad input or a limit, and carry on after the block."""
        try:
            yield
        except WhydlError as error:
            self.fail(BAD_INPUT, error.problems)
        except Stopped as stopped:
            self.stop(stopped)
        except MemoryError:
            self.stop(Stopped("memory", self.budget.activity))

    def stop(self, stopped: Stopped, status: int = STOPPED) -> None:
        if stopped.reason == "cancelled":
            self.remark(f"whydl: {printable(str(stopped))}\n")
            self.fail(INTERRUPTED)
        else:
            with self._stopping:
                self.fail(status, [problem_of(stopped)])
        if self.arguments.command != "profile" and (slowest := self._slowest(stopped.activity, 3)):
            self.remark(f"whydl: {printable(slowest)}\n")

    def _slowest(self, activity: str, most: int) -> str:
        """Words on the slowest rules, if the activity is evaluation."""
        if not (self._model and isinstance(activity, Activity)):
            return ""
        return slowest_rules(self._model.database.seconds, most)

    def fail(self, status: int, problems: Iterable[Problem] = ()) -> None:
        self.status = max(self.status, status, key=_PRECEDENCE.index)
        self.report(problems)

    def deadline(self) -> AbstractContextManager[None]:
        """Hold the block to the time limit even where it checks no budget, as in parsing."""
        return alarm(self.budget)

    def take_over_the_process(self) -> None:
        """End it at the memory limit: a call into NumPy or the SAT solver cannot be stopped."""
        self._owns_process = True

        def give_up() -> None:
            try:
                self.stop(Stopped("memory", self.budget.activity))
                sys.stderr.flush()
                sys.stdout.flush()
                if self.arguments.command in ("run", "shell"):
                    from whydl.facts.writing.outputs import remove_unfinished_files

                    remove_unfinished_files()
            finally:
                os._exit(self.status)

        if self.budget.max_memory:
            watch_memory(self.budget.max_memory, give_up)

    def plan(self, path: str) -> BuildPlan:
        self.budget.activity = f"reading {path}"
        with self.deadline():
            return BuildPlan(path, self.arguments)

    def program(self, plan: BuildPlan) -> Program:
        self.budget.activity = f"reading {plan.main}"
        self._plan = plan
        with self.deadline():
            program = plan.program()
        self._sources |= program.sources
        self._printer = None
        return program

    def model(self) -> "Model":
        if self._model:
            return self._model
        self._model = self._loaded(self.plan(self.arguments.program))
        if self._owns_process:
            # The program lives to the end, so no collection need go through it.
            gc.freeze()
        arguments = self.arguments
        if arguments.command == "why" and self.is_brief and not (arguments.level or arguments.json):
            with suppress(WhydlError):
                queries = [self._model.query(each, self.budget) for each in arguments.questions]
                self._aside = spans_aside(self._model, queries)
        self.report(())
        # A file that cannot be read stops only the questions that need it.
        with self.deadline(), suppress(WhydlError):
            self.report(self.listed(self._model.database.inputs.runaways(self.budget)))
            self.report(self.listed(self._model.violations(self.budget)))
        return self._model

    def use(self, model: "Model") -> None:
        """Put later questions to this model."""
        self._model = model

    def other_model(self, flags: Namespace) -> "Model":
        """Another version of the program. Its warnings are not shown."""
        own = self._plan
        try:
            return self._loaded(BuildPlan(flags.program, flags, own.build if own else None))
        finally:
            self._plan = own

    def _loaded(self, plan: BuildPlan) -> "Model":
        from whydl.model import Model

        program = self.program(plan)
        if unmade := plan.unmade():
            raise WhydlError(*program.problems, *unmade)
        functors = plan.functors(program, self.budget)
        return Model(
            program,
            plan.facts,
            functors=functors,
            given=plan.given,
            results=plan.results,
            assume=plan.build.assume,
        )

    def queries(self, model: "Model") -> list[Query]:
        """The questions given that are well formed, or else the program's own."""
        if not self.arguments.questions and not model.program.queries:
            message = f"{model.program.path} has no query and no output; name a fact to ask about"
            raise WhydlError(BAD_QUESTION.at(None, message))
        if not self.arguments.questions:
            return list(model.program.queries)
        parsed = []
        for question in self.arguments.questions:
            self.quote(question)
            with self.attempt():
                parsed.append(model.query(question, self.budget))
        return parsed

    def quote(self, question: str) -> None:
        """Let the problems of a question show its text."""
        self._sources[QUESTION_FILE] = question
        self._printer = None

    def report(self, problems: Iterable[Problem]) -> None:
        """Print these problems, after any that the model has come upon since the last time."""
        build = self._plan.build if self._plan else None
        known = without_ignored(self._model.problems if self._model else (), build)
        problems = without_silenced(problems, self._sources)
        for problem in [*self.listed(known), *without_ignored(problems, build)]:
            if problem not in self._reported:
                from whydl.render.problems import ProblemPrinter

                self._reported.add(problem)
                self._printer = self._printer or ProblemPrinter(self._sources)
                shown = self._plan.advised(problem) if self._plan else problem
                self.remark(self._printer.format(shown))

    def listed(self, problems: Iterable[Problem]) -> list[Problem]:
        """Those that are severe enough to list. The others are counted at the end."""
        severe = []
        for problem in problems:
            if is_aside(problem, self._aside):
                continue
            if _SEVERITY[problem.severity] >= _SEVERITY[self._level]:
                severe.append(problem)
            else:
                self._unlisted.add(problem)
        return severe

    def _count_notes(self) -> None:
        codes = Counter(each.code for each in self._unlisted if each.severity != "warning")
        if codes:
            counts = ", ".join(f"{codes[code]:,} {code}" for code in sorted(codes))
            flag = "--level note" if self.arguments.command == "check" else "check --level note"
            notes = count(codes.total(), "note")
            self.remark(f"whydl: {notes} not listed ({counts}); see {flag}\n")

    def remark(self, text: str) -> None:
        self._clear_progress()
        sys.stderr.write(text)

    @property
    def is_brief(self) -> bool:
        """Flags choose the form. Without one, a terminal gets the brief form."""
        arguments = self.arguments
        return (
            bool(arguments.hide or sys.stdout.isatty())
            if arguments.form is None
            else arguments.form == "brief"
        )

    @property
    def hidden(self) -> list[str]:
        """The patterns of the relations to fold."""
        return self.arguments.hide or list(self._plan.build.hide if self._plan else ())

    def show(self, page: Page) -> None:
        if sys.stdout.isatty() and not os.environ.get("NO_COLOR") and _draws_escapes():
            from whydl.render.terminal import styled

            self.write(styled(page))
        else:
            self.write(page.text)

    def write(self, text: str | bytes) -> None:
        self._clear_progress()
        if isinstance(text, str):
            sys.stdout.write(text)
        else:
            sys.stdout.flush()
            sys.stdout.buffer.write(text)

    def progress(self, activity: str) -> None:
        seconds = time.monotonic() - self._started
        if self._on_terminal and seconds >= _SECONDS_BEFORE_PROGRESS and activity:
            width = _terminal_width(sys.stderr) or 80
            line = f"{seconds:.1f} s: {activity}"
            if slowest := self._slowest(activity, 1):
                room = max(width - len(slowest) - 4, 0)
                line = f"{line[:room]}{'…' * (len(line) > room)}; {slowest}"
            sys.stderr.write("\r\x1b[K" + printable(line)[: width - 1])
            sys.stderr.flush()
            self._progress_shown = True

    def _clear_progress(self) -> None:
        if self._progress_shown:
            self._progress_shown = False
            sys.stderr.write("\r\x1b[K")
            sys.stderr.flush()


def problem_of(error: Exception) -> Problem:
    """What to say of a limit, a refusal of the system or a fault in whydl."""
    if isinstance(error, Stopped):
        flag = "--max-memory" if error.reason == "memory" else "--timeout"
        return LIMIT_REACHED.at(None, f"{error}; {flag} sets the limit")
    if isinstance(error, OSError):
        return SYSTEM_ERROR.at(None, f"{error.filename or 'the output'}: {error.strerror or error}")
    if os.environ.get("WHYDL_DEBUG"):
        raise error
    message = f"{type(error).__name__}: {error}; this is a fault in whydl"
    return INTERNAL_ERROR.at(None, f"{message} (WHYDL_DEBUG=1 shows where)")


def _terminal_width(stream: TextIO) -> int | None:
    """None if it is no terminal. On Windows, NUL says that it is one, but has no size."""
    if not stream.isatty():
        return None
    try:
        return os.get_terminal_size(stream.fileno()).columns or 80
    except OSError:
        return None if sys.platform == "win32" else 80


def _draws_escapes() -> bool:
    """Windows's older console prints escapes as they are, and sets neither of these."""
    return os.environ.get("TERM", "xterm" if "WT_SESSION" in os.environ else "dumb") != "dumb"
