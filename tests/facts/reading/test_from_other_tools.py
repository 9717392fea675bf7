"""Files from spreadsheets, pandas, chats and old Windows, and what is said of bad ones."""

import pytest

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
