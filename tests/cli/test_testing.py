"""`whydl test`."""

import os
import random
import sys
import time
from pathlib import Path
from xml.dom import minidom

import pytest

from whydl.cli.processes import side_by_side

EXAMPLES = Path(__file__).parents[2] / "examples"
HEAD = '#include "reach.dl"\n'
PROJECT = '[[program]]\nmain = "reach.dl"\ntests = ["cases/*"]\n'
ENDLESS = ".decl n(x: number)\nn(0).\nn(x + 1) :- n(x).\n"
WORDS = ".decl w(x: symbol)\n.decl out(x: symbol)\n.output out\nout(x) :- w(x).\n"


@pytest.fixture
def run(whydl, folder):
    def run(files, *arguments):
        for name in files:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return whydl("test", *arguments, files=files)

    return run


def failures(result):
    return {o["name"]: [(f["kind"], f["fact"]) for f in o["failures"]] for o in result.objects}


def tree(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "example", sorted({dl.parent for dl in EXAMPLES.glob("*/*.dl")}), ids=lambda path: path.name
)
def test_each_example_has_tests_that_cover_its_rules(run, example):
    assert run({}, str(example), "--coverage", "lcov.info").status == 0
    counts = [line for line in Path("lcov.info").read_text().split() if line.startswith("DA:")]
    assert counts and not [line for line in counts if line.endswith(",0")]


def test_expectations_agree_with_a_plain_closure(run):
    chance, files, wanted = random.Random(0), {}, {}
    for name in (f"t/{number}.test.dl" for number in range(8)):
        edges = {(chance.randrange(4), chance.randrange(4)) for _ in range(4)}
        paths = set(edges)
        for _ in range(4):
            paths |= {(x, z) for x, y in paths for w, z in edges if w == y}
        a, b, c, d, size = (chance.randrange(4) for _ in range(5))
        facts = [f"edge({x}, {y})." for x, y in edges]
        checks = [f"path({a}, {b}).", f"not path({c}, _).", f"{size} path(_, {d})."]
        # The comments stand between facts, which are read in bulk.
        lines = [facts[0], *(f"//expect {each}" for each in checks), *facts[1:]]
        files[name] = '#include "../reach.dl"\n' + "\n".join(lines)
        wanted[name] = [("missing", f"path({a}, {b})")] * ((a, b) not in paths)
        wanted[name] += [("unwanted", f"path({x}, {y})") for x, y in sorted(paths) if x == c]
        wanted[name] += [("count", f"path(_, {d})")] * (sum(y == d for _, y in paths) != size)
    result = run(files, "--json")
    assert (result.status, list(failures(result).items())) == (1, list(wanted.items()))


def test_failures_explain_themselves_and_the_rest_are_counted(run, folder):
    chain = "".join(f"edge({n}, {n + 1}).\n" for n in range(10, 20))
    text = f"{HEAD}{chain}//expect path(4, 1).\n//expect not path(_, _).\n"
    before = {*tree(folder), folder / "a.test.dl"}
    status, out, err = run({"a.test.dl": text})
    assert (status, err) == (1, "") and tree(folder).keys() == before
    assert "a.test.dl:12:10: missing: path(4, 1)\n    // Why not path(4, 1)?" in out
    assert out.count("// Proof") == 3 and "reach.dl:7" in out
    assert "… and 50 more unwanted" in out and out.endswith("1 case: 0 passed, 1 failed\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("//expect path(1, 2", "[syntax"),
        ("//expect", "write a fact or a query"),
        ("//expect pth(1, 2).", "did you mean path?"),
        ("//expect path(1).", "2 columns"),
        ("//expect path(1, 2). path(9, 9).", "a line of its own"),
        ("//expect path(1, 2). //expect path(9, 9).", "a line of its own"),
        ("// expect path(9, 9).", "did you mean //expect?"),
        ("//expcet not path(1, 2).", "did you mean //expect?"),
        ("//Expect 2 path(1, _).", "did you mean //expect?"),
        ("//expect: path(9, 9).", "did you mean //expect?"),
        ("/* expect path(9, 9). */", "did you mean //expect?"),
        ("//mokc path.", "did you mean //mock?"),
        ("//mock pth.", "did you mean path?"),
        ("//mock path(1, 2).", "without its arguments"),
    ],
)
def test_a_slip_is_a_located_error(run, line, words):
    good = f"{HEAD}//expect path(1, 2).\n"
    status, out, err = run({"a.test.dl": f"{good}{line}\n", "b.test.dl": good}, "-j1")
    assert status == 2 and out.startswith("ERROR a.test.dl\nok    b.test.dl\n")
    assert err.startswith("a.test.dl:3:") and words in err


