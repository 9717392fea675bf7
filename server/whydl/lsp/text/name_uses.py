"""The name under the cursor, and its uses in all the programs that share its files."""

import re
from functools import cache

from whydl.lsp.server import Server
from whydl.lsp.state.include_index import identity
from whydl.lsp.state.workspace import View
from whydl.lsp.text.typing_context import context_at
from whydl.problems import Span
from whydl.program import Analysis, Occurrence

Uses = dict[Analysis, list[Occurrence]]


def name_at(view: View, line: int, column: int) -> Occurrence | None:
    """The name at a place, even in a macro's body, which is parsed only where it is used."""
    analysis = view.analysis
    found = analysis.occurrence_at(view.file, line, column)
    if found or not analysis.program.dialect.declares_relations:
        return found
    text = view.lines.line(line)
    words = re.finditer(r"[\w?]+", text)
    word = next((word for word in words if word.start() < column <= word.end() + 1), None)
    context = word and context_at(view.lines, line, word.end() + 1, analysis.program.dialect)
    if word is None or not context or context.in_string:
        return None
    span = Span.at(view.file, line, word.start() + 1, len(word[0]))
    for name, _, definition in analysis.source.macros:
        if name == word[0]:
            return Occurrence("macro", name, span, "use", definition)
    qualified = analysis.names_at("relation", view.file, line, column).get(context.typed, "")
    relation = analysis.program.relations.get(qualified)
    if relation is None or not context.following.lstrip().startswith("("):
        return None
    return Occurrence("relation", word[0], span, "use", relation.span, (qualified,))


def uses_of(server: Server, view: View, name: Occurrence) -> Uses:
    """One word can stand for several things, in a component or a file that is used twice.

    Those things can only be renamed together, so they count as one.
    """
    if name.kind in ("variable", "column"):
        return {view.analysis: view.analysis.references(name)}
    file_key = cache(identity)

    def place(span: Span) -> tuple[object, ...]:
        return file_key(span.file), *span[1:]

    candidates = {view.analysis: _named(view.analysis, name)}
    mains = {file_key(view.analysis.program.path)}
    keys = {(view.analysis, name.key)}
    places: set[tuple[object, ...]] = set()
    files: set[str] = set()
    while True:
        uses = {
            analysis: [each for each in found if (analysis, each.key) in keys]
            for analysis, found in candidates.items()
        }
        spans = [each.span for found in uses.values() for each in found if each.written]
        if places.issuperset(map(place, spans)):
            return {analysis: found for analysis, found in uses.items() if found}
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
