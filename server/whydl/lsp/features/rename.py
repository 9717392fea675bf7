"""Rename. The edits are tried in memory, and refused unless the program still means the same."""

import re
from collections import Counter
from itertools import zip_longest

from lsprotocol import types

from whydl.lsp.client.refusal import Refusal, where
from whydl.lsp.features.rename_fact_files import Attachments
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text.edits import Edit, analyse_edited, workspace_edit
from whydl.lsp.text.name_uses import name_in_program, uses_of
from whydl.lsp.text.scanning import code_tokens
from whydl.lsp.text.unparsed_uses import unparsed_uses, unparsed_words
from whydl.lsp.text.views import current_view
from whydl.lsp.text.vocabulary import PRIMITIVE_TYPES
from whydl.problems import Span, errors
from whydl.program import Analysis, Occurrence
from whydl.syntax.tables import tables

_NOT_RENAMED = {
    "column": "files with headers use the names of columns",
    "branch": "the name of a branch is part of its values",
    "constant": "it may also be a symbol in a fact file",
    "macro": "it may also be defined on the command line",
}
_SPELLINGS = {
    ("souffle", "NAME"): "a name is letters, digits, _ and ?, and does not start with a digit",
    ("textbook", "NAME"): "it must start with a small letter, then have letters, digits and _",
    ("textbook", "VARIABLE"): "it must start with a capital, then have letters, digits and _",
}


async def prepare(server: Server, params: types.PrepareRenameParams) -> types.Range | None:
    view = await current_view(server, params.text_document.uri)
    name = view and _renameable(server, view, params.position)
    return view.lines.range(name.span) if view and name else None


async def rename(server: Server, params: types.RenameParams) -> types.WorkspaceEdit | None:
    view = await current_view(server, params.text_document.uri)
    name = view and _renameable(server, view, params.position)
    if view is None or not name:
        raise Refusal("There is no name here to rename.")
    new = params.new_name.strip()
    if new == name.name:
        return workspace_edit(server, [])
    uses = uses_of(server, view, name)
    edits: list[Edit] = []
    notes: list[str] = []
    for analysis, found in uses.items():
        _check_spelling(analysis, name, new)
        _check_other_builds(server, analysis, name, new)
        spans = [each.span for each in found if each.written]
        spans += unparsed_uses(server.files, analysis, name, found, notes)
        edits += [Edit(span, new) for span in spans]
    attachments = Attachments(server, notes)
    for analysis in uses:
        after = analyse_edited(server, analysis, edits)
        _check_names(analysis, after, name, new)
        _check_text(analysis, after, name.name, new)
        _check_problems(analysis, after)
        _check_values(analysis, after)
        attachments.keep(analysis, after)
    edits += attachments.edits
    attachments.confirm(edits)
    for note in dict.fromkeys(notes):
        server.tell(note)
    return workspace_edit(server, edits)


def _renameable(server: Server, view: View, position: types.Position) -> Occurrence | None:
    name = name_in_program(server, view, *view.lines.place(position))
    if name is None:
        return None
    if name.kind in _NOT_RENAMED:
        raise Refusal(f"The {name.kind} {name.name} is not renamed: {_NOT_RENAMED[name.kind]}.")
    if name.definition is None and name.kind != "relation":
        raise Refusal(f"This program does not declare the {name.kind} {name.name}.")
    return name


def _check_spelling(analysis: Analysis, name: Occurrence, new: str) -> None:
    dialect = analysis.program.dialect
    terminal = dialect.variable_terminal if name.kind == "variable" else "NAME"
    if new == "_" or new in analysis.keywords() or (name.kind == "type" and new in PRIMITIVE_TYPES):
        raise Refusal(f"{new} is a reserved word.")
    if not re.fullmatch(tables(dialect).patterns[terminal], new):
        raise Refusal(f'"{new}" cannot name this {name.kind}: {_SPELLINGS[dialect, terminal]}.')
    if any(macro == new for macro, _, _ in analysis.source.macros):
        raise Refusal(f"{new} is already the name of a macro.")


