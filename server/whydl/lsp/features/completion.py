"""Completion: which kinds of word may stand at the cursor, and the words of those kinds."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from whydl.base.values import Dialect
from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text import vocabulary
from whydl.lsp.text.column_names import ColumnNames
from whydl.lsp.text.typing_context import ENDINGS, QUALIFIERS, TypingContext, context_at
from whydl.lsp.text.views import typing_view
from whydl.problems import Span
from whydl.program.ide.occurrences import NameKind
from whydl.syntax import tree

OPTIONS = types.CompletionOptions(trigger_characters=[".", "#", "$"])

# With more than this, the best are sent, and the client asks again at the next key.
_MOST_ITEMS = 100
_BEFORE_A_LITERAL = (":-", "?-", ",", ";", "!", "not", "\\+", "(", "{", ":")
_NAMING_RELATIONS = (".input", ".output", ".printsize", ".limitsize", ".override")


class _Offer(NamedTuple):
    """`relation` is a qualified name. `parameters` are those of a word that brackets follow."""

    label: str
    kind: Kind
    detail: str = ""
    relation: str | None = None
    parameters: tuple[str, ...] | None = None


async def complete(server: Server, params: types.CompletionParams) -> types.CompletionList:
    view = await typing_view(server, params.text_document.uri, params.position.line + 1)
    if view is None:
        return types.CompletionList(False, [])
    line, column = view.lines.place(params.position)
    context = context_at(view.lines, line, column, view.analysis.program.dialect)
    if context is None or context.in_string or context.typed[:1].isdigit():
        return types.CompletionList(False, [])
    word = Span.at(view.file, line, column - len(context.typed), len(context.typed))
    offers = _matching(_Offers(view, word, context).all(), context.typed)
    writer = _ItemWriter(server, view, word, context)
    items = [writer.item(offer, rank) for rank, offer in enumerate(offers[:_MOST_ITEMS])]
    # A complete name needs no completion, and accepting one would swallow the Enter after it.
    if context.directive and any(offer.label == context.typed for offer in offers):
        return types.CompletionList(True, [])
    return types.CompletionList(len(offers) > _MOST_ITEMS, items)


def _matching(offers: Iterable[_Offer], typed: str) -> list[_Offer]:
    """Clients filter by the word's letters, so that is done here only where there are many."""
    mark = re.match(r"(?:.*\.|[#$@])?", typed)
    fixed = mark[0] if mark else ""
    unique: dict[tuple[str, Kind], _Offer] = {}
    for offer in offers:
        if offer.label.startswith(fixed):
            unique.setdefault((offer.label, offer.kind), offer)
    if len(unique) <= _MOST_ITEMS or not typed:
        return list(unique.values())
    letters = "".join(f"[^{letter}]*+{letter}" for letter in map(re.escape, typed))
    pattern = re.compile(letters, re.IGNORECASE)
    found = [offer for offer in unique.values() if pattern.match(offer.label)]
    return sorted(found, key=lambda offer: (not offer.label.startswith(typed), len(offer.label)))


