"""The nodes of proofs and of failed attempts, and the whole trees that the full form shows."""

import os
import re
from collections.abc import Callable, Iterator, Sequence

from whydl.base.values import Dialect, format_value
from whydl.render.page import about, count, standing
from whydl.render.tree import Formula, Label, Missing, Node, Part, Size, Status
from whydl.results import (
    Attempt,
    Barrier,
    Condition,
    Fact,
    Finding,
    NearMiss,
    NearRow,
    Proof,
    ProofNode,
    WhyNot,
)

_VALUE = re.compile(r'"(?:[^"\\]|\\.)*"|[\w.]+')

# Says why the atom of a negation is absent.
Absence = Callable[[Condition], WhyNot]

GOES_ON = "the proof goes on; explain this fact to follow it"
_STATUSES: dict[str, Status] = {"holds": "holds", "open": "open"}


def step_node(step: ProofNode, with_places: bool = True) -> Node:
    """Without `with_places`, it names neither a rule's place nor anything of an input fact's."""
    fact = step.fact
    if step.rule is None:
        return Node([fact], about(fact) if with_places else standing(fact))
    keys = " and ".join(map(_key_name, fact.chosen_for))
    chosen, label = keys and f"chosen for the key {keys}", Label(step.label or "")
    return Node([fact], [step.rule if with_places else None, *standing(fact), chosen, label])


def _key_name(columns: Sequence[str]) -> str:
    """A choice domain, as it is declared."""
    return columns[0] if len(columns) == 1 else f"({', '.join(columns)})"


def condition_node(*conditions: Condition) -> Node:
    """One line, with the facts that an aggregate ranged over below it."""
    first = conditions[0]
    parts = [part for each in conditions for part in (", ", *_condition_parts(each))][1:]
    below = [Node([fact], about(fact)) for fact in first.facts]
    if hidden := first.fact_count - len(first.facts):
        below.append(Node([f"and {hidden:,} more"]))
    drawn = "the number that this instance drew" if first.kind == "draw" else None
    return Node(parts, [_extent(first), drawn, first.remark], children=below)


def _condition_parts(condition: Condition) -> list[Part]:
    """A negated atom is a part of its own, so that an editor can ask why it does not hold."""
    if condition.kind != "negation":
        return [Formula(condition.text)]
    sign = "!" if condition.text.startswith("!") else "not "
    return [sign, Missing(condition.text.removeprefix(sign))]


def _extent(condition: Condition) -> Size | None:
    is_aggregate = condition.kind == "aggregate"
    return Size(f"over {count(condition.fact_count, 'fact')}") if is_aggregate else None


def add_absence(negation: Node, result: WhyNot) -> list[Attempt]:
    """Add all that is known besides the attempts. Those that fit are given, the closest first."""
    negation.children += evidence(result.barriers, result.near_misses, result.near_row)
    ranked = sorted(enumerate(result.attempts), key=lambda pair: pair[0] != result.closest)
    fitting = [attempt for _, attempt in ranked if attempt.findings]
    if result.stopped:
        negation.remarks.append("a limit stopped the search for why it is absent")
    elif result.attempts and not fitting:
        negation.remarks.append("no rule has a head that fits")
    return fitting


def whole_attempt(attempt: Attempt, *remarks: Part) -> Node:
    return Node([Missing(attempt.head)], remarks, children=map(whole_finding, attempt.findings))


def whole_proof(
    proof: Proof, depth: int = 30, with_places: bool = False, absence: Absence | None = None
) -> Node:
    """`with_places` says where each input fact is written, and `absence` explains negations."""
    path = [Node(())]
    for level, item, shown in proof.outline(depth):
        if isinstance(item, Condition):
            node = condition_node(item)
            if absence and item.is_explicable:
                attempts = add_absence(node, absence(item))
                node.children += (
                    whole_attempt(each, "not derived", each.rule) for each in attempts
                )
        elif not isinstance(item, ProofNode):
            continue
        elif shown == "here":
            node = step_node(item, with_places or item.rule is not None)
        else:
            node = Node([item.fact], ["proved above"] if shown == "above" else [item.rule, GOES_ON])
        path[level].children.append(node)
        path[level + 1 :] = [node]
    return path[1]


def is_failing(finding: Finding) -> bool:
    return finding.status not in _STATUSES


