"""What the user wrote is obeyed, a guess costs no row, and one that drops text is a warning."""

import random

import pytest

REPORTS = "emp:symbol boss:symbol"
PEOPLE = "name:symbol age:number"
BODY = "ann,bo\nbo,cy\ndi,cy\n"
ROWS = [("ann", "bo"), ("bo", "cy"), ("di", "cy")]
NUMBERED = "0,ann,bo\n1,bo,cy\n2,di,cy\n"


def warnings(result):
    return [problem.code for problem in result.problems if problem.severity == "warning"]


@pytest.mark.parametrize("file", ["r.facts", "r.csv"])
@pytest.mark.parametrize(
    "header", [",", ",x", "x,", "x", "", "# u,v", "#from to", "1,2", "ann,bo", '"",""', "x,y,z"]
)
def test_with_headers_true_only_the_header_is_skipped(read, header, file):
    result = read(f"{header}\n{BODY}", REPORTS, file, delimiter=",", headers="true")
    assert (result.rows, warnings(result)) == (ROWS, [])


@pytest.mark.parametrize("header", [",employee,manager", '"","a","b"', "a,b", ",,", "id,,boss"])
def test_written_columns_are_obeyed(read, header):
    parameters = {"delimiter": ",", "headers": "true", "columns": "1:2", "filename": "r.csv"}
    result = read(f"{header}\n{NUMBERED}", REPORTS, "r.csv", **parameters)
    assert (result.rows, result.problems) == (ROWS, [])


def test_where_souffle_would_read_the_file_a_title_is_the_header(read):
    parameters = {"delimiter": ",", "headers": "true", "filename": "r.csv"}
    result = read("Staff\nann,bo\ncy,di\n", REPORTS, "r.csv", **parameters)
    assert (result.rows, result.codes) == ([("ann", "bo"), ("cy", "di")], ["suspected-header"])


def test_stated_comments_may_stand_above_a_stated_header(read):
    result = read(
        f"# from the staff list\nu,v\n{BODY}", REPORTS, "r.csv", headers="true", comment="#"
    )
    assert (result.rows, result.problems) == (ROWS, [])


@pytest.mark.parametrize("seed", range(5))
def test_no_row_is_lost_below_a_stated_header_or_without_one(read, seed):
    rng = random.Random(seed)
    words = ["", "name", "to", "user", "Ann Lee", "BO", "x1", "7", "#a", "emp", "n/a", "Total"]
    for _ in range(40):
        width = rng.randint(2, 3)
        rows = [(rng.choice(words[1:8]), *rng.choices(words, k=width - 1)) for _ in range(4)]
        header = [["", *rng.choices(words, k=width - 1)]] if rng.random() < 0.7 else []
        text = "".join(",".join(row) + "\n" for row in [*header, *rows])
        columns = " ".join(f"c{at}:symbol" for at in range(width))
        stated = "true" if header else "false"
        assert read(text, columns, "r.csv", headers=stated).rows == rows, text


@pytest.mark.parametrize(
    ("text", "columns", "first"),
    [
        ("# of items,3\nnuts,4\n", PEOPLE, ("# of items", 3)),
        ("%\n+\n-\n", "sign:symbol", ("%",)),
        ("a\nuser\nb\n", "user:symbol", ("a",)),
        ("Staff\ngroup\nstart\n", "word:symbol", ("Staff",)),
        ("ann,bo\n\nAdmin,Root\ncy,di\ned,flo\n", REPORTS, ("ann", "bo")),
        ("ann,\nBo,Cy\ndi,ed\nflo,gus\n", REPORTS, ("ann", "")),
        ("ann,NA\nbo,3\ncy,4\n", 2, ("ann", "NA")),
    ],
)
def test_a_first_row_that_is_data_is_kept(read, text, columns, first):
    result = read(text, columns, "r.csv")
    assert (result.rows[0], len(result.rows)) == (first, len([*filter(None, text.split("\n"))]))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("ann,NA\nbo,3\n", 1),
        ("ann,unknown\nbo,3\ncy,unknown\n", 1),
        ("bo,3\n#fff,many\n", 2),
        ("bo,3\n--all,\n", 2),
    ],
)
def test_a_row_with_a_bad_value_is_no_header_or_comment(refusal, text, line):
    problem = refusal(text, PEOPLE, "r.csv")
    assert (problem.code, problem.span.line) == ("bad-value", line)


@pytest.mark.parametrize(
    ("top", "quoted", "remedy"),
    [
        ("emp,boss\n", "emp,boss", {"headers": "true"}),
        ("from,to\n", "from,to", {"headers": "true"}),
        ("# who reports to whom\n", "# who reports", {"comment": "#"}),
        ("Staff list,\n,\n", "Staff list", None),
    ],
)
def test_a_skipped_line_is_a_warning_that_quotes_it(read, top, quoted, remedy):
    result = read(top + BODY, REPORTS, "r.csv")
    assert (result.rows, warnings(result)) == (ROWS, ["skipped-line"]) and quoted in result.said
    if remedy:
        assert read(top + BODY, REPORTS, "r.csv", **remedy) == (ROWS, result.lines, [])


