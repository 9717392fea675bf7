"""A program's relations: declared in the Soufflé dialect, and read off their uses in the other."""

from collections.abc import Callable, Iterator, Mapping

from whydl.base.graphs import strongly_connected
from whydl.base.values import quote
from whydl.problems import Code, Problem, Span, count
from whydl.problems.language import (
    BAD_DECLARATION,
    DUPLICATE,
    ORDER_DEPENDENT,
    REFUSED_RELATION,
    SYNTAX,
    UNKNOWN_RELATION,
    UNUSED_DIRECTIVE,
    UNUSED_MACRO,
    WRONG_ARITY,
)
from whydl.program.ir import core
from whydl.program.ir.core import Relation, Type
from whydl.program.resolve.components import TOP, ComponentTree, Scope
from whydl.program.resolve.constants import fold
from whydl.program.resolve.declared_types import ANY, PRIMITIVES, UNKNOWN, TypeBuilder
from whydl.program.resolve.definitions import Columns, Definitions, FunctorType
from whydl.program.resolve.doc_comments import column_places, doc_text, parse_label
from whydl.program.resolve.unknown_names import MOST_SUGGESTIONS, unknown
from whydl.syntax import tree
from whydl.syntax.lexer import unquote
from whydl.syntax.parser import parse_chunk
from whydl.syntax.source import Source
from whydl.syntax.statements import relations_in
from whydl.syntax.tree import Fault, Statement, Token

# The qualifiers that ask for a structure from which subsumed facts cannot be deleted.
_CANNOT_DELETE = ("btree", "brie", "eqrel")


