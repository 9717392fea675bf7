"""The scenarios' data sets: those stored, and synthetic stand-ins made on first use.

The stored ones are in WHYDL_SCENARIOS, or else in ../shared/scenarios. Generated data goes to
WHYDL_BENCH_CACHE, or else to whydl-benchmarks in the user's cache folder.
"""

import json
import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "benchmarks" / "results"
SCENARIOS = Path(os.environ.get("WHYDL_SCENARIOS", ROOT.parent / "shared" / "scenarios"))

PAPER = [
    *("transclosure/facebook", "transclosure/bitcoin", "doctors/100k"),
    *("galen/15", "galen/25", "galen/40", "galen/50"),
    *("andersen/68k", "andersen/5", "andersen/10", "andersen/50", "andersen/100", "andersen/hmmer"),
    *("csda/10", "csda/35", "csda/44"),
]
QUICK = [
    *("transclosure/facebook", "doctors/100k", "galen/50"),
    *("andersen/10", "andersen/hmmer", "csda/1"),
]

_NODES_PER_COPY = 1_000_000


class DataSet(NamedTuple):
    name: str
    program: Path
    facts: Path
    synthetic: bool = False


def find(name):
    """A stored data set, or andersen/COPIES or csda/MILLIONS, which is generated if need be."""
    if not (SCENARIOS / "expected.json").exists():
        sys.exit(f"no scenarios in {SCENARIOS}; set WHYDL_SCENARIOS to their folder")
    scenario, _, size = name.partition("/")
    program = SCENARIOS / scenario / f"{scenario}.dl"
    if size and (SCENARIOS / name).is_dir():
        return DataSet(name, program, SCENARIOS / name)
    generate = {"andersen": _andersen, "csda": _csda}.get(scenario)
    if generate is None or not size.isdecimal():
        sys.exit(f"no data set is named {name}; there are {', '.join(PAPER)}")
    folder = cached(f"{scenario}-{size}", partial(generate, int(size)))
    return DataSet(name, program, folder, synthetic=True)


def sample_answers(data_set):
    """The stored sample answers, each with its number of supports or "over 10000"."""
    expected = json.loads((SCENARIOS / "expected.json").read_text())
    return expected.get(data_set.name, {}).get("supports", {})


def cached(name, fill):
    """A folder of the cache, which `fill(folder)` makes if it is not there."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    cache = Path(os.environ.get("WHYDL_BENCH_CACHE") or user_cache / "whydl-benchmarks")
    folder = cache / name
    if not folder.is_dir():
        print(f"generating {folder}", file=sys.stderr, flush=True)
        cache.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=cache))
        try:
            fill(unfinished)
            unfinished.rename(folder)
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)
    return folder


def _andersen(copies, folder):
    """Disjoint copies of andersen/68k."""
    for source in (SCENARIOS / "andersen" / "68k").iterdir():
        rows = [tuple(map(int, line.split())) for line in source.read_text().splitlines()]
        with (folder / source.name).open("w") as out:
            for shift in range(0, copies * _NODES_PER_COPY, _NODES_PER_COPY):
                out.writelines(f"{a + shift}\t{b + shift}\n" for a, b in rows)


def _csda(millions, folder):
    """Procedures of 8 to 1,024 statements, with branches, loops and a few null sources."""
    state = 1

    def below(bound):
        nonlocal state
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (state >> 33) % bound

    written = first = 0
    with (folder / "edge.facts").open("w") as edges, (folder / "nullEdge.facts").open("w") as nulls:
        while written < millions * 1_000_000:
            last = first + (8 << below(1 + below(8)))
            lines = [f"{node}\t{node + 1}\n" for node in range(first, last)]
            for _ in range((last - first) // 8):
                node = first + below(last - first)
                jump = -1 - below(12) if below(5) == 0 else 2 + below(4)
                lines.append(f"{node}\t{min(last, max(first, node + jump))}\n")
            for _ in range(below(5)):
                node = first + below(last - first)
                nulls.write(f"{node}\t{node + 1}\n")
            edges.writelines(lines)
            written += len(lines)
            first = last + 1


def answers_with_many_supports(data_set):
    samples = sample_answers(data_set)
    return [fact for fact, count in samples.items() if isinstance(count, str) or count > 5000]
