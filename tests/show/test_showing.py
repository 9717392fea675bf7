"""The `show` settings and their defaults, as the command line prints and reads them."""

import gzip

import pytest

from tests.cli.conftest import folder, whydl  # noqa: F401
from whydl import WhydlError, load, loads

CODE = """\
.type address <: unsigned
.type entry <: address
.type Span = [from: address, size: number]
.type Target = Direct { to: address } | Unknown {}
.decl op(ea: address, size: number, code: symbol, a: number, b: number)
.decl start(ea: entry)
.decl bad(ea: address)
.decl name(ea: address, text: symbol)
.input op, start, bad, name
.decl block(span: Span, target: Target)
block([ea, size], $Direct(end)) :-
  start(ea), op(ea, size, "JMP", _, _), end = ea + as(size, unsigned), !bad(end), end < 8192.
"""
BLOCK = "block([4096, 16], $Direct(4112))"
FILES = {
    "p.dl": CODE,
    "op.facts": "4096\t16\tJMP\t11\t12\n8192\t32\tJMP\t11\t12\n",
    "start.facts": "4096\n8192\n",
    "bad.facts": "",
    "name.facts": "4096\tmain\n",
}


def project(*show):
    return {"whydl.toml": '[[program]]\nmain = "p.dl"\n[program.show]\n' + "\n".join(show) + "\n"}


@pytest.fixture
def brief(whydl):  # noqa: F811
    def run(command, *questions, files={}):  # noqa: B006
        return whydl(command, "p.dl", *questions, "--brief", files=FILES | files)

    return run


@pytest.mark.parametrize(
    ("question", "files"),
    [
        (BLOCK, project('address = "hex"')),
        (BLOCK, {"op.facts": "0x1000\t16\tJMP\t11\t12\n"}),
        ("block([0x1000, 16], _)", {}),
    ],
)
def test_a_type_is_in_hex_wherever_it_stands(brief, question, files):
    page = brief("why", question, files=files).out
    for text in [
        "Why block([0x1000, 16], $Direct(0x1010))?",
        "start(0x1000)",
        'op(ea=0x1000, size=16, code="JMP", …)',
        'op(ea=0x1000, size=16, code="JMP", a=11, b=12).',
        "0x1010 = 0x1000 + as(16, unsigned)",
        "!bad(0x1010)",
        "0x1010 < 0x2000",
    ]:
        assert text in page


def test_why_not_is_shown_so_too(brief):
    page = brief("why-not", "block([0x2000, 32], _)").out
    assert "✗ 0x2020 < 0x2000" in page and "8224" not in page


def test_pipes_and_json_keep_plain_values(whydl):  # noqa: F811
    asked = "why", "p.dl", "block([0x1000, 16], _)", "--proofs"
    plain = [whydl(*asked, *flags, files=FILES).out for flags in ([], ["--json"], ["--dot"])]
    files = project('address = { names = "name" }', 'number = "hex"')
    assert [whydl(*asked, *f, files=files).out for f in ([], ["--json"], ["--dot"])] == plain
    assert all("op(4096, 16," in each and "0x" not in each for each in plain)


def test_a_column_comes_before_its_type_and_a_name_before_hex(brief):
    show = 'address = "hex"', 'entry = { names = "name" }', 'op.ea = "decimal"', '"op.4" = "hex"'
    page = brief("why", BLOCK, files=project(*show)).out
    assert "start(‹main›)" in page and 'op(ea=4096, size=16, code="JMP", a=0xb, b=12)' in page


def test_a_plain_number_is_in_hex_only_where_the_rules_carry_it(tmp_path):
    (tmp_path / "e.gz").write_bytes(gzip.compress(b"0x10\t32\t99\n"))
    (tmp_path / "p.dl").write_text(
        '.decl e(a: number, b: number, cost: number)\n.input e(filename="e.gz")\n'
        ".decl p(a: number, cost: number)\np(a, c) :- e(a, _, c).\np(b, c) :- p(b, _), e(_, b, c)."
    )
    model = load(tmp_path / "p.dl")
    shown = model.notation.by_text([*model.answers("p"), *model.answers("e")])
    assert list(shown.values()) == ["p(0x10, 99)", "e(0x10, 0x20, 99)"]


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('adress = "hex"', "warning: no type is named adress; did you mean address?"),
        ('"op.szie" = "hex"', "warning: no column is named op.szie; did you mean op.size?"),
        ('"op.code" = "hex"', "warning: op.code holds symbol values"),
        ('address = { names = "names" }', "warning: no relation is named names; did you mean"),
        ('address = { names = "op" }', "warning: op must have two columns"),
        ('symbol = { names = "name" }', "warning: symbol holds symbol values, but name names"),
        ('address = { names = "name" }', 'warning: name gives 4096 two names, "main" and "m"'),
        ('address = "octal"', 'error: address must be shown as "hex", "decimal"'),
        ("symbol = { prefixes = { ex = 1 } }", "error: prefixes must be words"),
    ],
)
@pytest.mark.parametrize("command", [["check", "p.dl"], ["why", "p.dl", BLOCK, "--brief"]])
def test_a_wrong_setting_is_reported_on_its_line(whydl, command, setting, message):  # noqa: F811
    result = whydl(*command, files=FILES | project(setting) | {"name.facts": "4096\tmain\n4096\tm"})
    first = result.err.splitlines()[0]
    assert first.startswith("whydl.toml:4:") and message in first
    assert "‹" not in result.out


