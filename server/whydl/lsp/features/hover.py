"""Hovers: a query's first answers, a fact's first supports, and what is known of a relation."""

import os
import re
import time
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

from lsprotocol import types

from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.hover_size import COLUMNS, ROWS, fits
from whydl.lsp.client.markdown import Markdown, PlainText
from whydl.lsp.client.positions import Lines
from whydl.lsp.client.wording import short_path
from whydl.lsp.diagnostics import query_classes_uri
from whydl.lsp.features.browsing.hovers import plain_comment
from whydl.lsp.features.hover_results import ResultWriter
from whydl.lsp.features.page_links import rule_at
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession, is_refusal
from whydl.lsp.state.row_pages import RowPages
from whydl.lsp.text.cursor import target_at
from whydl.lsp.worker.protocol import Sample
from whydl.problems import WhydlError
from whydl.program import query_class
from whydl.program.ir.core import Atom, Relation
from whydl.render.brief.abridging import abridged
from whydl.render.page import count

_SECONDS = 0.3
# It leaves room on its line for a bullet and "Why?".
_LONGEST_FACT = COLUMNS - 12

_COSTS = {
    "non-recursive": "proofs are of bounded size, so supports are cheap to list and to check.",
    "linear": "proofs are chains, but supports can be very many and hard to check.",
    "non-linear": "proofs branch, and supports can be very many and hard to check.",
}


async def hover(server: Server, params: types.HoverParams) -> types.Hover | None:
    uri = params.text_document.uri
    session = await server.session_of(uri)
    if session is None:
        return None
    formats = capability(server, "text_document.hover.content_format")
    markup = Markdown() if not formats or types.MarkupKind.Markdown in formats else PlainText()
    writer = _HoverWriter(server, session, markup)
    program = session.analysis.program

    target = target_at(server, session, uri, params.position)
    page = server.pages.find(uri)
    is_on_target = target and target.range.start <= params.position <= target.range.end
    if page and not is_on_target and (linked := rule_at(server, page, params.position)):
        span, link = linked
        written = Lines(program.sources[span.file]).slice(span)
        language = "datalog-souffle" if program.dialect.declares_relations else "datalog"
        block = markup.block(written, language)
        if not fits([[block]]):
            block = markup.block(_compact(written, program.dialect.declares_relations), language)
        return types.Hover(types.MarkupContent(markup.kind, block), link)
    if page and target and params.position < target.range.start:
        # In the margin, the fact's hover would hide the link that opens a fold.
        return None
    range_ = target.range if target else None
    relations: list[Relation] = []
    if view := server.files.view(uri):
        name = view.analysis.occurrence_at(view.file, *view.lines.place(params.position))
        if name and name.kind == "relation":
            relations = [
                program.relations[each] for each in name.targets if each in program.relations
            ]
            range_ = view.lines.range(name.span)

    deadline = time.monotonic() + _SECONDS
    derived = {rule.head.relation for rule in program.rules}
    results: list[list[str]] = [[]]
    if target and not (target.is_input and relations and relations[0].name not in derived):
        results = await ResultWriter(server, session, markup).results(target.text, _SECONDS)
    about: list[_About] = []
    for relation in relations[:3]:
        wants_facts = not about and not any(results)
        size, facts = await writer.sample(relation.name, wants_facts, deadline - time.monotonic())
        about.append(writer.relation(relation, size, facts))
    cost = ""
    if target and target.query:
        body = target.query.rule.body if target.query.rule else [target.query.atom]
        cost = writer.cost([each.relation for each in body if isinstance(each, Atom)])
    is_about_cost = bool(target and target.query and not target.is_ground)
    sections = _fitted(results, about, cost, is_about_cost)
    text = "\n\n---\n\n".join("\n\n".join(filter(None, each)) for each in sections if any(each))
    return types.Hover(types.MarkupContent(markup.kind, text), range_) if text else None


class _About(NamedTuple):
    """The paragraphs on a relation. `doc` has a line of its doc comment in each item."""

    declaration: str
    doc: list[str]
    size: str
    facts: str

    def section(self, doc_lines: int) -> list[str]:
        cut = " …" if 0 < doc_lines < len(self.doc) else ""
        doc = "\n".join(self.doc[:doc_lines]).strip() + cut
        return [self.declaration, *doc.split("\n\n"), self.size, self.facts]


def _fitted(
    results: list[list[str]], about: list[_About], cost: str, needs_cost: bool
) -> list[list[str]]:
    """The fullest form of the results that fits, and then as much of the rest as has room."""

    def sections(result: list[str], doc_lines: int, with_cost: bool) -> list[list[str]]:
        return [result, *(each.section(doc_lines) for each in about), [cost] * with_cost]

    result = next((each for each in results if fits(sections(each, 0, needs_cost))), results[-1])
    forms = (
        sections(result, doc_lines, with_cost)
        for doc_lines in range(ROWS, -1, -1)
        for with_cost in (True, needs_cost)
    )
    return next(filter(fits, forms), sections(result, 0, False))


