"""Quick fixes that put a missing macro, include folder or folder of facts into `whydl.toml`."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from lsprotocol import types

from whydl.lsp.features.browsing.facts_fix import lacks_facts
from whydl.lsp.server import Server
from whydl.lsp.state.analyses import Checked
from whydl.lsp.state.conditionals import macros_tested, macros_tested_first, skipped_spans
from whydl.lsp.state.include_index import INCLUDE
from whydl.lsp.state.workspace import Workspace
from whydl.lsp.text.edits import Edit, inserting, workspace_edit
from whydl.lsp.text.project_edits import Addition, exchange, insertion
from whydl.problems import Problem, Span
from whydl.problems.evaluation import MISSING_FUNCTOR
from whydl.problems.language import (
    MISSING_INCLUDE,
    PREPROCESSOR,
    UNKNOWN_COMPONENT,
    UNKNOWN_RELATION,
    UNKNOWN_TYPE,
    UNSAFE_VARIABLE,
)
from whydl.problems.project import UNCHECKED
from whydl.program import Analysis
from whydl.program.resolve.components import ComponentTree
from whydl.project import FILE_NAME, project_files
from whydl.show.suggestions import Suggestion
from whydl.syntax.source import File

_MOST_CHOICES = 8
_LIKE_A_MACRO = re.compile(r"\b[A-Z][A-Z0-9_]{2,}\b")


def project_fixes(
    server: Server, main: str, problem: Problem
) -> Iterator[tuple[str, types.WorkspaceEdit]]:
    """A title and an edit for each likely cure of one of a program's problems."""
    files = server.files
    if problem.code == UNCHECKED.name and (left_out := server.sessions[main].left_out):
        main = left_out.main
        if left_out.is_skipped:
            includer = files.analyses.get(main).source.files[left_out.include.file]
            additions = _macros_around(includer, includer.offset(*left_out.include[1:3]))
        else:
            additions = list(_folders(files, left_out.include))
    elif lacks_facts(problem):
        # Attached facts rank above the file, or are in it already.
        found = server.sessions[main].files
        additions = [Addition("results", folder) for folder in found.runs_with_facts]
        additions += (Addition("facts", folder) for folder in found.nearby if not found.attached)
    elif problem.code == MISSING_FUNCTOR.name:
        additions = [Addition("results", folder) for folder in server.sessions[main].files.runs]
    else:
        additions = list(_additions(files, files.analyses.checked(main), problem))
    defined = files.recipe_of(main).macros
    additions = [each for each in dict.fromkeys(additions) if each.name not in defined]
    file = project_file(files, main)
    for addition in additions[:_MOST_CHOICES]:
        if winners := [name for name in addition.rivals if name in defined]:
            yield from _exchange(server, file, main, winners, addition)
        elif edit := project_edit(server, file, main, addition):
            what = addition.describe(file)
            exists = os.path.isfile(file)
            yield (
                f"Add {what} to {FILE_NAME}" if exists else f"Create {FILE_NAME} with {what}",
                edit,
            )


def _additions(files: Workspace, checked: Checked, problem: Problem) -> Iterator[Addition]:
    analysis, span = checked.analysis, problem.span
    if span is None or span.file not in analysis.source.files:
        return
    word, file = files.lines(span.file).slice(span), analysis.source.files[span.file]
    if problem.code == UNCHECKED.name:
        for cause in (*analysis.source.problems, *analysis.components.problems):
            if cause.span == problem.related:
                yield from _additions(files, checked, cause)
    elif problem.code == MISSING_INCLUDE.name:
        yield from _folders(files, span)
    elif not analysis.program.dialect.has_preprocessor:
        return
    elif problem.code == PREPROCESSOR.name and re.match(r"#\s*error", word):
        yield from _macros_around(file, file.offset(span.line, span.column))
    elif problem.code == UNKNOWN_COMPONENT.name:
        yield from _component_choices(analysis.components)
    elif problem.code in (UNKNOWN_RELATION.name, UNKNOWN_TYPE.name):
        yield from _macros_that_declare(analysis, word)
    elif problem.code == UNSAFE_VARIABLE.name and _LIKE_A_MACRO.fullmatch(word):
        yield Addition("macros", word, "1")


def _macros_around(file: File, offset: int) -> list[Addition]:
    tested = macros_tested(file.text, offset)
    rivals = tuple(name for name in macros_tested_first(file.text, offset) if name not in tested)
    return [Addition("macros", name, value, rivals) for name, value in tested.items()]


def _exchange(
    server: Server, file: str, main: str, winners: list[str], addition: Addition
) -> Iterator[tuple[str, types.WorkspaceEdit]]:
    """With several macros in the way, no single exchange would have an effect."""
    text = server.files.lines(file).text
    if len(winners) == 1 and (found := exchange(file, text, main, winners[0], addition)):
        edit = Edit(File(file, text).span(*found[:2]), found[2])
        title = f"Exchange the macro {winners[0]} for {addition.item(file)} in {FILE_NAME}"
        yield title, workspace_edit(server, [edit])


def _macros_that_declare(analysis: Analysis, name: str) -> Iterator[Addition]:
    """The macros on which a skipped declaration of this name, or of its instance, depends."""
    instance = re.escape(name.partition(".")[0])
    declaration = re.compile(rf"\.(?:(?:decl|type)\s+{re.escape(name)}|init\s+{instance})\b")
    for file in analysis.source.files.values():
        for span in skipped_spans(analysis.source, file.name):
            start, end = file.offset(*span[1:3]), file.offset(*span[3:5])
            for found in declaration.finditer(file.text, start, end):
                yield from _macros_around(file, found.start())


def _component_choices(components: ComponentTree) -> Iterator[Addition]:
    """For each word in capitals that stands where a component should, the components not in use."""
    known = {word for each in components.all for word in (each.name, *each.parameters)}
    bases = {base.name.text for each in components.all for base in each.bases}
    unused = [each for each in components.all if each.scope is None and not each.parameters]
    for use in re.finditer(r"\.init\s[^=]*=(.*)|\.comp\s[^:{]*:([^{]*)", components.source.text):
        for word in _LIKE_A_MACRO.findall(use[1] or use[2] or ""):
            if word not in known:
                yield from (Addition("macros", word, c.name) for c in unused if c.name not in bases)


def _folders(files: Workspace, include: Span) -> Iterator[Addition]:
    """The workspace's folders from which the include at this place would find a file."""
    written = INCLUDE.search(files.lines(include.file).line(include.line))
    parts = Path(written[1].replace("\\", "/")).parts if written else ()
    for path in map(Path, sorted(files.all_files()) if parts else ()):
        if path.parts[-len(parts) :] == parts and len(path.parts) > len(parts):
            yield Addition("include", str(path.parents[len(parts) - 1]))


def project_file(files: Workspace, main: str) -> str:
    """The `whydl.toml` that has the program, else the nearest, else where a new one belongs."""
    if build := files.projects.build_of(main):
        return build.file
    root = files.root_of(main)
    root = root if Path(main).is_relative_to(root) else os.path.dirname(main)
    nearest = next(project_files(main), None)
    inside = nearest and Path(nearest).is_relative_to(root)
    return nearest if nearest and inside else os.path.join(root, FILE_NAME)


def project_edit(
    server: Server, file: str, main: str, addition: Addition | Suggestion
) -> types.WorkspaceEdit | None:
    text = server.files.lines(file).text
    found = insertion(file, text, main, addition) if os.path.isfile(main) else None
    return found and inserting(server, file, *found)