class Declarations:
    """`atoms_of` gives a clause's atoms, heads first. `pragmas` rank above the program's own."""

    def __init__(
        self,
        source: Source,
        components: ComponentTree,
        atoms_of: Callable[[tree.Clause], tuple[tree.AtomSyntax, ...]],
        pragmas: Mapping[str, str] = {},
    ) -> None:
        self.source = source
        self._span = source.span_of
        self.problems: list[Problem] = []
        self.relations: dict[str, Relation] = {}
        # Also has None for a relation whose declaration has an error.
        self.signatures: dict[str, Columns | None] = {}
        self.functors: dict[str, core.UserFunctor] = {}
        # For each relation that subsumption may not delete from, the qualifier that says so.
        self.undeletable: dict[str, str] = {}
        self.pragmas: dict[str, str] = {}
        # Each output relation's first `.output`, and that statement.
        self.outputs: dict[str, tuple[Span, Statement]] = {}
        # Whether to keep silent about unknown names, as their declarations may be missing.
        self.quiet = source.incomplete or components.incomplete
        self._suggestions: dict[tuple[str, str], Fault] = {}
        others = [entry for entry in components.placed if type(entry[0].node) is not tree.Clause]
        for (node, _, _), _ in others:
            if type(node) is tree.Plain and node.kind == "pragma":
                words = [unquote(token.text) for token in node.tokens]
                self.pragmas[words[0]] = words[1] if words[1:] else ""
        self.pragmas |= pragmas
        if source.dialect.declares_relations:
            self.definitions = self._declare(others)
        else:
            self.definitions = Definitions(None, self._constants(others))
            self._collect([statement for statement, _ in components.placed], atoms_of)
        for statement, scope in others:
            node = statement.node
            if isinstance(node, tree.DirectiveSyntax):
                self._direct(node, statement, scope)
            elif type(node) is tree.Plain and node.kind == "defined":
                for name in self.relations.keys() & {token.text for token in node.tokens}:
                    self.relations[name] = self.relations[name]._replace(may_be_empty=True)
            elif isinstance(node, tree.Refused):
                self._report(REFUSED_RELATION, statement.base, node, node.message)
        for name, relation in self.relations.items() if "no-warn" in self.pragmas else ():
            self.relations[name] = relation._replace(may_be_empty=bool(relation.inputs))

    def _report(
        self,
        code: Code,
        base: int,
        place: Token | tree.Part,
        message: str,
        related: Span | None = None,
    ) -> None:
        self.problems.append(code.at(self._span(base, place), message, related=related))

    def refuse(self, name: str, *problems: Problem) -> None:
        """Note why a relation cannot be evaluated."""
        if problems and (relation := self.relations.get(name)):
            refusals = tuple(dict.fromkeys([*relation.refusals, *problems]))
            self.relations[name] = relation._replace(refusals=refusals)

    def _refuse_at(self, name: str, base: int, place: Token, message: str) -> None:
        self._report(REFUSED_RELATION, base, place, message)
        self.refuse(name, self.problems[-1])

    def unknown_relation(self, name: Token, scope: Scope) -> Fault:
        key = (scope.key, name.text)
        if key not in self._suggestions:
            few = len(self._suggestions) < MOST_SUGGESTIONS
            known = scope.visible(self.signatures) if few else {}
            self._suggestions[key] = unknown(UNKNOWN_RELATION, "relation", name, known)
        first = self._suggestions[key]
        return Fault(first.code, name.start, name.end, first.message, first.fix)

    # The Soufflé dialect

    def _declare(self, placed: list[tuple[Statement, Scope]]) -> Definitions:
        builder = TypeBuilder(self.source, self.problems, self.quiet)
        broken = []
        for (node, _, base), scope in placed:
            if type(node) is tree.TypeDeclaration:
                builder.declare(node, base, scope)
            elif type(node) is tree.Plain and node.kind == "broken":
                broken += [(kind, scope.prefix + name) for kind, name in _declared_by(node)]
        builder.allow([name for kind, name in broken if kind == "type"])
        types = builder.finish()
        inline = set()
        deltas = []
        for statement, scope in placed:
            node = statement.node
            if type(node) is tree.FunctorDeclaration:
                self._functor(node, statement.base, builder)
            elif type(node) is tree.Declaration and node.delta_of:
                deltas.append((node, node.delta_of, statement, scope))
            elif type(node) is tree.Declaration:
                names = tuple([column.name.text for column in node.columns])
                columns = names, builder.column_types(node.columns, statement.base, scope)
                for name in node.names:
                    self._relation(name, node, columns, statement, scope)
                    words = [word.text for word in node.qualifiers]
                    if "inline" in words and "no_inline" not in words:
                        inline.add(scope.prefix + name.text)
        functors: dict[str, FunctorType | None] = {
            name: FunctorType(each.parameters, each.result) for name, each in self.functors.items()
        }
        for kind, qualified in broken:
            self.quiet |= kind == "instance"
            if kind == "relation":
                self.signatures.setdefault(qualified, None)
            elif kind == "functor":
                functors.setdefault(qualified, None)
        for delta in deltas:
            self._delta(*delta)
        # Soufflé runs old programs with --legacy, which lets any subtype stand for another.
        legacy = "legacy" in self.pragmas or any(
            node.subtype and node.members[0].start == node.members[0].end
            for node, _, _ in builder.declared.values()
        )
        return Definitions(types, {}, frozenset(inline), not legacy, False, functors, self.quiet)

    def _functor(self, node: tree.FunctorDeclaration, base: int, builder: TypeBuilder) -> None:
        name, span = node.name.text, self._span(base, node.name)
        *parameters, result = (
            builder.by_name.get(builder.find(written, base, TOP) or "", UNKNOWN)
            for written in (*node.parameters, node.result)
        )
        functor = core.UserFunctor(name, tuple(parameters), result, node.stateful, span)
        earlier = self.functors.setdefault(name, functor)
        if earlier.span != span:
            message = f"the functor {name} is already declared"
            self._report(DUPLICATE, base, node.name, message, earlier.span)

    def _delta(
        self, node: tree.Declaration, original: Token, statement: Statement, scope: Scope
    ) -> None:
        found = scope.find(original.text, self.signatures)
        if found is None and not self.quiet:
            fault = self.unknown_relation(original, scope)
            self.problems.append(self.source.problem(fault, statement.base))
        for name in node.names:
            if known := self.signatures.get(found or ""):
                columns = (*known.columns, "iteration"), (*known.types, PRIMITIVES["unsigned"])
                self._relation(name, node, columns, statement, scope)
            else:
                self.signatures.setdefault(scope.prefix + name.text, None)

    def _relation(
        self,
        written: Token,
        node: tree.Declaration,
        names_and_types: tuple[tuple[str, ...], tuple[Type, ...]],
        statement: Statement,
        scope: Scope,
    ) -> None:
        name, base = scope.prefix + written.text, statement.base
        if name in self.relations:
            message = f"the relation {name} is already declared"
            self._report(DUPLICATE, base, written, message, self.relations[name].span)
            return
        columns, types = names_and_types
        relation = Relation(name, columns, types, self._span(base, written))
        self.signatures[name] = Columns(name, columns, types)
        self.relations[name] = self._documented(relation, statement) if statement.doc else relation
        for column in node.columns:
            if column.lattice:
                self._refuse_at(name, base, column.type, "lattices are not supported")
                self.undeletable[name] = "a lattice column"
        for word in node.qualifiers:
            if word.text in _CANNOT_DELETE:
                self.undeletable[name] = word.text
            if word.text == "debug_delta":
                message = "debug_delta is not supported: it depends on the order of evaluation"
                self._refuse_at(name, base, word, message)
            elif word.text == "choice-domain":
                message = (
                    "the first fact derived for a key is chosen, and Soufflé may choose another"
                )
                self._report(ORDER_DEPENDENT, base, word, message)
                self._choose(name, node, base)
            elif word.text in ("input", "output", "printsize"):
                self._attach(name, word.text, {}, self._span(base, word), statement)
            elif word.text in ("inline", "magic"):
                self.relations[name] = self.relations[name]._replace(on_demand=True)
            elif word.text == "eqrel":
                if len(types) == 2 and _stored_as(types[0]) == _stored_as(types[1]):
                    self.relations[name] = self.relations[name]._replace(eqrel=True)
                else:
                    message = "an equivalence relation has two columns of one type"
                    self._report(BAD_DECLARATION, base, word, message)

    def _choose(self, name: str, node: tree.Declaration, base: int) -> None:
        columns = self.relations[name].columns
        missing = [key for keys in node.choices for key in keys if key.text not in columns]
        for key in missing:
            fault = unknown(BAD_DECLARATION, f"column of {name}", key, columns)
            self.problems.append(self.source.problem(fault, base))
        if not missing:
            domains = [tuple({columns.index(key.text): 0 for key in keys}) for keys in node.choices]
            self.relations[name] = self.relations[name]._replace(choices=tuple(domains))

    def _documented(self, relation: Relation, statement: Statement) -> Relation:
        faults: list[Fault] = []
        places = column_places(relation.columns)
        label = parse_label(statement.doc, places, f"a column of {relation.name}", faults)
        self.problems += [self.source.problem(fault, statement.base) for fault in faults]
        doc = relation.doc or doc_text(statement.doc)
        return relation._replace(doc=doc, label=relation.label or label)

    # The textbook dialect

    def _constants(self, placed: list[tuple[Statement, Scope]]) -> dict[str, int | str]:
        definitions: dict[str, tuple[tree.Definition, int]] = {}
        for (node, _, base), _ in placed:
            if isinstance(node, tree.Definition):
                if node.name.text in definitions:
                    message = f"the constant {node.name.text} is already defined"
                    self._report(DUPLICATE, base, node.name, message)
                definitions.setdefault(node.name.text, (node, base))
        given = dict(self._given_constants())
        definitions |= {name: (node, -1) for name, node in given.items()}
        graph = {
            name: [
                part.value
                for part in tree.walk(node)
                if isinstance(part, tree.Symbol) and part.bare and part.value in definitions
            ]
            for name, (node, _) in definitions.items()
        }
        constants: dict[str, int | str] = {}
        for name, *others in strongly_connected(graph):
            node, base = definitions[name]
            try:
                if others or name in graph[name]:
                    message = f"the constant {name} is defined in terms of itself"
                    raise Fault(BAD_DECLARATION, node.name.start, node.name.end, message)
                constants[name] = fold(node.term, constants)
            except Fault as fault:
                outside = fault.code.at(None, f"the value given for {name}: {fault.message}")
                self.problems.append(outside if name in given else self.source.problem(fault, base))
        return constants

    def _given_constants(self) -> Iterator[tuple[str, tree.Definition]]:
        """The macros that override a `#const`, as clingo's `-c` does, or add one."""
        for name, text in self.source.given_constants.items():
            (node, _), *others = parse_chunk(f"#const {name} = {text}.", self.source.dialect).nodes
            if isinstance(node, tree.Definition) and not others:
                yield name, node
            elif name[:1].islower():
                message = f"the value given for {name} is no number or symbol: {quote(text)}"
                self.problems.append(SYNTAX.at(None, message))
            else:
                message = f"{quote(name)} is ignored: a #const starts with a lower-case letter"
                self.problems.append(UNUSED_MACRO.at(None, message))

    def _collect(
        self,
        statements: list[Statement],
        atoms_of: Callable[[tree.Clause], tuple[tree.AtomSyntax, ...]],
    ) -> None:
        # A relation's arity is that of its first head or fact, else that of its first use.
        first: dict[str, int] = {}
        # Its place is that of its first head, fact or `.input`, else that of its first use.
        homes: dict[str, int] = {}
        defined: dict[str, int] = {}
        used: dict[str, int] = {}
        words: dict[str, set[str]] = {}
        for statement in statements:
            node, _, base = statement
            if type(node) is tree.Clause:
                for head in node.heads:
                    defined.setdefault(head.name.text, len(head.arguments))
                    homes.setdefault(head.name.text, base + head.start)
                for name, arguments, start, _ in atoms_of(node) if node.heads else ():
                    if name.text not in used:
                        used[name.text] = len(arguments)
                        first.setdefault(name.text, base + start)
                    words.setdefault(name.text, set()).update(
                        [term.name for term in arguments if type(term) is tree.VariableSyntax]
                    )
            elif type(node) is tree.Plain and node.kind == "facts":
                for text, arity, offset in relations_in(statement, self.source):
                    defined.setdefault(text, arity)
                    first.setdefault(text, offset)
                    homes.setdefault(text, offset)
            elif type(node) is tree.Plain and node.kind == "broken":
                self.signatures |= {t.text: None for t in node.tokens if t.kind == "NAME"}
            elif type(node) is tree.DirectiveSyntax and node.kind == "input":
                for name, stated in node.relations:
                    first.setdefault(name.text, base + name.start)
                    homes.setdefault(name.text, base + name.start)
                    if stated is not None:
                        defined.setdefault(name.text, stated)
        for statement in statements:
            if type(statement.node) is tree.Clause and not statement.node.heads:
                for name, arguments, start, _ in atoms_of(statement.node):
                    used.setdefault(name.text, len(arguments))
                    first.setdefault(name.text, statement.base + start)
        for text, offset in (first | homes).items():
            if (size := defined.get(text, used.get(text))) is not None:
                columns = tuple([f"#{number + 1}" for number in range(size)])
                span = self.source.span(offset, offset + len(text))
                self.relations[text] = Relation(
                    text, columns, (ANY,) * size, span, words=frozenset(words.get(text, ()))
                )
                self.signatures[text] = Columns(text, columns, (ANY,) * size)
        for statement in statements:
            node = statement.node
            if statement.doc and isinstance(node, tree.Clause) and node.heads:
                relation = self.relations[node.heads[0].name.text]
                if node.body is None:
                    relation = self._documented(relation, statement)
                doc = relation.doc or doc_text(statement.doc)
                self.relations[relation.name] = relation._replace(doc=doc)

    # Both

    def _direct(self, node: tree.DirectiveSyntax, statement: Statement, scope: Scope) -> None:
        base, textbook = statement.base, not self.source.dialect.declares_relations
        for written, arity in node.relations:
            name = scope.find(written.text, self.signatures)
            if name is None and not self.quiet:
                fault = self.unknown_relation(written, scope)
                if textbook:
                    fault.code = fault.code if node.kind == "mock" else UNUSED_DIRECTIVE
                    advice = f"; did you mean {fault.fix}?" if fault.fix else ""
                    if node.kind == "input" and not advice:
                        advice = f"; give its number of columns, as in .input {written.text}/2"
                    fault.message = f"no rule or fact uses {written.text}{advice}"
                self.problems.append(self.source.problem(fault, base))
            if name is None or name not in self.relations:
                continue
            size = len(self.relations[name].columns)
            if arity is not None and arity != size:
                message = f"{name} has {count(size, 'column')}, not {arity}"
                self._report(WRONG_ARITY, base, written, message)
            if textbook and statement.doc:
                self.relations[name] = self._documented(self.relations[name], statement)
            span = self._span(base, node if len(node.relations) == 1 else written)
            self._attach(name, node.kind, node.parameters, span, statement)

    def _attach(
        self, name: str, kind: str, parameters: dict[str, str], span: Span, statement: Statement
    ) -> None:
        relation = self.relations[name]
        directive = core.Directive(parameters, span)
        if kind == "input":
            relation = relation._replace(inputs=(*relation.inputs, directive))
        elif kind == "output":
            relation = relation._replace(outputs=(*relation.outputs, directive))
            self.outputs.setdefault(name, (span, statement))
        elif kind == "printsize":
            relation = relation._replace(printsize=True)
        elif kind == "mock":
            relation = relation._replace(is_mocked=True, may_be_empty=True)
        elif (size := parameters.get("n", "")).isascii() and size.isdigit() and len(size) < 19:
            relation = relation._replace(limit=int(size))
        else:
            message = f"expected a size, as in .limitsize {name}(n=1000)"
            self.problems.append(BAD_DECLARATION.at(span, message))
        self.relations[name] = relation


def _stored_as(type_: Type) -> str:
    return type_.name if type_.kind == "record" else type_.kind


def _declared_by(broken: tree.Plain) -> Iterator[tuple[str, str]]:
    """What a statement with a syntax error was meant to declare, so that its uses raise no more."""
    kinds = {"decl": "relation", "type": "type", "init": "instance", "functor": "functor"}
    texts = [token.text for token in broken.tokens]
    if texts[0] == "." and len(texts) > 2:
        yield from ((kind, texts[2]) for kind in ("relation", "type", "functor"))
    elif (kind := kinds.get(texts[0].removeprefix("."))) is not None:
        for name, following in zip(texts[1::2], [*texts[2::2], ""], strict=False):
            yield kind, name
            if following != ",":
                break
