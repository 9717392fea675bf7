"""Code actions in place of prompts with buttons, for an editor that cannot show those."""

import os
from collections.abc import Iterator
from typing import cast

from lsprotocol import types

from whydl.lsp.features.browsing.commands import jump_rows, recent
from whydl.lsp.features.code_lens import command
from whydl.lsp.features.execute_command import Argument
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.result_documents import title_of
from whydl.render.page import printable

Action = types.CodeAction | types.Command


def without_prompts(
    server: Server, session: ProgramSession, actions: list[Action]
) -> Iterator[Action]:
    """An action for each button, in place of an action that would show a prompt."""
    for action in actions:
        if isinstance(action, types.Command):
            yield from _choices(server, session, action)
        else:
            yield action


def _choices(
    server: Server, session: ProgramSession, action: types.Command
) -> Iterator[types.Command]:
    name, (given,) = action.command, cast(list[Argument], action.arguments)
    if name == "whydl.diff":
        yield command("What changed since the files were saved?", name, **given, against="saved")
        yield command("What changed since the last commit?", name, **given, against="commit")
    elif name == "whydl.jump" and (page := server.pages.find(given["page"])):
        for row in jump_rows(page):
            yield command(f"Jump to row {row:,}", name, **given, row=row)
    elif name == "whydl.askAgain":
        for page in recent(server, session):
            yield command(f"Ask again: {title_of(page.topic)}", "whydl.setView", page=page.uri)
    elif name == "whydl.allowFunctors" and (build := session.build):
        home = os.path.dirname(build.file)
        files = printable(", ".join(os.path.relpath(path, home) for path in build.functors))
        for title, load in (
            (f"Load the functors in {files}, which then run with your rights", True),
            (f"Don't load the functors in {files}", False),
        ):
            yield command(title, name, **given, answer=server.functor_trust.ticket(build, load))
    else:
        yield action
