"""A formula as a query that SQLite runs within its default limits."""

import math
from collections.abc import Iterable
from textwrap import indent

from whydl.facts.spelling import sql_name
from whydl.problems import WhydlError
from whydl.problems.rewriting import FORMULA_TOO_LARGE, TABLE_NAME_CLASH
from whydl.program.ir.core import Constant, Relation
from whydl.rewrite.unfolding import Disjunction, Equations, Term, Test, Unfolding

MAX_JOINED_TABLES = 64
# SQLite allows 500 terms in a compound SELECT, and expressions 1,000 deep, where a chain of AND
# is as deep as it is long. Longer lists become lists of groups.
_GROUP = 50


def as_sql(formula: Disjunction) -> str:
    tables = _tables(formula)
    columns = [f"c{position}" for position in range(len(formula.goal.types))]
    lines = [
        f"-- The answers of {formula.goal.name} that a set of facts supports ({formula.trees}).",
        *(f"-- Reads {sql_name(name)}({_columns(relation)})." for name, relation in tables),
    ]
    selects = [_disjunct(formula, unfolding) for unfolding in formula.unfoldings]
    nothing = ", ".join(f"NULL AS {column}" for column in columns) or "1"
    conditions = [_is_empty(relation) for relation in formula.unused]
    for rival in formula.rivals:
        match = _Match(rival, "all_")
        same = [f"{match.term(term)} = answer.c{at}" for at, term in enumerate(rival.head)]
        exists = indent(match.select("1", same), "    ")
        conditions.append(f"(answer.depth <= {rival.depth} OR NOT EXISTS (\n{exists}\n  ))")
    lines += [
        f"SELECT DISTINCT {', '.join(columns) or '1 AS holds'} FROM (",
        indent(_union(selects or [f"SELECT {nothing} WHERE 0"]), "  "),
        ") AS answer",
    ]
    if conditions:
        lines.append("WHERE " + _joined(conditions, "\n  AND "))
    if columns:
        lines.append(f"ORDER BY {', '.join(columns)}")
    return "\n".join(lines) + ";\n"


def _tables(formula: Disjunction) -> list[tuple[str, Relation]]:
    """The tables that the query reads, once it is sure that SQLite can do so."""
    widest = max((len(unfolding.leaves) for unfolding in formula.unfoldings), default=0)
    if widest > MAX_JOINED_TABLES:
        message = (
            f"an unfolding of {formula.goal.name} has {widest} leaves, but SQLite joins at most "
            f"{MAX_JOINED_TABLES} tables; use is-support instead"
        )
        raise WhydlError(FORMULA_TOO_LARGE.at(formula.goal.span, message))
    tables = [(relation.name, relation) for relation in formula.used + formula.unused]
    whole = {leaf.relation for rival in formula.rivals for leaf in rival.leaves}
    tables += [(f"all_{one.name}", one) for one in formula.used if one.name in whole]
    # SQLite ignores the case of ASCII letters in names.
    seen: dict[bytes, str] = {}
    for name, relation in tables:
        folded = name.encode().lower()
        if folded in seen or folded.startswith(b"sqlite_"):
            clash = f"the same as {seen[folded]}" if folded in seen else "reserved"
            message = f"to SQLite the table name {name} is {clash}; rename a relation"
            raise WhydlError(TABLE_NAME_CLASH.at(relation.span, message))
        seen[folded] = name
    return tables


def _columns(relation: Relation) -> str:
    return ", ".join(f"c{position}" for position in range(len(relation.types))) or "holds"


