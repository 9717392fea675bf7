"""The commands, their options and their help."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from whydl import __version__
from whydl.cli import souffle_flags
from whydl.questions import Option, Question
from whydl.questions.table import QUESTIONS, TREES_OPTION, question_named

_OVERVIEW = """\
examples:
  whydl run reach.dl -F data
  whydl why reach.dl 'path("a", "d")' --proofs
  whydl why-not reach.dl 'path("d", "a")'

exit status:
  0  done, or yes
  1  no: the fact does not hold, the set is no support, answers differ, a test fails,
     or check found an error
  2  bad usage or input
  3  a limit stopped it before any result

'whydl COMMAND --help' describes a command."""

_FACT_HELP = "a fact in the program's dialect; one with variables stands for its answers"
_QUERY_HELP = "a fact that does not hold, or a query with no answer"
# The options that only the shell itself can have, and none of its lines.
_LOADING = (
    "facts dialect include_dir macro functors library_dir library given results word_size trust"
    " compare"
)


def _natural(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _jobs(text: str) -> int:
    return 0 if text == "auto" else _natural(text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"([0-9]{1,8}\.?[0-9]*|\.[0-9]+)(e-[0-9]+)?", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return float(text)


def _size(text: str) -> int:
    found = re.fullmatch(r"(?i)([0-9]{1,15}\.?[0-9]*) ?(?:([kmgt])i?b?)?", text)
    if not found or not float(found[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 500M or 4G")
    return int(float(found[1]) * 1024 ** " kmgt".index((found[2] or "m").lower()))


def _program_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the program")
    group.add_argument(
        "--dialect", choices=("souffle", "textbook"), help="default: told from the program"
    )
    group.add_argument(
        "-I",
        "--include-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="look for included files here too",
    )
    group.add_argument(
        "-M",
        "--macro",
        "--const",
        action="append",
        default=[],
        metavar="NAME[=VALUE]",
        help="define a preprocessor macro, or override a #const, as -c NAME=VALUE does too",
    )


def _fact_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-F",
        "--facts",
        "--fact-dir",
        metavar="PATH",
        help="a folder of fact files, or a .dl file of ground facts (default: the program's"
        ' .pragma "fact-dir", else its folder, facts/ beside it, or the working folder)',
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object per line")
    group = parser.add_argument_group("limits")
    group.add_argument(
        "--timeout", type=_seconds, metavar="SECONDS", help="for the whole command (default: none)"
    )
    group.add_argument(
        "--max-memory",
        type=_size,
        metavar="SIZE",
        help="such as 500M or 4G; a bare number is in MB (default: 3/4 of this machine's)",
    )
    group.add_argument(
        "-j", "--jobs", type=_jobs, metavar="N", help="threads, or auto (default: one a core)"
    )
    _program_options(parser)
    _functor_options(parser)


def _functor_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("functors and given results (check loads no code)")
    for names, metavar, purpose in (
        (["--functors"], "FILE", "run this Python file or shared library for the functors"),
        (["-L", "--library-dir"], "DIR", "look for libraries here, as Soufflé does"),
        (["-l", "--library", "--libraries"], "NAME", "load libNAME.so (default with -L: functors)"),
        (
            ["--given"],
            "PATH",
            "a finished run's folder, with R.csv for relations that cannot be evaluated; or one"
            " such file, which replaces that relation's rules",
        ),
    ):
        group.add_argument(*names, action="append", default=[], metavar=metavar, help=purpose)
    group.add_argument(
        "--results", metavar="DIR", help="take the finished run in this folder as the model"
    )
    group.add_argument(
        "--word-size", type=int, choices=(32, 64), help="how libraries were built (default: 64)"
    )
    group.add_argument(
        "--trust", action="store_true", help="run the functors that whydl.toml names"
    )


def _add(parser: argparse.ArgumentParser, option: Option) -> None:
    how: dict[str, Any] = {"default": option.default, "metavar": option.metavar}
    match option.default:
        case bool():
            how = {"action": "store_true"}
        case int():
            how["type"] = _natural
        case tuple():
            how |= {"action": "extend", "type": _names, "default": []}
        case _:
            how |= {"choices": option.choices, "required": option.default is None}
    parser.add_argument(f"--{option.name}", help=option.help, **how)


def _form_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    for form, purpose in (
        ("brief", "say each thing once, and fold what is long (default on a terminal)"),
        ("full", "fold nothing (default in a pipe or a file)"),
    ):
        group.add_argument(f"--{form}", action="store_const", dest="form", const=form, help=purpose)


def _run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "questions", nargs="*", metavar="QUERY", help="default: the program's outputs and queries"
    )
    parser.add_argument(
        "-D",
        "--output-dir",
        metavar="DIR",
        help="write DIR/R.csv for each output R, as Soufflé does",
    )
    parser.add_argument(
        "--compare", metavar="DIR", help="list the relations whose rows differ from this run's"
    )
    _fact_options(parser)


def _question(question: Question[Any], parser: argparse.ArgumentParser) -> None:
    if question.about == "program":
        parser.add_argument("files", nargs="*", metavar="FILE", help=argparse.SUPPRESS)
    elif question.about == "versions":
        default = "default: both versions' outputs and queries"
        parser.add_argument("questions", nargs="*", metavar="QUERY", help=default)
        parser.add_argument("--old", metavar="PROGRAM", help="the old rules (default: the same)")
        parser.add_argument(
            "--old-facts",
            metavar="PATH",
            help="the old facts, as for -F (default: as that finds them)",
        )
    else:
        purpose = _QUERY_HELP if question.about == "query" else _FACT_HELP
        purpose += " (default: the program's queries)" if question.subjects == "*" else ""
        parser.add_argument("questions", nargs=question.subjects, metavar="FACT", help=purpose)
    for option in question.options:
        _add(parser, option)
    if question.has_forms:
        _form_options(parser)
    _fact_options(parser)


def _shell(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help=argparse.SUPPRESS)
    _form_options(parser)
    _fact_options(parser)


def _rewrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("relation", metavar="RELATION", help="a non-recursive, positive relation")
    _add(parser, TREES_OPTION)
    parser.add_argument("--sql", action="store_true", help="print a query that SQLite runs")
    _program_options(parser)


def _check(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("programs", nargs="+", metavar="PROGRAM", help="a .dl file")
    parser.add_argument(
        "--level",
        choices=("error", "warning", "note"),
        help="list problems this severe or more, and count the rest (default: warning on a"
        " terminal, else note)",
    )
    _fact_options(parser)


def _test(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="*", metavar="PATH", help="a case, or a folder to search (default: .)")
    add("--program", metavar="FILE", help="the program of folders that have none of their own")
    add("-k", dest="keyword", default="", metavar="TEXT", help="only cases with this in their name")
    add("--update", action="store_true", help="rewrite the expected files of folder cases")
    add("--json", action="store_true", help="print one JSON object per case")
    add("--junit", metavar="FILE", help="write a JUnit XML report")
    add("--coverage", metavar="FILE", help="write LCOV, with a line for each rule")
    add = parser.add_argument_group("limits").add_argument
    add(
        "--timeout",
        type=_seconds,
        default=60,
        metavar="SECONDS",
        help="for each case (default: 60)",
    )
    add(
        "--max-memory",
        type=_size,
        metavar="SIZE",
        help="for each case (default: 3/4 of this machine's, shared)",
    )
    add("-j", "--jobs", type=_jobs, metavar="N", help="cases at a time (default: one a core)")
    _program_options(parser)
    _functor_options(parser)


def _lsp(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="the only transport, and the default")
    parser.add_argument("--clientProcessId", help=argparse.SUPPRESS)


_Commands = dict[str, tuple[Callable[[argparse.ArgumentParser], None], str]]


def line_commands() -> _Commands:
    """The commands that a line of the shell can have, each with its options and its purpose."""
    questions = {each.name: (partial(_question, each), each.purpose) for each in QUESTIONS}
    return {"run": (_run, "print a program's answers, or write them to files"), **questions}


def _commands() -> _Commands:
    return line_commands() | {
        "shell": (_shell, "evaluate once, and then take questions line by line"),
        "rewrite": (_rewrite, "give a first-order formula that recognises a query's supports"),
        "check": (_check, "report the problems of programs and their fact files"),
        "test": (_test, "run the tests of rules, and explain their failures"),
        "lsp": (_lsp, "run the language server on standard input and output"),
    }


def _is_program_file(word: str) -> bool:
    """`a.dl` could also be a relation of a component, so such a file must exist."""
    is_named_so = word.endswith((".dl", ".pl", ".rkt", ".datalog")) and os.path.isfile(word)
    return is_named_so or word.endswith((".lp", ".asp"))


def _help_width() -> int:
    """What argparse would find, but it imports `shutil` and three compressors to do so."""
    with suppress(KeyError, ValueError):
        if (columns := int(os.environ["COLUMNS"])) > 0:
            return columns - 2
    with suppress(OSError):
        return (os.get_terminal_size().columns or 80) - 2
    return 78


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Exits with status 2 on bad usage, and with 0 after printing help."""
    if not argv or argv[0] not in _commands():
        top = argparse.ArgumentParser(
            prog="whydl",
            description="Every reason for a Datalog answer.",
            epilog=_OVERVIEW,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        top.add_argument("--version", action="version", version=f"whydl {__version__}")
        commands = top.add_subparsers(title="commands", metavar="COMMAND")
        for name, (_, purpose) in _commands().items():
            commands.add_parser(name, help=purpose)
        top.parse_args(argv)
        top.exit(2, top.format_help())
    command = argv[0]
    add_options, purpose = _commands()[command]
    parser = argparse.ArgumentParser(
        prog=f"whydl {command}",
        description=f"{purpose[0].upper()}{purpose[1:]}.",
        allow_abbrev=False,
        formatter_class=partial(argparse.HelpFormatter, width=_help_width()),
    )
    parser.set_defaults(command=command, facts=None, json=False, timeout=None, max_memory=None)
    parser.set_defaults(level=None, given=[], functors=[], library_dir=[], library=[], trust=False)
    parser.set_defaults(form=None, hide=[], only=[], answers=10, dot=False, jobs=None)
    parser.set_defaults(results=None, compare=None, output_dir=None)
    if command not in ("check", "test", "lsp"):
        parser.add_argument("program", metavar="PROGRAM", help="a .dl file; more files may follow")
    add_options(parser)
    parser.set_defaults(pragma=[], wno=[], ignored=[])
    if command != "lsp":
        souffle_flags.add_to(parser, writes_outputs=command == "run")
    arguments = parser.parse_intermixed_args(souffle_flags.with_constants(argv[1:]))
    arguments.more_files = vars(arguments).pop("files", [])
    if asked := getattr(arguments, "questions", None):
        arguments.more_files = [word for word in asked if _is_program_file(word)]
        arguments.questions = [word for word in asked if word not in arguments.more_files]
    return _checked(parser, arguments)


def _checked(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> argparse.Namespace:
    question = question_named(arguments.command)
    if arguments.dot and arguments.json:
        parser.error("--dot and --json each take the whole output; give one of them")
    if arguments.compare and (arguments.results or arguments.output_dir or arguments.questions):
        parser.error("--compare takes every relation of one run; drop -D, --results and queries")
    if arguments.command == "test" and arguments.results:
        parser.error("a test evaluates its rules, so it takes no --results")
    if question and question.about == "versions" and not (arguments.old or arguments.old_facts):
        parser.error("name the old version, with --old PROGRAM, --old-facts PATH or both")
    if question and question.subjects == "+" and not arguments.questions:
        parser.error("name a fact to ask about")
    return arguments


class BadLine(Exception):
    """A line of the shell is bad usage."""


class _LineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise BadLine(message)


def parse_line(command: str, words: Sequence[str], shell: argparse.Namespace) -> argparse.Namespace:
    """A line of the shell, whose own options are the defaults. It has one question at most."""
    parser = _LineParser(prog=command, allow_abbrev=False)
    line_commands()[command][0](parser)
    arguments, rest = parser.parse_known_intermixed_args(words, argparse.Namespace(**vars(shell)))
    if unknown := [word for word in rest if word.startswith("-")]:
        parser.error(f"no option is named {unknown[0]}")
    for name in _LOADING.split():
        if getattr(arguments, name) != getattr(shell, name):
            parser.error(f"--{name.replace('_', '-')} can be given only when the shell starts")
    if vars(arguments).pop("files", None):
        parser.error("it takes no question")
    question = " ".join([*getattr(arguments, "questions", ()), *rest])
    arguments.command, arguments.questions = command, [question] if question else []
    return _checked(parser, arguments)
