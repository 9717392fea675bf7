"""`profile`, `uses` and `diff` on seeded programs, against clingo and against cold runs."""

import copy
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
    for program in programs(seed, PLAIN + SOUFFLE[:2]):
        if (before := cold_run(program)) is None:
            continue
        model = loaded(program)
        for fact in program.random.sample(program.inputs, min(3, len(program.inputs))):
            after = cold_run(program, [other for other in program.inputs if other != fact])
            if not (uses := model.uses(text(fact))).holds:
                continue  # It is subsumed.
            if after is None:
                assert uses.failure and uses.lost is None
            else:
                assert sorted(map(pair, uses.lost)) == sorted(before - after)
                assert sorted(map(pair, uses.gained)) == sorted(after - before)


def edited(program, edits_rules):
    """Another version, with some facts and rules dropped and others added."""
    rng, new = program.random, copy.copy(program)
    fresh = [
        (name, values)
        for name in ("e0", "e1", "e2")
        for values in product(range(5), repeat=program.arity[name])
        if (name, values) not in program.inputs
    ]
    new.inputs = [fact for fact in program.inputs if fact[0][0] == "p" or rng.random() < 0.7]
    new.inputs += rng.sample(fresh, min(len(fresh), rng.randint(0, 4)))
    if edits_rules:
        new.rules = [rule for rule in program.rules if rng.random() < 0.75]
        new.rules += [program._rule(head, False) for head in rng.choices(program.derived, k=2)]
    return new


def rule_on(program, line):
    return program.rules[line - 1 - len(program.arity) - len(program.directives)]


@pytest.mark.parametrize("edits_rules", [False, True])
@pytest.mark.parametrize("seed", range(300, 305))
def test_a_cause_changes_the_answer_and_no_edit_can_be_left_out(seed, edits_rules):
    checked = 0
    for old in programs(seed, PLAIN + SOUFFLE):
        new = edited(old, edits_rules)
        before, after = cold_run(old), cold_run(new)
        if before is None or after is None:
            continue
        diff = loaded(new).diff(loaded(old), answers=4)
        assert sorted(map(pair, diff.added)) == sorted(after - before)
        assert sorted(map(pair, diff.removed)) == sorted(before - after)
        assert len(diff.changes) == min(4, len(before ^ after))

        def changes(fact, edits, old=old, new=new, before=before):
            inputs = [each for each in old.inputs if ("removed", each) not in edits]
            inputs += [each for kind, each in edits if kind == "added" and type(each) is tuple]
            first = 1 + len(old.arity) + len(old.directives)
            numbered = enumerate(old.rules, first)
            rules = [rule for line, rule in numbered if ("removed", line) not in edits]
            rules += [rule_on(new, at) for kind, at in edits if kind == "added" and type(at) is int]
            facts = cold_run(old, inputs, rules, only=fact[0])
            return facts is not None and (fact in facts) != (fact in before)

        for fact, change, cause in diff.changes:
            assert change == ("added" if pair(fact) in after else "removed")
            edits = [("added", pair(each)) for each in cause.added]
            edits += [("removed", pair(each)) for each in cause.removed]
            edits += [(rule.change, rule.line) for rule in cause.rules]
            context = old.text("souffle"), new.text("souffle"), fact, cause
            assert changes(pair(fact), edits), context
            for spare in edits:
                assert not changes(pair(fact), [e for e in edits if e != spare]), context
            checked += 1
    assert checked
