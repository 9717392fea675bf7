"""One open program: its results, kept in step with its text and its facts."""

import asyncio
import itertools
import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, TypeGuard, TypeVar

from pygls.lsp.server import LanguageServer

from whydl.base.budget import Activity, Stopped
from whydl.base.stamps import stamp_of, stamp_of_facts
from whydl.lsp.client.progress import Progress
from whydl.lsp.client.refusal import where
from whydl.lsp.client.wording import for_editor, short_path
from whydl.lsp.state.fact_files import FactFiles
from whydl.lsp.state.functor_trust import FunctorTrust
from whydl.lsp.state.include_index import stamps_in
from whydl.lsp.state.rule_counts import RuleCounts
from whydl.lsp.state.workspace import LeftOut, Workspace
from whydl.lsp.worker.pool import Worker, WorkerDied
from whydl.lsp.worker.protocol import (
    Count,
    CountRules,
    Inventory,
    Peek,
    Preview,
    Request,
    RuleCount,
    Snapshot,
    TakeInventory,
)
from whydl.problems import Problem, Span, WhydlError, errors
from whydl.problems.evaluation import INTERNAL_ERROR, LIMIT_REACHED, MISSING_FUNCTOR
from whydl.problems.language import FAILED_EXPECTATION, UNSUPPORTED
from whydl.program import Analysis
from whydl.program.ir.core import Query
from whydl.project import FILE_NAME, Build

Result = TypeVar("Result")
State = Literal["evaluating", "ready", "outOfDate", "notEvaluated"]

# Once the limit has stopped one query, the others share this long, since most are quick.
SECONDS_AFTER_A_STOP = 2.0
# So that quick queries do not wait for a slow one, that one goes to the back of the queue.
_SECONDS_PER_TURN = 1.0
_TURNS_GIVEN_UP = 2
_SECONDS_TO_START = 0.4
_PREVIEWS_KEPT = 50

_generations = itertools.count()


class Unavailable(Exception):
    """A question cannot be put to the program at all. The message says why."""


# The ways in which a question can go unanswered.
FAILURES = (Unavailable, WhydlError, Stopped, WorkerDied, RuntimeError)


def is_refusal(result: object) -> TypeGuard[WhydlError]:
    """Whether a question failed only because it depends on something that cannot be evaluated."""
    codes = MISSING_FUNCTOR.name, UNSUPPORTED.name
    return isinstance(result, WhydlError) and result.problems[0].code in codes


