"""`whydl shell`: one model, and on each line a command without its program."""

import os
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import TYPE_CHECKING

from whydl.base.values import Value, format_value
from whydl.cli.arguments import BadLine, line_commands, parse, parse_line
from whydl.cli.questions import Asking, ask
from whydl.cli.run import run
from whydl.cli.session import DONE, NO, Session
from whydl.explain.debugging.written import WrittenText
from whydl.problems import WhydlError, nearest
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program.ir.core import Variable
from whydl.project import state_folder
from whydl.questions.table import WHY
from whydl.render.page import Page, count, printable
from whydl.render.steps import whole_proof
from whydl.render.tree import Node
from whydl.results import Location

if TYPE_CHECKING:
    from whydl.model import Model

_OWN_COMMANDS = {
    "explain FACT": "show one proof, as in Soufflé",
    "explainnegation FACT": "the same as why-not",
    "query QUERY": "print the values of its variables, as in Soufflé",
    "add FACT": "take this as an input fact from now on; no file is changed",
    "remove FACT": "leave this input fact out from now on",
    "printrel RELATION": "print a relation's facts",
    "measure RELATION": "count them",
    "rule RELATION [N]": "print a relation's rules, or its Nth",
    "setdepth N": "set how many levels explain and explainnegation show",
    "format json|proof": "print JSON from now on, or text",
    "output [FILE]": "write results to a file from now on, or to the screen again",
    "relations": "list the relations, with the sizes of those that are evaluated",
    "help": "show this; COMMAND --help has a command's options",
    "quit": "end the shell, as do exit, q and Ctrl+D",
}
_SOUFFLE_NAMES = {"explain": "why", "explainnegation": "why-not", "query": "run", "printrel": "run"}
# With no argument or before a bracket, these names mean the program's relation, if it has one.
_YIELD_TO_RELATIONS = "query", "printrel", "measure", "rule", "output", "add", "remove"
_PROOF_DEPTH = 30
# A word goes on through the spaces inside its strings.
_WORD = re.compile(r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|\S)+""")
_FLAG = re.compile(r"--[a-z][a-z-]*(=.*)?|-[hDFIMLlj]")


def shell(session: Session) -> None:
    model = session.model()

    def evaluate(session: Session) -> None:
        queries = model.program.queries
        names = {query.atom.relation for query in queries if not query.rule}
        model.evaluate(session.budget, sorted(names - model.database.obstacles.blocked.keys()))

    conversation = _Conversation(session, model)
    conversation.run(evaluate, session.arguments)
    conversation.hold(None)


def converse(model: "Model", lines: Iterable[str] | None) -> None:
    """The shell on a model that was loaded in Python."""
    session = Session(parse(["shell", "--", model.program.path]), model)
    _Conversation(session, model).hold(lines.splitlines() if isinstance(lines, str) else lines)


class _Conversation:
    """The session's own options are the defaults of each line."""

    def __init__(self, session: Session, model: "Model") -> None:
        self._session = session
        self._model = model
        self._defaults = session.arguments
        self._depth: int | None = None
        self._output: str | None = None

    def hold(self, lines: Iterable[str] | None) -> None:
        """Answer each line, which by default comes from standard input."""
        if lines is None:
            lines = (
                _typed_lines(self._model) if sys.stdin and sys.stdin.isatty() else _piped_lines()
            )
        # Text that was pasted at the prompt comes as one piece.
        for line in (each.strip() for text in lines for each in re.split(r"[\r\n]", text)):
            if line.rstrip(".") in ("quit", "exit", "q"):
                break
            # In Soufflé, a line of ; or . asks for a query's next solution, or for no more.
            if line not in ("", ";", ".") and not line.startswith(("//", "%", "#")):
                self.run(partial(self._answer, line), self._defaults)
        self._session.status = DONE

    def run(self, work: Callable[[Session], None], arguments: Namespace) -> None:
        session = self._session
        session.status = DONE
        session.start(arguments)
        with suppress(KeyboardInterrupt), session.interruptible():
            session.shielded(work)

    def _answer(self, line: str, session: Session) -> None:
        name, rest = (*line.split(None, 1), "")[:2]
        commands, relations = _command_names(), self._model.program.relations
        is_relation = name in relations and name in _YIELD_TO_RELATIONS and rest[:1] in ("", "(")
        if is_relation or name not in commands:
            if name not in relations and re.fullmatch(r"[\w-]+", name) and rest[:1] != "(":
                near = nearest(name, [*commands, *relations])
                hint = f"did you mean {near}?" if near else "help lists them"
                raise _bad_line(f"no command is named {name}; {hint}")
            name, rest = "run", line
        if name == "setdepth":
            if not re.fullmatch(r"[1-9][0-9]{0,5}", rest):
                raise _bad_line("setdepth takes a whole number of 1 or more")
            self._depth = int(rest)
        elif name == "format":
            if rest not in ("json", "proof"):
                raise _bad_line("format takes json or proof")
            self._defaults.json = rest == "json"
        elif name in ("add", "remove"):
            if not rest:
                raise _bad_line(f"{name}: name a fact")
            session.quote(rest)
            self._model = self._model.with_facts(**{name: rest}, budget=session.budget)
            session.use(self._model)
        elif name == "output":
            if rest:
                open(rest, "w").close()
            self._output = rest or None
        elif self._output:
            with open(self._output, "a", encoding="utf-8") as file, redirect_stdout(file):
                self._print(name, rest, session)
        else:
            self._print(name, rest, session)

    def _print(self, name: str, rest: str, session: Session) -> None:
        model = self._model
        if name in ("printrel", "measure", "rule") and not rest:
            raise _bad_line(f"{name}: name a relation")
        if name == "help":
            session.show(_help())
        elif name == "relations":
            session.show(_sizes(model, sorted(model.program.relations)))
        elif name == "measure":
            session.show(_sizes(model.evaluate(session.budget, [rest]), [rest]))
        elif name == "rule":
            session.show(_rules(model, *rest.split(None, 1)))
        else:
            self._ask(name, _words(rest), session)

    def _ask(self, name: str, words: list[str], session: Session) -> None:
        command = _SOUFFLE_NAMES.get(name, name)
        implied = ["--limit", "1", "--proofs"] if name == "explain" else []
        if name == "explainnegation" and self._depth:
            implied = ["--depth", str(self._depth)]
        try:
            arguments = parse_line(command, [*implied, *words], self._defaults)
        except BadLine as bad:
            raise _bad_line(f"{name}: {bad}") from None
        except SystemExit:  # It has printed the command's help.
            return
        if name != command and not arguments.questions:
            raise _bad_line(f"{name}: name a fact to ask about")
        session.start(arguments)
        if name == "explain" and not arguments.json:
            self._explain(session)
        elif name == "query" and not arguments.json:
            self._query(session)
        else:
            (run if command == "run" else ask)(session)
        # A line has no exit status to say this.
        if name == "run" and session.status == NO and session.is_brief:
            session.remark("whydl: no answer; why-not says what is missing\n")

    def _query(self, session: Session) -> None:
        """A line for each solution, or `true.` or `false.`"""
        for query in session.queries(self._model):
            terms = query.atom.arguments
            places = {term.name: at for at, term in enumerate(terms) if isinstance(term, Variable)}
            answers = self._model.answers(query, budget=session.budget)
            if not (answers and places):
                session.write("true.\n" if answers else "false.\n")
                continue
            for number, fact in enumerate(answers, 1):
                session.budget.check()
                values = (
                    f"{name} = {self._shown(fact.values[places[name]])}" for name in sorted(places)
                )
                session.write(", ".join(values) + ("\n" if number < len(answers) else ".\n"))

    def _shown(self, value: Value) -> str:
        is_symbol = isinstance(value, str)
        return printable(
            str(value) if is_symbol else format_value(value, self._model.program.dialect)
        )

    def _explain(self, session: Session) -> None:
        model, asking = self._model, Asking(session, WHY)
        for fact in asking.answers(session.queries(model)):
            assume = session.arguments.assume or None
            explanation = model.why(fact, limit=1, assume=assume, budget=session.budget)
            for support in explanation.more(1, session.budget):
                page = asking.page()
                page.table([whole_proof(support.proof, self._depth or _PROOF_DEPTH, True)], "  ")
                session.show(page)
            explanation.close()
            if explanation.stopped and not explanation.supports:
                session.stop(explanation.stopped)


