"""Tests of rules: the action that writes an expectation, and the list of a workspace's cases."""

import asyncio
import os
import sys
from pathlib import Path

from lsprotocol import types

from whydl.base.values import quote
from whydl.lsp.features.code_lens import command
from whydl.lsp.features.execute_command import Argument, Commands, field, session_for
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession
from whydl.lsp.text.edits import inserting
from whydl.problems.project import TEST_SUFFIX
from whydl.project import find_build
from whydl.testing.cases import find_cases


def actions(server: Server, params: types.CodeActionParams) -> list[types.Command]:
    """For the fact of a page that is under the cursor, or else the one that the page is about."""
    page, only = server.pages.find(params.text_document.uri), params.context.only
    if page is None or (only and "" not in only):
        return []
    mark = page.fact_at(params.range.start)
    if not mark and page.topic.kind not in ("why", "whyNot"):
        return []
    fact = mark.fact if mark else page.content.fact or page.topic.subject
    name, program = os.path.basename(_test_file(page.program)), server.files.uri(page.program)
    return [
        command(
            f"Expect {words}, in {name}", "whydl.expect", program=program, fact=fact, holds=holds
        )
        for words, holds in (("this to hold", True), ("this not to hold", False))
    ]


def _test_file(main: str) -> str:
    return main if main.endswith(TEST_SUFFIX) else os.path.splitext(main)[0] + TEST_SUFFIX


def _opening(session: ProgramSession) -> str:
    """How a new test starts: with the program's rules, and the facts that it has now."""
    (home, name), files = os.path.split(session.main), session.files
    text = f"#include {quote(name)}{'' if files.program.dialect.has_preprocessor else '.'}\n"
    facts = files.attached or os.path.dirname(files.paths[0] if files.paths else session.main)
    if os.path.isdir(facts) and os.path.relpath(facts, home) not in (".", "facts"):
        text += f'.pragma "fact-dir" {quote(Path(os.path.relpath(facts, home)).as_posix())}\n'
    return text + "\n"


async def _expect(server: Server, argument: Argument) -> bool:
    session = await session_for(server, argument)
    file = _test_file(session.main)
    text = server.files.lines(file).text
    lead = "\n" * (not text.endswith("\n")) if text else _opening(session)
    marker = "%expect" if session.analysis.program.dialect.percent_comments else "//expect"
    marker += "" if field(argument, "holds", bool) else " not"
    fact = " ".join(field(argument, "fact", str).split("\n")).removesuffix(".")
    edit = inserting(server, file, len(text), f"{lead}{marker} {fact}.\n")
    if not (edit and os.path.isfile(session.main)):
        server.tell(f"Save the program and create {os.path.basename(file)}, and then try again.")
        return False
    params = types.ApplyWorkspaceEditParams(edit, "Add an expectation")
    if applied := (await server.workspace_apply_edit_async(params)).applied:
        place = types.Position((text + lead).count("\n"), 0)
        await server.show_document(server.files.uri(file), at=place)
    return applied


async def _tests(server: Server, argument: Argument) -> Argument:
    """The cases, and how to run them. Functors load only if the user has allowed all of them."""
    cases, _ = await asyncio.to_thread(find_cases, server.files.roots, None)
    builds = await asyncio.to_thread(lambda: [*map(find_build, {case.program for case in cases})])
    answers = [server.functor_trust.answer(build) for build in builds if build and build.functors]
    trust = ["--trust"] if server.trusted and answers and all(answers) else []
    # -P keeps the modules of the working folder out.
    run = [sys.executable, "-P", "-m", "whydl", "test", "--json", *trust]
    return {"cases": [case._asdict() for case in cases], "command": run}


COMMANDS: Commands = {"whydl.expect": _expect, "whydl.tests": _tests}
