"""Tables in and out: pandas, Polars, Arrow, DuckDB and Parquet."""

import math
import random
import subprocess
import sys
from decimal import Decimal

import pytest

import whydl
from whydl import Branch, WhydlError
from whydl.cli import execute
from whydl.facts.tables import reading

pd, pl, pa, pq, duckdb = map(
    pytest.importorskip, ["pandas", "polars", "pyarrow", "pyarrow.parquet", "duckdb"]
)

TYPES = """
.type List = [head: symbol, tail: List]
.type Tree = Leaf {} | Node {left: Tree, size: float}
"""
MAY = ".decl may(user: symbol, level: number) .input may\n"
SYMBOLS = ["", " a", "007", "NULL", "nil", "a\tb\n", '"q", \\]', "é\0😀", "x" * 70, "$Leaf"]
FLOATS = [0.0, -0.0, 0.1, math.inf, math.nan, 5e-324, 1e300]
DRAWS = {
    "number": lambda r: r.choice([-(2**63), 2**63 - 1, 0, r.randrange(-99, 99)]),
    "unsigned": lambda r: r.choice([2**64 - 1, 2**63, r.randrange(99)]),
    "float": lambda r: r.choice([*FLOATS, r.random()]),
    "symbol": lambda r: r.choice([*SYMBOLS, str(r.random())]),
    "List": lambda r: r.choice([None, (r.choice(SYMBOLS), (r.choice(SYMBOLS), None))]),
    "Tree": lambda r: r.choice([leaf := Branch("Leaf", ()), Branch("Node", (leaf, r.random()))]),
}


def through_parquet(answers, folder):
    pq.write_table(answers.to_arrow(), folder / "r.parquet")
    return folder


ROUTES = {
    "pandas": lambda answers, folder: {"r": answers.to_pandas()},
    "polars": lambda answers, folder: {"r": answers.to_polars()},
    "arrow": lambda answers, folder: {"r": answers.to_arrow()},
    "duckdb": lambda answers, folder: {"r": duckdb.from_arrow(answers.to_arrow())},
    "parquet": through_parquet,
}


def rows_of(model, relation="r"):
    return sorted(repr(fact.values) for fact in model.answers(relation))


def may(table):
    return [(*f.values, f.line) for f in whydl.loads(MAY, {"may": table}).answers("may")]


@pytest.mark.parametrize("route", ROUTES)
def test_rows_of_every_type_come_back_unchanged(route, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "BATCH_ROWS", 7)
    for seed in range(8):
        chance = random.Random(seed)
        types = chance.sample([*DRAWS], len(DRAWS))
        text = f"{TYPES} .decl r({', '.join(f'a{t}: {t}' for t in types)}) .input r"
        draws = [DRAWS[each] for each in types]
        if seed % 2:
            text, number, symbol = "p(A) :- r(A, B, C).", DRAWS["number"], DRAWS["symbol"]
            draws = [number, symbol, lambda r, both=(number, symbol): r.choice(both)(r)]
        rows = [tuple(draw(chance) for draw in draws) for _ in range([0, 1, 30, 30][seed // 2])]
        facts = ROUTES[route](whydl.loads(text, {"r": rows}).answers("r"), tmp_path)
        assert rows_of(whydl.loads(text, facts)) == sorted({*map(repr, rows)}), seed


def test_many_symbols_come_back_unchanged(tmp_path):
    names = [f"é{n}" for n in range(40_000)]
    model = whydl.loads("p(X) :- r(X).", {"r": pa.table({"x": names})})
    assert model.answers("p(X)").to_arrow().to_pydict() == {"X": sorted(names)}
    pq.write_table(pa.table({"x": names[:3] * 1000}), tmp_path / "r.parquet", row_group_size=700)
    answers = whydl.loads("p(X) :- r(X).", tmp_path).answers("r")
    assert [(*fact.values, fact.line) for fact in answers] == [("é0", 1), ("é1", 2), ("é2", 3)]


LIBRARIES = [pd.DataFrame, pl.DataFrame, pa.table, lambda d: duckdb.from_arrow(pa.table(d))]


@pytest.mark.parametrize("make", LIBRARIES)
def test_columns_go_by_name_and_facts_keep_their_rows(make):
    expected = [("ann", 2, 2), ("bob", 1, 1)]
    assert may(make({"Level": [1, 2], "note": [None, "x"], "user": ["bob", "ann"]})) == expected
    assert may(make({"a": ["bob", "ann"], "b": [1, 2]})) == expected


@pytest.mark.parametrize("make", LIBRARIES)
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"user": ["a", None], "level": [1, 2]}, "<may>:2:1: .*user of may .* row 2: it is null"),
        ({"user": ["a", "b"], "level": [1, None]}, "level of may .* row 2: it is null"),
        ({"user": ["a"], "level": ["1"]}, "level of may .* row 1: expected an int"),
        ({"user": [7], "level": [1]}, "user of may .* row 1: expected a str"),
        ({"user": ["a"]}, 'may has no single column named level; its columns are "user"'),
        ({"rank": [1], "user": ["a"]}, "may has no single column named level"),
    ],
)
def test_a_bad_table_is_a_located_error(make, data, message):
    with pytest.raises(WhydlError, match=message):
        may(make(data))


