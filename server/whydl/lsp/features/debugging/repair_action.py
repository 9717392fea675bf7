"""Repairs and cuts: as code actions, and as the command that applies one."""

from lsprotocol import types

from whydl.lsp.features.code_lens import command
from whydl.lsp.features.execute_command import Argument, Commands, field, page_in, session_for
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES, ProgramSession, Unavailable
from whydl.lsp.text.cursor import target_at
from whydl.lsp.text.edits import Edit, workspace_edit
from whydl.lsp.worker.protocol import Mend, Mending, Options, Topic

# Clients ask for code actions at every move of the cursor. A slower search is left to the page,
# whose result the worker keeps.
_SECONDS = 2.0


async def repairs(server: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    uri, only = params.text_document.uri, params.context.only
    if only and not {"", types.CodeActionKind.QuickFix.value}.intersection(only):
        return []
    session = await server.session_of(uri)
    if session is None or session.obstacle:
        return []
    if page := server.pages.find(uri):
        question = page.topic.subject if page.content.repairs else None
    else:
        target = target_at(server, session, uri, params.range.start)
        question = target.text if target and target.has_answer is False else None
    if question is None:
        return []
    about = {"program": server.files.uri(session.main), "fact": question}
    about |= {"page": page.uri} if page else {}
    try:
        mendings = await _mendings(session, _request(server, about), _SECONDS)
    except FAILURES:
        return []
    return [_action(server, mending, about) for mending in mendings]


def _request(server: Server, argument: Argument) -> Mend:
    """For the edits on a page of cuts, or else for the repairs of a missing fact."""
    page = page_in(server, argument) if "page" in argument else None
    if page and page.topic.kind == "cut":
        return Mend(page.topic, page.options)
    return Mend(Topic("whyNot", field(argument, "fact", str)), Options())


async def _mendings(session: ProgramSession, request: Mend, seconds: float | None) -> list[Mending]:
    """Their places are those of the present texts. Raises one of `FAILURES`."""
    snapshot = session.snapshot
    if seconds is None:
        mendings = await session.ask(request, session.settings.time_limit)
    else:
        mendings = await session.ask_briefly(request, seconds)
    session.sync()
    if session.obstacle or session.snapshot != snapshot:
        raise Unavailable(session.obstacle or "the program has changed meanwhile")
    return mendings


def _action(server: Server, mending: Mending, about: Argument) -> types.CodeAction:
    action = types.CodeAction(mending.title, kind=types.CodeActionKind.QuickFix)
    if server.is_extension:
        # VS Code would save the closed files that an action's own edit changes, unseen.
        action.command = command(mending.title, "whydl.applyRepair", **about, repair=mending.title)
    else:
        action.edit = workspace_edit(server, (Edit(*each) for each in mending.edits))
    return action


async def _apply(server: Server, argument: Argument) -> bool:
    """Bring the files forward, and make one edit of them all, which one undo takes back."""
    session, title = await session_for(server, argument), field(argument, "repair", str)
    try:
        mendings = await _mendings(session, _request(server, argument), None)
    except FAILURES as error:
        server.tell(f"The repair was not applied: {session.describe(error)}.")
        return False
    mending = next((each for each in mendings if each.title == title), None)
    if mending is None:
        server.tell(
            f"{title} by hand. whydl can edit only a fact that is written out in a UTF-8 text file "
            "of up to 20 MB, which one relation reads."
        )
        return False
    edit = workspace_edit(server, (Edit(*each) for each in mending.edits))
    for span in {span.file: span for span, _ in reversed(mending.edits)}.values():
        place = server.files.location(span)
        await server.show_document(place.uri, at=place.range.start)
    params = types.ApplyWorkspaceEditParams(edit, mending.title)
    if not (applied := (await server.workspace_apply_edit_async(params)).applied):
        server.tell("The editor did not apply the repair. A file may be read-only or changed.")
    return applied


COMMANDS: Commands = {"whydl.applyRepair": _apply}
