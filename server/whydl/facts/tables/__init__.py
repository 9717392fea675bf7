"""Tables with typed columns: Arrow, the frames that convert to it, and Parquet files.

Their libraries are optional extras, which are imported only through `library`.
"""

from importlib import import_module
from typing import Any

from whydl.problems import Span, WhydlError
from whydl.problems.facts import MISSING_EXTRA


def library(module: str, purpose: str, span: Span | None = None) -> Any:
    """An optional module. Raises `WhydlError`, with what to install, if it is missing."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        extra = package.removeprefix("py")
        cause = "" if error.name == package else f" ({error})"
        message = f"{purpose} needs {package}{cause}; install it with pip install 'whydl[{extra}]'"
        raise WhydlError(MISSING_EXTRA.at(span, message)) from None