TEXTBOOK = """\
is("http://e.org/a#Cat", 1). is("http://e.org/a#Cat", 2). is("<http://e.org/b>", f(3)).
is("ex:Dog", 31). label(1, tom). label(2, tom). label(3, "Le Chat").
"""


@pytest.fixture
def animals(tmp_path):
    show = 'number = { names = "label" }', 'symbol.prefixes.ex = "http://e.org/a#"'
    text = project(*show, 'symbol.prefixes.n = "<http://e.org/"', '"is.2" = "hex"')["whydl.toml"]
    (tmp_path / "whydl.toml").write_text(text)
    (tmp_path / "p.dl").write_text(TEXTBOOK)
    return load(tmp_path / "p.dl")


def test_the_textbook_dialect_is_shown_and_read(animals):
    shown = animals.notation.by_text(list(animals.answers("is")))
    assert set(shown.values()) == {
        "is(ex:Cat, ‹tom (1)›)",
        "is(ex:Cat, ‹tom (2)›)",
        "is(n:b, f(‹Le Chat›))",
        'is("ex:Dog", 0x1f)',
    }
    assert all(animals.why(text).fact == fact for fact, text in shown.items())
    assert animals.holds('is("n:b", f("Le Chat"))')


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ("is(ex:Cat, tom)", "such as is(ex:Cat, ‹tom (1)›) or is(ex:Cat, ‹tom (2)›)"),
        ("is(_, ‹Le Chatt›)", "no value is named ‹Le Chatt›; did you mean ‹Le Chat›?"),
    ],
)
def test_a_name_that_fits_none_or_several_is_an_error(animals, question, message):
    with pytest.raises(WhydlError) as error:
        animals.holds(question)
    assert message in str(error.value)


def test_columns_are_named_in_any_order(brief):
    assert "Why op(ea=8192, size=32," in brief("why", "op(size=32, ...)", "op(b=12, ea=8192)").out
    assert "op has no column named sise; did you mean size?" in brief("why", "op(sise=1)").err
    assert "the column ea of op is given twice" in brief("why", "op(1, ea=1)").err


def test_a_diff_takes_a_shown_question(whydl, folder):  # noqa: F811
    (folder / "old").mkdir()
    old = {f"old/{name}": text for name, text in (FILES | {"start.facts": ""}).items()}
    files = FILES | old | project('address = { names = "name" }')
    result = whydl("diff", "p.dl", "block([‹main›, _], _)", "--old-facts", "old", files=files)
    assert "0 answers removed and 1 added" in result.out


def test_long_symbols_keep_what_differs_and_lose_what_is_alike():
    stem, end = "<org.example.analysis.frontend.", ": void run(java.lang.String,java.util.List)>/"
    methods = [f"{stem}Parser{end}r1", f"{stem}Parser{end}r2", f"{stem}Lexer{end}r1"]
    sentence = "a sentence that is like no other value, and is the reason"
    model = loads("p(X) :- e(X).", {"e": [[each] for each in [*methods, sentence]]})
    assert list(model.notation.by_text(list(model.answers("p"))).values()) == [
        'p("…Lexer…/r1")',
        'p("…Parser…r1")',
        'p("…Parser…r2")',
        f'p("{sentence}")',
    ]
    assert model.holds('p("…Lexer…1")') and not model.holds('p("a sentence…")')


def test_very_long_and_very_deep_values_are_shown():
    rows = [["a" * 200_000], ["a" * 200_001]]
    model = loads("p(X) :- e(X).", {"e": rows})
    assert len(set(model.notation.by_text(list(model.answers("p"))).values())) == 2
    model = loads(
        ".type L = [n: number, rest: L]\n.decl l(n: number, list: L)\n"
        "l(0x1, nil).\nl(n + 1, [n, rest]) :- l(n, rest), n < 3000."
    )
    (shown,) = model.notation.by_text(list(model.answers("l(3000, _)"))).values()
    assert shown.startswith("l(0xbb8, [0xbb7, [0xbb6, ") and "[0x1, nil]" in shown
