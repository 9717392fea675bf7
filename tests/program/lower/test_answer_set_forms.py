"""clingo's aggregates, function terms, chains and bit operators, held against clingo itself."""

import json
import os
import random

import clingo
import pytest

import whydl
from whydl.base.values import Dialect
from whydl.cli import execute
from whydl.program.ir.printer import Phrases

SEEDS = range(int(os.environ.get("WHYDL_SEEDS", 150)))
ORDERS = ["<", "<=", ">", ">=", "=", "!="]


class RandomForms:
    """`n` and `e` hold numbers, `t` holds terms of any shape, and `h` is derived."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.pick = self.chance.choice
        facts = [f"n({self.number()})." for _ in range(4)]
        facts += [f"e({self.number()}, {self.number()})." for _ in range(7)]
        facts += [f"t({self.term(['1', '2', 'a', 'b'])})." for _ in range(7)]
        self.facts = " ".join(facts) + "\n"
        self.rule = f"h(X, Y) :- {self.pick([self.bits, self.chain, self.terms, self.sets])()}."

    def number(self):
        return str(self.chance.randint(-2, 4))

    def term(self, leaves, depth=2):
        if not depth or self.chance.random() < 0.3:
            return self.pick(leaves)
        name, size = self.pick([("f", 1), ("f", 2), ("g", 1), ("", 2)])
        return f"{name}({', '.join(self.term(leaves, depth - 1) for _ in range(size))})"

    def bits(self):
        operands = [self.pick(["", "", "~", "-"]) + self.pick("XX356") for _ in range(4)]
        signs = [self.pick("&?^&?^+*-") for _ in range(3)]
        chain = " ".join(f"{a} {b}" for a, b in zip(operands, [*signs, ""], strict=True))
        return f"n(X), Y = {chain}"

    def chain(self):
        terms = self.chance.sample(["X", "Y", self.number(), "X + 1"], self.pick([3, 4]))
        chain = terms[0] + "".join(f" {self.pick(ORDERS)} {term}" for term in terms[1:])
        # With equalities the chain may be safe by itself, and then `;` could be Prolog's `or`.
        joint = self.pick(",," if "=" in chain else ",;")
        return f"e(X, Y){joint} {self.pick(['', 'not '])}{chain}"

    def terms(self):
        return self.pick(
            [
                f"t(X), t(Y), X {self.pick(ORDERS)} Y",
                f"t({self.pick(['f(X, Y)', '(X, Y)', 'f(g(X), Y)'])})",
                f"t(X), t(Y), not t({self.term(['X', 'Y', '_'])})",
                f"n(X), t(Z), Y = {self.term(['X', 'Z', 'X + 1'])}",
                "t(Z), Z = f(X), t(Y), Y != g(X)",
                f"n(X), Y = {self.pick(['#min', '#max'])} {{ T : t(T), T {self.pick(ORDERS)} X }}",
            ]
        )

    def sets(self):
        function = self.pick(["#count", "#sum", "#sum+", "#min", "#max"])
        terms = self.pick(["A", "B", "A, B", "1, A", "A + B", "B, f(A)", "X", "A \\ 2, X"])
        test = self.pick(["", ", A != X", ", not n(B)", ", B > X", ", e(B, _)", ", 0 < A < X"])
        more = "; A, k, k : n(A)" if function in ("#count", "#sum") else ""
        aggregate = f"{function} {{ {terms} : e(A, B){test}{self.pick(['', '', more])} }}"
        return self.pick(
            [
                f"n(X), Y = {aggregate}",
                f"n(X), {aggregate} = Y",
                f"e(X, Y), {self.pick(['', 'not '])}{aggregate} {self.pick(ORDERS)} Y",
                f"e(X, Y), {self.pick(['', 'not '])}0 < {aggregate} <= 3",
                f"n(X), Y = {aggregate}, #count {{ A : n(A), A < X }} > 0",
            ]
        )


def by_clingo(text):
    control = clingo.Control(["--warn=none"])
    control.add("base", [], text + "#show h/2.")
    control.ground([("base", [])])
    with control.solve(yield_=True) as models:
        return {str(symbol) for model in models for symbol in model.symbols(shown=True)}


def answers(model):
    return {str(fact).replace(" ", "") for fact in model.answers("h")}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_rule_gives_clingos_answers(seed):
    case = RandomForms(seed)
    model = whydl.loads(case.facts + case.rule)
    assert answers(model) == by_clingo(case.facts + case.rule), case.rule
    printed = " ".join(Phrases({}, Dialect.TEXTBOOK).rule(rule) for rule in model.program.rules)
    assert answers(whydl.loads(case.facts + printed)) == answers(model), (case.rule, printed)
    for fact in list(model.answers("h"))[:2]:
        (support,) = model.why(str(fact), limit=1)
        for condition in support.proof.node(0).conditions:
            assert model.holds(condition.text), (case.rule, condition.text)
    for wanted in ("h(1, 2)", "h(0, f(a))"):
        assert model.why_not(wanted, timeout=2).holds == model.holds(wanted)


def test_a_recursion_over_function_terms():
    text = """
        size(nil, 0). item(a; b).
        size(cons(X, L), N + 1) :- size(L, N), item(X), N < 5.
        h(L, N) :- size(cons(a, L), N).
    """
    assert answers(whydl.loads(text)) == by_clingo(text)


def test_a_long_list_is_sorted_and_printed():
    model = whydl.loads("h(z, 0). h(s(X), N + 1) :- h(X, N), N < 1500.")
    assert str(list(model.answers("h"))[-1]) == f"h({'s(' * 1500}z{')' * 1500}, 1500)"


def test_a_function_term_is_text_in_output_files(tmp_path):
    (tmp_path / "a.lp").write_text("h(f(a, (1, 2))). .output h(IO=jsonfile) .output h")
    assert execute(["run", str(tmp_path / "a.lp"), "-D", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "h.json").read_text()) == [["f(a, (1, 2))"]]
    assert (tmp_path / "h.csv").read_text() == "f(a, (1, 2))\n"
