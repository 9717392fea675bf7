"""Public Soufflé analyses check clean, give the rows of their own runs, and have sound proofs.

codebases.py says what WHYDL_REAL must hold, and oracles.py which tools are compared with.
"""

import os
import runpy

import pytest

import whydl
from tests.real import oracles
from tests.real.codebases import (
    CODEBASES,
    HERE,
    copy_ddisasm_facts,
    drop_plans,
    make_gigahorse_facts,
    working_copy,
)
from tests.real.oracles import differences, in_decimal, outputs, rows, souffle_run
from tests.real.proofs import check_sample
from whydl.cli import execute
from whydl.program import load_program

DDISASM_FUNCTORS = HERE / "ddisasm_functors.py"
GIGAHORSE_FUNCTORS = HERE / "gigahorse_functors.py"


def run(main, out, *flags):
    """The rows of each file that `whydl run` writes."""
    assert execute([*map(str, ["run", main, "-D", out, *flags])]) == 0
    return outputs(out)


def add_outputs(main, names):
    with main.open("a") as text:
        text.write("".join(f"\n.output {name}" for name in names) + "\n")


def choices(main):
    return [name for name, each in load_program(str(main)).relations.items() if each.choices]


def check_proofs(model, functors=None):
    counts = check_sample(model, functors or {})
    print(dict(counts))
    assert counts["steps"] > 50 + 100 * counts["unchecked steps"]
    return counts


@pytest.mark.parametrize("name", CODEBASES)
def test_each_program_checks_with_no_error(tmp_path, name):
    assert execute(["check", str(working_copy(name, tmp_path)), "--level", "error"]) == 0


@pytest.mark.parametrize("name", ["vandal", "subset"])
def test_the_rows_are_souffles(tmp_path, name):
    main = working_copy(name, tmp_path)
    theirs = outputs(souffle_run(load_program(str(main)), tmp_path / "facts"))
    assert differences(run(main, tmp_path / "out"), theirs) == {}


def test_unification_gives_souffles_rows_up_to_the_choice_of_representatives(tmp_path):
    main = working_copy("unification", tmp_path)
    drop_plans(tmp_path)
    chosen = ["unification.var_points_to_choice", "unification.ptr_points_to_choice"]
    add_outputs(main, ["unification.unify_repr", *chosen])

    def by_least_member(found):
        least = {}
        for _, member, _, representative in sorted(found["unification.unify_repr.csv"]):
            least[member] = least.setdefault(("class", representative), member)
        return {
            name: {tuple(least.get(field, field) for field in row) for row in its_rows}
            for name, its_rows in found.items()
        }

    theirs = outputs(souffle_run(load_program(str(main)), tmp_path / "facts"))
    mine = run(main, tmp_path / "out")
    assert differences(by_least_member(mine), by_least_member(theirs)) == {}


@pytest.mark.parametrize("name", ["vandal", "subset", "unification"])
def test_sampled_proofs_follow_the_rules(tmp_path, name):
    counts = check_proofs(whydl.load(working_copy(name, tmp_path), lazy=True))
    assert bool(counts["chosen"]) == (name == "unification")


@pytest.fixture
def ddisasm(tmp_path, monkeypatch):
    """The main file, the facts and the folder of ddisasm's own run."""
    main = working_copy("ddisasm", tmp_path)
    own, facts = oracles.ddisasm_run(), tmp_path / "facts"
    copy_ddisasm_facts(own, facts, load_program(str(main), macros={"ARCH_AMD64": "1"}))
    monkeypatch.setenv("DDISASM_BINARY", str(oracles.BINARY))
    return main, facts, own


@pytest.mark.parametrize("flag", ["--functors", "--given"])
def test_ddisasm_gives_the_rows_of_its_own_run(ddisasm, tmp_path, flag):
    main, facts, own = ddisasm
    source = own if flag == "--given" else DDISASM_FUNCTORS
    mine = run(main, tmp_path / "out", "-F", facts, flag, source)
    theirs = {name: in_decimal(rows(own / name)) for name in mine}
    assert len(mine) == 50
    assert differences({name: in_decimal(found) for name, found in mine.items()}, theirs) == {}


