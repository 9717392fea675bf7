"""Quick fixes: those that problems carry, and the other likely cure for an unknown name."""

import os
from collections.abc import Iterator

from lsprotocol import types

from whydl.lsp.client.capabilities import capability
from whydl.lsp.client.positions import uri_of
from whydl.lsp.client.wording import for_editor
from whydl.lsp.diagnostics import problems_of, shown_range
from whydl.lsp.features.browsing.facts_fix import attaching, lacks_facts
from whydl.lsp.features.project_fix import project_fixes
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.workspace import View
from whydl.lsp.text.edits import Edit, workspace_edit
from whydl.lsp.text.views import current_view
from whydl.problems import Fix, Problem, Span
from whydl.problems.language import UNKNOWN_COMPONENT, UNKNOWN_RELATION
from whydl.program.resolve.components import ComponentTree, Scope
from whydl.program.resolve.declaration_fix import declaration_fix
from whydl.program.resolve.declarations import Declarations
from whydl.program.resolve.unknown_names import near_name
from whydl.project import FILE_NAME
from whydl.syntax import tree
from whydl.syntax.statements import parse_facts_run

_MOST_PROBLEMS = 8


async def quick_fixes(server: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    uri, only = params.text_document.uri, params.context.only
    if only and not {"", types.CodeActionKind.QuickFix.value}.intersection(only):
        return []
    view = await current_view(server, uri)
    path = server.files.path(uri) or ""
    if view:
        session = server.session(view.analysis.program.path)
        file, problems = view.file, problems_of(session, [view.file])
    elif os.path.basename(path) == FILE_NAME:
        file, problems = path, list(server.files.projects.get(path).problems)
    else:
        return []
    lines = server.files.lines(file)
    here = [
        (problem, shown_range(problem.span, lines))
        for problem in problems
        if problem.span and problem.span.file == file
    ]
    here = [
        (p, at) for p, at in here if at.start <= params.range.end and params.range.start <= at.end
    ]
    actions: list[types.CodeAction] = []
    for problem, range_ in here[:_MOST_PROBLEMS]:
        shown = params.context.diagnostics
        diagnostics = [d for d in shown if d.code == problem.code and d.range == range_]
        is_away = view and lacks_facts(problem) and not any(each.command for each in actions)
        attaches = attaching(server, session) if is_away else []
        is_attach_best = len(attaches) > 1 and not session.files.runs_with_facts
        actions += (
            types.CodeAction(
                each.title,
                kind=types.CodeActionKind.QuickFix,
                diagnostics=diagnostics or None,
                is_preferred=number == 0 and is_attach_best,
                command=each,
            )
            for number, each in enumerate(attaches)
        )
        for number, (title, edit) in enumerate(_cures(server, view, problem), is_attach_best):
            if not any(action.edit == edit for action in actions):
                actions.append(
                    types.CodeAction(
                        title,
                        kind=types.CodeActionKind.QuickFix,
                        diagnostics=diagnostics or None,
                        is_preferred=number == 0,
                        edit=edit,
                    )
                )
    return sorted(actions, key=lambda action: not action.is_preferred)


def _cures(
    server: Server, view: View | None, problem: Problem
) -> Iterator[tuple[str, types.WorkspaceEdit]]:
    """Titles and edits, the likeliest first. A problem in `whydl.toml` has no view."""
    if view is None or problem.span is None:
        if (fix := problem.fix) and fix.span:
            yield fix.title, workspace_edit(server, [Edit(fix.span, fix.text)])
        return
    session = server.sessions[view.analysis.program.path]
    yield from project_fixes(server, session.main, problem)
    for fix in _fixes(view, session, problem, problem.span):
        if edit := _edit(server, session, fix):
            yield for_editor(fix.title, session.root), edit
    # With no file found at all, the facts are more likely elsewhere than empty.
    missing = session.files.missing if session.files.paths else []
    if lacks_facts(problem) and len(missing) > 1 and (edit := _creation(server, session, missing)):
        yield f"Create the {len(missing):,} missing fact files, empty", edit


def _fixes(view: View, session: ProgramSession, problem: Problem, span: Span) -> Iterator[Fix]:
    if problem.fix:
        yield problem.fix
    word, program = view.lines.slice(span), view.analysis.program
    if problem.code == UNKNOWN_COMPONENT.name:
        if near := near_name(word, view.analysis.names_at("component", *span[:3])):
            yield Fix(f"Change to {near}", span, near)
    elif problem.code == UNKNOWN_RELATION.name and program.dialect.declares_relations:
        is_declaring = problem.fix and problem.fix.span != span
        if not is_declaring and (fix := _declaration(view, word, span.line)):
            yield fix
    elif problem.code == UNKNOWN_RELATION.name and word in program.relations:
        home = os.path.join(os.path.dirname(program.path), program.fact_dir or "")
        folder = session.files.attached or home
        if not (problem.fix and problem.fix.create):
            path = os.path.normpath(os.path.join(folder, f"{word}.facts"))
            yield Fix.creating(path)


def _edit(server: Server, session: ProgramSession, fix: Fix) -> types.WorkspaceEdit | None:
    if fix.span:
        return workspace_edit(server, [Edit(fix.span, fix.text)])
    return _creation(server, session, [fix.create]) if fix.create else None


def _creation(
    server: Server, session: ProgramSession, paths: list[str]
) -> types.WorkspaceEdit | None:
    operations = capability(server, "workspace.workspace_edit.resource_operations") or ()
    if types.ResourceOperationKind.Create not in operations:
        return None
    uris = (uri_of(os.path.join(session.root, path)) for path in paths)
    options = types.CreateFileOptions(ignore_if_exists=True)
    return types.WorkspaceEdit(
        document_changes=[types.CreateFile(u, options=options) for u in uris]
    )


def _declaration(view: View, name: str, line: int) -> Fix | None:
    """A `.decl` for the atom of this name that is nearest to the line."""
    source = view.analysis.source
    components = ComponentTree(view.analysis.statements, source)

    def distance(placed: tuple[tree.Statement, Scope]) -> tuple[bool, int]:
        node, _, base = placed[0]
        span = source.span(base + node.start, base + node.end)
        return span.file != view.file, max(span.line - line, line - span.end_line, 0)

    for run, scope in sorted(components.placed, key=distance):
        if source.text.find(name, run.base, run.base + run.node.end) < 0:
            continue
        is_run = isinstance(run.node, tree.Plain) and run.node.kind == "facts"
        for statement in parse_facts_run(source, run) if is_run else [run]:
            for part in tree.walk(statement.node):
                if isinstance(part, tree.AtomSyntax) and part.name.text == name:
                    declared = Declarations(source, components, lambda _: ())
                    return declaration_fix(part, statement, scope, declared)
    return None