class _Offers:
    """The words that fit in place of `word`, the likeliest kinds first."""

    def __init__(self, view: View, word: Span, context: TypingContext) -> None:
        self._analysis = view.analysis
        self._dialect = view.analysis.program.dialect
        self._word = word
        self._context = context

    def all(self) -> Iterator[_Offer]:
        context = self._context
        if not context.before:
            yield from self._relations()
            yield from _words(Kind.Keyword, vocabulary.DIRECTIVES[self._dialect])
            if not self._analysis.program.relations:
                # A new file counts as textbook only until its first declaration.
                yield from _words(Kind.Keyword, vocabulary.DIRECTIVES[Dialect.SOUFFLE])
            yield from self._names("macro", Kind.Constant)
        elif context.directive:
            yield from self._in_directive()
        elif context.previous not in ENDINGS:
            yield from self._in_clause()

    def _in_clause(self) -> Iterator[_Offer]:
        context = self._context
        is_literal = context.previous in _BEFORE_A_LITERAL
        for bracket in reversed(context.brackets):
            if bracket.kind == "{" or context.previous == ":":
                break
            if bracket.callee == "as" and bracket.commas and bracket is context.brackets[-1]:
                yield from self._types()
                return
            # A macro's arguments may be anything.
            is_literal &= bracket.kind == "(" and bracket.callee in ("", *self._visible("macro"))
        if is_literal:
            yield from self._relations()
        yield from self._variables()
        if self._dialect.bare_symbols:
            yield from self._names("constant", Kind.Constant)
            if is_literal and context.previous != "not":
                yield _Offer("not", Kind.Keyword)
            return
        yield from self._names("macro", Kind.Constant)
        for branch in self._visible("branch"):
            yield _Offer(f"${branch}", Kind.EnumMember, "branch")
        builtins = vocabulary.FUNCTORS | (vocabulary.TESTS if is_literal else {})
        for name, (parameters, meaning) in builtins.items():
            yield _Offer(name, Kind.Operator, meaning, parameters=parameters)
        yield from _words(Kind.Keyword, {**vocabulary.AGGREGATES, "nil": "The empty record."})

    def _in_directive(self) -> Iterator[_Offer]:
        context = self._context
        directive, previous = context.directive, context.previous
        kinds = [token.kind for token in context.before]
        if directive in vocabulary.PARAMETERS and context.brackets:
            if previous == "=":
                values = vocabulary.PARAMETER_VALUES.get((directive, context.before[-2].text), ())
                yield from (_Offer(value, Kind.Value) for value in values)
            elif previous in ("(", ","):
                yield from _words(Kind.Property, vocabulary.PARAMETERS[directive])
        elif directive in (*_NAMING_RELATIONS, "#show", "#defined"):
            if previous in (directive, ","):
                yield from self._relations()
        elif directive in (".comp", ".init"):
            if kinds.count("<") > kinds.count(">"):
                if ":" in kinds or "=" in kinds:
                    yield from self._types()
                    yield from self._names("component", Kind.Class)
            elif previous in ("=", ":", ","):
                yield from self._names("component", Kind.Class)
        elif directive in (".decl", ".type", ".functor"):
            if previous == ":" or (directive == ".type" and previous in ("<:", "=", "|")):
                yield from self._types()
            elif directive == ".decl" and ")" in kinds and not context.brackets:
                yield from (_Offer(word, Kind.Keyword) for word in QUALIFIERS)
        elif directive == "#const" and "=" in kinds:
            yield from self._names("constant", Kind.Constant)

    def _visible(self, kind: NameKind) -> dict[str, str]:
        return self._analysis.names_at(kind, *self._word[:3])

    def _names(self, kind: NameKind, shown_as: Kind) -> Iterator[_Offer]:
        return (_Offer(name, shown_as, kind) for name in self._visible(kind))

    def _types(self) -> Iterator[_Offer]:
        yield from (_Offer(name, Kind.Struct, "type") for name in vocabulary.PRIMITIVE_TYPES)
        yield from self._names("type", Kind.Struct)
        # The parameters of each component that is open at the cursor.
        around: list[tuple[tree.Token, ...]] = []
        for node, _, base in self._analysis.statements:
            is_end = isinstance(node, tree.Plain) and node.kind == "}"
            if is_end or isinstance(node, tree.ComponentStart):
                span = self._analysis.source.span_of(base, node)
                if span.file == self._word.file and span < self._word:
                    opened = isinstance(node, tree.ComponentStart) and [node.component.arguments]
                    around = around + opened if opened else around[:-1]
        for parameters in around:
            yield from (_Offer(each.text, Kind.TypeParameter, "parameter") for each in parameters)

    def _relations(self) -> Iterator[_Offer]:
        visible = self._visible("relation")
        known = self._analysis.program.relations
        # Those of the component in hand come first, and those that need a qualifier last.
        for name in sorted(visible, key=lambda name: ("." in name, visible[name] == name)):
            # In the textbook dialect, the half-typed word itself passes for a relation.
            if name not in known or known[name].span[:3] != self._word[:3]:
                yield _Offer(name, Kind.Function, relation=visible[name])
        if not self._dialect.declares_relations:
            for token, following in pairwise([*self._context.before, *self._context.after]):
                if token.kind == "NAME" and following.kind == "(" and token.end == following.start:
                    yield _Offer(token.text, Kind.Function)

    def _variables(self) -> Iterator[_Offer]:
        tokens = [*self._context.before, *self._context.after]
        kind = self._dialect.variable_terminal
        others = {*self._visible("macro"), *vocabulary.PRIMITIVE_TYPES, *self._visible("type")}
        for token, following in zip(tokens, [*tokens[1:], None], strict=True):
            is_called = following is not None and following.kind == "("
            if token.kind == kind and not (is_called or "." in token.text or token.text in others):
                yield _Offer(token.text, Kind.Variable, "variable")


def _words(kind: Kind, meanings: Mapping[str, str]) -> Iterator[_Offer]:
    return (_Offer(word, kind, meaning) for word, meaning in meanings.items())


class _ItemWriter:
    def __init__(self, server: Server, view: View, word: Span, context: TypingContext) -> None:
        self._relations = view.analysis.program.relations
        self._bare_atoms = view.analysis.program.dialect.bare_atoms
        self._columns = ColumnNames(view.analysis)
        self._range = view.lines.range(word)
        self._adds_arguments = (
            server.supports("text_document.completion.completion_item.snippet_support")
            and not context.directive
            and not context.following.lstrip().startswith("(")
        )

    def item(self, offer: _Offer, rank: int) -> types.CompletionItem:
        label, kind, detail, relation, parameters = offer
        item = types.CompletionItem(label, kind=kind, detail=detail or None, sort_text=f"{rank:03}")
        if relation is not None:
            columns = self._columns.labels(relation)
            parameters = tuple(columns) if columns or not self._bare_atoms else None
            item.detail = label if parameters is None else f"{label}({', '.join(columns)})"
            if relation in self._relations:
                item.documentation = self._relations[relation].doc or None
        text = label
        if parameters is not None and self._adds_arguments:
            names = (parameter.partition(":")[0].rstrip(".") for parameter in parameters)
            text += f"({', '.join(f'${{{n}:{name}}}' for n, name in enumerate(names, 1))})"
            item.insert_text_format = types.InsertTextFormat.Snippet
        item.text_edit = types.TextEdit(self._range, text)
        return item
