"""Every command builds a program as its whydl.toml says, and flags rank above that."""

import sys

import pytest

PROJECT = """\
[[program]]
main = "src/all.project"
facts = "data"
include = ["lib"]
macros = { LIMIT = 50, METRIC = "1" }
"""


@pytest.fixture
def project(folder):
    files = {
        "whydl.toml": PROJECT,
        "src/all.project": '#include "speed.dl"\n#include "rules.dl"\n',
        "src/rules.dl": "#ifdef METRIC\nfined(x) :- speed(x), x > LIMIT.\n#endif\n",
        "lib/speed.dl": ".decl speed, fined(x: number)\n.input speed\n.output fined\n",
        "data/speed.facts": "40\n70\n",
        "other/speed.facts": "90\n",
        "other/speed.dl": ".decl speed, fined(x: number)\nspeed(99).\n.output fined\n",
        "set.dl": "speed(70).",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("file", ["src/all.project", "src/rules.dl"])
@pytest.mark.parametrize(
    ("command", "shown"),
    [
        (["run"], "fined(70)"),
        (["why"], "speed(70)."),
        (["why-not", "fined(40)"], "40 > 50"),
        (["cut"], "speed(70)."),
        (["is-support", "fined(70)", "--set", "set.dl"], "Yes"),
        (["rewrite", "fined"], "> 50"),
        (["check"], "src/all.project: 0 errors, 0 warnings"),
    ],
)
def test_each_command_reads_the_project(whydl, project, file, command, shown):
    status, out, err = whydl(command[0], file, *command[1:])
    assert (status, err) == (0, "") and shown in out


def test_paths_are_relative_to_the_project(whydl, project, monkeypatch):
    monkeypatch.chdir(project / "src")
    assert "../data/speed.facts:2" in whydl("why", "rules.dl").out


@pytest.mark.parametrize(
    ("flags", "out"),
    [
        (["-F", "other"], "fined(90)\n"),
        (["-M", "LIMIT=30"], "fined(40)\nfined(70)\n"),
        (["-I", "other"], "fined(99)\n"),
    ],
)
def test_a_flag_ranks_above_the_project(whydl, project, flags, out):
    assert whydl("run", "src/all.project", *flags) == (0, out, "")


def test_a_program_is_checked_once_for_all_of_its_files(whydl, project):
    out = whydl("check", "src/rules.dl", "lib/speed.dl", "src/all.project").out
    assert out == "src/all.project: 0 errors, 0 warnings\n"


def test_a_faulty_project_gives_its_line(whydl, project):
    (project / "whydl.toml").write_text(PROJECT.replace('["lib"]', '"lib"'))
    status, _, err = whydl("run", "src/all.project")
    assert status == 2 and err.startswith("whydl.toml:4:1: error: include must be a list")
    checked = whydl("check", "src/all.project", "--json")
    assert checked.status == 1 and [each["code"] for each in checked.objects] == ["bad-project"]


def test_an_unknown_key_is_a_warning(whydl, project):
    status, out, err = whydl("run", "src/rules.dl", files={"whydl.toml": PROJECT + "fact = 1"})
    assert (status, out) == (0, "fined(70)\n") and err.startswith("whydl.toml:6:1: warning")


def test_facts_that_are_not_made_yet_stop_a_question_but_not_a_check(whydl, project):
    (project / "whydl.toml").write_text(PROJECT.replace("data", "build"))
    cause = "whydl.toml takes the facts from build, which does not exist"
    for command, expected in ("run", 2), ("check", 0):
        status, _, err = whydl(command, "src/all.project")
        assert status == expected and cause in err
    assert whydl("run", "src/all.project", "-F", "data").status == 0


NOISY = {"edge.facts": "1,2\n", "noisy.dl": '#warning odd\n#include "reach.dl"\n'}


def test_ignored_codes_are_left_out(whydl):
    ignore = 'ignore = ["recursive-rule", "facts-repaired", "preprocessor-warning"]'
    files = NOISY | {"whydl.toml": f'[[program]]\nmain = "noisy.dl"\n{ignore}'}
    assert whydl("check", "noisy.dl", files=files) == (0, "noisy.dl: 0 errors, 0 warnings\n", "")
    assert whydl("run", "noisy.dl") == (0, "path(1, 2)\n", "")


@pytest.mark.parametrize(
    ("terminal", "flags", "warnings", "notes"),
    [
        (False, [], 1, 2),
        (True, [], 1, 0),
        (True, ["--level", "note"], 1, 2),
        (False, ["--level", "warning"], 1, 0),
        (False, ["--level", "error"], 0, 0),
    ],
)
def test_what_is_below_the_level_is_counted(whydl, monkeypatch, terminal, flags, warnings, notes):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("whydl.cli.session._SECONDS_BEFORE_PROGRESS", 600)
    status, out, err = whydl("check", "noisy.dl", *flags, files=NOISY)
    assert (status, out) == (0, "noisy.dl: 0 errors, 1 warning\n")
    assert (err.count(": warning: "), err.count(": note: ")) == (warnings, notes)
    assert ("2 notes not listed (1 facts-repaired, 1 recursive-rule)" in err) == (not notes)
    as_json = whydl("check", "noisy.dl", "--json", *flags).objects
    assert len(as_json) == (warnings + notes if flags else 3)


def test_on_a_terminal_a_question_counts_the_notes_that_are_not_about_it(whydl, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("whydl.cli.session._SECONDS_BEFORE_PROGRESS", 600)
    files = {"p.dl": "q(X) :- edge(X, Y).", "edge.facts": "1;2\n"}
    err = whydl("run", "p.dl", files=files).err
    assert "[nothing-asked]" in err
    assert err.endswith("whydl: 1 note not listed (1 facts-repaired); see check --level note\n")
