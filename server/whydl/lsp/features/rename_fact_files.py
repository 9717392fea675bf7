"""Keep renamed relations reading and writing the files that are named for them.

The old name is written into the directive. Renaming the files instead would break other programs
that read them, and the data sets that the editor has never seen.
"""

import os
import re
from collections.abc import Iterator, Mapping

from whydl.base.values import quote
from whydl.lsp.client.refusal import Refusal, where
from whydl.lsp.features.document_link import fact_files
from whydl.lsp.server import Server
from whydl.lsp.state.include_index import identity
from whydl.lsp.text.edits import Edit, analyse_edited
from whydl.problems import Span
from whydl.program import Analysis
from whydl.program.ir.core import Directive
from whydl.syntax import tree
from whydl.syntax.lexer import tokenise
from whydl.syntax.source import File


class Attachments:
    """`edits` are to the text before the rename, and touch none of the renamed words.

    What the user should be told is added to `notes`.
    """

    def __init__(self, server: Server, notes: list[str]) -> None:
        self.edits: list[Edit] = []
        self._server = server
        self._renamed: dict[Analysis, dict[str, str]] = {}
        # The parameter that each directive needs, or "", for each relation that it is for.
        self._needs: dict[tuple[object, ...], str] = {}
        self._notes = notes

    def keep(self, before: Analysis, after: Analysis) -> None:
        """Add the edits for one program."""
        relations = before.program.relations
        if len(relations) != len(after.program.relations):
            raise Refusal("This rename would change which relations the program has.")
        names = dict(zip(relations, after.program.relations, strict=True))
        self._renamed[before] = renamed = {old: new for old, new in names.items() if old != new}
        self._check_attached_facts(before, renamed)
        added: dict[Span, str] = {}
        for old in renamed:
            relation = relations[old]
            paths = {s.span: s.path for s in fact_files(self._server, before.program, old)}
            if paths and not relation.inputs:
                self.edits.append(_new_input(before, renamed[old], paths[relation.span]))
            for directives, is_input in (relation.inputs, True), (relation.outputs, False):
                for directive in directives:
                    need = _parameter(old, directive, is_input, paths.get(directive.span))
                    self._agree(directive.span, need)
                    added |= {directive.span: need} if need else {}
        self.edits += self._add_parameters(before, added)

    def confirm(self, edits: list[Edit]) -> None:
        """Refuse unless, after all `edits`, each renamed relation reads the same files."""
        for before, renamed in self._renamed.items():
            after = analyse_edited(self._server, before, edits).program if renamed else None
            for old, new in renamed.items():
                if after is None or new not in after.relations:
                    raise Refusal(f"{old} could not be kept attached to its files.")
                was = [source.path for source in fact_files(self._server, before.program, old)]
                now = [source.path for source in fact_files(self._server, after, new)]
                if was != now:
                    files = " and ".join(map(os.path.basename, now)) or "no file"
                    raise Refusal(f"Under the name {new}, this relation would read {files}.")
        self._check_bystanders()

    def _check_bystanders(self) -> None:
        """A directive that gets a parameter must not also be that of an unrenamed relation."""
        files = self._server.files
        renamed = {identity(a.program.path): names for a, names in self._renamed.items()}
        edited = {edit.span.file for edit in self.edits}
        for main in {main for file in edited for main in files.programs_with(file)}:
            for name, relation in files.analyses.get(main).program.relations.items():
                if name not in renamed.get(identity(main), ()):
                    for directive in (*relation.inputs, *relation.outputs):
                        self._agree(directive.span, "")

    def _agree(self, span: Span, need: str) -> None:
        if self._needs.setdefault((identity(span.file), *span[1:]), need) != need:
            raise Refusal(
                f"The directive at {where(span)} stands for a different file in each instance or "
                "program that has it, and those files are named for the relation. Give each its "
                "own directive with a filename first."
            )

    def _check_attached_facts(self, analysis: Analysis, renamed: Mapping[str, str]) -> None:
        attached = self._server.files.facts_of(analysis.program.path)
        if renamed and attached and os.path.isfile(attached):
            text = self._server.files.lines(attached).text
            for name in [*renamed, *renamed.values()]:
                if re.search(rf"(?<![\w.\"]){re.escape(name)}\s*[(.]", text):
                    file = os.path.basename(attached)
                    raise Refusal(f"{file}, which whydl.facts attaches, has facts of {name}.")

    def _add_parameters(self, analysis: Analysis, added: Mapping[Span, str]) -> Iterator[Edit]:
        source = analysis.source
        left = set(added)
        for node, _, base in analysis.statements if added else ():
            if not isinstance(node, tree.DirectiveSyntax):
                continue
            parts = [node] if len(node.relations) == 1 else [name for name, _ in node.relations]
            spans = [source.span_of(base, part) for part in parts]
            if left.isdisjoint(spans):
                continue
            whole = source.span_of(base, node)
            file = source.files[whole.file]
            start, end = file.offset(*whole[1:3]), file.offset(*whole[3:5])
            tokens, _ = tokenise(file.text, source.dialect, start, end)
            if tokens[0].kind == "#show":
                self._notes.append(f"The #show at {where(whole)} now shows the new name.")
            elif tokens[0].kind not in (".input", ".output") or not source.copied(
                base + node.start, base + node.relations[-1][0].end
            ):
                continue
            else:
                yield from _edit_directive(file, tokens, [added.get(span, "") for span in spans])
            left.difference_update(spans)
        for span in left:
            raise Refusal(
                f"A file is named for this relation at {where(span)}, where {added[span]} cannot "
                "be added to keep it. Write that as a plain .input or .output first."
            )


