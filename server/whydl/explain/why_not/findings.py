"""A diagnosis in the user's terms."""

from collections.abc import Iterable

from whydl import provenance
from whydl.base.values import Value, format_atom, format_value
from whydl.engine.matching import Pattern
from whydl.explain.describer import location
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.closest import Closest, Partial, is_open
from whydl.explain.why_not.diagnosis import Diagnosis
from whydl.explain.why_not.leads import Lead, Leads
from whydl.explain.why_not.repair import Edits
from whydl.explain.why_not.spelling_out import is_equality
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Negation, Rule
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import is_glue, variables
from whydl.results import Attempt, Finding, Gap, Proof, Repair

_MOST_GAPS = 3
# A gap with less than this share of the first one's weight has little to do with the question.
_LEAST_SHARE = 0.05


def describe_attempt(closest: Closest, diagnosis: Diagnosis) -> Attempt:
    rule, partial = closest.rule(diagnosis.number), diagnosis.partial
    conditions, budget = closest.version.conditions, closest.budget
    if partial is None:
        return _misfit(closest, closest.rulebook.rules[diagnosis.number])
    partial = closest.completed(partial)
    codes = partial.codes
    phrases = conditions.phrases(rule, codes)
    if rule.origin == "query":
        head = phrases.body(rule.body)
    else:
        head = phrases.literal(conditions.computed(rule.head, codes, budget))
    findings = []
    for place, literal in enumerate(rule.body):
        if is_glue(literal):
            continue
        if place in partial.facts:
            fact = closest.version.describer.fact(partial.facts[place])
            findings.append(Finding(str(fact), "holds", fact))
            continue
        fails = place in partial.failing
        undefined = conditions.undefined(rule, literal, codes, budget) if fails else None
        if not isinstance(literal, Atom):
            finding = _condition(closest, rule, literal, partial, fails)
        else:
            text = phrases.literal(conditions.computed(literal, codes, budget))
            finding = Finding(text, "open")
            if undefined or next(closest.matches(partial.number, place, codes), None) is None:
                finding = _missing(closest, partial, place, text, diagnosis.followed.get(place))
        findings.append(finding._replace(undefined=undefined, is_main=place == diagnosis.main))
    return Attempt(location(rule), head, tuple(findings))


def _misfit(closest: Closest, rule: Rule) -> Attempt:
    """A rule that no facts could make derive the wanted one, with what keeps it from that."""
    phrases = Phrases({}, closest.version.describer.dialect)
    equalities = [lit for lit in rule.body if is_equality(lit) and not is_glue(lit)]
    where = f" where {phrases.body(equalities)}" if equalities else ""
    if rule.origin == "query":
        return Attempt(location(rule), phrases.body(rule.body), ())
    return Attempt(location(rule), phrases.literal(rule.head) + where, ())


def _missing(
    closest: Closest, partial: Partial, place: int, text: str, below: Diagnosis | None
) -> Finding:
    evaluation, (relation, pattern) = closest.evaluation, closest.goal(partial, place)
    if below and below.pattern.count(None) > pattern.count(None):
        pattern = below.pattern
        text = spelled(closest, relation, pattern)
    label = closest.rulebook.relations[relation].label
    values: dict[int | str, Value] = {
        position: evaluation.interner.decode(code, closest.rulebook.kinds[relation][position])
        for position, code in enumerate(pattern)
        if code is not None
    }
    return Finding(
        text,
        "missing",
        near_misses=() if below else closest.near_misses.describe(relation, pattern),
        attempt=describe_attempt(closest, below) if below else None,
        derived=bool(closest.rulebook.rules_of[relation]),
        label=fill(label, values, evaluation.program.dialect) if label else None,
        barriers=barriers(closest, relation, pattern),
        is_given=relation in evaluation.obstacles.given,
    )


def _condition(
    closest: Closest, rule: Rule, literal: BodyLiteral, partial: Partial, fails: bool
) -> Finding:
    version, codes, budget = closest.version, partial.codes, closest.budget
    condition = version.conditions.state(rule, literal, codes, budget)
    condition = condition._replace(absent=None) if fails else condition
    finding = Finding(condition.text, "fails" if fails else "holds", condition=condition)
    if fails and isinstance(literal, Aggregate) and variables(*literal.outer) <= codes.keys():
        value = version.matcher.result(literal, codes, budget)
        # With its real result, the facts that attain a minimum or a maximum come first.
        unbound = {name: codes[name] for name in variables(*literal.outer)}
        for real in (closest.rows.solve(literal, unbound) or ())[:1]:
            condition = condition._replace(
                facts=version.conditions.state(rule, literal, real, budget).facts
            )
        return finding._replace(condition=condition._replace(value=value))
    if is_open(literal, codes) and not fails:
        return finding._replace(status="open", condition=None)
    if fails and isinstance(literal, Negation):
        blocker = version.matcher.first_match(literal.atom, codes, budget)
        if blocker is not None:
            fact = version.describer.fact(blocker)
            proof = None if fact.is_input else _first_proof(closest, blocker)
            return finding._replace(status="blocked", fact=fact, proof=proof)
    return finding


def _first_proof(closest: Closest, fact: int) -> Proof | None:
    supports = provenance.Supports(closest.version.graph, fact)
    try:
        found = supports.next(closest.budget)
        return closest.version.proof(found.proof()) if found else None
    finally:
        supports.close()


def describe_repair(closest: Closest, edits: Edits) -> Repair:
    describer = closest.version.describer
    added = tuple(describer.spell(*fact) for fact in sorted(edits.added))
    return Repair(added, describer.with_every_place(edits.removed))


def describe_gaps(leads: Leads, reached: Iterable[Lead]) -> tuple[Gap, ...]:
    """The values on the way to the answer that lack a row, though others like them have one."""
    closest, gaps = leads.closest, dict[str, Gap]()
    least = None
    for lead in reached:
        least = least or lead.weight * _LEAST_SHARE
        precedent = lead.goal and leads.expectations.precedent(lead.goal)
        if not (lead.goal and precedent and lead.weight >= least):
            continue
        relation, pattern = lead.goal
        position, like, having, total, beside = precedent
        lone = tuple(code if at in (position, beside) else None for at, code in enumerate(pattern))
        text = spelled(closest, relation, lone)
        gaps.setdefault(text, Gap(text, _column_name(closest, like), having, total))
    return tuple(gaps.values())[:_MOST_GAPS]


def spelled(closest: Closest, relation: str, pattern: Pattern) -> str:
    decode, dialect = closest.evaluation.interner.decode, closest.version.describer.dialect
    cells = zip(pattern, closest.rulebook.kinds[relation], strict=True)
    words = ("_" if c is None else format_value(decode(c, kind), dialect) for c, kind in cells)
    return format_atom(relation, words, dialect)


def _column_name(closest: Closest, place: tuple[str, int] | None) -> str:
    if place is None:
        return "just the same columns"
    relation, position = place
    columns = closest.rulebook.relations[relation].columns
    name = columns[position].lstrip("?") or position + 1
    return relation if len(columns) == 1 else f"column {name} of {relation}"
