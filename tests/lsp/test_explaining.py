"""Lenses, code actions and the pages that they open."""

import itertools
import json
import re
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcInvalidParams

from tests.lsp.editor import Document, path_of
from tests.lsp.programs import BOTH_WAYS, PATHS, open_reach, supports_on
from tests.scenarios import SCENARIOS, expected, needs_scenarios

CASES = Path(__file__).parent.parent / "cases" / "trees"


def titles(offered):
    return [item.title for item in offered]


def test_why_opens_the_supports_with_their_proofs(editor):
    page = editor.act(open_reach(editor), "Why?")
    assert page.uri.startswith("whydl:")
    assert page.text.startswith("// Why path(1, 4)?\n\n// Proof")
    assert "// 2 supports, and there are no others.\n" in page.text
    assert supports_on(page) == BOTH_WAYS
    assert "More supports" not in titles(editor.lenses(page))


def test_every_location_is_a_link_to_its_line(editor):
    page = editor.act(open_reach(editor), "Why?")
    links = {page.under(link.range): link.target for link in editor.links(page)}
    places = [f"edge.facts:{n}" for n in (1, 2, 3, 4)] + ["reach.dl:6", "reach.dl:7"]
    leads_to = {at: at for at in places} | {"r1": "reach.dl:7", "r2": "reach.dl:6"}
    root = editor.root.as_uri()
    assert links == {text: f"{root}/{at.replace(':', '#L')}" for text, at in leads_to.items()}

    params = types.DefinitionParams(page.id, page.at("edge(2, 4)."))
    (location,) = editor.request(types.TEXT_DOCUMENT_DEFINITION, params)
    assert (path_of(location.uri).name, location.range.start.line) == ("edge.facts", 2)


def test_a_fact_in_a_proof_is_hovered_and_explained_in_turn(editor):
    page = editor.act(open_reach(editor), "Why?")
    editor.hover(page, page.at("path(1, 2)", 2), expecting="{ edge(1, 2) }")
    assert supports_on(editor.act(page, "Why?", page.at("path(1, 2)"))) == [{"edge(1, 2)"}]


def test_the_lens_lists_the_answers_and_each_can_be_explained(editor):
    program = open_reach(editor)
    page = editor.choose(editor.expect_lenses(program, "5 answers", "1 answer", "Why?"), "5")
    pairs = [(1, 2), (1, 3), (1, 4), (2, 4), (3, 4)]
    assert page.text.splitlines()[2:] == [f"path({a}, {b})." for a, b in pairs]
    assert supports_on(editor.act(page, "Why?", page.at("path(1, 4)"))) == BOTH_WAYS


def test_long_answers_are_paged(editor):
    program = editor.open("many.dl", "n(0).\nn(X + 1) :- n(X), X < 2499.\n?- n(X).\n")
    page = editor.choose(editor.expect_lenses(program, "2,500 answers"), "2,500")
    seen = page.text.splitlines()[2:]
    while "Next page" in titles(lenses := editor.lenses(page)):
        page = editor.choose(lenses, "Next page")
        seen += page.text.splitlines()[2:]
    assert [line.split()[0] for line in seen] == [f"n({n})." for n in range(2500)]
    assert "these are 1,001 to 2,000" in editor.choose(lenses, "Previous page").text


def test_more_supports_carries_on_until_there_are_no_others(editor):
    edges = "".join(f"edge({a}, {b}).\n" for a, b in itertools.combinations(range(7), 2))
    page = editor.act(editor.open("dense.dl", f"?- $0path(0, 6).\n{PATHS}{edges}"), "Why?")
    page = editor.choose(editor.lenses(page), "Full form")
    counts = [len(supports_on(page))]
    while "More supports" in titles(lenses := editor.lenses(page)):
        assert "no others" not in page.text
        before, page = supports_on(page), editor.choose(lenses, "More supports")
        assert all(support in supports_on(page) for support in before)
        counts.append(len(supports_on(page)))
    assert counts == [10, 20, 32]
    assert "32 supports, and there are no others" in page.text
    sizes = [int(line.split()[3]) for line in page.text.splitlines() if "// Support" in line]
    assert sizes == sorted(sizes)


