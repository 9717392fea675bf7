"""Functors in shared libraries, built as they are for Soufflé."""

import sys

import pytest

from whydl import Budget, WhydlError, loads
from whydl.functors import FunctorFailure, load_functors

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the libraries are built for Linux")

WORDS = """
#include <stdint.h>
#include <stdio.h>
int{bits}_t negate(int{bits}_t x) {{ return -x; }}
uint{bits}_t flip(uint{bits}_t x) {{ return ~x; }}
{real} half({real} x) {{ return x / 2; }}
const char* show(int{bits}_t n, {real} f, const char* s, uint{bits}_t u) {{
    static char text[100];
    snprintf(text, sizeof text, "%lld %g %s %llu", (long long)n, f, s, (unsigned long long)u);
    return text;
}}
"""


@pytest.mark.parametrize(("bits", "real"), [(32, "float"), (64, "double")])
def test_each_kind_of_value_passes_both_ways(declare, library, bits, real):
    declared = declare(
        negate="number -> number",
        flip="unsigned -> unsigned",
        half="float -> float",
        show="number float symbol unsigned -> symbol",
    )
    found = load_functors(declared, [library(WORDS.format(bits=bits, real=real))], word_size=bits)
    most, top = 2 ** (bits - 1) - 1, 2**bits - 1
    assert found["negate"]([(most,), (-3,)], Budget()) == [-most, 3]
    assert found["flip"]([(0,), (top,)], Budget()) == [top, 0]
    assert found["half"]([(-5.0,)], Budget()) == [-2.5]
    rows = [(-1, 0.5, "é", top), (2, 3.0, "", 4)]
    assert found["show"](rows, Budget()) == [f"-1 0.5 é {top}", "2 3  4"]


FAULTY = r"""
#include <stdio.h>
#include <stdlib.h>
const char* f(int x, const char* s) {
    if (x == 1) return *(const char* volatile*)0;
    if (x == 2) exit(5);
    if (x == 3) return 0;
    if (x == 4) return "\xff";
    if (x == 5) printf("from C");
    return s;
}
"""


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ((1, ""), "libfunctors.so crashed (Segmentation fault)"),
        ((2, ""), "libfunctors.so ended its process with status 5"),
        ((3, ""), "it returned a null pointer for a symbol"),
        ((4, ""), "it returned a symbol that is not UTF-8"),
        ((2**31, ""), "2147483648 does not fit in the library's 32-bit word"),
        ((0, "a\0b"), "a C function cannot take a symbol with a NUL character in it"),
    ],
)
def test_a_failure_names_its_row_and_the_functor_works_on(declare, library, capfd, row, cause):
    f = load_functors(declare(f="number symbol -> symbol"), [library(FAULTY)], word_size=32)["f"]
    with pytest.raises(FunctorFailure) as raised:
        f([(0, "a"), row, (0, "b")], Budget())
    assert (raised.value.row, raised.value.cause) == (1, cause)
    assert f([(5, "c")], Budget()) == ["c"] and capfd.readouterr() == ("", "from C")


def test_what_needs_souffle_itself_is_left_out(declare, library):
    path = library("""
        long only_in_souffle(void*);
        long stateful(void* symbols, void* records) { return only_in_souffle(symbols); }
        long of_record(long r) { return r; }
        long plain(void) { return 1; }
    """)
    declared = declare(
        stateful="-> number stateful",
        of_record="record -> number",
        plain="-> number",
        absent="-> number",
    )
    assert list(load_functors(declared, [path])) == ["plain"]


def test_libraries_are_looked_up_as_in_souffle(declare, library, tmp_path, monkeypatch):
    for number, name in enumerate(["libfunctors.so", "libx.so", "a/libfunctors.so", "b/libx.so"]):
        library(f"long f(void) {{ return {number}; }}", name)
    monkeypatch.chdir(tmp_path)

    def results(**options):
        found = load_functors(declare(f="-> number"), **options)
        return found["f"]([()], Budget()) if found else []

    assert results() == results(libraries=[""]) == []
    assert results(libraries=["functors", "x"]) == [0]
    assert results(libraries=["x"]) == [1]
    assert results(library_dirs=["b", "a", "."]) == [2]
    assert results(library_dirs=["a", "b"], libraries=["x"]) == [3]
    with pytest.raises(WhydlError, match=r"libx\.so: it is in no -L folder"):
        results(library_dirs=["a"], libraries=["x"])
    with pytest.raises(WhydlError, match=r"use --functors b/libx\.so"):
        results(libraries=["b/libx.so"])
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path / "b"))
    assert results(library_dirs=["a"], libraries=["x"]) == [3]


def test_a_file_that_is_no_library_is_an_error(declare, python_file):
    with pytest.raises(WhydlError, match=r"cannot load .*functors\.cpp: "):
        load_functors(declare(f="-> number"), [python_file("int f();", "functors.cpp")])


@pytest.mark.parametrize(
    ("kind", "word_size", "warnings"), [("number", None, 1), ("number", 32, 0), ("symbol", None, 0)]
)
def test_numbers_of_unstated_width_get_a_warning(library, kind, word_size, warnings):
    program = f".functor f(x: {kind}): {kind} .functor g(x: {kind}): {kind} .decl a() a()."
    code = library("int f(int x) { return -x; } int g(int x) { return x; }")
    problems = loads(program, functors=[code], word_size=word_size).problems
    assert [each.code for each in problems] == ["unknown-word-size"] * warnings