def _command_names() -> list[str]:
    return [*line_commands(), *(usage.split()[0] for usage in _OWN_COMMANDS)]


def _bad_line(message: str) -> WhydlError:
    return WhydlError(BAD_QUESTION.at(None, message))


def _words(rest: str) -> list[str]:
    """The words for argparse. A question needs no quotes around it, and has its own inside."""
    words: list[str] = []
    for word in _WORD.findall(rest):
        is_value = bool(words and _FLAG.fullmatch(words[-1]))
        if word[0] == word[-1] == "'" or (is_value and word[0] == word[-1] == '"'):
            word = word[1:-1]
        words.append(f" {word}" if word[:1] == "-" and not _FLAG.fullmatch(word) else word)
    return words


def _help() -> Page:
    page = Page()
    purposes = {name: purpose for name, (_, purpose) in line_commands().items()}
    commands = {"QUERY": "print its answers", **purposes, **_OWN_COMMANDS}
    page.table(Node([usage], [purpose]) for usage, purpose in commands.items())
    return page


def _rules(model: "Model", relation: str, number: str | None = None) -> Page:
    """A relation's rules as they are written, or the one with this number, counted from 1."""
    name, program = model.relation(relation).name, model.program
    own = (r.span for r in program.rules if r.head.relation == name and r.origin != "eqrel")
    spans = {str(at): span for at, span in enumerate(dict.fromkeys(own), 1)}
    if not spans or number not in (None, *spans):
        raise _bad_line(f"rule: {name} has {count(len(spans), 'rule')}")
    page, text = Page(), WrittenText(program)
    chosen = (span for at, span in spans.items() if number in (None, at))
    page.table(Node([text.at(span)], [Location(span.file, span.line)]) for span in chosen)
    return page


