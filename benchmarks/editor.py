"""How quickly the language server responds, measured from a client over its pipes.

    python -m benchmarks.editor [--json FILE]

The scenarios' folder is $WHYDL_SCENARIOS. Measures that need it are skipped without it.
"""

import argparse
import itertools
import json
import os
import queue
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from benchmarks.data_sets import SCENARIOS


class Client:
    """Plain JSON, so that decoding costs next to nothing."""

    def __init__(self, root, settings):
        command = [sys.executable, "-m", "whydl", "lsp"]
        self.server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.incoming = queue.Queue()
        self.numbers = itertools.count(1)
        self.state = None
        threading.Thread(target=self._read, daemon=True).start()
        self.request(
            "initialize",
            processId=os.getpid(),
            rootUri=root.as_uri(),
            capabilities={"experimental": {"whydl": True}},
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
            if wanted(message):
                return message

    def notify(self, method, **params):
        self._send(method=method, params=params)

    def request(self, method, **params):
        number = next(self.numbers)
        self._send(id=number, method=method, params=params)
        return self.wait_for(lambda message: message.get("id") == number)["result"]

    def open(self, path, text):
        self.document = {"uri": path.as_uri()}
        self.version = 1
        item = {**self.document, "languageId": "datalog", "version": 1, "text": text}
        self.notify("textDocument/didOpen", textDocument=item)

    def change(self, text):
        self.version += 1
        document = {**self.document, "version": self.version}
        self.notify(
            "textDocument/didChange", textDocument=document, contentChanges=[{"text": text}]
        )

    def diagnostics(self):
        def current(message):
            is_diagnostics = message.get("method") == "textDocument/publishDiagnostics"
            return is_diagnostics and message["params"].get("version") == self.version

        return self.wait_for(current)["params"]["diagnostics"]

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


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the results here")
    arguments = parser.parse_args()
    results = {}
    for measure, target, needs_data in (
        (while_evaluating, "50 ms at the 95th percentile", True),
        (diagnostics_after_an_edit, "200 ms", False),
        (edit_on_hmmer, "a ratio under 0.1", True),
    ):
        if needs_data and not SCENARIOS.is_dir():
            print(f"{measure.__name__}: skipped, since WHYDL_SCENARIOS names no folder")
            continue
        results[measure.__name__] = result = measure()
        print(f"{measure.__name__} (target: {target})\n  {json.dumps(result)}", flush=True)
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
