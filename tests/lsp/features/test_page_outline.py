"""Moving about in a long page: folds that open in place, the outline, and the text of rules."""

from lsprotocol import types

CHAIN = (
    "?- $0wet(40).\nwet(X) :- spill(X).\nwet(Y) :-\n  wet(X), step(X, Y), not dam(Y, _).\n"
    "spill(0). dam(99, 1).\n" + "".join(f"step({n}, {n + 1}).\n" for n in range(40))
)


def open_page(editor):
    return editor.act(editor.open("chain.dl", CHAIN), "Why?")


def test_a_fold_opens_in_place_and_closes_again(editor):
    page = open_page(editor)
    assert "wet(35)" not in page.text and "spill(0)" in page.text
    opened = editor.act(page, "Open this fold", page.at("wet(39)"))
    assert opened.uri == page.uri and "wet(35)" in opened.text
    assert editor.choose(editor.lenses(opened), "Close folds").text == page.text


def test_going_to_the_definition_of_a_fold_opens_it(editor):
    page = open_page(editor)
    params = types.DefinitionParams(page.id, page.at("+ 29 more"))
    (location,) = editor.request(types.TEXT_DOCUMENT_DEFINITION, params)
    assert location.uri == page.uri and "step(20, 21)." in editor.read(page.uri).text


def test_sections_and_branches_fold_and_make_the_outline(editor):
    page = open_page(editor)
    lines = page.text.split("\n")
    folds = editor.request(types.TEXT_DOCUMENT_FOLDING_RANGE, types.FoldingRangeParams(page.id))
    spans = {lines[each.start_line]: lines[each.end_line] for each in folds}
    assert "not dam(40, _)" in spans["// Proof"] and "spill(0)" in spans["+   ├─ wet(39)"]
    params = types.DocumentSymbolParams(page.id)
    names = [each.name for each in editor.request(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, params)]
    assert {"Proof", "Its rules", "Support 1: 41 facts"} <= set(names)


def test_a_link_to_a_rule_shows_its_text(editor):
    page = open_page(editor)
    editor.hover(page, page.at("r1"), expecting="wet(Y) :-\n  wet(X), step(X, Y), not dam(Y, _).")


def test_a_negated_atom_can_be_asked_about(editor):
    page = open_page(editor)
    editor.hover(page, page.at("dam(40, _)"), expecting="has no answer")
    assert "Why not dam(40, _)?" in editor.act(page, "Why not?", page.at("dam(40, _)")).text


def test_a_link_past_the_right_edge_is_also_on_the_name_of_its_fact(editor):
    program = editor.open("wide.dl", f'?- $0p.\np :- e(_).\ne("{"x" * 100}").\n')
    page = editor.act(program, "Why?")
    links = {page.under(link.range): link.target for link in editor.links(page)}
    assert links["e"] == links["wide.dl:3"]
