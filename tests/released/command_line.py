"""What scripts see of the command line: its output, problems, exit status and files."""

import contextlib
import gzip
import io
import json
import re
import shlex
import sqlite3
from pathlib import Path
from unittest import mock

from tests.released.inputs import FAULTS
from whydl.cli import execute

# The order of supports is not promised between releases, so each question here has one support,
# or asks for them by size. Each of these is run as it is, and with --json.
QUESTIONS = {}
QUESTIONS["705bfee"] = """
run reach.dl
run reach.dl 'path("b", x)' 'edge(x, y), edge(y, "d")'
run reach.dl 'path("d", x)'
run reach.dl path -F other
run reach.dl path --facts other/edge.facts
run reach.dl path --fact-dir ground.dl --timeout 0 --max-memory 64G
run shop.dl
run family.dl --dialect textbook
run silent.lp
run macros.dl -I lib -M SIZE=7 -M ON
run macros.dl --include-dir lib --macro 'SIZE=8 ON'
run write.dl plain nested tree flag
why reach.dl --smallest --answers 1 'path("a", "d")'
why reach.dl 'path("b", "d")' --proofs --method sat
why reach.dl 'path("a", "c")' --smallest --limit 1
why reach.dl 'path("b", x)' --answers 1 --trees any --minimal
why reach.dl 'path("a", "c")' --trees minimal-depth
why reach.dl 'path("A", "b")' 'edge("a", "b")' --trees non-recursive
why reach.dl 'edge("b", x), edge(x, y)' --limit 0
why shop.dl 'dear("jam")' 'lowest(3)' --proofs
why family.dl --proofs
why endless.dl 'n(-1)' --timeout 0.05
why-not reach.dl 'two("a", "B")' --depth 1
why-not reach.dl 'path("a", "b")'
why-not shop.dl 'dear("ham")' 'dear("tea")' 'lowest(4)'
cut reach.dl 'path("a", "d")'
cut shop.dl 'dear("jam")' --only price --answers 0
cut shop.dl 'dear("jam")' --only banned
cut reach.dl 'path("d", "a")'
is-support reach.dl 'path("a", "c")' --set ground.dl --proofs
is-support reach.dl 'path("a", "b")' --set ground.dl --trees any
is-support reach.dl 'path("a", "b")' --set foreign.dl --answers 1
is-support reach.dl 'path("d", "a")' --set ground.dl
check reach.dl family.dl
check syntax/p.dl
"""
QUESTIONS["acb9213"] = """
run project/main.dl -j 2
run project/rules.dl -M LIMIT=1
run functor.dl --functors double.py
run functor.dl --given finished
run functor.dl --given finished/twice.csv 'big(x)'
run functor.dl
run chosen.dl
run colours.lp more.lp
why functor.dl 'big(4)' --given finished --proofs --full
why functor.dl 'big(4)' --functors double.py --proofs
why chosen.dl 'seat("ann", 1)' 'best("a", 2)' 'same(1, 3)' --proofs --minimal
why shop.dl 'lowest(3)' --smallest
why colours.lp 'total(2)' --proofs
why-not chosen.dl 'seat("ann", 2)' 'best("a", 5)'
why-not shop.dl 'dear("ham")' --full
cut chosen.dl 'seat("ann", 1)' 'same(1, 3)'
profile reach.dl
profile dry.dl --full
profile functor.dl
uses reach.dl 'edge("b", "c")' 'path("a", "b")' 'edge("d", "a")'
uses shop.dl 'banned("ham")' --answers 1
diff reach.dl 'path("x", _)' --old-facts other
diff dry.dl --old shop.dl --answers 0
diff reach.dl --old reach.dl
check project/main.dl functor.dl --level warning
"""
OTHERS = {}
OTHERS["705bfee"] = """
why reach.dl 'path("b", "d")' --dot
rewrite reach.dl two
rewrite reach.dl two --sql --trees any
rewrite macros.dl big -I lib -M SIZE=1 --dialect souffle
rewrite reach.dl path
run shop.dl -D -
run write.dl -D out
run read.dl -F out
run family.dl --output-dir queries
run absent.dl
run reach.dl -F absent
run syntax/p.dl
run missing-facts/p.dl
run endless.dl --max-memory 1M
check missing-facts/p.dl -F other
check absent.dl
why reach.dl 'pth("a", "b")' 'path("d", "a")'
why reach.dl 'path("a"'
why reach.dl --limit many
why reach.dl --dot --json
"""
OTHERS["acb9213"] = """
run trusted/main.dl
run trusted/main.dl --trust
run functor.dl --given absent
run functor.dl --functors absent.py
run reach.dl --word-size 32 -j auto
run later/main.dl
diff reach.dl
diff reach.dl --old family.dl
shell reach.dl < questions.txt
"""


def observe(releases):
    lines = [line for each in releases for line in QUESTIONS[each].strip().splitlines()]
    lines += [f"{line} --json" for line in lines]
    lines += [line for each in releases for line in OTHERS[each].strip().splitlines()]
    seen = {line: _run(line) for line in lines}
    seen |= {f"{code} is reported": _places(f"check {code}/p.dl --json", code) for code in FAULTS}
    written = [*Path("out").iterdir(), *Path("queries").iterdir()]
    return seen | {f"the file {path.as_posix()}": _content(path) for path in sorted(written)}


def _run(line):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    command, _, script = line.partition(" < ")
    typed = io.TextIOWrapper(io.BytesIO(Path(script).read_bytes() if script else b""), "utf-8")
    stdin = mock.patch("sys.stdin", typed)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), stdin:
        try:
            status = execute(shlex.split(command))
        except SystemExit as exit_:
            status = exit_.code
    out, err = (stream.buffer.getvalue().decode().splitlines() for stream in (out, err))
    # A problem keeps its place, severity and code. Its wording may improve.
    problems = [re.fullmatch(r"(\S+: (?:error|warning|note)): .* (\[[a-z-]+])", row) for row in err]
    seen = {"status": status, "problems": {" ".join(p.groups()): True for p in problems if p}}
    if "--json" not in line:
        # On a busy machine even a small program's profile has slow rules.
        text = re.sub(r"// Slowest\n(?:.+\n)+\n", "", "".join(f"{row}\n" for row in out))
        return seen | {"text": text.splitlines()}
    objects = [*map(json.loads, out)]
    for each in objects:
        each |= {key: bool(each[key]) for key in ("message", "note") if key in each}
        each |= {"seconds": type(each["seconds"]).__name__} if "seconds" in each else {}
    return seen | {"objects": objects}


def _places(line, code):
    seen = _run(line)
    found = [each for each in seen["objects"] if each["code"] == code]
    first = {key: found[0][key] for key in ("file", "line", "severity")} if found else None
    return {"status": seen["status"], "first": first}


def _content(path):
    if path.suffix == ".sqlite":
        with contextlib.closing(sqlite3.connect(path)) as database:
            return list(database.iterdump())
    return (gzip.decompress if path.suffix == ".gz" else bytes)(path.read_bytes()).decode()
