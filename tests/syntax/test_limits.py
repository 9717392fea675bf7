"""Each stated limit, from just below and from above, under a cap on memory and time."""

import subprocess
import sys

import pytest

DECLARATIONS = ".type L = [next: L]\n.decl n(x: number)\n.decl l(x: L)\n.output n, l\n"
CAPPED = """
import sys
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
from whydl.cli import main
main()
"""

NESTED = {
    "brackets": lambda n: f"n({'(' * n}1{')' * n}).",
    "sums": lambda n: f"n({'1 + ' * n}1).",
    "calls": lambda n: f"n(0). n({'max(1, ' * n}x{')' * n}) :- n(x).",
    "records": lambda n: f"l({'[' * n}nil{']' * n}). n(1) :- l({'[' * n}_{']' * n}).",
    "negations": lambda n: f"n(1) :- {'!' * n}l(nil).",
    "groups": lambda n: f"n(1) :- {'(true, ' * n}true{')' * n}.",
    "macros": lambda n: f"#define F(x) x\nn({'F(' * n}1{')' * n}).",
    "conditions": lambda n: f"#if {'(' * n}1{')' * n}\nn(1).\n#endif",
}
RUNAWAY = {
    "many-large-uses": "#define M0 a(1).\n"
    + "".join(f"#define M{n + 1} M{n} M{n}\n" for n in range(14))
    + "M14\n" * 70,
    "brackets": "n(" + "(" * 20_000_000,
    "operators": "n(" + "1+" * 10_000_000 + "1).",
    "doubling macros": "#define M0 1,\n"
    + "".join(f"#define M{n + 1} M{n} M{n}\n" for n in range(40))
    + "n(M40).",
    "empty macros": "#define M0()\n"
    + "".join(f"#define M{n + 1}() M{n}() M{n}()\n" for n in range(40))
    + "n(M40()).",
    "pasting": f"#define J(x) x##x\n#define D(x) J(x)\nn({'D(' * 40}a{')' * 40}).",
    "disjunctions": "n(1) :- " + ", ".join(["(n(1); n(2))"] * 40) + ".",
    "instances": ".comp C0 { .decl r() }\n"
    + "".join(f".comp C{n + 1} {{ .init a = C{n} .init b = C{n} }}\n" for n in range(40))
    + ".init c = C40",
    "components": ".comp C {" * 5000 + "}" * 5000,
    "aggregates": f"n({'count : { n(' * 240}1{') }' * 240}).",
    "inlining": ".decl i0(x: number) inline\ni0(x) :- x > 0; x < 0.\n"
    + "".join(
        f".decl i{n + 1}(x: number) inline\ni{n + 1}(x) :- i{n}(x), i{n}(x).\n" for n in range(20)
    ),
    "syntax errors": "n(). ) .\n" * 100_000,
}


def whydl(folder, text, command="run"):
    (folder / "a.dl").write_text(text)
    arguments = [sys.executable, "-c", CAPPED, command, "a.dl"]
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=60)


def assert_refused(result, code="program-limit"):
    assert result.returncode == 2
    assert f"[{code}]" in result.stderr
    assert "internal-error" not in result.stderr


@pytest.mark.parametrize("shape", NESTED)
def test_nesting_up_to_the_limit_is_explained(shape, tmp_path):
    result = whydl(tmp_path, DECLARATIONS + NESTED[shape](500), "why")
    assert (result.returncode in (0, 1), "error" in result.stderr) == (True, False), result.stderr


@pytest.mark.parametrize("depth", [502, 10_000])
@pytest.mark.parametrize("shape", NESTED)
def test_deeper_nesting_is_refused(shape, depth, tmp_path):
    assert_refused(whydl(tmp_path, DECLARATIONS + NESTED[shape](depth)))


@pytest.mark.parametrize("shape", RUNAWAY)
def test_runaway_expansion_is_refused(shape, tmp_path):
    assert_refused(whydl(tmp_path, DECLARATIONS + RUNAWAY[shape]))


@pytest.mark.parametrize(
    "text", ["n(1..9000000000000000000).", "n(1..200000).\n" * 1000], ids=["one", "many"]
)
def test_huge_intervals_are_refused(text, tmp_path):
    assert_refused(whydl(tmp_path, text))


def test_a_program_over_50_mb_is_refused(tmp_path):
    assert_refused(whydl(tmp_path, "n(1).\n" * (9 << 20)))


@pytest.mark.parametrize(("depth", "copies"), [(50, 1), (51, 1), (30, 2)])
def test_includes_nest_50_deep_and_cannot_fan_out_without_end(depth, copies, tmp_path):
    for level in range(1, depth):
        (tmp_path / f"{level}.dl").write_text(f'#include "{level + 1}.dl"\n' * copies)
    (tmp_path / f"{depth}.dl").write_text("n(1).")
    result = whydl(tmp_path, DECLARATIONS + '#include "1.dl"')
    if depth == 50:
        assert result.stdout == "n(1)\n"
    else:
        assert_refused(result)


def test_an_include_cycle_is_refused_even_if_it_changes_macros(tmp_path):
    assert_refused(whydl(tmp_path, '#define A\n#undef A\n#include "a.dl"\n' * 2), "include-cycle")