def supplies(fact: str, comparison: str) -> bool:
    """Whether a value in a comparison may have come from this fact."""
    return not set(_VALUE.findall(comparison)).isdisjoint(_VALUE.findall(fact.partition("(")[2]))


def finding_node(finding: Finding) -> Node:
    """A literal of an attempt, without the attempt or the proof that stands below it."""
    subject: Part = Formula(finding.text)
    if finding.status == "missing":
        subject = Missing(finding.text)
    elif finding.status == "holds" and finding.fact:
        subject = finding.fact
    ranged_over = finding.condition.facts if finding.condition else ()
    counted = (Node([fact], about(fact), "counted") for fact in ranged_over)
    status = _STATUSES.get(finding.status, "fails")
    return Node(
        [subject],
        _verdict(finding),
        status,
        [*evidence(finding.barriers, finding.near_misses, finding.near_row), *counted],
    )


def evidence(
    barriers: Sequence[Barrier], near_misses: Sequence[NearMiss], near_row: NearRow | None
) -> Iterator[Node]:
    """What the model shows about a missing atom: what keeps it out, and facts that are like it."""
    for barrier in barriers:
        yield Node(barrier_words(barrier), status="barrier")
    for fact, difference in near_misses:
        yield Node([fact], [f"differs by {difference}", fact.location], "near")
    if near_row and all(near_row.fact != miss.fact for miss in near_misses):
        yield Node([near_row.fact], [differing_column(near_row), near_row.fact.location], "near")


def differing_column(row: NearRow) -> str:
    return f"differs in column {row.column.lstrip('#')}"


def blocker_node(fact: Fact, proof: Proof | None) -> Node:
    place = fact.location or (proof.node(0).rule if proof is not None else None)
    return Node([fact], ["holds", *standing(fact), place], "blocker")


def whole_finding(finding: Finding) -> Node:
    node = finding_node(finding)
    if finding.status == "blocked" and finding.fact:
        node.children.append(blocker := blocker_node(finding.fact, finding.proof))
        if finding.proof is not None:
            blocker.children = whole_proof(finding.proof, with_places=True).children
    if finding.attempt:
        node.children += map(whole_finding, finding.attempt.findings)
    return node


def lack(missing: Finding) -> str:
    if missing.is_given:
        return "not in the given run"
    return "not derived" if missing.derived else "not in the input"


def _verdict(finding: Finding) -> Sequence[Part | None]:
    label = Label(finding.label or "")
    if finding.status == "holds" and finding.fact:
        return about(finding.fact)
    if finding.undefined:
        return [f"{finding.undefined} has no value"]
    if finding.status == "missing" and finding.attempt:
        is_kept_out = all(each.status == "holds" for each in finding.attempt.findings)
        words = "derivable, but kept out" if is_kept_out else "not derived"
        return [words, finding.attempt.rule, label]
    if finding.status == "missing":
        is_kept_out = bool(finding.barriers) and not finding.derived
        return ["does not hold" if is_kept_out else lack(finding), label]
    verdicts = {"blocked": "blocked", "fails": "false", "open": "needs the missing values"}
    if finding.is_hopeless:
        return ["false", "no input can help"]
    if not (condition := finding.condition):
        return [verdicts.get(finding.status)]
    if condition.kind == "unchecked":
        return [condition.remark]
    detail: str | None = _extent(condition)
    if finding.status == "fails" and condition.kind in ("aggregate", "draw"):
        value = condition.value
        result = "nothing" if value is None else format_value(value, Dialect.SOUFFLE)
        detail = f"it gives {result}, {detail}" if detail else f"it drew {result}"
    return [verdicts.get(finding.status), detail, condition.remark]


def barrier_words(barrier: Barrier) -> list[Part]:
    if barrier.file is not None:
        name = os.path.basename(barrier.file)
        return [f"{name} is there, but {barrier.relation} has no .input at ", barrier.location]
    if barrier.fact is None:
        size = f"{barrier.relation} had {count(barrier.limit or 0, 'fact')} or more"
        return [f".limitsize ended the recursion once {size}, so it may be incomplete"]
    if barrier.kind == "subsumed":
        return [barrier.fact, " subsumes it, by the rule at ", barrier.location]
    took = f" took the key {_key_name(barrier.columns)}, by the choice domain at "
    return [barrier.fact, took, barrier.location]
