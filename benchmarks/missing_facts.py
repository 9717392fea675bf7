"""Remove one input fact of an answer's proof, and see whether why-not finds it.

    python -m benchmarks.missing_facts [generated | real | ANALYSIS...] [--seed N] [--count N]

The generated analyses, in benchmarks/analyses/, need no outside data. Of the real ones, two are in
WHYDL_REAL (see tests/real/codebases.py) and Galen is in WHYDL_SCENARIOS.

A case is a random answer of a random output relation, and a random one of the facts of its first
proof that stand in a fact file and without which it is gone. In a generated analysis the fact may
also be one that the answer needs through a negation or an aggregate. The model without that fact is
evaluated anew, and knows nothing of the old one. Every repair is then tried in a cold run.

The fact is "named" if a repair adds it, or if a missing atom or a gap has at least one value, and
the fact matches it. That is counted for the full page, and for the brief one.
"""

import argparse
import os
import random
import statistics
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import whydl
from benchmarks import analyses
from whydl.base.budget import Budget
from whydl.program import load_program
from whydl.program.ir.variables import variables
from whydl.render.page import Page
from whydl.render.why_not import why_not_page

# The variable that names a folder, and in it the program and the facts.
REAL = {
    "vandal": ("WHYDL_REAL", "vandal/datalog/demo_analyses.dl", "vandal-dao"),
    "cclyzer": ("WHYDL_REAL", "cclyzerpp/datalog/subset.project", "cclyzerpp-notes"),
    "galen": ("WHYDL_SCENARIOS", "galen/galen.dl", "galen/50"),
}
GROUPS = {"generated": list(analyses.FAMILIES), "real": list(REAL)}
COLUMNS = ["Cases", "Named", "On the brief page", "Is itself a repair", "Has a repair"]
COLUMNS += ["Repairs confirmed", "Median CPU seconds", "Most"]


class Outcome(NamedTuple):
    named: bool
    named_briefly: bool
    restored: bool
    repairs: int
    confirmed: int
    seconds: float


