"""`whydl profile`, `uses` and `diff`."""

from argparse import Namespace

from whydl.base.budget import Stopped
from whydl.cli.questions import Printer, facts_asked
from whydl.cli.session import BAD_INPUT, DONE, NO, STOPPED, Session
from whydl.explain.debugging.comparable import of_the_old_version
from whydl.explain.debugging.listing import query_of_either
from whydl.problems import WhydlError
from whydl.render import debugging, objects
from whydl.render.page import Page

# How much of a long list the brief form shows.
_BRIEF_ROWS = 20


def profile(session: Session) -> None:
    model = session.model()
    with session.interruptible():
        result = model.profile(budget=session.budget)
    if result.problems:
        session.fail(BAD_INPUT, result.problems)
    if session.arguments.json:
        for each in debugging.profile_objects(result):
            session.write(objects.line(each))
    else:
        most = _BRIEF_ROWS if session.is_brief else None
        session.show(debugging.profile_page(Page(flags=True), result, most))
    if result.stopped:
        session.stop(result.stopped)


def uses(session: Session) -> None:
    model, most = session.model(), session.arguments.answers or None
    printer = Printer(session, {"used_by": [], "totals": {"used_by": 0}, "inputs": {}})
    for fact in facts_asked(session, model, session.queries(model), printer):
        try:
            result = model.uses(fact, budget=session.budget)
        except Stopped as stopped:
            printer.unknown(fact, stopped, holds=True)
            continue
        if result.problems:
            session.fail(BAD_INPUT, result.problems)
        if session.arguments.json:
            session.write(objects.line(debugging.uses_object(result, most)))
        else:
            session.show(debugging.uses_page(printer.page(), result, most))
        if result.stopped:
            session.stop(result.stopped)


def diff(session: Session) -> None:
    arguments = session.arguments
    model = session.model()
    flags = Namespace(**vars(arguments))
    flags.program = arguments.old or arguments.program
    flags.facts = arguments.old_facts or arguments.facts
    flags.more_files = [] if arguments.old else arguments.more_files
    try:
        old = session.other_model(flags)
    except WhydlError as error:
        raise of_the_old_version(error) from None
    asked = []
    for question in arguments.questions:
        session.quote(question)
        asked.append(query_of_either(question, old.program, model.program))
    result = model.diff(old, *asked, answers=arguments.answers, budget=session.budget)
    # How an old fact file was read can be the very reason for a difference.
    of_files = (p for p in old.problems if p.span and p.span.file not in old.program.sources)
    session.report(session.listed(of_files))
    status = NO if result else STOPPED if result.unknown else DONE
    session.fail(BAD_INPUT if result.problems else status, result.problems)
    if arguments.json:
        for each in debugging.diff_objects(result):
            session.write(objects.line(each))
    else:
        page = Page(flags=True)
        page.heading("What changed?")
        most = _BRIEF_ROWS if session.is_brief else None
        session.show(debugging.diff_page(page, result, most, lambda location: location))
    if result.stopped:
        session.stop(result.stopped, NO)
