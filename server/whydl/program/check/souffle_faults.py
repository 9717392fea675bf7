"""Programs that Soufflé gets wrong, by faults that whydl does not copy."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from whydl.problems import Problem
from whydl.problems.language import SOUFFLE_DIFFERS
from whydl.program.ir import core
from whydl.program.ir.visit import terms_in
from whydl.program.resolve.components import Component, ComponentTree
from whydl.syntax import tree
from whydl.syntax.source import Source
from whydl.syntax.statements import relations_in
from whydl.syntax.tree import Statement


def souffle_faults(
    program: core.Program, inline: Collection[str], components: ComponentTree
) -> Iterator[Problem]:
    if any("." in name for name in components.instances):
        yield from _captured_clauses(program, components)
    if inline:
        yield from _joined_wildcards(program.rules, inline)
    relations = program.relations.values()
    if any(each.on_demand and each.name not in inline for each in relations):
        message = "Soufflé may ignore this {} in a program that has a `magic` relation"
        for span in (each.span for each in relations if each.eqrel):
            yield SOUFFLE_DIFFERS.at(span, message.format("eqrel"))
        for rule in program.subsumptions:
            yield SOUFFLE_DIFFERS.at(rule.span, message.format("subsumption"))


def _captured_clauses(program: core.Program, components: ComponentTree) -> Iterator[Problem]:
    """Soufflé gives a clause whose component lacks its head to the next instance that has it."""
    source, namesakes = components.source, defaultdict(list)
    for name in program.relations:
        namesakes[name.partition(".")[0], name.rpartition(".")[2]].append(name)
    for statement, scope in components.placed:
        for name, start in _heads(statement, source) if scope.prefix else ():
            meant = scope.find(name, program.relations) or ""
            component = next(components.around(start))
            if meant == scope.prefix + name and (component.bases or name in _declared(component)):
                continue
            for other in namesakes[scope.prefix.partition(".")[0], name]:
                # The component's own instances are made before its clauses are read.
                is_own = other.removeprefix(scope.prefix).partition(".")[0] in _declared(component)
                is_beside = not is_own and other.removesuffix(name) not in scope.prefixes
                if is_beside and other.startswith(meant.removesuffix(name)):
                    message = f"this defines {meant}, but Soufflé may take it for {other}"
                    span = source.span(start, start + len(name))
                    yield SOUFFLE_DIFFERS.at(span, f"{message}; rename one of them")
                    break


def _heads(statement: Statement, source: Source) -> list[tuple[str, int]]:
    node, _, base = statement
    if type(node) is tree.Plain and node.kind == "facts":
        return [(name, start) for name, _, start in relations_in(statement, source)]
    heads = node.heads if type(node) is tree.Clause else ()
    return [(head.name.text, base + head.start) for head in heads]


@lru_cache(maxsize=1)
def _declared(component: Component) -> set[str]:
    """The names of its own relations and instances."""
    nodes = [node for node, _, _ in component.statements]
    names = {name.text for node in nodes if type(node) is tree.Declaration for name in node.names}
    return names | {node.name.text for node in nodes if type(node) is tree.Init}


def _joined_wildcards(rules: Sequence[core.Rule], inline: Collection[str]) -> Iterator[Problem]:
    """Soufflé numbers each rule's `_` fields from 1, and does not rename them as it inlines."""
    risky = {r.head.relation for r in rules if r.head.relation in inline and _has_open_record(r)}
    for rule in rules if risky else ():
        calls = [each for each in rule.body if type(each) is core.Atom and each.relation in risky]
        if calls and rule.head.relation not in inline and _has_open_record(rule):
            message = (
                f"Soufflé may join a _ in a record of this rule with one of {calls[0].relation}, "
                "which is inline, and so lose rows; give this rule's _ a name"
            )
            yield SOUFFLE_DIFFERS.at(calls[0].span, message)


def _has_open_record(rule: core.Rule) -> bool:
    records = (term for term in terms_in(rule.body) if type(term) is core.Record)
    return any(core.Wildcard in map(type, record.fields) for record in records)