def test_what_would_pass_vacuously_is_an_error(run):
    files = {
        "a.test.dl": HEAD,
        "b.test.dl": "p(1).\n%expect not q(1).",
        "c.test.dl": f'{WORDS}w("bob").\n//expect out(bob).',
    }
    status, _, err = run(files)
    assert status == 2 and "checks nothing" in err and "no rule or fact uses q" in err
    assert 'did you mean out("bob")?' in err


def test_prose_is_left_alone_and_so_is_any_comment_outside_a_test(run, whydl):
    prose = "// expect that all is well\n// Mock data.\n// //expect path(9, 9).\n"
    macro = "#define ONE 1\n//expect path(ONE, 2).\n"
    assert run({"a.test.dl": HEAD + prose + macro}).status == 0
    files = {"p.dl": "%expect the worst (\n%mock p.\np(1).\n?- p(X)."}
    assert whydl("run", "p.dl", files=files) == (0, "p(1)\n", "")


def test_mocks_and_constraints_in_both_dialects(run):
    rules = "q(X) :- p(X).\nr(X) :- q(X).\n:- r(3).\n"
    files = {
        "rules.dl": rules,
        "a.test.dl": f"{HEAD}//mock path, edge.\npath(7, 7).\n//expect 1 path(_, _).\n"
        "//expect 0 edge(_, _).",
        "b.test.dl": '#include "rules.dl".\n%mock q.\np(1). q(2).\n%expect 1 r(X).\n%expect r(2).',
        "c.test.dl": '#include "rules.dl"\np(3).',
    }
    wanted = {"a.test.dl": [], "b.test.dl": [], "c.test.dl": [("unwanted", "r(3)")]}
    assert failures(run(files, "--json")) == wanted


def test_a_test_takes_its_projects_macros_but_not_its_facts(run):
    project = '[[program]]\nmain = "reach.dl"\nfacts = "."\nmacros = { N = "5" }\ninclude = ["."]'
    text = f"{HEAD}edge(N, 6).\n//expect 1 path(_, _).\n//expect path(5, 6)."
    assert run({"whydl.toml": project, "t/a.test.dl": text}).status == 0


def test_folders_compare_sets_and_update_rewrites_only_what_differs(run, folder):
    files = {
        "whydl.toml": PROJECT,
        "cases/a/edge.facts": "1\t2\n2\t3\n",
        "cases/a/path.csv": "2\t3\r\n1\t3\r\n1\t2\r\n1\t2",
        "cases/b/facts/edge.facts": "1\t2\n",
        "cases/b/path.csv": "5\t5\n5\t5\n",
        "cases/c/edge.facts": "7\t8\n",
    }
    wrong = [("missing", "path(5, 5)"), ("unwanted", "path(1, 2)")]
    wanted = {"cases/a": [], "cases/b": wrong, "cases/c": [("error", None)]}
    assert failures(run(files, "--json")) == wanted
    before = tree(folder)
    status, out, _ = run({}, "--update")
    assert status == 0 and "path.csv: 1 row added, 1 removed" in out
    written = {folder / "cases/b/path.csv": b"1\t2\n", folder / "cases/c/path.csv": b"7\t8\n"}
    assert tree(folder) == before | written and run({}).status == 0
    (folder / "whydl.toml").unlink()
    assert [*failures(run({}, "--json", "--program", "reach.dl", "-k", "s/b"))] == ["cases/b"]


def test_a_folder_as_in_souffles_suite(run):
    program = ".decl f(x: float)\n.output f\n.printsize f\nf(1.1 * 3.0).\n"
    files = {"f/f.dl": program, "f/f.csv": "3.30000019\n", "f/f.out": "f\t1\n"}
    assert run(files).status == 0
    found = failures(run({"f/f.csv": "3.3001\n", "f/f.out": "f\t2\n"}, "--json"))["f"]
    assert [kind for kind, _ in found] == ["missing", "unwanted"] * 2
    status, _, err = run({"f/ff.csv": ""})
    assert status == 2 and err.startswith(os.path.join("f", "ff.csv")) and "mean f.csv?" in err


