"""Each way of saving a file gives the rows of the clean one, or a message that names the cause."""

import codecs
import gzip

import pytest

import whydl

PEOPLE = "name:symbol age:number"
ROWS = [("Zoë", 31), ("Ann Lee", -4), ("bob", 7)]
CLEAN = "Zoë\t31\nAnn Lee\t-4\nbob\t7\n"
COMMAS = CLEAN.replace("\t", ",")

# The name of the form: the file, the lines of its rows, and a word of its note.
FORMS = {
    "clean": (CLEAN, [1, 2, 3], None),
    "byte-order mark": (codecs.BOM_UTF8 + CLEAN.encode(), [1, 2, 3], None),
    "UTF-16": (CLEAN.replace("\n", "\r\n").encode("utf-16"), [1, 2, 3], "UTF-16"),
    "UTF-16 with no mark": (CLEAN.encode("utf-16-be"), [1, 2, 3], "UTF-16"),
    "Windows-1252": (CLEAN.encode("cp1252"), [1, 2, 3], "Windows-1252"),
    "gzip": (gzip.compress(CLEAN.encode(), mtime=0), [1, 2, 3], None),
    "gzipped UTF-16": (gzip.compress(CLEAN.encode("utf-16"), mtime=0), [1, 2, 3], "UTF-16"),
    "CRLF": (CLEAN.replace("\n", "\r\n"), [1, 2, 3], None),
    "CR": (CLEAN.replace("\n", "\r"), [1, 2, 3], None),
    "no final newline": (CLEAN[:-1], [1, 2, 3], None),
    "Ctrl+Z": (CLEAN + "\x1a", [1, 2, 3], None),
    "blank rows": ("\n" + CLEAN.replace("\nbob", "\n \n\t\nbob") + "\n", [2, 3, 6], "blank"),
    "blank rows of commas": (COMMAS + ",\n,\n", [1, 2, 3], "blank"),
    "trailing tabs": (CLEAN.replace("\n", "\t\n"), [1, 2, 3], "end of rows"),
    "trailing commas": (COMMAS.replace("\n", ",,\n"), [1, 2, 3], "end of rows"),
    "one trailing tab": (CLEAN[:-1] + "\t\n", [1, 2, 3], "end of rows"),
    "comments on top": ("# people\n// by age, in years\n%\n" + CLEAN, [4, 5, 6], "comment"),
    "comment below": (CLEAN.replace("bob", "# later\nbob"), [1, 2, 4], "comment"),
    "commas": (COMMAS, [1, 2, 3], "commas"),
    "commas and spaces": (CLEAN.replace("\t", ", "), [1, 2, 3], "spaces around"),
    "quoted fields": ('"Zoë","31"\n"Ann Lee",-4\nbob,"7"\n', [1, 2, 3], "quotes"),
    "quoted fields and tabs": ('"Zoë"\t"31"\n"Ann Lee"\t"-4"\n"bob"\t"7"\n', [1, 2, 3], "quotes"),
    "semicolons": (CLEAN.replace("\t", ";"), [1, 2, 3], "semicolons"),
    "sep line": ("sep=:\n" + CLEAN.replace("\t", ":"), [2, 3, 4], "sep=:"),
    "header": ("name\tage\n" + CLEAN, [2, 3, 4], "header"),
    "header in capitals": ('"NAME"; Age \n' + CLEAN.replace("\t", ";"), [2, 3, 4], "header"),
    "header in other words": ("who,years\n" + COMMAS, [2, 3, 4], "header"),
    "header as a comment": ("#name\tage\n" + CLEAN, [2, 3, 4], "header"),
    "header in another order": ("id,Age,Name\n1,31,Zoë\n2,-4,Ann Lee\n3,7,bob", [2, 3, 4], "name"),
    "title": ("Staff, by age\n\nName,Age\n" + COMMAS, [4, 5, 6], "title"),
    "padded title": ("Staff list,\n,\nwho,years\n" + COMMAS, [4, 5, 6], "title"),
    "title with no header": ("Staff list,\n,\n" + COMMAS, [3, 4, 5], "title"),
    "code fence": ("```csv\n" + COMMAS + "```\n", [2, 3, 4], "comment"),
    "spaces for tabs": ('Zoë 31\n"Ann Lee" -4\nbob 7\n', [1, 2, 3], "spaces"),
    "aligned with spaces": ("Zoë       31\nAnn Lee   -4\nbob        7\n", [1, 2, 3], "spaces"),
    "spaces in one row": (CLEAN.replace("bob\t", "bob    "), [1, 2, 3], "spaces"),
}


