"""Seeded Soufflé programs that aim at the corners of the language.

A program is a prelude of types and facts, and then several corners that share only the prelude.
Each corner has one output. Numbers stay small and floats stay short binary fractions, so that the
word size makes no difference.
"""

import random
from itertools import count
from typing import NamedTuple

TYPES = """\
.type P = [a: number, b: number]
.type L = [head: number, tail: L]
.type N = [p: P, s: symbol]
.type T = Leaf {} | One {x: number} | Two {l: T, r: T} | Pair {p: P, s: symbol}
.type E = Red {} | Green {} | Blue {}
"""
RECORDS = {"P": ["number", "number"], "L": ["number", "L"], "N": ["P", "symbol"]}
BRANCHES = {
    "T": {"Leaf": [], "One": ["number"], "Two": ["T", "T"], "Pair": ["P", "symbol"]},
    "E": {"Red": [], "Green": [], "Blue": []},
}
CONSTANTS = {
    "number": ["0", "1", "2", "3", "-1"],
    "unsigned": ["0u", "1u", "2u", "7u"],
    "float": ["0.5", "1.0", "-1.5", "2.25"],
    "symbol": ['""', '"a"', '"ab"', '"b"', '"B a"', '"12"'],
}
INTEGERS = {"a": ["number"], "b": ["number"] * 2, "e": ["number"] * 3}
SCALARS = {"u": ["unsigned", "number"], "f": ["float", "number"], "s": ["symbol", "number"]}
STRUCTURES = {
    "p": ["P", "number"],
    "l": ["L"],
    "n": ["N", "P"],
    "t": ["T", "number"],
    "c": ["E", "T"],
}
WITH_EMPTY = INTEGERS | {"none": ["number"] * 2}
RELATIONS = WITH_EMPTY | SCALARS | STRUCTURES
ORDERS = ["<", "<=", ">", ">=", "=", "!=", "!="]
# For each type, the forms of its functors. A field names the type of an operand.
FUNCTORS = {
    "number": [
        *(
            f"({{number}} {sign} {{number}})"
            for sign in ["+", "-", "*", "band", "bor", "bxor", "land", "lor", "lxor"]
        ),
        *("{number} - {number} * {number}", "{number} band {number} + {number} bor {number}"),
        *("({number} / 2)", "({number} % -3)", "(-{number} ^ 2)", "(2 ^ ({number} band 3))"),
        *("(bnot {number})", "(lnot {number})", "({number} bshl 2)", "({number} bshr 1)"),
        *("min({number}, {number})", "max({number}, {number}, {number})", "strlen({symbol})"),
        *(
            "to_number({float})",
            "to_number(as({unsigned}, unsigned))",
            "to_number(to_string({number}))",
        ),
        *("as(to_unsigned({number} band 7), number)", "0x1F", "0b101"),
    ],
    "unsigned": [
        *(
            f"({{unsigned}} {sign} {{unsigned}})"
            for sign in ["+", "*", "band", "bor", "bxor", "land", "lor"]
        ),
        *("({unsigned} / 2)", "({unsigned} % 3)", "({unsigned} bshru 1)", "(lnot {unsigned})"),
        *("max({unsigned}, {unsigned})", "to_unsigned({number} band 7)", 'to_unsigned("0x10")'),
    ],
    "float": [
        *("({float} + {float})", "({float} - {float})", "({float} * 1.5)", "({float} / 4)"),
        *("({float} ^ 2)", "min({float}, {float})", "to_float({number})", "to_float({unsigned})"),
        *('to_float("2.5")', "to_float(to_string({float}))"),
    ],
    "symbol": [
        *("cat({symbol}, {symbol})", 'cat({symbol}, "-", {symbol})', "({symbol} + {symbol})"),
        *("substr({symbol}, {number}, {number})", "substr({symbol}, 1, 5)"),
        *("to_string({number})", "to_string({unsigned})", "to_string({float})"),
        *("min({symbol}, {symbol})", "max({symbol}, {symbol})"),
    ],
}
PATTERNS = ['"a.*"', '".?b"', '"[a-b]+"', '"[0-9]*"', '"(a|B).*"', '"\\\\w+"', '""']


class Corner(NamedTuple):
    kind: str
    output: str
    text: str


def declaration(name, types, qualifier=""):
    columns = ", ".join(f"c{n}: {each}" for n, each in enumerate(types))
    return f".decl {name}({columns}) {qualifier}\n"


