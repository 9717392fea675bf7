"""Reading the client's messages as LSP requires: tolerantly, and with a reply to every request."""

from enum import Enum, EnumType
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidRequest
from pygls.protocol import LanguageServerProtocol, default_converter


def tolerant_converter() -> Any:
    """A later version of LSP may add values to an enumeration, and they must not be an error."""

    def member(value: object, enumeration: type[Enum]) -> object:
        try:
            return enumeration(value)
        except ValueError:
            return value

    converter = default_converter()  # type: ignore[no-untyped-call]
    for type_ in vars(types).values():
        if isinstance(type_, EnumType):
            converter.register_structure_hook(type_, member)
    return converter


class AlwaysReplying(LanguageServerProtocol):
    """pygls drops a request that it cannot read, or that comes after `shutdown`."""

    def structure_message(self, data: dict[str, Any]) -> Any:
        try:
            return super().structure_message(data)
        except JsonRpcException as error:
            if "id" in data and "method" in data:
                self._send_response(data["id"], error=error.to_response_error())
            raise

    def handle_message(self, message: Any) -> None:
        is_request = hasattr(message, "id") and hasattr(message, "method")
        if self._shutdown and is_request and message.method != types.EXIT:
            refusal = JsonRpcInvalidRequest("The server has been shut down.")
            self._send_response(message.id, error=refusal.to_response_error())
        else:
            super().handle_message(message)
