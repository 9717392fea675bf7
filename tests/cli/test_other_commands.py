import sqlite3

import pytest

PATHS = ["path(1, 2)", "path(1, 3)", "path(1, 4)", "path(2, 4)", "path(3, 4)"]


def test_run_prints_sorted_facts_once(whydl, folder):
    program = (folder / "reach.dl").read_text() + "//?- path(1, x).\n.printsize edge"
    result = whydl("run", "reach.dl", files={"reach.dl": program})
    assert result.out.splitlines() == [*PATHS, "edge\t4"]
    assert whydl("run", "reach.dl", "--json").objects[0] == {
        "fact": "path(1, 2)",
        "relation": "path",
        "values": [1, 2],
    }


def test_run_writes_outputs_only_when_asked(whydl, folder):
    whydl("run", "reach.dl")
    assert sorted(path.name for path in folder.iterdir()) == ["edge.facts", "reach.dl"]
    assert whydl("run", "reach.dl", "-D", "out") == (0, "", "")
    assert (folder / "out/path.csv").read_text() == "1\t2\n1\t3\n1\t4\n2\t4\n3\t4\n"


def test_run_writes_the_answers_of_a_query_where_there_is_no_output(whydl, folder):
    whydl("run", "p.dl", "-D", "out", files={"p.dl": "p(X) :- edge(X, 4).\n?- p(X)."})
    assert (folder / "out/p.csv").read_text() == "2\n3\n"


def test_a_file_given_with_f_takes_the_place_of_those_beside_the_program(whydl, folder):
    (folder / "other").mkdir()
    files = {"few.dl": "edge(7, 8).", "other/edge.csv": "5,6\n"}
    assert whydl("run", "reach.dl", "-F", "few.dl", files=files) == (0, "path(7, 8)\n", "")
    assert whydl("run", "reach.dl", "-F", "other/edge.csv") == (0, "path(5, 6)\n", "")
    assert whydl("run", "p.dl", "-F", "few.dl", files={"p.dl": "?- edge(X, _)."}).err == ""


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"edge.facts": "1\t2\n1\t2\t3\n"}, "edge.facts:2:"),
        ({"edge.facts": "1\t2\n3\tfour\n"}, "edge.facts:2:"),
        ({"reach.dl": ".decl e(x: number)\n.input e\n.output e"}, "reach.dl:2:"),
        ({"reach.dl": ".decl edge(x: number)\nedge(x) :- egde(x)."}, "did you mean edge?"),
        ({"reach.dl": "p(1).\np(X) :- p(X"}, "reach.dl:2:"),
    ],
)
@pytest.mark.parametrize("command", ["run", "why"])
def test_bad_input_gets_a_located_message(whydl, command, files, message):
    result = whydl(command, "reach.dl", files=files)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["explain"],
        ["run", "absent.dl"],
        ["run", "."],
        ["check", "absent.dl"],
        ["run", "reach.dl", "-F", "absent"],
        ["run", "reach.dl", "-D", "edge.facts"],
        ["why", "reach.dl", "--limit", "-1"],
        ["why", "reach.dl", "--timeout", "soon"],
        ["why", "reach.dl", "--dot", "--json"],
        ["cut", "reach.dl", "path(1, 4)", "--only", "egde"],
        ["is-support", "reach.dl", "path(1, 4)", "--set", "absent.dl"],
        ["is-support", "reach.dl", "path(1, x)", "--set", "reach.dl"],
        ["rewrite", "reach.dl", "path"],
    ],
)
def test_bad_usage(whydl, arguments):
    result = whydl(*arguments)
    assert (result.status, result.out) == (2, "")
    assert result.err


def test_check_reports_every_problem_with_its_line(whydl):
    result = whydl(
        "check", "reach.dl", "bad.dl", files={"bad.dl": "p(1) q.\nr(X, Y) :- s(X).\ns(1)."}
    )
    assert result.status == 1
    assert "reach.dl:7:15: note:" in result.err and "[recursive-rule]" in result.err
    assert "bad.dl:1:" in result.err and "bad.dl:2:" in result.err
    assert "    r(X, Y) :- s(X).\n         ^\n" in result.err
    assert [(p["line"], p["severity"]) for p in whydl("check", "bad.dl", "--json").objects] == [
        (1, "error"),
        (2, "error"),
    ]


def test_check_warns_of_unknown_relations_beside_errors_but_not_of_faulty_ones(whydl):
    files = {"p.dl": "q(X) :- r(X), absent(X).\nr(X) :- q(X"}
    found = whydl("check", "p.dl", "--json", files=files).objects
    assert [p["message"].split()[0] for p in found if p["severity"] == "warning"] == ["absent"]


def test_check_needs_fact_files_only_when_given_a_folder(whydl, folder):
    (folder / "edge.facts").unlink()
    assert whydl("check", "reach.dl").status == 0
    assert whydl("check", "reach.dl", "-F", ".").status == 1


