"""The quick fixes for missing fact files that attach a folder, by a command of the extension."""

import os

from lsprotocol import types

from whydl.lsp.client.wording import short_path
from whydl.lsp.features.code_lens import command
from whydl.lsp.server import Server
from whydl.lsp.state.program_session import ProgramSession
from whydl.problems import Problem
from whydl.problems.facts import MISSING_FACTS


def lacks_facts(problem: Problem) -> bool:
    """A textbook relation needs no `.input`, so its problem only offers to create a file."""
    return problem.code == MISSING_FACTS.name or bool(problem.fix and problem.fix.create)


def attaching(server: Server, session: ProgramSession) -> list[types.Command]:
    """One for each folder nearby that has the files, and one that asks. Others get `whydl.toml`."""
    if not server.is_extension:
        return []
    program = server.files.uri(session.main)
    return [
        *(
            command(
                f"Attach the facts in {os.path.join(short_path(folder, session.root), '')}",
                "whydl.attachFacts",
                program=program,
                folder=server.files.uri(folder),
            )
            for folder in session.files.nearby
        ),
        command("Attach facts…", "whydl.attachFacts", program=program),
    ]
