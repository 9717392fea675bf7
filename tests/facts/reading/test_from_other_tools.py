"""Files from spreadsheets, pandas, chats and old Windows, and what is said of bad ones."""

import sqlite3
from contextlib import closing

import pytest

from tests.facts.helpers import read_file

STOCK = "part:symbol count:number"
TOWNS = "who:symbol town:symbol"
TABLE = "planet,moons\nmars,2\nearth,1\nvenus,0\n"


@pytest.mark.parametrize("text", [f"```csv\n{TABLE}```\n", f"```\n{TABLE}```", f"{TABLE}# end\n"])
def test_a_fence_or_comment_does_not_hide_the_header(read, text):
    assert read(text, 2, "r.csv").rows == read(TABLE, 2, "r.csv").rows
    assert read("```\na\nb\n```\n", 1, "r.csv").rows == [("a",), ("b",)]


def test_a_header_with_no_rows(read):
    assert read("source,target\n", 2, "r.csv").rows == []
    assert read("user,role,since\n", 3, "r.csv").codes == ["suspected-header"]
    assert read("ann,admin\n", 2, "r.csv").codes == []


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{TABLE}Total,3\n", 5),
        (f"{TABLE}\nGRAND TOTAL:,3\n\n", 6),
        ("name,mass\n,kg\nmars,6\nearth,59\nvenus,48\n", 2),
        ("name,mass\n---,---\nmars,6\nearth,59\nvenus,48\n", 2),
        (f"{TABLE}sum,3\n", None),
        ("name,mass\npluto,n/a\nmars,6\nearth,59\nvenus,48\n", None),
    ],
)
def test_totals_and_units_get_a_warning(read, text, line):
    found = [p.span.line for p in read(text, 2, "r.csv").problems if p.code == "suspected-row"]
    assert found == [line] * bool(line)


@pytest.mark.parametrize(
    ("text", "number", "is_rounded"),
    [
        ("7.0", 7, False),
        ("-2.5E+02", -250, False),
        ("1e3", 1000, False),
        ("123456789012.0", 123456789012, False),
        ("4.00638E+12", 4006380000000, True),
        ("9007199254740992.0", 2**53, True),
    ],
)
def test_whole_numbers_saved_as_floats(read, text, number, is_rounded):
    found = read(f"what;n\nnut;{text}\n", STOCK, "r.csv")
    assert found.rows == [("nut", number)] and f"as {number}" in found.said
    assert ("suspected-rounding" in found.codes) == is_rounded


@pytest.mark.parametrize("text", ["7.5", "1e-1", "1e19", "1e999", "1.000"])
def test_other_floats_are_refused(refusal, text):
    assert refusal(f"nut\t{text}\n", STOCK).code == "bad-value"


def test_ordinary_json_rows(read, refusal):
    found = read('[{"row": 0, "count": 4.0, "part": "nut"}]', STOCK, IO="jsonfile")
    assert found.rows == [("nut", 4)] and '"row"' in found.said
    assert "lacks count" in refusal('[{"part": "nut"}]', STOCK, IO="jsonfile").message
    assert "number, but it is null" in refusal('[["nut", null]]', STOCK, IO="jsonfile").message


@pytest.mark.parametrize(("encoding", "word"), [("koi8-r", "Ольга"), ("shift_jis", "表示")])
def test_a_named_encoding(read, refusal, encoding, word):
    data = f"{word}\t1\r\n".encode(encoding)
    assert "encoding=" in read(data, STOCK).said
    assert read(data, STOCK, encoding=encoding) == ([(word, 1)], [1], [])
    assert refusal(b"a\t1\n" + data, STOCK, encoding="ascii").span.line == 2


def test_a_space_inside_quotes_or_brackets_is_not_stray(read):
    assert read('"Roe, Al","a ,b"\n', TOWNS, rfc4180="true").codes == []
    assert read("x,[1, a]\n", "s:symbol p:Pair", delimiter=",").codes == []
    assert read('"Roe, Al", b\n', TOWNS, rfc4180="true").codes == ["stray-space"]


def test_a_short_row_among_tabs_is_split_only_where_that_is_plain(read, refusal):
    problem = refusal("ann\tRome\nSan Remo\nbo\tBern\n", TOWNS)
    assert (problem.code, problem.span.line) == ("row-width", 2)
    assert read("ann\tRome\nbo   San Remo\n", TOWNS).rows[1] == ("bo", "San Remo")
    assert read("nut\t1\nbolt 2\n", STOCK).rows[1] == ("bolt", 2)


@pytest.mark.parametrize("text", ["al Rome\nbo San Remo\n", "bo San Remo\nal Rome\n", "a b c\n"])
def test_a_file_with_no_tabs_is_told_so(refusal, text):
    message = refusal(text, TOWNS).message
    assert "no tabs" in message and "columns=" not in message


def test_columns_counted_from_one(refusal):
    message = refusal("a\tb\n", TOWNS, columns="2:1").message
    assert 'counts from 0, so did you mean columns="1:0"' in message


def test_a_branch_among_commas(read):
    text = "$Node($Leaf, a, 1),2\n"
    rows = read(text.replace("),", ")\t"), "t:Tree n:number").rows
    assert read(text, "t:Tree n:number", delimiter=",").rows == rows


