"""Reading files out of the last commit.

A repository's configuration can name programs for git to run. So only commands that read objects as
they are stored are used, which start no filter, hook, pager or diff driver, and with no protocol
allowed, so that a partial clone cannot fetch.
"""

import os
import shutil
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from whydl.base.budget import Budget, Stopped

_OPTIONS = "--no-pager", "-c", "core.fsmonitor=false", "-c", f"core.hooksPath={os.devnull}"
_ENVIRONMENT = {"GIT_ALLOW_PROTOCOL": "", "GIT_NO_LAZY_FETCH": "1", "GIT_OPTIONAL_LOCKS": "0"}
# An editor that git has started inherits these, which would point at that command's repository.
_OF_ONE_REPOSITORY = "GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_INDEX_FILE"
_LFS_POINTER = b"version https://git-lfs."
_FILE, _LINK, _SUBMODULE = "100", "120", "160"
# As many as Linux follows in one path.
_MOST_LINKS = 40


class NoCommit(Exception):
    """The last commit cannot be read. The message says why."""


class _Entry(NamedTuple):
    """An entry of a tree. `repository` is the working tree of the repository that stores it."""

    kind: str
    id: str
    repository: str
    name: str


class Commit:
    """The last commit of the repository that holds a folder, as if it were checked out.

    Paths are absolute, and are followed through the commit's own links and submodules.
    """

    def __init__(self, folder: str, budget: Budget) -> None:
        self._budget = budget
        top = self._git(folder, "rev-parse", "--show-toplevel")
        self._top = os.path.realpath(os.fsdecode(top)[:-1])
        try:
            self.id = self._git(folder, "rev-parse", "--verify", "HEAD^{commit}").decode().strip()
        except NoCommit:
            raise NoCommit("the repository has no commit yet") from None
        # The whole repository is listed on demand, like a submodule.
        self._entries = {os.path.normcase(self._top): _Entry(_SUBMODULE, self.id, "", "")}
        self._links: dict[_Entry, str] = {}

    def has_file(self, path: str) -> bool:
        return self._file_at(path) is not None

    def name_before_move(self, path: str) -> str:
        """The path that a file has in the commit, if `git status` would list it as renamed."""
        if self.has_file(path):
            return path
        return self._renames.get(os.path.normcase(os.path.realpath(path)), path)

    def read(self, paths: Iterable[str]) -> Iterator[tuple[str, bytes]]:
        """The content of each of these files that the commit has."""
        wanted = defaultdict(list)
        for path in paths:
            if entry := self._file_at(path):
                wanted[entry.repository].append((path, entry))
        for files in wanted.values():
            names, entries = zip(*files, strict=True)
            yield from zip(names, self._contents(*entries), strict=True)

    def _file_at(self, path: str) -> _Entry | None:
        """Where the commit has no entry, a link of the present files is followed."""
        done, ahead, links = "", list(Path(path).parts), 0
        entry = None
        while ahead and links <= _MOST_LINKS:
            here = os.path.normpath(os.path.join(done, ahead.pop(0)))
            entry = self._entries.get(os.path.normcase(here))
            if entry.kind == _LINK if entry else os.path.islink(here):
                ahead[:0] = Path(self._target(entry) if entry else os.readlink(here)).parts
                links += 1
                continue
            if entry and entry.kind == _SUBMODULE:
                self._list(here, entry)
            done = here
        return entry if entry and entry.kind == _FILE and not ahead else None

    def _list(self, repository: str, submodule: _Entry) -> None:
        if submodule.name and not os.path.lexists(os.path.join(repository, ".git")):
            raise NoCommit(f"the submodule {submodule.name} is not checked out")
        listing = self._git(repository, "ls-tree", "-r", "-t", "-z", "--full-tree", submodule.id)
        self._entries[os.path.normcase(repository)] = submodule._replace(kind="")
        for line in os.fsdecode(listing).split("\0")[:-1]:
            about, _, name = line.partition("\t")
            entry = _Entry(about[:3], about.split()[2], repository, name)
            self._entries[os.path.normcase(os.path.join(repository, name))] = entry

    def _target(self, link: _Entry) -> str:
        if link not in self._links:
            self._links[link] = os.fsdecode(next(self._contents(link)))
        return self._links[link]

    def _contents(self, *entries: _Entry) -> Iterator[bytes]:
        """The entries must be of one repository."""
        ids = "".join(f"{entry.id}\n" for entry in entries).encode()
        blobs, at = self._git(entries[0].repository, "cat-file", "--batch", given=ids), 0
        for entry in entries:
            start = blobs.index(b"\n", at) + 1
            size = blobs[at:start].split()[-1]
            if not size.isdigit() or blobs.startswith(_LFS_POINTER, start):
                raise NoCommit(f"the content of {entry.name} is not in this clone's objects")
            yield blobs[start : start + int(size)]
            at = start + int(size) + 1

    @cached_property
    def _renames(self) -> dict[str, str]:
        """The old path by the new. A partial clone may lack the files that git would compare."""
        options = "--cached", "--find-renames", "--diff-filter=R", "--name-status", "-z"
        try:
            words = os.fsdecode(self._git(self._top, "diff-index", *options, self.id)).split("\0")
        except NoCommit:
            return {}
        paths = [os.path.normpath(os.path.join(self._top, word)) for word in words]
        return dict(zip(map(os.path.normcase, paths[2::3]), paths[1::3], strict=True))

    def _git(self, folder: str, *arguments: str, given: bytes = b"") -> bytes:
        budget = self._budget
        budget.check("reading the last commit")
        kept = {name: value for name, value in os.environ.items() if name not in _OF_ONE_REPOSITORY}
        try:
            done = subprocess.run(
                [_executable(), *_OPTIONS, "-C", folder, *arguments],
                input=given,
                capture_output=True,
                env=kept | _ENVIRONMENT,
                timeout=budget.deadline and budget.deadline - time.monotonic(),
            )
        except subprocess.TimeoutExpired:
            raise Stopped("timeout", budget.activity) from None
        if done.returncode:
            said = " ".join(done.stderr.decode(errors="replace").split())
            raise NoCommit(f"git says: {said.removeprefix('fatal: ')}")
        return done.stdout


def _executable() -> str:
    """Never one in the working folder, which may be the project's."""
    name = "git.exe" if os.name == "nt" else "git"
    folders = filter(os.path.isabs, os.get_exec_path())
    if found := next(filter(None, (shutil.which(os.path.join(f, name)) for f in folders)), None):
        return found
    raise NoCommit("git is not on the PATH")
