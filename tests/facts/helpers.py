"""Programs of one relation, built without the parser, and a reader that gives values back."""

from typing import NamedTuple

from whydl.base.budget import Budget
from whydl.base.interning import Interner
from whydl.base.values import Dialect
from whydl.facts import FactSource
from whydl.facts.reading.reader import read_source
from whydl.problems import Span
from whydl.program.ir.core import Directive, Program, Relation, Type

DIRECTIVE = Span.at("main.dl", 2, 1, 6)


def type_of(name):
    return Type(name, "record" if name[0].isupper() else name)


LAYOUTS = {
    "Pair": {None: (type_of("number"), type_of("symbol"))},
    "Names": {None: (type_of("symbol"), type_of("symbol"))},
    "List": {None: (type_of("number"), type_of("List"))},
    "Tree": {"Leaf": (), "Node": (type_of("Tree"), type_of("symbol"), type_of("float"))},
}


def program_of(columns, outputs=()):
    """The relation r, from "from:number to:symbol" or, in the textbook dialect, its arity."""
    if isinstance(columns, int):
        dialect, pairs = Dialect.TEXTBOOK, [(f"#{at + 1}", "any") for at in range(columns)]
    else:
        dialect, pairs = Dialect.SOUFFLE, [column.split(":") for column in columns.split()]
    relation = Relation(
        "r",
        tuple(name for name, _ in pairs),
        tuple(type_of(name) for _, name in pairs),
        Span.at("main.dl", 1, 7, 1),
        outputs=tuple(Directive(parameters, DIRECTIVE) for parameters in outputs),
    )
    return Program("main.dl", dialect, {"r": relation}, (), (), (), LAYOUTS, (), None, {}, ())


class Read(NamedTuple):
    rows: list
    lines: list
    problems: list

    @property
    def codes(self):
        return [problem.code for problem in self.problems]

    @property
    def said(self):
        return "\n".join(problem.message for problem in self.problems)


def values_of(rows, program, interner):
    kinds = program.relations["r"].kinds
    columns = list(map(interner.decode_column, rows.columns, kinds))
    return list(zip(*columns, strict=True)) if kinds else [()] * rows.size


def read_file(path, columns, /, budget=None, text=None, as_written=False, **parameters):
    program, interner = program_of(columns), Interner()
    source = FactSource(str(path), parameters, DIRECTIVE, as_written)
    rows = read_source(source, program, "r", interner, budget or Budget(timeout=30), text)
    lines = [rows.line(row) for row in range(rows.size)]
    return Read(values_of(rows, program, interner), lines, rows.problems)
