"""Compare reading and writing with a real Soufflé, on seeded files and parameters.

    SOUFFLE=/path/to/souffle python -m tests.souffle.random_io FIRST_SEED COUNT

A case reads one relation with random `.input` parameters, and writes it with random `.output`
parameters. Three things are compared: the rows that were read, the output, and the rows that whydl
gets from Soufflé's output when that is given to it. Any may differ only if whydl says so.
"""

import contextlib
import gzip
import io
import json
import os
import random
import re
import sqlite3
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import whydl
from whydl.cli import execute

SOUFFLE = os.environ.get("SOUFFLE")

TYPES = """\
.type Pair = [n: number, s: symbol]
.type Names = [first: symbol, second: symbol]
.type List = [head: symbol, tail: List]
.type Shape = Dot {} | Tag {s: symbol} | Box {u: unsigned, x: float, p: Pair}
.type Colour = Red {} | Green {}
"""
FIELDS = {"Pair": ["number", "symbol"], "Names": ["symbol"] * 2, "List": ["symbol", "List"]}
BRANCHES = {
    "Shape": {"Dot": [], "Tag": ["symbol"], "Box": ["unsigned", "float", "Pair"]},
    "Colour": {"Red": [], "Green": []},
}
# Every number fits in 32 bits, so that either build of Soufflé serves.
SPELLINGS = {
    "number": ["0", "7", "-12", "2147483647", "-2147483648", "+3", "007", " 5"],
    "unsigned": ["0", "9", "4294967295", "2147483648", "0x1F", "0b101", "010"],
    "float": ["0.5", "-2.25", "3", "1e3", ".125", "0.1", "-0.7", "2.", "0x1p-1", "inf"],
}
PLAIN = ["a", "bc", "Ann Lee", "é東", "x1", "12", "f(x)", "<A: v(int,int)>"]
ODD = [
    *("", " ", " a", "a ", '"', '"hi"', 'a"b', "\\", "a\\", '\\"', "a,b", "a, b", ";", "a|b", "::"),
    *(
        "[",
        "]",
        "[a, b]",
        ")",
        "nil",
        "$Dot",
        "#c",
        "% d",
        "a\tb",
        "a\nb",
        "a\rb",
        "a\r",
        "'",
        "c0",
    ),
]
DELIMITERS = [",", ";", "|", " ", "\\t", "::", ", "]


class Case(NamedTuple):
    kinds: list
    reading: dict
    writing: dict
    file: str
    data: bytes

    @property
    def program(self):
        columns = ", ".join(f"c{at}: {kind}" for at, kind in enumerate(self.kinds))
        reading, writing = (
            ", ".join(f'{key}="{value}"' for key, value in each.items())
            for each in (self.reading, self.writing)
        )
        names = ", ".join(f"c{at}" for at in range(len(self.kinds)))
        return (
            f"{TYPES}.decl r({columns})\n.input r({reading})\n.output r({writing})\n"
            f".decl seen({columns})\nseen({names}) :- r({names}).\n"
            '.output seen(rfc4180=true, delimiter="~")\n'
        )


def value_of(rng, kind, symbols, depth=0):
    """A scalar as its spelling, a record as a list or None, and a branch as a name and a list."""
    if kind in FIELDS:
        is_nil = rng.random() < 0.15 + 0.3 * depth
        return None if is_nil else [value_of(rng, k, symbols, depth + 1) for k in FIELDS[kind]]
    if kind in BRANCHES:
        name, kinds = rng.choice([*BRANCHES[kind].items()])
        return name, [value_of(rng, k, symbols, depth + 1) for k in kinds]
    if kind == "symbol":
        return Symbol(rng.choice(symbols))
    return rng.choice(SPELLINGS[kind][: 4 if depth else None])


class Symbol(str):
    pass


def field_of(rng, value, is_inside=False):
    may_be_quoted = isinstance(value, Symbol) and is_inside
    if may_be_quoted and (re.search(r'^[\s"]|[],)]', value) or rng.random() < 0.2):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if value is None or isinstance(value, str):
        return "nil" if value is None else value
    name, fields = value if isinstance(value, tuple) else (None, value)
    inside = rng.choice([", ", ", ", ",", ",  "]).join(field_of(rng, f, True) for f in fields)
    return f"[{inside}]" if name is None else f"${name}({inside})" if fields else f"${name}"


