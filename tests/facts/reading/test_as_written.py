"""An engine's output is read as it was written, in the forms that Soufflé 2.5 writes."""

import math

import pytest

import whydl
from whydl.base.values import Branch

LEAF = Branch("Leaf", ())


@pytest.mark.parametrize(
    "symbols",
    [
        ['"hi"', "", "x"],
        ["w", "a", "b"],
        ["# a comment", " a ", "sep=;", "\\N", "NA", "1,5", "```"],
        ["a\rb", "c\r", "\ufeffd", "e\0f"],
    ],
)
def test_symbols_stay_as_they_are(read, symbols):
    result = read("".join(f"{each}\n" for each in symbols), "w:symbol", "r.csv", as_written=True)
    assert (result.rows, result.problems) == ([(each,) for each in symbols], [])


@pytest.mark.parametrize(
    ("kind", "text", "value"),
    [
        ("Pair", '[1, "hi"]', (1, '"hi"')),
        ("Pair", "[1,  a ]", (1, " a ")),
        ("Pair", "[1, ]", (1, "")),
        ("Pair", "[1, int[]]", (1, "int[]")),
        ("Pair", "[1, a, b]", (1, "a, b")),
        ("Pair", "[1, ]]", (1, "]")),
        ("Names", "[<A: f(int,int)>, b]", ("<A: f(int,int)>", "b")),
        ("Names", "[f(a, b), g(c, d)]", ("f(a, b)", "g(c, d)")),
        ("Tree", "$Node($Leaf, f(x), 1.5)", Branch("Node", (LEAF, "f(x)", 1.5))),
        ("Pair", "[1,a]", (1, "a")),
    ],
)
@pytest.mark.parametrize("delimiter", ["\t", ";"])
def test_a_symbol_in_a_record_is_bare(read, kind, text, value, delimiter):
    data = f"{text}{delimiter}7\n" * 3
    result = read(data, f"v:{kind} n:number", "r.csv", as_written=True, delimiter=delimiter)
    assert (result.rows, result.problems) == ([(value, 7)] * 3, [])


def test_a_record_that_can_be_read_in_two_ways_is_refused(refusal):
    problem = refusal("[a, b]\n[a, b, c]\n", "v:Names", "r.csv", as_written=True)
    assert problem.span.line == 2 and "rfc4180=true" in problem.message


def test_the_backslash_that_souffle_puts_before_a_quote_is_taken_off(read):
    data = 'w\tp\n"a\\""b\\","[1, ""c\\"", d\\""]"\n'
    result = read(data, "w:symbol p:Pair", "r.csv", as_written=True, rfc4180="true", headers="true")
    assert (result.rows, result.problems) == ([('a"b\\', (1, 'c", d\\'))], [])


def test_a_tab_in_the_only_symbol_is_kept(read, refusal):
    result = read("1\ta\tb\t2\n3\tc\t4\n", "m:number s:symbol n:number", "r.csv", as_written=True)
    assert (result.rows, result.codes) == ([(1, "a\tb", 2), (3, "c", 4)], ["extra-columns"])
    assert "rfc4180" in refusal("a\tb\nc\td\te\n", "s:symbol t:symbol", as_written=True).message


def test_a_file_with_other_columns_is_noticed(read, refusal):
    result = read("a\t1\nb\t2\n", "s:symbol", "r.csv", as_written=True)
    assert result.rows == [("a",), ("b",)] and "another version" in result.said
    typed = read("a  b\nc  d\n", "s:symbol t:symbol", "r.csv", as_written=True)
    assert ("row-width", "warning") in [(p.code, p.severity) for p in typed.problems]
    assert refusal("a b\nc d\n", "s:symbol n:number", "r.csv", as_written=True).span.line == 1


@pytest.mark.parametrize(
    ("texts", "floats", "is_narrow"),
    [
        (["0.100000001", "0.5", "-0.699999988", "inf"], [0.1, 0.5, -0.7, math.inf], True),
        (["0.10000000000000001", "0.5"], [0.1, 0.5], False),
        (["0.100000001", "0.1"], [0.100000001, 0.1], False),
        (["123456792", "0.25"], [123456792, 0.25], False),
    ],
)
def test_floats_of_32_bits_are_read_as_they_were_meant(read, texts, floats, is_narrow):
    data = "".join(f"{text}\t$Node($Leaf, a, {text})\n" for text in texts)
    result = read(data, "x:float t:Tree", "r.csv", as_written=True)
    assert result.rows == [(x, Branch("Node", (LEAF, "a", x))) for x in floats]
    assert result.codes == ["narrow-floats"] * is_narrow


def test_souffles_json(read):
    data = '[[inf, -1, "inf"],\n[0.333333, 2, "nan"]]\n'
    result = read(data, "x:float u:unsigned s:symbol", IO="jsonfile", as_written=True)
    assert result.rows == [(math.inf, 2**32 - 1, "inf"), (0.333333, 2, "nan")]
    assert result.codes == ["souffle-differs", "narrow-floats"]


def test_given_files_join_with_the_program(tmp_path):
    (tmp_path / "word.csv").write_text('"hi"\n\nx\n')
    (tmp_path / "shares.txt").write_text("x\n0.100000001\n")
    program = """
        .decl word(w: symbol) word("unused").
        .decl share(x: float) share(0.0). .output share(filename="shares.txt", headers=true)
        .decl tenth(x: float) tenth(x) :- share(x), x = 0.1."""
    model = whydl.loads(program, given=[tmp_path / "word.csv", tmp_path / "shares.txt"])
    assert sorted(fact.values[0] for fact in model.answers("word")) == ["", '"hi"', "x"]
    assert [fact.values for fact in model.answers("tenth")] == [(0.1,)]
