"""The model that a worker keeps, with the searches on it that are under way."""

import gc
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, cast

from whydl.base.budget import Budget
from whydl.engine.evaluation import Evaluation
from whydl.explain.answers import Answers
from whydl.explain.debugging.profile import Profiler
from whydl.explain.explanation import Explanation
from whydl.explain.version import Version
from whydl.functors import Functor, load_functors
from whydl.lsp.worker.old_versions import OldVersion, OldVersions
from whydl.lsp.worker.protocol import Inventory, Options, Snapshot, Topic
from whydl.model import Model
from whydl.problems import Problem, Span, WhydlError
from whydl.program import load_program
from whydl.program.ir.core import Program, Query, Rule
from whydl.questions import Question, Result, Settings
from whydl.questions.table import WHY, WHY_NOT
from whydl.render.page import slowest_rules
from whydl.results import Location, WhyNot
from whydl.show.searching import Search

# How much of a long list a page shows before its fold is opened.
ROWS_AT_FIRST = 10
_SEARCHES_KEPT = 24
_ANSWERS_KEPT = 16


class ModelCache:
    """The model of the latest snapshot, with its recent answers and searches."""

    def __init__(self) -> None:
        self.model: Model
        self.finder: Search
        self._wanted: Snapshot | None = None
        self._loaded: Snapshot | None = None
        self._code: Mapping[str, Functor] = {}
        self._code_problems: list[Problem] = []
        self._old_versions = OldVersions()
        self._profiler: Profiler | None = None
        # The time that each rule took in the earlier version whose table it still has.
        self._earlier_seconds: dict[Span, float] = {}
        self._queries: dict[str, Query] = {}
        self._answers: dict[str, Answers] = {}
        self._searches: dict[tuple[object, ...], Explanation] = {}
        self._results: dict[object, Any] = {}

    def catch_up(self, snapshot: Snapshot | None, budget: Budget) -> None:
        """Bring the model up to this snapshot or, with None, to the one given last."""
        snapshot = self._wanted = snapshot or self._wanted
        budget.check()
        if snapshot is None or snapshot == self._loaded:
            return
        program = self.program_with({})._replace(show=snapshot.show)
        options: dict[str, Any] = {
            "functors": self._functors(program, snapshot, budget),
            "given": list(snapshot.given),
            "results": snapshot.results,
            "working_dir": snapshot.root,
            "read": partial(_unsaved, snapshot),
        }
        if self._loaded is None:
            self.model = Model(program, snapshot.facts, **options)
        else:
            earlier = self.model.database
            self.model.update(program, snapshot.facts, **options)
            self._carry_seconds_from(earlier)
            if self.model.database.interner is not earlier.interner:
                # Old versions are in cycles, and hold too few objects to wake the collector.
                gc.collect()
        self._loaded, self._code, self._profiler = snapshot, options["functors"], None
        self.model.assume = snapshot.assume
        self.finder = Search(self.model.notation)
        self._queries = {query.text: query for query in program.queries}
        for search in self._searches.values():
            search.close()
        self._answers, self._searches, self._results = {}, {}, {}

    def _carry_seconds_from(self, earlier: Evaluation) -> None:
        """A relation keeps its table only if it has the same rules, in the same order."""
        spent, now = Counter(self._earlier_seconds), self.model.database
        spent.update(earlier.seconds)

        def rules(evaluation: Evaluation) -> Iterator[Rule]:
            for name in now.tables:
                yield from evaluation.rulebook.rules_for(name)
                yield from evaluation.rulebook.subsumptions_of.get(name, ())

        pairs = zip(rules(earlier), rules(now), strict=True)
        self._earlier_seconds = {new.span: spent[old.span] for old, new in pairs}

    def slowest(self, most: int) -> str:
        return slowest_rules(self.model.database.seconds, most) if self._loaded else ""

    def profiler(self) -> Profiler:
        if self._profiler is None:
            self._profiler = Profiler(Version(self.model.database), self._earlier_seconds)
        return self._profiler

    def old_version(self, against: str, budget: Budget) -> OldVersion:
        assert self._loaded
        return self._old_versions.get(against, self._loaded, self.model.program, self._code, budget)

    def program_with(self, texts: Mapping[str, str]) -> Program:
        """The latest program, with other texts for some of its files."""
        assert self._wanted
        return load_program(
            self._wanted.path,
            dialect=self._wanted.dialect,
            read={**self._wanted.sources, **texts}.get,
            include_dirs=self._wanted.include_dirs,
            macros=self._wanted.macros,
        )

    def inputs_with(self, program: Program, texts: Mapping[str, str]) -> Evaluation:
        """An evaluation in the model's codes, not yet begun, with other texts for some files."""
        assert self._loaded
        return Evaluation(
            program,
            self._loaded.facts,
            given=list(self._loaded.given),
            results=self._loaded.results,
            working_dir=self._loaded.root,
            read=lambda path: texts.get(path, self.unsaved(path)),
            interner=self.model.database.interner,
        )

    def unsaved(self, path: str) -> str | None:
        return self._loaded and _unsaved(self._loaded, path)

    def _functors(self, program: Program, snapshot: Snapshot, budget: Budget) -> dict[str, Functor]:
        """If the code does not load, the questions that do not need it can still be answered."""
        self._code_problems = []
        if not program.functors:
            return {}
        try:
            files = list(snapshot.functors)
            return load_functors(
                program.functors, files, word_size=snapshot.word_size, budget=budget
            )
        except WhydlError as error:
            first = next(iter(program.functors.values())).span
            self._code_problems = [
                each._replace(related=first) if each.span else each._replace(span=first)
                for each in error.problems
            ]
            return {}

    def inventory(self, thorough: bool, budget: Budget) -> Inventory:
        model, program = self.model, self.model.program
        derived = {rule.head.relation for rule in program.rules}
        problems = list(self._code_problems)
        for name in program.relations:
            if thorough and name not in derived and name not in model.database.obstacles.blocked:
                try:
                    model.evaluate(budget, [name])
                except WhydlError as error:
                    problems += error.problems
        if thorough:
            # What cannot be read or evaluated is reported with the question that needs it.
            with suppress(WhydlError):
                problems += model.database.inputs.runaways(budget)
                problems += model.violations(budget)
            model.notation.spellings.read_names(budget)
        problems += model.problems[len(program.problems) :]
        sizes = {name: size for name in program.relations if (size := model.size(name)) is not None}
        given = {name: source.path for name, source in model.database.obstacles.given.items()}
        return Inventory(sizes, tuple(problems), given, self.slowest(3))

    def query(self, text: str, budget: Budget) -> Query:
        return self._queries.get(text) or self.model.query(text, budget)

    def answers(self, text: str, budget: Budget) -> Answers:
        """A query's answers. They are cached, because sorting them can be slow."""
        answers = self._answers.get(text)
        if answers is None:
            answers = self.model.answers(self.query(text, budget), budget=budget)
        _keep(self._answers, text, answers, _ANSWERS_KEPT)
        return answers

    def settings(self, question: Question[Any], options: Options, **more: object) -> Settings:
        """The question's defaults, below what the page's options and the project say."""
        defaults = {option.name: option.default for option in question.options}
        chosen = {name: value for name, value in options._asdict().items() if name in defaults}
        own = {"brief": not options.full, "hide": self.hide, "rows": ROWS_AT_FIRST, "proofs": True}
        own["only"] = [options.only] if options.only in self.model.program.relations else []
        return Settings(**defaults | chosen | dict(options.others) | own | more)

    def result(
        self,
        question: Question[Result],
        topic: Topic,
        options: Options,
        budget: Budget,
        kept: Answers | None = None,
    ) -> Result:
        """It is cached once it is whole, so that a hover, a page with its folds and repairs agree.

        `kept` are the answers that the page's filter keeps, if it has one.
        """
        settings = self.settings(question, options, set=topic.facts)
        key = topic, options.filter, repr([getattr(settings, o.name) for o in question.options])
        result = self._results.get(key)
        if result is None:
            subject: object = kept
            if kept is None and question.about != "program":
                answers = self.answers(topic.subject, budget)
                is_one = question.about == "answer" and len(answers) == 1
                subject = answers[0] if is_one else answers.query
                settings.all = not (is_one or self.model.is_ground(answers.query))
            result = question.ask(self.model, subject, settings, budget)
        if not (budget.is_spent() or question.outcome(result).stopped):
            _keep(self._results, key, result, _ANSWERS_KEPT)
        return cast(Result, result)

    def why_not(self, text: str, budget: Budget) -> WhyNot:
        return self.result(WHY_NOT, Topic(WHY_NOT.kind, text), Options(), budget)

    def search(self, fact: str, options: Options, budget: Budget) -> Explanation:
        """The fact's enumeration, as far as earlier questions have taken it."""
        settings = self.settings(WHY, options, limit=None)
        key = str(fact), repr(settings)
        search = self._searches.get(key) or WHY.ask(self.model, fact, settings, budget)
        if dropped := _keep(self._searches, key, search, _SEARCHES_KEPT):
            dropped.close()
        return search

    @property
    def hide(self) -> tuple[str, ...]:
        return self._loaded.hide if self._loaded else ()

    @property
    def root(self) -> str:
        return self._loaded.root if self._loaded else ""

    def name(self, location: Location) -> str:
        return f"{self.file_name(location.file)}:{location.line}"

    def file_name(self, path: str) -> str:
        """A path, relative to the program's folder or else to the workspace root."""
        assert self._loaded
        file = os.path.normpath(path)
        for folder in os.path.dirname(self._loaded.path), self._loaded.root:
            file = file.removeprefix(os.path.join(folder, ""))
        return file


def _keep(recent: dict[Any, Result], key: object, value: Result, most: int) -> Result | None:
    """Store a value as the most recent. If that makes too many, drop the oldest and return it."""
    recent.pop(key, None)
    recent[key] = value
    return recent.pop(next(iter(recent))) if len(recent) > most else None


def _unsaved(snapshot: Snapshot, path: str) -> str | None:
    version = snapshot.fact_files.get(path)
    return version if isinstance(version, str) else None
