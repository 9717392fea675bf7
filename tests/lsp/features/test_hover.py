import json
import re
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from tests.lsp.editor import path_of
from tests.lsp.programs import BOTH_WAYS, PATHS, open_reach, supports_in_hover, supports_on


def commands_in(hover):
    found = re.findall(r"\[([^\]]+)\]\(command:([\w.]+)\?([^)]+)\)", hover)
    return [(title, name, json.loads(unquote(unquote(query)))) for title, name, query in found]


def test_a_ground_query_lists_its_supports(editor):
    hover = editor.hover(open_reach(editor), expecting="2 supports, and there are no others")
    assert supports_in_hover(hover) == BOTH_WAYS


def test_it_says_when_there_are_more_supports(editor):
    ways = "".join(f"edge(s, {n}). edge({n}, t).\n" for n in range(12))
    program = editor.open("ways.dl", f"{ways}{PATHS}?- $0path(s, t).\n")
    hover = editor.hover(program, program.at("s, t"), expecting="there are more")
    assert len(supports_in_hover(hover)) == 10
    # On the relation's name, its declaration takes some of the room.
    hover = editor.hover(program, expecting="there are more")
    assert f"// and {10 - len(supports_in_hover(hover))} more" in hover and "path/2" in hover


def assert_fits(hover):
    """A lower bound on what VS Code needs, which the test of the extension measures exactly."""
    blocks = [token for token in MarkdownIt().parse(hover) if token.type in ("fence", "inline")]
    lines = [line for token in blocks for line in token.content.splitlines()]
    assert len(lines) <= 12
    code = [line for token in blocks if token.type == "fence" for line in token.content.split("\n")]
    assert max(map(len, code), default=0) <= 86


def test_a_large_support_shows_the_top_of_its_proof(editor):
    name = "A_rather_long_name_" * 4
    edges = "".join(f'edge("{name}{n}", "{name}{n + 1}").\n' for n in range(40))
    query = f'path("{name}0", "{name}40")'
    program = editor.open("far.dl", f"?- $0{query}.\n?- path(X, Y).\n{PATHS}{edges}")
    for at in program.cursor, program.at('"A_'):
        hover = editor.hover(program, at, expecting="38 steps")
        assert re.search(r"38 steps by \S+ from path\(", hover)
        assert {"program": program.uri, "fact": query} in [a[0] for *_, a in commands_in(hover)]
        assert_fits(hover)
    assert_fits(editor.hover(program, program.at("path(X"), expecting="820 answers"))


def test_a_long_doc_comment_is_cut_and_the_size_still_shows(editor):
    doc = "".join(f"/// Line {n}.\n" for n in range(30))
    program = editor.open("doc.dl", f"{doc}.decl $0e(x: number)\ne(1).\n")
    hover = editor.hover(program, expecting="1 fact")
    assert "Line 5." in hover and "…" in hover
    assert_fits(hover)


def test_a_tall_rule_is_joined_into_few_lines(editor):
    body = ",\n".join(f'  // Check {n}.\n  e("//{n}")' for n in range(12))
    facts = " ".join(f'e("//{n}").' for n in range(12))
    text = f".decl e(x: symbol)\n.decl p()\n{facts}\np() :-\n{body}.\n//?- $0p().\n"
    page = editor.act(editor.open("tall.dl", text), "Why?")
    hover = editor.hover(page, page.at("r1"), expecting="p() :- e(")
    assert re.findall(r'e\("//(\d+)"\)', hover) == [str(n) for n in range(12)]
    assert_fits(hover)


def test_a_query_lists_its_first_answers_each_with_a_support_and_a_link(editor):
    program = open_reach(editor, "1\t2\n2\t3\n3\t4\n")
    hover = editor.hover(program, program.at(".output"), expecting="6 answers")
    assert "from `edge(1, 2)`, `edge(2, 3)`" in hover
    links = [link for link in commands_in(hover) if link[0] == "Why?"]
    assert [arguments[0]["fact"] for _, _, arguments in links[:2]] == ["path(1, 2)", "path(1, 3)"]
    page = editor.read(editor.execute(links[1][1], *links[1][2]))
    assert supports_on(page) == [{"edge(1, 2)", "edge(2, 3)"}]


