"""Seeded programs whose rules use every functor, on values at the edges of their kinds.

Each term is written with all of its brackets, so that its text does not depend on the printer.
"""

import random

from whydl.syntax.functor_table import BUILTINS

VALUES = {
    "number": ["0", "1", "-1", "2", "-2", "3", "9223372036854775807", "-9223372036854775808"],
    "unsigned": ["0u", "1u", "3u", "5u", "9223372036854775808u", "18446744073709551615u"],
    "float": ["0.0", "-0.0", "1.0", "-2.0", "0.5", "(0.0 / 0.0)", "(1.0 / 0.0)", "(-1.0 / 0.0)"],
    "symbol": ['""', '"a"', '"1"', '"B c"', r'"\"\\"', '"not"'],
    "any": ["0", "1", "-1", "2", "-2", "3", "7", "a", '"B c"', '"not"'],
}
# These give what the engine alone knows, or several values.
_LEFT_OUT = ("as", "ord", "autoinc", "range", "..")


class RandomRule:
    """`declarations`, `facts` and one `rule` for the relation `h`, whose column is of `kind`."""

    def __init__(self, seed, dialect):
        self.chance = chance = random.Random(seed)
        self.dialect = dialect
        self.kinds = [kind for kind in VALUES if (kind != "any") == dialect.declares_relations]
        self.kind = kind = chance.choice(self.kinds)
        other = chance.choice([kind, *self.kinds])
        self.variables = {"X": kind, "Y": other}
        self.declarations = (
            f".decl h, p(x: {kind}) .decl q(x: {other}) " if dialect.declares_relations else ""
        )
        self.facts = "".join(
            f"{name}({value}). "
            for name, of in (("p", kind), ("q", other))
            for value in chance.sample(VALUES[of], 4)
        )
        body = ["p(X)", "q(Y)", *(self.literal() for _ in range(chance.randrange(3)))]
        head = self.term(kind)
        if chance.random() < 0.5:
            head, body = "Z", [*body, f"Z = {head}"]
        self.rule = f"h({head}) :- {', '.join(body)}."

    def literal(self):
        chance, form = self.chance, self.chance.randrange(8)
        if form == 0:
            return f"{self.dialect.negation}p({self.term(self.kind)})"
        if form == 1:
            return f"p({self.term(self.kind)})"
        if form == 2 and self.kind == "any":
            return f"X = ({self.small()})..({self.small()})"
        if form == 2 and self.kind != "symbol":
            function = chance.choice(["sum", "min", "max"])
            aggregate = f"{function} W : {{ p(W), W != {self.term(self.kind)} }}"
            return f"X {chance.choice(['=', '<='])} {aggregate}"
        kind = chance.choice(list(self.variables.values()))
        operator = chance.choice(["=", "=", "!=", "<", "<=", ">", ">="])
        return f"{self.term(kind)} {operator} {self.term(kind)}"

    def small(self):
        return self.chance.choice(["-2", "3", "1 + 1", "Y \\ 3", "-(1 ** 2)"])

    def term(self, kind, depth=2, is_operand=False):
        chance = self.chance
        if depth == 0 or chance.random() < 0.3:
            names = [name for name, of in self.variables.items() if of == kind]
            if names and chance.random() < 0.7:
                return chance.choice(names)
            return chance.choice(VALUES[kind][: 7 if is_operand and kind == "any" else None])
        if kind in ("number", "unsigned") and chance.random() < 0.1:
            name = chance.choice(list(self.variables))
            if self.variables[name] != "symbol":
                return f"as({name}, {kind})"
        entry = chance.choice(
            [
                entry
                for entry in BUILTINS.values()
                if entry.spelling(self.dialect)
                and entry.name not in _LEFT_OUT
                and (kind == "any" or kind in entry.result)
            ]
        )
        kinds = [
            chance.choice([each for each in takes if each in self.kinds] or [kind])
            for _, takes in entry.parameters
        ]
        parts = [f"({self.term(each, depth - 1, True)})" for each in kinds]
        spelling = entry.spelling(self.dialect)
        if entry.form == "call":
            return f"{spelling}({', '.join(parts)})"
        if entry.form == "infix":
            return "(" + f" {spelling} ".join(parts) + ")"
        return f"({spelling} {parts[0]}{spelling if entry.form == 'bars' else ''})"
