"""The count beside each rule, and the code actions that lead to the debugging pages."""

from collections.abc import Iterator

from lsprotocol import types

from whydl.lsp.client.positions import covers
from whydl.lsp.features.code_lens import command, offered
from whydl.lsp.features.execute_command import row_at
from whydl.lsp.server import Server
from whydl.lsp.text.cursor import target_at
from whydl.lsp.text.views import current_view
from whydl.lsp.worker.protocol import RuleCount
from whydl.problems import Span
from whydl.render.brief.abridging import abridged
from whydl.render.page import count, printable

# How long to wait for counts. A client that can be told to ask again need not wait long.
_SECONDS = 1.0
_SECONDS_WITHOUT_REFRESH = 10.0
_SLOW_SECONDS = 0.1
# VS Code cuts the hints of a line after 43 characters.
_LONGEST_HINT = 43


async def inlay_hints(server: Server, params: types.InlayHintParams) -> list[types.InlayHint]:
    """While the program has errors there are none, since its rules may have moved."""
    uri = params.text_document.uri
    session, view = await server.session_of(uri), await current_view(server, uri)
    if not (session and view and session.settings.rule_counts) or session.obstacle:
        return []
    refreshes = server.supports("workspace.inlay_hint.refresh_support")
    seconds = _SECONDS if refreshes else _SECONDS_WITHOUT_REFRESH
    lines = range(params.range.start.line + 1, params.range.end.line + 2)
    hints = []
    for rule in await session.rule_counts.of(view.file, seconds):
        show = _show_facts(uri, rule.span.line, rule=rule.text)
        for span, words in _labels(rule):
            if span.end_line in lines:
                label = types.InlayHintLabelPart(words, command=show)
                hints.append(
                    types.InlayHint(view.lines.range(span).end, [label], padding_left=True)
                )
    return hints


def _labels(rule: RuleCount) -> Iterator[tuple[Span, str]]:
    """Each with the text that it follows. A dry literal on an earlier line is marked there too."""
    words = "not evaluated" if rule.derives is None else count(rule.derives, "fact")
    words += ": its relation is given" if rule.is_given else ""
    words += f" · {rule.seconds:.1f} s" if rule.seconds >= _SLOW_SECONDS else ""
    if dry := rule.dry:
        words = abridged(printable(f"{words}: dry at {dry.text}"), _LONGEST_HINT)
        is_above = rule.span.line <= dry.span.end_line < rule.span.end_line
        if is_above and dry.span.file == rule.span.file:
            yield dry.span, "✗ runs dry"
    yield rule.span, words


def _show_facts(uri: str, line: int, **more: str) -> types.Command:
    return command("Show the facts of this rule", "whydl.ruleFacts", program=uri, line=line, **more)


async def actions(server: Server, params: types.CodeActionParams) -> list[types.Command]:
    uri, only, at = params.text_document.uri, params.context.only, params.range.start
    session = await server.session_of(uri)
    if session is None or session.snapshot is None or (only and "" not in only):
        return []
    program, page, view = (
        server.files.uri(session.main),
        server.pages.find(uri),
        server.files.view(uri),
    )
    target, fact = target_at(server, session, uri, at), None
    if target and target.is_ground and target.has_answer and not target.query:
        fact = target.text
    elif not (page or view):
        fact = await row_at(server, session, uri, at)
    found = offered("fact", program=program, fact=fact) if fact else []
    if page and page.topic.kind == "diff" and target and page.lines.line(at.line + 1)[0] == " ":
        found.append(command("Why did this change?", "whydl.setView", page=uri, filter=target.text))
    if view:
        place = view.lines.place(at)
        rules = (r for r in view.analysis.program.rules if r.span.file == view.file and r.body)
        heads = (r for r in rules if r.origin != "eqrel" and covers(r.head.span, place))
        if rule := next(heads, None):
            found.append(_show_facts(uri, rule.span.line))
            found += offered("rule", program=program)
    # VS Code has a command for this in its menus.
    if found and not (page or server.is_extension):
        found.append(command("What changed?", "whydl.diff", program=program))
    return found
