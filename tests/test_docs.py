"""The docs say what the product does. `python -m tests.test_docs` rewrites what they quote."""

import contextlib
import io
import os
import pkgutil
import re
import shlex
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import pytest

from whydl import problems
from whydl.cli import execute

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A page whose sessions start in an example's folder can be run.
RUNNABLE = [page for page in PAGES if "$ cd examples/" in page.read_text(encoding="utf-8")]


def replayed(page):
    """The page with fresh output in its console blocks, and its diff blocks applied on the way."""

    def replay(block):
        kind, lines = block[1], block[2].splitlines()
        if kind == "diff":
            apply_diff(lines)
            return block[0]
        session = "".join(f"{line}\n{run(line[2:])}" for line in lines if line.startswith("$ "))
        return f"```console\n{session}```"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        text = page.read_text(encoding="utf-8")
        return re.sub(r"```(console|diff)\n(.*?)```", replay, text, flags=re.DOTALL)


def run(command):
    program, *arguments = shlex.split(command)
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    if program == "cd":
        os.chdir(*arguments)
    elif program == "cp":
        shutil.copytree(*arguments[1:])
    else:
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            assert execute(arguments) in (0, 1), command
    # On a busy machine even a small program's profile has slow rules.
    return re.sub(r"// Slowest\n(?:.+\n)+\n", "", output.buffer.getvalue().decode())


def apply_diff(lines):
    file = Path(lines[0].removeprefix("--- "))
    rows = file.read_text().splitlines()
    for line in lines[1:]:
        if line.startswith("-"):
            place = rows.index(line[1:])
            del rows[place]
        else:
            rows.insert(place, line[1:])
            place += 1
    file.write_text("".join(f"{row}\n" for row in rows))


def diagnostics_page():
    modules = [
        import_module(f"whydl.problems.{m.name}") for m in pkgutil.iter_modules(problems.__path__)
    ]
    codes = {
        value for m in modules for value in vars(m).values() if isinstance(value, problems.Code)
    }
    text = (ROOT / "docs/diagnostics.md").read_text(encoding="utf-8")
    opening, rule, _ = text.partition("|---|---|---|\n")
    rows = (f"| `{code.name}` | {code.severity} | {code.meaning} |\n" for code in sorted(codes))
    return opening + rule + "".join(rows)


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_sessions_give_the_output_shown(page):
    assert replayed(page) == page.read_text(encoding="utf-8")


def test_every_code_is_listed():
    assert diagnostics_page() == (ROOT / "docs/diagnostics.md").read_text(encoding="utf-8")


def test_the_python_example_runs(capsys):
    example = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S))
    exec(example, {})
    assert "└─ edge(2, 4)" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), flags=re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_short_and_the_readme_lists_it(page):
    assert len(page.read_text(encoding="utf-8").split()) <= 2500
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text(encoding="utf-8")


@pytest.mark.parametrize("page", ["architecture.md", "engine.md", "provenance.md", "benchmarks.md"])
def test_the_files_that_a_page_names_exist(page):
    names = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / page).read_text(encoding="utf-8"))
    homes = ROOT, ROOT / "server/whydl", ROOT / "tests/provenance"
    assert names and not [n for n in names if not any((home / n).exists() for home in homes)]


@pytest.mark.parametrize("program", sorted(ROOT.glob("examples/*/*.dl")), ids=lambda p: p.name)
def test_each_example_explains_its_answers_without_a_warning(program, capsys):
    assert execute(["why", str(program)]) in (0, 1)
    out, err = capsys.readouterr()
    assert "Support 2" in out and err == ""


if __name__ == "__main__":
    for runnable in RUNNABLE:
        runnable.write_text(replayed(runnable), encoding="utf-8")
    (ROOT / "docs/diagnostics.md").write_text(diagnostics_page(), encoding="utf-8")
