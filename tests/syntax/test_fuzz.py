"""Seeded streams of tokens, for both parsers, the preprocessor and `whydl.toml`."""

import contextlib
import os
import random

import pytest

from tests.program.lower.test_answer_set_forms import RandomForms
from tests.program.test_mutations import exercise, mutated
from whydl.base.values import Dialect
from whydl.problems import WhydlError
from whydl.program import load_program, parse_query
from whydl.project import find_build
from whydl.syntax.other_spellings import INVISIBLE, SIGNS
from whydl.syntax.tables import tables

SEEDS = range(int(os.environ.get("WHYDL_SEEDS", 400)))
WORDS = [
    *("p", "q(X)", "p(1)", "f(a, _)", "X", "x", "_", "_a", "?x", "1", "2.5", "007.5", '"s"', "'"),
    *("\n", ".\n", ":-", "is", "NOT", "table", "dynamic", "#lang datalog", "%", "/*", "@", "\0"),
    *("é", "“", "”", "½", "²", "ⓐ", "\u0301", "ﷺ", "😀", *SIGNS, *INVISIBLE),
]
MACRO_WORDS = [
    *(f"\n#{word} " for word in "define define if ifdef elif else endif undef include".split()),  # noqa: SIM905
    *("A", "B", "A(", "B(x, y)", "x", "(", ")", ",", "#", "##", "...", "__VA_ARGS__", "__LINE__"),
    *("defined", "0", "1", "9" * 30, "/", "%", "<<", "-", "?", ":", "!", '"', '"a.dl"', "\\\n"),
    *("\n", "/*", "*/", "//", "p(1).", "@[", "]", ".once", "'"),
]
KEYS = ["main", "facts", "include", "macros", "ignore", "given", "functors", "hide", "a.b", '""']
SETTINGS = [
    *('"a.dl"', '""', '"\\u0000"', '"*"', '"../.."', "1", "true", "1979-05-27", "nan", "[]", "{}"),
    *(
        '["a.dl", 1]',
        '[["a"]]',
        '["syntax", "x"]',
        "{ A = 1 }",
        '{ "A(" = "1" }',
        "{ A = [] }",
        "'",
    ),
]


def stream(chance, words):
    return "".join(
        chance.choice(words) + chance.choice(["", " "]) for _ in range(chance.randint(1, 25))
    )


@pytest.mark.parametrize("dialect", Dialect)
def test_a_parser_takes_any_tokens(dialect):
    words = [*WORDS, *WORDS, *tables(dialect).literals]
    head = ".decl p, q(x: number)\n" if dialect.declares_relations else "p(1). q(2).\n"
    program = load_program("a.dl", head)
    for seed in SEEDS:
        chance = random.Random(seed)
        text = stream(chance, words)
        exercise("a.dl", head + chance.choice(["", "p(X) :- ", ":- "]) + text, chance)
        with contextlib.suppress(WhydlError):
            parse_query(text, program)


def test_clingos_forms_take_any_slip():
    for seed in SEEDS:
        chance, case = random.Random(seed), RandomForms(seed)
        exercise("a.lp", case.facts + mutated(case.rule, chance), chance)


def test_the_preprocessor_takes_any_tokens():
    for seed in SEEDS:
        chance = random.Random(seed)
        head = ".decl p(x: number)\n" + chance.choice(["", "#define A(x) B(x, x) A\n"])
        exercise("a.dl", head + stream(chance, MACRO_WORDS), chance)


def test_a_project_file_takes_any_settings(tmp_path):
    (tmp_path / "a.dl").write_text(".decl p(x: number)")
    for seed in SEEDS:
        chance = random.Random(seed)
        lines = [chance.choice(["[[program]]", "[[program]]", "[program]", "program = [1]", ""])]
        lines += ['main = "a.dl"'] * (seed % 2)
        lines += [f"{key} = {chance.choice(SETTINGS)}" for key in chance.sample(KEYS, 2)]
        text = "\n".join(lines)
        (tmp_path / "whydl.toml").write_text(text if seed % 3 else mutated(text, chance), "utf-8")
        if build := find_build(str(tmp_path / "a.dl")):
            assert all(problem.message.isprintable() for problem in build.problems), text
            load_program(build.main, include_dirs=build.include, macros=build.macros)
