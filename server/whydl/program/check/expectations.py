"""Slips in a test that would let it pass without checking what its author meant."""

import re
from collections.abc import Iterator

from whydl.problems import Fix, Problem, did_you_mean, nearest
from whydl.problems.language import BAD_EXPECTATION, UNKNOWN_RELATION
from whydl.program.ir.core import Program
from whydl.program.ir.visit import atoms
from whydl.syntax.lexer import MARKER, tokenise
from whydl.syntax.source import Source

# A comment with one word before an atom, or before a bare name.
_LIKE_A_MARKER = re.compile(
    r"(?P<marker>(?:///?|%%?|/\*)\s*@?(?P<word>[\w-]++):?)\s+(?:not\s+|!|\d+\s+)?"
    r"(?P<name>[\w?]++(?:\.[\w?]++)*+)(?:(?P<bracket>\s*\(.*\))|\.?\s*$)"
)


def misspelt_markers(source: Source, program: Program) -> Iterator[Problem]:
    """An error for each comment of the main file that is nearly an expectation or a mock."""
    lead = "%" if source.dialect.percent_comments else "//"
    for comment in tokenise(source.main.text, source.dialect)[1]:
        found = None if MARKER.match(comment.text) else _LIKE_A_MARKER.match(comment.text)
        if not found or not (found["bracket"] or found["name"] in program.relations):
            continue
        if word := nearest(found["word"].upper(), ("expect", "mock")):
            span = source.main.span(comment.start, comment.start + found.end("marker"))
            message = f"this is only a comment, and is not checked; did you mean {lead}{word}?"
            is_line = "*" not in found["marker"]
            fix = Fix(f"Change to {lead}{word}", span, lead + word) if is_line else None
            yield BAD_EXPECTATION.at(span, message, fix)


def unknown_relations(program: Program) -> Iterator[Problem]:
    """Without declarations, a misspelt relation would be a new one, and so have no answer."""
    literals = [*program.facts, *(each for r in program.rules for each in (r.head, *r.body))]
    known = {atom.relation for atom, _ in atoms(literals)}
    known.update(name for name, relation in program.relations.items() if relation.is_mocked)
    for query in program.expectations:
        for atom, _ in atoms(query.rule.body if query.rule else [query.atom]):
            if atom.relation not in known:
                hint = did_you_mean(atom.relation, known)
                yield UNKNOWN_RELATION.at(atom.span, f"no rule or fact uses {atom.relation}{hint}")