def test_why_on_a_query_with_variables_explains_its_answers(editor):
    program = open_reach(editor)
    page = editor.act(program, "Why?", program.at(".output"))
    assert page.text.count("// Why path(") == 5
    assert all(support in supports_on(page) for support in BOTH_WAYS)


def test_a_query_of_several_literals_is_explained_with_links_that_lead_somewhere(editor):
    program = editor.open("join.dl", "e(1, 2). e(2, 3).\n?- $0e(X, Y), e(Y, Z).\n")
    page = editor.act(program, "Why?")
    assert supports_on(page) == [{"e(1, 2)", "e(2, 3)"}]
    assert {link.target for link in editor.links(page)} == {f"{program.uri}#L{n}" for n in (1, 2)}

    typed = editor.execute("whydl.why", {"program": program.uri, "fact": "e(2, 3), e(1, 2)"})
    assert {link.target for link in editor.links(editor.read(typed))} == {f"{program.uri}#L1"}


def test_a_ground_atom_in_a_rule_or_a_fact_can_be_explained(editor):
    program = editor.open("atoms.dl", f"edge(1, 2).\n{PATHS}ok :- path(1, 2), path(2, 1).\n")
    for atom in "edge(1, 2)", "path(1, 2)":
        assert supports_on(editor.act(program, "Why?", program.at(atom))) == [{"edge(1, 2)"}]
    assert "Why not path(2, 1)?" in editor.act(program, "Why?", program.at("path(2, 1)")).text
    assert "Why?" not in titles(editor.actions(program, program.at("edge(X")))


def test_the_class_of_tree_follows_the_setting_and_the_lens(editor):
    case = json.loads((CASES / "expected.json").read_text())["four-families"]
    program = editor.open("families.dl", (CASES / "four-families.dl").read_text())

    def wanted(trees):
        return sorted(map(set, case[trees]), key=sorted)

    page = editor.act(program, "Why?", program.at("?- ", 4))
    page = editor.choose(editor.lenses(page), "Full form")
    assert supports_on(page) == wanted("unambiguous")
    editor.configure(trees="non-recursive")
    assert supports_on(editor.read(page.uri, "(non-recursive proof")) == wanted("non-recursive")
    for trees in "any", "minimal-depth", "unambiguous":
        page = editor.choose(editor.lenses(page), f"Trees: {trees}")
        while "no others" not in page.text:
            page = editor.choose(editor.lenses(page), "More supports")
        assert supports_on(page) == wanted(trees)


def test_minimal_and_smallest_are_lenses(editor):
    text = f"edge(1, 2). edge(2, 3).\n{PATHS}leaves(X) :- path(X, _).\n?- $0leaves(1).\n"
    page = editor.act(editor.open("leaves.dl", text), "Why?")
    assert len(supports_on(page)) == 1 and "Not listed: 1 that only adds" in page.text
    page = editor.choose(editor.lenses(page), "Full form")
    assert len(supports_on(page)) == 2
    page = editor.choose(editor.lenses(page), "Smallest first")
    assert "2 supports" in page.text and "smallest first" in page.text
    page = editor.choose(editor.lenses(page), "Minimal only")
    assert supports_on(page) == [{"edge(1, 2)"}]
    assert len(supports_on(editor.choose(editor.lenses(page), "All supports"))) == 2


def test_what_would_remove_this(editor):
    program = open_reach(editor, "1\t2\n2\t3\n2\t5\n3\t4\n5\t4\n")
    page = editor.act(program, "What would remove this?")
    assert "Removing 1 fact ends it, and no smaller set does." in page.text
    assert [page.under(link.range) for link in editor.links(page)] == ["edge.facts:1"] * 2


def test_a_lens_limits_the_cut_to_one_relation(editor):
    text = "ok(U) :- user(U), grant(U, _).\nuser(ann). grant(ann, a). grant(ann, b).\n?- $0ok(ann)."
    page = editor.act(editor.open("ok.dl", text), "What would remove this?")
    page = editor.choose(editor.lenses(page), "Only grant")
    assert "Removing 2 facts of grant ends it" in page.text
    assert "Removing 1 fact ends it" in editor.choose(editor.lenses(page), "Any relation").text


