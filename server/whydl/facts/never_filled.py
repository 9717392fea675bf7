"""Relations that stay empty whatever the data: a forgotten `.input`, or no base case."""

from whydl.base.graphs import propagate
from whydl.problems import FilePath, Fix, Message, Problem, Span
from whydl.problems.language import FORGOTTEN_INPUT, NO_BASE_CASE
from whydl.program.ir.core import Atom, Program, Rule


def forgotten_input(program: Program, name: str, path: str) -> Problem:
    """For a declared relation with no rule, fact or `.input`, though its file is at `path`."""
    span = program.relations[name].span
    line = program.sources.get(span.file, "").split("\n")[span.line - 1 : span.line]
    before = "".join(line)[: span.column - 1]
    written = name.rpartition(".")[2]
    fix = None
    if ".decl" in before and "".join(line)[span.column - 1 :].startswith(written):
        at = before.rindex(".decl")
        gap = " " if before[:at].strip() else "\n" + before[:at]
        place = Span.at(span.file, span.line, at + 1)
        fix = Fix(f"Add .input {written}", place, f".input {written}{gap}")
    message = Message(
        f"{name} is empty: ", FilePath(path), f" is there, but no .input {written} reads it"
    )
    return FORGOTTEN_INPUT.at(span, message, fix)


def without_base_case(program: Program) -> dict[str, Problem]:
    """A warning for each recursion that can never start, under one of its relations."""
    stratum_of = {name: stratum for stratum in program.strata for name in stratum}
    started = {fact.relation for fact in program.facts}
    started.update(
        name
        for name, each in program.relations.items()
        if each.inputs or each.refusals or each.may_be_empty
    )
    waiting: list[tuple[set[str], Rule]] = []
    for rule in program.rules:
        if (name := rule.head.relation) not in started:
            own = stratum_of.get(name)
            needs = {a[0] for a in rule.body if type(a) is Atom and stratum_of.get(a[0]) is own}
            if not needs:
                started.add(name)
            # `p(x) :- p(x).` is the usual way to tell Soufflé that `p` is meant to be empty.
            elif rule.origin != "eqrel" and [each[:2] for each in rule.body] != [rule.head[:2]]:
                waiting.append((needs, rule))
    started = propagate([*started], [(set(needs), [rule.head.relation]) for needs, rule in waiting])
    stuck: dict[tuple[str, ...], tuple[set[str], Rule]] = {}
    for needs, rule in waiting:
        if rule.head.relation not in started and started.isdisjoint(stratum_of[rule.head.relation]):
            stuck.setdefault(stratum_of[rule.head.relation], (needs, rule))
    problems = {}
    for needs, rule in stuck.values():
        name = rule.head.relation
        cause = name if name in needs else f"{min(needs)}, which needs {name}"
        message = (
            f"{name} is always empty: its recursion has no base case, since this rule needs "
            f"{cause}; add a fact, or a rule that is not recursive"
        )
        problems[name] = NO_BASE_CASE.at(rule.head.span, message)
    return problems