def test_the_other_forms_of_a_column():
    data = {"user": ["b", "a", "b"], "level": [1, 2, 3]}
    expected = may(pa.table(data))
    assert may(pd.DataFrame(data).astype({"user": "category", "level": "Int8"})) == expected
    assert may(pd.DataFrame(data, dtype=object).set_index("user")) == expected
    assert may(pl.DataFrame(data, {"user": pl.Categorical, "level": pl.UInt8})) == expected
    assert may(duckdb.sql("select 'a' as user, sum(2) as level")) == [("a", 2, 1)]
    for series in pd.Series([2, 1]), pl.Series([2, 1]):
        assert whydl.loads("p(X) :- r(X).", {"r": series}).answers("p") == ["p(1)", "p(2)"]
    table = pa.table({"x": [{"tail": None, "head": "a"}, None]})
    assert rows_of(whydl.loads(f"{TYPES} .decl r(x: List)", {"r": table})) == [
        "(('a', None),)",
        "(None,)",
    ]


def test_a_fault_in_a_later_batch_has_its_own_row(monkeypatch):
    monkeypatch.setattr(reading, "BATCH_ROWS", 2)
    data = {"user": [*"abcde"], "level": pa.array([1, 2, 3, 2**63, 5], "uint64")}
    with pytest.raises(WhydlError, match="row 4: it is out of"):
        may(pa.table(data))


def test_a_nan_from_pandas_is_kept_with_a_warning():
    model = whydl.loads(".decl r(x: float)", {"r": pd.DataFrame({"x": [1.5, None]})})
    assert [(each.code, each.span.line) for each in model.problems] == [("suspected-null", 2)]


@pytest.mark.parametrize("make", [*LIBRARIES, lambda d: [*zip(*d.values(), strict=True)]])
def test_the_textbook_dialect_takes_floats_and_booleans(make):
    table = make({"x": [2.5, 1e-05, 3.0], "y": [True, True, False], "z": [Decimal("1.10")] * 3})
    model = whydl.loads("p(X, Z) :- r(X, true, Z), X < 2.6.", {"r": table})
    assert model.answers("p") == ["p(0.00001, 1.10)", "p(2.5, 1.10)"]


def test_results_have_named_and_typed_columns():
    text = f"{MAY} .decl top(user: symbol) top(u) :- may(u, l), l > 1."
    model = whydl.loads(text, {"may": pl.DataFrame({"user": ["a", "a"], "level": [2, 3]})})
    answers = model.answers("may")
    assert answers.to_polars().schema == {"user": pl.String, "level": pl.Int64}
    assert pd.DataFrame(answers).values.tolist() == [["a", 2], ["a", 3]]
    assert pd.Series(answers).tolist() == answers
    assert duckdb.sql("select sum(level) from answers").fetchall() == [(5,)]
    assert model.answers("may(u, n), n > 2").to_arrow().to_pylist() == [{"u": "a", "n": 3}]
    supports = model.why('top("a")').to_pandas()
    assert supports["support"].tolist() == [1, 2]
    assert {*zip(supports["fact"], supports["line"], strict=True)} == {
        ('may("a", 2)', 1),
        ('may("a", 3)', 2),
    }
    assert model.profile().to_polars()["derives"].to_list() == [1]
    blame = model.blame("may(_, 2)").to_arrow().select(["fact", "lost"]).to_pylist()
    assert blame == [{"fact": 'may("a", 2)', "lost": 1}]


