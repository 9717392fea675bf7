"""What cannot be evaluated, which questions that stops, and which given files get round it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from whydl.engine.rulebook import depends_on_order
from whydl.facts.runs import GivenFiles, RunFiles
from whydl.problems import FUNCTORS_OPTION, GIVEN_OPTION, Message, Problem, Severity, WhydlError
from whydl.problems.evaluation import MISSING_FUNCTOR
from whydl.problems.language import UNSUPPORTED
from whydl.program.ir import visit
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Call, Program, Query, Rule
from whydl.program.ir.dependencies import dependency_graph
from whydl.program.transform.counters import is_autoinc
from whydl.program.transform.unchecked import Relaxed, relaxed

# A longer chain of relations is shown by its two ends.
_LONGEST_CHAIN = 8


class _Block(NamedTuple):
    """A relation's obstacle, and the next relation on the way to it unless it is its own."""

    obstacle: Problem
    through: str | None


class Obstacles:
    """Sorts the relations into those that are `given`, those that are `blocked`, and the rest.

    `functors` names the user's functors that have code, and `given` is as for `GivenFiles`. The
    relations in the folder of `results` are `stored`. Those are `opaque` where they would otherwise
    be given, and where they hold numbers of the run's own, from `ord` or `autoinc`.
    """

    def __init__(
        self, program: Program, functors: Collection[str], given: Sequence[str], results: str | None
    ) -> None:
        self._program = program
        self._functors = functors
        self._files = GivenFiles(program, given)
        self.given = dict(self._files.named)
        self.results = None if results is None else RunFiles(program, results)
        self.stored = dict(self.results.stored) if self.results else {}
        self.opaque: set[str] = set()
        # Rules of a refused relation may be missing, and a subsumption cannot be left unchecked.
        unseen = [name for name, relation in program.relations.items() if relation.refusals]
        unseen += (rule.head.relation for rule in program.subsumptions if any(self._in(rule.body)))
        for name in [*self.given, *unseen]:
            if source := self.stored.pop(name, None):
                self.given.setdefault(name, source)
        self.blocked: dict[str, _Block] = {}
        # The blocked relations, and given ones through which an obstacle reaches their stratum.
        self._reached: dict[str, _Block] = {}
        own: dict[str, Problem] = {}
        found = list(self._own_obstacles())
        for name, obstacle in found:
            own.setdefault(name, obstacle)
        self._spread(own)
        for rule in program.rules if self.stored else ():
            name = rule.head.relation
            if name in self.stored and any(
                map(self.is_unknown, visit.calls([rule.head, *rule.body]))
            ):
                self.opaque.add(name)
        # One for each functor or construct that blocks a relation. Refusals are the program's own.
        refusals = {each for relation in program.relations.values() for each in relation.refusals}
        blocking: dict[str, Problem] = {}
        for name, problem in found:
            if name in self.blocked and problem not in refusals:
                # Beside a run it stops only the questions about what that run did not write.
                severity: Severity = "note" if self.results else "warning"
                blocking.setdefault(problem.message, problem._replace(severity=severity))
        self.warnings = list(blocking.values())

    @property
    def fixed(self) -> set[str]:
        """The relations that keep the rows of their files, whatever the input."""
        return {*self.given, *self.opaque}

    def is_unknown(self, call: Call) -> bool:
        """Whether only the finished run knew this call's value."""
        if call.is_user:
            return call.functor not in self._functors
        return call.uses_ordinals or is_autoinc(call)

    def relaxed(self, rules: Sequence[Rule]) -> dict[int, Relaxed]:
        """By number, what can be evaluated of those rules of opaque relations that cannot be."""
        opaque = (pair for pair in enumerate(rules) if pair[1].head.relation in self.opaque)
        found = ((number, relaxed(rule, self.is_unknown, self.blocked)) for number, rule in opaque)
        return {number: each for number, each in found if each}

    @staticmethod
    def lack(cause: Call | Atom) -> str:
        """What an unknown call, or an atom of a blocked relation, would need."""
        if isinstance(cause, Atom):
            return f"{cause.relation}, which the run did not write and whydl cannot evaluate"
        if cause.is_user:
            return f"the value of @{cause.functor}, which has no code"
        return f"the number that {cause.functor} gave in the run"

    def _own_obstacles(self) -> Iterator[tuple[str, Problem]]:
        program = self._program
        for name, relation in program.relations.items():
            yield from ((name, refusal) for refusal in relation.refusals)
        for rule in (*program.rules, *program.subsumptions):
            yield from ((rule.head.relation, each) for each in self._in([rule.head, *rule.body]))
        for rule in program.subsumptions:
            yield from ((rule.head.relation, each) for each in _draws(rule.body, "a subsumption"))
        for atom in program.facts if program.functors else ():
            yield from ((atom.relation, each) for each in self._in([atom]))

    def _in(self, literals: Sequence[BodyLiteral]) -> Iterator[Problem]:
        for call in visit.calls(literals) if self._program.functors else ():
            if call.is_user and call.functor not in self._functors:
                yield MISSING_FUNCTOR.at(call.span, f"the functor @{call.functor} has no code")
        yield from _draws([x for x in literals if isinstance(x, Aggregate)], "an aggregate")

    def _spread(self, own: dict[str, Problem]) -> None:
        """Go outwards from each obstacle, as far as the first relations that have files."""
        if not own:
            return
        program = self._program
        readers = defaultdict(list)
        for name, used in dependency_graph((), program.rules + program.subsumptions).items():
            for other in used:
                readers[other].append(name)
        stratum_of = {name: stratum for stratum in program.strata for name in stratum}
        pending = [(name, _Block(obstacle, None)) for name, obstacle in own.items()]
        for name, block in pending:
            if name in self.given or name in self.blocked or name in self.opaque:
                continue
            if source := self.stored.get(name) or self._files.in_folders(name):
                if name in self.stored:
                    self.opaque.add(name)
                else:
                    self.given[name] = source
                # The rest of such a stratum depends on the order in which this relation grew,
                # and on facts of it that were subsumed. A file of results has neither.
                if depends_on_order(program, stratum_of[name]):
                    pending += [(peer, block._replace(through=name)) for peer in stratum_of[name]]
                    self._reached[name] = block
            else:
                self.blocked[name] = self._reached[name] = block
                pending += [(reader, block._replace(through=name)) for reader in readers[name]]

    def check_query(self, query: Query) -> None:
        """Raise `WhydlError` if the question itself, or a relation in it, cannot be evaluated."""
        literals = query.rule.body if query.rule else [query.atom]
        for problem in self._in(literals):
            way = ["; give it code ", FUNCTORS_OPTION] if _lacks_code(problem) else []
            message = Message(problem.message, *way)
            raise WhydlError(problem._replace(severity="error", message=message))
        for atom, _ in visit.atoms(literals):
            self.check(atom.relation)

    def check(self, relation: str) -> None:
        """Raise `WhydlError` if the relation cannot be evaluated."""
        if relation not in self.blocked:
            return
        obstacle, chain = self.blocked[relation].obstacle, [relation]
        while (through := self._reached[chain[-1]].through) is not None:
            chain.append(through)
        if len(chain) > _LONGEST_CHAIN:
            chain[3:-3] = [f"{len(chain) - 6} more"]
        path = f"it depends on {' → '.join(chain[1:])}, where " if chain[1:] else ""
        wanted = next(name for name in reversed(chain) if name in self.blocked)
        parts = [f"cannot evaluate {relation}: {path}", obstacle.message]
        parts += ["; give it code ", FUNCTORS_OPTION, ", or"] if _lacks_code(obstacle) else [";"]
        if self.results:
            parts.append(f" make the run write {wanted}, with .output {wanted}")
        elif self._files.folders:
            parts.append(f" add {wanted}.csv to the given results")
        else:
            parts += [f" take {wanted} from a finished run ", GIVEN_OPTION]
        raise WhydlError(obstacle._replace(severity="error", message=Message(*parts), fix=None))


def _lacks_code(problem: Problem) -> bool:
    return problem.code == MISSING_FUNCTOR.name


def _draws(literals: Sequence[BodyLiteral], place: str) -> Iterator[Problem]:
    for call in filter(is_autoinc, visit.calls(literals)):
        yield UNSUPPORTED.at(call.span, f"autoinc() cannot be evaluated in {place}")
