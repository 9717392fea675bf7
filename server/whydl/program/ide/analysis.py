"""What an editor asks about a program's text. Each answer is worked out when it is first needed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from whydl.problems import Span
from whydl.program.ide.occurrences import NameKind, Names, Occurrence, declared_names
from whydl.program.ir.core import Query
from whydl.program.loading import Loaded, load
from whydl.program.resolve.components import TOP, ComponentTree, Scope
from whydl.syntax import tree
from whydl.syntax.lexer import tokenise
from whydl.syntax.limits import COMPONENT_DEPTH
from whydl.syntax.source import Reader
from whydl.syntax.statements import parse_facts_run, relations_in
from whydl.syntax.tables import tables
from whydl.syntax.tree import Statement


class AtomSite(NamedTuple):
    """An atom in the text.

    `relations` are its qualified names, one for each instance, and none if it is unknown.
    `texts` has the atom for each of them, after macros, as `parse_query` reads it.
    `statement` is the whole statement that it stands in.
    """

    relations: tuple[str, ...]
    texts: tuple[str, ...]
    span: Span
    arguments: tuple[Span, ...]
    ground: bool
    role: Literal["fact", "head", "body", "query"]
    statement: Span


class Entry(NamedTuple):
    """A line of a file's outline. A rule, or a run of facts, is named for its relation."""

    kind: NameKind | Literal["rule", "facts", "query", "directive"]
    name: str
    detail: str
    span: Span
    name_span: Span
    children: "tuple[Entry, ...]" = ()


def analyse(
    path: str,
    text: str | None = None,
    *,
    dialect: str | None = None,
    read: Reader | None = None,
    include_dirs: Sequence[str] = (),
    macros: Mapping[str, str] = {},
) -> "Analysis":
    """`load_program`, with the way from a place in the text to what stands there."""
    return Analysis(load(path, text, dialect, read, include_dirs, macros))


def _covers(span: Span, file: str, line: int, column: int) -> bool:
    return span.file == file and span[1:3] <= (line, column) <= span[3:5]


