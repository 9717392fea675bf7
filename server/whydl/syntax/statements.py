"""Cut a source into chunks of about one statement, and parse those not seen before.

A chunk ends at a clause's final dot or before a directive, and takes the comments above it. Runs of
simple ground facts are only recognised here; `program/lower/bulk_facts.py` reads them in bulk.
"""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import cast

from whydl.base.values import Dialect
from whydl.problems import Problem
from whydl.problems.language import PROGRAM_LIMIT
from whydl.syntax import tree
from whydl.syntax.lexer import AFTER_DIRECTIVE, open_comment
from whydl.syntax.parser import Chunk, parse_chunk
from whydl.syntax.source import Source
from whydl.syntax.tables import tables
from whydl.syntax.tree import Statement

_MOST_SYNTAX_ERRORS = 1000
# How often a chunk may turn out to end inside a name, as in `a. b. c(x)`.
_MOST_JOINS = 16


def _repeat(pattern: str, times: str = "*") -> str:
    """Repeat without giving anything back, which takes no memory however long the text is."""
    # Before Python 3.11.5, only a last alternative that fails undoes a failed repetition.
    return f"(?:{pattern}|(?!)){times}+"


_STRING = '"' + _repeat(r'[^"\\\n]++|\\.') + '"'
_FACT_VALUE = {
    Dialect.SOUFFLE: rf"{_STRING}|-?[0-9]++(?:\.[0-9]++)?",
    Dialect.TEXTBOOK: rf"{_STRING}|-?[0-9]++(?:\.[0-9]++)?|[a-z][A-Za-z0-9_]*+",
}
_FACT_NAME = {
    Dialect.SOUFFLE: r"[A-Za-z_][A-Za-z0-9_.]*+",
    Dialect.TEXTBOOK: r"[a-z][A-Za-z0-9_]*+",
}
# Space, and comments that cannot hold code or be doc comments.
_FACT_GAP = {
    Dialect.SOUFFLE: r"\s*+" + _repeat(r"//(?![/?]|expect|mock).*+\s*+"),
    Dialect.TEXTBOOK: r"\s*+" + _repeat(r"%(?![%?*]|expect|mock).*+\s*+"),
}
_TEXTBOOK_WORD = r"[^\s\"'“”„‘’/%.][^\s\"“”„‘’/%.]*+|\.\."


def _fact_pattern(dialect: Dialect, capture: bool = True) -> str:
    """A simple ground fact after a gap. The groups are its relation and its arguments."""
    group = "(" if capture else "(?:"
    arguments = _repeat(rf"[ \t]*+(?:{_FACT_VALUE[dialect]})[ \t]*+(?:,(?![ \t]*\))|(?=\)))", "+")
    return (
        rf"{_FACT_GAP[dialect]}{group}{_FACT_NAME[dialect]})[ \t]*+\({group}{arguments})\)"
        r"[ \t]*+\.(?!\.|[a-z_]++[\s\"])"
    )


