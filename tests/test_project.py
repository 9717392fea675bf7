"""Finding and reading `whydl.toml`."""

import json
import random
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from whydl.problems import Problem
from whydl.project import (
    MACRO_NAME,
    PROGRAM_KEYS,
    Build,
    find_build,
    key_places,
    read_project,
    without_ignored,
)

FULL = """\
version = 1

[[program]]
main = "src/main.dl"  # the whole analysis
facts = "build/facts"
include = ["lib"]
macros = { ARCH = "amd64", LEVEL = 2 }
functors = ["functors.py"]
given = ["build/results"]
hide = ["util.*"]
ignore = ["recursive-rule"]
word_size = 64
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, text=""):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())

    write("src/main.dl", '.decl p(x: number)\n#ifdef ARCH\n#include "rules.dl"\n#endif\n')
    write("lib/rules.dl", "p(1).\n")
    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_every_key_is_read_however_the_file_was_saved(write, encoding, line_end):
    write("whydl.toml", FULL.replace("\n", line_end).encode(encoding))
    assert find_build("src/main.dl") == Build(
        "whydl.toml",
        "src/main.dl",
        "build/facts",
        ("lib",),
        {"ARCH": "amd64", "LEVEL": "2"},
        ("functors.py",),
        ("build/results",),
        ("util.*",),
        ("recursive-rule",),
        64,
    )


def test_paths_start_from_the_file(write, tmp_path, monkeypatch):
    write("whydl.toml", FULL)
    monkeypatch.chdir("src")
    assert Path(find_build("main.dl").facts).resolve() == tmp_path / "build/facts"
    assert find_build(tmp_path / "src/main.dl").facts == str(tmp_path / "build/facts")


def test_a_file_gets_the_build_that_includes_it_and_no_other(write):
    write("other.dl", ".decl q(x: number)\n")
    write("whydl.toml", FULL.replace("[[program]]", '[[program]]\nmain = "other.dl"\n[[program]]'))
    write("lib/whydl.toml", '[[program]]\nmain = "inner.dl"\n')
    write("lib/inner.dl")
    write("scratch.dl")
    assert find_build("lib/rules.dl").main == "src/main.dl"
    assert find_build("lib/inner.dl").file == "lib/whydl.toml"
    assert find_build("other.dl") == Build("whydl.toml", "other.dl")
    assert find_build("scratch.dl") is None


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"lib"]', '"lib"', "7:1: error: this is not valid TOML: unclosed array"),
        ("build/facts", "build\\data", "5:17: error: this is not valid TOML: unescaped '\\'"),
        ("= 64", '= """', "12:1: error: this is not valid TOML: unterminated string"),
        ("version = 1", "version = 2\nnew = 1", "1:1: error: this file is of version 2, but"),
        ("version = 1", 'version = "1"', "1:1: error: version must be 1"),
        ("version = 1", 'facts = "a"', "1:1: warning: facts has no effect here"),
        ("[[program]]", "[program]", "3:2: error: each program must start with"),
        ("[[program]]", "[[programs]]", "3:3: warning: unknown key 'programs'; did you mean prog"),
        ("main =", "# main =", "3:3: error: this program has no main file"),
        ("src/main", "src/mian", "4:1: warning: no file is named 'src/mian.dl'"),
        ("facts =", "  fact =", "5:3: warning: unknown key 'fact'; did you mean facts?"),
        ("build/facts", "\\u0000", "5:1: error: facts must be a path"),
        ('["lib"]', '"lib"', "6:1: error: include must be a list of folders"),
        ('["lib"]', '["libs"]', "6:1: warning: no folder is named 'libs'"),
        ("LEVEL = 2", "LEVEL = true", "7:1: error: macros must be a table"),
        ("LEVEL = 2", '"A B" = 2', "7:28: error: 'A B' is no name for a macro"),
        ("recursive-rule", "recursive", "11:1: warning: no warning or note has the code"),
        ("recursive-rule", "syntax", "11:1: warning: syntax is an error"),
        ("= 64", "= 16", "12:1: error: word_size must be 32 or 64"),
    ],
)
def test_a_mistake_gives_its_line_and_cause(write, old, new, expected):
    write("whydl.toml", FULL.replace(old, new))
    (problem,) = find_build("src/main.dl").problems
    assert str(problem).startswith(f"whydl.toml:{expected}")


def test_a_mistake_in_one_program_leaves_the_others_alone(write):
    write("whydl.toml", f'{FULL}[[program]]\nmain = "lib/rules.dl"\nfacts = 1\n')
    assert find_build("src/main.dl").problems == ()
    assert [problem.span.line for problem in find_build("lib/rules.dl").problems] == [15]


def test_errors_are_never_ignored():
    error, warning = (Problem("unknown-relation", s, None, "") for s in ("error", "warning"))
    other = Problem("stray-space", "note", None, "")
    build = Build("whydl.toml", "a.dl", ignore=("unknown-relation",))
    assert without_ignored([error, warning, other], build) == [error, other]
    assert without_ignored([warning], None) == [warning]


AWKWARD = """\
a = '''
[[program]]
b = 1'''
inline = [{ x = [[1], ["]"]] }, { "y z" = 1 }]  # c = [
[[program]]
macros.A = "d = \\" ["
[[program]]
[program.macros]
'B' = 1
"""


def key_paths(value, at=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from [(*at, key)] * isinstance(key, str)
            yield from key_paths(value[key], (*at, key))


def test_mutated_files_never_raise_and_their_keys_are_located(write):
    generator = random.Random(1)
    for turn in range(1500):
        text = list(generator.choice([FULL, AWKWARD]))
        for _ in range(turn % 3):
            at = generator.randrange(len(text))
            text[at : at + generator.randrange(3)] = generator.choice("[]{}=.,\"'#\n 1a")
        text = "".join(text)
        for problem in read_project("whydl.toml", text).problems:
            assert 1 <= problem.span.line <= text.count("\n") + 1
        try:
            paths = set(key_paths(tomllib.loads(text)))
        except tomllib.TOMLDecodeError:
            continue
        places = {at: p for at, p in key_places(text).items() if isinstance(at[-1], str)}
        assert places.keys() == paths, text
        assert all(at[-1] in text[start:end] for at, (start, end, _) in places.items())


def test_looking_in_vain_imports_nothing_heavy(tmp_path):
    code = "import sys, whydl.project as p; p.find_build('a.dl'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert not {"tomllib", "numpy", "whydl.syntax"} & set(modules.split())


def test_the_extensions_schema_has_the_keys_that_are_read():
    extension = Path(__file__).parent.parent / "vscode-extension"
    (entry,) = json.loads((extension / "package.json").read_bytes())["contributes"][
        "tomlValidation"
    ]
    schema = json.loads((extension / entry["url"]).read_bytes())
    keys = schema["definitions"]["program"]["properties"]
    assert keys.keys() == PROGRAM_KEYS.keys()
    assert keys["macros"]["propertyNames"]["pattern"] == f"^{MACRO_NAME}$"
    types = {"string": str, "array": list, "object": dict}
    for key, value in tomllib.loads(FULL)["program"][0].items():
        assert value in keys[key].get("enum", ()) or isinstance(value, types[keys[key]["type"]])
