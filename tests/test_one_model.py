"""Every front end, question and edit sees the model that `run` prints."""

import io
import json
import random

import pytest

import whydl
from whydl.base.budget import Budget
from whydl.base.values import Dialect
from whydl.cli import execute
from whydl.engine import demand
from whydl.lsp.state.include_index import stamp_of
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Snapshot

WORDS = ["ann", "bo", "cy", "di", "ed", "flo", "gus"]
HEAD = """\
#define HOME "{home}"
#define TAGGED(x) cat(x, "!")
.type Pair = [a: symbol, b: symbol]
.decl first(s: symbol) .input first
.decl knows, likes(a: symbol, b: symbol) .input knows, likes
.decl seen(s: symbol) .output seen
.decl id, ticket(s: symbol, n: number) .output id, ticket
.decl pick(a: symbol, b: symbol) choice-domain a .output pick
.decl reach(a: symbol, b: symbol) .output reach
"""
RULES = [
    "seen(s) :- first(s).",
    "seen(TAGGED(s)) :- knows(s, _).",
    'seen("{word}").',
    "id(s, ord(s)) :- likes(_, s).",
    "id(s, ord(TAGGED(s))) :- likes(s, _).",
    "id(a, ord(p)) :- knows(a, b), p = as([a, b], Pair).",
    "id(a, m) :- first(a), m = min ord(b) : {{ reach(a, b) }}.",
    "ticket(a, autoinc()) :- reach(a, _).",
    "ticket(b, autoinc()) :- pick(_, b).",
    "pick(a, b) :- likes(a, b).",
    "pick(a, HOME) :- knows(a, _).",
    "pick(b, a) :- pick(a, b), knows(b, _).",
    'pick("{word}", HOME).',
    "reach(a, b) :- knows(a, b), ord(a) < ord(b).",
    "reach(a, c) :- reach(a, b), knows(b, c).",
]
OUTPUTS = ["seen", "id", "ticket", "pick", "reach"]


def write(folder, rng, home):
    """A random version of the program and its facts, whose text it returns."""
    rules = [rule.format(word=rng.choice(WORDS)) for rule in rng.sample(RULES, len(RULES) - 1)]
    (folder / "p.dl").write_text(text := HEAD.format(home=home) + "\n".join(rules))
    for name, width in ("first", 1), ("knows", 2), ("likes", 2):
        if not (folder / f"{name}.facts").exists() or rng.random() < 0.4:
            rows = ("\t".join(rng.choices(WORDS, k=width)) + "\n" for _ in range(4 * width))
            (folder / f"{name}.facts").write_text("".join(rows))
    return text


def asked_in_editor(cache, folder, text, questions):
    main = str(folder / "p.dl")
    files = {str(path): stamp_of(str(path)) for path in folder.glob("*.facts")}
    cache.catch_up(
        Snapshot(main, Dialect.SOUFFLE, {main: text}, str(folder), None, files), Budget()
    )
    return [set(map(str, cache.answers(question, Budget()))) for question in questions]


@pytest.mark.parametrize("seed", range(8))
def test_all_ways_of_asking_give_the_same_facts(seed, tmp_path, capsys, monkeypatch):
    rng, cache = random.Random(seed), ModelCache()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demand, "_FIRST_CEILING", 2)
    home = rng.choice(WORDS)
    asked_in_editor(cache, tmp_path, write(tmp_path, rng, home), ['seen("stray")', *OUTPUTS[::-1]])
    text = write(tmp_path, rng, home)

    def printed(*arguments):
        execute([*arguments, "--json"])
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    model = {each["fact"] for each in printed("run", "p.dl")}
    starts = {f"{name}(HOME, _)": f'{name}("{home}", ' for name in OUTPUTS[1:]}
    starts |= {name: f"{name}(" for name in rng.sample(OUTPUTS, len(OUTPUTS))}
    starts |= {fact: fact for fact in rng.sample(sorted(model), 3)}
    expected = [{fact for fact in model if fact.startswith(start)} for start in starts.values()]

    assert asked_in_editor(cache, tmp_path, text, starts) == expected
    cold = [whydl.load("p.dl", lazy=True).answers(question) for question in starts]
    assert [set(map(str, answers)) for answers in cold] == expected
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(starts)))
    in_shell = sorted(each["fact"] for each in printed("shell", "p.dl"))
    assert in_shell == sorted(fact for answers in expected for fact in answers)
    for fact in rng.sample(sorted(model), 3):
        (found,) = printed("why", "p.dl", fact.replace(f'"{home}"', "HOME"), "--limit", "1")
        assert found["fact"] == fact and found["supports"]