def test_parquet_as_input_output_and_stored_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rules = ".decl top(user: symbol) .output top(IO=parquet) top(u) :- may(u, l), l > 1."
    (tmp_path / "p.dl").write_text(MAY + rules)
    pd.DataFrame({"level": [1, 2], "user": ["a", "b"]}, index=[5, 3]).to_parquet("may.parquet")
    assert execute(["run", "p.dl", "-D", "out"]) == 0
    assert pq.read_table("out/top.parquet").to_pydict() == {"user": ["b"]}
    assert execute(["why", "p.dl", 'top("b")', "--results", "out"]) == 0
    assert "may.parquet:2" in capsys.readouterr().out
    (tmp_path / "p.dl").write_text(MAY + rules.replace("(IO=parquet)", ""))
    pq.write_to_dataset(pa.table({"user": ["stored"]}), "run/top.parquet")
    assert whydl.load("p.dl", results="run").answers("top") == ['top("stored")']
    assert whydl.load("p.dl", given="run/top.parquet/").answers("top") == ['top("stored")']


def test_a_folder_of_parts_with_its_keys(tmp_path):
    folder = tmp_path / "may.parquet"
    table = pa.table({"level": [1, 2, 3], "user": ["007", "a/b", "007"]})
    pq.write_to_dataset(table, folder, ["user"])
    (folder / "_SUCCESS").touch()
    (folder / ".part-0.crc").write_text("no part")
    for facts in tmp_path, folder:
        model = whydl.loads(MAY, facts)
        found = [(*fact.values, fact.line) for fact in model.answers("may")]
        assert found == [("007", 1, 1), ("007", 3, 2), ("a/b", 2, 3)]
    pq.write_to_dataset(pa.table({"level": [4], "user": ["007"]}), folder, ["user"])
    model.update(model.program, folder)
    assert len(model.answers("may")) == 4
    pq.write_to_dataset(pa.table({"level": [5], "user": pa.nulls(1, "string")}), folder, ["user"])
    with pytest.raises(WhydlError, match=r"user of may .* it is null"):
        whydl.loads(MAY, folder)
    (folder / "_delta_log").mkdir()
    with pytest.raises(WhydlError, match="Delta"):
        whydl.loads(MAY, folder)


def test_a_file_that_is_only_named_as_parquet(tmp_path):
    file = tmp_path / "may.parquet"
    pq.write_table(pa.table({"user": ["a"], "level": [1]}), file)
    for damaged in file.read_bytes()[:-20], b"":
        file.write_bytes(damaged)
        with pytest.raises(WhydlError, match=r"may.parquet:1:1: .*cannot read this file as Parq"):
            whydl.loads(MAY, tmp_path)
    pq.write_table(pa.table({"user": pa.array([b"\xff"]).view("string"), "level": [1]}), file)
    with pytest.raises(WhydlError, match="UTF8"):
        whydl.loads(MAY, tmp_path)
    file.write_text("a\t1\n")
    assert whydl.loads(MAY, tmp_path).answers("may") == ['may("a", 1)']


def test_a_missing_extra_says_what_to_install(tmp_path, monkeypatch):
    data = {"level": [1], "user": ["a"]}
    pq.write_table(pa.table(data), tmp_path / "may.parquet")
    frame, other = pd.DataFrame(data, dtype=object), pl.DataFrame(data)
    for name in "pyarrow", "polars":
        monkeypatch.setitem(sys.modules, name, None)
    answers = whydl.loads(MAY, {"may": frame}).answers("may")
    assert answers == ['may("a", 1)']
    for work in lambda: may(other), lambda: whydl.loads(MAY, tmp_path), answers.to_arrow:
        with pytest.raises(WhydlError, match=r"pip install 'whydl\[arrow\]'"):
            work()
    with pytest.raises(WhydlError, match=r"whydl\[polars\]"):
        answers.to_polars()


def test_no_extra_is_imported_unasked():
    code = (
        "import sys, whydl; str(whydl.loads('p(X) :- q(X).', {'q': [1]}).why('p(1)'));"
        "assert not {'pyarrow', 'pandas', 'polars', 'duckdb'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
