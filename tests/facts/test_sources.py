import os
from pathlib import Path

import pytest

from whydl.cli import execute
from whydl.facts import find_sources
from whydl.problems import Fix, Span
from whydl.program import load_program

EDGE = ".decl edge(a: number, b: number)\n.input edge"


@pytest.fixture
def find(tmp_path, monkeypatch):
    """The paths and problems of `edge` in app/main.dl, with these files around it."""
    monkeypatch.chdir(tmp_path)

    def find(text, *files, fact_dir=None, relation="edge"):
        for file in map(Path, ["app/main.dl", *files]):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(text if file.name == "main.dl" else "")
        program = load_program(os.path.join("app", "main.dl"), text)
        sources, problems = find_sources(program, relation, fact_dir)
        return [Path(source.path).as_posix() for source in sources], problems

    return find


PLACES = ["app/edge.facts", "app/edge.tsv", "app/edge.csv", "app/facts/edge.csv", "edge.facts"]


@pytest.mark.parametrize("first", range(len(PLACES)))
def test_the_first_place_that_has_the_file(find, first):
    assert find(EDGE, *PLACES[first:]) == ([PLACES[first]], [])


def test_the_option_comes_before_the_pragma_and_that_before_the_rest(find):
    text = f'{EDGE}\n.pragma "fact-dir" "data"'
    files = ["app/edge.facts", "app/data/edge.facts", "other/edge.csv"]
    assert find(text, *files) == (["app/data/edge.facts"], [])
    assert find(text, *files, fact_dir="./other/") == (["other/edge.csv"], [])


def test_each_input_has_its_file(find):
    text = f'{EDGE}(filename="a.txt")\n.input edge(IO=sqlite)\n.input edge(name="b")'
    files = ["app/a.txt", "app/edge.sqlite", "app/b.facts"]
    assert find(text, *files) == (files, [])


def test_a_missing_file_says_where_we_looked(find):
    paths, (problem,) = find(EDGE, "app/edge.facts/x")
    assert (paths, problem.code, problem.span.line) == ([], "missing-facts", 2)
    assert "edge.facts, edge.tsv or edge.csv in app, " in problem.message
    assert problem.fix.create == os.path.join("app", "edge.facts")


def test_a_missing_file_names_a_similar_one_or_a_missing_folder(find):
    assert 'filename="Edges.txt"' in find(EDGE, "app/Edges.txt")[1][0].message
    assert "nowhere, which is not a folder" in find(EDGE, fact_dir="nowhere")[1][0].message


@pytest.mark.parametrize(
    ("file", "data", "advice"),
    [
        (
            "edge.xlsx",
            b"PK\x03\x04\x14\0",
            "edge.xlsx is a workbook or a zip archive; save it as CSV",
        ),
        ("edge.ods", b"PK\x03\x04\x14\0", "save it as CSV"),
        ("edge.facts.xz", b"\xfd7zXZ\0", "unpack it"),
        ("edge.db", b"SQLite format 3\0", 'write .input edge(IO=sqlite, filename="edge.db")'),
        ("edge.json", b"[]", 'write .input edge(IO=jsonfile, filename="edge.json")'),
    ],
)
def test_a_similar_file_of_another_format_gets_advice_that_works(find, file, data, advice):
    find(EDGE, "app/edge.py")
    Path("app", file).write_bytes(data)
    message = find(EDGE)[1][0].message
    assert advice in message and ("filename" in message) == ("filename" in advice)


def test_a_refused_binary_file_is_not_printed(find, capsys):
    find(f'{EDGE}(filename="edge.xlsx")\n.output edge')
    Path("app/edge.xlsx").write_bytes(b"PK\x03\x04docProps")
    assert execute(["run", "app/main.dl"]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(("inputs", "messages"), [(3, 3), (100, 1)])
@pytest.mark.parametrize("command", ["check", "run"])
def test_many_missing_files_get_one_message(find, capsys, command, inputs, messages):
    text = "".join(f".decl r{n}(a: number)\n.input r{n}\n.output r{n}\n" for n in range(inputs))
    find(text, relation="r0")
    execute([command, "app/main.dl"])
    said = "".join(capsys.readouterr())
    assert said.count("[missing-facts]") == messages and "with -F" in said
    assert ("100 inputs have no fact file: r0, r1, r2 and 97 more" in said) == (inputs == 100)


def test_with_a_file_of_ground_facts_no_other_is_required(find):
    assert find(EDGE, "facts.dl", fact_dir="facts.dl") == ([], [])


def test_only_the_textbook_dialect_reads_a_file_unasked(find):
    assert find("edge(1, 2).", "app/edge.csv") == (["app/edge.csv"], [])
    assert find("edge(1, 2) :- on. on.") == ([], [])
    sources, (problem,) = find(".decl edge(a: number)")
    assert (sources, problem.code) == ([], "forgotten-input")


@pytest.mark.parametrize("others", [0, 300])
def test_a_textbook_relation_with_no_source_gets_the_nearest_name(find, others):
    text = "edge(1, 2).\np(X) :- egde(X, _).\n" + "".join(f"r{n}(1).\n" for n in range(others))
    assert find(text) == ([], [])
    _, (problem,) = find(text, relation="egde")
    assert (problem.code, problem.severity) == ("unknown-relation", "warning")
    assert problem.fix == Fix("Change to edge", Span.at(problem.span.file, 2, 9, 4), "edge")


@pytest.mark.parametrize(
    ("parameters", "code", "word"),
    [
        ("IO=stdin", "unsupported-io", "stdin"),
        ('delimiter=""', "bad-parameter", "delimiter"),
        ('columns="0"', "bad-parameter", '"0:1"'),
        ('columns="a:b"', "bad-parameter", '"0:1"'),
        ("headers=yes", "bad-parameter", "true or false"),
        ("header=true", "unknown-parameter", "did you mean headers?"),
    ],
)
def test_parameters_are_checked(find, parameters, code, word):
    _, (problem,) = find(f"{EDGE}({parameters})", "app/edge.facts")
    assert problem.code == code
    assert word in problem.message