@pytest.mark.parametrize("file", ["r.facts", "r.csv", "r.tsv"])
@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_rows_and_says_what_was_guessed(read, form, file):
    data, lines, word = FORMS[form]
    if (form, file) == ("commas", "r.csv"):
        word = None
    result = read(data, PEOPLE, file)
    assert (result.rows, result.lines) == (ROWS, lines)
    warnings = {problem.code for problem in result.problems if problem.severity != "note"}
    drops_text = "title" in form or form.startswith("comment") or form == "header in other words"
    assert warnings == ({"skipped-line"} if drops_text else set())
    assert word in result.said if word else not result.problems


# The textbook dialect has no column names, and a title or a comment can pass for two symbols.
@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"header in another order"}))
def test_a_form_in_the_textbook_dialect(read, form):
    data, lines, _ = FORMS[form]
    result = read(data, 2)
    assert (result.rows, result.lines) == (ROWS, lines)


@pytest.mark.parametrize(
    ("data", "first", "code", "parameter"),
    [
        ("FROM\tTo\na\tb\n", ("FROM", "To"), "suspected-header", "headers=true"),
        ("source\ttarget\na\tb\n", ("source", "target"), "suspected-header", "headers=true"),
        ("Edges\t\nfrom\tto\na\tb\n", ("Edges", ""), "suspected-header", "headers=true"),
        ('"a"\tb\n', ('"a"', "b"), "suspected-quotes", "rfc4180=true"),
        ("# an\tedge\na\tb\n", ("# an", "edge"), "suspected-comment", 'comment="#"'),
        ("\t\na\tb\n", ("", ""), "suspected-blank", "remove"),
        ("a\tb\tc\nd\te\tf\n", ("a", "b"), "extra-columns", 'columns="0:1"'),
    ],
)
def test_a_valid_facts_file_is_read_as_souffle_does_with_a_warning(
    read, data, first, code, parameter
):
    result = read(data, "from:symbol to:symbol")
    assert result.rows[0] == first
    assert [(problem.code, problem.severity) for problem in result.problems] == [(code, "warning")]
    assert parameter in result.said


@pytest.mark.parametrize("file", ["r.facts", "r.csv"])
@pytest.mark.parametrize(
    ("data", "parameters", "rows"),
    [
        ("from\tto\na\tb\n", {"headers": "true"}, [("a", "b")]),
        ("from\tto\na\tb\n", {"headers": "false"}, [("from", "to"), ("a", "b")]),
        ('"a"\tb\n', {"rfc4180": "true", "delimiter": "\t"}, [("a", "b")]),
        ('"a"\tb\n', {"rfc4180": "false"}, [('"a"', "b")]),
        ("# an\tedge\na\tb\n# b\tc\n", {"comment": "#"}, [("a", "b")]),
        ("# an\tedge\na\tb\n", {"comment": ""}, [("# an", "edge"), ("a", "b")]),
        ("a\tb\tc\nd\te\n", {"columns": "0:1"}, [("a", "b"), ("d", "e")]),
    ],
)
def test_the_named_parameter_settles_it(read, data, parameters, rows, file):
    result = read(data, "from:symbol to:symbol", file, **parameters)
    assert (result.rows, result.problems) == (rows, [])


