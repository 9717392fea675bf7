"""Whatever the user does, a settled result is that of a cold run, or is marked as out of date."""

import random
import re

import pytest
from lsprotocol import types

import whydl
from tests.lsp.editor import Document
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

    def __init__(self, editor, seed):
        self.editor, self.rng = editor, random.Random(seed)
        self.main, self.settings, self.buffers, self.dirty = "main.dl", {}, {}, set()
        self.log = []
        for name in self.main, "rules.dl", *FACT_FILES:
            editor.write(name, self.new_text(name, may_fail=False))
        self.open(self.main)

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
        # A page finds its program again by its text, so that stays for a moment.
        self.editor.diagnostics(self.document(self.main))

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
        actions = [self.open, self.close, self.save, self.rename, self.configure]
        actions += [self.cancel_all, self.cancel_a_question, *[self.edit, self.change_on_disk] * 2]
        action, name = (
            self.rng.choice(actions),
            self.rng.choice([self.main, "rules.dl", *FACT_FILES]),
        )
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


@pytest.mark.parametrize("seed", range(6))
def test_each_settled_result_is_that_of_a_cold_run(editor, tmp_path, seed):
    user = User(editor, seed)
    about = {"program": user.document(user.main).uri}
    listing = editor.read(editor.execute("whydl.answers", about | {"query": "path"}))
    why = editor.read(editor.execute("whydl.why", about | {"fact": "path(_, 3)", "full": True}))
    for page in listing, why:
        editor.did_open(page)
    compared = 0

    def has_errors():
        shown = (each for found in editor.published.values() for each in found.diagnostics)
        return any(each.severity == types.DiagnosticSeverity.Error for each in shown)

    for _ in range(12):
        for _ in range(user.rng.randint(1, 4)):
            user.act()
            editor.pause(user.rng.choice([0, 0, 0.03]))
        user.open(user.main)
        model, main = user.cold_run(tmp_path), user.document(user.main)

        def is_right(page, wanted, model=model, main=main):
            text = editor.read(page.uri).text
            if model is None:
                return text.startswith("// ⚠")
            if "cancelled" in text.partition("\n")[0]:
                editor.execute("whydl.evaluate", {"program": main.uri})
            elif "0 supports so far" in text:
                editor.choose(editor.lenses(page), "More supports")
            return not text.startswith("// ⚠") and wanted(model, text)

        def has_the_answers(model, text):
            return re.findall(r"^(path.*?)\.", text, re.MULTILINE) == list(model.answers("path"))

        def has_true_supports(model, text, settings=user.settings):
            trees, parts = (
                settings.get("trees", "unambiguous"),
                re.split(r"(?m)^// Why (.*)\?$", text),
            )
            pairs = list(zip(parts[1::2], map(read_supports, parts[2::2]), strict=True))
            return [fact for fact, _ in pairs] == list(model.answers("path(_, 3)")) and all(
                supports and all(model.is_support(fact, each, trees=trees) for each in supports)
                for fact, supports in pairs
            )

        def has_the_lens(model=model, main=main):
            titles = [lens.title for lens in editor.lenses(main)]
            if model is None:
                return all("out of date" in title for title in titles)
            if any("evaluate again" in title for title in titles):
                editor.execute("whydl.evaluate", {"program": main.uri})
            return titles == [f"{len(model.answers('path'))} answers"]

        try:
            editor.until(has_the_lens, seconds=20)
            editor.until(has_errors, lambda found, model=model: found == (model is None), 20)
            editor.until(lambda: is_right(listing, has_the_answers), seconds=20)
            editor.until(lambda: is_right(why, has_true_supports), seconds=20)
        except AssertionError:
            shown = [editor.read(page.uri).text for page in (listing, why)]
            pytest.fail(f"{user.log}\n{editor.lenses(main)}\n{shown}")
        compared += model is not None
    assert compared
