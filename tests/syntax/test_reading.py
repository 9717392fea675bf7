import codecs

import pytest

from tests.program.helpers import load, written_at
from whydl.base.decoding import decode
from whydl.program import load_program

PROGRAM = '// Zürich\n.decl town(name: symbol)\ntown("Zürich").\ntown(x) :- town(x).\n'
SAVED = {
    "utf-8 with a mark": (codecs.BOM_UTF8 + PROGRAM.encode(), None),
    "crlf": (PROGRAM.replace("\n", "\r\n").encode(), None),
    "cr": (PROGRAM.replace("\n", "\r").encode(), None),
    "windows-1252": (PROGRAM.encode("cp1252"), "Windows-1252"),
    **{
        f"{codec}{' with a mark' * len(mark)}": ((mark + PROGRAM).encode(codec), codec[:6].upper())
        for codec in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
        for mark in ("", "\ufeff")
    },
}


@pytest.mark.parametrize("form", SAVED)
def test_a_program_is_the_same_however_it_was_saved(form, tmp_path):
    data, encoding = SAVED[form]
    assert decode(data) == (PROGRAM, encoding)
    path = tmp_path / "a.dl"
    path.write_bytes(data)
    program, clean = load_program(str(path)), load_program(str(path), PROGRAM)
    assert program._replace(problems=()) == clean
    assert [p.code for p in program.problems] == ["program-encoding"] * bool(encoding)


def test_a_stray_zero_byte_does_not_make_a_file_wide():
    text = "a\tb\n" * 50 + "c\0"
    assert decode(text.encode()) == (text, None)


@pytest.mark.parametrize("name", ["missing.dl", ".", "binary.dl", "nul\0.dl"])
def test_an_unreadable_program_is_a_problem(name, tmp_path):
    (tmp_path / "binary.dl").write_bytes(b"\x7fELF\0\0\0\1\2")
    assert [p.code for p in load_program(f"{tmp_path}/{name}").problems] == ["unreadable-program"]


@pytest.mark.parametrize(
    ("text", "dialect"),
    [
        (".decl a()", "souffle"),
        ('#include "a.dl"', "souffle"),
        ('#include "a.dl"\n.output a', "souffle"),
        ("#define N 1", "souffle"),
        ('#include "a.dl".', "textbook"),
        ('% .decl a()\n// .type T\n/* .comp C */ %* .init c *% a(".decl a").', "textbook"),
        ("a(1).type(2).init(3).", "textbook"),
        (".input edge", "textbook"),
        ("", "textbook"),
    ],
)
def test_the_dialect_is_told_from_the_text(text, dialect):
    assert load_program("main.dl", text).dialect == dialect


def test_a_run_of_facts_ends_where_the_facts_do():
    program = load("a(1). a(b).\n% note\na(X) :- b(X). a(2) :- a(1).\nb(3).b(4 + 1).")
    assert (len(program.facts), len(program.rules)) == (4, 2)


def test_includes_come_from_buffers_their_own_folder_and_the_search_path(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "sub").mkdir()
    (tmp_path / "lib" / "types.dl").write_text(".type Id <: number")
    (tmp_path / "sub" / "one.dl").write_text('.include "two.dl"\n#include <types.dl>\n')
    (tmp_path / "sub" / "two.dl").write_text("the saved text is stale")
    two = str(tmp_path / "sub" / "two.dl")
    program = load_program(
        str(tmp_path / "main.dl"),
        '#include "sub/one.dl"\nr(N).',
        read={two: "\n.decl r(x: Id)"}.get,
        include_dirs=[str(tmp_path / "lib")],
        macros={"N": "7"},
    )
    assert program.problems == ()
    assert program.relations["r"].span[:3] == (two, 2, 7)
    assert program.facts[0].arguments[0].value == 7
    assert len(program.sources) == 4


def test_guarded_files_may_include_each_other(tmp_path):
    for name, other in ("ab", "ba"):
        text = (
            f'#ifndef {name}_dl\n#define {name}_dl\n#include "{other}.dl"\n.decl {name}()\n#endif'
        )
        (tmp_path / f"{name}.dl").write_text(text)
    program = load_program(str(tmp_path / "a.dl"))
    assert (program.problems, list(program.relations)) == ((), ["b", "a"])


def test_spans_lead_through_macros_to_what_the_user_wrote():
    text = "#define BOTH(a, b) b, e(x, x), a\n.decl e(a: number, b: number)\n"
    text += "e(x, y) :- BOTH(e(x,  1),\n  e(y, \\\n2)), e(y, y)."
    written = [written_at(atom.span, text) for atom in load(text).rules[0].body]
    use = text[text.index("BOTH(e") : text.index(", e(y, y)")]
    assert written == ["e(y, \\\n2)", use, "e(x,  1)", "e(y, y)"]


@pytest.mark.parametrize(
    ("definitions", "use", "value"),
    [
        ("#define A B + 1\n#define B 2", "S(A)", "2 + 1"),
        ("#define A A + B\n#define B A", "S(A)", "A + A"),
        ("#define F(x) [x]\n#define G F", "S(G(1) G)", "[1] F"),
        ("#define J(a, b) a ## b\n#define ab 5", "S(J(a, b) J(, b) J(a,))", "5 b a"),
        ("#define V(a, ...) __VA_ARGS__ a", "S(V(1) V(1, (2, 3), 4))", "1 (2, 3), 4 1"),
        ("#define N() 1 /* a\ncomment */ + 1 // more", "S(N ())", "1 + 1"),
        ("#if 0 && 1 / 0\n#if\n#endif\n#elif 010 == 8 ? -1 : 0\n#define A 1\n#endif", "S(A)", "1"),
        ("#define A 1", 'S("A" A)', '"A" 1'),
    ],
)
def test_macros_expand_as_in_c(definitions, use, value):
    text = f"#define Q(...) #__VA_ARGS__\n#define S(...) Q(__VA_ARGS__)\n{definitions}\n"
    program = load(f"{text}.decl r(x: symbol)\nr({use}).")
    assert program.facts[0].arguments[0].value == value