def test_warnings_name_the_line(read):
    result = read('a\tb\nc\t"d"\ne \tf\n\t\n', "from:symbol to:symbol")
    assert [(problem.code, problem.span.line) for problem in result.problems] == [
        ("suspected-quotes", 2),
        ("stray-space", 3),
        ("suspected-blank", 4),
    ]


def test_a_header_of_symbols_is_skipped_in_a_csv(read):
    assert read("To,From\na,b\n", "from:symbol to:symbol", "r.csv").rows == [("b", "a")]


def test_a_row_that_spells_the_names_is_kept_if_its_values_are_like_the_others(read):
    result = read("A,B\nC,D\n", "a:symbol b:symbol", "r.csv")
    assert result.rows == [("A", "B"), ("C", "D")]
    assert "suspected-header" in result.codes


def test_a_declared_header_does_not_reorder_what_souffle_would_read(read):
    result = read("to,from\na,b\n", "from:symbol to:symbol", "r.csv", headers="true")
    assert (result.rows, result.codes) == ([("a", "b")], ["suspected-header"])
    assert 'columns="1:0"' in result.said
    assert read("age,name\n1,b\n", PEOPLE, "r.csv", headers="true").rows == [("b", 1)]


def test_a_title_above_a_declared_header_is_skipped(read):
    result = read("Edges\nu,v\na,b\n", "from:symbol to:symbol", "r.csv", headers="true")
    assert (result.rows, result.lines) == ([("a", "b")], [3])


def test_a_csv_is_split_at_tabs_where_that_fits(read):
    assert read("a,b\tc\nd\te;f\n", 2, "r.csv").rows == [("a,b", "c"), ("d", "e;f")]


def test_semicolons_win_over_commas_inside_values(read):
    assert read("Lee, Ann;1\nKay, Bo;2\n", PEOPLE, "r.csv").rows == [
        ("Lee, Ann", 1),
        ("Kay, Bo", 2),
    ]


@pytest.mark.parametrize(
    "data", ["a\nb\n", "a,\nb,\n", '"a"\n\nb\n', "User\na\nb\n", "Our users\nUSER\na\nb\n"]
)
def test_one_column(read, data):
    assert read(data, "user:symbol", "r.csv").rows == [("a",), ("b",)]


def test_one_column_that_looks_like_two_gets_a_warning(read):
    result = read("a,1\nb,2\n", "user:symbol", "r.csv")
    assert (result.rows, result.codes) == ([("a,1",), ("b,2",)], ["suspected-value"])


def test_values_that_begin_like_comments_are_kept(read):
    result = read("#fff,white\n#000,black\n", 2, "r.csv")
    assert result.rows == [("#fff", "white"), ("#000", "black")]
    assert "suspected-comment" not in result.codes


@pytest.mark.parametrize("symbol", ["9.0", "1E+03", "4,000", "９", "Zoe\u0308"])
def test_a_symbol_that_looks_like_something_else_gets_a_note(read, symbol):
    result = read(f"a\t1\nb\t{symbol}\n", 2)
    assert result.rows[1] == ("b", symbol)
    assert [(p.code, p.span.line) for p in result.problems] == [("symbol-lookalike", 2)]


def test_decimal_commas(read):
    result = read("a;1,5\nb;-0,125\n", "a:symbol b:float", "r.csv")
    assert result.rows == [("a", 1.5), ("b", -0.125)]
    assert "decimal" in result.said


def test_a_quoted_field_may_hold_anything(read):
    result = read('"a,""b""\n\nc",1\n" d ",2\n', PEOPLE, "r.csv")
    assert (result.rows, result.lines) == ([('a,"b"\n\nc', 1), (" d ", 2)], [1, 4])


def test_a_stray_quote_does_not_swallow_rows(read):
    result = read('"a\t1\n5" nail\t2\n"big" one\t3\n', PEOPLE, "r.tsv")
    assert result.rows == [('"a', 1), ('5" nail', 2), ('"big" one', 3)]


