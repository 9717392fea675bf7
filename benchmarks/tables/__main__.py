"""Tables against text files: loading rows, and turning answers into a frame.

The ways take turns in one process, and each figure is the median of their CPU times.
"""

import argparse
import io
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import whydl
from benchmarks.harness.reporting import figure, print_table
from whydl.explain.answers import sorted_union
from whydl.facts.writing.outputs import write_outputs


def table_of(size, kind, distinct):
    columns = np.random.default_rng(0).integers(distinct, size=(2, size))
    if kind == "symbol":
        columns = map(pa.array([f"node_{n}" for n in range(distinct)]).take, columns)
    return pa.table([*columns], names=["a", "b"])


def compared(ways, runs):
    """The first way's seconds, and each other's as a ratio to that."""
    seconds = [[] for _ in ways]
    for _ in range(runs):
        for way, own in zip(ways, seconds, strict=True):
            start = time.process_time()
            way()
            own.append(time.process_time() - start)
    first, *others = map(statistics.median, seconds)
    return f"{figure(first)} s", *(f"{each / first:.2f}×" for each in others)


def loading(program, table, folder, runs):
    text, parquet = Path(folder, "r.facts"), Path(folder, "r.parquet")
    style = pa.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pa.csv.write_csv(table, text, style)
    pa.parquet.write_table(table, parquet)
    sources = text, {"r": table}, parquet
    return compared([lambda each=each: whydl.loads(program, each) for each in sources], runs)


def converting(program, table, folder, runs):
    model = whydl.loads(program, {"r": table})

    def write():
        rows, interner = {"r": sorted_union([model.answers("r")])}, model.database.interner
        write_outputs(model.program, rows, interner, folder, io.BytesIO(), whydl.Budget())

    methods = "to_arrow", "to_pandas", "to_polars"
    ways = [lambda each=each: getattr(model.answers("r"), each)() for each in methods]
    return compared([write, *ways], runs)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables", description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="a tenth become a frame")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()

    def rows(measure, size):
        for kind, distinct in ("number", size), ("symbol", size // 100), ("symbol", size // 5):
            program = f".decl r(a: {kind}, b: {kind}) .input r .output r"
            with tempfile.TemporaryDirectory() as folder:
                figures = measure(program, table_of(size, kind, distinct), folder, options.runs)
            yield f"{size:,} pairs of {distinct:,} {kind}s", *figures

    print_table(("Loading", ".facts", "Arrow", "Parquet"), rows(loading, options.rows))
    titles = "Answers", "To a file", "Arrow", "pandas", "Polars"
    print_table(titles, rows(converting, options.rows // 10))


if __name__ == "__main__":
    main()