@cache
def _patterns(dialect: Dialect) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The patterns of a chunk, and of a run of facts, whose group is the gap above it."""
    grammar = tables(dialect)
    words = [text[1:] for text in grammar.literals if text[0] == "." and text[-1] != "."]
    directive = rf"\.(?:{'|'.join(words)}){AFTER_DIRECTIVE}"
    gap = r"\s*+" + _repeat(rf"(?:{grammar.patterns['COMMENT']})\s*+")
    word = r"[^\s\"'/%.]++" if dialect.question_mark_is_letter else _TEXTBOOK_WORD
    inner_dot = rf"(?!{directive})(?<!\))\.(?=\S)"
    item = rf"{word}|{grammar.patterns['STRING']}|\".*|{open_comment(dialect)}|{inner_dot}|[^.]"
    items = _repeat(f"{gap}(?:{item})")
    chunk = rf"(?:{gap}{directive})?{items}(?:{gap}(?:(?!{directive})\.|\Z))?"
    facts = _repeat(_fact_pattern(dialect, capture=False), "{1,256}")
    return re.compile(chunk), re.compile(f"({_FACT_GAP[dialect]}){facts}")


def parse_source(source: Source, seen: dict[str, Chunk]) -> tuple[list[Statement], list[Problem]]:
    """The statements and syntax errors. `seen` has the last call's chunks, and gets this one's."""
    text, dialect = source.text, source.dialect
    next_chunk, next_facts = (pattern.match for pattern in _patterns(dialect))
    earlier = seen.copy()
    seen.clear()
    statements: list[Statement] = []
    problems: list[Problem] = []
    new = tuple.__new__
    start = 0
    while start < len(text):
        source.budget.check()
        if facts := next_facts(text, start):
            start = facts.end(1)
            statements.append(Statement(tree.Plain("facts", (), 0, facts.end() - start), (), start))
            start = facts.end()
            continue
        end = start
        for _ in range(_MOST_JOINS):
            found = next_chunk(text, end)
            assert found is not None
            end = found.end()
            key = text[start:end]
            chunk = earlier.get(key) or seen.get(key) or parse_chunk(key, dialect, source.is_test)
            seen[key] = chunk
            if not chunk.unfinished:
                break
        for node, doc in chunk.nodes:
            statements.append(new(Statement, (node, doc, start)))
        if chunk.faults:
            problems += [source.problem(fault, start) for fault in chunk.faults]
            if len(problems) > _MOST_SYNTAX_ERRORS:
                del problems[_MOST_SYNTAX_ERRORS:]
                message = f"stopped reading after {_MOST_SYNTAX_ERRORS} syntax errors"
                problems.append(PROGRAM_LIMIT.at(problems[-1].span, message))
                source.incomplete = True
                break
        start = end
    if "#show" in text:
        statements = list(_with_shown_relations(statements, source))
    return statements, problems


def _with_shown_relations(statements: list[Statement], source: Source) -> Iterator[Statement]:
    """Make a rule and an output of `#show p(X) : body.`, so that its answers can be asked about.

    If `p` is already a relation, it stays a query, since showing a term must derive no fact.
    """
    from whydl.syntax.answer_set_forms import as_atom

    terms = (node.shown if type(node) is tree.Clause else None for node, _, _ in statements)
    heads = [term and as_atom(term) for term in terms]
    shapes = {(head.name.text, len(head.arguments)) for head in heads if head}
    uses = Counter(name for name, _ in shapes)
    for statement in statements if shapes else ():
        node = statement.node
        if type(node) is tree.Plain and node.kind == "facts":
            uses.update(name for name, _, _ in relations_in(statement, source))
        uses.update(part.name.text for part in tree.walk(node) if type(part) is tree.AtomSyntax)
    for statement, head in zip(statements, heads, strict=True):
        node = statement.node
        if head and uses[head.name.text] == 1 and type(node) is tree.Clause and node.body:
            *condition, _ = tree.children(node.body)
            body = cast(tree.Formula, condition[0]) if condition else None
            yield statement._replace(node=tree.Clause((head,), body, node.start, node.end))
            output = tree.DirectiveSyntax("output", ((head.name, None),), {}, node.start, node.end)
            yield Statement(output, (), statement.base)
        else:
            yield statement


def parse_facts_run(
    source: Source, run: Statement, problems: list[Problem] | None = None
) -> Iterator[Statement]:
    """The statements of a run of facts, for those who need their trees."""
    chunk = parse_chunk(source.text[run.base : run.base + run.node.end], source.dialect)
    if problems is not None:
        problems += [source.problem(fault, run.base) for fault in chunk.faults]
    return (Statement(node, doc, run.base) for node, doc in chunk.nodes)


@cache
def fact_patterns(dialect: Dialect) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """The patterns of a simple ground fact, and of one of its values."""
    return re.compile(_fact_pattern(dialect)), re.compile(_FACT_VALUE[dialect])


def relations_in(run: Statement, source: Source) -> Iterator[tuple[str, int, int]]:
    """The name, arity and offset of the first fact of each relation in a run."""
    fact, value = fact_patterns(source.dialect)
    seen = set()
    for found in fact.finditer(source.text, run.base, run.base + run.node.end):
        if found[1] not in seen:
            seen.add(found[1])
            yield found[1], len(value.findall(found[2])), found.start(1)
