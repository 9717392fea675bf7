import textwrap

from whydl.problems import errors
from whydl.program import load_program


def load(text, **options):
    """A program that must have no error."""
    program = load_program("a.dl", textwrap.dedent(text), **options)
    assert errors(program.problems) == []
    return program


def written_at(span, text):
    lines = text.split("\n")[span.line - 1 : span.end_line]
    lines[-1] = lines[-1][: span.end_column - 1]
    lines[0] = lines[0][span.column - 1 :]
    return "\n".join(lines)


def applied(fix, text):
    lines = text.split("\n")
    _, line, column, end_line, end_column = fix.span
    middle = lines[line - 1][: column - 1] + fix.text + lines[end_line - 1][end_column - 1 :]
    return "\n".join([*lines[: line - 1], middle, *lines[end_line:]])


def cursor(marked):
    """The text without its `$0`, and the place of that in a.dl."""
    before, after = textwrap.dedent(marked).split("$0")
    return before + after, ("a.dl", before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1)