class Terms:
    """Typed terms and literals. A scope maps the variables that have values to their types."""

    def __init__(self, chance):
        self.chance, self.pick = chance, chance.choice
        self.numbers = count()

    def maybe(self, odds):
        return self.chance.random() < odds

    def known(self, scope, type_):
        return [name for name, each in scope.items() if each == type_]

    def fresh(self, scope, type_):
        name = f"v{next(self.numbers)}"
        scope[name] = type_
        return name

    def structure(self, type_, field, is_last):
        if type_ in RECORDS:
            if self.maybe(0.1) or (is_last and type_ == "L"):
                return "nil"
            return f"[{', '.join(map(field, RECORDS[type_]))}]"
        branch = self.pick([name for name in BRANCHES[type_] if not is_last or name != "Two"])
        return f"${branch}({', '.join(map(field, BRANCHES[type_][branch]))})"

    def value(self, type_, scope, depth=2, functors=0.0):
        if type_ in FUNCTORS and depth > 0 and self.maybe(functors):
            text, *fields = self.pick(FUNCTORS[type_]).split("{")
            for operand, _, rest in (field.partition("}") for field in fields):
                text += self.value(operand, scope, depth - 1, functors) + rest
            return text if text.endswith(")") else f"({text})"
        if self.known(scope, type_) and self.maybe(0.7):
            return self.pick(self.known(scope, type_))
        if type_ in CONSTANTS:
            return self.pick(CONSTANTS[type_])
        return self.structure(
            type_, lambda t: self.value(t, scope, depth - 1, functors), depth <= 0
        )

    def pattern(self, type_, scope, binds=True, depth=2):
        if type_ not in CONSTANTS and depth and self.maybe(0.15 * depth):
            return self.structure(type_, lambda t: self.pattern(t, scope, binds, depth - 1), False)
        # Soufflé refuses a _ in a record under a negation.
        if (binds or depth == 2) and self.maybe(0.25):
            return "_"
        if binds and self.maybe(0.85):
            return self.fresh(scope, type_)
        return self.value(type_, scope, 1)

    def atom(self, relations, scope, binds=True):
        name = self.pick(list(relations))
        return f"{name}({', '.join(self.pattern(t, scope, binds) for t in relations[name])})"

    def test(self, relations, scope, functors):
        """A literal that binds nothing."""
        if not scope or self.maybe(0.25):
            atoms = (self.atom(relations, scope, binds=False) for _ in range(2))
            # The longer has fewer wildcards, and so is absent more often.
            return "!" + max(atoms, key=len)
        name = self.pick(list(scope))
        others = {each: scope[each] for each in scope if each != name}
        other = self.value(scope[name], others, 2, functors)
        if scope[name] == "symbol" and self.maybe(0.5):
            test = self.pick(
                [f"contains({other}, {name})", f"match({self.pick(PATTERNS)}, {name})"]
            )
            return self.pick(["", "!"]) + test
        return f"{name} {self.pick(ORDERS if scope[name] in CONSTANTS else ORDERS[-3:])} {other}"

    def literal(self, relations, scope, functors):
        form = self.chance.randrange(7)
        structured = [name for name in scope if scope[name] not in CONSTANTS]
        if form < 2 and structured:
            name = self.pick(structured)
            parts = self.structure(scope[name], lambda t: self.pattern(t, scope, True, 1), False)
            return self.pick([f"{name} = {parts}", f"{parts} = {name}"])
        if form == 2 and scope:
            type_ = self.pick(list(scope.values()))
            value = self.value(type_, scope, 2, functors)
            return f"{self.fresh(scope, type_)} = {value}"
        if form == 3:
            left, right = (self.test(relations, scope, functors) for _ in range(2))
            return self.pick([f"({left} ; {right})", f"!({left}, {right})", f"!({left} ; {right})"])
        if form == 4 and functors > 0.5:
            type_ = self.pick(["number", "unsigned", "float"])
            bounds = [self.value(type_, {}) for _ in range(self.pick([2, 3]))]
            return f"{self.fresh(scope, type_)} = range({', '.join(bounds)})"
        return self.test(relations, scope, functors)

    def body(self, relations, scope, functors):
        body = [self.atom(relations, scope) for _ in range(self.pick([1, 1, 2]))]
        return body + [
            self.literal(relations, scope, functors) for _ in range(self.pick([0, 1, 2]))
        ]

    def rule(self, name, types, scope, body, functors=0.0):
        self.chance.shuffle(body)
        head = ", ".join(self.value(each, scope, 2, functors) for each in types)
        return f"{name}({head}) :- {', '.join(body)}.\n"