def _compact(rule: str, is_souffle: bool) -> str:
    """A rule that is written a literal to a line, with its lines joined and its comments gone."""
    comment = r"//.*|/\*(?s:.*?)\*/" if is_souffle else r"%\*(?s:.*?)\*%|%.*"
    bare = re.sub(rf'("(?:[^"\\]|\\.)*")|{comment}', lambda found: found[1] or " ", rule)
    lines: list[str] = []
    for piece in filter(None, map(str.strip, bare.split("\n"))):
        if lines and len(lines[-1]) + len(piece) < COLUMNS:
            lines[-1] += f" {piece}"
        else:
            lines.append("  " * bool(lines) + piece)
    return "\n".join(lines)


class _HoverWriter:
    """The paragraphs on a relation and on a query's class."""

    def __init__(self, server: Server, session: ProgramSession, markup: PlainText) -> None:
        self._server = server
        self._session = session
        self._program = session.analysis.program
        self._markup = markup
        self._command = partial(markup.command, program=server.files.uri(session.main))

    def relation(
        self, relation: Relation, size: int | WhydlError | None, facts: Mapping[str, str]
    ) -> _About:
        markup = self._markup
        if self._program.dialect.declares_relations:
            columns = zip(relation.columns, relation.types, strict=True)
            inside = ", ".join(f"{name}: {type_.name}" for name, type_ in columns)
            written = f".decl {relation.name}({inside}){' eqrel' * relation.eqrel}"
            declaration = markup.block(written, "datalog-souffle")
        else:
            declaration = markup.block(f"{relation.name}/{len(relation.columns)}", "datalog")
        comment = relation.doc or plain_comment(self._session.analysis, relation)
        doc = [*map(markup.text, comment.splitlines())]
        listing = "\n".join(map(self._fact, facts, facts.values()))
        return _About(declaration, doc, self._size_and_origins(relation, size), listing)

    def _fact(self, fact: str, shown: str) -> str:
        link = self._command("Why?", "whydl.why", fact=fact)
        return f"- {self._markup.code(abridged(shown, _LONGEST_FACT))}{link and ' · '}{link}"

    def _size_and_origins(self, relation: Relation, size: int | WhydlError | None) -> str:
        markup = self._markup
        origins = self._origins(relation.name)
        link = self._command("Show facts", "whydl.answers", query=relation.name)
        link = link if self._session.snapshot and size != 0 else ""
        if size is None:
            return f"From {origins}; not evaluated yet. {link}".rstrip()
        if isinstance(size, WhydlError):
            return f"From {origins}; {markup.text(self._session.describe(size))}."
        doubt = " (out of date)" if self._session.obstacle else ""
        return f"{markup.bold(count(size, 'fact'))}{doubt}, from {origins}. {link}".rstrip()

    async def sample(
        self, relation: str, wants_facts: bool, seconds: float
    ) -> tuple[int | WhydlError | None, Mapping[str, str]]:
        """The relation's size, or why it has none, and a few facts if they are wanted."""
        size = self._session.inventory.sizes.get(relation)
        if (size is None or wants_facts) and seconds > 0:
            try:
                size, facts = await self._session.ask_briefly(Sample(relation), seconds)
                return size, facts if wants_facts else {}
            except FAILURES as error:
                return error if is_refusal(error) else size, {}
        return size, {}

    def _origins(self, relation: str) -> str:
        if given := self._session.inventory.given.get(relation):
            return f"the given results in {self._file_link(given, relation)}, in place of its rules"
        run, program = self._session.files.run, self._program
        if run and relation in run.stored and not program.relations[relation].inputs:
            return f"the finished run in {self._file_link(run.stored[relation].path, relation)}"
        origins = [
            self._file_link(source.path, relation)
            for source in self._session.files.sources.get(relation, ())
        ]
        attached = self._session.files.attached
        rules = {rule.span for rule in self._program.rules if rule.head.relation == relation}
        if attached and os.path.isfile(attached) and not rules:
            origins.append(self._file_link(attached))
        files = (fact.span.file for fact in self._program.facts if fact.relation == relation)
        origins += map(self._file_link, dict.fromkeys(files))
        origins += [count(len(rules), "rule")] if rules else []
        nothing = "a missing file" if self._program.relations[relation].inputs else "nowhere"
        return " and ".join(dict.fromkeys(origins)) or nothing

    def _file_link(self, path: str, relation: str = "") -> str:
        name = path.removeprefix(os.path.join(os.path.dirname(self._session.main), ""))
        name = short_path(name, self._session.root)
        if relation and RowPages(self._session).place(path, 1, relation):
            link = self._command(name, "whydl.showRows", relation=relation, file=path)
            return link or self._markup.text(name)
        return self._markup.link(name, self._server.files.uri(path))

    def cost(self, relations: list[str]) -> str:
        markup = self._markup
        name, cycle, _ = query_class(self._program, relations)
        through = cycle if len(cycle) <= 6 else (*cycle[:4], "…", cycle[-1])
        recursion = f" ({markup.text(' → '.join(through))})" if cycle else ""
        link = markup.link(name, query_classes_uri())
        return f"A {link} query{recursion}: {_COSTS[name]}"