def delimited(rng, kinds, rows, parameters):
    if rng.random() < 0.4:
        parameters["rfc4180"] = rng.choice(["true", "true", "false"])
    if rng.random() < 0.5:
        parameters["delimiter"] = rng.choice(DELIMITERS)
    is_quoted = parameters.get("rfc4180") == "true"
    separator = parameters.get("delimiter", "," if is_quoted else "\t").replace("\\t", "\t")
    table = [[field_of(rng, value) for value in row] or ["()"] for row in rows]
    if kinds and rng.random() < 0.25:
        picks = rng.sample(range(len(kinds) + 2), len(kinds))
        parameters["columns"] = ":".join(map(str, picks))
        table = [
            [dict(zip(picks, row, strict=True)).get(at, "z") for at in range(6)] for row in table
        ]
    if rng.random() < 0.3:
        parameters["headers"] = rng.choice(["true", "true", "false"])
    if parameters.get("headers") == "true":
        names = [f"c{at}" for at in range(len(kinds))]
        table.insert(0, rng.choice([names, names[::-1], ["", *names], ["A title"], [""], ["# c"]]))

    def quoted(field):
        is_needed = separator in field or re.search('["\n\r]', field)
        if is_quoted and (is_needed or rng.random() < 0.3):
            return '"' + field.replace('"', '""') + '"'
        return field

    end = rng.choice(["\n"] * 4 + ["\r\n"])
    text = "".join(separator.join(map(quoted, row)) + end for row in table)
    data = (text.removesuffix(end) if rng.random() < 0.15 else text).encode()
    return gzip.compress(data, mtime=0) if rng.random() < 0.1 else data


def as_json(value, kind, has_keys):
    if kind in FIELDS and value is not None:
        fields = [as_json(*each, has_keys) for each in zip(value, FIELDS[kind], strict=True)]
        names = re.findall(r"(\w+):", re.search(rf"{kind} = \[(.*)\]", TYPES)[1])
        return dict(zip(names, fields, strict=True)) if has_keys else fields
    return value if kind not in SPELLINGS else number_of(value, kind)


def number_of(text, kind):
    if kind == "float":
        return float.fromhex(text) if "x" in text else min(float(text), 1e9)
    return int(text, 0) if text[:2] in ("0x", "0b") else int(text)


def database(kinds, rows):
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.execute(f"CREATE TABLE r({', '.join(f'c{at}' for at in range(len(kinds)))})")
        cells = [[as_json(*each, False) for each in zip(row, kinds, strict=True)] for row in rows]
        connection.executemany(f"INSERT INTO r VALUES ({', '.join('?' * len(kinds))})", cells)
        return connection.serialize()


def case_of(seed):
    rng = random.Random(seed)
    source = rng.choice(["file"] * 12 + ["jsonfile"] * 2 + ["sqlite"] * 2 + ["stdin", "json"])
    target = rng.choice(["file"] * 8 + ["jsonfile", "json", "sqlite", "stdout", "stdoutprintsize"])
    pool = ["symbol"] * 5 + [*SPELLINGS] * 2
    if "sqlite" not in (source, target):
        pool += [*FIELDS] + [*BRANCHES] * ("json" not in source + target)
    kinds = rng.choices(pool, k=rng.choice([0] * ("sqlite" not in source + target) + [1, 2, 3] * 5))
    symbols = PLAIN + rng.sample(ODD, rng.choice([0, 2, 4, 8]))
    rows = [[value_of(rng, kind, symbols) for kind in kinds] for _ in range(rng.randrange(7))]
    reading = {} if source == "file" and rng.random() < 0.8 else {"IO": source}
    if source == "sqlite":
        file, data = "r.sqlite", database(kinds, rows)
    elif "json" in source:
        has_keys = rng.random() < 0.5
        rows = [[as_json(*each, has_keys) for each in zip(row, kinds, strict=True)] for row in rows]
        rows = [{f"c{at}": v for at, v in enumerate(row)} if has_keys else row for row in rows]
        file, data = "r.json", json.dumps(rows, indent=rng.choice([None, 1])).encode()
    else:
        file, data = "r.facts", delimited(rng, kinds, rows, reading)
    if rng.random() < 0.4:
        file = (
            rng.choice(["in.txt", "in.csv", "in.tsv", "sub/in.facts"]) if source == "file" else "in"
        )
        reading[rng.choice(["filename", "dbname"]) if source == "sqlite" else "filename"] = file
    elif rng.random() < 0.1 and source != "sqlite":
        reading["name"], file = "other", file.replace("r.", "other.")
    writing = {} if target == "file" and rng.random() < 0.8 else {"IO": target}
    for key, values in {
        "delimiter": DELIMITERS,
        "headers": ["true", "false"],
        "rfc4180": ["true", "true", "false"],
        "compress": ["true", "false"],
        "format": ["object", "list"],
        "filename": ["result", "result.tsv"],
        "name": ["renamed"],
        "attributeNames": ["left right"],
    }.items():
        if rng.random() < (0.05 if key in ("name", "attributeNames") else 0.3):
            writing[key] = rng.choice(values)
    return Case(kinds, reading, writing, file, data)