class Analysis:
    """A place is a file as spans name it, a line and a column, both from 1, in code points."""

    def __init__(self, loaded: Loaded) -> None:
        self.program, self.source, self.statements, self.components = loaded
        self._span = self.source.span_of
        # The file name in each include directive, with the file that it found.
        self.includes: list[tuple[Span, str]] = self.source.includes

    @cached_property
    def _names(self) -> Names:
        components = self.components
        if any(component.scope is None for component in components.all):
            components = ComponentTree(self.statements, self.source)
            components.place_unused()
        return Names(self.program, self.source, components)

    @cached_property
    def _placed(self) -> list[tuple[Span, Statement, list[Scope]]]:
        """Each statement, from its doc comments on, with a scope for each of its instances."""
        components = self._names.components
        scopes: dict[int, list[Scope]] = {}
        if components.all:
            for (node, _, base), scope in components.placed:
                scopes.setdefault(base + node.start, []).append(scope)
        placed = []
        for statement in self.statements:
            node, doc, base = statement
            span = self.source.span_of(base, node)
            if doc and (above := self._span(base, doc[0])).file == span.file:
                span = span._replace(line=above.line, column=above.column)
            own = scopes.get(base + node.start) or [components.scope_at(base + node.start)]
            placed.append((span, statement, own))
        return placed

    def _parsed(
        self, file: str | None, first: int = 1, last: int | None = None, word: str = ""
    ) -> Iterator[tuple[Statement, list[Scope]]]:
        """The statements on these lines whose text holds `word`, with runs of facts parsed."""
        text = self.source.text
        for span, statement, scopes in self._placed:
            if (
                span.end_line < first
                or (last and span.line > last)
                or file not in (None, span.file)
            ):
                continue
            node, _, base = statement
            if word and text.find(word, base, base + node.end) < 0:
                continue
            if isinstance(node, tree.Plain) and node.kind == "facts":
                yield from ((fact, scopes) for fact in parse_facts_run(self.source, statement))
            else:
                yield statement, scopes

    def _occurrences(self, parsed: Iterable[tuple[Statement, list[Scope]]]) -> list[Occurrence]:
        merged: dict[tuple[object, ...], Occurrence] = {}
        for statement, scopes in parsed:
            for scope in scopes:
                for found in self._names.occurrences(statement, scope):
                    if found.targets and "<" in found.targets[0]:
                        found = found._replace(targets=())
                    earlier = merged.setdefault((found.span, found.key), found)
                    if earlier is not found:
                        targets = tuple(dict.fromkeys(earlier.targets + found.targets))
                        merged[found.span, found.key] = earlier._replace(targets=targets)
        for name, span, definition in self.source.macros:
            role: Literal["declaration", "use"] = "declaration" if span == definition else "use"
            merged[span, name] = Occurrence("macro", name, span, role, definition)
        return list(merged.values())

    def occurrences(self, file: str, first: int = 1, last: int | None = None) -> list[Occurrence]:
        """The names on these lines of a file, in order."""
        found = [
            each
            for each in self._occurrences(self._parsed(file, first, last))
            if each.span.file == file and first <= each.span.line <= (last or each.span.line)
        ]
        return sorted(found, key=lambda each: each.span)

    def occurrence_at(self, file: str, line: int, column: int) -> Occurrence | None:
        """The name under the cursor, or just before it."""
        here = [
            each
            for each in self.occurrences(file, line, line)
            if each.written and _covers(each.span, file, line, column)
        ]
        return max(here, key=lambda each: (each.span.column, bool(each.definition)), default=None)

    def references(self, of: Occurrence, file: str | None = None) -> list[Occurrence]:
        """All occurrences of the same thing. It can be renamed only if all are `written`."""
        if of.kind in ("variable", "column"):
            parsed = self._parsed(of.span.file, of.span.line, of.span.line, of.name)
        else:
            parsed = self._parsed(file, word=of.name)
        found = [each for each in self._occurrences(parsed) if each.key == of.key]
        return sorted((e for e in found if file in (None, e.span.file)), key=lambda e: e.span)

    def named(self, word: str) -> list[Occurrence]:
        """Every occurrence of a word, whatever it stands for."""
        found = self._occurrences(self._parsed(None, word=word))
        return [each for each in found if each.name == word]

    def atoms(self, file: str, first: int = 1, last: int | None = None) -> list[AtomSite]:
        """The atoms that touch these lines, in order."""
        sites = []
        for statement, scopes in self._parsed(file, first, last):
            for part in tree.walk(statement.node):
                if isinstance(part, tree.AtomSyntax):
                    span = self._span(statement.base, part)
                    if span.end_line >= first and span.line <= (last or span.line):
                        sites.append(self._site(part, statement, scopes))
        return sites

    def _site(self, atom: tree.AtomSyntax, statement: Statement, scopes: list[Scope]) -> AtomSite:
        node, _, base = statement
        found = (scope.find(atom.name.text, self.program.relations) for scope in scopes)
        relations = tuple(dict.fromkeys(name for name in found if name))
        arguments = self.source.text[base + atom.name.end : base + atom.end]
        role: Literal["fact", "head", "body", "query"] = "body"
        if isinstance(node, tree.Clause):
            if any(head is atom for head in node.heads):
                role = "fact" if node.body is None else "head"
            elif not node.heads:
                role = "query"
        return AtomSite(
            relations,
            tuple(name + arguments for name in relations),
            self._span(base, atom),
            tuple(self._span(base, argument) for argument in atom.arguments),
            not any(isinstance(part, tree.VariableSyntax) for part in tree.walk(atom)),
            role,
            self._span(base, node),
        )

    def atom_at(self, file: str, line: int, column: int) -> AtomSite | None:
        """The innermost atom under the cursor."""
        here = [a for a in self.atoms(file, line, line) if _covers(a.span, file, line, column)]
        return here[-1] if here else None

    def query_at(self, file: str, line: int, column: int) -> Query | None:
        """The query or `.output` under the cursor."""
        here = (query for query in self.program.queries if _covers(query.span, file, line, column))
        return next(here, None)

    def _scope_at(self, file: str, line: int, column: int) -> Scope:
        components = self._names.components
        inside = [
            component
            for component in components.all
            if _covers(self.source.span(component.start, component.end), file, line, column)
        ]
        return (inside[-1].scope or TOP) if inside else TOP

    def names_at(self, kind: NameKind, file: str, line: int, column: int) -> dict[str, str]:
        """The names of a kind that can be written here, each with its qualified name."""
        if kind == "variable":
            found = self._occurrences(self._parsed(file, line, line))
            here = (e for e in found if e.kind == kind and not _covers(e.span, file, line, column))
            return {each.name: each.name for each in here}
        if kind == "macro":
            return {name: name for name, _, _ in self.source.macros}
        if kind == "component":
            return {component.name: component.name for component in self._names.components.all}
        visible = self._scope_at(file, line, column).visible(self._names.declared.get(kind, {}))
        return {written: name for written, name in visible.items() if "<" not in written}

    def columns(self, relation: str) -> list[tuple[str, str]]:
        """The names and types, as written, of the columns of a name from `names_at`."""
        if (node := self._names.declarations.get(relation)) is not None:
            return [(name.text, type_.text) for name, type_, _ in node.columns]
        known = self.program.relations.get(relation)
        return [(name, "") for name in known.columns] if known else []

    def outline(self, file: str) -> list[Entry]:
        """The statements of a file, with those of a component as its children."""
        levels: list[list[Entry]] = [[]]
        for statement in self.statements:
            node, _, base = statement
            if isinstance(node, tree.Plain) and node.kind == "}":
                if len(levels) > 1:
                    _close(levels, self._span(base, node))
                continue
            levels[-1] += self._entries(statement)
            if isinstance(node, tree.ComponentStart) and len(levels) <= COMPONENT_DEPTH:
                levels.append([])
        while len(levels) > 1:
            _close(levels, (levels[-1] or levels[-2])[-1].span)
        return _in_file(levels[0], file)

    def _entries(self, statement: Statement) -> Iterator[Entry]:
        node, _, base = statement
        text, span = self.source.text, self._span(base, node)

        def rest(start: int, end: int) -> str:
            return " ".join(text[base + start : base + min(end, start + 200)].split())

        for kind, name in declared_names(node):
            if kind != "branch":
                after = node.names[-1] if isinstance(node, tree.Declaration) else name
                yield Entry(
                    kind, name.text, rest(after.end, node.end), span, self._span(base, name)
                )
        if isinstance(node, tree.Clause) and node.heads:
            head = node.heads[0]
            detail, place = rest(head.name.end, head.end), self._span(base, head.name)
            yield Entry("rule" if node.body else "facts", head.name.text, detail, span, place)
        elif isinstance(node, tree.Clause | tree.DirectiveSyntax):
            title = rest(node.start, node.end)
            yield Entry(
                "query" if isinstance(node, tree.Clause) else "directive", title, "", span, span
            )
        elif isinstance(node, tree.ComponentStart):
            name = node.component.name
            yield Entry(
                "component", name.text, rest(name.end, node.end - 1), span, self._span(base, name)
            )
        elif isinstance(node, tree.Init):
            detail = rest(node.component.name.start, node.end)
            yield Entry("instance", node.name.text, detail, span, self._span(base, node.name))
        elif isinstance(node, tree.Plain) and node.kind == "facts":
            first, *others = relations_in(statement, self.source)
            place = self.source.span(first[2], first[2] + len(first[0]))
            title = ", ".join(name for name, _, _ in [first, *others])
            yield Entry("facts", title, "", span, place)

    def tokens(self, file: str) -> Iterator[tuple[str, Span]]:
        """A file's comments, strings, numbers and keywords, each by that word, before macros."""
        if (content := self.source.files.get(file)) is None:
            return
        tokens, comments = tokenise(content.text, self.program.dialect)
        for token in sorted(tokens + comments, key=lambda token: token.start):
            if token.kind in ("COMMENT", "STRING", "NUMBER"):
                yield token.kind.lower(), content.span(token.start, token.end)
            elif token.kind == token.text and token.text[-1].isalpha():
                yield "keyword", content.span(token.start, token.end)

    def keywords(self) -> list[str]:
        """The dialect's reserved words and directives, which no name may be."""
        return sorted(word for word in tables(self.program.dialect).literals if word[-1].isalpha())


def _close(levels: list[list[Entry]], end: Span) -> None:
    children = tuple(levels.pop())
    component = levels[-1][-1]
    span = component.span
    if end.file == span.file:
        span = span._replace(end_line=end.end_line, end_column=end.end_column)
    levels[-1][-1] = component._replace(span=span, children=children)


def _in_file(entries: Iterable[Entry], file: str) -> list[Entry]:
    kept = []
    for entry in entries:
        children = _in_file(entry.children, file) if entry.children else []
        if entry.span.file == file:
            kept.append(entry._replace(children=tuple(children)) if entry.children else entry)
        else:
            kept += children
    return kept
