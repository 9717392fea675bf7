"""A diagnosis in the user's terms."""

from whydl.base.values import Value
from whydl.explain.describer import location
from whydl.explain.why_not.barriers import barriers
from whydl.explain.why_not.closest import Closest, Partial, is_open
from whydl.explain.why_not.diagnosis import Diagnosis
from whydl.explain.why_not.spelling_out import is_equality
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Negation, Rule
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import is_glue, variables
from whydl.results import Attempt, Finding


def describe_attempt(closest: Closest, diagnosis: Diagnosis) -> Attempt:
    rule, partial = closest.rule(diagnosis.number), diagnosis.partial
    conditions, budget = closest.version.conditions, closest.budget
    if partial is None:
        return _misfit(closest, closest.rulebook.rules[diagnosis.number])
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
        elif place in partial.failing and not closest.fails(partial, place):
            is_draw = closest.rulebook.is_draw(literal)
            text = conditions.state(rule, literal, codes, budget).text if is_draw else ""
            findings.append(Finding(text or phrases.literal(literal), "open"))
        else:
            if isinstance(literal, Atom):
                text = phrases.literal(conditions.computed(literal, codes, budget))
                finding = _missing(closest, literal, partial, text, diagnosis.followed.get(place))
            else:
                finding = _condition(closest, rule, literal, partial, place in partial.failing)
            if place in partial.failing:
                finding = finding._replace(
                    undefined=conditions.undefined(rule, literal, codes, budget)
                )
            findings.append(finding)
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
    closest: Closest, atom: Atom, partial: Partial, text: str, below: Diagnosis | None
) -> Finding:
    evaluation, relation = closest.evaluation, atom.relation
    pattern = closest.pattern(atom, partial.codes)
    label = closest.rulebook.relations[relation].label
    values: dict[int | str, Value] = {
        position: evaluation.interner.decode(code, term.kind)
        for position, (code, term) in enumerate(zip(pattern, atom.arguments, strict=True))
        if code is not None
    }
    return Finding(
        text,
        "missing",
        near_misses=() if below else closest.near_misses.describe(relation, pattern),
        attempt=describe_attempt(closest, below) if below else None,
        derived=bool(closest.rulebook.rules_of[relation]),
        label=fill(label, values, evaluation.program.dialect) if label else None,
        barriers=barriers(closest, relation, pattern, [below] if below else []),
    )


def _condition(
    closest: Closest, rule: Rule, literal: BodyLiteral, partial: Partial, fails: bool
) -> Finding:
    version, codes, budget = closest.version, partial.codes, closest.budget
    condition = version.conditions.state(rule, literal, codes, budget)
    finding = Finding(condition.text, "fails" if fails else "holds", condition=condition)
    if fails and isinstance(literal, Aggregate) and variables(*literal.outer) <= codes.keys():
        value = closest.matcher.result(literal, codes, budget)
        return finding._replace(condition=condition._replace(value=value))
    if is_open(literal, codes) and not fails:
        return finding._replace(status="open", condition=None)
    if fails and isinstance(literal, Negation):
        blocker = closest.matcher.first_match(literal.atom, codes, budget)
        if blocker is not None:
            return finding._replace(status="blocked", fact=version.describer.fact(blocker))
    return finding
