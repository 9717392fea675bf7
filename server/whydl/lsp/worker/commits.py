"""Reading files out of the last commit.

A repository's configuration can name programs for git to run. So only commands that read objects as
they are stored are used, which start no filter, hook, pager or diff driver, and with no protocol
allowed, so that a partial clone cannot fetch.
"""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path, PurePosixPath

from whydl.base.budget import Budget, Stopped

_OPTIONS = "--no-pager", "-c", "core.fsmonitor=false", "-c", f"core.hooksPath={os.devnull}"
_ENVIRONMENT = {"GIT_ALLOW_PROTOCOL": "", "GIT_NO_LAZY_FETCH": "1", "GIT_OPTIONAL_LOCKS": "0"}
_LFS_POINTER = b"version https://git-lfs."


class NoCommit(Exception):
    """The last commit cannot be read. The message says why."""


class Commit:
    """The last commit of the repository that holds a folder. `top` is its working tree."""

    def __init__(self, folder: str, budget: Budget) -> None:
        self._folder = folder
        self.top = os.path.realpath(
            os.fsdecode(self._git(budget, "rev-parse", "--show-toplevel"))[:-1]
        )
        try:
            self.id = self._git(budget, "rev-parse", "--verify", "HEAD^{commit}").decode().strip()
        except NoCommit:
            raise NoCommit("the repository has no commit yet") from None

    def export(self, is_wanted: Callable[[str], bool], target: str, budget: Budget) -> None:
        """Write its plain files into `target`, if their paths in the working tree are wanted."""
        listing = self._git(budget, "ls-tree", "-r", "-z", "--full-tree", self.id)
        wanted: list[tuple[bytes, tuple[str, ...]]] = []
        for entry in listing.split(b"\0")[:-1]:
            about, _, name = entry.partition(b"\t")
            parts = PurePosixPath(os.fsdecode(name)).parts
            stays_inside = all(part != ".." and Path(part).name == part for part in parts)
            if (
                about.startswith(b"100")
                and stays_inside
                and is_wanted(os.path.join(self.top, *parts))
            ):
                wanted.append((about.split()[2], parts))
        names = b"".join(name + b"\n" for name, _ in wanted)
        blobs, at = self._git(budget, "cat-file", "--batch", given=names), 0
        for _, parts in wanted:
            start = blobs.index(b"\n", at) + 1
            size = blobs[at:start].split()[-1]
            if not size.isdigit() or blobs.startswith(_LFS_POINTER, start):
                raise NoCommit(f"the content of {'/'.join(parts)} is not in this clone's objects")
            path = Path(target, *parts)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(memoryview(blobs)[start : start + int(size)])
            at = start + int(size) + 1

    def _git(self, budget: Budget, *arguments: str, given: bytes = b"") -> bytes:
        budget.check("reading the last commit")
        kept = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        try:
            done = subprocess.run(
                [_executable(), *_OPTIONS, "-C", self._folder, *arguments],
                input=given,
                capture_output=True,
                env=kept | _ENVIRONMENT,
                timeout=budget.deadline and budget.deadline - time.monotonic(),
            )
        except subprocess.TimeoutExpired:
            raise Stopped("timeout", budget.activity) from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().partition("\n")[0]
            raise NoCommit(f"git says: {said.removeprefix('fatal: ')}")
        return done.stdout


def _executable() -> str:
    """Never one in the working folder, which may be the project's."""
    name = "git.exe" if os.name == "nt" else "git"
    folders = filter(os.path.isabs, os.get_exec_path())
    if found := next(filter(None, (shutil.which(os.path.join(f, name)) for f in folders)), None):
        return found
    raise NoCommit("git is not on the PATH")
