"""`whydl rewrite`."""

from whydl import rewrite as rewriting
from whydl.cli.session import Session
from whydl.problems import WhydlError, errors


def rewrite(session: Session) -> None:
    arguments = session.arguments
    program = session.program(session.plan(arguments.program))
    if errors(program.problems):
        raise WhydlError(*program.problems)
    formula = rewriting.rewrite(program, arguments.relation, arguments.trees)
    session.write((formula.sql() if arguments.sql else formula.text()).rstrip("\n") + "\n")