@pytest.mark.parametrize(
    ("facts", "status", "reason"),
    [
        ("edge(1, 2). edge(2, 4).", 0, "proof"),
        ("edge(1, 2). edge(2, 9).", 1, "not-in-input"),
        ("path(1, 2). edge(2, 4).", 1, "not-in-input"),
        ("edge(1, 2).", 1, "not-derived"),
        ("", 1, "not-derived"),
        ("edge(1, 2). edge(2, 4). edge(1, 3).", 1, "no-tree"),
    ],
)
def test_is_support_gives_its_reason(whydl, facts, status, reason):
    arguments = "is-support", "reach.dl", "path(1, 4)", "--set", "set.dl"
    result = whydl(*arguments, "--json", files={"set.dl": facts})
    (found,) = result.objects
    assert (result.status, found["is_support"], found["reason"]) == (status, status == 0, reason)
    assert len(found["proofs"]) == (status == 0)
    assert found["message"] in whydl(*arguments).out


def test_is_support_takes_each_answer_of_a_pattern(whydl):
    arguments = "is-support", "reach.dl", "path(x, 4)", "--set", "set.dl", "--json"
    result = whydl(*arguments, files={"set.dl": "edge(2, 4)."})
    assert [found["is_support"] for found in result.objects] == [False, True, False]


def test_a_cut_past_a_plain_negation_is_proved_smallest(whydl):
    grants = "".join(f"grant(ann, {n}). banned({n})." for n in range(12))
    files = {"p.dl": f"ok(U) :- grant(U, _), not banned(U).\n{grants}"}
    (found,) = whydl("cut", "p.dl", "ok(ann)", "--json", files=files).objects
    assert (len(found["cut"]), found["proved"], found["monotone"]) == (12, True, False)


def test_cut_with_only(whydl):
    program = "ok(U) :- user(U), grant(U, _).\nuser(ann). grant(ann, a). grant(ann, b)."
    (found,) = whydl("cut", "p.dl", "ok(ann)", "--json", files={"p.dl": program}).objects
    assert (found["essential"], found["cut"], found["proved"]) == (
        ["user(ann)"],
        ["user(ann)"],
        True,
    )
    (found,) = whydl("cut", "p.dl", "ok(ann)", "--only", "grant", "--json").objects
    assert found["cut"] == ["grant(ann, a)", "grant(ann, b)"]


def test_a_cut_can_work_through_a_negation_or_an_aggregate(whydl):
    program = """
        .decl vote(who: symbol) .decl passed()
        vote("a"). vote("b"). vote("c").
        passed() :- count : vote(_) >= 2.
    """
    (found,) = whydl("cut", "p.dl", "passed()", "--json", files={"p.dl": program}).objects
    assert (len(found["cut"]), found["proved"], found["monotone"]) == (2, True, False)
    assert "not monotone" in whydl("cut", "p.dl", "passed()").out


def test_why_not_statuses(whydl):
    assert whydl("why-not", "reach.dl", "path(4, 1)").status == 0
    assert whydl("why-not", "reach.dl", "path(1, 4)").status == 1


def test_rewrite_prints_sql_that_runs(whydl):
    result = whydl(
        "rewrite", "p.dl", "p", "--sql", files={"p.dl": "p(X) :- edge(X, Y), edge(Y, _)."}
    )
    database = sqlite3.connect(":memory:")
    database.executescript("CREATE TABLE edge(c0, c1); INSERT INTO edge VALUES (1, 2), (2, 4)")
    assert database.execute(result.out).fetchall() == [(1,)]


@pytest.mark.parametrize("command", ["why", "why-not", "cut"])
def test_a_question_whose_quotes_the_shell_dropped_is_asked_back(whydl, command):
    program = '.decl owns(a: symbol, b: symbol) owns("al", "cat"). owns("bo", "dog").'
    result = whydl(command, "p.dl", "owns(bo, dog)", files={"p.dl": program})
    assert (result.status, result.out) == (2, "")
    assert 'owns("bo", "dog")?' in result.err and r"""'owns(\"bo\",\"dog\")'""" in result.err
    assert whydl(command, "p.dl", "owns(who, pet)").out


def test_a_support_that_was_printed_in_part_is_refused_as_a_file_of_facts(whydl):
    chain = {"edge.facts": "".join(f"{n}\t{n + 1}\n" for n in range(502))}
    printed = whydl("why", "reach.dl", "path(0, 502)", "--limit", "1", files=chain).out
    for arguments in ["is-support", "--set", "set.dl"], ["why", "-F", "set.dl"]:
        result = whydl(*arguments, "reach.dl", "path(0, 502)", files={"set.dl": printed})
        assert (result.status, result.out) == (2, "") and "left out 2 when" in result.err
