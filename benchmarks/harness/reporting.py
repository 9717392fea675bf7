"""Markdown tables and JSON files of results."""

import json
import os
import platform
import subprocess
from importlib.metadata import PackageNotFoundError, version

from benchmarks.harness.side_by_side import souffle


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_table(titles, rows):
    """Print each row as it comes. Gives them by their titles, for a JSON file."""
    header(*titles)
    printed = []
    for cells in rows:
        row(*cells)
        printed.append(dict(zip(titles, cells, strict=True)))
    return printed


def figure(number):
    """About three significant digits, and a dash for none."""
    if number is None:
        return "–"
    if number >= 100 or number == 0:
        return f"{number:,.0f}"
    return f"{number:.{1 if number >= 10 else 2 if number >= 0.1 else 3}f}"


def seconds(run):
    return "–" if run is None else f"{'' if run.finished else 'over '}{figure(run.seconds)} s"


def megabytes(run):
    return "–" if run is None else f"{'' if run.finished else 'over '}{run.megabytes:,.0f} MB"


def machine():
    """What the figures were measured on."""
    described = {"system": platform.platform(), "cores": os.cpu_count()}
    described["python"] = platform.python_version()
    for package in ("whydl", "numpy", "python-sat", "clingo"):
        try:
            described[package] = version(package)
        except PackageNotFoundError:
            described[package] = None
    described["souffle"] = None
    if souffle():
        said = subprocess.run([souffle(), "--version"], capture_output=True, text=True).stdout
        described["souffle"] = [line for line in said.splitlines() if ":" in line]
    return described


def write_json(path, value):
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".tmp")
    unfinished.write_text(json.dumps(value, indent=1) + "\n")
    unfinished.replace(path)
