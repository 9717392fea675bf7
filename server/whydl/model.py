"""`Model`, to which the API, the command line and the language server put their questions."""

import copy
import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Self, TypeAlias, cast, get_args

from whydl.base.budget import Budget
from whydl.base.interning import Interner
from whydl.base.values import TREES, Trees
from whydl.engine import matching
from whydl.engine.evaluation import Evaluation, Facts, Reader
from whydl.engine.hypergraph import Graph
from whydl.explain.answers import Answers
from whydl.explain.version import Version
from whydl.problems import Problem, WhydlError, did_you_mean, errors
from whydl.problems.evaluation import BAD_QUESTION, VIOLATED_CONSTRAINT
from whydl.problems.language import UNKNOWN_RELATION
from whydl.problems.silencing import without_silenced
from whydl.program import parse_facts, parse_query
from whydl.program.ir.core import Atom, Program, Query, Relation, Wildcard
from whydl.program.ir.variables import variables
from whydl.results import Fact, NearMiss

if TYPE_CHECKING:
    from whydl.explain.costs import Cost
    from whydl.explain.explanation import Explanation, Method
    from whydl.explain.removals import Goals
    from whydl.explain.what_if import Edits
    from whydl.functors import Functor
    from whydl.results import Blame, Cut, Membership, WhyNot
    from whydl.results.comparison import RunComparison
    from whydl.results.debugging import Diff, Profile, Uses
    from whydl.rewrite import Formula
    from whydl.show.notation import Notation

WHY_NOT_DEPTH = 12
# What a question may have from a page, even in a project with no `show` setting.
_SHOWN = r"[‹…=]|\.\.\.|0x"

# Folders of a finished run's results, and files that each replace one relation.
Given: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]
# The folder of a finished run that is taken as the model.
Results: TypeAlias = str | os.PathLike[str] | None
# Globs of the relations whose facts are taken as leaves. None stands for the model's own `assume`.
Assume: TypeAlias = str | Iterable[str] | None


