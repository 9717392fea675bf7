"""Results as JSON objects. `docs/cli.md` documents each key, and a released key never changes."""

import json
import math
from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

from whydl.base.values import Branch, Dialect, Value, format_value
from whydl.problems import Problem
from whydl.render.steps import Absence
from whydl.render.text import CONDITIONS_NOTE, membership_sentence
from whydl.results import (
    Attempt,
    Barrier,
    Blame,
    Condition,
    Cut,
    Doubt,
    Fact,
    Finding,
    Location,
    Membership,
    NearMiss,
    NearRow,
    Proof,
    ProofNode,
    WhyNot,
)

if TYPE_CHECKING:
    from whydl.explain.explanation import Explanation

Object: TypeAlias = dict[str, Any]

# JSON parsers refuse deep nesting, so below this a record is given as text.
_DEEPEST = 100


def line(document: Object) -> str:
    return json.dumps(document, allow_nan=False) + "\n"


def value(item: Value, depth: int = 0) -> object:
    if isinstance(item, tuple) and depth >= _DEEPEST:
        return format_value(item, Dialect.SOUFFLE)
    if isinstance(item, Branch):
        return {"branch": item.name, "fields": [value(field, depth + 2) for field in item.fields]}
    if isinstance(item, tuple):
        return [value(field, depth + 1) for field in item]
    return repr(item) if isinstance(item, float) and not math.isfinite(item) else item


def present(**optional: object) -> Object:
    return {key: item for key, item in optional.items() if item}


def answer(fact: Fact) -> Object:
    return {"fact": fact, "relation": fact.relation, "values": list(map(value, fact.values))}


def inputs(facts: Iterable[Fact]) -> Object:
    return {
        fact: {
            "relation": fact.relation,
            "values": list(map(value, fact.values)),
            "file": fact.file,
            "line": fact.line,
            **present(
                label=fact.label,
                given=fact.is_given,
                unexplained=fact.unexplained,
                assumed=fact.is_assumed,
                also_at=[*map(_location, fact.also_at)],
            ),
        }
        for fact in dict.fromkeys(facts)
        if fact.is_input or fact.is_assumed
    }


def _location(location: Location | None) -> Object | None:
    return location._asdict() if location else None


def _aggregate(condition: Condition) -> Object:
    return {
        "condition": condition.text,
        "value": value(condition.value),
        "facts": condition.facts,
        "fact_count": condition.fact_count,
    }


def _node(node: ProofNode, absence: Absence | None) -> Object:
    absences = [why_not(absence(one)) for one in node.conditions if absence and one.is_explicable]
    aggregates = [_aggregate(one) for one in node.conditions if one.kind == "aggregate"]
    return {
        "fact": node.fact,
        "rule": _location(node.rule),
        "children": node.children,
        "conditions": [condition.text for condition in node.conditions],
        **present(
            aggregates=aggregates,
            absences=absences,
            unchecked=[each.text for each in node.conditions if each.kind == "unchecked"],
            remarks={each.text: each.remark for each in node.conditions if each.remark},
            label=node.label,
            subsumed=node.fact.is_subsumed,
            chosen_for=node.fact.chosen_for,
        ),
    }


def proof(tree: Proof, absence: Absence | None = None) -> Object:
    return {"root": tree.root, "nodes": [_node(node, absence) for node in tree.nodes]}


def _ranged_over(proofs: Iterable[Proof]) -> Iterable[Fact]:
    conditions = (one for tree in proofs for node in tree.nodes for one in node.conditions)
    return (fact for condition in conditions for fact in condition.facts)


def doubts(found: Iterable[Doubt]) -> list[Object]:
    return [{**present(**each._asdict()), "message": each.sentence()} for each in found]


def _near_misses(misses: Iterable[NearMiss]) -> list[Object]:
    return [miss._asdict() for miss in misses]


def explanation(result: "Explanation", with_proofs: bool, absence: Absence | None = None) -> Object:
    supports = [support.facts for support in result.supports]
    proofs = [support.proof for support in result.supports] if with_proofs else []
    behind = [s.proof.source.aggregated() for s in result.supports if result.may_aggregate]
    aggregated = [each.facts for each in behind]
    unchecked = [support.unchecked for support in result.supports]
    proved = result.proved and bool(supports or result.complete)
    return {
        "fact": result.fact,
        "holds": result.holds,
        "trees": result.trees,
        "complete": result.complete,
        **({"proved": proved} if result.smallest else {}),
        "supports": supports,
        **({"proofs": [proof(each, absence) for each in proofs]} if with_proofs else {}),
        "inputs": inputs(chain(*supports, *aggregated, _ranged_over(proofs))),
        **present(
            label=result.fact.label,
            minimal=result.minimal,
            assumed=result.assumed,
            bounds=result.bounds and result.bounds._asdict(),
            aggregated=any(aggregated) and aggregated,
            unchecked=any(unchecked) and unchecked,
            doubt=result.doubt,
            aggregated_in_part=not all(each.whole for each in behind),
            stopped=result.stopped and result.stopped.reason,
            conditional=result.conditional,
            note=result.conditional and CONDITIONS_NOTE,
            near_misses=_near_misses(result.near_misses),
        ),
    }