def test_a_relation_shows_its_declaration_doc_size_and_source(editor):
    editor.write("facts/edge.csv", "1,2\n2,3\n")
    program = editor.open(
        "doc.dl",
        """
        /// A one-way street.
        .decl edge(from: number, to: number)
        .input ed$0ge
        """,
    )
    hover = editor.hover(program, expecting="2 facts")
    assert ".decl edge(from: number, to: number)" in hover
    assert "A one-way street." in hover
    assert f"[facts/edge.csv]({editor.root.as_uri()}/facts/edge.csv)" in hover


def test_a_relation_that_no_query_needs_is_evaluated_for_its_hover(editor):
    program = editor.open("unasked.dl", f"edge(1, 2). edge(2, 3).\n$0{PATHS}")
    editor.hover(program, expecting="**3 facts**, from 2 rules.")


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        ("p(X, Z) :- e(X, Y), e(Y, Z).", "non-recursive"),
        ("p(X, Z) :- p(X, Y), e(Y, Z).", "linear"),
        ("p(X, Z) :- p(X, Y), p(Y, Z).", "non-linear"),
    ],
)
def test_a_query_names_its_class_and_links_to_the_manual(editor, rule, name):
    program = editor.open("class.dl", f"e(1, 2).\np(X, Y) :- e(X, Y).\n{rule}\n?- p($0X, Y).\n")
    (link,) = re.findall(rf"A \[{name}\]\((.*?)\) query", editor.hover(program))
    assert link.endswith("#query-classes")
    assert "\n## Query classes\n" in path_of(link).read_text(encoding="utf-8")


def test_values_labels_and_docs_stay_text(editor):
    value = "`` ``` [x](command:evil) <b>*y*</b> http://a.example www.a.example %41 $(zap)"
    program = editor.open(
        "hostile.dl",
        f"""
        /// ![x](http://a.example/x.png) <img src=x>
        /// @label is {{x}}
        .decl p(x: symbol)
        .decl e(x: symbol)
        e("{value}").
        p(x) :- e(x).
        .output $0p
        //?- p("{value}").
        //?- p("{value}!").
        """,
    )
    for at, expecting in (program.cursor, "from `"), (program.at('p("'), "{ e("):
        hover = editor.hover(program, at, expecting)
        html = MarkdownIt().render(hover)
        assert not re.search("<(img|b)[ >]", html)
        targets = re.findall('href="(.*?)"', html)
        assert all(target.startswith(("command:whydl.", "file:")) for target in targets)
        assert f'p("{value}")' in [arguments[0].get("fact") for *_, arguments in commands_in(hover)]
        assert not re.search(
            r"(?<!\\):\/\/a|www\.", re.sub(r"(?<!\\)(`+).*?\1|\]\(.*?\)", "", hover, flags=re.S)
        )


def test_a_client_without_markdown_gets_plain_text(start_editor):
    editor = start_editor(
        capabilities={"textDocument": {"hover": {"contentFormat": ["plaintext"]}}}
    )
    hover = editor.hover(open_reach(editor), expecting="2 supports")
    assert supports_in_hover(hover) == BOTH_WAYS
    assert "`" not in hover and "command:" not in hover


@pytest.mark.parametrize("query", ["buy(tv)", "deal(tv)"])
def test_a_false_comparison_comes_with_the_row_that_its_value_is_from(editor, query):
    others = [f"has{n}(tv)" for n in range(12)]
    body = ", ".join([*others, "price(X, P), P < 100"])
    rules = f"buy(X) :- {body}.\ndeal(X) :- has0(X), buy(X).\n"
    program = editor.open("p.dl", f"{'. '.join(others)}. price(tv, 500).\n{rules}?- $0{query}.")
    assert "✓ price(tv, 500)" in editor.hover(program, expecting="✗ 500 < 100")


def test_a_comment_that_looks_like_markup_stays_text(editor):
    comment = "/// - one\n/// 1. two\n/// ===\n"
    text = editor.hover(editor.open("p.dl", f"{comment}.decl $0e(n: number)\n"), expecting="two")
    assert "\\- one" in text and "1\\. two" in text and "\\===" in text


def test_a_message_makes_no_link(editor):
    about = {"program": editor.open("p.dl", "e(1).").uri, "folder": "[a](b)"}
    assert editor.execute("whydl.diff", about) is None
    assert "[a] (b)" in editor.until(lambda: editor.client.messages)[-1].message
