"""Functors from Python files and shared libraries."""

import os
import stat
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from weakref import WeakValueDictionary

from whydl.base.budget import Budget
from whydl.functors import wire
from whydl.functors.functor import Functor, FunctorFailure, Row
from whydl.functors.process import Crashed, Runner
from whydl.problems import Span, WhydlError
from whydl.problems.functors import BAD_FUNCTOR_SOURCE
from whydl.program.ir.core import UserFunctor

_LIBRARY_SUFFIX = {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")


class CodeFile(NamedTuple):
    """One version of a file. A library for the system to find has a bare name and no `stamp`."""

    path: str
    stamp: tuple[int, ...] = ()


@dataclass(frozen=True)
class FileFunctor(Functor):
    """A function of a file, which `runner` calls in a child process."""

    file: CodeFile
    signature: wire.Signature
    runner: Runner = field(compare=False)
    unsized_library: str | None = None

    def __call__(self, rows: list[Row], budget: Budget) -> list[object]:
        request = (wire.CALL, tuple(self.signature), wire.flatten(v for row in rows for v in row))
        try:
            reply = self.runner.ask((*request, len(rows), False), budget)
        except Crashed as first:
            crash = first
            # Announcing each row is slow, so it is done only in a second run, to find the row.
            try:
                self.runner.ask((*request, len(rows), True), budget)
            except Crashed as again:
                crash = again
            cause = f"{os.path.basename(self.file.path)} {crash.how}"
            raise FunctorFailure(crash.row, cause) from None
        if reply[0] == wire.FAILED:
            raise FunctorFailure(*reply[1:])
        if reply[0] == wire.NOT_LOADED:
            raise FunctorFailure(None, f"{self.file.path} no longer loads: {reply[2]}")
        return list(wire.unflatten(reply[1]))


# Loading an unchanged file again, as the editor does after each edit, reuses its process.
_runners: WeakValueDictionary[CodeFile, Runner] = WeakValueDictionary()


def functors_in(
    file: CodeFile, wanted: Iterable[UserFunctor], word_size: int | None, budget: Budget
) -> dict[str, Functor]:
    """Those of the wanted functors that the file defines."""
    signatures = {
        each.name: wire.Signature(
            each.name,
            tuple(type_.kind for type_ in each.parameters),
            each.result.kind,
            word_size or 64,
        )
        for each in wanted
        if wire.is_python(file.path) or _has_c_types(each)
    }
    if not signatures:
        return {}
    runner = _runners.setdefault(file, Runner(file.path))
    budget.activity = f"loading {file.path}"
    try:
        reply = runner.ask((wire.DEFINED, list(signatures)), budget)
    except Crashed as crash:
        reply = (wire.NOT_LOADED, None, f"it {crash.how}")
    if reply[0] == wire.NOT_LOADED:
        _, line, cause = reply
        span = Span.at(file.path, line) if line else None
        what = "this file" if span else file.path
        raise WhydlError(BAD_FUNCTOR_SOURCE.at(span, f"cannot load {what}: {cause}"))
    found: dict[str, Functor] = {}
    for signature in map(signatures.__getitem__, reply[1]):
        passes_numbers = {*signature.parameters, signature.result} != {"symbol"}
        is_unsized = passes_numbers and word_size is None and not wire.is_python(file.path)
        library = file.path if is_unsized else None
        found[signature.name] = FileFunctor(file, signature, runner, library)
    return found


def _has_c_types(functor: UserFunctor) -> bool:
    """A stateful functor takes Soufflé's C++ tables, and only those can resolve a record."""
    kinds = [type_.kind for type_ in (*functor.parameters, functor.result)]
    return not functor.stateful and "record" not in kinds


def code_files(
    paths: Sequence[str | os.PathLike[str]], folders: Sequence[str], libraries: Sequence[str]
) -> list[CodeFile]:
    """The files at these paths, and then the libraries that Soufflé's `-L` and `-l` would load.

    Soufflé's defaults, `-L . -l functors`, hold only once one of the two is given, since code is
    never loaded unasked.
    """
    files = [_existing(os.fspath(path)) for path in paths]
    if folders or libraries:
        names = filter(None, libraries or ["functors"])
        files += [_library(name, folders or ["."]) for name in names]
    return files


def _library(name: str, folders: Sequence[str]) -> CodeFile:
    file = f"lib{name}{_LIBRARY_SUFFIX}"
    places = [file] if os.sep in name else [os.path.join(folder, file) for folder in folders]
    for path in filter(os.path.isfile, places):
        return _existing(path)
    if os.sep in name or name.endswith((_LIBRARY_SUFFIX, ".py")):
        message = f"-l {name} stands for {file}; to name a file, use --functors {name}"
        raise WhydlError(BAD_FUNCTOR_SOURCE.at(None, message))
    return CodeFile(file)


def _existing(path: str) -> CodeFile:
    try:
        status = os.stat(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
    else:
        if stat.S_ISREG(status.st_mode):
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            return CodeFile(os.path.abspath(path), stamp)
        cause = "it is not a file"
    raise WhydlError(BAD_FUNCTOR_SOURCE.at(None, f"cannot load {path}: {cause}"))