class Model:
    """A program with its facts. Relations are evaluated once, when they are first needed.

    A question is text in the program's dialect, or a parsed `Query`. Bad input raises
    `WhydlError`. Where a method takes `timeout` seconds or a `budget`, running out raises
    `Stopped` unless it says otherwise; the model stays usable, and keeps the work done.

    `functors` is code by name, as `whydl.functors.load_functors` gives it, and `ignore` has the
    codes of warnings and notes to leave out of `problems`. `assume` is the default of `why`,
    `cut`, `blame` and `is_support`, which take the facts of the matching relations as leaves.

    A model is for one thread at a time, but any thread may cancel its budget.
    """

    assume: tuple[str, ...] = ()

    def __init__(
        self,
        program: Program,
        facts: Facts = None,
        *,
        functors: Mapping[str, "Functor"] = {},
        given: Given = (),
        results: Results = None,
        ignore: Collection[str] = (),
        assume: Assume = None,
        working_dir: str = ".",
        read: Reader | None = None,
    ) -> None:
        self._ignore = ignore
        self._notation: Notation | None = None
        self._asked_in_hex: set[str] = set()
        self.assume = _names(assume)
        evaluation = _evaluation(program, facts, functors, given, results, working_dir, read, None)
        self._version = Version(evaluation)

    def update(
        self,
        program: Program,
        facts: Facts = None,
        *,
        functors: Mapping[str, "Functor"] = {},
        given: Given = (),
        results: Results = None,
        working_dir: str = ".",
        read: Reader | None = None,
    ) -> None:
        """Move to a new version of the program and its files, keeping what cannot have changed.

        On an error the model stays as it was. Earlier results go on describing the old version.
        """
        earlier = self.database
        # An interner never forgets a value, so now and then a version starts afresh.
        inherits = program.dialect == earlier.program.dialect
        inherits &= earlier.interner.serves_another_version()
        interner = earlier.interner if inherits else None
        evaluation = _evaluation(
            program, facts, functors, given, results, working_dir, read, interner
        )
        if inherits:
            evaluation.inherit(earlier)
        if program.path != earlier.program.path:
            self._asked_in_hex = set()
        self._version = Version(evaluation)

    def with_facts(
        self, add: "Edits" = (), remove: "Edits" = (), *, budget: Budget | None = None
    ) -> Self:
        """Another model, without some input facts and then with others. This one stays as it is.

        Each argument is a fact, several, or rows by relation. What the edit cannot reach is shared,
        and the rest is evaluated when a question needs it.
        """
        from whydl.explain.what_if import edited

        other = copy.copy(self)
        other._version = edited(self._version.afresh, add, remove, self.query, budget or Budget())
        return other

    @property
    def database(self) -> Evaluation:
        """The engine's state. It is for whydl's own front ends, and may change in any release."""
        return self._version.evaluation

    @property
    def graph(self) -> Graph:
        """The hypergraph of facts and rule instances. Like `database`, it is internal."""
        return self._version.graph

    @property
    def program(self) -> Program:
        return self.database.program

    @property
    def notation(self) -> "Notation":
        """How pages show this model's values. Like `database`, it is internal."""
        from whydl.show.notation import Notation

        if self._notation is None or self._notation.version is not self._version:
            self._notation = Notation(self._version, self._asked_in_hex)
        return self._notation

    @property
    def problems(self) -> list[Problem]:
        """The warnings and notes so far, from the program, its fact files and evaluation."""
        found = [*self.program.problems, *self.database.problems]
        found += self.notation.spellings.problems if self.program.show else ()
        for part in self._version.parts:
            found += (problem for problem in part.evaluation.problems if problem not in found)
        found = without_silenced(found, self.program.sources)
        return [problem for problem in found if problem.code not in self._ignore]

    def evaluate(
        self, budget: Budget | None = None, relations: Iterable[str] | None = None
    ) -> Self:
        """Evaluate these relations, or all that can be evaluated."""
        if relations is None:
            relations = (
                n for n in self.program.relations if n not in self.database.obstacles.blocked
            )
        self.database.require(map(self._known, relations), budget or Budget())
        return self

    def relation(self, name: str) -> Relation:
        """A relation's columns, types and doc comment. Raises `WhydlError` for an unknown name."""
        return _relation(self.program, name)

    def size(self, relation: str) -> int | None:
        """How many facts a relation has, or None if it has not been evaluated."""
        table = self.database.tables.get(self._known(relation))
        return None if table is None else table.size

    def files(self, relation: str) -> list[str]:
        """The fact files that a relation reads."""
        return [one.path for one in self.database.inputs.sources.get(self._known(relation), ())]

    def facts_at(self, file: str, first_line: int, last_line: int) -> list[Fact]:
        """The facts on some lines of a fact file that has been read."""
        rows = self.database.inputs.written_at(file, first_line, last_line)
        return [self._version.describer.spell(relation, codes) for _, relation, codes in rows]

    def rows_at(
        self, file: str, first_line: int, last_line: int, relation: str
    ) -> list[tuple[int, Fact]]:
        """Like `facts_at`, for one relation and with each fact's line. This is internal."""
        rows = self.database.inputs.written_at(file, first_line, last_line)
        spell = self._version.describer.spell
        return [(line, spell(name, codes)) for line, name, codes in rows if name == relation]

    def query(self, question: str | Query, budget: Budget | None = None) -> Query:
        """Parse and check a question. A bare relation name stands for all of its facts."""
        if isinstance(question, Query):
            return question
        if relation := self.program.relations.get(question.strip()):
            atom = Atom(relation.name, tuple(map(Wildcard, relation.kinds)), relation.span)
            return Query(relation.name, atom, None, relation.span)
        question = self.plain(question, budget or Budget())
        try:
            return parse_query(question, self.program)
        except WhydlError as error:
            from whydl.explain.hints import probably_meant

            meant = probably_meant(self._version, question, budget or Budget())
            if meant is None:
                raise
            first, *rest = error.problems
            hinted = first._replace(message=f"{first.message}; did you mean {meant}?")
            raise WhydlError(hinted, *rest) from None

    def plain(self, question: str, budget: Budget) -> str:
        """A question without the names, cuts and prefixes that pages show. This is internal."""
        if isinstance(question, Fact) or not (self.program.show or re.search(_SHOWN, question)):
            return question
        from whydl.show.reading import plain_question

        return plain_question(self.notation, question, budget)

    def is_evaluated(self, question: str | Query) -> bool:
        """Whether the question's answers can be had without evaluating anything."""
        return self._version.rulebook.atom_of(self.query(question)).relation in self.database.tables

    def is_ground(self, question: str | Query) -> bool:
        """Whether the question is about one fact, having no variables."""
        return not variables(*self.query(question).atom.arguments)

    def spelling(self, question: str | Query) -> str:
        """The question as whydl prints it."""
        return self._version.describer.spelling(self.query(question))

    def answers(
        self, question: str | Query, *, timeout: float | None = None, budget: Budget | None = None
    ) -> Answers:
        """The facts that match a query such as `path(1, x)`, in sorted order."""
        budget = budget or Budget(timeout)
        query = self.query(question, budget)
        return Answers(
            self._version.for_answers(self.database.atom_of(query), budget), query, budget
        )

    def violations(self, budget: Budget | None = None) -> list[Problem]:
        """A warning for each constraint, `:- body.`, whose body holds."""
        found = []
        for constraint in self.program.constraints:
            if answers := self.answers(constraint, budget=budget):
                more = f", and {len(answers) - 1:,} more" if len(answers) > 1 else ""
                message = (
                    f"this constraint is violated by {next(iter(answers))}{more}, "
                    "so clingo would find no answer set"
                )
                found.append(VIOLATED_CONSTRAINT.at(constraint.span, message))
        found = without_silenced(found, self.program.sources)
        return [problem for problem in found if problem.code not in self._ignore]

    def holds(self, question: str | Query, *, budget: Budget | None = None) -> bool:
        """Whether a fact holds, or a query has an answer."""
        return len(self.answers(question, budget=budget)) > 0

    def why(
        self,
        fact: str | Query,
        *,
        limit: int | None = None,
        trees: Trees = "unambiguous",
        minimal: bool = False,
        smallest: bool = False,
        method: "Method" = "auto",
        assume: Assume = None,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "Explanation":
        """The supports of a fact, found lazily; a fact that does not hold has none.

        `minimal` keeps those with no smaller support inside them, and `smallest` orders them by
        size. `method="sat"` turns off the backtracking shortcut. Running out of time during the
        search raises nothing: see `Explanation`.
        """
        from whydl.explain.explanation import Explanation, Method

        _check_choice("trees", trees, TREES)
        _check_choice("method", method, get_args(Method))
        budget = budget or Budget(timeout)
        version, described, number = self._goal(fact, budget, lambda relation: True)
        explanation = Explanation(
            self._assuming(version, described, number, assume, budget),
            described,
            number,
            trees=trees,
            minimal=minimal,
            smallest=smallest,
            method=method,
            limit=limit,
            budget=budget,
        )
        if number is None:
            explanation.near_misses = self.near_misses(fact, budget=budget)
        elif explanation.assumed and self._globs(assume) == ("auto",):
            explanation.first_proof = version.first_proof(number, Budget())
        return explanation

    def near_misses(
        self, question: str | Query, *, budget: Budget | None = None
    ) -> tuple[NearMiss, ...]:
        """Facts that differ from the question by letter case, spaces, quotes, type or a typo."""
        from whydl.explain.near_misses import NearMisses

        atom = self._evaluated_atom(question, budget or Budget())
        return NearMisses(self._version).describe(
            atom.relation, self._version.describer.pattern(atom)
        )

    def why_not(
        self,
        question: str | Query,
        *,
        depth: int = WHY_NOT_DEPTH,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "WhyNot":
        """Why a fact does not hold, or a query has no answer, followed `depth` rules down.

        Running out of time during the search for suggestions sets `stopped`.
        """
        from whydl.explain import why_not

        budget = budget or Budget(timeout)
        query = self.query(question, budget)
        return why_not.explain(self._version, query, depth, budget)

    def cut(
        self,
        fact: str | Query | Iterable[str],
        *,
        all: bool = False,
        cost: "Cost" = None,
        limit: int | None = 1,
        only: str | Iterable[str] | None = None,
        assume: Assume = None,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "Cut":
        """The essential facts, and a cheapest set of input facts whose removal ends the answer.

        With `all`, it leaves a query no answer. It can also end several facts of one relation.
        `cost` is as for `--cost`, or maps relations and facts to costs. `limit` is the number of
        cuts, or None for all, and `only` names the relations that facts may be removed from. If
        time runs out after some cut was found, that one is returned as not proved.
        """
        from whydl.explain import cuts
        from whydl.explain.costs import Costs
        from whydl.results import Cut

        relations = tuple(map(self._known, _names(only)))
        budget = budget or Budget(timeout)
        is_one = isinstance(fact, str | Query) and not all
        goals = self._goals(fact, assume, budget, is_one, needs_whole=bool(cost))
        costs = Costs(goals.version, cost if goals.numbers else None, budget)
        result = Cut(goals.asked, False, only=relations or None)
        if goals.numbers:
            result = cuts.find(goals, relations, costs, limit or None, budget)
        return result._replace(answers=None if is_one else len(goals.numbers), has_costs=bool(cost))

    def blame(
        self,
        question: str | Query | Iterable[str],
        *,
        limit: int | None = None,
        only: str | Iterable[str] | None = None,
        assume: Assume = None,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "Blame":
        """Up to `limit` input facts, by how many answers are lost without each alone.

        It takes a query, or several facts of one relation. Running out of time may set `stopped`.
        """
        from whydl.explain import blame
        from whydl.results import Blame

        relations = tuple(map(self._known, _names(only)))
        budget = budget or Budget(timeout)
        goals = self._goals(question, assume, budget)
        if not goals.numbers:
            return Blame(goals.asked, only=relations or None)
        return blame.find(goals, relations, limit or None, budget)

    def is_support(
        self,
        fact: str | Query,
        facts: str | os.PathLike[str] | Iterable[str],
        *,
        trees: Trees = "unambiguous",
        assume: Assume = None,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "Membership":
        """Whether some facts, or those in a file, are exactly the leaves of a proof tree.

        Running out of time during the search gives "unknown".
        """
        from whydl.explain import membership

        _check_choice("trees", trees, TREES)
        budget = budget or Budget(timeout)
        if isinstance(facts, str | os.PathLike):
            atoms = parse_facts(os.fspath(facts), self.program, None, budget)
        else:
            clauses = (self.plain(each, budget).strip().removesuffix(".") + ".\n" for each in facts)
            atoms = parse_facts("<set>", self.program, "".join(clauses), budget)
        _, described, number = self._goal(fact, budget)
        self.database.require({atom.relation for atom in atoms}, budget)
        candidate = ((atom.relation, self._version.describer.codes(atom) or []) for atom in atoms)
        version = self._assuming(self._version, described, number, assume, budget)
        return membership.decide(version, described, number, candidate, trees, budget)

    def profile(self, *, timeout: float | None = None, budget: Budget | None = None) -> "Profile":
        """Each rule's facts and time, and where it runs dry. A limit sets `stopped`."""
        from whydl.explain.debugging.profile import Profiler

        return Profiler(self._version).profile(budget or Budget(timeout))

    def uses(
        self, fact: str | Query, *, timeout: float | None = None, budget: Budget | None = None
    ) -> "Uses":
        """What a fact helps to derive and, for an input fact, the answers that hang on it."""
        from whydl.explain.debugging import uses

        budget = budget or Budget(timeout)
        return uses.find(*self._goal(fact, budget), budget)

    def diff(
        self,
        old: "Model",
        *questions: str | Query,
        answers: int | None = 10,
        timeout: float | None = None,
        budget: Budget | None = None,
    ) -> "Diff":
        """The answers that differ from those of `old`, with causes for some, or with 0 for all."""
        from whydl.explain.debugging.diff import Comparison

        budget = budget or Budget(timeout)
        asked = [self.plain(each, budget) if isinstance(each, str) else each for each in questions]
        comparison = Comparison(old._version.afresh, self._version.afresh, asked)
        return comparison.diff(answers or None, budget)

    def compare(
        self, *, timeout: float | None = None, budget: Budget | None = None
    ) -> "RunComparison":
        """Evaluate, and give the relations whose rows differ from those of the `results`."""
        from whydl.explain.debugging.against_run import compare

        if not self.database.obstacles.results:
            raise ValueError("only a model that was loaded with results has a run to compare with")
        return compare(self._version, budget or Budget(timeout))

    def rewrite(self, relation: str, *, trees: Trees = "unambiguous") -> "Formula":
        """The first-order formula that says whether a set is a support of a relation's answer."""
        from whydl.rewrite import rewrite

        return rewrite(self.program, relation, trees)

    def fact_number(self, fact: str | Query) -> int | None:
        """A fact's number in `graph`, if it holds. Like `graph`, this is internal."""
        return self._goal(fact, Budget())[2]

    def _evaluated_atom(self, question: str | Query, budget: Budget) -> Atom:
        atom = self.database.atom_of(self.query(question, budget))
        self.database.require([atom.relation], budget)
        return atom

    def _goal(
        self,
        fact: str | Query,
        budget: Budget,
        may_be_part: Callable[[str], bool] = lambda relation: False,
    ) -> tuple[Version, Fact, int | None]:
        """A fact, its number if it holds, and the version that numbers it.

        `may_be_part` says of its relation whether a model with only the fact's proofs will do.
        """
        version = self._version
        for each in (version, *version.parts) if isinstance(fact, Fact) else ():
            number = each.describer.number_of(cast(Fact, fact))
            if number is not None and (
                each is version or may_be_part(each.evaluation.split(number)[0])
            ):
                return each, each.describer.fact(number), number
        query = self.query(fact, budget)
        if not self.is_ground(query):
            message = f"{query.text} has variables; ask about one of its answers"
            raise WhydlError(BAD_QUESTION.at(None, message))
        atom = self.database.atom_of(query)
        if may_be_part(atom.relation):
            version = version.for_answers(atom, budget)
        version.evaluation.require([atom.relation], budget)
        describer = version.describer
        codes = describer.codes(atom) or []
        number = version.evaluation.number(atom.relation, codes)
        if number is None:
            return version, describer.spell(atom.relation, codes), None
        return version, describer.fact(number), number

    def _goals(
        self,
        asked: str | Query | Iterable[str],
        assume: Assume,
        budget: Budget,
        is_one: bool = False,
        needs_whole: bool = False,
    ) -> "Goals":
        """The answers of a query, or those of some facts that hold."""
        from whydl.explain.removals import Goals, needs_only_proofs

        def may_be_part(relation: str) -> bool:
            return not needs_whole and needs_only_proofs(self._version, relation)

        version, atom = self._version, None
        if not isinstance(asked, str | Query):
            found = [self._goal(each, budget)[1:] for each in asked]
            numbers = list(dict.fromkeys(number for _, number in found if number is not None))
            names = {version.evaluation.split(number)[0] for number in numbers}
            if len(names) > 1:
                raise WhydlError(BAD_QUESTION.at(None, "the facts must all be of one relation"))
            name = Fact(
                self.spelling(asked.query) if isinstance(asked, Answers) else "".join(names)
            )
        elif is_one:
            version, name, number = self._goal(asked, budget, may_be_part)
            numbers = [] if number is None else [number]
        else:
            query = self.query(asked, budget)
            name, atom = Fact(self.spelling(query)), self.database.atom_of(query)
            version = version.for_answers(atom, budget) if may_be_part(atom.relation) else version
            numbers = version.matcher.select(atom, budget).in_order().tolist()
        first = next(iter(numbers), None)
        fact = name if first is None else version.describer.fact(first)
        return Goals(self._assuming(version, fact, first, assume, budget), name, numbers, atom)

    def _globs(self, assume: Assume) -> tuple[str, ...]:
        return self.assume if assume is None else _names(assume)

    def _assuming(
        self, version: Version, fact: Fact, number: int | None, assume: Assume, budget: Budget
    ) -> Version:
        """The version in which to look for the proofs of a fact, which has that `number` there."""
        globs = self._globs(assume)
        if not globs:
            return version
        from whydl.explain import assumptions

        relations = assumptions.matching(
            (g for g in globs if g != "auto"), self.program, fact.relation
        )
        if "auto" in globs and number is not None:
            from whydl.render.brief.level import lemma_relations

            relations = tuple(sorted({*relations, *lemma_relations(version, number, budget)}))
        return version.assuming(relations, number) if relations and number is not None else version

    def _known(self, relation: str) -> str:
        return _relation(self.program, relation).name


def _names(given: str | Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _relation(program: Program, name: str) -> Relation:
    if name not in program.relations:
        hint = did_you_mean(name, program.relations)
        raise WhydlError(UNKNOWN_RELATION.at(None, f"no relation is named {name}{hint}"))
    return program.relations[name]


def _evaluation(
    program: Program,
    facts: Facts,
    functors: "Mapping[str, Functor]",
    given: Given,
    results: Results,
    working_dir: str,
    read: Reader | None,
    interner: Interner | None,
) -> Evaluation:
    if errors(program.problems):
        raise WhydlError(*program.problems)
    for name in facts if isinstance(facts, Mapping) else ():
        _relation(program, name)
    paths = [given] if isinstance(given, str | os.PathLike) else given
    evaluation = (Evaluation if results is None else matching.StoredEvaluation)(
        program,
        facts,
        functors=functors,
        given=[os.fspath(path) for path in paths],
        results=None if results is None else os.fspath(results),
        working_dir=working_dir,
        read=read,
        interner=interner,
    )
    if errors(evaluation.problems):
        raise WhydlError(*evaluation.inputs.problems)
    return evaluation


def _check_choice(name: str, given: str, choices: Sequence[str]) -> None:
    if given not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {given!r}")
