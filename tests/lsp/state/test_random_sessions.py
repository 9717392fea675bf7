"""Whatever the user does, a settled result is that of a cold run, or is marked as out of date."""

import random
import re
from functools import partial

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

import whydl
from tests.lsp.editor import CAPABLE, Document
from tests.page_reader import read_supports

MAIN = '.decl edge(a: number, b: number)\n.input edge\n#include "rules.dl"\n.output path\n'
RULES = [
    "path(a, c) :- path(a, b), edge(b, c).",
    "path(a, c) :- path(a, b), path(b, c).",
    "path(b, a) :- edge(a, b), !edge(b, a).",
    "path(0, 3).",
]
FACT_FILES = "edge.facts", "other/edge.facts"


class User:
    """Does random things in an editor, and keeps its own account of the files and the buffers."""

    def __init__(self, start_editor, seed):
        self.start_editor, self.rng = start_editor, random.Random(seed)
        self.editor = editor = start_editor()
        self.main, self.settings, self.buffers, self.dirty = "main.dl", {}, {}, set()
        self.log, self.pack = [], []
        for name in self.main, "rules.dl", *FACT_FILES:
            editor.write(name, self.new_text(name, may_fail=False))
        self.open(self.main)
        # What is on screen. As in the extension, all that is known of it comes from statuses.
        about = {"program": self.document(self.main).uri}
        listing = editor.execute("whydl.answers", about | {"query": "path"})
        why = editor.execute("whydl.why", about | {"fact": "path(_, 3)", "full": True})
        self.pages = [editor.did_open(editor.read(uri)) for uri in (listing, why)]
        self.graph = about["program"]
        editor.execute("whydl.onScreen", {"programs": [self.graph]})
        # The version that the graph was last fetched for, and what it got.
        self.drawn = None, {"proofs": [], "outOfDate": False}
        self.restarts = 0

    def status(self):
        """The last one of the graph's program."""
        return next((s for s in reversed(self.editor.statuses) if self.graph in s.held), None)

    def settle_names(self):
        """Wait until the server has said where the program is."""
        uri = self.document(self.main).uri
        self.editor.until(self.status, lambda s: s and s.program == uri and len(s.views) == 2)
        self.graph = uri
        self.editor.execute("whydl.onScreen", {"programs": [uri]})

    def restart(self, _):
        """The server crashes. Starting one is slow, so that happens once."""
        if self.restarts:
            return
        self.restarts += 1
        self.settle_names()
        for process in *self.editor.workers(), self.editor.process:
            process.kill()
        self.editor.until(lambda: self.editor.client._server.returncode is not None)
        self.editor = self.start_editor(settings=self.current_settings())
        for name, text in self.buffers.items():
            self.editor.did_open(self.document(name)._replace(text=text))
        for page in self.pages:
            self.editor.did_open(page)
        listing, why = ({"page": page.uri, "program": self.graph} for page in self.pages)
        shown = {"programs": [self.graph], "pages": [listing, why | {"full": True}]}
        self.editor.execute("whydl.onScreen", shown)

    def close_program(self, _):
        self.close(self.main)

    def hide_pages(self, _):
        """Only the graph keeps the program alive meanwhile."""
        self.close(self.main)
        for page in self.pages:
            self.editor.close(page.uri)
        self.editor.until(self.status, lambda status: status and not status.views)
        self.change_on_disk(FACT_FILES[0])
        for page in self.pages:
            self.editor.did_open(page)

    def save_as(self, _):
        self.open(self.main)
        old, text, self.main = self.main, self.text(self.main), f"main{len(self.log)}.dl"
        self.editor.save(self.editor.change(self.editor.open(self.main, ""), text))
        self.buffers[self.main] = text
        self.editor.change(self.document(old), (self.editor.root / old).read_text())
        self.close(old)
        self.editor.configure(**self.current_settings())
        self.settle_names()
        # Otherwise the included rules would be part of two programs.
        (self.editor.root / old).unlink()

    def new_text(self, name, may_fail=True):
        rng = self.rng
        if name.endswith(".facts"):
            return "".join(f"{rng.randrange(4)}\t{rng.randrange(4)}\n" for _ in range(5))
        slip = "path(a," if may_fail and rng.random() < 0.15 else ""
        if name == self.main:
            return (
                "// a remark\n" * rng.randrange(3) + MAIN + f"edge({rng.randrange(4)}, 3).\n{slip}"
            )
        base = ".decl path(a: number, b: number)\npath(a, b) :- edge(a, b).\n"
        return base + "\n".join([*rng.sample(RULES, 2), slip])

    def document(self, name):
        return Document((self.editor.root / name).as_uri(), "")

    def text(self, name):
        return self.buffers.get(name) or (self.editor.root / name).read_text()

    def open(self, name):
        if name not in self.buffers:
            self.buffers[name] = self.editor.open(name).text

    def close(self, name):
        if name in self.buffers:
            self.editor.close(self.document(name).uri)
            del self.buffers[name]
            self.dirty.discard(name)

    def edit(self, name):
        self.open(name)
        self.buffers[name] = self.editor.change(self.document(name), self.new_text(name)).text
        self.dirty.add(name)

    def save(self, name):
        if name in self.buffers:
            self.editor.write(name, self.buffers[name])
            self.dirty.discard(name)
            params = types.DidSaveTextDocumentParams(self.document(name).id)
            self.editor.client.text_document_did_save(params)

    def change_on_disk(self, name):
        text = self.editor.write(name, self.new_text(name)).read_text()
        if name in self.buffers and name not in self.dirty:
            # An editor loads a file again unless it has changes of its own.
            self.buffers[name] = self.editor.change(self.document(name), text).text

    def rename(self, _):
        self.open(self.main)
        self.save(self.main)
        old, self.main = self.main, f"main{len(self.log)}.dl"
        (self.editor.root / old).rename(self.editor.root / self.main)
        self.close(old)
        self.open(self.main)
        self.editor.configure(**self.current_settings())
        self.settle_names()

    def configure(self, _):
        self.settings = {
            "facts": self.rng.choice([None, "other"]),
            "trees": self.rng.choice(["unambiguous", "minimal-depth"]),
        }
        self.editor.configure(**self.current_settings())

    def current_settings(self):
        facts = self.settings.get("facts")
        return self.settings | {"facts": {self.main: facts} if facts else {}}

    def cancel_all(self, _):
        self.editor.execute("whydl.cancel", {"program": self.document(self.main).uri})

    def cancel_a_question(self, _):
        argument = {"program": self.document(self.main).uri, "fact": "path(0, 3)"}
        self.editor.execute_and_cancel("whydl.cut", argument, self.rng.choice([0, 0.005]))

    def act(self):
        """Actions are dealt from a shuffled pack, so that each one occurs."""
        if not self.pack:
            self.pack = [self.open, self.close, self.save, self.rename, self.configure]
            self.pack += [self.cancel_all, self.cancel_a_question]
            self.pack += [self.restart, self.close_program, self.hide_pages, self.save_as]
            self.pack += [self.edit, self.change_on_disk] * 3
            self.rng.shuffle(self.pack)
        action, name = self.pack.pop(), self.rng.choice([self.main, "rules.dl", *FACT_FILES])
        self.log.append((action.__name__, name))
        action(name)

    def cold_run(self, folder):
        """The model of the text that the user sees, or None if that has errors."""
        (folder / "other").mkdir(parents=True, exist_ok=True)
        for name in self.main, "rules.dl", *FACT_FILES:
            (folder / name).write_text(self.text(name))
        try:
            return whydl.load(folder / self.main, folder / (self.settings.get("facts") or ""))
        except whydl.WhydlError:
            return None


