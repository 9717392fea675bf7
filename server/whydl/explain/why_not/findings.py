"""A diagnosis in the user's terms."""

from whydl.base.values import Value
from whydl.engine.join.execute import Join, Sources
from whydl.engine.join.flatten_body import row_name
from whydl.engine.matching import single
from whydl.explain.describer import location
from whydl.explain.why_not.closest import Closest, Partial, is_open
from whydl.explain.why_not.diagnosis import Diagnosis
from whydl.explain.why_not.spelling_out import is_equality
from whydl.program.ir.core import Aggregate, Atom, BodyLiteral, Negation, Rule, Variable
from whydl.program.ir.printer import Phrases, fill
from whydl.program.ir.variables import is_glue, variables
from whydl.results import Attempt, Finding


def describe_attempt(closest: Closest, diagnosis: Diagnosis) -> Attempt:
    rule, partial = closest.rule(diagnosis.number), diagnosis.partial
    valuations = closest.describer.valuations
    if partial is None:
        return _misfit(closest, closest.database.rules[diagnosis.number])
    codes = partial.codes
    phrases = Phrases(valuations.values(rule, codes), closest.describer.dialect)
    if closest.database.implicit_rule(rule.head.relation):
        head = phrases.body(rule.body)
    else:
        head = phrases.literal(valuations.computed(rule.head, codes))
    findings = []
    for place, literal in enumerate(rule.body):
        if is_glue(literal):
            continue
        if place in partial.facts:
            fact = closest.describer.fact(partial.facts[place])
            findings.append(Finding(str(fact), "holds", fact))
        elif place in partial.failing and not closest.fails(partial, place):
            findings.append(Finding(phrases.literal(literal), "open"))
        elif isinstance(literal, Atom):
            text = phrases.literal(valuations.computed(literal, codes))
            below = diagnosis.followed.get(place)
            finding = _missing(closest, literal, partial, text)
            if below:
                finding = finding._replace(attempt=describe_attempt(closest, below))
            else:
                misses = closest.near_misses.describe(
                    literal.relation, closest.pattern(literal, codes)
                )
                finding = finding._replace(near_misses=misses)
            findings.append(finding)
        else:
            findings.append(_condition(closest, rule, literal, partial, place in partial.failing))
    return Attempt(location(rule), head, tuple(findings))


def _misfit(closest: Closest, rule: Rule) -> Attempt:
    """A rule that no facts could make derive the wanted one, with what keeps it from that."""
    phrases = Phrases({}, closest.describer.dialect)
    equalities = [lit for lit in rule.body if is_equality(lit) and not is_glue(lit)]
    where = f" where {phrases.body(equalities)}" if equalities else ""
    if closest.database.implicit_rule(rule.head.relation):
        return Attempt(location(rule), phrases.body(rule.body), ())
    return Attempt(location(rule), phrases.literal(rule.head) + where, ())


def _missing(closest: Closest, atom: Atom, partial: Partial, text: str) -> Finding:
    database = closest.database
    pattern = closest.pattern(atom, partial.codes)
    label = database.program.relations[atom.relation].label
    values: dict[int | str, Value] = {
        position: database.interner.decode(code, term.kind)
        for position, (code, term) in enumerate(zip(pattern, atom.arguments, strict=True))
        if code is not None
    }
    derived = bool(database.rules_of[atom.relation])
    return Finding(
        text,
        "missing",
        derived=derived,
        label=fill(label, values, database.program.dialect) if label else None,
    )


def _condition(
    closest: Closest, rule: Rule, literal: BodyLiteral, partial: Partial, fails: bool
) -> Finding:
    describer, codes = closest.describer, partial.codes
    condition = describer.condition(
        describer.valuations.state(rule, literal, codes, closest.budget)
    )
    finding = Finding(condition.text, "fails" if fails else "holds", condition=condition)
    database = closest.database
    sources = Sources(database.tables, database.tables, closest.budget)
    if fails and isinstance(literal, Aggregate) and variables(*literal.outer) <= codes.keys():
        actual = literal._replace(result=Variable("@actual", literal.result.kind))
        outer = single({variable.name: codes[variable.name] for variable in literal.outer})
        value: Value = None
        for found in Join([actual], ["@actual"], database.interner).run(sources, outer):
            value = database.interner.decode(found.columns["@actual"].item(0), literal.result.kind)
        return finding._replace(condition=condition._replace(value=value))
    if is_open(literal, codes) and not fails:
        return finding._replace(status="open", condition=None)
    if fails and isinstance(literal, Negation):
        join = Join([literal.atom], [row_name(0)], database.interner, every_match=True)
        for found in join.run(sources, single(codes)):
            blocker = database.fact(literal.atom.relation, found.columns[row_name(0)].item(0))
            return finding._replace(status="blocked", fact=describer.fact(blocker))
    return finding
