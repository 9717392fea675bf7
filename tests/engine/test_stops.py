"""Wherever work is stopped, the next question gets what an undisturbed model would give."""

import sys
from contextlib import suppress
from itertools import count

import numpy as np
import pytest

import whydl
from tests import thresholds
from tests.engine.test_updates import Impatient
from whydl.base import interning, symbols
from whydl.base.budget import Overdue, Stopped
from whydl.engine.equivalence import classes
from whydl.engine.fixpoint import small_rounds_tables
from whydl.engine.storage import key_set, sorted_index
from whydl.engine.storage.table import Table


def rounds(model):
    return {
        (name, *table.row(row)): table.round_of(row)
        for name, table in model.database.tables.items()
        for row in range(table.size)
    }


@pytest.mark.parametrize("qualifier", ["", "choice-domain x"])
def test_a_half_done_round_is_not_handed_to_the_plain_loops(qualifier):
    text = f"""
        .decl next(x: number, y: number) .decl a(x: number) {qualifier} .decl b(x: number)
        a(0).
        a(y) :- a(x), next(x, y).
        b(x) :- a(x), next(x, _).
        a(x) :- b(x), x < 0.
    """
    facts = {"next": [(n, n + 1) for n in range(40)]}
    expected = rounds(whydl.loads(text, facts))
    for checks in range(110, 160):
        model = whydl.loads(text, facts, lazy=True)
        with suppress(Stopped):
            model.evaluate(Impatient(checks))
        model.evaluate()
        assert rounds(model) == expected, checks


def is_interrupted(work, module, lines, stop=KeyboardInterrupt):
    """Raise `stop` in the work, once it has run so many lines of the module."""
    run = count()

    def trace(frame, event, _):
        if event == "line" and next(run) == lines:
            raise stop
        return trace if frame.f_code.co_filename == module.__file__ else None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        work()
    except (KeyboardInterrupt, Stopped):
        return True
    finally:
        sys.settrace(before)
    return False


def test_ctrl_c_leaves_each_symbol_one_code():
    words = [f"w{n}" for n in range(45)] + ["long" * 20]
    for lines in count():
        table = symbols.PackedSymbols(words[:3])

        def work(table=table):
            return table.code("one"), table.codes(words)

        if not is_interrupted(work, symbols, lines):
            break
        table.code("other")
        codes = table.codes([*words, "one"]).tolist()
        table.codes([f"more{n}" for n in range(200)])
        assert codes[:3] == [0, 1, 2], lines
        assert [table.code(word) for word in [*words, "one"]] == codes, lines
        assert [table.entry(code) for code in codes] == [*words, "one"], lines
    assert lines > 50


def test_ctrl_c_leaves_each_record_its_fields():
    shape, fields = interning.Shape(None, ("number",)), np.arange(5)
    for lines in count():
        interner = interning.Interner()

        def work(interner=interner):
            interner.encode_record(shape, [7])
            interner.encode_records(shape, [fields], 5)

        if not is_interrupted(work, interning, lines):
            break
        codes = [interner.encode_record(shape, [value]) for value in (8, 7, 4)]
        codes += interner.encode_records(shape, [np.arange(9)], 9).tolist()
        assert interner.unpack_records(shape, np.array(codes))[1][0].tolist() == [
            8,
            7,
            4,
            *range(9),
        ]
    assert lines > 10


def test_ctrl_c_leaves_no_index_half_built():
    keys = np.arange(600)
    for lines in count():
        table = Table(1, [keys[:590]], 590)
        table.find((0,), [keys], 600, 0, 590)
        table.add([keys[590:]], 10, 1)
        table.finish()
        if not is_interrupted(lambda table=table: table.locate([keys], 600), sorted_index, lines):
            break
        assert table.locate([keys], 600).tolist() == keys.tolist(), lines
    assert lines > 20


def test_what_the_timer_stops_is_begun_again():
    text = "path(X, Y) :- edge(X, Y).  path(X, Z) :- path(X, Y), edge(Y, Z)."
    for lines in count():
        model = whydl.loads(text, {"edge": [(1, 2), (2, 3), (3, 4)]}, lazy=True)
        if not is_interrupted(model.evaluate, key_set, lines, Overdue("timeout")):
            break
        assert len(model.answers("path")) == 6, lines
    assert lines > 20


@pytest.mark.parametrize("module", [classes, small_rounds_tables])
def test_ctrl_c_in_the_plain_loops_stays_ctrl_c(module, monkeypatch):
    thresholds.lower(monkeypatch, "loops")
    text = """
        .decl same(x: number, y: number) eqrel
        same(0, 1).
        same(x, x + 1) :- same(0, x), x < 3.
    """
    model = whydl.loads(text, lazy=True)
    for lines in count():
        if not is_interrupted(model.evaluate, module, lines):
            break
    assert lines > 20
    assert len(model.answers("same")) == 16
