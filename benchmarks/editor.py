"""How quickly the language server responds, measured from a client over its pipes.

    python -m benchmarks.editor [MEASURE ...] [--json FILE]

The scenarios' folder is $WHYDL_SCENARIOS, and ddisasm's checkout is in $WHYDL_REAL. Measures that
need one are skipped without it.
"""

import argparse
import itertools
import json
import os
import queue
import random
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path

import psutil

from benchmarks.data_sets import SCENARIOS

DDISASM = Path(os.environ.get("WHYDL_REAL", "real"), "ddisasm", "src", "datalog")
PAGES = {"workspace": {"textDocumentContent": {}}}


class Client:
    """Plain JSON, so that decoding costs next to nothing."""

    def __init__(self, root, settings, capabilities=None):
        command = [sys.executable, "-m", "whydl", "lsp"]
        self.server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.incoming = queue.Queue()
        self.numbers = itertools.count(1)
        self.state = None
        self.published = None
        threading.Thread(target=self._read, daemon=True).start()
        self.request(
            "initialize",
            processId=os.getpid(),
            rootUri=root.as_uri(),
            capabilities={"experimental": {"whydl": True}, **(capabilities or {})},
            initializationOptions=settings,
        )
        self.notify("initialized")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.server.stdin.close()
        self.server.wait()

    def _read(self):
        while line := self.server.stdout.readline():
            if line.startswith(b"Content-Length"):
                length = int(line.split()[1])
            elif not line.strip():
                self.incoming.put(json.loads(self.server.stdout.read(length)))

    def _send(self, **message):
        body = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.server.stdin.flush()

    def wait_for(self, wanted):
        while True:
            message = self.incoming.get(timeout=300)
            if message.get("method") == "whydl/status":
                self.state = message["params"]["state"]
            is_diagnostics = message.get("method") == "textDocument/publishDiagnostics"
            if is_diagnostics and message["params"]["uri"] == self.document["uri"]:
                self.published = message["params"]
            if wanted(message):
                return message

    def notify(self, method, **params):
        self._send(method=method, params=params)

    def request(self, method, **params):
        number = next(self.numbers)
        self._send(id=number, method=method, params=params)
        return self.wait_for(
            lambda message: message.get("id") == number and "method" not in message
        )["result"]

    def execute(self, command, **fields):
        return self.request("workspace/executeCommand", command=command, arguments=[fields])

    def open(self, path, text):
        self.document = {"uri": path.as_uri()}
        self.version, self.published = 1, None
        item = {**self.document, "languageId": "datalog", "version": 1, "text": text}
        self.notify("textDocument/didOpen", textDocument=item)

    def change(self, text):
        self.version += 1
        document = {**self.document, "version": self.version}
        self.notify(
            "textDocument/didChange", textDocument=document, contentChanges=[{"text": text}]
        )

    def diagnostics(self):
        while not self.published or self.published.get("version") != self.version:
            self.wait_for(lambda _: True)
        return self.published["diagnostics"]

    def counts(self):
        """The lenses' titles, once none is being evaluated."""
        while True:
            lenses = self.request("textDocument/codeLens", textDocument=self.document)
            titles = [lens["command"]["title"] for lens in lenses]
            if not any("Evaluating" in title for title in titles):
                return titles


