"""The commands that open the debugging pages. docs/editors.md lists their fields."""

import os

from pygls.exceptions import JsonRpcInvalidParams

from whydl.lsp.client.positions import path_of
from whydl.lsp.features.browsing.commands import choose
from whydl.lsp.features.execute_command import Argument, Commands, field, open_page, session_for
from whydl.lsp.server import Server
from whydl.lsp.worker.protocol import COMMIT, SAVED

_AGAINST = {"saved": SAVED, "commit": COMMIT}


async def _rule_facts(server: Server, argument: Argument) -> str | None:
    view = server.files.view(field(argument, "program", str))
    place = view.file if view else "", str(field(argument, "line", int))
    name = f"{os.path.basename(place[0])}:{place[1]}"
    text = field(argument, "rule", str) if argument.get("rule") else name
    return await open_page(server, argument, "rule", text, place)


async def _diff(server: Server, argument: Argument) -> str | None:
    against: str | None
    if argument.get("folder") is not None:
        folder, root = field(argument, "folder", str), (await session_for(server, argument)).root
        against = os.path.normpath(path_of(folder) or os.path.join(root, folder))
    elif argument.get("against") is None:
        choices = {each.capitalize(): each for each in _AGAINST.values()}
        against = await choose(server, "Compare the answers with", choices)
    elif not (against := _AGAINST.get(field(argument, "against", str))):
        raise JsonRpcInvalidParams("against must be saved or commit; for a folder, give folder")
    return await open_page(server, argument, "diff", against) if against else None


COMMANDS: Commands = {"whydl.ruleFacts": _rule_facts, "whydl.diff": _diff}