def _check_other_builds(server: Server, analysis: Analysis, name: Occurrence, new: str) -> None:
    """Text that is not parsed cannot be checked after the rename, so it must not have the name."""
    for word in unparsed_words(server.files, analysis, new) if name.kind != "variable" else ():
        if word.kind == name.kind:
            raise Refusal(f"The {word.kind} at {where(word.span)} is already named {new}.")


def _check_names(before: Analysis, after: Analysis, name: Occurrence, new: str) -> None:
    """Refuse unless two words stand for the same thing afterwards exactly if they did before."""

    def occurrences(analysis: Analysis) -> list[Occurrence]:
        if name.kind == "variable":
            nearby = analysis.occurrences(name.span.file, *_statement_lines(before, name.span))
            found = [e for e in nearby if e.kind == "variable" and e.name in (name.name, new)]
        else:
            found = [*analysis.named(name.name), *analysis.named(new)]
        return sorted(found, key=lambda each: (each.span, each.kind, each.definition or each.span))

    forward: dict[object, Occurrence] = {}
    backward: dict[object, Occurrence] = {}
    for old, now in zip_longest(occurrences(before), occurrences(after)):
        if old is None or now is None or old.kind != now.kind:
            place = where((old or now).span)
            raise Refusal(f"This rename would change what {new} or {name.name} means at {place}.")
        if old.key == name.key and now.name != new:
            raise Refusal(f"A macro makes the name {name.name} at {where(old.span)}.")
        other = backward.setdefault(now.key, old)
        if other.key != old.key:
            taken = other if other.name == new else old
            place = where(taken.definition or taken.span)
            raise Refusal(f"The {taken.kind} at {place} is already named {new}.")
        if forward.setdefault(old.key, now).key != now.key:
            raise Refusal(f"{now.name} would mean another {now.kind} at {where(old.span)}.")


def _statement_lines(analysis: Analysis, word: Span) -> tuple[int, int]:
    """The first and last line of the statements that a word's line is part of."""
    lines = [word.line]
    for node, doc, base in analysis.statements:
        span = analysis.source.span(base + (doc[0] if doc else node).start, base + node.end)
        if span.file == word.file and span.line <= word.line <= span.end_line:
            lines += [span.line, span.end_line]
    return min(lines), max(lines)


def _check_text(before: Analysis, after: Analysis, old: str, new: str) -> None:
    """Refuse if a macro makes other text of the name, with `#` or `##`."""
    if not before.source.macros:
        return
    streams = [code_tokens(a.source.text, a.program.dialect) for a in (before, after)]
    for was, now in zip_longest(*streams):
        if not (was and now) or (was.text != now.text and (was.text, now.text) != (old, new)):
            span = (before if was else after).source.span((was or now).start, (was or now).end)
            raise Refusal(f"The macro at {where(span)} makes other text from {old}.")


def _check_problems(before: Analysis, after: Analysis) -> None:
    known = Counter(problem.code for problem in errors(before.program.problems))
    places = {(p.code, p.span and p.span[:2]) for p in before.program.problems}
    found = errors(after.program.problems)
    counts = Counter(problem.code for problem in found)
    found.sort(key=lambda p: (p.code, p.span and p.span[:2]) in places)
    for problem in found:
        if counts[problem.code] > known[problem.code]:
            place = f" at {where(problem.span)}" if problem.span else ""
            raise Refusal(f"This rename would cause an error{place}: {problem.message}.")


def _check_values(before: Analysis, after: Analysis) -> None:
    """A branch's name, with that of its instance, is written in fact files and outputs."""
    was, now = (Counter(map(tuple, a.program.layouts.values())) for a in (before, after))
    if was != now:
        raise Refusal("This rename would change the names of branches, which are part of values.")