def _sizes(model: "Model", relations: list[str]) -> Page:
    page = Page()
    sizes = {name: model.size(name) for name in relations}
    page.table(
        Node([name], ["not evaluated" if size is None else count(size, "fact")])
        for name, size in sizes.items()
    )
    return page


def _piped_lines() -> Iterator[str]:
    while sys.stdin:
        with suppress(KeyboardInterrupt):
            if not (line := sys.stdin.readline()):
                return
            yield line.removeprefix("\ufeff")


def _typed_lines(model: "Model") -> Iterator[str]:
    from prompt_toolkit import PromptSession
    from prompt_toolkit.completion import WordCompleter
    from prompt_toolkit.history import FileHistory, History, InMemoryHistory
    from prompt_toolkit.output import create_output

    history: History = InMemoryHistory()
    with suppress(OSError):
        file = os.path.join(state_folder(), "history")
        os.makedirs(os.path.dirname(file), exist_ok=True)
        os.close(os.open(file, os.O_CREAT | os.O_APPEND | os.O_RDWR, 0o600))
        history = FileHistory(file)

    def words() -> list[str]:
        _, space, _ = prompt.default_buffer.document.text_before_cursor.lstrip().partition(" ")
        return [*(() if space else _command_names()), *sorted(model.program.relations)]

    completer = WordCompleter(words, pattern=re.compile(r"[\w.?-]+"))
    prompt: PromptSession[str] = PromptSession(
        "whydl> ",
        history=history,
        completer=completer,
        complete_while_typing=False,
        output=create_output(always_prefer_tty=True),
    )
    print("Type a query, a command such as why FACT, or help.", file=sys.stderr)
    while True:
        try:
            yield prompt.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