def canonical(data):
    """The lines in order, with each float as the same float of 32 bits would be printed."""
    text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode()
    floats = r"-?\d*\.\d+(?:e[-+]\d+)?|\de[-+]\d+|\b1000000000\b"
    text = re.sub(floats, lambda found: f"{float(found[0]):.6g}", text)
    return sorted(text.split("\n"))


def contents(path, case):
    data = path.read_bytes()
    if data.startswith(b"SQLite"):
        with contextlib.closing(sqlite3.connect(path)) as connection:
            rows = connection.execute(f"SELECT * FROM {case.writing.get('name', 'r')}").fetchall()
        # Soufflé stores other numbers as their bits, which whydl documents and reads.
        return sorted(
            [v for v, kind in zip(row, case.kinds, strict=True) if kind in ("symbol", "number")]
            for row in rows
        )
    return printed(data, case) if path.name != "seen.csv" else canonical(data)


def printed(data, case):
    if "json" not in case.writing.get("IO", ""):
        return canonical(data)
    rows = json.loads(
        re.sub(rb'"?\b(inf)\b"?', b"1e999", data), parse_float=lambda t: f"{float(t):.6g}"
    )
    return sorted(json.dumps(row).replace('"1e+09"', "1000000000") for row in rows)


def by_whydl(folder, out):
    """Its status, what it prints, and the codes of its warnings and errors."""
    stdout, stderr = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        status = execute(["run", f"{folder}/p.dl", "-F", str(folder), "-D", str(out)])
    stdout.flush()
    said = re.findall(r"^(.*?):\d+:\d+: (?:warning|error): .*\[(.*)\]$", stderr.getvalue(), re.M)
    return status, stdout.buffer.getvalue(), said


def judge(seed):
    """A verdict for each comparison. Those in capitals are faults."""
    case = case_of(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        theirs, ours = folder / "theirs", folder / "ours"
        for each in (theirs, ours, folder / "sub"):
            each.mkdir()
        (folder / "p.dl").write_text(case.program)
        (folder / case.file).write_bytes(case.data)
        command = [SOUFFLE, "--no-preprocessor", "p.dl", "-F.", "-Dtheirs"]
        try:
            run = subprocess.run(
                command, cwd=folder, input=case.data, capture_output=True, timeout=60
            )
        except subprocess.TimeoutExpired:
            run = None
        status, stdout, said = by_whydl(folder, ours)
        if status not in (0, 2) or (status and not said):
            return ["read: CRASH"]
        if run is None or run.returncode:
            return ["read: Soufflé refuses"]
        if status:
            return [f"read: refused with {said[-1][1]}"]
        if contents(theirs / "seen.csv", case) != contents(ours / "seen.csv", case):
            of_file = [code for file, code in said if not file.endswith("p.dl")]
            return [f"read: differs, with {of_file[0]}" if of_file else "read: DIFFERS"]
        files = sorted(set(os.listdir(theirs)) - {"seen.csv"})
        if files != sorted(set(os.listdir(ours)) - {"seen.csv"}):
            return ["read: same", "write: OTHER FILES"]
        if files:
            is_same = contents(theirs / files[0], case) == contents(ours / files[0], case)
        else:
            is_same = printed(run.stdout, case) == printed(stdout, case)
        codes = [code for _, code in said if code == "souffle-differs"]
        written = "same" if is_same else f"differs, with {codes[0]}" if codes else "DIFFERS"
        given = [f"given: {as_given(folder, theirs / file)}" for file in files]
        return ["read: same", f"write: {written}", *given]


def as_given(folder, file):
    def rows(model):
        return canonical("\n".join(repr(fact.values) for fact in model.answers("seen")).encode())

    try:
        model = whydl.load(folder / "p.dl", folder, given=[file])
    except whydl.WhydlError as error:
        return f"refused with {error.problems[0].code}"
    if rows(model) == rows(whydl.load(folder / "p.dl", folder)):
        return "same"
    if all(line.endswith("\r") for line in canonical(file.read_bytes()) if line):
        return "differs, as every line ends in CRLF"
    codes = [each.code for each in model.problems if each.span.file == str(file)]
    return f"differs, with {codes[0]}" if codes else "DIFFERS"


def is_fault(verdict):
    return verdict.partition(": ")[2].isupper()


def main(first, count):
    seeds, counts = {}, Counter()
    for seed in range(first, first + count):
        for verdict in judge(seed):
            counts[verdict] += 1
            seeds.setdefault(verdict, []).append(seed)
    for verdict in sorted(counts):
        print(f"{counts[verdict]:6}  {verdict}, as with the seeds {seeds[verdict][:12]}")
    return any(map(is_fault, counts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