def test_ddisasms_proofs_follow_the_rules(ddisasm):
    main, facts, _ = ddisasm
    functors = runpy.run_path(DDISASM_FUNCTORS)
    check_proofs(whydl.load(main, facts, functors=functors, lazy=True), functors)


def test_ddisasms_proofs_end_in_given_facts(ddisasm):
    main, facts, own = ddisasm
    assert check_proofs(whydl.load(main, facts, given=[own], lazy=True))["given"]


def test_ddisasms_own_run_is_explained_with_no_code_for_its_functors(tmp_path, monkeypatch):
    """Only the checker has their code, since another rule on a step's line may call them."""
    monkeypatch.setenv("DDISASM_BINARY", str(oracles.BINARY))
    model = whydl.load(working_copy("ddisasm", tmp_path), results=oracles.ddisasm_run())
    counts = check_sample(model, runpy.run_path(DDISASM_FUNCTORS), 50)
    print(dict(counts))
    assert counts["broken off"] <= 5 and counts["steps"] > 1000
    assert "run-does-not-fit" not in {problem.code for problem in model.problems}


@pytest.fixture
def gigahorse(tmp_path):
    main = working_copy("gigahorse", tmp_path)
    make_gigahorse_facts(tmp_path / "facts")
    return main, tmp_path / "facts"


def test_gigahorse_gives_souffles_rows_up_to_its_choices(gigahorse, tmp_path):
    """The names of inserted statements follow from a choice, and those of clones from `ord`."""
    if not (addon := os.environ.get("SOUFFLE_ADDON")):
        pytest.skip("SOUFFLE_ADDON names no folder with souffle-addon's libfunctors.so")
    main, facts = gigahorse
    numbered = [n for n in load_program(str(main)).relations if n.endswith("InputToNumber")]
    add_outputs(main, chosen := [*choices(main), *numbered])
    results = souffle_run(load_program(str(main)), facts, "-L", addon)
    theirs, flags = outputs(results), ["-F", facts, "--functors", GIGAHORSE_FUNCTORS]
    sizes = {name: len(found) for name, found in run(main, tmp_path / "own", *flags).items()}
    assert sizes == {name: len(found) for name, found in theirs.items()}
    given = [
        f"--given={results / name}.csv"
        for name in chosen
        if "Insertion_Next" in name or name in numbered
    ]
    differing = differences(run(main, tmp_path / "same", *flags, *given), theirs)
    assert differing.keys() <= {f"{name}.csv" for name in chosen}


def test_gigahorses_proofs_follow_the_rules(gigahorse):
    functors = runpy.run_path(GIGAHORSE_FUNCTORS)
    assert check_proofs(whydl.load(*gigahorse, functors=functors, lazy=True), functors)["chosen"]


def test_souffles_run_of_gigahorse_is_explained_with_no_code_for_its_functors(gigahorse):
    if not (addon := os.environ.get("SOUFFLE_ADDON")):
        pytest.skip("SOUFFLE_ADDON names no folder with souffle-addon's libfunctors.so")
    main, facts = gigahorse
    relations = load_program(str(main)).relations.values()
    add_outputs(main, [r.name for r in relations if not (r.inputs or r.outputs or r.on_demand)])
    # Soufflé rejects this plan, once its rule is no longer dropped as unused.
    rules = next(main.parent.rglob("transactional_shrinking_context.dl"))
    rules.write_text(rules.read_text().replace(".plan 1:(2,1)", ""))
    model = whydl.load(
        main, facts, results=souffle_run(load_program(str(main)), facts, "-L", addon)
    )
    counts = check_sample(model, runpy.run_path(GIGAHORSE_FUNCTORS), 10)
    print(dict(counts))
    assert counts["broken off"] <= 1 and counts["steps"] > 1000