def test_why_not_is_the_hover_the_lens_and_the_code_action(editor):
    program = editor.open(
        "bans.dl",
        """
        user(ann). late(ann).
        banned(X) :- late(X).
        allowed(X) :- user(X), not banned(X).
        ?- $0allowed(ann).
        """,
    )
    lenses = editor.expect_lenses(program, "0 answers", "Why not?")
    assert titles(editor.actions(program))[0] == "Why not?"
    assert "Blocked by `banned(ann)` · [Why?]" in editor.hover(program, expecting="Blocked")
    page = editor.choose(lenses, "Why not?")
    assert re.search(r"banned\(ann\) +// holds.*\n +└─ late\(ann\)", page.text)


def test_the_hover_of_a_missing_answer_leads_with_the_rule_that_comes_closest(editor):
    program = editor.open(
        "doors.dl",
        """
        owner(bob). key(bob). user(ann). paid(ann). adult(ann). banned(ann).
        enters(X) :- owner(X), key(X).
        enters(X) :- user(X), paid(X), adult(X), not banned(X).
        ?- $0enters(ann).
        """,
    )
    hover = editor.hover(program, expecting="Likeliest cause")
    assert "the rule at doors.dl:3 forbids it" in hover
    assert "✗ not banned(ann)" in hover


def test_a_query_without_answers_shows_where_its_rules_run_dry(editor):
    program = editor.open("dry.dl", f"edge(1, 2).\n{PATHS}?- $0path(2, X).\n")
    editor.expect_lenses(program, "0 answers", "Why not?")
    assert "✗ edge(2, " in editor.act(program, "Why not?").text


@pytest.mark.parametrize(
    ("selected", "verdict"),
    [
        ("edge(1, 2).\nedge(2, 3).", "Yes"),
        ("edge(2, 3).", "No: the set does not derive"),
        ("edge(2, 3).\nedge(1, 3).", "No: the set derives"),
    ],
)
def test_is_support_on_a_selection_in_the_program(editor, selected, verdict):
    text = f"edge(1, 2).\nedge(2, 3).\nedge(1, 3).\n{PATHS}?- path(1, 3).\n"
    program = editor.open("select.dl", text)
    page = editor.act(program, "Is this a support of path(1, 3)?", program.range_of(selected))
    assert page.text.splitlines()[1].startswith(f"// {verdict}")


def test_is_support_on_a_selection_in_a_fact_file_or_a_page(editor):
    program = open_reach(editor, "1\t3\n1\t2\n2\t4\n3\t4\n")
    facts = editor.open("edge.facts")
    assert "// Yes" in editor.act(facts, "Is this a support", facts.range_of("1\t2\n2\t4\n")).text
    page = editor.act(program, "Why?")
    assert "// No" in editor.act(page, "Is this a support", page.range_of("edge(1, 2).")).text


def test_labels_stand_beside_facts(editor):
    text = "%% @label {X} gets to {Y}\npath(X, Y) :- edge(X, Y).\nedge(a, b).\n?- $0path(a, b).\n"
    program = editor.open("labels.dl", text)
    assert "a gets to b" in editor.act(program, "Why?").text
    assert "a gets to b" in editor.hover(program, expecting="support")
    graph = editor.execute("whydl.proofs", {"program": program.uri, "fact": "path(a, b)"})
    assert graph["proofs"][0]["nodes"][0]["label"] == "a gets to b"


def test_the_graph_is_folded_and_hides_what_the_project_names(editor):
    editor.write("whydl.toml", '[[program]]\nmain = "far.dl"\nhide = ["near"]\n')
    edges = "".join(f"edge({n}, {n + 1}). " for n in range(30))
    rules = "near(X) :- edge(X, _).\nfar(Y) :- near(X), path(X, Y).\n"
    program = editor.open("far.dl", f"{edges}\n{PATHS}{rules}")
    graph = editor.execute("whydl.proofs", {"program": program.uri, "fact": "far(30)", "limit": 30})
    nodes = graph["proofs"][-1]["nodes"]
    far, near, path = nodes[:3]
    assert (far["open"], near["open"], near["hidden"], near["run"]) == (True, False, True, None)
    assert (path["run"]["steps"], nodes[path["run"]["from"]]["text"]) == (29, "path(0, 1)")


