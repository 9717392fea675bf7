"""Colour and links change nothing but the look."""

import re

import whydl
from whydl.render.brief.page import brief_page
from whydl.render.page import Page
from whydl.render.terminal import styled
from whydl.render.why_not import why_not_page

ESCAPES = re.compile(r"\x1b\[\d+m|\x1b\]8;;[!-~]*\x1b\\")


def test_without_its_escapes_a_page_is_its_plain_text(tmp_path):
    program = tmp_path / "a b;\x1b.dl"
    program.write_text('p(X) :- e(X), not f(X). e("\x1b[2J // ✓"). f(1).')
    model = whydl.load(program)
    explanation = model.why(model.answers("p")[0])
    list(explanation)
    for page in brief_page(Page(), explanation), why_not_page(Page(), model.why_not("p(1)")):
        shown = styled(page)
        assert ESCAPES.sub("", shown) == page.text and "\x1b" not in page.text
        assert re.search(r"\x1b\]8;;file://[^/]*/.*/a%20b%3B%1B\.dl#1\x1b", shown)
