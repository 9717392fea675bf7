import pytest

PEOPLE = """\
.decl age(who: symbol, years: number)
.decl banned(who: symbol)
.decl adult(who: symbol)
.decl crowd(size: number)
age("ann", 7). age("Bob Ray", 30). age("cy", 41). age("dee", 52). age("ed", 63). age("flo", 74).
banned("cy").
adult(p) :- age(p, y), 18 <= y, !banned(p).
crowd(n) :- n = count : age(_, _).
"""


def test_json_is_as_documented(whydl):
    result = whydl("why", "reach.dl", "path(1,4)", "--json")
    (found,) = result.objects
    inputs = found.pop("inputs")
    assert (result.status, result.err) == (0, "")
    assert sorted(found.pop("supports")) == [
        ["edge(1, 2)", "edge(2, 4)"],
        ["edge(1, 3)", "edge(3, 4)"],
    ]
    assert found == {"fact": "path(1, 4)", "holds": True, "trees": "unambiguous", "complete": True}
    assert len(inputs) == 4
    assert inputs["edge(2, 4)"] == {
        "relation": "edge",
        "values": [2, 4],
        "file": "edge.facts",
        "line": 3,
    }


def test_proofs_in_json_and_in_text(whydl):
    (found,) = whydl("why", "reach.dl", "path(1, 2)", "--json", "--proofs").objects
    rule = {"file": "reach.dl", "line": 6}
    assert found["proofs"] == [
        {
            "root": 0,
            "nodes": [
                {"fact": "path(1, 2)", "rule": rule, "children": [1], "conditions": []},
                {"fact": "edge(1, 2)", "rule": None, "children": [], "conditions": []},
            ],
        }
    ]
    assert whydl("why", "reach.dl", "path(1, 2)", "--proofs").out == (
        "// Why path(1, 2)?\n\n"
        "// Support 1: 1 fact\n"
        "edge(1, 2).            // edge.facts:1\n\n"
        "  path(1, 2)           // reach.dl:6\n"
        "  └─ edge(1, 2)\n\n"
        "// 1 support, and there are no others (unambiguous proof trees).\n"
    )


def test_a_limit_never_passes_for_completeness(whydl):
    (found,) = whydl("why", "reach.dl", "path(1, 4)", "--limit", "1", "--json").objects
    assert (len(found["supports"]), found["complete"]) == (1, False)


def test_a_pattern_stands_for_its_first_answers(whydl):
    result = whydl("why", "reach.dl", "--json", "path(1, x)", "--answers", "2")
    assert [found["fact"] for found in result.objects] == ["path(1, 2)", "path(1, 3)"]
    assert "1 more answer of path(1, x) left out" in result.err


def test_no_fact_stands_for_the_programs_queries(whydl):
    program = "e(1, 2). e(2, 3). p(X, Y) :- e(X, Y).\n?- p(1, X), e(X, _).\n%?- p(2, 3)."
    found = whydl("why", "p.dl", "--json", files={"p.dl": program}).objects
    assert [(one["fact"], one["supports"]) for one in found] == [
        ("p(1, 2), e(2, _)", [["e(1, 2)", "e(2, 3)"]]),
        ("p(2, 3)", [["e(2, 3)"]]),
    ]
    assert whydl("why", "p.dl", found[0]["fact"], "--json").objects == found[:1]


@pytest.mark.parametrize(
    ("facts", "status"),
    [
        (["path(1, 4)"], 0),
        (["path(4, 1)"], 1),
        (["path(4, x)"], 1),
        (["path(1, 4)", "path(4, 1)"], 1),
        (["path(4, 1)", "pth(1, 4)", "path(1, 4)"], 2),
        (["path(1)"], 2),
        (["path(1, 4"], 2),
    ],
)
def test_exit_statuses(whydl, facts, status):
    assert whydl("why", "reach.dl", *facts).status == status


def test_a_fact_that_does_not_hold(whydl):
    assert "path(4, 1) does not hold." in whydl("why", "reach.dl", "path(4,1)").out
    (found,) = whydl("why", "reach.dl", "path(4,1)", "--json").objects
    assert (found["fact"], found["holds"], found["supports"]) == ("path(4, 1)", False, [])


def test_conditions_show_their_values(whydl):
    files = {"p.dl": PEOPLE}
    (found,) = whydl("why", "p.dl", 'adult("dee")', "--json", "--proofs", files=files).objects
    assert found["proofs"][0]["nodes"][0]["conditions"] == ["18 <= 52", '!banned("dee")']
    assert found["supports"] == [['age("dee", 52)']]
    assert found["conditional"]
    out = whydl("why", "p.dl", "crowd(6)", "--proofs").out
    assert "6 = count : { age(_, _) }" in out and "over 6 facts" in out
    assert 'age("ann", 7)' in out and "and 1 more" in out
    assert "judged on the whole input" in out


