"""What only a program in use can tell about its keys in `whydl.toml`."""

from collections.abc import Iterator

from whydl.lsp.state.include_index import identity
from whydl.lsp.state.program_session import ProgramSession
from whydl.problems import FilePath, Message, Problem, errors
from whydl.problems.project import PROJECT_SETTING
from whydl.project import key_places, read_project
from whydl.syntax.source import File


def key_of(session: ProgramSession, problem: Problem) -> str | None:
    """The key whose path a problem is about, if that problem has no place of its own."""
    if session.build is None or problem.span is not None:
        return None
    build = session.build
    named = [("results", build.results or ""), ("facts", build.facts or "")]
    named += (("given", path) for path in build.given)
    key, path = max(named, key=lambda each: len(each[1]) * (each[1] in problem.message))
    return key if path and path in problem.message else None


def key_problems(session: ProgramSession, text: str) -> Iterator[Problem]:
    """Each is placed on its key in `text`, which is that of the project file."""
    build, attached = session.build, session.files.attached
    if build is None:
        return
    yield from (each for each in session.problems if each.span and each.span.file == build.file)
    found = [(key, each) for each in session.problems if (key := key_of(session, each))]
    if build.facts and attached and identity(attached) != identity(build.facts):
        message = Message(
            "this key has no effect, since the setting whydl.facts attaches ",
            FilePath(attached),
            "; detach that with Attach facts, or remove it from the settings",
        )
        found.append(("facts", PROJECT_SETTING.at(None, message)._replace(severity="note")))
    project = read_project(build.file, text) if found else None
    if project is None or errors(project.problems):
        return
    index = [each.main for each in project.builds].index(build.main)
    for key, problem in found:
        if place := key_places(text).get(("program", index, key)):
            yield problem._replace(span=File(build.file, text).span(place.start, place.end))