def _parameter(old: str, directive: Directive, is_input: bool, path: str | None) -> str:
    """What to add to a directive so that it does not depend on the relation's name."""
    parameters = directive.parameters
    kind = parameters.get("IO", "file")
    if "name" in parameters or (kind in ("file", "jsonfile") and "filename" in parameters):
        return ""
    if kind == "file" and is_input and path:
        return f"filename={quote(os.path.basename(path))}"
    if kind == "file" and not is_input and "compress" not in parameters:
        return f"filename={quote(old + '.csv')}"
    return f"name={quote(old)}"


def _edit_directive(file: File, tokens: list[tree.Token], added: list[str]) -> Iterator[Edit]:
    """Give each relation of a directive its parameter, splitting the list where they differ."""
    if tokens[-1].kind == ".":
        tokens = tokens[:-1]
    bracket = next((n for n, token in enumerate(tokens) if token.kind == "("), len(tokens))
    inside = tokens[bracket + 1 : -1]
    shared = file.text[inside[0].start : inside[-1].end] if inside else ""
    start = tokens[0].start
    margin = file.text[file.text.rfind("\n", 0, start) + 1 : start]
    indent = margin[: len(margin) - len(margin.lstrip())]
    commas = [n for n, token in enumerate(tokens[:bracket]) if token.kind == ","]
    for comma, own, following in zip(commas, added, added[1:], strict=False):
        if own or following:
            listed = ", ".join(filter(None, [shared, own]))
            gap = "" if file.text[tokens[comma].end].isspace() else " "
            text = f"{f'({listed})' if listed else ''}\n{indent}{tokens[0].text}{gap}"
            yield Edit(file.span(tokens[comma].start, tokens[comma].end), text)
    if added[-1]:
        if bracket == len(tokens):
            end, text = tokens[-1].end, f"({added[-1]})"
        else:
            end, text = tokens[-2].end, f", {added[-1]}" if inside else added[-1]
        yield Edit(file.span(end, end), text)


def _new_input(analysis: Analysis, relation: str, path: str) -> Edit:
    """An `.input` for a textbook relation that was reading its file without one."""
    main = analysis.program.path
    node, doc, base = analysis.statements[0]
    start = base + (doc[0] if doc else node).start
    first = analysis.source.span(start, start + 1)
    line = first.line if first.file == main and first.column == 1 else 1
    text = f".input {relation}(filename={quote(os.path.basename(path))})\n"
    return Edit(Span.at(main, line), text)
