"""`profile`, `uses` and `diff` on seeded programs, against clingo and against cold runs."""

import copy
from collections import defaultdict
from itertools import product

import pytest

import whydl
from tests.random_programs import RandomProgram, atom_text, pair

PLAIN = [(), ("negation",), ("negation", "comparisons"), ("negation", "aggregates", "arithmetic")]
SOUFFLE = [
    ("negation", "eqrel", "limitsize"),
    ("negation", "division", "subsumption"),
    ("aggregates", "choice", "autoinc"),
]


def text(fact):
    return atom_text(fact, "souffle")


def programs(seed, kinds):
    for number, features in enumerate(kinds, len(kinds) * seed):
        yield RandomProgram(number, features, domain=4, density=0.3)


def cold_run(program, inputs=None, rules=None, only=None):
    """The facts of the derived relations, or of `only` one. None if the run fails."""
    program = copy.copy(program)
    program.rules = program.rules if rules is None else rules
    try:
        model = whydl.loads(program.text("souffle", inputs), lazy=True)
        return {
            pair(f) for name in ([only] if only else program.derived) for f in model.answers(name)
        }
    except whydl.WhydlError:
        return None


def loaded(program):
    outputs = "".join(f"\n.output {name}" for name in program.derived)
    return whydl.loads(program.text("souffle") + outputs, lazy=True)


@pytest.mark.parametrize("seed", range(6))
def test_a_rule_derives_what_a_copy_of_it_does_in_clingo(seed):
    for program in programs(seed, PLAIN):
        copied = copy.copy(program)
        copied.rules = program.rules + [
            ((f"copy{number}", head[1]), *body)
            for number, (head, *body) in enumerate(program.rules)
        ]
        facts, _ = copied.solve()
        profile = loaded(program).profile()
        assert len(profile.rules) == len(program.rules)
        for number, rule in enumerate(profile.rules):
            expected = sorted(values for name, values in facts if name == f"copy{number}")
            assert [fact.values for fact in rule.facts] == expected, program.text("souffle")
            assert rule.derives == len(expected) and (rule.empty_at is None) == bool(expected)


@pytest.mark.parametrize("seed", range(6))
def test_the_dry_literal_is_the_first_that_leaves_no_match(seed):
    for program in programs(seed, PLAIN[:3]):
        model = loaded(program)
        for rule, (_, atoms, conditions) in zip(model.profile().rules, program.rules, strict=True):
            if rule.empty_at:
                literals = [program._body([a], [], "souffle") for a in atoms]
                literals += [program._body([], [c], "souffle") for c in conditions]
                starts = (", ".join(literals[: end + 1]) for end in range(len(literals)))
                first = [model.holds(start) for start in starts].index(False)
                assert rule.empty_at == literals[first], program.text("souffle")


@pytest.mark.parametrize("seed", range(5))
def test_the_rules_together_give_every_fact_and_no_other(seed):
    for program in programs(seed, SOUFFLE):
        if (facts := cold_run(program)) is not None:
            rules = loaded(program).profile().rules
            given = {pair(fact) for rule in rules for fact in rule.facts or ()}
            assert all(rule.derives == len(set(rule.facts)) for rule in rules if rule.facts)
            closed = {name for name, words in program.qualifiers.items() if "eqrel" in words}
            assert given <= facts
            assert {name for name, _ in facts - given - set(program.inputs)} <= closed


@pytest.mark.parametrize("seed", range(8))
def test_a_rule_derives_those_facts_of_a_copy_of_it_that_hold(seed):
    for program in programs(
        seed, [("eqrel", "comparisons", "aggregates"), ("choice", "limitsize")]
    ):
        copies = [((f"copy{n}", head[1]), *body) for n, (head, *body) in enumerate(program.rules)]
        copied = copy.copy(program)
        copied.arity = program.arity | {name: len(terms) for (name, terms), *_ in copies}
        copied.derived = list(copied.arity)
        facts = cold_run(copied, rules=program.rules + copies)
        for rule, (head, *_), ((name, _), *_) in zip(
            loaded(program).profile().rules, program.rules, copies, strict=True
        ):
            expected = {(head[0], values) for other, values in facts if other == name} & facts
            assert sorted(map(pair, rule.facts)) == sorted(expected), program.text("souffle")
            assert rule.derives == len(expected)


