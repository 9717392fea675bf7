"""The name under the cursor, and its uses in all the programs that share its files."""

import re
from functools import cache

from whydl.lsp.client.positions import Lines
from whydl.lsp.server import Server
from whydl.lsp.state.include_index import identity
from whydl.lsp.state.workspace import View
from whydl.lsp.text.typing_context import context_at
from whydl.lsp.text.unparsed_uses import words_in
from whydl.problems import Span
from whydl.program import Analysis, Occurrence
from whydl.syntax.source import File

Uses = dict[Analysis, list[Occurrence]]

_SHARED_BY_FILES = "relation", "type", "component", "instance"


def name_at(view: View, line: int, column: int) -> Occurrence | None:
    """The name at a place, even in a macro's body, which is parsed only where it is used."""
    analysis = view.analysis
    found = analysis.occurrence_at(view.file, line, column)
    if found or not analysis.program.dialect.declares_relations:
        return found
    word = word_at(view.file, view.lines, line, column)
    return name_by_spelling(view, word) if word else None


def name_in_program(server: Server, view: View, line: int, column: int) -> Occurrence | None:
    """Like `name_at`, but also in text that this build of the program leaves out."""
    analysis, own = _whole_program(server, view), name_at(view, line, column)
    at = word_at(view.file, view.lines, line, column)
    if not at or (own and (analysis is view.analysis or own.kind in ("variable", "column"))):
        return own
    text = view.lines.slice(at)
    words = words_in(File(view.file, view.lines.text), text)
    kind = next((word.kind for word in words if word.span == at), None)
    if not (analysis.program.dialect.has_preprocessor and kind and kind in _SHARED_BY_FILES):
        return None
    known = (each._replace(span=at) for each in analysis.named(text) if each.kind == kind)
    return next(known, Occurrence(kind, text, at, "use", None))


def _whole_program(server: Server, view: View) -> Analysis:
    """The view's program or, if its file is only a part that a program skips, that one."""
    left_out = server.session(view.analysis.program.path).left_out
    is_part = left_out and left_out.is_skipped
    return server.files.analyses.get(left_out.main) if left_out and is_part else view.analysis


def word_at(file: str, lines: Lines, line: int, column: int) -> Span | None:
    """The word under the cursor, or just before it."""
    words = re.finditer(r"[\w?]+", lines.line(line))
    word = next((word for word in words if word.start() < column <= word.end() + 1), None)
    return Span.at(file, line, word.start() + 1, len(word[0])) if word else None


def name_by_spelling(view: View, span: Span) -> Occurrence | None:
    """The macro or relation that a word names, where the analysis has not parsed that word."""
    analysis, word = view.analysis, view.lines.slice(span)
    context = context_at(view.lines, span.line, span.end_column, analysis.program.dialect)
    if not context or context.in_string:
        return None
    for name, _, definition in analysis.source.macros:
        if name == word:
            return Occurrence("macro", name, span, "use", definition)
    qualified = analysis.names_at("relation", *span[:3]).get(context.typed, "")
    relation = analysis.program.relations.get(qualified)
    if relation is None or not context.following.lstrip().startswith("("):
        return None
    return Occurrence("relation", word, span, "use", relation.span, (qualified,))


def uses_of(server: Server, view: View, name: Occurrence) -> Uses:
    """One word can stand for several things, in a component or a file that is used twice.

    Those things can only be renamed together, so they count as one.
    """
    if name.kind in ("variable", "column"):
        return {view.analysis: view.analysis.references(name)}
    file_key = cache(identity)

    def place(span: Span) -> tuple[object, ...]:
        return file_key(span.file), *span[1:]

    own = _whole_program(server, view)
    candidates = {own: _named(own, name)}
    mains = {file_key(own.program.path)}
    keys = {(own, name.key)}
    places: set[tuple[object, ...]] = set()
    files: set[str] = set()
    while True:
        uses = {
            analysis: [each for each in found if (analysis, each.key) in keys]
            for analysis, found in candidates.items()
        }
        spans = [each.span for found in uses.values() for each in found if each.written]
        if places.issuperset(map(place, spans)):
            return {analysis: found for analysis, found in uses.items() if found or analysis is own}
        places.update(map(place, spans))
        for file in {span.file for span in spans} - files:
            files.add(file)
            for main in server.files.programs_with(file):
                if file_key(main) not in mains:
                    mains.add(file_key(main))
                    other = server.files.analyses.get(main)
                    candidates[other] = _named(other, name)
        for analysis, found in candidates.items():
            keys.update((analysis, e.key) for e in found if e.written and place(e.span) in places)


def _named(analysis: Analysis, name: Occurrence) -> list[Occurrence]:
    return [each for each in analysis.named(name.name) if each.kind == name.kind]
