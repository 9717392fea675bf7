"""Calls into a shared library, as Soufflé's interpreter makes them for a stateless functor.

A number, an unsigned and a float are each one word, and a symbol is a `const char*`. This runs in
the child process only.
"""

import ctypes
import os
import sys
from collections.abc import Callable
from typing import Any

from whydl.functors.wire import Signature

_C_TYPES: dict[int, dict[str, Any]] = {
    32: {"number": ctypes.c_int32, "unsigned": ctypes.c_uint32, "float": ctypes.c_float},
    64: {"number": ctypes.c_int64, "unsigned": ctypes.c_uint64, "float": ctypes.c_double},
}


class Unfit(Exception):
    """A file or a value that cannot pass between whydl and C. Its text says why."""


class Library:
    """A loaded shared library."""

    def __init__(self, path: str) -> None:
        try:
            self._address = _open(path)
        except OSError as error:
            cause = str(error).removeprefix(f"{path}: ")
            if not os.path.isabs(path):
                cause = f"it is in no -L folder, and the system says: {cause}"
            raise Unfit(cause) from None

    def defines(self, name: str) -> bool:
        return bool(self._address(name))

    def function(self, signature: Signature) -> Callable[..., object]:
        types = _C_TYPES[signature.word_size] | {"symbol": ctypes.c_char_p}
        parameters = [types[kind] for kind in signature.parameters]
        prototype = ctypes.CFUNCTYPE(types[signature.result], *parameters)
        native = prototype(self._address(signature.name) or 0)

        def call(*values: object) -> object:
            result = native(*map(_argument, values, parameters))
            return _symbol(result) if signature.result == "symbol" else result

        return call


def _open(path: str) -> Callable[[str], int | None]:
    """What gives the address of a name in the library."""
    if sys.platform == "win32":
        library = ctypes.CDLL(path)
        return lambda name: ctypes.cast(getattr(library, name, None), ctypes.c_void_p).value
    # ctypes.CDLL binds every symbol at once. Soufflé binds them lazily, so a library may refer to
    # what only Soufflé's own process has, in functions that whydl never calls.
    libc = ctypes.CDLL(None)
    libc.dlopen.restype = libc.dlsym.restype = ctypes.c_void_p
    libc.dlsym.argtypes = [ctypes.c_void_p, ctypes.c_char_p]
    libc.dlerror.restype = ctypes.c_char_p
    dlerror = libc.dlerror
    if not (handle := libc.dlopen(os.fsencode(path), os.RTLD_LAZY)):
        raise OSError(dlerror().decode(errors="replace"))
    return lambda name: libc.dlsym(handle, name.encode())


def _argument(value: Any, c_type: Any) -> object:
    if isinstance(value, str):
        if "\0" in value:
            raise Unfit("a C function cannot take a symbol with a NUL character in it")
        return value.encode(errors="surrogateescape")
    if isinstance(value, int) and c_type(value).value != value:
        raise Unfit(f"{value} does not fit in the library's {8 * ctypes.sizeof(c_type)}-bit word")
    return value


def _symbol(result: bytes | None) -> str:
    if result is None:
        raise Unfit("it returned a null pointer for a symbol")
    try:
        return result.decode()
    except UnicodeDecodeError:
        raise Unfit("it returned a symbol that is not UTF-8") from None
