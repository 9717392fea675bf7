"""Where a link to a row leads if its file is compressed or no text: to a page of its rows."""

import os

from whydl.facts import FactSource
from whydl.facts.formats import FORMATS, io_of
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.state.result_documents import virtual_uri
from whydl.lsp.worker.protocol import FIRST_ROW, ROWS_PER_PAGE, Topic

_GZIP = b"\x1f\x8b"


def is_text(source: FactSource) -> bool:
    """A file is read as gzip whatever its name, so its first bytes decide."""
    if FORMATS[io_of(source.path, source.parameters)].writer:
        return False
    try:
        with open(source.path, "rb") as file:
            return file.read(len(_GZIP)) != _GZIP
    except OSError:
        return True


def rows_topic(relation: str, path: str, line: int) -> Topic:
    return Topic("rows", relation, (path, str(line - (line - 1) % ROWS_PER_PAGE)))


class RowPages:
    """The pages for one program's files. It remembers which are text, so it is for one request."""

    def __init__(self, session: ProgramSession) -> None:
        self._session = session
        self._is_text: dict[str, bool] = {}
        # For each file the relations that read it. A database may hold several.
        self._readers: dict[str, dict[str, FactSource]] = {}
        given = {
            name: [FactSource(path, {}, relation.span)]
            for name, path in session.inventory.given.items()
            if (relation := session.analysis.program.relations.get(name))
        }
        for name, sources in (session.files.sources | given).items():
            for source in sources:
                self._readers.setdefault(os.path.abspath(source.path), {})[name] = source

    def place(self, path: str, line: int, fact: str) -> tuple[Topic, int] | None:
        """The page and its line for a fact's row, or None if the file can be shown as it is."""
        readers = self._readers.get(path := os.path.abspath(path))
        if not readers:
            return None
        name = fact.partition("(")[0]
        relation = name if name in readers else next(iter(readers))
        if path not in self._is_text:
            self._is_text[path] = is_text(readers[relation])
        if self._is_text[path]:
            return None
        return rows_topic(relation, path, line), FIRST_ROW + (line - 1) % ROWS_PER_PAGE

    def virtual(self, path: str, line: int, fact: str) -> tuple[str, int] | None:
        """Like `place`, with the page's URI for a client that has virtual documents."""
        place = self.place(path, line, fact)
        return (virtual_uri(self._session.main, place[0]), place[1]) if place else None
