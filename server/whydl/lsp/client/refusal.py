"""How a request is turned down, with a reason that the client shows."""

import logging
import os

from lsprotocol import types
from pygls.exceptions import JsonRpcException

from whydl.problems import Span


class Refusal(JsonRpcException):
    CODE = types.LSPErrorCodes.RequestFailed.value


class Outdated(JsonRpcException):
    CODE = types.LSPErrorCodes.ContentModified.value
    MESSAGE = "The document has changed."


def is_fault(record: logging.LogRecord) -> bool:
    """A filter for pygls's log, which would give a traceback for each request turned down."""
    return not (record.exc_info and isinstance(record.exc_info[1], Refusal | Outdated))


def where(span: Span) -> str:
    return f"{os.path.basename(span.file)}:{span.line}"
