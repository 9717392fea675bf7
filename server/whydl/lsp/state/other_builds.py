"""The files that a program would include if it had other macros."""

import os

from whydl.lsp.state.conditionals import skipped_spans
from whydl.lsp.state.include_index import INCLUDE, identity
from whydl.lsp.state.workspace import Workspace
from whydl.problems import Span
from whydl.program import Analysis
from whydl.syntax.source import File


def files_of_other_builds(files: Workspace, analysis: Analysis) -> tuple[list[File], list[Span]]:
    """The files that only skipped includes reach, and the skipped includes that find no file."""
    source = analysis.source
    folders = files.recipe_of(analysis.program.path).include_dirs
    seen = set(map(identity, source.files))
    found: list[File] = []
    lost: list[Span] = []
    # Stretches of text that this build does not read. The list grows while it is gone through.
    unread = [
        (file, file.offset(*span[1:3]), file.offset(*span[3:5]))
        for file in source.files.values()
        for span in skipped_spans(source, file.name)
    ]
    for file, start, end in unread:
        for include in INCLUDE.finditer(file.text, start, end):
            if file.text[file.text.rfind("\n", 0, include.start()) + 1 : include.start()].strip():
                continue
            paths = _candidates(files, file.name, include[1], folders)
            if not paths and "include" in include[0].partition(include[1])[0]:
                lost.append(file.span(*include.span(1)))
            for path in paths:
                if identity(path) not in seen:
                    seen.add(identity(path))
                    found.append(File(path, files.lines(path).text))
                    unread.append((found[-1], 0, len(found[-1].text)))
    return found, lost


def _candidates(
    files: Workspace, includer: str, written: str, folders: tuple[str, ...]
) -> list[str]:
    """The file in this build's folders or else, since another's may differ, any that fits."""
    for folder in os.path.dirname(includer), *folders:
        path = os.path.normpath(os.path.join(folder, written.replace("\\", "/")))
        if os.path.isfile(path):
            return [path]
    tail = os.sep + os.path.normpath(written)
    return [p for p in files.program_files() if p.endswith(tail)]
