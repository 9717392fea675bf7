from tests.lsp.editor import path_of
from tests.lsp.features.asking import applied, completion, rename

RULES = """\
.decl edge(x: number, y: number)
.input edge
.decl path(x: number, y: number)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
TEST = '#include "../reach.dl"\nedge(1, 2).\n'


def marked(document, diagnostics):
    return [(d.code, document.under(d.range)) for d in diagnostics if d.severity == 1]


def test_a_failing_expectation_is_a_diagnostic_that_follows_the_rules(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "reach.dl"\nmacros = { LAST = "3" }\n')
    editor.write("reach.dl", RULES)
    checks = "//expect path(1, LAST).\n//expect not path(1, LAST).\n//expect 2 path(_, _).\n"
    test = editor.open("t/a.test.dl", TEST + checks)
    found = editor.diagnostics(test, bool)
    assert [(d.code, d.range.start.line) for d in found] == [
        ("failed-expectation", 2),
        ("failed-expectation", 4),
    ]
    assert found[1].message == "expected 2 answers to path(_, _), but found 1"
    assert "edge(2, 3)" in editor.hover(test, test.at("path(1, LAST)", 1), "edge(2, 3)")
    editor.open("reach.dl", RULES + "path(1, 3).\n")
    editor.diagnostics(test, lambda found: [d.range.start.line for d in found] == [3])


def test_expectations_and_mocks_are_checked_and_completed(editor):
    editor.write("reach.dl", RULES)
    test = editor.open("t/a.test.dl", f"{TEST}//expect not pa$0.\n//mock ed\n// expect path(1, 2).")
    assert "path" in [item.label for item in completion(editor, test).items]
    assert [item.label for item in completion(editor, test, test.at("ed\n", 2)).items] == [
        "edge",
        "path",
    ]
    wrong = marked(test, editor.diagnostics(test, bool))
    assert wrong[-2:] == [("unknown-relation", "ed"), ("bad-expectation", "// expect")]


def test_a_rename_in_the_rules_reaches_their_tests(editor):
    editor.write("edge.facts", "")
    editor.write("t/a.test.dl", f"{TEST}//mock path.\n//expect 0 path(1, _).\n")
    rules = editor.open("reach.dl", RULES.replace("decl path", "decl pa$0th"))
    renamed = applied(rename(editor, rules, "way"))["a.test.dl"]
    assert renamed == f"{TEST}//mock way.\n//expect 0 way(1, _).\n"


def test_an_action_on_a_page_writes_the_expectation(editor):
    editor.write("data/edge.facts", "1\t2\n")
    editor.write("whydl.toml", '[[program]]\nmain = "reach.dl"\nfacts = "data"\n')
    rules = editor.open("reach.dl", f"{RULES}//?- $0path(2, 1).\n")
    page = editor.act(rules, "Why not?")

    def expect(title):
        (action,) = (a for a in editor.actions(page, page.at("//")) if a.title.startswith(title))
        editor.execute(action.command, *action.arguments)
        return editor.edits.pop()

    creation, filling = expect("Expect this not to hold, in reach.test.dl").document_changes
    text = filling.edits[0].new_text
    assert text == '#include "reach.dl"\n.pragma "fact-dir" "data"\n\n//expect not path(2, 1).\n'
    path_of(creation.uri).write_text(text)
    assert applied(expect("Expect this to hold")) == {
        "reach.test.dl": f"{text}//expect path(2, 1).\n"
    }
    listed = editor.execute("whydl.tests", {})
    assert str(path_of(creation.uri)) in [case["path"] for case in listed["cases"]]
    assert "--trust" not in listed["command"]
