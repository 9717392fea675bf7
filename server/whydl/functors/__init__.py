"""The code behind a program's `.functor` declarations.

Code from a file runs in a child process, so that nothing it does can harm whydl:

    functor.py  what the engine calls, and callables in this process
    files.py    finding the files, and the functors that they define
    process.py  starting, asking and ending a child
    child.py    the child itself, which runs Python or, through library.py, C
    wire.py     the messages between the two
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from whydl.base.budget import Budget
from whydl.functors.functor import CallableFunctor, Functor, FunctorFailure
from whydl.problems import WhydlError
from whydl.problems.functors import BAD_FUNCTOR_SOURCE

if TYPE_CHECKING:
    from whydl.program.ir.core import UserFunctor

__all__ = ["Functor", "FunctorFailure", "Sources", "load_functors"]

Sources: TypeAlias = Sequence[str | os.PathLike[str]] | Mapping[str, Callable[..., object]]


def load_functors(
    declared: "Mapping[str, UserFunctor]",
    sources: Sources = (),
    *,
    library_dirs: Sequence[str] = (),
    libraries: Sequence[str] = (),
    word_size: int | None = None,
    budget: Budget | None = None,
) -> dict[str, Functor]:
    """The code for each declared functor, from the first source or library that defines it.

    `sources` are Python files and shared libraries, or callables by name. `library_dirs` and
    `libraries` are Soufflé's `-L` and `-l`. `word_size` is how libraries were built: 32, or by
    default 64, with a warning. A file is run to see what it defines, but only while some
    functor still has no code. Raises `WhydlError` if a file cannot be loaded, and `Stopped`.
    """
    if word_size not in (None, 32, 64):
        raise ValueError(f"word_size must be 32 or 64, not {word_size!r}")
    found: dict[str, Functor] = {}
    if isinstance(sources, Mapping):
        for name in (name for name in declared if name in sources):
            if not callable(sources[name]):
                message = f"what was given for @{name} is not a function"
                raise WhydlError(BAD_FUNCTOR_SOURCE.at(declared[name].span, message))
            found[name] = CallableFunctor(sources[name])
        sources = ()
    elif isinstance(sources, str | os.PathLike):
        sources = [sources]
    if sources or library_dirs or libraries:
        from whydl.functors.files import code_files, functors_in

        for file in code_files(sources, library_dirs, libraries):
            wanted = [functor for name, functor in declared.items() if name not in found]
            found |= functors_in(file, wanted, word_size, budget or Budget())
    return found
