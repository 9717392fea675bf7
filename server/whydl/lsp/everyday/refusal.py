"""How a request is turned down, with a reason that the client shows."""

import os

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from whydl.problems import Span


class Refusal(JsonRpcException):
    CODE = types.LSPErrorCodes.RequestFailed.value


def where(span: Span) -> str:
    return f"{os.path.basename(span.file)}:{span.line}"
