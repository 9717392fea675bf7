"""What the client said that it can do."""

from typing import Any

from pygls.lsp.server import LanguageServer


def capability(server: LanguageServer, path: str) -> Any:
    """The value at a path such as "window.show_document.support", or None."""
    value: Any = server.client_capabilities
    for name in path.split("."):
        value = getattr(value, name, None)
    return value