def membership(result: Membership) -> Object:
    proofs = [result.proof] if result.proof else []
    return {
        "fact": result.fact,
        "holds": result.holds,
        "trees": result.trees,
        "is_support": result.is_support,
        "reason": result.reason,
        "message": membership_sentence(result),
        "offending": result.offending,
        "proofs": list(map(proof, proofs)),
        "inputs": inputs(chain(result.candidate, _ranged_over(proofs))),
        **present(
            conditional=result.conditional,
            note=result.conditional and CONDITIONS_NOTE,
            assumed=result.assumed,
        ),
    }


def cut(result: Cut) -> Object:
    return {
        "fact": result.fact,
        "holds": result.holds,
        "essential": result.essential,
        "essential_proved": result.essential_proved,
        "cut": result.cut,
        "proved": result.proved,
        "monotone": result.monotone,
        "cost": result.cost,
        "cuts": result.cuts,
        "costs": result.costs,
        "cuts_complete": result.cuts_complete,
        "repairs": [repair._asdict() for repair in result.repairs],
        "inputs": inputs(chain(result.essential, *result.cuts)),
        **present(
            answers=result.answers,
            only=result.only,
            assumed=result.assumed,
            order_dependent=result.order_dependent,
            doubts=doubts(result.doubts),
        ),
    }


def blame(result: Blame) -> Iterable[Object]:
    stopped = result.stopped and result.stopped.reason
    notes = present(assumed=result.assumed, doubts=doubts(result.doubts), stopped=stopped)
    shared = {"query": result.fact, "proved": result.proved, **notes}
    return (each._asdict() | shared | {"inputs": inputs([each.fact])} for each in result.ranking)


def why_not(result: WhyNot) -> Object:
    # A fact to remove comes first, since only that copy knows its every place.
    named = [fact for repair in result.repairs for fact in repair.remove]
    named += (miss.fact for miss in result.near_misses)

    def barrier(one: Barrier) -> Object:
        named.extend([one.fact] if one.fact else [])
        details = present(fact=one.fact, columns=one.columns, limit=one.limit, file=one.file)
        return {"kind": one.kind, "relation": one.relation, "at": _location(one.location)} | details

    def attempt(one: Attempt) -> Object:
        return {
            "rule": _location(one.rule),
            "head": one.head,
            "body": [*map(finding, one.findings)],
        }

    def near_row(row: NearRow | None) -> Object | None:
        named.extend([row.fact] if row else [])
        return row and {"fact": row.fact, "column": row.column}

    def finding(one: Finding) -> Object:
        aggregate = one.condition if one.condition and one.condition.kind == "aggregate" else None
        named.extend([one.fact] if one.fact else aggregate.facts if aggregate else [])
        named.extend(miss.fact for miss in one.near_misses)
        if one.proof:
            named.extend(chain((node.fact for node in one.proof.nodes), _ranged_over([one.proof])))
        return {"text": one.text, "status": one.status} | present(
            fact=one.fact,
            label=one.label or (one.fact and one.fact.label),
            aggregate=aggregate and _aggregate(aggregate),
            near_misses=_near_misses(one.near_misses),
            near_row=near_row(one.near_row),
            hopeless=one.is_hopeless or None,
            attempt=one.attempt and attempt(one.attempt),
            barriers=[*map(barrier, one.barriers)],
            undefined=one.undefined,
            proof=one.proof and proof(one.proof),
        )

    return {
        "fact": result.fact,
        "holds": result.holds,
        "attempts": list(map(attempt, result.attempts)),
        "near_misses": _near_misses(result.near_misses),
        "suggestions": result.suggestions,
        "repairs": [repair._asdict() for repair in result.repairs],
        "closest": result.closest,
        "depth": result.depth,
        **present(
            near_row=near_row(result.near_row),
            gaps=[gap._asdict() for gap in result.gaps],
            barriers=[*map(barrier, result.barriers)],
            doubts=doubts(result.doubts),
            stopped=result.stopped and result.stopped.reason,
        ),
        "inputs": inputs(named),
    }


def problem(found: Problem) -> Object:
    place = found.span._asdict() if found.span else {"file": None}
    return place | {"severity": found.severity, "code": found.code, "message": found.message}
