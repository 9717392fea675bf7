"""Cuts and blame for a list of answers, and applying a cut."""

from lsprotocol import types

from tests.lsp.features.asking import applied

RULES = """\
.decl uses(app: symbol, library: symbol)
.decl flawed(library: symbol)
.decl alarm(app: symbol)
.input uses, flawed
alarm(a) :- uses(a, l), flawed(l).
"""


def lenses(editor, page):
    return editor.request(types.TEXT_DOCUMENT_CODE_LENS, types.CodeLensParams(page.id))


def alarms(editor, **options):
    editor.write("uses.facts", "web1\tzip\nweb2\tzip\nweb3\tzip\nweb3\tssl\nmail\tssl\n")
    editor.write("flawed.facts", "zip\nssl\n")
    about = {"program": editor.open("alarms.dl", RULES).uri, "query": "alarm"}
    return editor.read(editor.execute("whydl.answers", about | options))


def test_a_list_offers_blame_for_the_answers_that_its_filter_keeps(editor):
    listed = alarms(editor, filter="web")
    page = editor.choose(editor.lenses(listed), "What is most to blame?")
    assert "filter web" in page.text and "the 3 answers" in page.text
    assert page.text.split("\n\n")[1].startswith('flawed("zip").')
    assert "2 answers" in page.text and "mail" not in page.text and "ssl" not in page.text
    page = editor.choose(editor.lenses(page), "Only uses")
    assert "flawed" not in editor.read(page.uri, "fact of uses").text


def test_each_cut_of_a_list_can_be_applied(editor):
    page = editor.choose(editor.lenses(alarms(editor)), "What would remove all?")
    assert "Removing 2 facts ends them all" in page.text and "Cut 2" not in page.text
    editor.choose(editor.lenses(page), "More cuts")
    page = editor.read(page.uri, "4 cuts, none inside another, and there are no others")
    offered = [each for each in lenses(editor, page) if each.command.title == "Apply"]
    assert [each.range.start for each in offered] == [page.at(f"// Cut {n}") for n in range(1, 5)]
    assert editor.execute(offered[1].command.command, *offered[1].command.arguments)
    assert applied(editor.edits.pop()) == {
        "uses.facts": "web1\tzip\nweb2\tzip\nweb3\tzip\n",
        "flawed.facts": "ssl\n",
    }
    actions = editor.actions(page, page.at("// Cut 1"))
    (first,) = (each for each in actions if each.title.endswith("(1 of 4)"))
    assert applied(first.edit) == {"flawed.facts": ""}


def test_a_fact_whose_addition_ends_an_answer_can_be_applied(editor):
    text = "part(a). part(b).\nsigned(b).\nbad(P) :- part(P), not signed(P).\n?- $0bad(a).\n"
    program = editor.open("policy.dl", text)
    page = editor.act(program, "What would remove this?")
    _, add = (each for each in lenses(editor, page) if each.command.title == "Apply")
    assert add.range.start == page.at("// Or add 1 input fact")
    assert editor.execute(add.command.command, *add.command.arguments)
    edited = program.text.replace("signed(b).\n", "signed(b).\nsigned(a).\n")
    assert applied(editor.edits.pop()) == {"policy.dl": edited}
