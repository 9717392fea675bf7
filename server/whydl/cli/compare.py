"""`whydl run --compare`."""

from whydl.cli.session import NO, Session
from whydl.render import objects
from whydl.render.page import count, printable


def compare(session: Session) -> None:
    with session.deadline():
        comparison = session.model().compare(budget=session.budget)
    session.report(())
    session.fail(NO if comparison.differences else 0)
    if session.arguments.json:
        differences = [each._asdict() for each in comparison.differences]
        return session.write(objects.line({**comparison._asdict(), "differences": differences}))
    for each in comparison.differences:
        sides = ("whydl", each.only_here, each.here), ("the run", each.only_in_run, each.in_run)
        for side, size, fact in (side for side in sides if side[1]):
            line = f"{each.relation}: {count(size, 'row')} only in {side}, such as {fact}"
            session.write(f"{printable(line)}\n")
    differ = f"{len(comparison.differences):,} of {count(len(comparison.compared), 'relation')}"
    session.write(f"// The rows differ in {differ}.\n")
    if skipped := comparison.not_evaluated:
        session.write(
            f"// Taken from the run, since whydl cannot evaluate them: {', '.join(skipped)}.\n"
        )