class Corners(Terms):
    """Each of `KINDS` is a method that gives the text that defines the relation `out`."""

    def prelude(self):
        text = TYPES
        for name, types in RELATIONS.items():
            rows = 0 if name == "none" else 6 * len(types) - 3
            facts = (", ".join(self.value(each, {}) for each in types) for _ in range(rows))
            text += declaration(name, types) + " ".join(f"{name}({row})." for row in facts) + "\n"
        return text

    def plain(self, out, relations, functors):
        scope = {}
        body = self.body(relations, scope, functors)
        types = [self.pick([*scope.values(), *self.pick(list(relations.values()))]) for _ in "12"]
        return declaration(out, types) + self.rule(out, types, scope, body, functors)

    def records(self, out):
        return self.plain(out, STRUCTURES, 0.1)

    def functors(self, out):
        return self.plain(out, SCALARS, 0.7)

    def inline(self, out):
        relations = self.pick([INTEGERS, INTEGERS, STRUCTURES])
        types = self.pick(list(relations.values()))
        text = declaration(f"{out}_in", types, "inline")
        for _ in range(self.pick([2, 3])):
            scope = {}
            text += self.rule(f"{out}_in", types, scope, self.body(relations, scope, 0.1), 0.1)
        scope, helper = {}, {f"{out}_in": types}
        body = [self.atom(relations, scope), self.atom(helper, scope)]
        # Soufflé can negate an inline relation only if its rules bind nothing but its columns.
        if self.maybe(0.5):
            columns = {f"c{n}": each for n, each in enumerate(types)}
            head = f"{out}_test({', '.join(columns)})"
            text += declaration(f"{out}_test", types, "inline")
            text += f"{head} :- {self.test(relations, columns, 0.2)}.\n"
            arguments = ", ".join(self.value(each, scope, 1) for each in types)
            body.append(f"{self.pick(['', '!'])}{out}_test({arguments})")
        types = [self.pick([*scope.values(), "number"]) for _ in range(2)]
        return text + declaration(out, types) + self.rule(out, types, scope, body, 0.1)

    def aggregate(self, outer, relations, depth, witnesses=None):
        """The aggregate and the type of its result. Its witnesses are added to `witnesses`."""
        scope = dict(outer)
        body = [self.atom(relations, scope) for _ in range(self.pick([1, 1, 1, 2]))]
        for _ in range(self.pick([0, 1, 1, 2])):
            numbers, form = self.known(scope, "number"), self.chance.randrange(8)
            if form < 3 and len(numbers) > 1:
                body.append(" = ".join(self.chance.sample(numbers, 2)))
            elif form == 3 and depth:
                inner, type_ = self.aggregate(scope, relations, depth - 1)
                left = self.fresh(scope, type_) if self.maybe(0.6) else self.value(type_, scope)
                body.append(f"{left} = {inner}")
            elif form == 4 and self.maybe(0.3):
                body.append(f"{self.fresh(scope, 'number')} = range(0, 2)")
            elif (
                ";" not in (literal := self.literal(relations, scope, 0.2)) and "!(" not in literal
            ):
                body.append(literal)
        own = {name: type_ for name, type_ in scope.items() if name not in outer}
        function = self.pick(["count", "count", "sum", "sum", "min", "max", "mean"])
        type_ = self.pick([t for t in own.values() if t in ("unsigned", "float")] or ["number"])
        target = self.value(type_, scope if self.maybe(0.1) else own, 1, 0.2)
        # Soufflé mostly crashes on a witness beside a target that is no variable.
        can_witness = function in ("min", "max") and (target in own or self.maybe(0.1))
        if can_witness and witnesses is not None and own and self.maybe(0.6):
            name = self.pick(list(own))
            witnesses[name] = own[name]
        self.chance.shuffle(body)
        if function == "count":
            return f"count : {{ {', '.join(body)} }}", "number"
        if function == "mean" and type_ != "float":
            target, type_ = f"to_float({target})", "float"
        return f"{function} {target} : {{ {', '.join(body)} }}", type_

    def aggregates(self, out):
        relations = self.pick([INTEGERS, INTEGERS, INTEGERS, WITH_EMPTY, SCALARS, STRUCTURES])
        scope, witnesses = {}, {}
        body = self.body(relations, scope, 0.2) if self.maybe(0.6) else []
        first = next(self.numbers)
        for number in range(self.pick([1, 1, 2])):
            if not witnesses and self.maybe(0.5):
                # Aggregates that stand side by side may use the same names.
                self.numbers = count(first)
            aggregate, type_ = self.aggregate(scope, relations, 1, witnesses)
            if self.known(scope, type_) and self.maybe(0.2):
                body.append(f"{self.value(type_, scope)} {self.pick(ORDERS)} {aggregate}")
            else:
                body.append(f"r{number} = {aggregate}")
                scope[f"r{number}"] = type_
        scope |= witnesses
        head = f"{out}({', '.join(scope)})"
        return declaration(out, scope.values()) + f"{head} :- {', '.join(body)}.\n"

    def eqrel(self, out):
        same, pair = f"{out}_same", ["number", "number"]
        relations = {"b": pair, same: pair}
        text = declaration(same, pair, "eqrel") + f"{same}(x, y) :- e(x, y, {self.pick('012')}).\n"
        text += self.pick(
            [
                f"{same}(u + 4, v + 4) :- {same}(x, y), b(x, u), b(y, v).\n",
                f"{same}(x, 9) :- {same}(x, {self.pick('012')}), a(x).\n",
                f"{same}(5, 6). {same}(7, 7).\n",
            ]
        )
        if self.maybe(0.5):
            return text + self.plain(out, relations, 0.1)
        scope = {}
        atom = self.atom(relations, scope)
        aggregate, type_ = self.aggregate(scope, {same: pair}, 0)
        head = f"{out}({', '.join([*scope, 'r'])})"
        text += declaration(out, [*scope.values(), type_])
        return f"{text}{head} :- {atom}, r = {aggregate}.\n"

    def subsumption(self, out):
        """Each order is strict and each recursion monotone, so the result is unique."""
        text = declaration(out, ["number"] * 3, self.pick(["", "btree_delete"]))
        text += f"{out}(x, y, z) :- e(x, y, z).\n"
        if self.maybe(0.4):
            text += f"{out}(x, w, z + {self.pick('12')}) :- {out}(x, y, z), b(y, w), z < 9.\n"
            return text + f"{out}(x, y, z) <= {out}(x, y, w) :- w < z.\n"
        return text + self.pick(
            [
                f"{out}(x, _, z) <= {out}(x, _, w) :- z {self.pick('<>')} w.\n",
                f"{out}(x, y, z) <= {out}(x, v, w) :- y <= v, z <= w.\n",
                f"{out}(x, y, z) <= {out}(x, v, w) :- (y < v ; y = v, z < w), !a(x).\n",
                f"{out}(x, {self.pick('01')}, _) <= {out}(x, 2, _) :- true.\n",
                f"{out}(x, y, z) <= {out}(x, y, z + 1) :- b(x, _).\n",
            ]
        )

    def members(self, visible):
        """Clauses for a component in which the relations `visible` have one column of numbers."""
        text = ""
        for _ in range(self.pick([1, 2, 3])):
            head, number = (
                self.pick([each for each in visible if each != "a"]),
                self.pick(range(50)),
            )
            rule = f"{head}(x + {number}) :- {self.pick(visible)}(x), x < 60."
            text += f"  {self.pick([f'{head}({number}).', rule])}\n"
        return text

    def components(self, out):
        base, names = f"{out}Base", []
        local = "  .decl a(x: K)\n  a(77).\n" if self.maybe(0.3) else ""
        text = (
            f".type {out}Id <: number\n.comp {base}<K> {{\n  .type Own = [k: K]\n{local}"
            "  .decl v(x: K) overridable\n  .decl w(x: K) overridable\n  .decl own(x: Own)\n"
            f"  own([x]) :- v(x).\n{self.members(['v', 'w', 'a'])}}}\n"
        )
        for number in range(self.pick([1, 2, 3])):
            parent = self.pick([f"{base}<number>", *names])
            visible, inside = ["v", "w", "a"], ""
            if self.maybe(0.3):
                text += f".comp {out}Mix{number} {{\n{self.members(visible)}}}\n"
                parent = ", ".join(self.chance.sample([parent, f"{out}Mix{number}"], 2))
            inside += "".join(f"  .override {name}\n" for name in "vw" if self.maybe(0.3))
            if self.maybe(0.3):
                inside += f"  .comp In{number} {{\n  .decl z(x: number)\n"
                inside += f"{self.members(['z', 'v', 'a'])}  }}\n  .init i{number} = In{number}\n"
                visible.append(f"i{number}.z")
            if self.maybe(0.4):
                inside += f"  .init j{number} = {self.pick([f'{base}<number>', *names])}\n"
                visible += [f"j{number}.v", f"j{number}.w"]
            names.append(f"{out}C{number}")
            text += f".comp {names[-1]} : {parent} {{\n{inside}{self.members(visible)}}}\n"
        wrapper = self.pick(["<X> : X {\n", "<X> {\n  .init x = X\n  .decl v, w(x: number)\n"])
        visible = ["v", "w", *(["x.v", "x.w"] if ".init" in wrapper else [])]
        text += f".comp {out}Wrap{wrapper}{self.members(visible)}}}\n"
        text += declaration(out, ["symbol", "number"])
        for instance in (f"{out}x", f"{out}y"):
            chosen = self.pick([*names, f"{out}Wrap<{self.pick(names)}>"])
            text += f".init {instance} = {chosen}\n{self.members([f'{instance}.v', 'a'])}"
            text += "".join(f'{out}("{instance}.{r}", x) :- {instance}.{r}(x).\n' for r in "vw")
            if "Wrap" not in chosen:
                text += f'{out}("{instance}.own", x) :- {instance}.own([x]).\n'
        return text

    def condition(self, macros, depth=2):
        if not depth or self.maybe(0.2):
            name = self.pick([*macros, "UNSET", "__STDC__"])
            literals = ["0", "1", "2", "010", "0x1f", "3u", "1L", "'a'", "'\\n'"]
            return self.pick([self.pick(literals), name, f"defined({name})", f"defined {name}"])
        left, right = (self.condition(macros, depth - 1) for _ in range(2))
        sign = self.pick([*"+-*&|^<>", "&&", "||", "==", "!=", "<=", ">="])
        forms = [
            f"{left} {sign} {right}",
            f"({left} {sign} {right})",
            f"{self.pick('!-~')}({left})",
        ]
        return self.pick([*forms, f"({left}) / 2", f"({left}) % 3"])

    def use(self, macros, calls, depth=2):
        """An expression of numbers that macros make."""
        if not depth or not calls or self.maybe(0.3):
            return self.pick([*macros, "1", "2", "7"])
        left, right = (self.use(macros, calls, depth - 1) for _ in range(2))
        gap = self.pick(["", " ", " /* , ) */ "])
        return self.pick([f"{self.pick(calls)}{gap}({left},{gap}{right})", f"{left} + {right}"])

    def preprocessor(self, out):
        tag, macros, calls = out.upper(), [], []
        lines = [
            "#line 1",
            f"#define {tag}_QUOTE(x) #x",
            f"#define {tag}_TEXT(x) {tag}_QUOTE(x)",
            f"#define {tag}_JOIN(x, y) x ## y",
            f"#define {tag}_ROW(name, ...) {out}(name, __VA_ARGS__).",
        ]
        for number in range(self.pick([2, 3, 4])):
            body = self.use(["x", "y", "(x)", *macros], calls) + self.pick(
                [" * y", " \\\n - x", ""]
            )
            lines.append(f"#{self.pick(['', ' '])}define {tag}_F{number}(x, y) {body}")
            lines.append(
                f"#define {tag}_{number} {self.use(macros, calls)}{self.pick(['', ' // 9'])}"
            )
            macros.append(f"{tag}_{number}")
            calls.append(f"{tag}_F{number}")
        for number in range(4):
            use = self.use(macros, calls)
            row = self.pick(
                [
                    f'{out}("{macros[0]} {number}", {use}).',
                    f"{out}({tag}_QUOTE({use}), {number}).",
                    f'{out}({tag}_QUOTE( "a\\"b"   +c ), {tag}_JOIN({tag}_, 1)).',
                    f"{out}({tag}_TEXT({tag}_JOIN(a, {number})), {tag}_JOIN({number}, )).",
                    f'{tag}_ROW("line", __LINE__ + {use})',
                    f'#line {number + 1}00\n{tag}_JOIN({out[:1]}, {out[1:]})("line", __LINE__).',
                    f"#undef {macros[0]}\n#define {macros[0]} {number}",
                ]
            )
            conditions = [self.condition(macros) for _ in range(2)]
            conditions[0] += self.pick(["", "", f" ? {self.condition(macros, 1)} : 0"])
            lines += [row, f"#if {conditions[0]}", f'{out}("if", {number}).']
            lines += [f"#elif {conditions[1]}", f'{out}("elif", {number}).', "#endif"]
        return declaration(out, ["symbol", "number"]) + "\n".join(lines) + "\n"


KINDS = (
    *("aggregates", "aggregates", "records", "functors", "inline"),
    *("components", "preprocessor", "eqrel", "subsumption"),
)


def random_program(seed, kinds=KINDS):
    """The prelude, and a corner of each kind."""
    maker = Corners(random.Random(seed))
    prelude, corners = maker.prelude(), []
    for number, kind in enumerate(kinds):
        out = f"o{number}"
        corners.append(Corner(kind, out, f"{getattr(maker, kind)(out)}.output {out}\n"))
    return prelude, corners