def test_json_and_database_outputs_are_compared_as_sets(run):
    program = '.decl p(x: number)\n.output p(IO=json)\n.output p(IO=sqlite, dbname="db.sqlite")\n'
    files = {"p/p.dl": f"{program}p(1). p(2).", "p/p.out": "[[2],\n[1]]\n", "p/db.csv": "2\n1\n"}
    assert run(files).status == 0
    found = failures(run({"p/p.out": "[[2]]\n", "p/db.csv": "2\n"}, "--json"))
    assert found == {"p": [("unwanted", "[1]"), ("unwanted", "p(1)")]}


def test_values_that_cannot_be_read_back_pass_after_an_update(run):
    assert run({"w/w.dl": WORDS + r'w("a\tb"). w("c\nd").'}, "w", "--update").status == 0
    assert run({}).status == 0
    assert run({"w/w.dl": WORDS + r'w("a\tb").'}).status == 1


@pytest.mark.parametrize("arguments", [["nowhere"], ["empty"], ["-k", "zzz"]])
def test_no_case_is_bad_input(run, arguments):
    result = run({"empty/x.txt": "", "a.test.dl": f"{HEAD}//expect path(1, 2)."}, *arguments)
    assert result.status == 2 and "[no-tests]" in result.err


def test_an_endless_case_fails_alone(run):
    files = {"a.test.dl": f"{ENDLESS}//expect 3 n(_).", "b.test.dl": f"{HEAD}//expect path(1, 2)."}
    result = run(files, "--json", "-j1", "--timeout", "1")
    assert (result.status, failures(result)) == (
        1,
        {"a.test.dl": [("error", None)], "b.test.dl": []},
    )


@pytest.mark.skipif(sys.platform != "linux", reason="the jobs are functions that only a fork has")
def test_a_process_that_crashes_or_hangs_loses_only_its_own_job():
    def work(job):
        return {"crash": lambda: os._exit(7), "hang": lambda: time.sleep(60)}.get(job, job.upper)()

    jobs = ["hang", "a", "crash", "b"]
    results = side_by_side(work, jobs, 2, 2, lambda job, status: status, lambda *_: None)
    assert list(results) == [None, "A", 7, "B"]


def test_functors_load_only_with_trust(run):
    files = {
        "whydl.toml": '[[program]]\nmain = "reach.dl"\nfunctors = ["f.py"]',
        "f.py": "def twice(x):\n    return 2 * x\n",
        "a.test.dl": ".functor twice(x: number): number\n.decl n(x: number)\nn(@twice(2)).\n"
        "//expect n(4).",
    }
    assert "with --trust" in run(files).err and run({}, "--trust").status == 0


def test_reports_hold_markup_and_control_characters_as_text(run):
    odd = '"<a>&]]>\x01\x1b[31m\uffff"'
    files = {
        "a&b.test.dl": f"{WORDS}out(x) :- w(x), x != x.\nw({odd}).\n//expect not out(_).",
        "bad.test.dl": "p(",
        "mock.test.dl": f"{HEAD}//mock path.\n//expect not path(1, 2).",
    }
    status, out, _ = run(files, "--junit", "out/junit.xml", "--coverage", "out/lcov.info")
    assert status == 2 and "\x1b" not in out
    report = minidom.parse("out/junit.xml")
    (suite,), (failure,) = map(report.getElementsByTagName, ["testsuite", "failure"])
    assert [suite.getAttribute(key) for key in ("tests", "failures", "errors")] == ["3", "1", "1"]
    assert failure.parentNode.getAttribute("name") == "a&b.test.dl"
    assert "<a>&]]>" in failure.firstChild.data and "// Proof" in failure.firstChild.data
    assert Path("out/lcov.info").read_text() == (
        f"TN:\nSF:{Path.cwd() / 'a&b.test.dl'}\nDA:4,1\nDA:5,0\nLF:2\nLH:1\nend_of_record\n"
        f"TN:\nSF:{Path.cwd() / 'reach.dl'}\nDA:6,0\nDA:7,0\nLF:2\nLH:0\nend_of_record\n"
    )