@pytest.mark.parametrize(
    ("question", "hint"),
    [
        ('adult("bob ray")', 'Did you mean adult("Bob Ray")?'),
        ('adult("dee ")', 'Did you mean adult("dee")?'),
        ("adult('dee')", 'did you mean adult("dee")?'),
        ("adult(“dee”)", 'did you mean adult("dee")?'),
        ('age("dee", "52")', 'did you mean age("dee", 52)?'),
        ("adult(dee)", 'write "dee" in quotes'),
    ],
)
def test_a_slip_in_a_question_gets_a_hint(whydl, question, hint):
    result = whydl("why", "p.dl", question, files={"p.dl": PEOPLE})
    assert hint in result.out + result.err


def test_records_negative_numbers_and_escapes_can_be_asked_about(whydl):
    program = (
        ".type P = [x: number, s: symbol]\n.type T = Leaf {} | Node {p: P}\n"
        '.decl a(p: P) .decl b(t: T)\na([-3, "say \\"hi\\"\\n"]).\nb($Node(p)) :- a(p).'
    )
    question = 'b($Node([-3, "say \\"hi\\"\\n"]))'
    (found,) = whydl("why", "p.dl", question, "--json", files={"p.dl": program}).objects
    assert found["fact"] == question
    assert [one["values"] for one in found["inputs"].values()] == [[[-3, 'say "hi"\n']]]


def test_a_support_is_a_file_of_facts(whydl):
    page = whydl("why", "reach.dl", "path(1, 4)", "--limit", "1").out
    files = {"support.dl": page}
    assert (
        whydl("is-support", "reach.dl", "path(1, 4)", "--set", "support.dl", files=files).status
        == 0
    )
    assert len(whydl("run", "reach.dl", "-F", "support.dl").out.splitlines()) == 3


def test_values_stay_text_in_a_terminal_and_in_dot(whydl):
    files = {
        "p.dl": "/// @label is {x}\n.decl a, b(x: symbol)\n.input a\nb(x) :- a(x).",
        "a.facts": '\x1b[2J"];x->y[&lt;\\N\n',
    }
    assert "\x1b" not in whydl("why", "p.dl", "b(x)", "--proofs", files=files).out
    dot = whydl("why", "p.dl", "b(x)", "--dot").out
    assert r"a(\"\\u001b[2J\"];x->y[&amp;lt;\\\\N\")".replace(r"\"]", r"\\\"]") in dot
    assert sum(line.strip().endswith("n1_1;") for line in dot.splitlines()) == 1


def test_dot_marks_what_all_supports_share(whydl):
    files = {"edge.facts": "0\t1\n1\t2\n1\t3\n2\t4\n3\t4\n"}
    dot = whydl("why", "reach.dl", "path(0, 4)", "--dot", files=files).out
    bold = [line for line in dot.splitlines() if "filled,bold" in line]
    assert dot.count("subgraph") == len(bold) == 2
    assert all("edge(0, 1)" in line for line in bold)


def test_a_proof_100000_steps_deep_is_printed_in_a_bounded_form(whydl):
    files = {
        "p.dl": "r(0). r(Y) :- r(X), edge(X, Y).",
        "edge.facts": "".join(f"{n}\t{n + 1}\n" for n in range(100_000)),
    }
    result = whydl("why", "p.dl", "r(100000)", "--proofs", files=files)
    assert "Support 1: 100,001 facts" in result.out
    assert "there are no others" in result.out
    assert len(result.out) < 50_000


@pytest.mark.parametrize("question", ["count : edge(_, _) > 3", "edge(1, range(2, 4))"])
def test_a_typed_query_is_printed_so_that_it_can_be_asked_again(whydl, question):
    (found,) = whydl("why", "reach.dl", question, "--json").objects
    assert whydl("why", "reach.dl", found["fact"], "--json").objects == [found]
    assert "<question>" not in whydl("why", "reach.dl", question, "--proofs").out


COVER = """
node(1..9).
covered(X, Y) :- node(X), Y = 1..9, X < Y.
covered(X, Y) :- node(Y), X = 1..9, X < Y.
row(X, X) :- X = 1..9.
row(X, Y) :- row(X, Y - 1), covered(X, Y).
rows(0).
rows(X) :- rows(X - 1), row(X, 9).
"""


def test_smallest_ends_by_itself_and_shows_its_bounds(whydl, monkeypatch):
    monkeypatch.setattr("whydl.provenance.support_iterator.EFFORT", 10_000)
    question = ["why", "cover.lp", "rows(9)", "--smallest", "--limit", "1"]
    [found] = whydl(*question, "--json", files={"cover.lp": COVER}).objects
    lower, best = found["bounds"]["lower"], found["bounds"]["best"]
    assert (found["stopped"], found["proved"]) == ("effort", False)
    assert 0 < lower < 9 <= best == len(found["supports"][0])
    for form in "--full", "--brief":
        result = whydl(*question, form)
        assert (result.status, result.err) == (0, "")
        assert f"The smallest support has from {lower} to {best} facts." in result.out
        assert "effort limit" in result.out and "--timeout" in result.out
    [found] = whydl(*question, "--json", "--timeout", "600").objects
    assert (found["proved"], found["bounds"]) == (True, {"lower": 9, "best": 9})
