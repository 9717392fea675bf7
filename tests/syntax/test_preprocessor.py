"""The right values are those of Soufflé 2.5 with mcpp."""

import sys
from pathlib import Path

import pytest

from whydl.cli import execute
from whydl.program import load_program
from whydl.syntax.predefined import macros_of_flags

LIMIT = ".decl limit(n: number)\n.output limit\nlimit(LIMIT).\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Write the files, run app/p.dl, and give the answers and the codes of the problems."""
    monkeypatch.chdir(tmp_path)

    def run(files, *flags):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        execute(["run", "app/p.dl", *flags])
        printed = capsys.readouterr()
        codes = [line.rpartition("[")[2][:-1] for line in printed.err.splitlines() if " [" in line]
        return printed.out.splitlines(), codes

    return run


@pytest.mark.parametrize(
    ("include", "folders", "found", "codes"),
    [
        ("#include <c.dl>", "app lib", "lib", []),
        ("#include <c.dl>", "app . lib", ".", []),
        ("#define C <c.dl>\n#include C", "app lib", "lib", []),
        ("#include <c.dl>", "app", "app", ["preprocessor-warning"]),
        ('#include "c.dl"', "app . lib", "app", []),
        ('#include "c.dl"', ". lib", ".", []),
        ('.include "c.dl"', ". lib", ".", []),
    ],
)
def test_an_include_is_looked_for_where_souffle_looks(run, include, folders, found, codes):
    places = folders.split()
    files = {f"{folder}/c.dl": f"#define LIMIT {n}\n" for n, folder in enumerate(places)}
    printed = run({**files, "lib/other.dl": "", "app/p.dl": f"{include}\n{LIMIT}"}, "-I", "lib")
    assert printed == ([f"limit({places.index(found)})"], codes)


@pytest.mark.parametrize(
    "condition",
    [
        "__STDC__ && __STDC_HOSTED__ && __STDC_VERSION__ >= 199409L",
        f"defined(__linux__) == {int(sys.platform == 'linux')} && !defined linux",
        "defined(__FILE__) && defined __LINE__ && defined __DATE__ && defined __TIME__",
        r"""'a' == 97 && ' ' == 32 && '"' == 34 && '\'' == 39 && L'a' == 97 && 'ab' == 24930""",
        r"'\n' == 10 && '\x41' == 65 && '\101' == 65 && '\0' == 0 && '\\' == 92 && '\377' > 0",
        "(1 ? -1 : 0u) > 0 && -1 > 0u && 0xFFFFFFFFFFFFFFFF > 0 && -2 / 2u > 9 && ~0u >> 63 == 1",
        "-1 < 0 && -(1u < 2) < 0 && -1 >> 1u < 0",
    ],
)
def test_a_condition_holds_as_in_c(run, condition):
    program = f"#define a 5\n#if {condition}\n#define LIMIT 1\n#endif\n{LIMIT}"
    assert run({"app/p.dl": program}) == (["limit(1)"], [])


def test_a_predefined_macro_needs_no_directive(run):
    assert run({"app/p.dl": LIMIT.replace("LIMIT", "__STDC__")}) == (["limit(1)"], [])


def test_line_renumbers_the_macros_of_its_own_file(run):
    here = "at(__FILE__, __LINE__).\n"
    program = f'#line 100 "gen.dl"\n#include "in.dl"\n{here}#define L 7\n#line L\n{here}'
    files = {"app/p.dl": program + ".decl at(f: symbol, n: number)\n.output at", "app/in.dl": here}
    assert run(files) == (['at("app/in.dl", 1)', 'at("gen.dl", 7)', 'at("gen.dl", 101)'], [])


@pytest.mark.parametrize(
    ("flag", "macros"),
    [
        (r"SRC=\"one.tsv\"", {"SRC": '"one.tsv"'}),
        ("""SRC='"one.tsv"' N""", {"SRC": '"one.tsv"', "N": "1"}),
        (r'SRC="one \"two\"" N=', {"SRC": r'"one \"two\""', "N": ""}),
        (r"F\(x\)=x\*2", {"F(x)": "x*2"}),
    ],
)
def test_a_macro_flag_may_be_quoted_for_souffles_shell(flag, macros):
    assert macros_of_flags([flag]) == macros


def test_a_macro_with_escaped_quotes_names_a_file(run):
    program = ".decl a(x: number)\n.input a(filename=SRC)\n.output a\n"
    files = {"app/p.dl": program, "app/one.tsv": "1\n2\n"}
    assert run(files, "-M", r"SRC=\"one.tsv\"") == (["a(1)", "a(2)"], [])


@pytest.mark.parametrize(
    ("folders", "codes"),
    [(["in"], []), (["app/in"], []), (["app/in", "in"], ["ambiguous-fact-dir"])],
)
def test_the_fact_dir_pragma_may_start_from_the_working_folder(run, folders, codes):
    program = '.pragma "fact-dir" "in"\n.decl a(x: number)\n.input a\n.output a\n'
    facts = {f"{folder}/a.facts": f"{n}\n" for n, folder in enumerate(folders)}
    assert run({"app/p.dl": program, **facts}) == (["a(0)"], codes)


def test_a_missing_include_hides_only_what_may_follow_from_it():
    files = {
        "a.dl": '.decl p(x: number)\np("early").\n#include "b.dl"\nDECLARE(q)\np(LIMIT).\n',
        "b.dl": '#include "gone.dl"\n#error no LIMIT\n#include "gone.dl"\n#include "too.dl"\n',
    }
    problems = load_program("a.dl", read=files.get).problems
    assert [(each.code, *each.span[:2]) for each in problems] == [
        ("wrong-type", "a.dl", 2),
        ("missing-include", "b.dl", 1),
        ("missing-include", "b.dl", 4),
    ]