def _disjunct(formula: Disjunction, unfolding: Unfolding) -> str:
    match = _Match(unfolding, "")
    conditions = []
    for same_fact, same_body in unfolding.agreements:
        ways = [f"NOT ({match.equal(same_fact)})"] if same_fact else []
        ways += [match.equal(same_body)] if same_body else []
        conditions.append(f"({' OR '.join(ways)})")
    for relation in formula.used:
        leaves = [leaf.arguments for leaf in unfolding.leaves if leaf.relation == relation.name]
        if not leaves:
            conditions.append(_is_empty(relation))
        elif relation.types:
            is_leaf = [
                _joined([f"f.c{at} = {match.term(term)}" for at, term in enumerate(leaf)], " AND ")
                for leaf in leaves
            ]
            # IS NOT 1 also holds of NULL, so a row with a NULL is never taken for a leaf.
            other = f"({_joined(is_leaf, ' OR ')}) IS NOT 1"
            conditions.append(
                f"NOT EXISTS (SELECT 1 FROM {sql_name(relation.name)} AS f WHERE {other})"
            )
    results = [f"{match.term(term)} AS c{at}" for at, term in enumerate(unfolding.head)]
    results += [f"{unfolding.depth} AS depth"] if formula.rivals else []
    return match.select(", ".join(results) or "1", conditions)


class _Match:
    """The join of an unfolding's leaves. A variable stands for the first column that holds it."""

    def __init__(self, unfolding: Unfolding, prefix: str) -> None:
        self._columns: dict[int, str] = {}
        self._tables = []
        self._conditions = []
        for number, (relation, arguments) in enumerate(unfolding.leaves, 1):
            self._tables.append(f"{sql_name(prefix + relation)} AS t{number}")
            for position, term in enumerate(arguments):
                column = f"t{number}.c{position}"
                if isinstance(term, int) and term not in self._columns:
                    self._columns[term] = column
                else:
                    self._conditions.append(f"{column} = {self.term(term)}")
        self._conditions += map(self._test, unfolding.tests)

    def select(self, results: str, more: list[str]) -> str:
        lines = [f"SELECT {results}"]
        if self._tables:
            lines.append(f"FROM {', '.join(self._tables)}")
        if conditions := self._conditions + more:
            lines.append("WHERE " + _joined(conditions, "\n  AND "))
        return "\n".join(lines)

    def term(self, term: Term) -> str:
        return _literal(term) if isinstance(term, Constant) else self._columns[term]

    def equal(self, equations: Equations) -> str:
        return _joined([f"{self.term(a)} = {self.term(b)}" for a, b in equations], " AND ")

    def _test(self, test: Test) -> str:
        left, right = self.term(test.left), self.term(test.right)
        if test.operator.endswith("contains"):
            return f"instr({right}, {left}) {'=' if test.operator[0] == '!' else '>'} 0"
        comparison = f"{left} {test.operator} {right}"
        if test.kind == "unsigned" and test.operator != "!=":
            # From 2^63 on an unsigned number is stored as a negative one.
            return f"({comparison}) != (({left} < 0) != ({right} < 0))"
        return comparison


def _is_empty(relation: Relation) -> str:
    return f"NOT EXISTS (SELECT 1 FROM {sql_name(relation.name)})"


def _joined(parts: list[str], operator: str) -> str:
    while len(parts) > _GROUP:
        parts = [f"({operator.join(group)})" for group in _groups(parts)]
    return operator.join(parts)


def _union(selects: list[str]) -> str:
    while len(selects) > _GROUP:
        selects = [f"SELECT * FROM (\n{indent(_union(g), '  ')}\n)" for g in _groups(selects)]
    return "\nUNION\n".join(selects)


def _groups(parts: list[str]) -> Iterable[list[str]]:
    return (parts[start : start + _GROUP] for start in range(0, len(parts), _GROUP))


def _literal(constant: Constant) -> str:
    value = "nil" if constant.value is None else constant.value
    if isinstance(value, str):
        if value.isprintable():
            return "'" + value.replace("'", "''") + "'"
        # The plus takes away the cast's affinity, so that this compares as a literal does.
        return f"+CAST(x'{value.encode('utf-8', 'surrogatepass').hex()}' AS TEXT)"
    if isinstance(value, float):
        return repr(value) if math.isfinite(value) else f"{math.copysign(9, value)}e999"
    return str(value - (1 << 64) if value >= 1 << 63 else value)