def test_facts_are_completed_from_the_answers(editor):
    program = open_reach(editor)
    editor.expect_lenses(program, "5 answers", "1 answer", "Why?")

    def suggest(typed):
        return list(editor.execute("whydl.suggestFacts", {"program": program.uri, "typed": typed}))

    assert len(suggest("")) == 5
    assert suggest("path(1,") == ["path(1, 2)", "path(1, 3)", "path(1, 4)"]
    assert suggest("path(3, 4).") == ["path(3, 4)"]
    assert suggest("ed") == ["edge(1, 2)", "edge(1, 3)", "edge(2, 4)", "edge(3, 4)"]
    assert suggest("path(9, ") == suggest("nonsense((") == suggest("path(1, 2, 3, ") == []


def test_a_bad_question_gets_a_message_and_no_page(editor):
    program = open_reach(editor)
    assert editor.execute("whydl.why", {"program": program.uri, "fact": "pth(1, 4)"}) is None
    assert "did you mean path" in editor.client.messages[-1].message
    with pytest.raises(JsonRpcInvalidParams):
        editor.execute("whydl.why", {"program": program.uri})
    assert editor.lenses(Document("whydl:/nothing?garbage", "")) == []


def test_a_page_works_again_in_a_new_server(editor, start_editor):
    page = editor.act(open_reach(editor), "Why?")
    assert start_editor(editor.root).read(page.uri, "Support").text == page.text


@needs_scenarios
def test_an_answer_of_galen_is_hovered_and_explained(start_editor):
    fact, count = next(each for each in expected()["galen/50"]["supports"].items() if each[1] == 8)
    editor = start_editor(SCENARIOS / "galen", settings={"facts": {"galen.dl": "50"}})
    program = editor.open("galen.dl")
    total = f"{expected()['galen/50']['answers']['mainSubClassOf']['rows']:,} answers"
    answers = editor.choose(editor.expect_lenses(program, total), total)
    first = answers.at(answers.text.splitlines()[2])
    editor.hover(answers, first, expecting="{ ")
    assert supports_on(editor.act(answers, "Why?", first))

    program = editor.change(program, f"{program.text}\n//?- $0{fact}.\n")
    summary = f"{count} supports, and there are no others"
    editor.hover(program, expecting=summary)
    page = editor.act(program, "Why?")
    assert summary in page.text
    page = editor.choose(editor.lenses(page), "Full form")
    assert len({frozenset(support) for support in supports_on(page)}) == count


def test_no_more_proofs_are_drawn_than_were_asked_for(editor):
    program = editor.open("many.dl", "n(1..40). some :- n(X).\n")
    question = {"program": program.uri, "fact": "some"}
    assert len(editor.execute("whydl.proofs", question | {"limit": 50})["proofs"]) == 40
    few = editor.execute("whydl.proofs", question | {"limit": 2})
    assert (len(few["proofs"]), few["complete"]) == (2, False)


def test_the_hover_and_the_graph_go_through_a_negation(editor):
    program = editor.open(
        "policy.dl",
        """
        component(app). result(app, signed, pass). result(app, scanned, fail).
        ok(C) :- result(C, signed, pass), result(C, scanned, pass).
        violates(C) :- component(C), not ok(C).
        ?- $0violates(app).
        """,
    )
    assert "✗ result(app, scanned, pass)" in editor.hover(program, expecting="not ok(app)")

    def drawn(fact):
        return editor.execute("whydl.proofs", {"program": program.uri, "fact": fact})

    (proof,) = drawn("violates(app)")["proofs"]
    for graph, top in (proof, "not ok(app)"), (drawn("ok(app)")["attempt"], "ok(app)"):
        (node,) = [each for each in graph["nodes"] if each["text"] == top]
        below = [graph["nodes"][at] for at in node["children"]]
        assert node["open"] and [each["status"] for each in below][-2:] == ["holds", "fails"]
        assert below[-2]["place"]["uri"] == program.uri
