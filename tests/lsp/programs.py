"""Programs that several test files use."""

import re

from tests.page_reader import read_supports

REACH = """\
.decl edge(from: number, to: number)
.input edge
.decl path(from: number, to: number)
.output path

path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
//?- pa$0th(1, 4).
"""
DIAMOND = "1\t2\n1\t3\n2\t4\n3\t4\n"
BOTH_WAYS = [{"edge(1, 2)", "edge(2, 4)"}, {"edge(1, 3)", "edge(3, 4)"}]

PATHS = "path(X, Y) :- edge(X, Y).\npath(X, Z) :- path(X, Y), edge(Y, Z).\n"
ENDLESS = "n(0).\nn(X + 1) :- n(X).\n?- n(X).\n"


def open_reach(editor, facts=DIAMOND):
    editor.write("edge.facts", facts)
    return editor.open("reach.dl", REACH)


def supports_on(page):
    return sorted(read_supports(page.text), key=sorted)


def supports_in_hover(text):
    blocks = re.findall(r"^\{ (.*?) \}$", text, re.MULTILINE | re.DOTALL)
    return sorted((set(re.findall(r"\w+\(.*?\)", block)) for block in blocks), key=sorted)
