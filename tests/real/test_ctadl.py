"""CTADL's index and query phases on seeded programs of its toy language, against Soufflé.

The phases pass their results in a SQLite file. CTADL_FUNCTORS names a folder with the
libfunctors.so that Soufflé needs, made of CTADL's functors.cpp.
"""

import os
import random
import sqlite3
import subprocess
from collections import defaultdict
from contextlib import closing

import pytest

from tests.real.codebases import HERE, checkout
from tests.real.oracles import differences, tool
from whydl.cli import execute
from whydl.program import load_program

PHASES = {
    "index": {"CTADL_OUTPUT_DB": "index.db", "ALL_OUTPUTS": "1"},
    "taintquery": {"CTADL_INPUT_DB": "index.db", "CTADL_OUTPUT_DB": "query.db"},
}
CONTEXTS = "ctadl_taint_front_phase1.ContextObj"
# Calls through variables are resolved in their callers' contexts, which exercises the functors.
SETTINGS = {
    "ENABLE_HYBRID_INLINING": 1,
    "ENABLE_CONTEXT_FREE_OBJECT_TRACKING": 1,
    "ENABLE_HYBRID_INLINING_K_CONTEXT_SENSITIVITY": 1,
    "HYBRID_INLINING_K_CONTEXT_SIZE": 2,
    "DYNAMIC_ACCESS_PATHS_MAX_LENGTH": 2,
}


def build(phase):
    """The arguments that both engines take, and the program."""
    logic = checkout("ctadl") / "src/ctadl/souffle-logic"
    main, macros = str(logic / f"taint-front/{phase}.dl"), PHASES[phase]
    flags = ["-I", str(logic), "-M", " ".join(map("=".join, macros.items()))]
    return [main, *flags], load_program(main, include_dirs=[str(logic)], macros=macros)


def toy_program(seed):
    """The facts of functions that move values between fields, and call each other."""
    pick, facts = random.Random(seed).choice, defaultdict(list)
    functions = [f"f{number}" for number in range(5)]

    def place():
        return pick(["a", "b", "x", "y", "ret", "g"]), pick(["", "", "", ".p", ".q"])

    facts["Global"].append(("g", 0))
    facts["CTADLConfig_Input"] += [(f"CTADL_{name}", value) for name, value in SETTINGS.items()]
    facts["MG_SliceDirection"] += [("forward",), ("backward",)]
    for number, function in enumerate(functions):
        facts["Function"].append((function, 2))
        facts["FormalParam"] += [
            (n, function, name) for n, name in enumerate(["ret", "a", "b"], -1)
        ]
        facts["Assign"] += [(*place(), *place(), function, line) for line in range(4)]
        for line in (4, 5) if number else ():
            call, callee = f"[{line}, {function}]", pick(functions[:number])
            facts["ActualParam"] += [(n, *place(), call) for n in (-1, 0, 1)]
            if pick([True, True, False]):
                facts["DirectCall"].append((callee, call))
            else:
                facts["IndirectCall"].append((pick("ax"), "", call))
            facts["AssignFunction"].append((pick("xy"), "", pick(functions), function, line + 2))
        kind = ["sink", "source"][number % 2]
        facts["TaintSpec"].append((kind, *place(), "secret", function, 8, "x", ""))
    return facts


def write_facts(folder, seed):
    folder.mkdir()
    facts = toy_program(seed)
    for phase in PHASES:
        for name, relation in build(phase)[1].relations.items():
            for parameters, _ in relation.inputs:
                if parameters.get("IO") != "sqlite":
                    text = "".join("\t".join(map(str, row)) + "\n" for row in facts[name])
                    (folder / parameters.get("filename", f"{name}.facts")).write_text(text)


def add_missing_inputs(path, program):
    """CTADL's driver adds the tables of its models to the index. Here there are no models."""
    with closing(sqlite3.connect(path)) as database:
        for name, relation in program.relations.items():
            if any(parameters.get("IO") == "sqlite" for parameters, _ in relation.inputs):
                columns = ", ".join(f'"{column}"' for column in relation.columns)
                database.execute(f'CREATE TABLE IF NOT EXISTS "{name}" ({columns})')


def tables(path):
    with closing(sqlite3.connect(path)) as database:
        names = database.execute(
            "SELECT name FROM sqlite_master WHERE name NOT GLOB '_*' AND type != 'index'"
        ).fetchall()
        return {name: set(database.execute(f'SELECT * FROM "{name}"')) for (name,) in names}


@pytest.mark.parametrize("phase", PHASES)
def test_each_phase_checks_with_no_error(phase):
    assert execute(["check", *build(phase)[0], "--level", "error"]) == 0


def comparable(found, program):
    """The tables without what the language leaves open: choices and the numbers of `ord`."""
    result = {}
    for name, rows in found.items():
        relation = program.relations[name]
        # Soufflé stores a record as a number that means nothing outside its run.
        plain = [n for n, kind in enumerate(relation.kinds) if kind != "record"]
        kept = relation.choices[0] if relation.choices else plain
        result[name] = {tuple(row[n] for n in kept) for row in rows}
        if name.endswith(".ReachableEdge"):
            vertices = found[name.replace("Edge", "Vertex")]
            keys = {number: (*key[:4], key[5]) for number, *key in vertices}
            result[name] = {(keys[to], keys[source], *rest) for to, source, *rest in rows}
    # Soufflé's versions differ on the first counts, and the others are by a chosen column.
    left_open = ("summary-flow", "virtual-assign-")
    result["CTADLStats"] = {row for row in found["CTADLStats"] if not row[0].startswith(left_open)}
    return result


def given(name, found):
    with open(f"{name}.csv", "w", encoding="utf-8") as file:
        file.writelines("\t".join(row) + "\n" for row in found[name])
    return ["--given", f"{name}.csv"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("WHYDL_SEEDS", 2))))
def test_the_rows_are_souffles_up_to_choices_and_ord(tmp_path, monkeypatch, seed):
    """Which context an object gets is a choice, and much follows from it, so that is given."""
    if not (library := os.environ.get("CTADL_FUNCTORS")):
        pytest.skip("CTADL_FUNCTORS names no folder with CTADL's libfunctors.so")
    ours, theirs = tmp_path / "whydl", tmp_path / "souffle"
    write_facts(ours, seed)
    write_facts(theirs, seed)
    monkeypatch.chdir(ours)
    for phase, macros in PHASES.items():
        (arguments, program), output = build(phase), macros["CTADL_OUTPUT_DB"]
        if phase == "taintquery":
            add_missing_inputs(ours / "index.db", program)
            add_missing_inputs(theirs / "index.db", program)
        command = [tool("souffle"), *arguments, "-L", library]
        subprocess.run(command, cwd=theirs, check=True, capture_output=True)
        expected = tables(theirs / output)
        arguments += ["-F", ".", "-D", ".", "--functors", str(HERE / "ctadl_functors.py")]
        if phase == "index":
            assert execute(["run", *arguments]) == 0
            chosen = {row[:3] for row in tables(output)[CONTEXTS]}
            assert chosen and chosen == {row[:3] for row in expected[CONTEXTS]}
            arguments += given(CONTEXTS, expected)
        assert execute(["run", *arguments]) == 0
        mine, right = comparable(tables(output), program), comparable(expected, program)
        assert differences(mine, right) == {}
        if phase == "index":
            # The query's edges follow from the reason that is chosen for each assignment.
            assert execute(["run", *arguments, *given("VirtualAssign", expected)]) == 0