class Analysis:
    def __init__(self, name, seed):
        self.is_generated = name not in REAL
        if self.is_generated:
            program = analyses.FOLDER / f"{name}.dl"
            facts = analyses.facts_of(name, random.Random(seed))
        else:
            variable, *paths = REAL[name]
            if not os.environ.get(variable):
                sys.exit(f"{name} needs the folder that {variable} names")
            program, facts = (Path(os.environ[variable], path) for path in paths)
        self.program = load_program(str(program))
        self.whole = whydl.Model(self.program, facts).evaluate()
        relations, database = self.program.relations, self.whole.database
        self.outputs = [n for n, each in relations.items() if each.outputs and self.whole.size(n)]
        self.written = {atom.relation for atom in self.program.facts}
        self.rows = {
            name: [
                database.decode(database.codes(fact), each.kinds)
                for fact in database.input_facts(name)
            ]
            for name, each in relations.items()
            if each.inputs and name not in self.written
        }

    def cases(self, rng):
        """Distinct pairs of an answer and a fact that it cannot do without."""
        seen, needs = set(), cache(self.needs)
        for _ in range(5000):
            answers = self.whole.answers(rng.choice(self.outputs))
            answer = answers[rng.randrange(len(answers))]
            (support,) = self.whole.why(answer, limit=1)
            facts = [*support, *(self.behind_conditions(support) if self.is_generated else ())]
            leaves = [fact for fact in dict.fromkeys(facts) if fact.relation in self.rows]
            fact = next((f for f in rng.sample(leaves, len(leaves)) if needs(answer, f)), None)
            if fact and (answer, fact) not in seen:
                seen.add((answer, fact))
                yield answer, fact

    def behind_conditions(self, support):
        """The facts that a proof's aggregates range over, and those that share a value with a
        derived atom that it negates. Some of the latter are what keeps that atom from holding.
        """
        yield from support.aggregated
        for node in support.proof.nodes:
            if any(each.absent and each.absent.is_derived for each in node.conditions):
                value = node.fact.values[0]
                for name in self.rows:
                    yield from (fact for fact in self.whole.answers(name) if value in fact.values)

    def needs(self, answer, fact):
        database, number = self.whole.database, self.whole.fact_number
        trial = database.continued((), [number(fact)])
        trial.require([answer.relation], Budget())
        return trial.number(answer.relation, database.codes(number(answer))) is None

    def model(self, added, removed):
        """A new model of the changed input, which shares nothing with the whole one."""
        rows = {name: list(each) for name, each in self.rows.items()}
        for fact in removed:
            if fact.relation in self.rows:
                rows[fact.relation].remove(fact.values)
        for fact in added:
            rows.setdefault(fact.relation, []).append(fact.values)
        gone = {fact for fact in removed if fact.relation not in self.rows}
        describer = self.whole._version.describer
        kept = tuple(
            atom
            for atom in self.program.facts
            if not gone or describer.spell(atom.relation, describer.codes(atom)) not in gone
        )
        return whydl.Model(self.program._replace(facts=kept), rows).evaluate()

    def matches(self, text, fact):
        if not text.startswith(f"{fact.relation}("):
            return False
        with suppress(whydl.WhydlError):
            query = self.whole.query(text)
            has_value = any(not variables(term) for term in query.atom.arguments)
            return has_value and fact in self.whole.answers(query)
        return False

    def measure(self, answer, fact, show):
        model = self.model((), [fact])
        start = time.process_time()
        result = model.why_not(str(answer))
        seconds = time.process_time() - start
        assert not result.holds
        confirmed = 0
        for repair in result.repairs:
            with suppress(whydl.WhydlError):
                # Putting the fact back gives the whole input, which has had its cold run.
                is_undo = repair == ((fact,), ())
                after = self.whole if is_undo else self.model(repair.add, [fact, *repair.remove])
                confirmed += after.holds(str(answer))
        full, brief = (why_not_page(Page(), result, is_brief) for is_brief in (False, True))
        named, briefly = (
            any(mark.kind == "missing" and self.matches(mark.text, fact) for mark in page.marks)
            for page in (full, brief)
        )
        restored = any(repair == ((fact,), ()) for repair in result.repairs)
        outcome = Outcome(named, briefly, restored, len(result.repairs), confirmed, seconds)
        if show:
            print(f"\n// Without {fact}: {outcome}\n{brief.text}", flush=True)
        return outcome


def row(name, outcomes):
    named, briefly, restored, repairs, confirmed, seconds = zip(*outcomes, strict=True)
    cells = [len(outcomes), sum(named), sum(briefly), sum(restored), sum(map(bool, repairs))]
    cells += [f"{sum(confirmed)} of {sum(repairs)}"]
    cells += [f"{statistics.median(seconds):.2f}", f"{max(seconds):.1f}"]
    return f"| {name} | {' | '.join(map(str, cells))} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    known = [*GROUPS, *analyses.FAMILIES, *REAL]
    parser.add_argument("analyses", nargs="*", help=f"of {', '.join(known)}; generated by default")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--count", type=int, default=100, help="the cases in all")
    parser.add_argument("--show", action="store_true", help="print each case's brief page")
    arguments = parser.parse_args()
    names = [n for word in arguments.analyses or ["generated"] for n in GROUPS.get(word, [word])]
    if unknown := set(names) - set(known):
        parser.error(f"no analysis is named {min(unknown)}")
    print(f"| | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 1)}|")
    outcomes = []
    for place, name in enumerate(names):
        analysis = Analysis(name, arguments.seed)
        share = range(place, arguments.count, len(names))
        cases = zip(share, analysis.cases(random.Random(arguments.seed)), strict=False)
        own = [analysis.measure(*case, arguments.show) for _, case in cases]
        print(row(name, own), flush=True)
        outcomes += own
    print(row("all", outcomes))


if __name__ == "__main__":
    main()
