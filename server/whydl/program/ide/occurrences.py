"""Each place where a statement writes a name, with the declaration that the name stands for."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

from whydl.problems import Span
from whydl.program.ir.core import Program
from whydl.program.resolve.components import ComponentTree, Scope
from whydl.syntax import tree
from whydl.syntax.source import Source
from whydl.syntax.tree import Statement, Token

NameKind: TypeAlias = Literal[
    "relation",
    "variable",
    "column",
    "type",
    "branch",
    "component",
    "parameter",
    "instance",
    "constant",
    "macro",
]
Role: TypeAlias = Literal["declaration", "head", "use"]


class Occurrence(NamedTuple):
    """One word of a file. Occurrences with the same `key` are of the same thing.

    `name` is the word itself: in `a.b.edge` there are three. `targets` are its qualified names, one
    for each instance of its component. `definition` is the word in its declaration, else a
    textbook relation's first definition or a variable's first binding; None if it is unknown or
    built in. Unless `written`, a macro made the word, and `span` is the whole use of that macro.
    """

    kind: NameKind
    name: str
    span: Span
    role: Role
    definition: Span | None
    targets: tuple[str, ...] = ()
    written: bool = True

    @property
    def key(self) -> tuple[NameKind, str, Span | None]:
        return self.kind, self.name, self.definition


class Names:
    """Where each name is declared, by kind and qualified name. Unused components count too."""

    def __init__(self, program: Program, source: Source, components: ComponentTree) -> None:
        self.source = source
        self._span = source.span_of
        self.components = components
        self.declared: dict[NameKind, dict[str, Span]] = {
            "relation": {},
            "type": {},
            "branch": {},
            "constant": {},
            "instance": components.instances,
        }
        self.declarations: dict[str, tree.Declaration] = {}
        self._component_at = dict(components.uses)
        if not source.dialect.declares_relations:
            self.declared["relation"] = {name: r.span for name, r in program.relations.items()}
        for (node, _, base), scope in components.placed:
            if type(node) is tree.Clause:
                continue
            for kind, name in declared_names(node):
                qualified = scope.prefix + name.text
                self.declared[kind].setdefault(qualified, self._span(base, name))
                if isinstance(node, tree.Declaration):
                    self.declarations.setdefault(qualified, node)

    def _at(
        self, kind: NameKind, base: int, word: Token, role: Role, definition: Span | None, *to: str
    ) -> Occurrence:
        written = self.source.copied(base + word.start, base + word.end) is not None
        return Occurrence(kind, word.text, self._span(base, word), role, definition, to, written)

    def _declaration(self, kind: NameKind, base: int, word: Token, *to: str) -> Occurrence:
        return self._at(kind, base, word, "declaration", self._span(base, word), *to)

    def occurrences(self, statement: Statement, scope: Scope) -> Iterator[Occurrence]:
        node, doc, base = statement
        for kind, name in declared_names(node):
            yield self._declaration(kind, base, name, scope.prefix + name.text)
        if isinstance(node, tree.Clause | tree.Refused | tree.Definition):
            yield from self._in_clause(statement, scope)
        elif isinstance(node, tree.Declaration):
            yield from self._columns(node.columns, doc, base, scope)
        elif isinstance(node, tree.TypeDeclaration):
            for member in node.members:
                yield from (
                    self._use("type", member, base, scope) if member.end > member.start else ()
                )
            for _, fields in node.branches:
                yield from self._columns(fields, (), base, scope)
        elif isinstance(node, tree.DirectiveSyntax):
            for name, _ in node.relations:
                yield from self._use("relation", name, base, scope)
        elif isinstance(node, tree.ComponentStart):
            yield self._declaration("component", base, node.component.name)
            for parameter in node.component.arguments:
                yield self._declaration("parameter", base, parameter)
            for extended in node.bases:
                yield from self._component(extended, base, scope)
        elif isinstance(node, tree.Init):
            yield self._declaration("instance", base, node.name, scope.prefix + node.name.text)
            yield from self._component(node.component, base, scope)
        elif isinstance(node, tree.FunctorDeclaration):
            for type_ in (*node.parameters, node.result):
                yield from self._use("type", type_, base, scope)
        elif node.kind == "override":
            yield from self._use("relation", node.tokens[0], base, scope)
        elif node.kind == "broken":
            yield from self._in_broken(node, base, scope)

    def _use(
        self, kind: NameKind, name: Token, base: int, scope: Scope, role: Role = "use"
    ) -> Iterator[Occurrence]:
        if kind != "relation" and (parameter := self._parameter(name, base)) is not None:
            yield parameter
            return
        qualified = scope.find(name.text, self.declared[kind])
        words = [name]
        if "." in name.text:
            text = self.source.text[base + name.start : base + name.end]
            found = re.finditer(r"/\*[\s\S]*?\*/|//.*|([\w?]+)", text)
            words = [
                Token("NAME", word[1], name.start + word.start(), name.start + word.end())
                for word in found
                if word[1]
            ]
        for length, word in enumerate(words[:-1], 1):
            path = ".".join(each.text for each in words[:length])
            instance = scope.find(path, self.declared["instance"])
            yield self._found("instance", base, word, "use", instance)
        yield self._found(kind, base, words[-1], role, qualified)

    def _found(
        self, kind: NameKind, base: int, word: Token, role: Role, qualified: str | None
    ) -> Occurrence:
        if qualified is None:
            return self._at(kind, base, word, role, None)
        return self._at(kind, base, word, role, self.declared[kind][qualified], qualified)

    def _parameter(self, name: Token, base: int) -> Occurrence | None:
        for component in self.components.around(base + name.start):
            if name.text in component.parameters:
                assert component.head is not None
                word = component.head.component.arguments[component.parameters.index(name.text)]
                return self._at("parameter", base, name, "use", self._span(component.base, word))
        return None

    def _component(self, use: tree.ComponentName, base: int, scope: Scope) -> Iterator[Occurrence]:
        for name in (use.name, *use.arguments):
            found = self._component_at.get(base + name.start)
            if name is not use.name and scope.find(name.text, self.declared["type"]) is None:
                found = next((c for c in self.components.all if c.name == name.text), None)
            if (parameter := self._parameter(name, base)) is not None:
                yield parameter
            elif found is not None and found.head is not None:
                definition = self._span(found.base, found.head.component.name)
                yield self._at("component", base, name, "use", definition)
            elif name is use.name:
                yield self._at("component", base, name, "use", None)
            else:
                yield from self._use("type", name, base, scope)

    def _columns(
        self, columns: tuple[tree.Column, ...], doc: tuple[Token, ...], base: int, scope: Scope
    ) -> Iterator[Occurrence]:
        for name, type_, _ in columns:
            yield self._declaration("column", base, name)
            yield from self._use("type", type_, base, scope)
        if doc:
            places = {name.text: self._span(base, name) for name, _, _ in columns}
            yield from self._placeholders("column", doc, base, places)

    def _placeholders(
        self, kind: NameKind, doc: tuple[Token, ...], base: int, places: Mapping[str, Span]
    ) -> Iterator[Occurrence]:
        for comment in doc:
            for line in re.finditer(r"@label\b.*", comment.text):
                for found in re.finditer(r"\{\{|\{\s*([^{}\s]+)\s*\}", line[0]):
                    if found[1] in places:
                        start = comment.start + line.start() + found.start(1)
                        word = Token("NAME", found[1], start, start + len(found[1]))
                        yield self._at(kind, base, word, "use", places[found[1]])

    def _in_clause(self, statement: Statement, scope: Scope) -> Iterator[Occurrence]:
        node, doc, base = statement
        heads = {id(head) for head in node.heads} if isinstance(node, tree.Clause) else set()
        variables: list[Token] = []
        binding: dict[str, Token] = {}
        for part in tree.walk(node):
            if isinstance(part, tree.VariableSyntax) and part.name != "_":
                variables.append(Token("NAME", *part))
            elif isinstance(part, tree.AtomSyntax):
                role: Role = "head" if id(part) in heads else "use"
                yield from self._use("relation", part.name, base, scope, role)
                for term in part.arguments if role == "use" else ():
                    if isinstance(term, tree.VariableSyntax) and term.name not in binding:
                        binding[term.name] = Token("NAME", *term)
            elif isinstance(part, tree.Cast):
                yield from self._use("type", part.type, base, scope)
            elif isinstance(part, tree.RecordSyntax) and part.branch is not None:
                yield from self._use("branch", part.branch, base, scope)
            elif (
                isinstance(part, tree.Symbol)
                and part.bare
                and part.value in self.declared["constant"]
            ):
                word = Token("NAME", part.value or "", part.start, part.end)
                yield self._found("constant", base, word, "use", word.text)
        yield from self._variables(variables, binding, doc, base)

    def _variables(
        self, words: list[Token], binding: dict[str, Token], doc: tuple[Token, ...], base: int
    ) -> Iterator[Occurrence]:
        places: dict[str, Span] = {}
        for word in words:
            first = binding.setdefault(word.text, word)
            if word.text not in places:
                places[word.text] = self._span(base, first)
            role: Role = "declaration" if word == first else "use"
            yield self._at("variable", base, word, role, places[word.text])
        yield from self._placeholders("variable", doc, base, places)

    def _in_broken(self, node: tree.Plain, base: int, scope: Scope) -> Iterator[Occurrence]:
        """Tell the names of a statement with a syntax error by the tokens beside them."""
        tokens = joined_names(node.tokens)
        opening = tokens[0].kind
        declaring = opening in (".decl", ".type", ".comp", ".init", ".functor")
        directing = opening in (".input", ".output", ".printsize", "#show")
        own = {name.start for _, name in declared_names(node)}
        variable = self.source.dialect.variable_terminal
        variables = []
        for index, word in enumerate(tokens):
            if word.kind not in ("NAME", "VARIABLE") or word.start in own:
                continue
            before = tokens[index - 1].kind if index else ""
            after = tokens[index + 1].kind if index + 1 < len(tokens) else ""
            if declaring or directing:
                kind: NameKind = "type" if declaring else "relation"
                if scope.find(word.text, self.declared[kind]) and after not in (":", "="):
                    yield from self._use(kind, word, base, scope)
            elif after == "(" and word.kind == "NAME" and before != "@":
                yield from self._use("branch" if before == "$" else "relation", word, base, scope)
            elif word.kind == variable and "." not in word.text:
                variables.append(word)
        yield from self._variables(variables, {}, (), base)


def joined_names(tokens: tuple[Token, ...] | list[Token]) -> list[Token]:
    """The tokens, with each `a.b.c` that has no space in it as one."""
    joined: list[Token] = []
    for token in tokens:
        if token.kind == "NAME" and [each.kind for each in joined[-2:]] == ["NAME", "."]:
            left, dot = joined[-2:]
            if left.end == dot.start and dot.end == token.start:
                joined[-2:] = [Token("NAME", f"{left.text}.{token.text}", left.start, token.end)]
                continue
        joined.append(token)
    return joined


def declared_names(node: tree.Node) -> list[tuple[NameKind, Token]]:
    """The relations, types, branches and constants that a statement declares."""
    if isinstance(node, tree.Declaration):
        return [("relation", name) for name in node.names]
    if isinstance(node, tree.TypeDeclaration):
        branches: list[tuple[NameKind, Token]] = [("branch", b) for b, _ in node.branches if b]
        return [("type", node.name), *branches]
    if isinstance(node, tree.Definition):
        return [("constant", node.name)]
    if isinstance(node, tree.Plain) and node.kind == "broken":
        kinds = [token.kind for token in node.tokens[:2]]
        if kinds in ([".decl", "NAME"], [".type", "NAME"]):
            return [("relation" if kinds[0] == ".decl" else "type", node.tokens[1])]
    return []
