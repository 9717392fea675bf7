"""What editors see: the server's commands and settings, and the extension's manifest."""

import json
from contextlib import contextmanager
from pathlib import Path

from lsprotocol import converters

import whydl
from tests.lsp.editor import CAPABLE, Editor

FACT = 'path("b", "d")'


def observe(releases):
    seen = _manifest()
    with _editor() as editor:
        seen |= _capabilities(editor) | _commands(editor)
        if "acb9213" in releases:
            seen |= _browsing_and_debugging(editor)
        seen |= _settings(editor)
    with _editor(options={"untrusted": True}) as editor:
        seen["untrusted"] = _state(editor, "shop.dl", "notEvaluated")
    # The folder differs from run to run.
    return json.loads(json.dumps(seen).replace(Path.cwd().as_uri(), "file:"))


@contextmanager
def _editor(**arguments):
    editor = Editor(Path.cwd(), CAPABLE | {"experimental": {"whydl": True}}, **arguments)
    try:
        yield editor
    finally:
        editor.stop()


def _manifest():
    file = Path(whydl.__file__).parents[2] / "vscode-extension/package.json"
    manifest = json.loads(file.read_text(encoding="utf-8"))["contributes"]
    settings = {
        name: {key: setting[key] for key in ("type", "default")}
        | {"values": dict.fromkeys(setting.get("enum", ()), True)}
        for name, setting in manifest["configuration"]["properties"].items()
    }
    # Its default now depends on the number of marks. `_settings` pins the effect on a few.
    del settings["whydl.ruleMarks"]["default"]
    return {
        "the extension's settings": settings,
        "the extension's commands": {c["command"]: c["title"] for c in manifest["commands"]},
        "the extension's keys": {k["command"]: k["key"] for k in manifest["keybindings"]},
        "the extension's languages": {each["id"]: True for each in manifest["languages"]},
    }


def _capabilities(editor):
    offered = converters.get_converter().unstructure(editor.initialized.capabilities)
    commands = offered["executeCommandProvider"]["commands"]
    return {
        "the server's features": {name: bool(value) for name, value in offered.items() if value},
        "the server's commands": dict.fromkeys(sorted(commands), True),
    }


def _commands(editor):
    document = editor.open("reach.dl")
    seen = {"whydl/status": _state(editor, "reach.dl", "ready")}

    def execute(command, **fields):
        return _data(editor.execute(command, {"program": document.uri} | fields))

    def page(command, *texts, **fields):
        """A page is for people, so only that it opens and comes to hold these texts is pinned."""
        uri = execute(command, **fields)
        for text in texts:
            editor.read(uri, text)
        seen[f"{command} {fields}".replace(str(fields.get("page")), "…")] = uri.partition(":")[0]
        return uri

    page("whydl.answers", FACT, query='path("b", x)')
    page("whydl.why", 'edge("b", "c")', 'edge("c", "d")', fact=FACT)
    page("whydl.whyNot", 'edge("d", "a")', fact='path("d", "a")')
    page("whydl.cut", 'edge("c", "d")', fact='path("a", "d")', only="edge")
    page("whydl.isSupport", "Yes", fact='path("a", "b")', facts=['edge("a", "b")'])
    uri = page("whydl.why", 'edge("a", "c")', fact='path("a", "c")', smallest=True, limit=1)
    execute("whydl.setView", page=uri, limit=5, trees="any", minimal=True)
    seen["whydl.setView"] = bool(editor.read(uri, 'edge("b", "c")'))
    position = document.at('path("a", "d")', 1)
    position = {"line": position.line, "character": position.character}
    seen["whydl.factAt"] = execute("whydl.factAt", uri=document.uri, position=position)
    seen["whydl.suggestFacts"] = execute("whydl.suggestFacts", typed='path("b"')
    seen["whydl.proofs"] = execute("whydl.proofs", fact=FACT) | {"summary": True}
    seen["whydl.cancel"] = execute("whydl.cancel")
    seen["whydl.evaluate"] = execute("whydl.evaluate")
    return seen


def _browsing_and_debugging(editor):
    program = (editor.root / "reach.dl").as_uri()

    def execute(command, **fields):
        return _data(editor.execute(command, {"program": program} | fields))

    def page(command, text, **fields):
        return editor.read(execute(command, **fields), text).uri.partition(":")[0]

    return {
        "whydl.uses": page("whydl.uses", FACT, fact='edge("b", "c")'),
        "whydl.profile": page("whydl.profile", "two(x, z)"),
        "whydl.ruleFacts": page("whydl.ruleFacts", 'path("c", "d")', line=7),
        "whydl.diff": page("whydl.diff", 'path("x", "y")', folder="other", filter="path", limit=20),
        "whydl.showMatches": page("whydl.showMatches", FACT, typed='path("b"', thorough=True),
        "whydl.showRelations": page("whydl.showRelations", "two"),
        "whydl.showRows": page("whydl.showRows", '"d"', relation="edge", file="edge.facts"),
        "whydl.relations": execute("whydl.relations", thorough=True),
        "whydl.search": execute("whydl.search", typed='path("b", _)'),
    }


def _settings(editor):
    """Each wait ends only once the setting has had its effect."""

    def levels(name, code, level, **settings):
        editor.configure(**settings)
        document = editor.open(name)
        editor.diagnostics(document, lambda ds: (code, level) in {(d.code, d.severity) for d in ds})
        editor.close(document.uri)
        return True

    def page(name, command, text, settings, **fields):
        editor.configure(**settings)
        document = editor.open(name)
        editor.diagnostics(document)
        editor.read(editor.execute(command, {"program": document.uri} | fields), text)
        editor.close(document.uri)
        return True

    editor.close((editor.root / "reach.dl").as_uri())
    attached, trees = {"facts": {"reach.dl": "other"}}, {"trees": "minimal-depth"}
    return {
        "whydl.facts": page("reach.dl", "whydl.answers", 'path("x", "y")', attached, query="path"),
        "whydl.trees": page("reach.dl", "whydl.why", "minimal-depth", trees, fact=FACT),
        "whydl.mainFile": page(
            "types.dl", "whydl.answers", "$Leaf", {"mainFile": "write.dl"}, query="tree"
        ),
        "whydl.ruleMarks": levels("reach.dl", "recursive-rule", 2, ruleMarks="warning"),
        "no whydl.ruleMarks": levels("reach.dl", "recursive-rule", 3),
        "whydl.dialect": levels("family.dl", "unknown-relation", 1, dialect="souffle"),
        "whydl.timeLimit": levels("endless.dl", "limit-reached", 1, timeLimit=0.1),
        "whydl.memoryLimit": levels("endless.dl", "limit-reached", 1, timeLimit=0, memoryLimit=1),
    }


def _state(editor, name, state):
    uri = (editor.root / name).as_uri()
    if uri not in editor.versions:
        editor.open(name)
    (status, *_) = editor.until(
        lambda: [s for s in editor.statuses if (s.program, s.state) == (uri, state)]
    )
    return _data(status) | {key: type(getattr(status, key)).__name__ for key in _FREE_TEXT}


_FREE_TEXT = ("detail", "revision")


def _data(value):
    """pygls gives an object that it has no type for as a named tuple."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _data(field) for key, field in value.items()}
    return [*map(_data, value)] if isinstance(value, list) else value