@pytest.mark.parametrize("seed", range(100, 106))
def test_a_fact_is_used_by_the_instances_that_clingo_grounds(seed):
    for program in programs(seed, PLAIN):
        facts, bodies = program.solve()
        model = loaded(program)
        for fact in program.random.sample(sorted(facts), min(4, len(facts))):
            heads = {head for head, own in bodies.items() if any(fact in body for body in own)}
            uses = model.uses(text(fact))
            assert sorted(map(pair, uses.used_by)) == sorted(heads), program.text("souffle")
            assert (uses.lost is not None) == (fact in program.inputs)


@pytest.mark.parametrize("seed", range(200, 204))
def test_lost_and_gained_are_what_a_cold_run_without_the_fact_shows(seed):
    for program in programs(seed, PLAIN + SOUFFLE):
        if (before := cold_run(program)) is None:
            continue
        model = loaded(program)
        for fact in program.random.sample(program.inputs, min(3, len(program.inputs))):
            after = cold_run(program, [other for other in program.inputs if other != fact])
            if not ((uses := model.uses(text(fact))).holds and uses.fact.is_input):
                continue  # It is subsumed, or had to compete for its key.
            if after is None:
                assert uses.failure and uses.lost is None
            else:
                assert sorted(map(pair, uses.lost)) == sorted(before - after)
                assert sorted(map(pair, uses.gained)) == sorted(after - before)


def absent_facts(program, relations):
    return [
        (name, values)
        for name in relations
        for values in product(range(5), repeat=program.arity[name])
        if (name, values) not in program.inputs
    ]


def edited(program, what):
    """Another version, with some facts dropped and others added, and so for `what` else."""
    rng, new = program.random, copy.copy(program)
    fresh = absent_facts(program, program.derived if what == "declarations" else ("e0", "e1", "e2"))
    new.inputs = [fact for fact in program.inputs if rng.random() < 0.7]
    new.inputs += rng.sample(fresh, min(len(fresh), rng.randint(0, 4)))
    if what == "rules":
        new.rules = [rule for rule in program.rules if rng.random() < 0.75]
        new.rules += [program._rule(head, False) for head in rng.choices(program.derived, k=2)]
    if what == "declarations":
        new.qualifiers, new.directives = defaultdict(str), []
        for name in new.derived:
            new._qualify(name)
    return new


def with_edits(old, new, edits):
    """The text of the old version with some edits, each a change with a fact or with a line."""
    before, after = (program.text("souffle", []).split("\n") for program in (old, new))
    lines = [line for at, line in enumerate(before, 1) if ("removed", at) not in edits]
    lines += [line for at, line in enumerate(after, 1) if ("added", at) in edits]
    for at, name in enumerate(old.arity, 1):
        if ("changed", at) in edits:
            limit = f".limitsize {name}("
            lines[at - 1] = after[at - 1]
            lines = [line for line in lines if not line.startswith(limit)]
            lines += [line for line in after if line.startswith(limit)]
    facts = [fact for fact in old.inputs if ("removed", fact) not in edits]
    facts += [fact for fact in new.inputs if ("added", fact) in edits]
    return "\n".join([*lines, *(f"{text(fact)}." for fact in facts)])


def holds(source, fact):
    """None if the run fails."""
    try:
        return fact in map(pair, whydl.loads(source, lazy=True).answers(fact[0]))
    except whydl.WhydlError:
        return None


@pytest.mark.parametrize("what", ["facts", "rules", "declarations"])
@pytest.mark.parametrize("seed", range(300, 305))
def test_a_cause_changes_the_answer_and_no_edit_can_be_left_out(seed, what):
    checked = 0
    for old in programs(seed, SOUFFLE * 2 if what == "declarations" else PLAIN + SOUFFLE):
        if what == "declarations":
            spare = absent_facts(old, old.derived)
            old.inputs += old.random.sample(spare, len(spare) // 5)
        new = edited(old, what)
        before, after = cold_run(old), cold_run(new)
        if before is None or after is None:
            continue
        diff = loaded(new).diff(loaded(old), answers=4)
        assert sorted(map(pair, diff.added)) == sorted(after - before)
        assert sorted(map(pair, diff.removed)) == sorted(before - after)
        assert len(diff.changes) == min(4, len(before ^ after))
        for fact, change, cause in diff.changes:
            is_added = pair(fact) in after
            assert change == ("added" if is_added else "removed")
            edits = {("added", pair(each)) for each in cause.added}
            edits |= {("removed", pair(each)) for each in cause.removed}
            edits |= {(rule.change, rule.line) for rule in cause.rules}
            context = old.text("souffle"), new.text("souffle"), fact, cause
            assert holds(with_edits(old, new, edits), pair(fact)) == is_added, context
            for edit in edits:
                assert holds(with_edits(old, new, edits - {edit}), pair(fact)) != is_added, context
            checked += 1
    assert checked
