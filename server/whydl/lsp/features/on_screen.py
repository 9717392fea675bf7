"""The command by which a client says what it shows, beyond the documents that it has opened."""

from pygls.exceptions import JsonRpcInvalidParams

from whydl.lsp.features.execute_command import Argument, Commands, field, options_in
from whydl.lsp.server import Server


async def _on_screen(server: Server, argument: Argument) -> None:
    """`programs` are kept alive. `pages` get back the programs and options that they had."""
    files, uris = server.files, map(str, field(argument, "programs", list))
    # A URI that is held already may have moved, which the client is yet to hear.
    paths = {uri: server.held.get(uri) or files.path(uri) for uri in uris}
    server.held = {uri: path for uri, path in paths.items() if path}
    for each in field(argument, "pages", list) if "pages" in argument else ():
        if not isinstance(each, dict):
            raise JsonRpcInvalidParams("each of pages must be an object")
        if page := server.pages.find(field(each, "page", str)):
            if "program" in each:
                page.program = files.path(field(each, "program", str)) or page.program
            page.options = options_in(each, page.options, page.topic.kind)
    server.changed(0)


COMMANDS: Commands = {"whydl.onScreen": _on_screen}
