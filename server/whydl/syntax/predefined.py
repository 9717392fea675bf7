"""The macros that a program starts with: those of mcpp, which Soufflé runs, and those of `-M`."""

import os
import re
import sys
import time
from collections.abc import Iterable
from functools import cache

# The macros whose text depends on where they are used.
PLACE_MACROS = ("__FILE__", "__LINE__", "__INCL__")

_SYSTEMS = {
    "linux": ("__linux__", "__unix__", "__unix"),
    "darwin": ("__APPLE__", "__MACH__"),
    "win32": ("_WIN32",),
}
_PROCESSORS = {
    "x86_64": ("__x86_64__", "__amd64__"),
    **dict.fromkeys(["aarch64", "arm64"], ("__aarch64__",)),
}
_QUOTED = r""""(?:[^"\\]|\\.)*"|'([^']*)'|\\(.)"""


@cache
def predefined_macros() -> dict[str, str]:
    """The time is that of the first call, so that loading a program again changes no fact."""
    processor = os.uname().machine if hasattr(os, "uname") else ""
    flags = (*_SYSTEMS.get(sys.platform, ()), *_PROCESSORS.get(processor, ()))
    now = time.asctime()
    return {
        **dict.fromkeys(["__STDC__", "__STDC_HOSTED__", *flags], "1"),
        "__STDC_VERSION__": "199409L",
        "__MCPP": "2",
        "__DATE__": f'"{now[4:11]}{now[20:]}"',
        "__TIME__": f'"{now[11:19]}"',
        "RAM_DOMAIN_SIZE": "64",
    }


def macros_of_flags(flags: Iterable[str]) -> dict[str, str]:
    """The macros of `-M`, each of which may define several.

    Soufflé passes them through a shell, so its users escape or quote a string's quotes. Plain
    double quotes, which that shell would drop, are kept.
    """
    words = (word[0] for flag in flags for word in re.finditer(rf"(?:{_QUOTED}|\S)+", flag))
    plain = (re.sub(_QUOTED, lambda part: part[part.lastindex or 0], word) for word in words)
    pairs = (word.partition("=") for word in plain)
    return {name: value if equals else "1" for name, equals, value in pairs}