@pytest.mark.parametrize("file", ["r.facts", "r.csv"])
@pytest.mark.parametrize(
    "header",
    [
        *("a.name,b.name", "p.title,q.born", ":START_ID,:END_ID", "?s,?o", "~from,~to"),
        *("V1,V2", "X0,X1", "0,1", "column0,column1", "_c0,_c1", "min(a),max(b)"),
    ],
)
def test_the_header_of_an_export_is_skipped_or_warned_of(read, header, file):
    result = read(f"{header}\n{BODY}".replace(",", "\t" if "facts" in file else ","), REPORTS, file)
    is_skipped = result.rows == ROWS
    assert warnings(result) == ["skipped-line" if is_skipped else "suspected-header"]
    assert result.rows[-3:] == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "S1\t\nS2\t0\nS3\t1\nS4\t2\n",
        "alpha\t\nbeta\tx\ngamma\ty\n",
        "\tmain\nf\tg\nh\ti\n",
        "0\t1\n1\t2\n2\t3\n",
        "V1\tV2\nV3\tV4\n",
        "a.c\tb.h\nc.c\td.h\n",
        "null\tNone\nx\ty\n",
    ],
)
def test_plain_facts_get_no_warning(read, text):
    assert read(text, REPORTS).problems == []


def test_a_first_row_that_is_improbable_among_the_others_is_suspected(read):
    body = "".join(f"{'abc'[n % 3]},{'de'[n % 2]}\n" for n in range(20))
    assert read(f"planet,moon\n{body}", REPORTS, "r.csv").codes == ["suspected-header"]
    assert read(f"planet,d\n{body}", REPORTS, "r.csv").codes == []


@pytest.mark.parametrize(
    ("text", "file", "parameters"),
    [
        (NUMBERED, "r.csv", {}),
        (NUMBERED.replace(",", "\t"), "r.facts", {}),
        (f"id,a,b\n{NUMBERED}", "r.csv", {}),
        (f",a,b\n{NUMBERED}", "r.csv", {"headers": "true", "delimiter": ",", "filename": "r.csv"}),
    ],
)
def test_row_numbers_that_are_not_skipped_get_the_right_advice(read, text, file, parameters):
    assert 'columns="1:2"' in read(text, REPORTS, file, **parameters).said


def test_an_unnamed_column_is_data_if_the_relation_has_room_for_it(read):
    rows = read(f",a,b\n{NUMBERED}", f"n:number {REPORTS}", "r.csv").rows
    assert rows == [(n, *row) for n, row in enumerate(ROWS)]


@pytest.mark.parametrize("columns", [REPORTS, 2])
@pytest.mark.parametrize(
    ("mark", "file"),
    [("\\N", "r.facts"), ("NA", "r.facts"), ("NULL", "r.facts"), ("", "r.csv"), ("None", "r.tsv")],
)
def test_a_missing_value_gets_a_warning(read, mark, file, columns):
    text = "".join(f"a{n}\tb\n" for n in range(40_000 if mark == "NA" else 2)) + f"c\t{mark}\n"
    result = read(text, columns, file)
    assert result.rows[-1] == ("c", mark)
    assert [(p.code, p.span.line) for p in result.problems] == [
        ("suspected-null", len(result.rows))
    ]
    assert read(text, columns, file, nulls="false").problems == []


def test_a_mark_in_a_field_that_is_not_read_gets_none(read):
    assert read("a\tNA\tb\n", REPORTS, columns="0:2").problems == []


@pytest.mark.parametrize("text", ["0.125", "-0.500", "12.125", ".5", "1e-3"])
def test_a_fraction_in_a_number_column_gets_the_advice_float(refusal, text):
    assert "declare the column as float" in refusal(f"a\t{text}\n", PEOPLE).message


def test_two_delimiters_that_both_fit_get_a_warning(read):
    result = read("Lee, Ann|Oslo\nKay, Bo|Rome\n", REPORTS, "r.csv")
    assert (result.rows[0], warnings(result)) == (("Lee, Ann", "Oslo"), ["suspected-value"])


def test_a_quoted_line_break_before_a_comma(read):
    result = read('ann,"one\ntwo, three"\nbo,x\n', REPORTS, "r.csv")
    assert result.rows == [("ann", "one\ntwo, three"), ("bo", "x")]
    result = read('"\tquote\nx\tname\n"\tagain\n', REPORTS, "r.tsv")
    assert (len(result.rows), warnings(result)) == (3, ["suspected-quotes"])