SHARES = [("Lee, Ann", 31, 0.125), ('say "hi"\nagain', -4, 2.0)]
# That table as pandas 3.1, Polars 2.2, DuckDB 2.0 and R 4.6 wrote it.
WRITTEN = {
    "pandas": ',who,years,share\n0,"Lee, Ann",31,0.125\n1,"say ""hi""\nagain",-4,2.0\n',
    "pandas, no names": ',0,1,2\n0,"Lee, Ann",31,0.125\n1,"say ""hi""\nagain",-4,2.0\n',
    "pandas, saved twice": (
        ',Unnamed: 0,who,years,share\n0,0,"Lee, Ann",31,0.125\n1,1,"say ""hi""\nagain",-4,2.0\n'
    ),
    "pandas, filtered": (
        '\twho\tyears\tshare\n4\tLee, Ann\t31\t0.125\n9\t"say ""hi""\nagain"\t-4\t2.0\n'
    ),
    "Polars and DuckDB": 'who,years,share\n"Lee, Ann",31,0.125\n"say ""hi""\nagain",-4,2.0\n',
    "Polars, no names": (
        'column_0,column_1,column_2\n"Lee, Ann",31,0.125\n"say ""hi""\nagain",-4,2.0\n'
    ),
    "DuckDB, no names": 'col0,col1,col2\n"Lee, Ann",31,0.125\n"say ""hi""\nagain",-4,2.000\n',
    "write.csv": (
        '"","who","years","share"\n"1","Lee, Ann",31,0.125\n"2","say ""hi""\nagain",-4,2\n'
    ),
    "write.csv2": (
        '"";"who";"years";"share"\n"1";"Lee, Ann";31;0,125\n"2";"say ""hi""\nagain";-4;2\n'
    ),
}


@pytest.mark.parametrize("names", [("who", "years", "share"), ("p", "q", "r")])
@pytest.mark.parametrize("tool", WRITTEN)
def test_a_table_as_its_tool_writes_it(read, tool, names):
    result = read(WRITTEN[tool], "{}:symbol {}:number {}:float".format(*names), "r.csv")
    assert result.rows == SHARES
    assert {p.code for p in result.problems} <= {"skipped-line", "facts-repaired"}


@pytest.mark.parametrize(
    ("text", "columns", "rows"),
    [
        ('"who" "years"\n"1" "Lee, Ann" 31\n', STOCK, [("Lee, Ann", 31)]),
        ('"x"\n"1" "ann"\n"2" "bo"\n', "who:symbol", [("ann",), ("bo",)]),
        (",0\n0,ann\n1,bo\n", "who:symbol", [("ann",), ("bo",)]),
        ('"","planet"\n', "who:symbol", []),
        ("Lee, Ann|31\nbo|-4\n", STOCK, [("Lee, Ann", 31), ("bo", -4)]),
    ],
)
def test_write_table_a_series_and_the_sqlite_shell(read, text, columns, rows):
    assert read(text, columns, "r.csv").rows == rows


def test_json_lines_as_duckdb_writes_them(read):
    text = '{"part":"nut","count":1}\n{"part":"bolt","count":2}\n'
    assert read(text, STOCK, IO="jsonfile") == ([("nut", 1), ("bolt", 2)], [1, 2], [])


@pytest.mark.parametrize(
    ("data", "file", "parameters", "cause"),
    [
        ('{"part":{"0":"nut"},"count":{"0":1}}', "r.json", {"IO": "jsonfile"}, 'orient="records"'),
        ('[{"part":"nut","count":1}]', "r.json", {}, "IO=jsonfile"),
        (b"ARROW1\0\0\4\0", "r.csv", {}, "Arrow"),
        (b"\x80\x05\x95T\x04", "r.csv", {}, "pickle"),
        (b"a\x17x\x10\n\x9a\xd4\xb3DUCK\xe7\x03", "r.db", {}, "DuckDB"),
        ("| part | count |\n|------|-------|\n| nut  | 1     |\n", "r.csv", {}, "drawn"),
        ("part  count\n----  -----\nnut   1    \n", "r.csv", {}, "drawn"),
        ("┌──────┬───────┐\n│ part │ count │\n", "r.csv", {}, "drawn"),
        ("nut|1\ntwo\nlines|2\n", "r.csv", {}, "line break"),
        ("nut|1\na|b|2\n", "r.csv", {}, "delimiter"),
        (",part,count\n0,nut,1.0\n1,bolt,\n", "r.csv", {}, "cannot lack a value"),
        ('"","part","count"\n"1","nut",NA\n', "r.csv", {}, "missing value"),
        ("part,count\nnut,true\n", "r.csv", {}, "1 or 0"),
    ],
)
def test_what_those_tools_write_otherwise_is_named(refusal, data, file, parameters, cause):
    assert cause in refusal(data, STOCK, file, **parameters).message


def test_a_quote_as_write_table_escapes_it(read):
    assert "suspected-quotes" in read('"say \\"hi\\""\t1\n', STOCK, "r.tsv").codes


def test_a_database_with_nulls_and_the_index_of_pandas(tmp_path):
    with closing(sqlite3.connect(tmp_path / "d")) as database:
        database.executescript("CREATE TABLE r ([index], a, b); INSERT INTO r VALUES (0, NULL, 1)")
    result = read_file(tmp_path / "d", TOWNS, IO="sqlite")
    assert result.codes == ["extra-columns", "suspected-null"] and "index=False" in result.said