class ProgramSession:
    """A program that is in use, with its worker and what that has found so far.

    `trust` is None in a workspace that is not trusted. `changed` is called whenever there is
    something new to show.
    """

    def __init__(
        self,
        server: LanguageServer,
        workspace: Workspace,
        main: str,
        worker: Worker,
        trust: FunctorTrust | None,
        changed: Callable[[], None],
    ) -> None:
        self.main = main
        self.worker = worker
        self.settings = workspace.settings_of(main)
        self.checked = workspace.analyses.checked(main)
        self.root = workspace.root_of(main)
        self.files = FactFiles(self.analysis.program, *self._attached(workspace))
        self.build: Build | None = None
        # Set if the file is only a part that some program leaves out.
        self.left_out: LeftOut | None = None
        # Why the code that the build names for its functors is not loaded, if it is not.
        self.code_withheld: str | None = None
        # The last version without errors, which is the one that questions are put to.
        self.snapshot: Snapshot | None = None
        # Why the current version is not evaluated, if it is not.
        self.obstacle: str | None = None
        # Numbers the evaluations, so that a result of an earlier one can be told apart.
        self.generation = next(_generations)
        # By a query's text: its count or failure for `snapshot`, and its last count for any.
        self.counts: dict[str, int | Exception] = {}
        self.last_counts: dict[str, int] = {}
        self.inventory = Inventory({}, ())
        # What recent hovers showed. It is shown again, marked, while there is no newer result.
        self._previews: dict[str, tuple[object, Preview]] = {}
        # What the worker found wrong.
        self.problems: tuple[Problem, ...] = ()
        self._server = server
        self._workspace = workspace
        self._trust = trust
        self._queries: tuple[Query, ...] = ()
        self._changed = changed
        self._evaluation: asyncio.Task[None] | None = None
        self._counting = Count("")
        self._paused: Count | None = None
        self.rule_counts = RuleCounts(worker, self._count_rules, changed)
        worker.on_loss = self.evaluate

    @property
    def analysis(self) -> Analysis:
        return self.checked.analysis

    @property
    def evaluating(self) -> bool:
        return self._evaluation is not None

    def sync(self) -> None:
        """Catch up with the editor, the disk and the settings. It is cheap if nothing changed."""
        workspace, before = self._workspace, self.settings
        self.settings = workspace.settings_of(self.main)
        self.checked = workspace.analyses.checked(self.main)
        program, attached = self.analysis.program, self._attached(workspace)
        files, self.root = self.files, workspace.root_of(self.main)
        is_same = (
            files.program is program and (files.attached, files.results, files.root) == attached
        )
        if not is_same or files.may_have_moved():
            self.files = FactFiles(program, *attached)

        self.build = workspace.projects.build_of(self.main)
        self.left_out = None if self.build else self._find_left_out()
        self.obstacle = self._find_obstacle()
        self.code_withheld = self._why_no_code()
        snapshot = self.snapshot if self.obstacle else self._take_snapshot()
        if snapshot and self.code_withheld:
            snapshot = snapshot._replace(functors={})
        if not self.obstacle:
            self._queries = program.queries
        limits = [(s.time_limit, s.memory_limit) for s in (before, self.settings)]
        if snapshot != self.snapshot:
            self._keep_problems_for(snapshot)
            self.snapshot = snapshot
            self.evaluate()
        elif limits[0] != limits[1]:
            self.evaluate()

    def _attached(self, workspace: Workspace) -> tuple[str | None, str | None, str]:
        facts, results = workspace.facts_of(self.main), workspace.facts_of(self.main, "results")
        return facts, results, workspace.root_of(self.main)

    def _find_left_out(self) -> LeftOut | None:
        """A file that makes sense by itself is a program, whatever else might include it.

        One with only Soufflé rules, and no declaration, passes for the textbook dialect.
        """
        program = self.analysis.program
        is_faulty = bool(errors(program.problems))
        if not is_faulty and program.dialect.declares_relations:
            return None
        found = self._workspace.left_out(self.main)
        return found if found and (is_faulty or found.dialect != program.dialect) else None

    def _find_obstacle(self) -> str | None:
        if self._trust is None:
            return "the workspace is not trusted"
        if self._workspace.version(self.main) is None:
            return f"{os.path.basename(self.main)} is neither open nor on the disk"
        if self.left_out:
            return f"{os.path.basename(self.left_out.main)} does not reach this file"
        if self.build and errors(self.build.problems):
            return f"{FILE_NAME} has errors"
        if errors(self.analysis.program.problems):
            return "the program has errors"
        return "a fact file is missing" if errors(self.files.problems) else None

    def _why_no_code(self) -> str | None:
        """Asks the user, once the code is all that is lacking."""
        build, trust = self.build, self._trust
        if not build or not build.functors or not self.analysis.program.functors:
            return None
        if trust is None:
            return "the workspace is not trusted"
        if missing := [path for path in build.functors if not os.path.isfile(path)]:
            return f"no file is named {short_path(missing[0], self.root)}"
        answer = trust.answer(build)
        if answer is None and not self.obstacle:
            trust.ask(build)
        return None if answer else "you have not allowed that"

    def _take_snapshot(self) -> Snapshot:
        def version(path: str) -> object:
            document = self._workspace.document_at(path)
            text = document.unsaved_text() if document else None
            return stamp_of_facts(path) if text is None else text

        program = self.analysis.program
        versions = {path: version(path) for path in self.files.paths}
        recipe, build = self._workspace.recipe_of(self.main), self.build or Build("", self.main)
        return Snapshot(
            self.main,
            program.dialect,
            program.sources,
            self.root,
            self.files.attached,
            versions,
            recipe.include_dirs,
            recipe.macros,
            {path: stamp_of(path) for path in build.functors if program.functors},
            build.word_size,
            {path: stamps_in(path) for path in build.given},
            build.hide,
            build.assume,
            show=build.show,
            results=self.files.results,
            results_version=self.files.results and stamps_in(self.files.results),
        )

    def _keep_problems_for(self, snapshot: Snapshot | None) -> None:
        """Keep the problems of unchanged fact files, so that they do not flicker after an edit."""
        unchanged = snapshot and self.snapshot and snapshot.fact_files == self.snapshot.fact_files
        inputs = {source.span for sources in self.files.sources.values() for source in sources}
        self.problems = tuple(p for p in self.problems if unchanged and p.related in inputs)

    def evaluate(self) -> None:
        """Count every query's answers, giving up any evaluation that is under way."""
        if self.snapshot:
            self.close()
            self.generation = next(_generations)
            self.counts = {}
            self.inventory = Inventory({}, ())
            self._evaluation = asyncio.create_task(self._evaluate(self._queries))
            self._changed()

    def close(self) -> None:
        self.rule_counts.forget()
        if self._evaluation:
            self._evaluation.cancel()
            self._evaluation = None

    async def settle(self, seconds: float | None) -> None:
        """Wait, for this long at most, until the evaluation ends."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while self._evaluation and not self._evaluation.done():
                    await asyncio.wait([self._evaluation])

    async def _evaluate(self, queries: tuple[Query, ...]) -> None:
        title = f"Evaluating {os.path.basename(self.main)}"
        with Progress(self._server, title, self.cancel) as progress:
            problems = await self._count_all(queries, progress)
            try:
                self.inventory = await self._put(
                    TakeInventory(not self.was_stopped), self.settings.time_limit
                )
            except FAILURES as error:
                problems += errors(error.problems) if isinstance(error, WhydlError) else []
        for query in queries:
            count = self.counts.get(query.text)
            if isinstance(count, int) and (fault := query.fault(count)):
                problems.append(FAILED_EXPECTATION.at(query.span, fault))
        if slowest := self.inventory.slowest:
            problems = [
                p._replace(message=f"{p.message}; {slowest}") if p.code == LIMIT_REACHED.name else p
                for p in problems
            ]
        self.problems = tuple(dict.fromkeys([*problems, *self.inventory.problems]))
        self.last_counts = {q: count for q, count in self.last_counts.items() if q in self.counts}
        self._evaluation = None
        self._changed()

    async def _count_all(self, queries: tuple[Query, ...], progress: Progress) -> list[Problem]:
        """Count each query. A slow count is paused and resumed, as the engine keeps its rounds."""
        limit = self.settings.time_limit
        spent = self.worker.seconds_spent
        deadline = limit and spent[Count] + limit
        waiting = deque({query.text: query for query in queries}.values())
        problems: list[Problem] = []
        stop: Exception | None = None
        turns = _TURNS_GIVEN_UP
        while waiting:
            query = waiting.popleft()
            seconds = deadline and max(deadline - spent[Count], 0.001)
            count = await self._count(query, seconds, progress, bool(waiting and turns))
            if count is None:
                waiting.append(query)
                turns = max(turns - 1, 0)
                continue
            self.counts[query.text] = count
            if isinstance(count, int):
                self.last_counts[query.text] = count
            elif is_refusal(count):
                self.last_counts.pop(query.text, None)
                # An output is not yet a question. Its lens and hover show the error.
                if query.origin == "query":
                    cause = count.problems[0]
                    problems.append(cause._replace(span=query.span, related=cause.span))
            elif isinstance(count, WhydlError):
                problems += errors(count.problems)
            elif stop is None:
                stop, deadline = count, spent[Count] + SECONDS_AFTER_A_STOP
                problems += self._problems_of_stop(count, query)
                if not isinstance(count, Stopped) or count.reason == "cancelled":
                    self.counts |= {other.text: count for other in waiting}
                    waiting.clear()
            self._changed()
        return problems

    async def _count(
        self, query: Query, seconds: float | None, progress: Progress, may_give_up: bool
    ) -> int | Exception | None:
        """The count or its failure, or None if it was paused for other work."""
        self._counting = request = Count(query.text)
        timer = asyncio.get_running_loop().call_later(_SECONDS_PER_TURN, self._pause_count)
        if not may_give_up:
            timer.cancel()
        try:
            return await self._put(request, seconds, progress.report)
        except FAILURES as error:
            was_paused = isinstance(error, Stopped) and error.reason == "cancelled"
            return None if was_paused and self._paused is request else error
        finally:
            timer.cancel()

    def _pause_count(self) -> None:
        self._paused = self._counting
        self.worker.ask_to_stop(self._counting)

    async def _count_rules(self, request: CountRules) -> list[RuleCount] | None:
        await self.settle(None)
        with suppress(*FAILURES):
            return await self._put(request, self.settings.time_limit)
        return None

    def cancel(self) -> None:
        """Stop all the work on this program."""
        self._paused = None
        self.worker.interrupt()

    def _problems_of_stop(self, error: Exception, query: Query) -> list[Problem]:
        if not isinstance(error, Stopped):
            return [INTERNAL_ERROR.at(query.span, self.describe(error))]
        if error.reason == "cancelled":
            return []
        if error.reason == "timeout":
            limit = f"{self.settings.time_limit or 0:g} s (whydl.timeLimit)"
        else:
            limit = f"{(self.settings.memory_limit or 0) >> 20:,} MB (whydl.memoryLimit)"
        message = f"{error}; the limit is {limit}"
        return [LIMIT_REACHED.at(self._growing_rule(error.activity) or query.span, message)]

    def _growing_rule(self, activity: str) -> Span | None:
        """The head of a rule, recursive if possible, for the relation that an activity is about."""
        program = self.analysis.program
        name = activity.relation if isinstance(activity, Activity) else None
        stratum = next((names for names in program.strata if name in names), ())
        rules = [rule for rule in program.rules if rule.head.relation == name]
        rules.sort(key=lambda r: not any(getattr(a, "relation", "") in stratum for a in r.body))
        return rules[0].head.span if rules else None

    async def ask(
        self,
        request: Request[Result],
        seconds: float | None,
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        """Put a question to the last good version. Raises one of `FAILURES`."""
        if not (isinstance(request, Peek) and request.query == self._counting.query):
            self._pause_count()
        self.rule_counts.pause()
        return await self._put(request, seconds, progress)

    async def _put(
        self,
        request: Request[Result],
        seconds: float | None,
        progress: Callable[[str], None] | None = None,
    ) -> Result:
        if self.snapshot is None:
            raise Unavailable(f"nothing is evaluated, because {self.obstacle}")
        memory = self.settings.memory_limit
        # Retry once if the worker crashes. If it crashes again, assume that this job is the cause.
        with suppress(WorkerDied):
            return await self.worker.ask(self.snapshot, request, seconds, memory, progress)
        return await self.worker.ask(self.snapshot, request, seconds, memory, progress)

    async def ask_briefly(self, request: Request[Result], seconds: float) -> Result:
        """Like `ask`, but raises `Stopped` after `seconds` even if the worker is busy."""
        if self.snapshot:
            await self.worker.wake(_SECONDS_TO_START)
        try:
            async with asyncio.timeout(seconds):
                return await self.ask(request, self.settings.time_limit)
        except TimeoutError:
            raise Stopped("timeout") from None

    def remember(self, question: str, preview: Preview) -> None:
        entry = question, ((self.generation, self.settings.trees), preview)
        self._previews = dict([*self._previews.items(), entry][-_PREVIEWS_KEPT:])

    def recall(self, question: str) -> tuple[Preview | None, bool]:
        """What a hover last showed, and whether that still holds."""
        basis, preview = self._previews.get(question, (None, None))
        return preview, basis == (self.generation, self.settings.trees)

    @property
    def was_stopped(self) -> bool:
        return any(isinstance(count, Stopped) for count in self.counts.values())

    @property
    def failures(self) -> dict[str, Exception]:
        """Why each query that has no count has none."""
        return {text: each for text, each in self.counts.items() if isinstance(each, Exception)}

    def status(self) -> tuple[State, str]:
        """The state, and a sentence about it."""
        failures = self.failures
        cause = self.obstacle or next(map(self.describe, failures.values()), None)
        if self.evaluating and not self.obstacle:
            return "evaluating", f"Evaluating {os.path.basename(self.main)}."
        if cause is None:
            return "ready", "The results are up to date."
        if self.last_counts and (self.obstacle or self.last_counts.keys() & failures):
            return "outOfDate", f"Out of date: {cause}."
        if self.last_counts:
            return (
                "ready",
                f"{len(failures)} of {len(self.counts)} queries are unanswered: {cause}.",
            )
        return "notEvaluated", f"Not evaluated: {cause}."

    def describe(self, error: Exception) -> str:
        """One of `FAILURES` as a clause."""
        if not isinstance(error, WhydlError):
            return str(error)
        problem = (errors(error.problems) or error.problems)[0]
        message = for_editor(problem.message, self.root)
        if problem.span and os.path.isabs(problem.span.file):
            return f"{where(problem.span)}: {message}"
        return message