def summary(seconds):
    ordered = sorted(seconds)
    return {
        "samples": len(ordered),
        "median_ms": round(1000 * statistics.median(ordered), 1),
        "p95_ms": round(1000 * ordered[-(len(ordered) // 20) - 1], 1),
        "max_ms": round(1000 * ordered[-1], 1),
    }


def while_evaluating():
    """Completion and definition, asked in turn every 10 ms until the Facebook closure is done."""
    path = SCENARIOS / "transclosure" / "transclosure.dl"
    text = path.read_text()
    *above, line = text[: text.rindex("edge(") + 2].split("\n")
    position = {"line": len(above), "character": len(line)}
    seconds = {"completion": [], "definition": []}
    for _ in range(3):
        with Client(path.parent, {"facts": {path.name: "facebook"}}) as client:
            client.open(path, text)
            client.wait_for(lambda _: client.state == "evaluating")
            while client.state == "evaluating":
                for feature, samples in seconds.items():
                    start = time.perf_counter()
                    found = client.request(
                        f"textDocument/{feature}", textDocument=client.document, position=position
                    )
                    samples.append(time.perf_counter() - start)
                    assert found, feature
                    time.sleep(0.01)
            assert client.state == "ready"
    return {feature: summary(samples) for feature, samples in seconds.items()}


def large_program(rules):
    """Four rules to a relation: one from the input, two non-linear, and one recursive."""
    generator = random.Random(1)
    lines = [".decl r0(a: number, b: number)", "r0(1, 2). r0(2, 3). r0(3, 1)."]
    for number in range(1, rules // 4 + 1):
        head, (a, b, c) = f"r{number}", (f"r{generator.randrange(number)}" for _ in range(3))
        lines += [
            f".decl {head}(a: number, b: number)",
            f"{head}(x, y) :- r0(x, y), x != {number}.",
            f"{head}(x, z) :- {a}(x, y), {b}(y, z).",
            f"{head}(x, z) :- {b}(x, y), {c}(z, y), x < z.",
            f"{head}(x, z) :- {head}(x, y), r0(y, z).",
        ]
    return [*lines, f".output r{rules // 4}"]


def diagnostics_after_an_edit():
    """From an edit of a program of 2,000 rules to its diagnostics. Each edit moves later lines."""
    lines = large_program(2000)
    generator = random.Random(2)
    seconds = []
    with tempfile.TemporaryDirectory() as folder, Client(Path(folder), {}) as client:
        client.open(Path(folder) / "large.dl", "\n".join(lines))
        marks = len(client.diagnostics())
        for number in range(40):
            at, broken = generator.randrange(2, len(lines)), number % 2 == 0
            added = f"r1(x, y) :- {'unknown' if broken else 'r0'}(y, x), x > {number}."
            start = time.perf_counter()
            client.change("\n".join([*lines[:at], added, *lines[at:]]))
            found = client.diagnostics()
            seconds.append(time.perf_counter() - start)
            assert any(each["severity"] == 1 for each in found) == broken
            time.sleep(0.2)
    return {**summary(seconds), "diagnostics": marks}


def edit_on_hmmer():
    """From opening the program, and from editing a rule that nothing depends on, to the counts."""
    path = SCENARIOS / "andersen" / "andersen.dl"
    program = f"{path.read_text()}.decl picked(p: symbol)\n.output picked\n"
    bodies = ["load(p, a), pointsTo(a, _)", "store(p, _), pointsTo(p, _)", "pointsTo(p, p)"]
    texts = [f"{program}picked(p) :- {body}.\n" for body in bodies]
    cold, warm, counts = [], [], set()
    for first in range(3):
        with Client(path.parent, {"facts": {path.name: "hmmer"}}) as client:
            # The cold time is then the evaluation's, without the start of the two processes.
            time.sleep(2)
            for turn, text in enumerate((texts * 3)[first : first + 7]):
                start = time.perf_counter()
                client.change(text) if turn else client.open(path, text)
                counts.add(tuple(client.counts()))
                (warm if turn else cold).append(time.perf_counter() - start)
                time.sleep(0.2)
    assert len(counts) == len(bodies), counts
    ratio = statistics.median(warm) / statistics.median(cold)
    return {"cold": summary(cold), "edit": summary(warm), "ratio": round(ratio, 3)}


def typing_in_ddisasm():
    """Edits of code_inference.dl, with ten files open. Each adds a rule, and moves later lines.

    After every second edit, the time is that until its diagnostics. After the others, definition
    is asked for at once, and then every 10 ms until well after the diagnostics.
    """
    generator = random.Random(3)
    seconds = {"diagnostics": [], "definition at once": [], "definition meanwhile": []}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(shutil.copytree(DDISASM, Path(temporary, "datalog")))
        project = '[[program]]\nmain = "main.dl"\nmacros = { ARCH_AMD64 = "1" }\n'
        (folder / "whydl.toml").write_text(project)
        edited = folder / "code_inference.dl"
        others = sorted(set(folder.glob("*.dl")) - {edited})[:9]
        with Client(folder, {}) as client:
            for path in *others, edited:
                client.open(path, text := path.read_text())
                client.diagnostics()
            places = [found.start() for found in re.finditer(r"(?<=\n\n)\w+\(.*:-", text)]
            for number in range(80):
                at, broken = generator.choice(places), number % 4 < 2
                body = "unknown(EA)" if broken else f"invalid_op_code(EA), EA > {number}"
                added = f'invalid(EA, "typed") :- {body}.\n'
                # In turn the head of the rule that was just typed, and that of the next rule.
                position = {"line": text.count("\n", 0, at) + number // 2 % 2, "character": 1}
                start = time.perf_counter()
                client.change(text[:at] + added + text[at:])
                if number % 2:
                    _ask_for_definitions(client, position, start, seconds)
                found = client.diagnostics()
                if not number % 2:
                    seconds["diagnostics"].append(time.perf_counter() - start)
                assert any(each["severity"] == 1 for each in found) == broken
                client.change(text)
                client.diagnostics()
                time.sleep(0.1)
    return {name: summary(samples) for name, samples in seconds.items()}


def _ask_for_definitions(client, position, start, seconds):
    samples, more = seconds["definition at once"], 5
    while more:
        method = "textDocument/definition"
        assert client.request(method, textDocument=client.document, position=position)
        samples.append(time.perf_counter() - start)
        more -= client.published["version"] == client.version
        time.sleep(0.01)
        samples, start = seconds["definition meanwhile"], time.perf_counter()


def after_a_cancellation():
    """From cancelling a long question on hmmer to the reply to a quick one that is asked next."""
    path = SCENARIOS / "andersen" / "andersen.dl"
    facts = list(
        json.loads((SCENARIOS / "expected.json").read_text())["andersen/hmmer"]["supports"]
    )
    slow = [("whydl.why", {"smallest": True}), ("whydl.cut", {}), ("whydl.proofs", {"limit": 9999})]
    seconds = []
    with Client(path.parent, {"facts": {path.name: "hmmer"}}) as client:
        client.open(path, path.read_text())
        client.counts()
        about = {"program": client.document["uri"]}
        for fact, (command, options) in itertools.product(facts, slow):
            number, arguments = next(client.numbers), [about | options | {"fact": fact}]
            params = {"command": command, "arguments": arguments}
            client._send(id=number, method="workspace/executeCommand", params=params)
            time.sleep(0.5)
            start = time.perf_counter()
            client.notify("$/cancelRequest", id=number)
            arguments = [about | {"fact": fact, "limit": 1}]
            client.request("workspace/executeCommand", command="whydl.proofs", arguments=arguments)
            seconds.append(time.perf_counter() - start)
    return summary(seconds)


def finding_answers():
    """Filtering the page of all the answers, and searching from the picker, at each key.

    What is typed is a stretch of a random answer's value, or a pattern with that value. A filter's
    time runs until the page's text has come.
    """
    results = {}
    for folder, facts, relation in (
        ("andersen", "hmmer", "pointsTo"),
        ("transclosure", "facebook", "path"),
    ):
        path = SCENARIOS / folder / f"{folder}.dl"
        with Client(path.parent, {"facts": {path.name: facts}}, PAGES) as client:
            client.open(path, path.read_text())
            total = int(client.counts()[0].split()[0].replace(",", ""))
            about = {"program": path.as_uri()}
            page = client.execute("whydl.answers", query=relation, **about)
            texts = list(_typed_texts(client, page, total, relation))
            for action in _filter, _search:
                samples = [_timed(client, partial(action, client, page, typed)) for typed in texts]
                name = f"{action.__name__[1:]}, {facts}"
                results[name], results[f"{name}, CPU"] = map(summary, zip(*samples, strict=True))
    return results


def _filter(client, page, typed):
    client.execute("whydl.setView", page=page, filter=typed)
    text = client.request("workspace/textDocumentContent", uri=page)["text"]
    assert text.count("\n") > 2, text


def _search(client, page, typed):
    found = client.execute("whydl.search", program=client.document["uri"], typed=typed)
    assert found["facts"] and not found["note"], typed


def _timed(client, action):
    """Seconds by the clock, and of CPU in this process, the server and its workers, to 10 ms."""
    server = psutil.Process(client.server.pid)
    processes = [psutil.Process(), server, *server.children()]
    cpu = -sum(sum(each.cpu_times()[:2]) for each in processes)
    start = time.perf_counter()
    action()
    seconds = time.perf_counter() - start
    return seconds, cpu + sum(sum(each.cpu_times()[:2]) for each in processes)


def _typed_texts(client, page, total, relation):
    generator = random.Random(4)
    for _ in range(20):
        client.execute("whydl.setView", page=page, offset=generator.randrange(total))
        rows = client.request("workspace/textDocumentContent", uri=page)["text"].splitlines()[2:]
        values = re.findall(r'"(?:[^"\\]|\\.)*"|\d+', generator.choice(rows))
        word = max(re.findall(r"\w+", generator.choice(values)), key=len)
        start = generator.randrange(max(len(word) - 8, 1))
        yield from (word[start : start + length] for length in range(1, min(len(word), 8) + 1))
        yield generator.choice([f"{relation}({values[0]}, _)", f"{relation}(_, {values[1]})"])


def memory_over_edits():
    """The worker's memory after 100 and after 1,000 edits, each of which derives new symbols."""
    text = '.decl s(x: symbol)\n.output s\ns(cat("v{}-", to_string(n))) :- n = range(0, {}).\n'
    megabytes = {}
    with tempfile.TemporaryDirectory() as folder, Client(Path(folder), {}) as client:
        client.open(Path(folder, "names.dl"), "")
        for edit in range(1, 1001):
            client.change(text.format(edit, size := 20_000 + edit % 2))
            while not any(f"{size:,}" in title for title in client.counts()):
                time.sleep(0.005)
            if edit in (100, 1000):
                children = psutil.Process(client.server.pid).children()
                megabytes[edit] = round(max(each.memory_info().rss for each in children) / 1e6)
    return {"megabytes": megabytes, "ratio": round(megabytes[1000] / megabytes[100], 2)}


MEASURES = {
    memory_over_edits: ("a ratio under 1.5", None),
    finding_answers: ("200 ms at the 95th percentile", SCENARIOS),
    after_a_cancellation: ("300 ms", SCENARIOS),
    while_evaluating: ("50 ms at the 95th percentile", SCENARIOS),
    diagnostics_after_an_edit: ("200 ms", None),
    edit_on_hmmer: ("a ratio under 0.1", SCENARIOS),
    typing_in_ddisasm: ("300 ms for diagnostics, and 50 ms for definition", DDISASM),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    names = [measure.__name__ for measure in MEASURES]
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"any of {', '.join(names)}")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results here")
    arguments = parser.parse_args()
    if unknown := set(arguments.measures).difference(names):
        parser.error(f"no measure is named {min(unknown)}")
    results = {}
    for measure, (target, data) in MEASURES.items():
        if measure.__name__ not in (arguments.measures or names):
            continue
        if data and not data.is_dir():
            print(f"{measure.__name__}: skipped, since {data} is no folder")
            continue
        results[measure.__name__] = result = measure()
        print(f"{measure.__name__} (target: {target})\n  {json.dumps(result)}", flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
