"""Results that cannot mislead and that show themselves, questions from values, and what if."""

import ast
import json
import pickle
import random
import warnings
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import whydl
from whydl import Branch, WhydlError
from whydl.render.html import MOST_CHARACTERS

POLICY = """
.decl member(user: symbol, group: symbol)
.decl grant(group: symbol, item: symbol)
.decl may(user: symbol, item: symbol)
member("ann", "staff"). grant("staff", "wiki"). grant("hr", "payroll").
may(u, i) :- member(u, g), grant(g, i).
"""
PATHS = "path(X, Y) :- edge(X, Y). path(X, Z) :- path(X, Y), edge(Y, Z).\n"
TAGS = {"div", "span", "b", "i", "details", "summary"}
YES, NO = 'may("ann","wiki")', 'may("ann","payroll")'


@pytest.fixture(scope="module")
def model():
    return whydl.loads(POLICY)


class Markup(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.names, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.names |= {tag, *dict(attributes)}

    def handle_data(self, data):
        self.text += data


def test_a_result_is_true_only_if_it_found_something(model):
    for ask in model.why, model.cut, model.answers, model.blame:
        assert ask(YES) and not ask(NO)
    assert model.why_not(NO) and not model.why_not(YES)
    assert model.uses('grant("staff", "wiki")') and not model.uses('grant("hr", "payroll")')
    assert "0 supports" not in repr(model.why(YES))


def test_a_fact_is_found_however_it_is_written(model):
    answers, (support,) = model.answers("may"), model.why(YES)
    for fact in YES, f" {YES}.", ("ann", "wiki"), model.fact("may", "ann", ...):
        assert fact in answers
    for fact in NO, ("ann", "payroll"), 'grant("ann", "wiki")':
        assert fact not in answers
    assert 'grant("hr","payroll")' not in model.answers('grant("staff", i)')
    assert answers == [YES] and answers == {YES} and answers != [NO]
    for facts in support, support.facts, support.proof, model.cut(YES).essential:
        assert 'member("ann","staff")' in facts and 'member("ann ","staff")' not in facts
    for mistake in "may(ann, wiki)", 'mai("ann", "wiki")', 'may("ann")':
        with pytest.raises(WhydlError):
            assert mistake not in answers
    for result in model.why(YES), model.cut(YES):
        with pytest.raises(TypeError):
            assert 'member("ann", "staff")' not in result


def test_symbols_without_quotes_get_a_warning(model):
    for ask in model.holds, model.answers, model.why_not:
        for question in "may(ann, payroll)", 'may("ann", wiki)':
            with pytest.warns(UserWarning, match="is a variable") as caught:
                ask(question)
            assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert model.holds("may(user, item)") is True


def test_a_question_from_values():
    text = ".type P = [a: symbol, b: float] .type T = L {} | N {x: unsigned}\n"
    values = 'say "…"\\\n\0', -(2**63), float("-inf"), ("a, b", 1e-7), Branch("N", (2**64 - 1,))
    model = whydl.loads(
        f"{text} .decl r(a: symbol, b: number, c: float, d: P, e: T)", {"r": [values]}
    )
    assert model.why(model.fact("r", *values)).fact.values == values
    assert model.holds(model.fact("r", values[0], ..., ..., ..., ...))
    assert not model.holds(model.fact("r", "_", ..., ..., ..., ...))
    for wrong in ("r", 1, ..., ..., ..., ...), ("r", "a"), ("s",):
        with pytest.raises(WhydlError):
            model.fact(*wrong)
    symbols = ["Ann", "n", "1", 1, 2.5, True]
    model = whydl.loads("#const n = 3. p(X) :- r(X).", {"r": symbols})
    assert [len(model.answers(model.fact("p", each))) for each in symbols] == [1] * 6


def test_answers_can_be_the_facts_of_another_model():
    answers = whydl.loads("p(1). p(a).").answers("p")
    assert whydl.loads("q(X) :- r(X).", {"r": answers}).answers("q") == ["q(1)", "q(a)"]


def test_every_result_shows_its_page(model):
    (support,) = model.why(YES)
    other = model.with_facts(add='member("ann", "hr")')
    for result, words in [
        (model.answers("may"), 'may("ann", "wiki")'),
        (model.why(YES), "1 support, and there are no others"),
        (model.why(NO), "does not hold"),
        (support, 'member("ann", "staff")'),
        (support.proof, 'grant("staff", "wiki")'),
        (model.why_not(NO), 'member("ann", "hr")'),
        (model.cut(YES), 'member("ann", "staff")'),
        (model.blame("may"), 'member("ann", "staff")'),
        (model.is_support(YES, support), 'grant("staff", "wiki")'),
        (model.profile(), "may(u, i) :-"),
        (model.uses('member("ann", "staff")'), 'may("ann", "wiki")'),
        (other.diff(model, "may"), 'may("ann", "payroll")'),
    ]:
        assert words in str(result) and words in Markup(result._repr_html_()).text
        assert "--" not in str(result)
    assert pickle.loads(pickle.dumps(cut := model.cut(YES))) == cut


def test_pages_show_values_as_the_user_wrote_them():
    model = whydl.loads(".decl a(x: number) .decl b(x: number) a(0xad46). b(x) :- a(x).")
    (support,) = model.why("b(0xad46)")
    assert "a(0xad46)" in str(model.cut("b(0xad46)")) and "a(0xad46)" in support.proof.draw()


def test_a_users_text_stays_text():
    symbol = "<img src=x>&lt;\"'\x01\uffff"
    model = whydl.loads('p(X) :- r(X), X != "\\"><script>".', {"r": [symbol]})
    why = model.why(model.fact("p", symbol))
    markup = Markup(why._repr_html_())
    assert "<img src=x>&lt;" in markup.text
    assert markup.names - {"class", "style", "open", "title"} <= TAGS
    picture = ElementTree.fromstring(why.supports[0].proof.draw()._repr_svg_())
    assert "<img src=x>&lt;" in "".join(picture.itertext())


def test_a_large_result_is_folded_and_bounded():
    text = "at(0). at(Y) :- at(X), edge(X, Y)."
    model = whydl.loads(text, {"edge": [(n, n + 1) for n in range(2000)]})
    why = model.why("at(2000)")
    assert len(str(why).splitlines()) < 80 and len(why.supports[0].proof.draw()) < 20_000
    html = why._repr_html_()
    assert "<details>" in html and len(html) < 1.1 * MOST_CHARACTERS
    assert Markup(html).text.count("edge(") > 2 * str(why).count("edge(")
    wide = whydl.loads("p(X) :- r(X).", {"r": [f"{n}{'<' * 900}" for n in range(600)]})
    assert len(wide.answers("p")._repr_html_()) < 1.1 * MOST_CHARACTERS


def test_with_facts_is_a_cold_run_on_the_other_input():
    text = f"{PATHS} far(X, N) :- node(X), not path(0, X), N = #count{{Y : path(X, Y)}}."
    for seed in range(12):
        chance = random.Random(seed)
        facts = {"edge": [divmod(chance.randrange(25), 5) for _ in range(8)], "node": [*range(5)]}
        model = whydl.loads(text, facts, lazy=seed % 2)
        for _ in range(3):
            gone = chance.sample(facts["edge"], 2)
            new = [divmod(chance.randrange(25), 5) for _ in range(3)]
            before, old = model, whydl.loads(text, facts)
            model = model.with_facts({"edge": new}, [model.fact("edge", *row) for row in gone])
            facts = facts | {"edge": [row for row in facts["edge"] if row not in gone] + new}
            cold = whydl.loads(text, facts)
            assert model.answers("far") == cold.answers("far")
            assert before.answers("path") == old.answers("path")
            fact = cold.answers("path")[0]
            assert {*map(frozenset, model.why(fact))} == {*map(frozenset, cold.why(fact))}


def test_with_facts_shares_tables_and_keeps_locations(tmp_path):
    (tmp_path / "edge.facts").write_text("1\t2\n2\t3\n1\t2\n3\t4\n3\t4\n4\t5\n")
    model = whydl.loads(f"{PATHS} q(1). p(X) :- q(X).", tmp_path)
    other = model.with_facts(remove="edge(1,2)", add=["edge(5, 6)", "path(9, 4)"])
    assert other.database.tables["p"] is model.database.tables["p"]
    assert [fact.line for fact in other.answers("edge")] == [2, 4, 6, None]
    assert other.holds("path(9, 6)") and not other.holds("path(1, 2)")
    for wrong in "path(1, 2)", "edge(7, 7)", "edge(X, 2)", {"egde": [(1, 2)]}:
        with pytest.raises(WhydlError):
            model.with_facts(remove=wrong)


@pytest.mark.parametrize("how", ["given", "results"])
def test_an_edit_says_what_it_cannot_see_through(how, tmp_path):
    (tmp_path / "b.csv").write_text("2\n")
    (tmp_path / "c.csv").write_text("1\n")
    text = """.functor f(x: number): number
    .decl a, b, c(x: number) .output b, c a(1). b(@f(x)) :- a(x). c(x) :- a(x)."""
    model = whydl.loads(text, **{how: tmp_path})
    other = model.with_facts(add="a(5)")
    assert other.answers("c") == ["c(1)", "c(5)"] and model.answers("c") == ["c(1)"]
    assert [["stale-given" in str(m.problems)] for m in (model, other)] == [[False], [True]]


def test_the_shell_adds_and_removes(model, capsys):
    model.shell(
        ['add member("ann", "hr")', 'remove grant("staff", "wiki").', "may", f"remove {NO}"]
    )
    printed = capsys.readouterr()
    assert printed.out == 'may("ann", "payroll")\n' and "is no input fact" in printed.err
    assert model.answers("may") == [YES]


def test_the_example_notebook_runs():
    pytest.importorskip("pandas")
    notebook = json.loads(
        (Path(__file__).parents[2] / "examples/notebook/access.ipynb").read_text()
    )
    names, shown = {}, []
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        *statements, last = ast.parse("".join(cell["source"])).body
        exec(compile(ast.Module(statements, []), cell["id"], "exec"), names)
        value = eval(ast.unparse(last), names)
        shown.append(Markup((getattr(value, "_repr_svg_", None) or value._repr_html_)()))
    (picture,) = (each for each in shown if "svg" in each.names)
    assert 'member("bob", "oncall")<member>:3' in picture.text
    assert 'may("bob", "salaries")' in shown[-1].text
