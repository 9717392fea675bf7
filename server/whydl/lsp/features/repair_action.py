"""The repairs of a missing answer as code actions, on its query and on its why-not page."""

from lsprotocol import types

from whydl.lsp.server import Server
from whydl.lsp.state.program_session import FAILURES
from whydl.lsp.text.cursor import target_at
from whydl.lsp.text.edits import Edit, workspace_edit
from whydl.lsp.worker.protocol import Mend, Mending

# Clients ask for code actions at every move of the cursor. A slower search is left to the page,
# whose result the worker keeps.
_SECONDS = 2.0
_ANNOTATION = "repair"


async def repairs(server: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    uri, only = params.text_document.uri, params.context.only
    if only and not {"", types.CodeActionKind.QuickFix.value}.intersection(only):
        return []
    session = await server.session_of(uri)
    if session is None or session.obstacle:
        return []
    if page := server.pages.find(uri):
        is_missing = page.topic.kind == "whyNot" and page.content.text and not page.content.holds
        question = page.topic.subject if is_missing else None
    else:
        target = target_at(server, session, uri, params.range.start)
        question = target.text if target and target.has_answer is False else None
    if question is None:
        return []
    snapshot = session.snapshot
    try:
        mendings = await session.ask_briefly(Mend(question), _SECONDS)
    except FAILURES:
        return []
    # The places of an edit are those of the texts that the worker had.
    session.sync()
    if session.obstacle or session.snapshot != snapshot:
        return []
    return [_action(server, mending, question) for mending in mendings]


def _action(server: Server, mending: Mending, question: str) -> types.CodeAction:
    edit = workspace_edit(server, (Edit(*each) for each in mending.edits))
    if edit.document_changes and server.supports(
        "workspace.workspace_edit.change_annotation_support"
    ):
        for change in edit.document_changes:
            assert isinstance(change, types.TextDocumentEdit)
            change.edits = [
                types.AnnotatedTextEdit(
                    annotation_id=_ANNOTATION, range=each.range, new_text=each.new_text
                )
                for each in change.edits
                if isinstance(each, types.TextEdit)
            ]
        effect = f"so that {' '.join(question.split())} holds"
        annotation = types.ChangeAnnotation(
            mending.title, needs_confirmation=True, description=effect
        )
        edit.change_annotations = {_ANNOTATION: annotation}
    return types.CodeAction(mending.title, kind=types.CodeActionKind.QuickFix, edit=edit)
