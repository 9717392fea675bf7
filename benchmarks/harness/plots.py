"""Plots of the protocol's results. Run as a module on RESULTS.json, it draws them again."""

import json
import statistics
import sys
from pathlib import Path

from matplotlib.figure import Figure

METHODS = {"whydl": "whydl", "paper": "the paper's method", "clingo": "clingo"}


def draw(data_sets, folder):
    """Write one picture per plot into the folder."""
    plots = {"model": _model, "first-support": _first_support, "delay": _delay, "memory": _memory}
    for name, plot in plots.items():
        figure = Figure(figsize=(8, 1.6 + 0.5 * len(data_sets)), layout="constrained")
        axes = figure.subplots()
        plot(axes, list(data_sets.values()))
        labels = [name + "*" * result["synthetic"] for name, result in data_sets.items()]
        axes.set_yticks(range(len(labels)), labels)
        axes.set_ylim(len(labels) - 0.5, -0.5)
        axes.grid(axis="x", alpha=0.3)
        axes.set_axisbelow(True)
        if any(result["synthetic"] for result in data_sets.values()):
            axes.set_ylabel("* synthetic stand-in")
        figure.legend(loc="outside upper center", ncols=3, frameon=False)
        figure.savefig(folder / f"{name}.png", dpi=120)


def _model(axes, results):
    loading = [result["loading_seconds"] for result in results]
    evaluation = [result["evaluation_seconds"] for result in results]
    axes.barh(range(len(results)), loading, 0.6, label="loading")
    axes.barh(range(len(results)), evaluation, 0.6, left=loading, label="evaluation")
    axes.set_xlabel("seconds")


def _series(results):
    """Each method's label and colour, with its figures and their height for each answer."""
    for position, (method, label) in enumerate(METHODS.items()):
        points = [
            (answer[method], row + 0.25 * (position - 1))
            for row, result in enumerate(results)
            for answer in result["answers"]
            if method in answer
        ]
        if points:
            yield label, f"C{position}", points


def _first_support(axes, results):
    for label, colour, points in _series(results):
        found = [(run["first_seconds"], y) for run, y in points if run["supports"]]
        none = [(run["seconds"], y) for run, y in points if not run["supports"]]
        axes.plot([x for x, _ in found], [y for _, y in found], "o", color=colour, label=label)
        axes.plot([x for x, _ in none], [y for _, y in none], "x", color=colour)
    axes.set_xscale("log")
    axes.set_xlabel("seconds to the first support, one dot per answer (×: stopped with none)")


def _delay(axes, results):
    for label, colour, points in _series(results):
        heights = sorted({y for run, y in points if run["median_delay"]})
        medians, highs = (
            [
                1000 * statistics.median(run[key] for run, y in points if y == at and run[key])
                for at in heights
            ]
            for key in ("median_delay", "p95_delay")
        )
        axes.hlines(heights, medians, highs, color=colour)
        axes.plot(medians, heights, "o", color=colour, label=label)
    if any(line.get_xydata().size for line in axes.lines):
        axes.set_xscale("log")
    axes.set_xlabel("milliseconds between supports, from the median to the 95th percentile")


def _memory(axes, results):
    rows = range(len(results))
    peaks = [result["peak_megabytes"] for result in results]
    axes.barh([row - 0.17 for row in rows], peaks, 0.34, label="whydl, all answers")
    explain = [result.get("processes", {}).get("souffle explain") for result in results]
    if all(explain):
        peaks = [run["megabytes"] for run in explain]
        axes.barh([row + 0.17 for row in rows], peaks, 0.34, label="souffle -t explain, one proof")
    axes.set_xlabel("peak memory in MB")


if __name__ == "__main__":
    path = Path(sys.argv[1])
    draw(json.loads(path.read_text())["data_sets"], path.parent)
