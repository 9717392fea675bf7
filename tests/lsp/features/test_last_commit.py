"""What changed since the last commit, whose files are read as git has them."""

import shutil
import subprocess

import pytest

from whydl.base.budget import Budget
from whydl.lsp.worker.commits import Commit, NoCommit

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")

DECLARATIONS = ".decl e(x: number)\n.input e\n.decl p(x: number)\n.output p\n"
MAIN = DECLARATIONS + '#include "rules.dl"\n'
RULES = "p(x) :- e(x).\n"
FILES = {"main.dl": MAIN, "rules.dl": RULES, "e.facts": "1\n2\n"}


def git(folder, *arguments):
    options = "user.name=t", "user.email=t@example.org", "protocol.file.allow=always"
    command = ["git", *(word for each in options for word in ("-c", each)), *arguments]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


def write(folder, files):
    """None deletes a file, and a text that starts with `->` makes a link."""
    for name, text in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        if text is not None:
            path.symlink_to(text[2:]) if text.startswith("->") else path.write_text(text)


def commit(folder, files):
    write(folder, files)
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "--no-gpg-sign", "-m", "Yesterday")


def changes(editor, main="main.dl"):
    """The page, or else the message that says why there is none."""
    uri = editor.execute("whydl.diff", {"program": editor.open(main).uri, "against": "commit"})
    return (
        editor.read(uri).text if uri else editor.until(lambda: editor.client.messages)[-1].message
    )


def lost_only_the_second_answer(page):
    return "1 answer removed and 0 added" in page and "p(2)" in page and "as saved" not in page


LOSING = "p(x) :- e(x), x < 2.\n"
NAMED = MAIN.replace(".input e", '.input e(filename="../data/rows.txt")')
CASES = {
    "an include that is dropped, of a file edited since": (
        {"main.dl": MAIN.replace("rules.dl", "rules.inc"), "rules.inc": RULES},
        {"main.dl": DECLARATIONS + LOSING, "rules.inc": LOSING},
    ),
    "rules behind a link": ({"rules.dl": "->lib/r.txt", "lib/r.txt": RULES}, {"lib/r.txt": LOSING}),
    "a link that led elsewhere": (
        {"rules.dl": "->a.txt", "a.txt": RULES, "b.txt": LOSING},
        {"rules.dl": "->b.txt"},
    ),
    "facts behind a link to a folder": (
        {"e.facts": None, "facts": "->data/v1", "data/v1/e.facts": "1\n2\n"},
        {"data/v1/e.facts": "1\n"},
    ),
    "another suffix": ({"e.facts": None, "e.tsv": "1\n2\n"}, {"e.tsv": None, "e.facts": "1\n"}),
    "facts that have moved": (
        {"e.facts": None, "facts/e.facts": "1\n2\n"},
        {"facts/e.facts": None, "e.facts": "1\n"},
    ),
    "a named file that has gone": (
        {"main.dl": NAMED.replace("../", ""), "data/rows.txt": "1\n2\n"},
        {"main.dl": MAIN, "data/rows.txt": None, "e.facts": "1\n"},
    ),
    "rules that a new file hides": (
        {"whydl.toml": '[[program]]\nmain = "main.dl"\ninclude = ["lib"]\n'}
        | {"rules.dl": None, "lib/rules.dl": RULES},
        {"rules.dl": LOSING},
    ),
    "a file in LFS that is not read": (
        {"big.csv": "version https://git-lfs.github.com/spec/v1\n"},
        {"e.facts": "1\n"},
    ),
}


@pytest.mark.parametrize(("before", "after"), CASES.values(), ids=CASES)
def test_each_file_is_the_one_that_the_commit_had(editor, before, after):
    commit(editor.root, FILES | before)
    write(editor.root, after)
    assert lost_only_the_second_answer(page := changes(editor)), page


def test_a_program_and_attached_facts_that_git_has_moved(editor):
    commit(editor.root, FILES | {"e.facts": None, "old/e.facts": "1\n2\n"})
    git(editor.root, "mv", "main.dl", "renamed.dl")
    git(editor.root, "mv", "old", "new")
    write(editor.root, {"new/e.facts": "1\n"})
    editor.configure(facts={"renamed.dl": "new"})
    assert lost_only_the_second_answer(page := changes(editor, "renamed.dl")), page


@pytest.mark.parametrize("edit", [{"rules.dl": LOSING}, {"e.facts": "1\n"}])
def test_a_submodule_is_read_at_the_commit_that_was_recorded(editor, tmp_path, edit):
    commit(tmp_path, {"rules.dl": RULES, "e.facts": "1\n2\n"})
    git(editor.root, "init")
    git(editor.root, "submodule", "add", str(tmp_path), "facts")
    commit(editor.root, {"main.dl": MAIN.replace("rules.dl", "facts/rules.dl")})
    commit(editor.root / "facts", edit)
    assert lost_only_the_second_answer(page := changes(editor)), page


def test_a_file_that_neither_version_has_is_named_by_its_own_folder(editor):
    commit(editor.root, {"src/main.dl": NAMED, "src/rules.dl": RULES})
    write(editor.root, {"src/main.dl": MAIN, "src/e.facts": "1\n"})
    message = changes(editor, "src/main.dl")
    assert "rows.txt" in message and "whydl-commit" not in message


def test_the_last_commit_is_read_without_running_or_writing_anything(editor):
    root = editor.root
    commit(root, {"main.dl": MAIN + '#include "made.dl"\n', "rules.dl": RULES})
    commit(root, {".gitattributes": "* filter=trap diff=trap\n"})
    for key in "core.fsmonitor", "core.pager", "filter.trap.smudge", "diff.trap.textconv":
        git(root, "config", key, "touch ran")
    write(root, {"rules.dl": "p(1).\n", "e.facts": "1\n2\n", "made.dl": ""})
    before = {path: path.stat().st_mtime_ns for path in root.rglob("*")}
    page = changes(editor)
    assert "old rules.dl:1" in page and "taken as saved: e.facts, made.dl" in page
    assert {path: path.stat().st_mtime_ns for path in root.rglob("*")} == before


def test_a_partial_clone_gives_what_it_has_and_is_not_made_to_fetch(tmp_path):
    origin, clone, marker = tmp_path / "origin", tmp_path / "clone", tmp_path / "ran"
    commit(origin, {"p.dl": "p(1).", "large.dl": "p(2).\n" * 100})
    git(origin, "config", "uploadpack.allowFilter", "true")
    git(tmp_path, "clone", "--no-checkout", "--filter=blob:limit=100", origin.as_uri(), "clone")
    git(clone, "config", "remote.origin.uploadpack", f"touch '{marker}'; git-upload-pack")
    git(clone, "config", "protocol.file.allow", "always")
    last = Commit(str(clone), Budget())
    assert [content for _, content in last.read([str(clone / "p.dl")])] == [b"p(1)."]
    with pytest.raises(NoCommit):
        list(last.read([str(clone / "large.dl")]))
    assert not marker.exists()


def test_another_owner_is_trusted_as_git_trusts_it(tmp_path, monkeypatch):
    repository, configuration = tmp_path / "repository", tmp_path / "configuration"
    commit(repository, FILES)
    monkeypatch.setenv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1")
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(configuration))
    with pytest.raises(NoCommit, match=r"git config --global --add safe\.directory"):
        Commit(str(repository), Budget())
    configuration.write_text(f"[safe]\ndirectory = {repository}\n")
    assert Commit(str(repository), Budget()).has_file(str(repository / "main.dl"))