@pytest.mark.parametrize(
    ("data", "columns", "cause"),
    [
        ("a;1,500\n", "a:symbol b:float", "thousands"),
        ('a,"1,200"\n', PEOPLE, "thousands"),
        ("a,3.5\n", PEOPLE, "float"),
        ("a,1\nb,\n", PEOPLE, "empty"),
        (b"PK\x03\x04rest", PEOPLE, "workbook"),
        (b"SQLite format 3\0", PEOPLE, "IO=sqlite"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], PEOPLE, "gzip"),
    ],
)
def test_what_cannot_be_mended_is_named(refusal, data, columns, cause):
    assert cause in refusal(data, columns, "r.csv").message


@pytest.mark.parametrize("file", ["r.facts", "r.csv"])
@pytest.mark.parametrize(
    "top",
    [
        "from,to",
        "SOURCE,TARGET",
        "User,Group",
        "user_id,name",
        "#parent,child",
        "Who knows whom\nKnower,Known",
        "Staff,\n,\nuser,group",
    ],
)
def test_a_plain_header_above_symbols_is_skipped_in_the_textbook_dialect(read, top, file):
    result = read(f"{top}\nann,ops\nbob,dev\ncy,dev\n", 2, file)
    assert result.rows == [("ann", "ops"), ("bob", "dev"), ("cy", "dev")]
    assert "skipped the header" in result.said


@pytest.mark.parametrize("top", ["user,group", "Knower,Known", "name,pet"])
def test_a_doubtful_header_above_symbols_is_kept_with_a_warning(read, top):
    result = read(f"{top}\nann,ops\nbob,dev\ncy,dev\n", 2, "r.csv")
    assert (result.rows[0], result.codes) == (tuple(top.split(",")), ["suspected-header"])


@pytest.mark.parametrize(
    "data",
    [
        "source,a\na,b\nb,target\n",
        "node1,node2\nnode3,node4\n",
        "admin,user\nann,ops\nbob,dev\ncy,dev\n",
        "Ann,Oslo\nBob,Rome\ncy,Bern\nDi,Riga\n",
    ],
)
def test_a_first_row_like_the_others_is_a_fact(read, data):
    result = read(data, 2, "r.csv")
    assert (result.rows, result.codes) == ([tuple(row.split(",")) for row in data.split()], [])


def test_a_header_may_spell_a_textbook_rules_variables(tmp_path):
    (tmp_path / "likes.csv").write_text("eater,dish\nann,soup\n")
    model = whydl.loads("fed(Eater) :- likes(Eater, Dish).", facts=tmp_path)
    assert [answer.values for answer in model.answers("fed(X)")] == [("ann",)]


def test_a_header_with_trailing_tabs_is_suspected(read):
    assert "suspected-header" in read("u\tv\t\nann\tbob\t\n", "u:symbol v:symbol").codes


def test_values_lined_up_with_several_tabs(read):
    result = read("Zoë\t\t31\nAnn Lee\t-4\nbob\t\t\t7\n", PEOPLE)
    assert (result.rows, result.codes) == (ROWS, ["facts-repaired"])


def test_a_stray_windows_1252_byte_does_not_spoil_the_utf8_around_it(read):
    result = read("Zoë\t1\r\n東京\t2\r\n".encode() + b"Jos\xe9\t3\r\n", PEOPLE)
    assert result.rows == [("Zoë", 1), ("東京", 2), ("José", 3)]
    assert [(p.code, p.span.line) for p in result.problems] == [("facts-encoding", 3)]


def test_windows_1252_that_is_partly_utf8_by_chance(read):
    assert read("„Fuß“\t1\nCAFÉ”\t2\n".encode("cp1252"), PEOPLE).rows == [
        ("„Fuß“", 1),
        ("CAFÉ”", 2),
    ]