class Comparison:
    """Whether each thing on screen agrees with a cold run. `model` is None if that has errors."""

    def __init__(self, user, model):
        self.user, self.editor, self.model = user, user.editor, model
        self.main = user.document(user.main)
        self.trees = user.settings.get("trees", "unambiguous")

    def evaluate_again(self):
        self.editor.execute("whydl.evaluate", {"program": self.main.uri})

    def page_is_right(self, page, wanted):
        text = self.editor.read(page.uri).text
        if self.model is None:
            return text.startswith("// ⚠")
        if "cancelled" in text.partition("\n")[0]:
            self.evaluate_again()
        elif "0 supports so far" in text:
            self.editor.choose(self.editor.lenses(page), "More supports")
        return not text.startswith("// ⚠") and wanted(text)

    def has_the_answers(self, text):
        return re.findall(r"^(path.*?)\.", text, re.MULTILINE) == list(self.model.answers("path"))

    def has_true_supports(self, text):
        parts = re.split(r"(?m)^// Why (.*)\?$", text)
        pairs = list(zip(parts[1::2], map(read_supports, parts[2::2]), strict=True))
        return [fact for fact, _ in pairs] == list(self.model.answers("path(_, 3)")) and all(
            supports and all(self.model.is_support(fact, s, trees=self.trees) for s in supports)
            for fact, supports in pairs
        )

    def listing(self):
        return self.page_is_right(self.user.pages[0], self.has_the_answers)

    def why(self):
        return self.page_is_right(self.user.pages[1], self.has_true_supports)

    def graph(self):
        """Like the extension's, it is fetched only when a status says that it may have changed."""
        status = self.user.status()
        if status and (version := (self.user.restarts, status.revision)) != self.user.drawn[0]:
            argument = {"program": status.program, "fact": "path(0, 3)"}
            try:
                self.user.drawn = version, self.editor.execute("whydl.proofs", argument)
            except JsonRpcException:
                self.user.drawn = version, {"proofs": [], "outOfDate": True}
        drawn = self.user.drawn[1]
        if self.model is None or drawn["outOfDate"]:
            return drawn["outOfDate"] and (self.model is None or self.evaluate_again())
        supports = [proof["support"] for proof in drawn["proofs"]]
        return bool(supports) == self.model.holds("path(0, 3)") and all(
            self.model.is_support("path(0, 3)", each, trees=self.trees) for each in supports
        )

    def lens(self):
        titles = [lens.title for lens in self.editor.lenses(self.main)]
        if self.model is None:
            return all("out of date" in title for title in titles)
        if any("evaluate again" in title for title in titles):
            self.evaluate_again()
        return titles == [f"{len(self.model.answers('path'))} answers"]

    def errors(self):
        shown = (each for found in self.editor.published.values() for each in found.diagnostics)
        has_errors = any(each.severity == types.DiagnosticSeverity.Error for each in shown)
        return has_errors == (self.model is None)


@pytest.mark.parametrize("seed", range(4))
def test_each_settled_result_is_that_of_a_cold_run(start_editor, tmp_path, seed):
    (tmp_path / "work").mkdir()
    extension = CAPABLE | {"experimental": {"whydl": True}}
    user = User(partial(start_editor, tmp_path / "work", capabilities=extension), seed)
    compared = 0
    for _ in range(14):
        for _ in range(user.rng.randint(1, 4)):
            user.act()
            user.editor.pause(user.rng.choice([0, 0, 0.03]))
        comparison = Comparison(user, user.cold_run(tmp_path / "cold"))
        checks = [comparison.listing, comparison.why, comparison.graph]
        checks += [comparison.lens, comparison.errors] if user.main in user.buffers else []
        for check in checks:
            try:
                user.editor.until(check, seconds=20)
            except AssertionError:
                shown = [user.editor.read(page.uri).text for page in user.pages]
                pytest.fail(f"{check.__name__}\n{user.log}\n{user.drawn}\n{shown}")
        compared += comparison.model is not None
    assert compared and user.restarts
    assert not [m for m in user.editor.client.log_messages if m.type == types.MessageType.Error]
