"""From a program's text to its checked core, redoing only the clauses that have changed."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from whydl.base.budget import Budget
from whydl.base.collector import paused_collector
from whydl.base.values import Dialect, format_atom
from whydl.problems import Problem, Span, errors
from whydl.problems.language import (
    INCLUDE_CYCLE,
    MISSING_INCLUDE,
    PROGRAM_LIMIT,
    REFUSED_RELATION,
    UNREADABLE_PROGRAM,
    UNSUPPORTED,
)
from whydl.problems.silencing import without_silenced
from whydl.program.check.expectations import misspelt_markers, unknown_relations
from whydl.program.check.order_dependence import check_counters, check_ordinals, check_subsumptions
from whydl.program.check.runaway import runaways
from whydl.program.check.souffle_faults import souffle_faults
from whydl.program.check.stratification import stratify
from whydl.program.check.uncomputed_terms import uncomputed_terms, unmatched
from whydl.program.check.variable_slips import (
    joins_other_kinds,
    lower_case_variables,
    repeated_symbols,
    underscore_names,
)
from whydl.program.ir import core
from whydl.program.ir.visit import atoms, variables
from whydl.program.lower.bulk_facts import FactReader
from whydl.program.lower.clause import as_query, query_text
from whydl.program.lower.reuse import KnownClause, changed_words
from whydl.program.resolve.components import ComponentTree, Scope
from whydl.program.resolve.declarations import Declarations
from whydl.program.resolve.definitions import Columns, Definitions
from whydl.program.resolve.unknown_names import inlined_problem
from whydl.program.transform.eqrel import equivalence_rules
from whydl.syntax import limits, tree
from whydl.syntax.parser import Chunk
from whydl.syntax.reading import read_source
from whydl.syntax.source import Reader, Source
from whydl.syntax.statements import parse_facts_run, parse_source
from whydl.syntax.tree import Fault, Statement

if TYPE_CHECKING:
    from whydl.program.transform.inline import Expansions

_PROGRAMS_REMEMBERED = 8
_LARGEST_REMEMBERED = 4_000_000
_LARGEST_CUT_SHORT = 200_000
_MOST_PROBLEMS = 2000
_MOST_FIXES = 20

# What the names in a run of facts stood for, and its facts.
_Run: TypeAlias = tuple[dict[str, Columns | None], list[core.Atom]]


class _Memory:
    """What the last load of one program leaves for the next."""

    def __init__(self) -> None:
        self.chunks: dict[str, Chunk] = {}
        # By the `id` of each node, which the entry keeps alive.
        self.clauses: dict[int, KnownClause] = {}
        self.runs: dict[Hashable, _Run] = {}
        self.expansions: Expansions = {}
        self.definitions: Definitions | None = None


_memories: dict[tuple[str, Dialect], _Memory] = {}


class Loaded(NamedTuple):
    program: core.Program
    source: Source
    statements: list[Statement]
    components: ComponentTree


def load_program(
    path: str,
    text: str | None = None,
    *,
    dialect: str | None = None,
    read: Reader | None = None,
    include_dirs: Sequence[str] = (),
    macros: Mapping[str, str] = {},
    more: Sequence[str] = (),
    pragmas: Mapping[str, str] = {},
    budget: Budget | None = None,
) -> core.Program:
    """Read and check a program. Never raises on bad input: see `Program.problems`.

    `text` stands for the file's content. `read(path)` gives an unsaved editor buffer, or None to
    use the disk. `include_dirs`, `macros` and `pragmas` are Soufflé's `-I`, `-M` and `-P`. `more`
    are further files of the program, which are read as if its last line included them.
    """
    return load(path, text, dialect, read, include_dirs, macros, more, pragmas, budget).program


@paused_collector()
def load(
    path: str,
    text: str | None,
    dialect: str | None,
    read: Reader | None,
    include_dirs: Sequence[str],
    macros: Mapping[str, str],
    more: Sequence[str] = (),
    pragmas: Mapping[str, str] = {},
    budget: Budget | None = None,
) -> Loaded:
    source = read_source(path, text, dialect, read, include_dirs, macros, more, budget=budget)
    # Tests share one memory, since they are mostly the same rules.
    key = ("" if source.is_test else source.main.name, source.dialect)
    # Taking the memory out means that two threads never share one.
    memory = _memories.pop(key, None) or _Memory()
    # Nothing in text that was cut short at a limit is reported, and it may be huge.
    is_runaway = _is_cut_short(source) and len(source.text) > _LARGEST_CUT_SHORT
    statements, problems = ([], []) if is_runaway else parse_source(source, memory.chunks)
    loader = _Loader(source, statements, memory, pragmas)
    program = loader.program([*source.problems, *problems])
    if len(source.text) <= _LARGEST_REMEMBERED:
        _memories[key] = memory
        for old in list(_memories)[:-_PROGRAMS_REMEMBERED]:
            _memories.pop(old, None)
    return Loaded(program, source, statements, loader.components)


class _Loader:
    def __init__(
        self,
        source: Source,
        statements: list[Statement],
        memory: _Memory,
        pragmas: Mapping[str, str],
    ) -> None:
        self.source = source
        self._earlier = memory.clauses
        self._clauses: dict[int, KnownClause] = {}
        self._expansions = memory.expansions
        self._earlier_runs = memory.runs
        self._runs: dict[Hashable, _Run] = {}
        memory.clauses, memory.runs = self._clauses, self._runs
        self.components = ComponentTree(statements, source)
        self.declared = Declarations(
            source, self.components, lambda node: self._clause(node).atoms, pragmas
        )
        self.definitions = self.declared.definitions
        if memory.definitions and memory.definitions.constants != self.definitions.constants:
            self._earlier_runs.clear()
        changed = memory.definitions and changed_words(memory.definitions, self.definitions)
        if changed is not None:
            for clause in self._earlier.values():
                clause.forget(changed)
        memory.definitions = self.definitions
        self._room = 1.0
        self.problems: list[Problem] = []
        self.rules: list[core.Rule] = []
        self.subsumptions: list[core.Rule] = []
        self.counters: list[tuple[Span, core.Rule]] = []
        self.facts: list[core.Atom] = []
        self.queries: list[tuple[int, core.Query]] = []
        self.constraints: list[core.Query] = []
        self._repeating: list[tuple[Statement, list[tree.Symbol]]] = []
        self._uncomputed: list[tuple[str, Problem]] = []

    def _clause(self, node: tree.Clause) -> KnownClause:
        clause = self._clauses.get(id(node))
        if clause is None:
            clause = self._clauses[id(node)] = self._earlier.get(id(node)) or KnownClause(node)
        return clause

    def program(self, problems: list[Problem]) -> core.Program:
        source, declared, definitions = self.source, self.declared, self.definitions
        reader = FactReader(source, definitions.constants.get)
        for statement, scope in self.components.placed:
            source.budget.check()
            node = statement.node
            if self._room < 0:
                break
            if type(node) is tree.Clause:
                self._add(statement, node, scope)
            elif type(node) is tree.Plain and node.kind == "facts":
                self._add_facts(reader, statement, scope)
        relations, rules, facts = declared.relations, self.rules, self.facts
        subsumptions = self.subsumptions
        mocked = {name: each for name, each in relations.items() if each.is_mocked}
        mocked_rules = tuple(rule.span for rule in rules if rule.head.relation in mocked)
        if mocked:
            relations |= {n: each._replace(inputs=(), refusals=()) for n, each in mocked.items()}
            rules = [rule for rule in rules if rule.head.relation not in mocked]
            subsumptions = [rule for rule in subsumptions if rule.head.relation not in mocked]
        self.problems += check_subsumptions(subsumptions, relations, declared.undeletable)
        gone: set[str] = set()
        if definitions.inline:
            from whydl.program.transform.inline import inline_unsafe

            rules, subsumptions, gone, refusals = inline_unsafe(
                rules,
                facts,
                relations,
                definitions.inline,
                subsumptions,
                self.problems,
                self._expansions,
            )
            for name, taken_over in refusals.items():
                declared.refuse(name, *taken_over)
        if gone:
            relations = {name: each for name, each in relations.items() if name not in gone}
            facts = [fact for fact in facts if fact.relation not in gone]
            self._refuse_queries(gone)
        for relation in relations.values():
            if relation.eqrel:
                rules += equivalence_rules(relation)
        strata = stratify(relations, rules + subsumptions, self.problems)
        self.problems += check_counters(self.counters, strata, gone)
        for name, (span, statement) in declared.outputs.items():
            query = _output_query(relations[name], source.dialect)._replace(span=span)
            self.queries.append((statement.base + statement.node.start, query))
        self.queries.sort(key=lambda entry: entry[0])
        # Text that was cut short at a limit says nothing reliable.
        if not _is_cut_short(source):
            problems += [*self.components.problems, *declared.problems, *self.problems]
        else:
            problems = source.problems
        program = core.Program(
            source.main.name,
            source.dialect,
            relations,
            tuple(rules),
            tuple(facts),
            tuple(query for _, query in self.queries),
            definitions.types.layouts if definitions.types else {},
            strata,
            declared.pragmas.get("fact-dir"),
            {name: file.text for name, file in source.files.items()},
            (),
            definitions.types.by_name if definitions.types else {},
            definitions.constants,
            frozenset(gone),
            definitions.types.field_names if definitions.types else {},
            tuple(subsumptions),
            declared.functors,
            tuple(self.constraints),
            # A fact is asked about as it is printed, so a relation's name is never expanded.
            {name: macro for name, macro in source.definitions.items() if name not in relations},
            definitions.types.made_of if definitions.types else {},
            is_test=source.is_test,
            mocked_rules=mocked_rules,
        )
        if source.is_test:
            if not (source.dialect.declares_relations or errors(problems)):
                problems += unknown_relations(program)
            problems += misspelt_markers(source, program)
        if not errors(problems):
            problems += [*runaways(program)[0], *check_ordinals(program)]
            problems += souffle_faults(program, definitions.inline, self.components)
            if self._repeating:
                problems += lower_case_variables(self._repeating, program, source)
            if self._uncomputed:
                problems += unmatched(self._uncomputed, program)
        problems = without_silenced(_without_consequences(problems, source), program.sources)
        return program._replace(problems=_in_order(problems, source))

    def _add_facts(self, reader: FactReader, run: Statement, scope: Scope) -> None:
        signatures = self.declared.signatures
        used: dict[str, Columns | None] = {}

        def resolve(name: str) -> Columns | None:
            used[name] = signatures.get(scope.find(name, signatures) or "")
            return used[name]

        end = run.base + run.node.end
        key = None
        if len(self.source.text) <= _LARGEST_REMEMBERED:
            key = (self.source.text[run.base : end], self.source.layout(run.base, end), scope.key)
            last = self._earlier_runs.get(key)
            if last is not None and all(resolve(name) == old for name, old in last[0].items()):
                self._runs[key] = last
                self.facts += last[1]
                return
        used.clear()
        before = len(self.facts)
        for wrong in reader.read(run, resolve, self.facts):
            key = None
            if len(self.problems) >= _MOST_PROBLEMS:
                return
            for statement in parse_facts_run(self.source, wrong, self.problems):
                if isinstance(statement.node, tree.Clause):
                    self._add(statement, statement.node, scope)
        if key is not None:
            self._runs[key] = (used, self.facts[before:])

    def _add(self, statement: Statement, node: tree.Clause, scope: Scope) -> None:
        source, base, signatures = self.source, statement.base, self.declared.signatures
        clause = self._clause(node)
        if scope.prefix:
            found = [signatures.get(scope.find(name, signatures) or "") for name in clause.names]
        else:
            found = [*map(signatures.get, clause.names)]
        rules, faults, counters, mismatches = clause.lowered(
            statement, scope, found, self.definitions, source
        )
        if self.definitions.strict:
            faults += mismatches
        if len(rules) > 1:
            self._spend(rules)
        for fault in faults:
            self._report(fault, statement, node, scope)
        if rules and node.body is not None:
            self._suspect(statement, clause, rules)
        for call in counters:
            span = source.span_of(base, call)
            self.counters += [(span, rule) for rule in rules]
        if None in found:
            self._report_unknown(statement, clause, scope)
        for rule in rules:
            if node.is_constraint:
                self.constraints.append(as_query(rule, query_text(statement, source)))
            elif not node.heads:
                query = as_query(rule, query_text(statement, source))
                self.queries.append((base + node.start, query._replace(expects=node.expects)))
            elif node.is_subsumption:
                self.subsumptions.append(rule)
            elif rule.body or (self.definitions.inline and variables(rule.head.arguments)):
                self.rules.append(rule)
            else:
                self.facts.append(rule.head)

    def _suspect(
        self, statement: Statement, clause: KnownClause, rules: Sequence[core.Rule]
    ) -> None:
        """Look for slips in a rule that has no error."""
        source, base, slips = self.source, statement.base, clause.slips
        if source.dialect.bare_symbols:
            if symbols := repeated_symbols(clause.node):
                self._repeating.append((statement, symbols))
            for name, fault in uncomputed_terms(
                clause.node, source.text[base : base + clause.node.end]
            ):
                self._uncomputed.append((name, source.problem(fault, base)))
            # In Prolog, `_rest` is the usual name for a variable that is not needed.
            if not source.main.name.endswith(".pl"):
                slips += tuple(underscore_names(clause.node))
        for slip in slips:
            start, end = base + slip.start, base + slip.end
            # A macro's body may well name more than each of its uses needs.
            if source.copied(start, end) and not joins_other_kinds(
                slip, source.text[start:end], rules
            ):
                self.problems.append(source.problem(slip, base))

    def _report(self, fault: Fault, statement: Statement, node: tree.Clause, scope: Scope) -> None:
        problem = self.source.problem(fault, statement.base)
        # What the textbook dialect refuses is outside Datalog, and so an error in any program.
        if fault.code is UNSUPPORTED and node.heads and self.source.dialect.declares_relations:
            problem = problem._replace(severity=REFUSED_RELATION.severity)
            for head in node.heads:
                name = scope.find(head.name.text, self.declared.signatures)
                self.declared.refuse(name or "", problem)
        self.problems.append(problem)

    def _spend(self, rules: Sequence[core.Rule]) -> None:
        """Count what a clause has expanded to against the limits for the whole program."""
        self._room -= len(rules) / (
            limits.EXPANDED_RULES if rules[0].body else limits.INTERVAL_FACTS
        )
        if self._room < 0:
            message = (
                f"the program expands to more than {limits.EXPANDED_RULES:,} rules from "
                f"alternatives or {limits.INTERVAL_FACTS:,} facts from intervals, the limits"
            )
            self.problems.append(PROGRAM_LIMIT.at(rules[0].span, message))

    def _report_unknown(self, statement: Statement, clause: KnownClause, scope: Scope) -> None:
        declared = self.declared
        for atom in clause.atoms:
            if scope.find(atom.name.text, declared.signatures) is None and not declared.quiet:
                fault = declared.unknown_relation(atom.name, scope)
                problem = self.source.problem(fault, statement.base)
                if len(self.problems) < _MOST_FIXES and fault.fix is None:
                    from whydl.program.resolve.declaration_fix import declaration_fix

                    fix = declaration_fix(atom, statement, scope, declared)
                    problem = problem._replace(fix=fix)
                self.problems.append(problem)

    def _refuse_queries(self, gone: set[str]) -> None:
        kept = []
        for place, query in self.queries:
            used = atoms(query.rule.body if query.rule else [query.atom])
            wrong = [inlined_problem(a.relation, a.span) for a, _ in used if a.relation in gone]
            self.problems += wrong
            kept += [] if wrong else [(place, query)]
        self.queries = kept


def _is_cut_short(source: Source) -> bool:
    return any(each.code in (INCLUDE_CYCLE.name, PROGRAM_LIMIT.name) for each in source.problems)


def _without_consequences(problems: list[Problem], source: Source) -> list[Problem]:
    """After a missing include, report only the files that cannot be read, each once."""
    causes = (MISSING_INCLUDE.name, UNREADABLE_PROGRAM.name, INCLUDE_CYCLE.name, PROGRAM_LIMIT.name)
    firsts = {each.message: each for each in reversed(problems) if each.code in causes}
    return [p for p in problems if firsts.get(p.message) is p or not source.follows_gap(p.span)]


def _output_query(relation: core.Relation, dialect: Dialect) -> core.Query:
    names = [name.replace("#", "X") for name in relation.columns]
    arguments = tuple(map(core.Variable, names, relation.kinds))
    atom = core.Atom(relation.name, arguments, relation.outputs[0].span)
    return core.Query(format_atom(relation.name, names, dialect), atom, None, atom.span, "output")


def _in_order(problems: list[Problem], source: Source) -> tuple[Problem, ...]:
    """By file and place. A place has one of each code, though it is checked for each instance."""
    files = {name: number for number, name in enumerate(source.files)}

    def place(problem: Problem) -> tuple[int, ...]:
        span = problem.span
        return (files.get(span.file, 0), span.line, span.column) if span else ()

    firsts: dict[Hashable, Problem] = {}
    for problem in problems:
        firsts.setdefault(problem[:3] if problem.span else problem, problem)
    return tuple(sorted(firsts.values(), key=place))
