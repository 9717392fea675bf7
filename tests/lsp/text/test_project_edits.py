import os

import pytest

from whydl.lsp.text.project_edits import Addition, insertion
from whydl.project import read_project

HEAD = '[[program]]\nmain = "other.dl"\n[[program]]\nmain = "main.dl"  # ours'


def added(tmp_path, text, addition):
    (tmp_path / "main.dl").touch()
    file, main = str(tmp_path / "whydl.toml"), str(tmp_path / "main.dl")
    offset, inserted = insertion(file, text, main, addition)
    project = read_project(file, text[:offset] + inserted + text[offset:])
    return next(build for build in project.builds if build.main == main)


@pytest.mark.parametrize(
    ("text", "others"),
    [
        ("", {}),
        ('[[program]]\nmain = "other.dl"', {}),
        (HEAD, {}),
        (f"{HEAD}\nmacros = {{}}\n", {}),
        (f"{HEAD}\nmacros = {{ B = 2 }}\n", {"B": "2"}),
        (f"{HEAD}\nmacros.B = 2\n", {"B": "2"}),
        (f"{HEAD}\n[program.macros]\nB = 2\n", {"B": "2"}),
    ],
)
def test_a_macro_joins_the_others_however_they_are_written(tmp_path, text, others):
    assert added(tmp_path, text, Addition("macros", "A", 'x"y')).macros == {"A": 'x"y', **others}


@pytest.mark.parametrize(("line", "count"), [("", 1), ("include = []", 1), ('include = ["a"]', 2)])
def test_an_include_folder_joins_the_others(tmp_path, line, count):
    folder = str(tmp_path / 'mes "données"')
    os.mkdir(folder)
    include = added(tmp_path, f"{HEAD}\n{line}", Addition("include", folder)).include
    assert folder in include and len(include) == count


@pytest.mark.parametrize("text", ["[[program]", 'program = [{ main = "main.dl" }]'])
def test_nothing_is_offered_that_would_leave_the_file_invalid(tmp_path, text):
    file, main = str(tmp_path / "whydl.toml"), str(tmp_path / "main.dl")
    assert insertion(file, text, main, Addition("macros", "A", "1")) is None
