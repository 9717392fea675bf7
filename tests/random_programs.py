"""Seeded random programs, each written for whydl and for clingo, which is the oracle."""

import random
from collections import defaultdict
from itertools import product

import clingo

VARIABLES = "XYZW"


class RandomProgram:
    """Recursive rules over small relations of the numbers 0 to `domain - 1`.

    `features` may hold "comparisons", "arithmetic", "negation" and "aggregates", and these, which
    only Soufflé's dialect has: "eqrel", "limitsize", "choice", "subsumption", "autoinc" and
    "division", which can be by zero. A fact is a pair of its relation and its values.
    """

    def __init__(self, seed, features=(), domain=3, density=0.35, derived=3, most_atoms=3):
        self.random = rng = random.Random(seed)
        self.features, self.domain, self.most_atoms = features, domain, most_atoms
        self.arity = {f"e{i}": rng.choice([1, 2, 2, 3 if i else 2]) for i in range(3)}
        self.arity |= {f"p{i}": rng.choice([0, 1, 1, 2, 2, 2]) for i in range(derived)}
        layered = {"negation", "aggregates"} & set(features)
        self.level = {
            r: 0 if r[0] == "e" else rng.randint(1, 2 if layered else 1) for r in self.arity
        }
        self.derived = [relation for relation in self.arity if relation[0] == "p"]
        self.inputs = [
            (relation, values)
            for relation, arity in self.arity.items()
            for values in product(range(domain), repeat=arity)
            if rng.random() < (density / max(1, arity - 1) if relation[0] == "e" else 0.04)
        ]
        self.rules = [
            self._rule(head, is_base=number == 0)
            for head in self.derived
            for number in range(rng.randint(1, 3))
        ]
        self.qualifiers, self.directives = defaultdict(str), []
        for relation in self.derived:
            self._qualify(relation)

    def _has(self, feature, chance):
        return feature in self.features and self.random.random() < chance

    def _qualify(self, relation):
        rng, arity = self.random, self.arity[relation]
        if arity == 2 and self._has("eqrel", 0.4):
            self.qualifiers[relation] = " eqrel"
        elif arity and self._has("choice", 0.5):
            keys = rng.sample(range(arity), rng.randint(1, arity))
            self.qualifiers[relation] = " choice-domain " + ", ".join(f"c{key}" for key in keys)
        elif arity and self._has("subsumption", 0.5):
            self.qualifiers[relation] = " btree_delete"
            key, order = "K, " * (arity - 1), rng.choice("<>")
            self.directives.append(f"{relation}({key}A) <= {relation}({key}B) :- A {order} B.")
        if arity and self._has("limitsize", 0.6):
            self.directives.append(f".limitsize {relation}(n={rng.randint(1, 5)})")

    def _rule(self, head, is_base):
        rng = self.random
        usable = [r for r in self.arity if self.level[r] <= (0 if is_base else self.level[head])]
        lower = [r for r in self.arity if self.level[r] < self.level[head]]

        def argument():
            return rng.choice([*VARIABLES, *VARIABLES[:2] * 2, "_", rng.randrange(self.domain)])

        relations = rng.choices(usable, k=rng.randint(1, 2 if is_base else self.most_atoms))
        atoms = [(r, [argument() for _ in range(self.arity[r])]) for r in relations]
        bound = sorted({a for _, arguments in atoms for a in arguments if a in list(VARIABLES)})

        def known():
            return rng.choice(bound * 3 + [rng.randrange(self.domain)])

        conditions = []
        if "aggregates" in self.features and rng.random() < 0.4:
            relation = rng.choice([r for r in lower if self.arity[r]])
            rest = [rng.choice([known(), f"U{i}"]) for i in range(1, self.arity[relation])]
            function = rng.choice(["count", "sum", "min", "max"])
            conditions.append(
                ("aggregate", function, (relation, rng.sample(["T", *rest], len(rest) + 1)))
            )
            bound = [*bound, "N"]
        if "arithmetic" in self.features and rng.random() < 0.5:
            formula = f"({known()} {rng.choice('+-*')} {known()}) {rng.choice('%%/')} {self.domain}"
            # The bounds keep the model finite.
            conditions += [("text", f"V = {formula}"), ("text", "V < 6"), ("text", "V > -3")]
            bound = [*bound, "V"]
        if self._has("division", 0.3):
            conditions.append(("text", f"6 / ({known()} - {known()} + 2) != 3"))
        if is_base and self._has("autoinc", 0.5):
            conditions.append(("text", "D = autoinc()"))
            bound = [*bound, "D"]
        if "comparisons" in self.features and rng.random() < 0.5:
            operator = rng.choice(["<", "<=", ">", ">=", "!=", "!=", "="])
            conditions.append(("text", f"{known()} {operator} {known()}"))
        if "negation" in self.features and rng.random() < 0.5:
            relation = rng.choice(lower)
            arguments = [rng.choice([known(), known(), "_"]) for _ in range(self.arity[relation])]
            conditions.append(("not", (relation, arguments)))
        return (head, [known() for _ in range(self.arity[head])]), atoms, conditions

    def text(self, dialect, inputs=None, spell=str):
        """The program in a dialect of whydl's, or "clingo". `spell` writes atoms' constants."""
        lines = []
        if dialect == "souffle":
            for relation, arity in self.arity.items():
                columns = ", ".join(f"c{i}: number" for i in range(arity))
                lines.append(f".decl {relation}({columns}){self.qualifiers[relation]}")
            lines += self.directives
        for head, atoms, conditions in self.rules:
            body = self._body(atoms, conditions, dialect, spell)
            lines.append(f"{atom_text(head, dialect, spell)} :- {body}.")
        for fact in self.inputs if inputs is None else inputs:
            lines.append(f"{atom_text(fact, dialect, spell)}.")
        return "\n".join(lines)

    @staticmethod
    def _body(atoms, conditions, dialect, spell=str):
        parts = [atom_text(atom, dialect, spell) for atom in atoms]
        for kind, *rest in conditions:
            if kind == "text":
                parts.append(rest[0] if dialect == "souffle" else rest[0].replace("%", "\\"))
            elif kind == "not":
                parts.append(
                    ("!" if dialect == "souffle" else "not ") + atom_text(rest[0], dialect, spell)
                )
            elif dialect == "souffle":
                target = "" if rest[0] == "count" else " T"
                parts.append(f"N = {rest[0]}{target} : {{ {atom_text(rest[1], dialect)} }}")
            else:
                atom = atom_text(rest[1], dialect)
                parts.append(f"N = #{rest[0]} {{ T, {atom} : {atom} }}, N != #sup, N != #inf")
        return ", ".join(parts)

    def solve(self, inputs=None):
        """By clingo: the facts that hold, and the bodies of each head's rule instances."""
        lines = [self.text("clingo", inputs)]
        for head, atoms, conditions in self.rules:
            named = [
                (relation, [f"A{i}_{j}" if a == "_" else a for j, a in enumerate(arguments)])
                for i, (relation, arguments) in enumerate(atoms)
            ]
            facts = ", ".join(atom_text(atom, "clingo") for atom in [head, *named])
            lines.append(f"instance({facts}) :- {self._body(named, conditions, 'clingo')}.")
        control = clingo.Control(["--warn=none"])
        control.add("\n".join(lines))
        control.ground([("base", [])])
        with control.solve(yield_=True) as models:
            symbols = next(iter(models)).symbols(atoms=True)

        def fact(symbol):
            return symbol.name, tuple(argument.number for argument in symbol.arguments)

        bodies = defaultdict(set)
        for symbol in symbols:
            if symbol.name == "instance":
                head, *body = map(fact, symbol.arguments)
                bodies[head].add(tuple(body))
        return {fact(symbol) for symbol in symbols if symbol.name != "instance"}, dict(bodies)


def atom_text(atom, dialect="textbook", spell=str):
    relation, arguments = atom
    inside = ", ".join(a if isinstance(a, str) else spell(a) for a in arguments)
    return f"{relation}({inside})" if inside or dialect == "souffle" else relation


def pair(fact):
    return fact.relation, fact.values


def facts_of(model):
    return {pair(fact) for name in model.program.relations for fact in model.answers(name)}


def plain_proof(proof):
    """A proof in the form that `proof_oracle.check_proof` takes."""
    return [(pair(node.fact), node.rule, node.children) for node in proof.nodes]
